"""Greedy insertion: each absent visit goes to its cheapest legal position."""

from typing import Any

import numpy as np

from .. import route
from ..jit.decorators import jit_inline
from ..jit.simd import INT32_LANES, broadcast, load, lowest_bit, store, to_bits, vmax, where
from .data import RepairData
from .edits import insert
from .params import RepairParams
from .rng import bits, randint, uniform
from .route_totals import added_time_cost
from .solution import NOWHERE, LinkedSolution, arrivals_at, times_at
from .workspace import BLINK_STARTS, WORD, Workspace

_INFEASIBLE_COST = np.array([np.inf, 0], np.float32)  # indexed by whether an insertion is legal
PRIORITY_KEY = 2.0  # more than any other sort key


@jit_inline
def insertion_cost(
    data: RepairData, solution: LinkedSolution, visit: int, position: int, fits: bool, most: Any
) -> np.float32:
    """Infinite if it would break a rule, and otherwise exact up to `most`.

    `fits` says whether the vehicle has the capacity. Under the basic rules it has no branch to mispredict.
    """
    record = data.vehicles[solution.vehicle[position]]
    vehicle_type = solution.vehicle_type[position]
    following = solution.succ[position]
    detour = data.distance_in[visit, position] + data.distance[visit, following]
    cost = record.unit_distance_cost * detour - solution.edge_cost[position]
    if data.extended and not (fits and (data.has_time_costs or cost <= most)):
        return np.float32(np.inf)

    times = times_at(data, solution, position)
    trip = data.travel_in[visit, position]
    in_time = True  # under the extended rules, a service that cannot be done makes the rest late
    if not data.extended:
        in_time = route.can_serve(data, vehicle_type, visit, times, trip)
    times = route.serve(data, vehicle_type, visit, times, trip)
    arrivals = arrivals_at(data, solution, position)
    rest_in_time = route.spare_time(data, vehicle_type, times, data.travel[visit, following], arrivals) >= 0
    if data.extended and rest_in_time and data.types[vehicle_type].has_route_rules:
        cost += np.float32(added_time_cost(data, solution, visit, position, most - cost))
    return cost + _INFEASIBLE_COST[np.int64(fits & in_time & rest_in_time)]


@jit_inline
def _find_capacity(data: RepairData, solution: LinkedSolution, workspace: Workspace, visit: int) -> None:
    """Fill `workspace.has_capacity`."""
    for vehicle in range(0, len(workspace.has_capacity), INT32_LANES):
        fits = broadcast(np.int32(1))
        for dimension in range(len(data.demand)):
            free = load(solution.free_capacity, (dimension, vehicle))
            fits = where(data.demand[dimension, visit] <= free, fits, 0)
        store(workspace.has_capacity, vehicle, fits)


@jit_inline
def _find_bounds(data: RepairData, solution: LinkedSolution, workspace: Workspace, visit: int) -> None:
    """Fill `workspace.bounds`, from contiguous rows alone. It is infinite where time rules a position out."""
    record = data.visits[visit]
    ready = record.ready
    latest = record.latest
    min_time_to_next = record.min_time_to_next
    min_distance_to_next = record.min_distance_to_next
    for position in range(0, len(solution.departure), INT32_LANES):
        arrival = load(solution.departure, position) + load(data.travel_in, (visit, position))
        last_start = load(solution.latest_arrival, position) - min_time_to_next
        in_time = (arrival <= latest) & (vmax(arrival, ready) <= last_start)
        detour = load(data.distance_in, (visit, position)) + min_distance_to_next
        bound = detour * data.min_unit_cost - load(solution.edge_cost, position)
        if data.extended and data.has_time_costs:  # then distance bounds nothing
            bound = broadcast(np.float32(-np.inf))
        store(workspace.bounds, position, where(in_time, bound, np.inf))


@jit_inline
def cheapest_position(
    data: RepairData, solution: LinkedSolution, workspace: Workspace, visit: int, first_blink: int
) -> int:
    """Bound every position's cost, and evaluate only those that could win.

    The positions bounded under the visit's usual cost go first; the best of them rules out most others.
    """
    _find_capacity(data, solution, workspace, visit)
    _find_bounds(data, solution, workspace, visit)
    best = np.float32(np.inf)
    best_position = NOWHERE
    low = np.float32(-np.inf)
    high = workspace.cost_estimates[visit]
    while low < best:
        for first in range(0, len(solution.departure), WORD):
            candidates = 0
            for lane in range(0, WORD, INT32_LANES):
                bound = load(workspace.bounds, first + lane)
                candidates |= to_bits((low <= bound) & (bound < min(high, best))) << lane
            candidates &= workspace.blinks[first_blink + first // WORD]
            while candidates:
                position = first + lowest_bit(candidates)
                candidates &= candidates - 1
                fits = workspace.has_capacity[solution.vehicle[position]] != 0
                cost = insertion_cost(data, solution, visit, position, fits, best)
                best_position += (position - best_position) * (cost < best)  # no branch
                best = min(best, cost)
        low = high
        high = np.float32(np.inf)
    if best_position != NOWHERE:
        raised = workspace.cost_estimates[visit] + data.visits[visit].min_distance_to_next
        workspace.cost_estimates[visit] = min(best, raised)
    return best_position


@jit_inline
def _sort_absent(
    data: RepairData, solution: LinkedSolution, workspace: Workspace, params: RepairParams, first: int
) -> int:
    """Order the absent list from `first` on by a rule drawn at random. The last is inserted first.

    Returns the summed weights of those visits.
    """
    by_demand = params.order_random  # the lowest draw for each rule
    by_distance = by_demand + params.order_largest_first
    by_window = by_distance + params.order_farthest_first
    by_nearness = by_window + params.order_tightest_first
    rule = randint(workspace.rng, by_nearness + params.order_nearest_first)
    by_priority = randint(workspace.rng, params.ignore_priority_one_in) > 0
    weights = 0
    for place in range(first, solution.totals[0].absent):
        visit = solution.absent[place]
        record = data.visits[visit]
        weights += record.weight
        key = uniform(workspace.rng)
        if rule >= by_nearness:
            key = 1.0 - record.depot_distance_rank
        elif rule >= by_window:
            key = key * params.order_jitter + record.window_rank
        elif rule >= by_distance:
            key = key * params.order_jitter + record.depot_distance_rank
        elif rule >= by_demand:
            key = key * params.order_jitter + record.demand_rank
        key += PRIORITY_KEY * by_priority * record.importance
        while place > first and workspace.keys[place - 1] > key:
            solution.absent[place] = solution.absent[place - 1]
            workspace.keys[place] = workspace.keys[place - 1]
            place -= 1
        solution.absent[place] = visit
        workspace.keys[place] = key
    return weights


@jit_inline
def recreate(
    data: RepairData,
    solution: LinkedSolution,
    workspace: Workspace,
    params: RepairParams,
    first: int,
    unserved_penalty: float,
    cost_limit: float,
) -> bool:
    """Insert what can be of the absent list from `first` on.

    Gives up, with False, once cost + unserved_penalty × weighted_unserved is bound to exceed
    `cost_limit`. The plan is then fit only to be overwritten.
    """
    totals = solution.totals[0]
    unserved_lower_bound = totals.weighted_unserved - _sort_absent(data, solution, workspace, params, first)
    for place in range(totals.absent - 1, first - 1, -1):
        visit = solution.absent[place]
        first_blink = bits(workspace.rng) & BLINK_STARTS - 1
        position = cheapest_position(data, solution, workspace, visit, first_blink)
        if position == NOWHERE:
            unserved_lower_bound += data.visits[visit].weight
        else:
            insert(data, solution, place, position)
        if totals.cost + unserved_penalty * unserved_lower_bound > cost_limit:
            return False
    return True
