"""The Python face of ruin and recreate: one plan being improved by one thread."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .. import route
from ..arrays import NEVER, ProblemArrays, Routes
from .data import RepairData, build_repair_data
from .greedy import construct, descend
from .params import RepairParams
from .solution import CLOSED, LinkedSolution, empty_solution
from .steps import ABSENCE_ACCEPTANCE, ANNEALING_ACCEPTANCE, StepParams, assign, run_steps
from .workspace import workspace_for


def create_refiners(
    problem: ProblemArrays, params: RepairParams, seeds: Sequence[Sequence[int]]
) -> list["Refiner"]:
    """One for each seed. They share the problem's matrices."""
    data = build_repair_data(problem, params)
    return [Refiner(data, problem.capacity, params, seed) for seed in seeds]


class Refiner:
    """It has a `current` plan, from which it steps, and the `best` since the last `load`."""

    def __init__(
        self, data: RepairData, capacity: NDArray, params: RepairParams, seed: Sequence[int]
    ) -> None:
        self.data = data
        self._type_of = data.vehicles["vehicle_type"]
        is_mixed = self._type_of[0] != self._type_of[-1]
        self.params = params if is_mixed else params._replace(vehicle_swap_share=0.0)
        self.workspace = workspace_for(data, seed, params.blink_rate)
        self.current = empty_solution(data, capacity)
        self.best = empty_solution(data, capacity)
        self._candidate = empty_solution(data, capacity)
        self._empty = empty_solution(data, capacity)
        self._steps = 0
        self._loaded_at = 0

    @property
    def steps_since_load(self) -> int:
        return self._steps - self._loaded_at

    def load(self, routes: Routes, spare: int) -> None:
        """Start from `routes`, with up to `spare` unused vehicles of each type at hand."""
        next_vehicle = self.data.types["first_vehicle"].copy()
        vehicles = []
        for vehicle_type, _ in routes:
            vehicles.append(next_vehicle[vehicle_type])
            next_vehicle[vehicle_type] += 1
        self.current.memory[:] = self._empty.memory
        self._loaded_at = self._steps
        self._assign(vehicles, [visits for _, visits in routes])
        is_surplus = np.arange(len(self._type_of)) >= next_vehicle[self._type_of] + spare
        self._depot_departures()[is_surplus] = CLOSED
        self.best.memory[:] = self.current.memory

    def remove_route(self, vehicle: int) -> None:
        """Take a vehicle out of service. Its visits become absent."""
        self._assign([vehicle], [[]])
        self._depot_departures()[vehicle] = CLOSED
        self.best.memory[:] = self.current.memory

    def return_to_best(self) -> None:
        self.current.memory[:] = self.best.memory

    def penalty_unit(self, edge_cost: float) -> float:
        """The unserved penalty at which missing the least important visit costs `edge_cost`."""
        weights = self.data.visits["weight"]
        return edge_cost / int(weights.min(where=weights > 0, initial=max(weights.max(), 1)))

    def dearest_single_route(self) -> float:
        """No route of one visit costs more."""
        data = self.data
        cost = float(data.vehicles["fixed_cost"].max() + 2 * data.distance.max())
        if data.has_time_costs:
            work = 2 * int(data.travel.max(where=data.travel < NEVER, initial=0)) + int(data.service.max())
            cost += max(route.time_cost(record, work, work + record["break_length"]) for record in data.types)
        return cost

    def has_idle_vehicle(self) -> bool:
        is_empty = self.current.size[: len(self._type_of)] == 0
        return bool((is_empty & (self._depot_departures() != CLOSED)).any())

    def anneal(
        self, steps: int, temperature: float, final_temperature: float, unserved_penalty: float
    ) -> float:
        """Returns the share of the steps that it spent serving less than its best plan does."""
        cooling = (final_temperature / temperature) ** (1 / steps)
        step_params = StepParams(ANNEALING_ACCEPTANCE, temperature, cooling, unserved_penalty)
        return self._run(step_params, steps) / steps

    def accept_by_absences(self, steps: int) -> None:
        """Look for a plan that serves every visit, whatever it costs."""
        self._run(StepParams(ABSENCE_ACCEPTANCE), steps)

    def insert_unserved(self) -> None:
        """Insert what fits of the absent visits, and move nothing else."""
        self._run(StepParams(ABSENCE_ACCEPTANCE, ruins=False), 2 * int(self.current.totals[0]["absent"]))

    def construct(self, count: int) -> None:
        construct(self.data, self._candidate, self._empty, self.best, self.workspace, self.params, count)

    def descend(self, count: int) -> None:
        descend(self.data, self._candidate, self.best, self.workspace, self.params, count)

    def best_routes(self) -> Routes:
        return self.routes(self.best)

    def routes(self, solution: LinkedSolution) -> Routes:
        type_of = self._type_of.tolist()
        return [(type_of[vehicle], visits) for vehicle, visits in self.by_vehicle(solution).items()]

    def by_vehicle(self, solution: LinkedSolution) -> dict[int, list[int]]:
        count = len(self.data.visits)
        succ = solution.succ.tolist()
        routes: dict[int, list[int]] = {}
        for vehicle in np.flatnonzero(solution.size).tolist():
            routes[vehicle] = []
            node = succ[count + vehicle]
            while node < count:
                routes[vehicle].append(node)
                node = succ[node]
        return routes

    def _depot_departures(self) -> NDArray:
        first_depot = len(self.data.visits)
        return self.current.departure[first_depot : first_depot + len(self._type_of)]

    def _assign(self, vehicles: list[int], routes: list[list[int]]) -> None:
        ends = np.cumsum([len(visits) for visits in routes], dtype=np.int64)
        visits = np.array([visit for visits in routes for visit in visits], np.int32)
        assign(self.data, self.current, np.array(vehicles, np.int64), ends, visits)

    def _run(self, step_params: StepParams, steps: int) -> int:
        first_step = self._steps
        self._steps += steps
        solutions = (self._candidate, self.current, self.best)
        return run_steps(self.data, *solutions, self.workspace, self.params, step_params, first_step, steps)
