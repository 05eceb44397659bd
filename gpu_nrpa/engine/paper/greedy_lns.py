"""The paper's comparison solver (its section 4.2): greedy constructions, then large neighbourhood search."""

import numpy as np
from numpy.typing import NDArray

from ..jit.decorators import jit_entry, jit_inline
from ..jit.simd import copy
from ..repair.costs import INFINITE
from ..repair.edits import clear_route, insert, remove_string
from ..repair.linked_plan import CLOSED, NOWHERE, LinkedPlan, empty_solution, set_departure
from ..repair.node_arrays import RepairData
from ..repair.params import Acceptance, RepairParams
from ..repair.recreate import draw_order, insertion_cost, recreate, sort_absent
from ..repair.refiner import Refiner
from ..repair.rng import OWN, Rng, draw, uniform
from ..repair.rounds import NO_LIMIT
from ..repair.walked_insertion import COST_SHIFT, NO_WALKED_INSERTION, cheapest_walked, insert_walked
from ..repair.workspace import Workspace
from ..rules import route

CONSTRUCTION_NOISE = 0.3  # A detour looks up to this share longer than it is.
DISSOLVE_ONE_IN = 5  # One move in this many dissolves a route. The others reinsert one visit.
NO_PENALTIES = Acceptance()


class GreedyLns:
    """Improves the `best` plan of a refiner, and keeps to that refiner's pacer."""

    def __init__(self, refiner: Refiner) -> None:
        self.refiner = refiner
        self._candidate = empty_solution(refiner.data)
        self._vehicle_order = np.zeros(len(refiner.data.vehicles), np.int32)
        # There are no rounds to seed the random numbers, so one sequence runs through the whole search.
        refiner.workspace.rng[:] = divmod(refiner.key, 2**32)

    def construct(self, count: int) -> None:
        """Build `count` plans. If time runs out before the first is done, plain insertion completes it."""
        data, best = self.refiner.data, self.refiner.best
        plans = (self._candidate, empty_solution(data), best)
        workspace = self.refiner.workspace
        turn = len(data.vehicles)
        for steps in self.refiner.pacer.slices(count * len(data.travel)):
            count, turn = construct(data, *plans, workspace, self._vehicle_order, count, turn, len(steps))
            if not count:
                return
        if self._candidate.missed < best.missed:
            best.memory[:] = self._candidate.memory
            self._descend(1, int(best.absent[0]))

    def descend(self, count: int) -> None:
        """Try `count` moves of local search."""
        for moves in self.refiner.pacer.slices(count):
            self._descend(len(moves), NOWHERE)

    def _descend(self, count: int, visit: int) -> None:
        refiner = self.refiner
        descend(refiner.data, self._candidate, refiner.best, refiner.workspace, refiner.params, count, visit)


@jit_inline
def _keep_if_better(solution: LinkedPlan, best: LinkedPlan) -> None:
    new = solution.totals[0]
    old = best.totals[0]
    if new.missed < old.missed or (new.missed == old.missed and new.cost < old.cost):
        copy(solution.memory, best.memory)


@jit_inline
def _cheapest_insertion(data: RepairData, solution: LinkedPlan, rng: Rng, vehicle: int) -> tuple[int, int]:
    """Find the insertion that lengthens this route least, among the visits of the highest priority.

    Returns the visit's place in the absent list, and the position.
    """
    depot = len(data.visits) + vehicle
    vehicle_type = data.vehicles[vehicle].vehicle_type
    best_place = best_position = NOWHERE
    best_cost = np.inf
    best_priority = 0
    for place in range(solution.totals[0].absent):
        visit = solution.absent[place]
        priority = data.visits[visit].priority
        if priority < best_priority or not route.can_load(data, visit, solution.free_capacity, vehicle):
            continue
        position = depot
        while solution.departure[position] <= data.latest[vehicle_type, visit]:
            detour = insertion_cost(data, solution, visit, position, True, INFINITE)
            if detour < INFINITE:
                noise = uniform(rng)
                # A route's first visit is drawn at random.
                cost = detour * (1 + CONSTRUCTION_NOISE * noise) if solution.size[vehicle] else noise
                if cost < best_cost or priority > best_priority:
                    best_place = place
                    best_position = position
                    best_cost = cost
                    best_priority = priority
            position = solution.succ[position]
            if position == depot:
                break
    return best_place, best_position


@jit_inline
def _cheapest_walked(
    data: RepairData, solution: LinkedPlan, workspace: Workspace, vehicle: int
) -> tuple[int, int]:
    """As `_cheapest_insertion`, under the walk's rules.

    The noise falls on each visit's cheapest insertion.
    """
    best_place = NOWHERE
    best_insertion = NO_WALKED_INSERTION
    best_cost = np.inf
    best_priority = 0
    for place in range(solution.totals[0].absent):
        visit = solution.absent[place]
        priority = data.visits[visit].priority
        if priority < best_priority:
            continue
        insertion = cheapest_walked(data, solution, workspace, visit, 0, vehicle)
        if insertion != NO_WALKED_INSERTION:
            noise = uniform(workspace.rng)
            cost = (
                (insertion >> COST_SHIFT) * (1 + CONSTRUCTION_NOISE * noise)
                if solution.size[vehicle]
                else noise
            )
            if cost < best_cost or priority > best_priority:
                best_place = place
                best_insertion = insertion
                best_cost = cost
                best_priority = priority
    return best_place, best_insertion


@jit_inline
def _insert_cheapest(data: RepairData, solution: LinkedPlan, workspace: Workspace, vehicle: int) -> int:
    """Returns the visit's place in the absent list, or NOWHERE if the route takes no visit."""
    if data.uses.walk_rules:
        place, insertion = _cheapest_walked(data, solution, workspace, vehicle)
        if place != NOWHERE:
            insert_walked(data, solution, solution.absent[place], insertion)
        return place
    place, position = _cheapest_insertion(data, solution, workspace.rng, vehicle)
    if place != NOWHERE:
        insert(data, solution, solution.absent[place], position)
    return place


@jit_entry
def construct(
    data: RepairData,
    solution: LinkedPlan,
    empty: LinkedPlan,
    best: LinkedPlan,
    workspace: Workspace,
    vehicle_order: NDArray,
    count: int,
    turn: int,
    steps: int,
) -> tuple[int, int]:
    """Build `count` plans. Each fills the vehicles in random order, until none takes another visit.

    A step inserts a visit, or goes on to the next vehicle. After `steps` steps, the function returns the
    `count` and the `turn` from which to go on. In the first call, `turn` is the number of vehicles.
    """
    for _ in range(steps):
        if turn == len(data.vehicles):
            copy(empty.memory, solution.memory)
            for vehicle in range(len(data.vehicles)):
                other = draw(workspace.rng, OWN, vehicle + 1)
                vehicle_order[vehicle] = vehicle_order[other]
                vehicle_order[other] = vehicle
            turn = 0
        place = _insert_cheapest(data, solution, workspace, vehicle_order[turn])
        if place != NOWHERE:
            solution.totals[0].absent -= 1
            solution.absent[place] = solution.absent[solution.totals[0].absent]
            continue
        turn += 1
        if turn == len(data.vehicles):
            _keep_if_better(solution, best)
            count -= 1
            if not count:
                break
    return count, turn


@jit_entry
def descend(
    data: RepairData,
    solution: LinkedPlan,
    best: LinkedPlan,
    workspace: Workspace,
    params: RepairParams,
    count: int,
    chosen: int,
) -> None:
    """Try `count` moves. Each reinserts a visit, or dissolves that visit's route into the others.

    The visit is drawn at random if `chosen` is NOWHERE. If the visit is absent, all absent visits are tried.
    """
    for _ in range(count):
        copy(best.memory, solution.memory)
        visit = draw(workspace.rng, OWN, len(data.visits)) if chosen == NOWHERE else chosen
        vehicle = solution.vehicle[visit]
        depot = len(data.visits) + vehicle
        first = solution.totals[0].absent
        start_time = solution.departure[depot]
        if solution.departure[visit] == CLOSED:
            first = 0
        elif draw(workspace.rng, OWN, DISSOLVE_ONE_IN):
            remove_string(data, solution, visit, 1)
        else:
            clear_route(data, solution, vehicle)
            set_departure(solution, depot, CLOSED)
        order, by_priority = draw_order(workspace.rng, params)
        sort_absent(data, solution, workspace, params, first, order, by_priority)
        recreate(data, solution, workspace, first, NO_PENALTIES, NO_LIMIT, None)
        set_departure(solution, depot, start_time)
        _keep_if_better(solution, best)
