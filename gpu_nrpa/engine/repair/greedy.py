"""The paper's comparison solver, rebuilt from its section 4.2: constructions, then local search."""

import numpy as np

from ..jit.decorators import jit_entry, jit_inline
from ..jit.simd import copy
from ..rules import route
from .costs import INFINITE
from .edits import clear_route, insert, remove_string
from .linked_plan import CLOSED, NOWHERE, LinkedPlan, set_departure
from .node_arrays import RepairData
from .params import RepairParams
from .recreate import draw_order, insertion_cost, recreate, sort_absent
from .rng import OWN, Rng, draw, uniform
from .rounds import NO_LIMIT
from .workspace import Workspace


@jit_inline
def _keep_if_better(solution: LinkedPlan, best: LinkedPlan) -> None:
    new = solution.totals[0]
    old = best.totals[0]
    if new.missed < old.missed or (new.missed == old.missed and new.cost < old.cost):
        copy(solution.memory, best.memory)


@jit_inline
def _cheapest_insertion(
    data: RepairData, solution: LinkedPlan, rng: Rng, noise: float, vehicle: int
) -> tuple[int, int]:
    """The place in the absent list, and the position, that lengthen this route least. Priority goes first."""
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
                # A route's first visit is drawn at random.
                cost = detour * (1 + noise * uniform(rng)) if solution.size[vehicle] else uniform(rng)
                if cost < best_cost or priority > best_priority:
                    best_place = place
                    best_position = position
                    best_cost = cost
                    best_priority = priority
            position = solution.succ[position]
            if position == depot:
                break
    return best_place, best_position


@jit_entry
def construct(
    data: RepairData,
    solution: LinkedPlan,
    empty: LinkedPlan,
    best: LinkedPlan,
    workspace: Workspace,
    params: RepairParams,
    count: int,
    turn: int,
    steps: int,
) -> tuple[int, int]:
    """`count` times: fill one vehicle after another, in random order, until each takes no more.

    A step inserts a visit, or goes on to the next vehicle. After `steps` of them, it returns the
    `count` and `turn` from which to go on. The first `turn` is the number of vehicles.
    """
    rng = workspace.rng
    fleet = workspace.ruined  # no ruin runs here, so it is free to hold the order
    for _ in range(steps):
        if turn == len(data.vehicles):
            copy(empty.memory, solution.memory)
            for vehicle in range(len(data.vehicles)):
                other = draw(rng, OWN, vehicle + 1)
                fleet[vehicle] = fleet[other]
                fleet[other] = vehicle
            turn = 0
        place, position = _cheapest_insertion(data, solution, rng, params.construction_noise, fleet[turn])
        if place != NOWHERE:
            insert(data, solution, solution.absent[place], position)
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
    """`count` moves: re-insert one visit at its best place, or dissolve its route into the others.

    The visit is drawn at random if `chosen` is NOWHERE. For an absent one, all the absent are tried.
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
        elif draw(workspace.rng, OWN, params.dissolve_one_in):
            remove_string(data, solution, visit, 1)
        else:
            clear_route(data, solution, vehicle)
            set_departure(solution, depot, CLOSED)
        order, by_priority = draw_order(workspace.rng, params)
        sort_absent(data, solution, workspace, params, first, order, by_priority)
        recreate(data, solution, workspace, first, 0, NO_LIMIT)
        set_departure(solution, depot, start_time)
        _keep_if_better(solution, best)
