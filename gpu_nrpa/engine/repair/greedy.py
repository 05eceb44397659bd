"""The paper's comparison solver, rebuilt from its section 4.2: constructions, then local search."""

import numpy as np

from ..arrays import HIGH
from ..jit.decorators import jit_entry, jit_inline
from ..jit.simd import copy
from .data import RepairData
from .recreate import Workspace, insertion_cost, recreate
from .rng import randint, uniform
from .solution import CLOSED, LinkedSolution, insert, remove_string

NOISE = 0.3  # a detour looks up to this much longer than it is
DISSOLVE_ONE_IN = 5


@jit_inline
def _keep_if_better(solution: LinkedSolution, best: LinkedSolution) -> bool:
    new, old = solution.totals[0], best.totals[0]
    better = new.missed < old.missed or (new.missed == old.missed and new.cost < old.cost - 1e-9)
    if better:
        copy(solution.memory, best.memory)
    return better


@jit_inline
def _cheapest_insertion(
    data: RepairData, solution: LinkedSolution, workspace: Workspace, vehicle: int
) -> tuple[int, int]:
    """The place in the absent list, and the gap, that lengthen this route least. High priority goes first."""
    depot = len(data.visits) + vehicle
    best_place, best_position, best_cost, best_is_high = -1, -1, np.inf, False
    for place in range(solution.totals[0].absent):
        visit = solution.absent[place]
        is_high = data.visits[visit].priority == HIGH
        fits = is_high or not best_is_high
        for dimension in range(len(solution.free_capacity)):
            fits = fits and data.demand[visit, dimension] <= solution.free_capacity[dimension, vehicle]
        position, workspace.latest[vehicle] = depot, data.latest[visit, vehicle]
        while fits and solution.departure[position] <= workspace.latest[vehicle]:
            cost: float = np.float64(insertion_cost(data, solution, workspace, visit, position))
            if cost < np.inf:
                # A route's first visit is drawn at random.
                cost = (
                    cost * (1 + NOISE * uniform(workspace.rng))
                    if solution.size[vehicle]
                    else uniform(workspace.rng)
                )
                if cost < best_cost or (is_high and not best_is_high):
                    best_place, best_position, best_cost, best_is_high = place, position, cost, is_high
            position = solution.succ[position]
            fits = position != depot
    return best_place, best_position


@jit_entry
def construct(
    data: RepairData,
    solution: LinkedSolution,
    empty: LinkedSolution,
    best: LinkedSolution,
    workspace: Workspace,
    count: int,
) -> None:
    """`count` times: fill one vehicle after another, in random order, until each takes no more."""
    fleet, totals = workspace.ruined, solution.totals[0]
    for _ in range(count):
        copy(empty.memory, solution.memory)
        for turn in range(len(data.vehicles)):
            other = randint(workspace.rng, turn + 1)
            fleet[turn] = fleet[other]
            fleet[other] = turn
        for turn in range(len(data.vehicles)):
            while True:
                place, position = _cheapest_insertion(data, solution, workspace, fleet[turn])
                if place < 0:
                    break
                insert(data, solution, solution.absent[place], position)
                totals.absent -= 1
                solution.absent[place] = solution.absent[totals.absent]
        _keep_if_better(solution, best)


@jit_entry
def descend(
    data: RepairData, solution: LinkedSolution, best: LinkedSolution, workspace: Workspace, count: int
) -> None:
    """`count` moves: re-insert one visit at its best place, or dissolve its route into the others."""
    for _ in range(count):
        copy(best.memory, solution.memory)
        visit, first = randint(workspace.rng, len(data.visits)), solution.totals[0].absent
        vehicle = solution.vehicle[visit]
        depot = len(data.visits) + vehicle
        if solution.departure[visit] == CLOSED:
            first = 0
        elif randint(workspace.rng, DISSOLVE_ONE_IN):
            remove_string(data, solution, visit, 1)
        else:
            remove_string(data, solution, solution.succ[depot], solution.size[vehicle])
            solution.departure[depot] = CLOSED
        recreate(data, solution, workspace, first, 0.0, np.inf)
        solution.departure[depot] = 0
        _keep_if_better(solution, best)
