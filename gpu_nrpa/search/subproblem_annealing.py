"""Annealing in subproblems, which are cut anew for each epoch.

On the CPU it lets all threads work on one large plan, in pieces that fit the cache. On a device it
turns width into depth: every subproblem has several searches, and the best of them goes on.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..engine.arrays import Routes
from ..engine.repair.refiner import annealing, dearest_single_route, penalty_unit
from .annealing import CoolingSchedule
from .budget import CHUNK_GROWTH
from .epoch import Cut, EpochRunner
from .solution import Incumbent, Solution, scored
from .subproblems import partition

LEAST_EPOCH = 1e-6  # seconds, so that rounding cannot leave a remainder that is never spent


@dataclass
class SubproblemAnnealer:
    epochs: EpochRunner
    incumbent: Incumbent
    is_wide: bool

    def __post_init__(self) -> None:
        params = self.epochs.params
        visits = self.incumbent.data.visit_count
        if self.is_wide:
            self.size = math.ceil(visits / math.ceil(visits / params.wide.subproblem_visits))
            self.usual_rounds = params.wide.epoch_rounds
            self._seconds_per_round = self.epochs.budget.prices.wide_round_seconds
        else:
            most = params.annealing.subproblem_visits
            self.size = min(most, max(most // 2, visits // self.epochs.shape.searches))
            self.usual_rounds = params.annealing.epoch_sweeps * self.size
            self._seconds_per_round = self.epochs.budget.prices.step(self.size)
        self._most_rounds = (
            math.inf if self.epochs.budget.deterministic else self.usual_rounds / CHUNK_GROWTH**2
        )
        self._dearest_route = dearest_single_route(self.epochs.data)

    def run(
        self,
        plans: Sequence[Routes],
        spare: int,
        seconds: float,
        schedule: CoolingSchedule,
        between_epochs: Callable[[Routes], Routes] = lambda routes: routes,
    ) -> list[Solution]:
        """Anneal these plans side by side. Returns the best of each, which are submitted on the way."""
        budget, data = self.epochs.budget, self.incumbent.data
        bests = [scored(data, routes) for routes in plans]
        began = budget.spent
        while (spent := budget.spent - began) < seconds - LEAST_EPOCH and not budget.cut_short:
            epoch_began = time.monotonic()
            cuts = [self.cut(routes, spare) for routes in plans]
            waves = math.ceil(sum(len(cut.subproblems) for cut in cuts) / self.epochs.shape.searches)
            if not waves:
                break
            rounds = self.rounds_for(seconds, seconds - spent, waves)
            epoch = rounds * waves * self._seconds_per_round
            factor = self.epochs.temperature_factor()
            first = factor * schedule.temperature(spent / seconds)
            last = factor * schedule.temperature(min(1.0, (spent + epoch) / seconds))
            acceptance = annealing(
                self.epochs.data, rounds, first, last, self._penalty(plans, spare, schedule)
            )
            outcomes = self.epochs.run(cuts, rounds, acceptance)
            bests = [min(best, self.incumbent.submit(outcome.best)) for best, outcome in zip(bests, outcomes)]
            self.account(rounds, waves, time.monotonic() - epoch_began)
            plans = [between_epochs(outcome.current) for outcome in outcomes]
        return bests

    def cut(self, routes: Routes, spare: int, around_unserved: bool = False) -> Cut:
        params = self.epochs.params
        spare = min(spare, params.annealing.spare_vehicles)
        data = self.incumbent.data
        return Cut(
            routes,
            partition(data, routes, self.size, spare, self.epochs.rng, params.partition, around_unserved),
        )

    def rounds_for(self, stage_seconds: float, seconds_left: float, waves: int) -> int:
        params = self.epochs.params
        longest = max(
            stage_seconds / params.annealing.min_epochs, params.annealing.min_subproblem_seconds * waves
        )
        if self.is_wide and not self.epochs.budget.deterministic:
            longest = min(longest, params.wide.max_epoch_seconds)
        affordable = min(longest, seconds_left) / (waves * self._seconds_per_round)
        return max(1, math.ceil(min(self.usual_rounds, self._most_rounds, affordable)))

    def account(self, rounds: int, waves: int, measured_seconds: float) -> None:
        """A timed search learns the real price of a round, and keeps its epochs short until it has."""
        self.epochs.budget.consume(rounds * waves * self._seconds_per_round)
        if not self.epochs.budget.deterministic:
            if rounds >= min(self._most_rounds, self.usual_rounds / CHUNK_GROWTH):  # else it is mostly set-up
                self._seconds_per_round = measured_seconds / (rounds * waves)
            self._most_rounds *= CHUNK_GROWTH if self._most_rounds < self.usual_rounds else 1

    def _penalty(self, plans: Sequence[Routes], spare: int, schedule: CoolingSchedule) -> float:
        edges = self.epochs.params.annealing.subproblem_penalty
        penalty = edges * penalty_unit(self.epochs.data, schedule.edge_cost)
        if spare and any(len(routes) < self.incumbent.data.vehicle_count for routes in plans):
            penalty += 2 * self._dearest_route  # serving a visit must be worth a vehicle
        return penalty
