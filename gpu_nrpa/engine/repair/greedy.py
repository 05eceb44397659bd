"""The paper's comparison solver, rebuilt from its section 4.2: constructions, then local search."""

import numpy as np

from .. import route
from ..jit.decorators import jit_entry, jit_inline
from ..jit.simd import copy
from .data import RepairData
from .edits import clear_route, insert, remove_string
from .params import RepairParams
from .recreate import insertion_cost, recreate
from .rng import Rng, randint, uniform
from .solution import CLOSED, NOWHERE, LinkedSolution
from .workspace import Workspace

LEAST_GAIN = 1e-9  # of cost; less is rounding


@jit_inline
def _keep_if_better(solution: LinkedSolution, best: LinkedSolution) -> None:
    new = solution.totals[0]
    old = best.totals[0]
    if new.missed < old.missed or (new.missed == old.missed and new.cost < old.cost - LEAST_GAIN):
        copy(solution.memory, best.memory)


@jit_inline
def _cheapest_insertion(
    data: RepairData, solution: LinkedSolution, rng: Rng, noise: float, vehicle: int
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
            cost: float = np.float64(insertion_cost(data, solution, visit, position, True, np.inf))
            if cost < np.inf:
                # A route's first visit is drawn at random.
                cost = cost * (1 + noise * uniform(rng)) if solution.size[vehicle] else uniform(rng)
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
    solution: LinkedSolution,
    empty: LinkedSolution,
    best: LinkedSolution,
    workspace: Workspace,
    params: RepairParams,
    count: int,
) -> None:
    """`count` times: fill one vehicle after another, in random order, until each takes no more."""
    rng = workspace.rng
    fleet = workspace.ruined  # no ruin runs here, so it is free to hold the order
    for _ in range(count):
        copy(empty.memory, solution.memory)
        for turn in range(len(data.vehicles)):
            other = randint(rng, turn + 1)
            fleet[turn] = fleet[other]
            fleet[other] = turn
        for turn in range(len(data.vehicles)):
            while True:
                place, position = _cheapest_insertion(
                    data, solution, rng, params.construction_noise, fleet[turn]
                )
                if place == NOWHERE:
                    break
                insert(data, solution, place, position)
        _keep_if_better(solution, best)


@jit_entry
def descend(
    data: RepairData,
    solution: LinkedSolution,
    best: LinkedSolution,
    workspace: Workspace,
    params: RepairParams,
    count: int,
) -> None:
    """`count` moves: re-insert one visit at its best place, or dissolve its route into the others."""
    for _ in range(count):
        copy(best.memory, solution.memory)
        visit = randint(workspace.rng, len(data.visits))
        vehicle = solution.vehicle[visit]
        depot = len(data.visits) + vehicle
        first = solution.totals[0].absent
        start_time = solution.departure[depot]
        if solution.departure[visit] == CLOSED:
            first = 0
        elif randint(workspace.rng, params.dissolve_one_in):
            remove_string(data, solution, visit, 1)
        else:
            clear_route(data, solution, vehicle)
            solution.departure[depot] = CLOSED
        recreate(data, solution, workspace, params, first, 0.0, np.inf)
        solution.departure[depot] = start_time
        _keep_if_better(solution, best)
