"""Annealing in subproblems, which are cut anew for each epoch.

On the CPU it lets all threads work on one large plan, in pieces that fit the cache. On a device it
turns width into depth: every subproblem has several searches, and the best of them goes on.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ...engine.arrays import Routes
from ...engine.repair.job import BEST, CURRENT
from ...engine.repair.params import Acceptance
from ...engine.repair.refiner import annealing, dearest_single_route, penalty_unit
from ..budget import CHUNK_GROWTH
from ..incumbent import Incumbent, Solution, scored
from ..subproblems import partition
from .annealing import CoolingSchedule
from .epoch import Cut, Epoch, EpochRunner

LEAST_EPOCH = 1e-6  # seconds, so that rounding cannot leave a remainder that is never spent
PRICE_GROWTH = 1.2  # at most, from one epoch to the next


@dataclass
class SubproblemAnnealer:
    epochs: EpochRunner
    incumbent: Incumbent
    is_wide: bool

    def __post_init__(self) -> None:
        params = self.epochs.params
        budget = self.epochs.budget
        self.size = self._size()
        if self.is_wide:
            self.usual_rounds = params.wide.epoch_rounds
            self.seconds_per_round = budget.prices.wide_round_seconds
        else:
            self.usual_rounds = params.annealing.epoch_sweeps * self.size
            self.seconds_per_round = budget.prices.step(self.size)
        # A timed search keeps its first epochs short, until it has learnt the real price of a round.
        self._most_rounds = math.inf if budget.deterministic else self.usual_rounds / CHUNK_GROWTH**2
        self._dearest_route = dearest_single_route(self.epochs.data)

    def _size(self) -> int:
        """The visits in a subproblem."""
        params = self.epochs.params
        visits = self.incumbent.data.visit_count
        most = params.annealing.subproblem_visits
        mean_route = visits / max(1, len(self.incumbent.best.routes))
        if not self.is_wide:
            for_routes = round(params.annealing.subproblem_routes * mean_route)
            size = min(max(most, for_routes), params.annealing.max_subproblem_visits)
            return min(size, max(most // 2, visits // self.epochs.shape.searches))
        wanted = min(most, max(params.wide.subproblem_visits, params.wide.subproblem_routes * mean_route))
        return math.ceil(visits / max(1, round(visits / wanted)))

    def run(
        self,
        plans: Sequence[Routes],
        spare: int,
        seconds: float,
        schedule: CoolingSchedule,
        penalty: float | None = None,
    ) -> list[Solution]:
        """Anneal these plans side by side. Returns the best of each, which are submitted on the way."""
        budget, data = self.epochs.budget, self.incumbent.data
        bests = [scored(data, routes) for routes in plans]
        unsubmitted: list[Epoch] = []  # they wait, to be scored while a device runs the next

        def submit() -> None:
            for epoch in unsubmitted:
                bests[:] = map(min, bests, map(self.incumbent.submit, epoch.plans(BEST)))
            unsubmitted.clear()

        began = budget.spent
        while budget.spent - began < seconds - LEAST_EPOCH and not budget.cut_short:
            cuts = [self.cut(routes, spare) for routes in plans]
            if not any(cut.subproblems for cut in cuts):
                break
            epoch = self.epochs.prepare(cuts)
            spent = budget.spent - began
            rounds = self.rounds_for(
                epoch, self.usual_rounds, min(self._longest(epoch, seconds), seconds - spent)
            )
            done = min(1.0, (spent + rounds * self._waves(epoch) * self.seconds_per_round) / seconds)
            acceptance = self.acceptance(rounds, schedule.between(spent / seconds, done), spare, penalty)
            if not schedule.allows_vehicle_swaps(done, self.epochs.params.annealing):
                epoch.searches.params = epoch.searches.params._replace(vehicle_swap_percent=0)
            self.run_epoch(epoch, rounds, acceptance, [submit])
            unsubmitted.append(epoch)
            if not self.epochs.backend.on_device or budget.deterministic:
                submit()
            plans = epoch.plans(CURRENT)
        submit()
        return bests

    def cut(self, routes: Routes, spare: int, around_unserved: bool = False) -> Cut:
        params = self.epochs.params
        spare = min(spare, params.annealing.spare_vehicles)
        data = self.incumbent.data
        return Cut(
            routes,
            partition(data, routes, self.size, spare, self.epochs.rng, params.partition, around_unserved),
        )

    def rounds_for(self, epoch: Epoch, wanted: int, seconds: float) -> int:
        params = self.epochs.params
        seconds = min(seconds, (params.wide if self.is_wide else params.annealing).max_epoch_seconds)
        affordable = seconds / (self._waves(epoch) * self.seconds_per_round)
        return max(1, math.ceil(min(wanted, self._most_rounds, affordable)))

    def acceptance(
        self, rounds: int, schedule: CoolingSchedule, spare: int, edges: float | None = None
    ) -> Acceptance:
        """`edges` is the penalty on an unserved visit, in place of the usual."""
        data = self.epochs.data
        penalty = (edges or self.epochs.params.annealing.subproblem_penalty) * penalty_unit(
            data, schedule.edge_cost
        )
        if spare and len(self.incumbent.best.routes) < len(data.vehicles):
            penalty += 2 * self._dearest_route  # serving a visit must be worth a vehicle
        first, last = (self.epochs.temperature_factor() * schedule.temperature(end) for end in (0, 1))
        return annealing(data, rounds, first, last, penalty)

    def run_epoch(
        self, epoch: Epoch, rounds: int, acceptance: Acceptance, jobs: Sequence[Callable[[], None]] = ()
    ) -> None:
        self.epochs.run(epoch, rounds, acceptance, jobs)
        budget = self.epochs.budget
        budget.consume(rounds * self._waves(epoch) * self.seconds_per_round)
        if not budget.deterministic:
            # An epoch may end before a coarse clock ticks, and then the price stays.
            measured = epoch.seconds / (rounds * self._waves(epoch)) or self.seconds_per_round
            # A job that outlasts the device says little about it, so a price that is known rises slowly.
            is_known = self._most_rounds == math.inf
            self.seconds_per_round = (
                min(measured, PRICE_GROWTH * self.seconds_per_round) if is_known else measured
            )
            self._most_rounds = (
                CHUNK_GROWTH * self._most_rounds if self._most_rounds < self.usual_rounds else math.inf
            )

    def _longest(self, epoch: Epoch, stage_seconds: float) -> float:
        """A stage should have several epochs, unless that makes them too short to pay for themselves."""
        params = self.epochs.params
        shortest = params.wide.min_epoch_seconds if self.is_wide else params.annealing.min_subproblem_seconds
        return max(stage_seconds / params.annealing.min_epochs, shortest * self._waves(epoch))

    def _waves(self, epoch: Epoch) -> int:
        """Times that the machine's width goes into the epoch's searches."""
        return math.ceil(len(epoch.searches) / self.epochs.shape.searches)
