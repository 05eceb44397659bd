"""Greedy insertion: each absent visit goes into its cheapest legal gap."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import HIGH
from ..jit.decorators import jit_inline, jit_internal
from ..jit.simd import load, lowest_bit, store, to_bits, vmax, where
from ..nrpa.moves import service_end
from .data import VECTOR, RepairData
from .rng import Rng, bits, randint, uniform
from .solution import LinkedSolution, insert

NOWHERE = -1
WORD = 64  # gaps whose bits share an integer
_INFEASIBLE_COST = np.array([np.inf, 0], np.float32)  # on an illegal and on a legal insertion
HIGH_WEIGHT = 8  # how many low-priority visits a high one is worth while steering; never when ranking


class Workspace(NamedTuple):
    """Working memory."""

    rng: Rng
    latest: NDArray[np.int32]  # [vehicle] for the visit at hand; -1 where it does not fit
    bounds: NDArray[np.float32]  # [gap] the least that the visit at hand could cost there
    cost_estimates: NDArray[np.float32]  # [visit] about what its insertion has cost lately
    blinks: NDArray[np.int64]  # masks that hide about one gap in a hundred
    keys: NDArray[np.float32]  # [place in the absent list]
    absences: NDArray[np.int64]  # [visit] how often it has been left out
    ruined: NDArray[np.int64]  # [vehicle] the last step that cut into its route
    string: NDArray[np.int32]  # two routes' visits


@jit_inline
def insertion_cost(
    data: RepairData, solution: LinkedSolution, workspace: Workspace, visit: int, position: int
) -> np.float32:
    """Exact, and infinite if it would break a rule. It has no branch to mispredict."""
    vehicle, following = solution.vehicle[position], solution.succ[position]
    fleet_entry, arrival = (
        data.vehicles[vehicle],
        solution.departure[position] + data.travel_in[visit, position],
    )
    departure = service_end(
        arrival, data.ready[visit, vehicle], data.visits[visit].service, fleet_entry.break_start
    )
    legal = (arrival <= workspace.latest[vehicle]) & (
        departure + data.travel[visit, following] <= solution.latest_arrival[position]
    )
    cost = (
        fleet_entry.unit_distance_cost * (data.distance_in[visit, position] + data.distance[visit, following])
        - solution.edge_cost[position]
    )
    return cost + _INFEASIBLE_COST[np.int64(legal)]


@jit_inline
def find_vehicles_with_capacity(
    data: RepairData, solution: LinkedSolution, workspace: Workspace, visit: int
) -> None:
    """Fill `workspace.latest`."""
    for vehicle in range(0, len(workspace.latest), VECTOR):
        latest = load(data.latest, (visit, vehicle))
        for dimension in range(len(solution.free_capacity)):
            latest = where(
                data.demand[visit, dimension] <= load(solution.free_capacity, (dimension, vehicle)),
                latest,
                -1,
            )
        store(workspace.latest, vehicle, latest)


@jit_internal
def cheapest_position(
    data: RepairData, solution: LinkedSolution, workspace: Workspace, visit: int, blink: int
) -> int:
    """Bound every gap's cost from contiguous rows, and price only those that could win.

    The gaps bounded under the visit's usual cost go first; the best of them rules out most others.
    `blink` is where to start in the table of blinks.
    """
    find_vehicles_with_capacity(data, solution, workspace, visit)
    record, positions = data.visits[visit], len(solution.departure)
    ready, latest, min_time_to_next, min_distance_to_next = (
        record.ready,
        record.latest,
        record.min_time_to_next,
        record.min_distance_to_next,
    )
    for position in range(0, positions, VECTOR):
        arrival = load(solution.departure, position) + load(data.travel_in, (visit, position))
        in_time = (arrival <= latest) & (
            vmax(arrival, ready) <= load(solution.latest_arrival, position) - min_time_to_next
        )
        bound = (
            load(data.distance_in, (visit, position)) + min_distance_to_next
        ) * data.min_unit_cost - load(solution.edge_cost, position)
        store(workspace.bounds, position, where(in_time, bound, np.inf))

    best, best_position = np.float32(np.inf), NOWHERE
    low, high = np.float32(-np.inf), workspace.cost_estimates[visit]
    while low < best:
        for first in range(0, positions, WORD):
            candidates = 0
            for lane in range(0, WORD, VECTOR):
                bound = load(workspace.bounds, first + lane)
                candidates |= to_bits((low <= bound) & (bound < min(high, best))) << lane
            candidates &= workspace.blinks[blink + first // WORD]
            while candidates:
                position = first + lowest_bit(candidates)
                candidates &= candidates - 1
                cost = insertion_cost(data, solution, workspace, visit, position)
                best_position += (position - best_position) * (cost < best)
                best = min(best, cost)
        low, high = high, np.float32(np.inf)
    if best_position != NOWHERE:
        workspace.cost_estimates[visit] = min(best, workspace.cost_estimates[visit] + min_distance_to_next)
    return best_position


@jit_inline
def _sort_absent(data: RepairData, solution: LinkedSolution, workspace: Workspace, first: int) -> None:
    """Order the absent list from `first` on by a rule drawn at random. The last is inserted first."""
    rule, high_first = randint(workspace.rng, 16), randint(workspace.rng, 4) > 0
    for place in range(first, solution.totals[0].absent):
        visit = solution.absent[place]
        record = data.visits[visit]
        key = uniform(workspace.rng)
        if rule >= 5:
            key *= 0.01
            key += (
                record.demand_rank
                if rule < 9
                else record.depot_distance_rank
                if rule < 12
                else record.window_rank
            )
        if rule == 15:
            key = 1.0 - record.depot_distance_rank
        key += 2.0 * (high_first & (record.priority == HIGH))
        while place > first and workspace.keys[place - 1] > key:
            solution.absent[place], workspace.keys[place] = (
                solution.absent[place - 1],
                workspace.keys[place - 1],
            )
            place -= 1
        solution.absent[place], workspace.keys[place] = visit, key


@jit_inline
def weighted_unserved(missed: int) -> int:
    """Summed priorities on the softer scale by which the search steers."""
    return (missed >> 16) * HIGH_WEIGHT + (missed & HIGH - 1)


@jit_inline
def recreate(
    data: RepairData,
    solution: LinkedSolution,
    workspace: Workspace,
    first: int,
    unserved_penalty: float,
    cost_limit: float,
) -> bool:
    """Insert what can be of the absent list from `first` on.

    Gives up, with False, once cost + price × shortfall is bound to exceed `cost_limit`. The plan is
    then fit only to be overwritten.
    """
    _sort_absent(data, solution, workspace, first)
    totals = solution.totals[0]
    missed_lower_bound = totals.missed
    for place in range(first, totals.absent):
        missed_lower_bound -= data.visits[solution.absent[place]].priority
    for place in range(totals.absent - 1, first - 1, -1):
        visit = solution.absent[place]
        position = cheapest_position(data, solution, workspace, visit, bits(workspace.rng) & 1023)
        if position == NOWHERE:
            missed_lower_bound += data.visits[visit].priority
        else:
            insert(data, solution, visit, position)
            totals.absent -= 1
            solution.absent[place] = solution.absent[totals.absent]
        if totals.cost + unserved_penalty * weighted_unserved(missed_lower_bound) > cost_limit:
            return False
    return True
