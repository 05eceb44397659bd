"""A pool of good routes, recombined into the best plan they allow by set partitioning."""

import threading

import numpy as np
from numpy.typing import NDArray

from ...engine.arrays import ProblemArrays, Routes
from ...engine.rules.evaluate import route_costs
from ..budget import Budget
from ..incumbent import Solution, is_unserved, served, vehicles_by_type
from . import highs
from .params import RoutePoolParams

INCUMBENT_COST = 1000.0  # costs are scaled to make it this, which suits the solver's tolerances
LEAST_GAIN = 1e-4  # on that scale
INTEGRAL = 1e-6  # this close to 0 or 1
LEAST_SECONDS = 1e-3


class RoutePool:
    """Any thread may add to it, but only one may recombine it."""

    def __init__(self, data: ProblemArrays, params: RoutePoolParams) -> None:
        self.params = params
        self.data = data
        self.seconds = 0.0  # spent solving; in a deterministic run, at the usual prices
        self._visit_count = int(np.count_nonzero(data.priority))
        self._lock = threading.RLock()
        self._routes: dict[tuple[int, frozenset[int]], tuple[float, list[int]]] = {}

    def add(self, routes: Routes) -> None:
        """Of the routes with one vehicle type and one set of visits, the cheapest is kept."""
        costs = route_costs(self.data, routes)
        with self._lock:
            for (vehicle_type, visits), cost in zip(routes, costs):
                key = (vehicle_type, frozenset(visits))
                entry = (cost, visits)
                self._routes[key] = min(self._routes.pop(key, entry), entry)
            while len(self._routes) > max(self.params.capacity, len(routes)):
                del self._routes[next(iter(self._routes))]

    def is_due(self, budget: Budget) -> bool:
        return self.seconds < self.params.time_share * budget.spent

    def recombine(self, incumbent: Solution, budget: Budget) -> Routes | None:
        """A plan of pooled routes that ranks no worse than `incumbent` and should cost less."""
        with self._lock:
            self.add(incumbent.routes)
            routes = [(vehicle_type, visits) for (vehicle_type, _), (_, visits) in self._routes.items()]
            costs = np.array([cost for cost, _ in self._routes.values()])
        if len(routes) <= len(incumbent.routes) or not incumbent.score.cost:
            return None
        costs = np.minimum(costs * (INCUMBENT_COST / incumbent.score.cost), 2 * INCUMBENT_COST)
        stage = budget.stage(min(self.params.max_seconds, self.params.time_share * budget.spent, budget.left))
        chosen = self._choose(routes, costs, incumbent, stage)
        self.seconds += stage.spent
        return None if chosen is None else self._if_a_plan([routes[index] for index in chosen])

    def _choose(self, routes: Routes, costs: NDArray, incumbent: Solution, stage: Budget) -> NDArray | None:
        """The relaxation first. If that is fractional, the routes that could be in a better plan."""
        relaxed = highs.solve_relaxation(self._model(routes, costs, incumbent), self._limit(stage))
        stage.consume(relaxed.iterations * stage.prices.relaxed_iteration_seconds)
        gap = INCUMBENT_COST - relaxed.objective
        if relaxed.values is None or gap < LEAST_GAIN:
            return None
        values = relaxed.values[: len(routes)]
        if np.abs(values - values.round()).max() <= INTEGRAL:
            return np.flatnonzero(values.round())

        reduced_costs = relaxed.reduced_costs[: len(routes)]
        promising = np.argsort(reduced_costs, kind="stable")[: self.params.max_columns]
        own = np.arange(len(routes) - len(incumbent.routes), len(routes))  # they were added last
        kept = np.union1d(promising[reduced_costs[promising] <= gap], own)
        model = self._model([routes[index] for index in kept], costs[kept], incumbent)
        integer = highs.solve_integer(model, self._limit(stage), INCUMBENT_COST - LEAST_GAIN)
        stage.consume(integer.iterations * stage.prices.integer_iteration_seconds)
        if integer.values is None:
            return None
        return kept[np.flatnonzero(integer.values[: len(kept)].round())]

    def _limit(self, stage: Budget) -> highs.Limit:
        if stage.deterministic:
            return highs.Limit(checks=self.params.deterministic_checks)
        return highs.Limit(seconds=max(LEAST_SECONDS, stage.left))

    def _model(self, routes: Routes, costs: NDArray, incumbent: Solution) -> highs.Model:
        """Rows: each visit, each vehicle type's fleet, all routes, and the missed visits of each priority."""
        data = self.data
        visit_count = self._visit_count
        routes_row = visit_count + data.type_count
        columns = [
            [*self._visits(stops), visit_count + vehicle_type, routes_row] for vehicle_type, stops in routes
        ]
        # A visit that may be missed gets a column of its own, which draws on its priority's allowance.
        importance = data.importance[:visit_count]
        allowances = np.bincount(importance, is_unserved(visit_count, incumbent.routes))
        for visit, level in enumerate(importance.tolist()):
            if allowances[level]:
                columns.append([visit, routes_row + 1 + level])
        most_routes = len(incumbent.routes) if data.minimises_vehicles else data.vehicle_count
        upper = np.concatenate([np.ones(visit_count), data.types["vehicles"], [most_routes], allowances])
        lower = (np.arange(len(upper)) < visit_count).astype(float)
        return highs.Model(np.pad(costs, (0, len(columns) - len(costs))), columns, lower, upper)

    def _visits(self, stops: list[int]) -> list[int]:
        """Without the reloads."""
        return [stop for stop in stops if stop < self._visit_count] if self.data.has_reloads else stops

    def _if_a_plan(self, routes: Routes) -> Routes | None:
        """A solver that ran out of time may hand back anything."""
        visits = self._visits(served(routes))
        has_vehicles = (vehicles_by_type(self.data, routes) <= self.data.types["vehicles"]).all()
        return routes if has_vehicles and len(set(visits)) == len(visits) else None
