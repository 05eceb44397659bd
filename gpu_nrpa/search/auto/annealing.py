"""Simulated annealing over repair playouts, paced by the budget."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ...engine.arrays import ProblemArrays, Routes
from ...engine.repair.refiner import Refiner, dearest_single_route, penalty_unit
from ...engine.rules import route
from ...engine.rules.evaluate import route_costs
from ..budget import Budget
from ..incumbent import Incumbent, Solution
from .params import AnnealingParams

LEAST_EDGE_COST = 1e-9  # a temperature cannot be 0


def median_edge_cost(data: ProblemArrays, routes: Routes) -> float:
    """The mean cost of an edge in the median route: the unit of temperatures and penalties.

    It leaves out what no order of the stops can save: the fixed cost, and those of services and moves.
    """
    per_edge = []
    for (vehicle_type, visits), cost in zip(routes, route_costs(data, routes)):
        record = data.types[vehicle_type]
        variable_cost = cost - record["fixed_cost"]
        if record["has_route_rules"]:
            service = int(data.service[visits].sum())
            variable_cost -= route.time_cost(
                record, 0, service, service, int(data.is_moved[vehicle_type, visits].sum())
            )
        if variable_cost > 0:
            per_edge.append(variable_cost / (len(visits) + 1))
    return float(sorted(per_edge)[len(per_edge) // 2]) if per_edge else LEAST_EDGE_COST


@dataclass(frozen=True)
class CoolingSchedule:
    """The temperature falls geometrically from `first` to `last`, in multiples of `edge_cost`."""

    edge_cost: float
    first: float
    last: float
    swaps_vehicles: bool = True  # once it is cool enough

    def temperature(self, progress: float) -> float:
        return self.edge_cost * self.first * (self.last / self.first) ** progress

    def allows_vehicle_swaps(self, progress: float, params: AnnealingParams) -> bool:
        is_cool = self.temperature(progress) <= params.max_vehicle_swap_temperature * self.edge_cost
        return self.swaps_vehicles and is_cool

    def between(self, begun: float, done: float) -> "CoolingSchedule":
        first = self.temperature(begun) / self.edge_cost
        last = self.temperature(done) / self.edge_cost
        return CoolingSchedule(self.edge_cost, first, last, self.swaps_vehicles)


@dataclass
class Annealer:
    """Any thread may use it, each with its own refiner. The caller consumes the budget."""

    incumbent: Incumbent
    budget: Budget
    params: AnnealingParams

    def improve(
        self, refiner: Refiner, routes: Routes, spare: int, seconds: float, schedule: CoolingSchedule
    ) -> Solution:
        """Anneal a plan of the whole problem, and submit the best on the way."""
        refiner.load(routes, spare)
        due = self.budget.clock() + self.params.submit_seconds

        def submit_if_due() -> None:
            nonlocal due
            if self.budget.clock() > due:
                due += self.params.submit_seconds
                self.incumbent.submit(refiner.best_routes())

        # In a deterministic run, the clock must not decide what is submitted.
        after_chunk = self.incumbent.report if self.budget.deterministic else submit_if_due
        self.anneal(refiner, seconds, schedule, after_chunk)
        return self.incumbent.submit(refiner.best_routes())

    def anneal(
        self,
        refiner: Refiner,
        seconds: float,
        schedule: CoolingSchedule,
        after_chunk: Callable[[], None] = lambda: None,
    ) -> None:
        """Anneal from the refiner's current plan, and steer the penalty on unserved visits."""
        params = self.params
        unit = penalty_unit(refiner.data, schedule.edge_cost)
        penalty = params.first_penalty * unit
        floor = params.min_penalty * unit
        if refiner.has_idle_vehicle() and refiner.current.missed:
            floor += 2 * dearest_single_route(refiner.data)  # serving a visit must be worth a vehicle
        chunk_seconds = min(params.max_chunk_seconds, max(seconds / params.chunks, params.min_chunk_seconds))
        seconds_per_step = self.budget.prices.step(len(refiner.data.visits))
        for chunk in self.budget.chunks(seconds, seconds_per_step, chunk_seconds):
            first = schedule.temperature(chunk.begun)
            last = schedule.temperature(chunk.done)
            swaps_vehicles = schedule.allows_vehicle_swaps(chunk.done, params)
            worse_share = refiner.anneal(chunk.units, first, last, max(penalty, floor), swaps_vehicles)
            penalty *= math.exp(params.penalty_gain * (worse_share - params.worse_share))
            penalty = max(penalty, params.min_penalty * unit)
            if penalty > params.max_penalty_factor * params.first_penalty * unit:
                refiner.return_to_best()
                penalty = params.restart_penalty_factor * params.first_penalty * unit
            after_chunk()
