"""The Python face of repair playouts on the CPU: one plan being improved by one thread."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..arrays import NEVER, ProblemArrays, Routes
from ..jit.decorators import jit_entry
from ..pacing import Pacer
from ..rules import route
from .greedy import construct, descend
from .linked_plan import CLOSED, NOWHERE, LinkedPlan, allocate_solution, empty_solution, set_departure
from .node_arrays import RepairData, build_repair_data
from .params import ABSENCE_ACCEPTANCE, ANNEALING_ACCEPTANCE, TEMPERATURE_BITS, Acceptance, RepairParams
from .rounds import Rounds, assign, run_rounds
from .workspace import workspace_for

MAX_TEMPERATURE = 2**40  # This is in integer units of cost.
MAX_PENALTIES = 2**61  # The penalties of all the visits together must fit 64 bits.


def create_refiners(
    problem: ProblemArrays, params: RepairParams, seeds: Sequence[Sequence[int]], pacer: Pacer | None = None
) -> list["Refiner"]:
    """A refiner for each seed. They share the problem's matrices, but each learns its own pace."""
    pacer = pacer or Pacer()
    data = build_repair_data(problem, params)
    return [Refiner(data, params, int(search_keys(seed, 1)[0]), replace(pacer)) for seed in seeds]


def search_keys(seed: Sequence[int], count: int) -> NDArray[np.int64]:
    sequence = np.random.SeedSequence([word % 2**64 for word in seed])
    return sequence.generate_state(count, np.uint64).view(np.int64)


def annealing(
    data: RepairData, rounds: int, first: float, last: float, unserved_penalty: float
) -> Acceptance:
    """Cool from the `first` temperature to the `last`. These and the penalty are in units of cost."""
    return _annealing(data.cost_scale, _most_penalty(data), rounds, first, last, unserved_penalty)


def _most_penalty(data: RepairData) -> int:
    return MAX_PENALTIES // max(1, int(data.visits["weight"].sum()))


def _annealing(
    scale: float, most_penalty: int, rounds: int, first: float, last: float, penalty: float
) -> Acceptance:
    first = min(first * scale, MAX_TEMPERATURE) * 2**TEMPERATURE_BITS
    last = min(last * scale, MAX_TEMPERATURE) * 2**TEMPERATURE_BITS
    penalty = min(penalty * scale, most_penalty)
    return Acceptance(ANNEALING_ACCEPTANCE, int(first), int((first - last) / rounds), int(penalty))


def penalty_unit(data: RepairData, edge_cost: float) -> float:
    """The unserved penalty at which missing the least important visit costs `edge_cost`."""
    weights = data.visits["weight"]
    return edge_cost / int(weights.min(where=weights > 0, initial=max(weights.max(), 1)))


def dearest_single_route(data: RepairData) -> float:
    """An upper bound on the cost of a route with one visit."""
    cost = (int(data.vehicles["fixed_cost"].max()) + 2 * int(data.distance.max())) / data.cost_scale
    if data.has_time_costs:
        driving = 2 * int(data.travel.max(where=data.travel < NEVER, initial=0))
        work = driving + int(data.service.max())
        cost += max(
            route.time_cost(record, driving, work, work + record["break_length"], 1) for record in data.types
        )
    return cost


def routes_by_vehicle(succ: list[int], visit_count: int, vehicle_count: int) -> dict[int, list[int]]:
    """The routes that have stops, from each node's successor."""
    routes: dict[int, list[int]] = {}
    for vehicle, node in enumerate(succ[visit_count : visit_count + vehicle_count]):
        while 0 <= node < visit_count:
            routes.setdefault(vehicle, []).append(node)
            node = succ[node]
    return routes


@jit_entry
def _list_routes(succ: NDArray, ends: NDArray, visits: NDArray) -> None:
    """Write each vehicle's stops into `visits`, one route after another, and where each ends into `ends`."""
    visit_count = len(visits)
    listed = 0
    for vehicle in range(len(ends)):
        node = succ[visit_count + vehicle]
        while 0 <= node < visit_count and listed < visit_count:
            visits[listed] = node
            listed += 1
            node = succ[node]
        ends[vehicle] = listed


class Refiner:
    """Ruin and recreate. It keeps the `current` plan, and the `best` one since the last `load`.

    It plays fewer rounds than it is asked for once `pacer` says that the work must end.
    """

    def __init__(self, data: RepairData, params: RepairParams, key: int, pacer: Pacer | None = None) -> None:
        self.params = params
        self.pacer = pacer or Pacer()
        self.rounds = 0  # played so far
        self.priced_work = 0
        self._key = key
        self.set_data(data)

    def set_data(self, data: RepairData) -> None:
        """Switch to another problem, and start from the empty plan."""
        self.data = data
        self.workspace = workspace_for(data, self.params.blink_rate)
        # Each round seeds its own random numbers, but greedy-lns has no rounds.
        self.workspace.rng[:] = divmod(self._key, 2**32)
        self.current = empty_solution(data)
        self._empty_memory = self.current.memory.copy()
        self.best = allocate_solution(data)
        self.best.memory[:] = self._empty_memory
        self._candidate = allocate_solution(data)
        self._candidate.memory[:] = self._empty_memory
        self._most_penalty = _most_penalty(data)  # Every call of `anneal` needs it.
        self._type_of = data.vehicles["vehicle_type"]
        self._depots = len(data.visits) + np.arange(len(data.vehicles))
        self._loaded_at = self.rounds

    @property
    def rounds_since_load(self) -> int:
        return self.rounds - self._loaded_at

    def load(self, routes: Routes, spare: int) -> None:
        """Start from `routes`, with up to `spare` unused vehicles of each type at hand.

        If a type has no vehicle left for a route, its visits are absent.
        """
        types = np.arange(len(self.data.types))
        next_vehicle = np.searchsorted(self._type_of, types)
        type_ends = np.searchsorted(self._type_of, types, side="right")
        by_vehicle = {}
        for vehicle_type, visits in routes:
            if next_vehicle[vehicle_type] < type_ends[vehicle_type]:
                by_vehicle[next_vehicle[vehicle_type]] = visits
                next_vehicle[vehicle_type] += 1
        self._clear()
        self._assign(list(by_vehicle), list(by_vehicle.values()))
        is_surplus = np.arange(len(self._type_of)) >= next_vehicle[self._type_of] + spare
        self._take_out_of_service(np.flatnonzero(is_surplus))

    def load_successors(self, succ: NDArray) -> None:
        """Start from a plan in the form that `successors` gives."""
        vehicles = np.arange(len(self._type_of), dtype=np.int64)
        ends = np.empty_like(vehicles)
        visits = np.empty(len(self.data.visits), np.int32)
        _list_routes(succ, ends, visits)
        self._clear()
        assign(self.data, self.current, vehicles, ends, visits)
        self._take_out_of_service(vehicles[succ[self._depots] == NOWHERE])

    def successors(self, solution: LinkedPlan) -> NDArray[np.int16]:
        """Each node's successor, or NOWHERE for an absent visit and for a vehicle out of service."""
        return np.where(solution.departure == CLOSED, NOWHERE, solution.succ)[: len(self.data.travel)]

    def _clear(self) -> None:
        self.current.memory[:] = self._empty_memory
        self._loaded_at = self.rounds

    def remove_route(self, vehicle: int) -> None:
        """Take a vehicle out of service. Its visits become absent."""
        self._assign([vehicle], [[]])
        self._take_out_of_service(np.array([vehicle]))

    def _take_out_of_service(self, vehicles: NDArray) -> None:
        set_departure(self.current, self._depots[vehicles], CLOSED)
        # Vehicles can share a bit in the scan. If these had room, it could not rule out the full ones.
        self.current.free_capacity[:, vehicles] = -1
        self.best.memory[:] = self.current.memory

    def return_to_best(self) -> None:
        self.current.memory[:] = self.best.memory

    def has_idle_vehicle(self) -> bool:
        is_empty = self.current.size[: len(self._type_of)] == 0
        return bool((is_empty & (self.current.departure[self._depots] != CLOSED)).any())

    def anneal(
        self,
        rounds: int,
        temperature: float,
        final_temperature: float,
        unserved_penalty: float,
        swaps_vehicles: bool = True,
    ) -> float:
        """Returns the share of the rounds that it spent serving less than its best plan does."""
        acceptance = _annealing(
            self.data.cost_scale, self._most_penalty, rounds, temperature, final_temperature, unserved_penalty
        )
        params = self.params if swaps_vehicles else self.params._replace(vehicle_swap_percent=0)
        return self.run(acceptance, rounds, params=params) / rounds

    def accept_by_absences(self, rounds: int) -> None:
        """Look for a plan that serves every visit, whatever it costs."""
        self.run(Acceptance(ABSENCE_ACCEPTANCE), rounds)

    def insert_unserved(self) -> None:
        """Insert what fits of the absent visits, and move nothing else."""
        self.run(Acceptance(ABSENCE_ACCEPTANCE), 2 * int(self.current.totals[0]["absent"]), ruins=False)

    def run(
        self,
        acceptance: Acceptance,
        count: int,
        batch: int = 1,
        ruins: bool = True,
        params: RepairParams | None = None,
    ) -> int:
        """Returns the number of rounds after which it served less than its best plan does."""
        solutions = (self._candidate, self.current, self.best)
        params = params or self.params
        worse_rounds = 0
        for piece in self.pacer.slices(count, batch):
            rounds = Rounds(self._key, self.rounds, len(piece), batch, ruins)
            played, worse, work = run_rounds(
                self.data, *solutions, self.workspace, params, acceptance.after(piece.start), rounds
            )
            self.rounds += played
            self.priced_work += work
            worse_rounds += worse
            if played < len(piece):
                break
        return worse_rounds

    def construct(self, count: int) -> None:
        """If the work must end before there is any plan, plain insertion completes the one under way."""
        solutions = (self._candidate, empty_solution(self.data), self.best)
        turn = len(self._type_of)
        for steps in self.pacer.slices(count * len(self.data.travel)):
            count, turn = construct(
                self.data, *solutions, self.workspace, self.params, count, turn, len(steps)
            )
            if not count:
                return
        if self._candidate.missed < self.best.missed:
            self.best.memory[:] = self._candidate.memory
            self._descend(1, int(self.best.absent[0]))

    def descend(self, count: int) -> None:
        for moves in self.pacer.slices(count):
            self._descend(len(moves), NOWHERE)

    def _descend(self, count: int, visit: int) -> None:
        descend(self.data, self._candidate, self.best, self.workspace, self.params, count, visit)

    def best_routes(self) -> Routes:
        return self.routes(self.best)

    def routes(self, solution: LinkedPlan) -> Routes:
        type_of = self._type_of.tolist()
        return [(type_of[vehicle], visits) for vehicle, visits in self.by_vehicle(solution).items()]

    def by_vehicle(self, solution: LinkedPlan) -> dict[int, list[int]]:
        return routes_by_vehicle(solution.succ.tolist(), len(self.data.visits), len(self._type_of))

    def _assign(self, vehicles: list[int], routes: list[list[int]]) -> None:
        ends = np.cumsum([len(visits) for visits in routes], dtype=np.int64)
        visits = np.array([visit for visits in routes for visit in visits], np.int32)
        assign(self.data, self.current, np.array(vehicles, np.int64), ends, visits)
