"""Simulated annealing of whole plans, in epochs. Every stage of `auto` reaches the back end through it."""

import copy
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...engine.arrays import Routes
from ...engine.backends.base import Backend, Shape, batch_worth
from ...engine.repair.acceptance import annealing, costliest_single_route
from ...engine.repair.job import BEST, CURRENT, RepairJob, create_repair_job
from ...engine.repair.node_arrays import RepairData, with_equal_weights
from ...engine.repair.successors import Successors, to_successors
from ..budget import Budget
from ..incumbent import Incumbent, Solution, serves_all
from ..params import SearchParams
from ..seeds import new_seed
from .best_plans import BestPlans
from .cut import Cut, cut_plan
from .edge_cost import median_edge_cost
from .epoch import Epoch
from .params import Temperatures
from .penalty import UnservedPenalty
from .sizes import (
    batched_subproblems_per_plan,
    seconds_per_epoch,
    size_to_ask_for,
    subproblems_per_plan,
    usual_size,
)


@dataclass
class Annealer:
    """It belongs to one thread, and `for_another_thread` makes more."""

    incumbent: Incumbent
    repair_data: RepairData
    backend: Backend
    shape: Shape
    budget: Budget
    rng: np.random.Generator
    search_params: SearchParams

    def __post_init__(self) -> None:
        self.data = self.incumbent.data
        self.params = self.search_params.auto.annealing
        self.playouts = 0  # so far
        self.currents: list[Successors] = []  # The last annealing ended with these plans.
        self.edge_cost = median_edge_cost(self.data, self.incumbent.best.routes)
        # A timed search replaces this usual price with what its epochs really take.
        visits = min(self.data.visit_count, self.subproblem_size)
        self.seconds_per_round = self.budget.prices.repair_round(visits, self.shape.batch)
        self._pacer = self.budget.pacer()
        self._costliest_route = costliest_single_route(self.repair_data)
        self._with_equal_weights = with_equal_weights(self.repair_data)

    def for_another_thread(self, shape: Shape) -> "Annealer":
        other = copy.copy(self)
        other.shape = shape
        other.rng = np.random.default_rng(new_seed(self.rng))
        other.playouts = 0
        return other

    @property
    def subproblem_size(self) -> int:
        return usual_size(self.data.visit_count, len(self.incumbent.best.routes), self.params)

    def anneal(
        self, plans: Sequence[Routes], temperatures: Temperatures, seconds: float, keeps_fleet: bool = False
    ) -> list[Solution]:
        """Anneal the plans side by side, and return the best that each has reached.

        If it `keeps_fleet`, no plan gains a route.
        """
        return deque(self.epochs(plans, temperatures, seconds, keeps_fleet), maxlen=1).pop()

    def epochs(
        self,
        plans: Sequence[Routes],
        temperatures: Temperatures,
        seconds: float,
        keeps_fleet: bool,
        around_unserved: bool = False,
        penalty: UnservedPenalty | None = None,
    ) -> Iterator[list[Solution]]:
        """As `anneal`, but it yields the best plans at the start, after every epoch and at the end.

        It goes on with the `penalty` of an earlier annealing, if it is given one.
        """
        data, budget, params = self.data, self.budget, self.params
        bests = BestPlans(self.incumbent, plans)
        yield bests.plans

        currents = [to_successors(data, routes) for routes in plans]
        absences = np.zeros((len(plans), data.visit_count))
        penalty = penalty or UnservedPenalty(data, params)
        size, count = (self.subproblem_size, 1) if around_unserved else self._size_and_count(plans)
        waves = self.shape.waves(len(plans) * count)
        epoch_seconds = seconds_per_epoch(seconds, len(plans) * count, self.shape, params)
        if around_unserved:  # Route removal ends with the first epoch that succeeds, so a long one is wasted.
            epoch_seconds = min(epoch_seconds, seconds_per_epoch(seconds, 1, Shape(1, 1), params))
        first, last = temperatures
        began = budget.spent
        rounds = 0
        for chunk in budget.chunks(seconds, waves * self.seconds_per_round, epoch_seconds):
            cuts = [self._cut(*pair, size, around_unserved) for pair in zip(currents, absences)]
            if not any(cut.subproblems for cut in cuts):
                break
            cooling = (first * (last / first) ** chunk.begun, first * (last / first) ** chunk.done)
            epoch = self.run_epoch(cuts, chunk.units, cooling, penalty, keeps_fleet, meanwhile=bests.score)
            bests.offer(epoch.plans(BEST))
            currents = epoch.plans(CURRENT)
            penalty.steer(currents, bests.plans)
            # Several subproblems that each leave visits out would seldom all be complete at once.
            is_cut = len(cuts[0].subproblems) > 1
            if is_cut and all(serves_all(data, best) for best in bests.plans) and epoch.loses_a_visit():
                currents = epoch.plans_that_lose_no_visit()
            epoch.keep_absences()
            absences *= 0.5 ** (chunk.units * batch_worth(epoch.job.batch) / params.absence_half_life)

            rounds += chunk.units * waves
            if not budget.deterministic and budget.spent > began:  # A coarse clock may not have ticked.
                self.seconds_per_round = (budget.spent - began) / rounds
            yield bests.plans
            if chunk.done == 1:  # What little time may be left is not worth another cut.
                break
        self.currents = currents
        bests.score()
        yield bests.plans

    def run_epoch(
        self,
        cuts: Sequence[Cut],
        rounds: int,
        temperatures: Temperatures,
        penalty: UnservedPenalty,
        keeps_fleet: bool = False,
        meanwhile: Callable[[], None] = lambda: None,
    ) -> Epoch:
        """Give the back end one job, with all the cuts' subproblems, and wait for it.

        A device may call `meanwhile` as it works. Calling that must not change the result.
        """
        is_complete = serves_all(self.data, self.incumbent.best)
        adds_routes = not (keeps_fleet or (is_complete and self._routes_are_costly()))
        starts = [start for cut in cuts for start in cut.starts(adds_routes)]
        # Once every visit can be served, priorities decide nothing, and any visit may make room for a while.
        repair_data = self._with_equal_weights if is_complete else self.repair_data
        seed = new_seed(self.rng)
        job = create_repair_job(self.data, repair_data, self.search_params.repair, starts, *self.shape, seed)
        job.rounds = rounds
        job.pacer = self._pacer
        job.meanwhile = meanwhile
        unserved_penalty = penalty.edges * self.edge_cost
        if adds_routes and any((start.successors == start.nodes).any() for start in starts):
            unserved_penalty += 2 * self._costliest_route  # Serving a visit must be worth a vehicle.
        self._set_acceptance(job, temperatures, unserved_penalty)

        epoch = Epoch(cuts, job)
        self.backend.run_repair(job)
        self.playouts += job.batch * (len(job) * rounds - int(job.unplayed.sum()))
        self.budget.consume(rounds * self.shape.waves(len(job)) * self.seconds_per_round)
        return epoch

    def _set_acceptance(self, job: RepairJob, temperatures: Temperatures, unserved_penalty: float) -> None:
        first, last = temperatures
        unit = self.edge_cost
        absence_penalty = self.params.absence_penalty * math.sqrt(first) * unit * batch_worth(job.batch)
        acceptance = annealing(
            job.data, job.rounds, first * unit, last * unit, unserved_penalty, absence_penalty
        )
        # In a few long routes only a few playouts fit. Always taking the cheapest would end the annealing.
        routes = round(job.counts[:, 0].mean() * len(self.incumbent.best.routes) / self.data.visit_count)
        has_few_routes = routes < self.params.batched_subproblem_routes
        job.acceptance = acceptance._replace(ranks_by_margin=int(has_few_routes))

    def _routes_are_costly(self) -> bool:
        """If so, it is better to leave a visit out for a while than to start a route for it.

        That does not hold where two small vehicles can cost less than a large one.
        """
        fixed_costs = self.repair_data.vehicles["fixed_cost"] / self.repair_data.cost_scale
        least = fixed_costs.min()
        return bool(least > self.params.costly_route * self.edge_cost and 2 * least > fixed_costs.max())

    def _size_and_count(self, plans: Sequence[Routes]) -> tuple[int, int]:
        """The size of their subproblems, and how many of those each plan has."""
        visits, routes = self.data.visit_count, len(plans[0])
        if self.shape.batch == 1:
            count = subproblems_per_plan(visits, self.subproblem_size, len(plans), self.shape)
        else:
            count = batched_subproblems_per_plan(self.data, routes, self.params)
        return size_to_ask_for(visits, routes, count), count

    def _cut(self, plan: Successors, absences: np.ndarray, size: int, around_unserved: bool) -> Cut:
        params = self.search_params.partition
        idle = self.params.idle_vehicles
        return Cut(plan, cut_plan(self.data, plan, size, idle, self.rng, params, around_unserved), absences)
