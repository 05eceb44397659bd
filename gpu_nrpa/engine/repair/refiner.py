"""The Python interface to repair playouts on the CPU. One thread improves one plan."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..arrays import ProblemArrays, Routes
from ..pacing import Pacer
from ..reloads import with_first_columns, with_own_columns
from .cost_counters import WorkRecord
from .linked_plan import CLOSED, NOWHERE, LinkedPlan, allocate_solution, empty_solution, set_departure
from .merge import batch_for
from .node_arrays import RepairData, build_repair_data
from .params import Acceptance, RepairParams
from .rng import WORD_BITS
from .rounds import Rounds, assign, run_rounds
from .successors import list_routes, routes_by_vehicle
from .workspace import workspace_for


def create_refiner(
    problem: ProblemArrays, params: RepairParams, seed: Sequence[int], pacer: Pacer | None = None
) -> "Refiner":
    return Refiner(build_repair_data(problem, params), params, int(search_keys(seed, 1)[0]), pacer)


def search_keys(seed: Sequence[int], count: int) -> NDArray[np.int64]:
    """The keys have one upper half, which seeds the draws that a whole round shares: see `rng`."""
    words = np.random.SeedSequence([word % 2**64 for word in seed]).generate_state(1 + count).astype(np.int64)
    return words[0] << WORD_BITS | words[1:]


class Refiner:
    """One large neighbourhood search, by ruin and recreate.

    A refiner starts from the empty plan. It keeps the `current` plan, and the `best` plan since the last
    `load`. Once `pacer` says that the work must end, the remaining rounds are left out.
    """

    def __init__(self, data: RepairData, params: RepairParams, key: int, pacer: Pacer | None = None) -> None:
        self.data = data
        self.params = params
        self.pacer = pacer or Pacer()
        self.rounds = 0  # This counts the rounds played so far.
        self.key = key
        self.workspace = workspace_for(data, params.blink_rate)
        self.work_record: WorkRecord | None = None
        self.current = empty_solution(data)
        self._empty_memory = self.current.memory.copy()
        self.best = allocate_solution(data)
        self.best.memory[:] = self._empty_memory
        self._candidate = allocate_solution(data)
        self._candidate.memory[:] = self._empty_memory
        self._type_of = data.vehicles["vehicle_type"]

    def load(self, routes: Routes) -> None:
        """Start from `routes`. Each route takes the next vehicle of its type."""
        routes = with_own_columns(self.data.reload_number, routes)
        next_vehicle = np.searchsorted(self._type_of, np.arange(len(self.data.types)))
        vehicles = np.zeros(len(routes), np.int64)
        for index, (vehicle_type, _) in enumerate(routes):
            vehicles[index] = next_vehicle[vehicle_type]
            next_vehicle[vehicle_type] += 1
        ends = np.cumsum([len(visits) for _, visits in routes], dtype=np.int64)
        visits = np.array([visit for _, visits in routes for visit in visits], np.int32)
        self.current.memory[:] = self._empty_memory
        assign(self.data, self.current, vehicles, ends, visits)
        self.best.memory[:] = self.current.memory

    def load_successors(self, succ: NDArray) -> None:
        """Start from a plan in the form that `successors` gives."""
        vehicles = np.arange(len(self._type_of), dtype=np.int64)
        visits, ends = list_routes(succ, len(self.data.visits), len(vehicles))
        self.current.memory[:] = self._empty_memory
        assign(self.data, self.current, vehicles, ends, visits)
        depots = len(visits) + vehicles
        set_departure(self.current, depots[succ[depots] == NOWHERE], CLOSED)
        self.best.memory[:] = self.current.memory

    def successors(self, solution: LinkedPlan) -> NDArray[np.int16]:
        """Each node's successor, or NOWHERE for an absent visit and for a vehicle in reserve."""
        return np.where(solution.departure == CLOSED, NOWHERE, solution.succ)[: len(self.data.travel)]

    def insert_unserved(self) -> None:
        """Insert the absent visits that fit, the most important first, and move nothing else."""
        plan, totals = self.current, self.current.totals
        waiting = plan.absent[: totals["absent"][0]].copy()
        importance = self.data.visits["importance"][waiting]
        left = waiting[:0]
        for level in np.unique(importance)[::-1]:
            group = waiting[importance == level]
            plan.absent[: len(group)] = group
            totals["absent"] = len(group)
            self.run(Acceptance(), 2 * len(group), ruins=False)
            left = np.append(left, plan.absent[: totals["absent"][0]])
        plan.absent[: len(left)] = np.sort(left)
        totals["absent"] = len(left)
        self.best.memory[:] = plan.memory

    def run(self, acceptance: Acceptance, count: int, batch: int = 1, ruins: bool = True) -> None:
        solutions = (self._candidate, self.current, self.best)
        room = self.workspace, batch_for(self.data, batch) if batch > 1 else None, self.work_record
        for piece in self.pacer.slices(count, batch):
            rounds = Rounds(self.key, self.rounds, len(piece), batch, ruins)
            cooled = acceptance.after(piece.start)
            played = run_rounds(self.data, *solutions, *room, self.params, cooled, rounds)
            self.rounds += played
            if played < len(piece):
                break

    def best_routes(self) -> Routes:
        return self.routes(self.best)

    def routes(self, solution: LinkedPlan) -> Routes:
        type_of = self._type_of.tolist()
        routes = [(type_of[vehicle], visits) for vehicle, visits in self.by_vehicle(solution).items()]
        return with_first_columns(self.data.reload_number, routes)

    def by_vehicle(self, solution: LinkedPlan) -> dict[int, list[int]]:
        return routes_by_vehicle(solution.succ, len(self.data.visits), len(self._type_of))
