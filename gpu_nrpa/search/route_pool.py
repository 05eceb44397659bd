"""A pool of good routes, recombined into the best plan they allow by set partitioning."""

import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine.arrays import HIGH, LOW, ProblemArrays, Routes
from ..engine.evaluation import route_costs
from .budget import Budget
from .params import RoutePoolParams
from .solution import Solution


class RoutePool:
    def __init__(self, data: ProblemArrays, params: RoutePoolParams) -> None:
        self.params = params
        self.data = data
        self.seconds = 0.0  # spent solving
        self._routes: dict[tuple[int, frozenset[int]], tuple[float, list[int]]] = {}

    def add(self, routes: Routes) -> None:
        for vehicle_type, visits in routes:
            key = (vehicle_type, frozenset(visits))
            known = self._routes.pop(key, None)
            if known is None or known[1] != visits:
                entry = (route_costs(self.data, [(vehicle_type, visits)])[0], visits)
                known = min(known or entry, entry)
            self._routes[key] = known
        for key in list(self._routes)[: -self.params.capacity]:
            del self._routes[key]

    def is_due(self, budget: Budget) -> bool:
        return budget.deterministic or self.seconds < self.params.time_share * budget.spent

    def recombine(self, incumbent: Solution, budget: Budget) -> Routes | None:
        """A plan of pooled routes that ranks no worse than `incumbent` and should cost less."""
        began = time.monotonic()
        seconds = None if budget.deterministic else min(self.params.max_seconds, budget.left)
        try:
            return self._partition(incumbent, seconds, began)
        finally:
            self.seconds += time.monotonic() - began

    def _partition(self, incumbent: Solution, seconds: float | None, began: float) -> Routes | None:
        import highspy

        self.add(incumbent.routes)
        if len(self._routes) <= len(incumbent.routes) or not incumbent.score[1]:
            return None
        routes = [(vehicle_type, visits) for (vehicle_type, _), (_, visits) in self._routes.items()]
        costs = np.array([cost for cost, _ in self._routes.values()]) * (1000 / incumbent.score[1])
        own = np.arange(len(routes) - len(incumbent.routes), len(routes))

        def solve(columns: NDArray, integer: bool) -> Any:
            solver = highspy.Highs()
            options = {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-6, **_LEAN}
            if seconds is None:
                options["mip_max_nodes"] = self.params.deterministic_nodes
            else:
                options["time_limit"] = max(1e-3, seconds - (time.monotonic() - began))
            for name, value in options.items():
                solver.setOptionValue(name, value)
            self._pass_model(
                solver, [routes[column] for column in columns], costs[columns], incumbent, integer
            )
            if integer:
                solver.setOptionValue("objective_bound", 1000 - 1e-4)
            solver.run()
            return solver

        relaxed = solve(np.arange(len(routes)), integer=False)
        gap = 1000 - relaxed.getInfo().objective_function_value
        if relaxed.getModelStatus() != highspy.HighsModelStatus.kOptimal or gap < 1e-4:
            return None
        columns = np.arange(len(routes))
        x = np.array(relaxed.getSolution().col_value)[: len(routes)]
        if np.abs(x - x.round()).max() > 1e-6:
            reduced = np.array(relaxed.getSolution().col_dual)[: len(routes)]
            columns = np.argsort(reduced, kind="stable")[: self.params.max_columns]
            columns = np.union1d(columns[reduced[columns] <= gap], own)
            solution = solve(columns, integer=True).getSolution()
            if not solution.value_valid:
                return None
            x = np.array(solution.col_value)[: len(columns)]
        return self._if_a_plan([routes[column] for column in columns[x > 0.5]])

    def _pass_model(
        self, solver: Any, routes: Routes, costs: NDArray, incumbent: Solution, integer: bool
    ) -> None:
        """Rows: each visit, each kind's fleet, all routes, and the visits served of each priority."""
        data = self.data
        count, types = data.visit_count, data.type_count
        priority = data.priority[:count]
        missed = {HIGH: incumbent.missed // HIGH, LOW: incumbent.missed % HIGH}
        entries = [[*visits, count + vehicle_type, count + types] for vehicle_type, visits in routes]
        # A visit that may be missed gets a column of its own, which draws on its priority's allowance.
        entries += [[v, count + types + 1 + (p == LOW)] for v, p in enumerate(priority.tolist()) if missed[p]]
        most_routes = len(incumbent.routes) if data.vehicle_rank else data.vehicle_count
        upper = np.concatenate(
            [np.ones(count), data.types["vehicles"], [most_routes, missed[HIGH], missed[LOW]]]
        )
        lower = np.concatenate([np.ones(count), np.zeros(types + 3)])
        sizes = np.array([len(entry) for entry in entries])
        rows = np.array([row for entry in entries for row in entry], np.int32)
        total = len(entries)
        solver.addRows(len(upper), lower, upper, 0, np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))
        prices = np.concatenate([np.minimum(costs, 2000), np.zeros(total - len(costs))])
        starts = (np.cumsum(sizes) - sizes).astype(np.int32)
        solver.addCols(
            total, prices, np.zeros(total), np.ones(total), len(rows), starts, rows, np.ones(len(rows))
        )
        if integer:
            solver.changeColsIntegrality(total, np.arange(total, dtype=np.int32), np.ones(total, np.uint8))

    def _if_a_plan(self, routes: Routes) -> Routes | None:
        """A solver that ran out of time may hand back anything."""
        visits = [visit for _, own in routes for visit in own]
        fleet = np.bincount([vehicle_type for vehicle_type, _ in routes], minlength=self.data.type_count)
        return (
            routes
            if len(set(visits)) == len(visits) and (fleet <= self.data.types["vehicles"]).all()
            else None
        )


# These models are small and nearly integral: preparing them costs more than solving them.
_LEAN = {
    "presolve": "off",
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}
