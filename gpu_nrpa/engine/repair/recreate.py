"""Greedy insertion: each absent visit goes to its cheapest legal position. Ties go to the lowest one."""

import numpy as np

from ..jit.decorators import jit_inline
from ..jit.simd import lowest_bit, prefetch
from ..rules import route
from .coarse import DISTANCE_SHIFT, EDGE_ROUNDING, coarse_limit
from .cost_counters import COMPARISON, INSERTION, PLACING
from .costs import INFINITE
from .edits import edge_cost, insert
from .linked_plan import NOWHERE, LinkedPlan, arrivals_at, times_at
from .node_arrays import (
    ORDERS,
    RANDOM_ORDER,
    RepairData,
)
from .params import Acceptance, RepairParams
from .rng import BLINK_STARTS, BLINK_WORD, COUNTER_STEP, OWN, ROUND, Rng, draw, hashed
from .route_totals import added_time_cost
from .scan import RULED_OUT, bounded_by, find_bounds, find_capacity, skipping
from .scan_counts import count_kernels_scan
from .workspace import Workspace

# A sort key is the importance, then the rank, then the visit, in fields of this many bits.
KEY_BITS = 14
KEY_SPAN = 1 << KEY_BITS
POSITION_BITS = 16  # A position is packed below its cost, so that one minimum finds both.


@jit_inline
def insertion_cost(
    data: RepairData, solution: LinkedPlan, visit: int, position: int, fits: bool, most: int
) -> int:
    """The cost of an insertion, or at least INFINITE if it breaks a rule.

    A cost over `most` may also be given as INFINITE. `fits` says whether the vehicle has the capacity.
    """
    vehicle_entry = data.vehicles[solution.vehicle[position]]
    vehicle_type = solution.vehicle_type[position]
    following = solution.succ[position]
    # Try a bound from the row that the scan has just read. That rules out most positions without a cache
    # miss.
    detour = data.coarse_distances[visit, position] + data.coarse_distances[visit, following]
    least = edge_cost(vehicle_entry, detour << DISTANCE_SHIFT) - solution.edge_cost[position] - EDGE_ROUNDING
    if least > most and not (data.uses.route_rules and data.has_time_costs):
        return INFINITE
    cost = edge_cost(vehicle_entry, data.distance[position, visit]) - solution.edge_cost[position]
    cost += edge_cost(vehicle_entry, data.distance[visit, following])
    if data.uses.window_lists and not fits:
        return INFINITE

    times = times_at(data, solution, position)
    trip = data.travel[position, visit]
    in_time = True  # With lists of windows, a service that cannot be done makes the rest of the route late.
    if not data.uses.window_lists:
        in_time = route.can_serve(data, vehicle_type, visit, times, trip)
    times = route.serve(data, vehicle_type, visit, times, trip)
    arrivals = arrivals_at(data, solution, position)
    rest_in_time = route.spare_time(data, vehicle_type, times, data.travel[visit, following], arrivals) >= 0
    if data.uses.route_rules and rest_in_time and data.types[vehicle_type].has_route_rules:
        added = added_time_cost(data, solution, visit, position, most - cost)
        return INFINITE if added == INFINITE else cost + added
    return cost + (1 - np.int64(fits & in_time & rest_in_time)) * (2 * INFINITE)


@jit_inline
def _limit_for(data: RepairData, visit: int, cost: int) -> int:
    """The highest bound of a position at which the visit could cost this much or less."""
    if data.uses.route_rules and data.has_time_costs:  # Distance is no bound on a cost that includes time.
        cost = INFINITE
    return coarse_limit(cost, data.inverse_share, data.visits[visit].min_distance_to_next)


@jit_inline
def cheapest_position(
    data: RepairData,
    solution: LinkedPlan,
    workspace: Workspace,
    visit: int,
    first_blink: int,
    next_visit: int,
) -> int:
    """Bound every position's cost, and evaluate only those that could win.

    The positions whose bound is under the visit's usual cost go first. Their best rules out most others.
    """
    able = find_capacity(data, solution, workspace, visit)
    if not able:
        return NOWHERE
    find_bounds(data, solution, workspace, visit, able, next_visit)
    nothing = INFINITE - 1 << POSITION_BITS
    best = nothing
    min_distance_to_next = data.visits[visit].min_distance_to_next
    highest = coarse_limit(workspace.cost_estimates[visit], data.inverse_share, min_distance_to_next)
    limit = _limit_for(data, visit, INFINITE)
    while True:
        first = skipping(data, visit, 0)
        while first < len(solution.departure):
            candidates = bounded_by(workspace.bounds, first, min(highest, limit))
            candidates &= workspace.blinks[first_blink + first // BLINK_WORD]
            while candidates:
                position = first + lowest_bit(candidates)
                candidates &= candidates - 1
                workspace.bounds[position] = RULED_OUT
                fits = workspace.has_capacity[solution.vehicle[position]] != 0
                # A higher position loses a tie, so it must be cheaper to be worth a walk of its route.
                most = best - position - 1 >> POSITION_BITS
                cost = insertion_cost(data, solution, visit, position, fits, most)
                best = min(best, cost << POSITION_BITS | position)
                limit = _limit_for(data, visit, best >> POSITION_BITS)
            first = skipping(data, visit, first + BLINK_WORD)
        if limit <= highest:
            break
        highest = limit
    if best == nothing:
        return NOWHERE
    raised = workspace.cost_estimates[visit] + min_distance_to_next
    workspace.cost_estimates[visit] = min(best >> POSITION_BITS, raised)
    return best & (1 << POSITION_BITS) - 1


@jit_inline
def draw_order(rng: Rng, params: RepairParams) -> tuple[int, bool]:
    """Draw an order of insertion, and whether the more important visits go first."""
    order = draw(rng, ROUND, ORDERS)
    return order, draw(rng, ROUND, params.ignore_priority_one_in) > 0


@jit_inline
def sort_absent(
    data: RepairData,
    solution: LinkedPlan,
    workspace: Workspace,
    params: RepairParams,
    first: int,
    order: int,
    by_priority: bool,
) -> None:
    """Put the keys of the absent list from `first` on in `workspace.keys`, the highest first."""
    jitter = KEY_SPAN if order == RANDOM_ORDER else params.order_jitter
    noise = draw(workspace.rng, OWN, INFINITE)
    count = solution.totals[0].absent - first
    solution.work[COMPARISON] += count
    for place in range(count):
        visit = solution.absent[first + place]
        rank = data.order_ranks[visit, order] + hashed(noise + visit * COUNTER_STEP, jitter)
        key = (data.visits[visit].importance * by_priority << KEY_BITS | rank) << KEY_BITS | visit
        while place > 0 and workspace.keys[place - 1] < key:
            workspace.keys[place] = workspace.keys[place - 1]
            place -= 1
        workspace.keys[place] = key


@jit_inline
def _penalty(data: RepairData, workspace: Workspace, acceptance: Acceptance, visit: int) -> int:
    for_weight = acceptance.unserved_penalty * data.visits[visit].weight
    return for_weight + acceptance.absence_penalty * workspace.absences[visit]


@jit_inline
def plan_value(data: RepairData, solution: LinkedPlan, workspace: Workspace, acceptance: Acceptance) -> int:
    value = solution.totals[0].cost
    for place in range(solution.totals[0].absent):
        value += _penalty(data, workspace, acceptance, solution.absent[place])
    return value


@jit_inline
def recreate(
    data: RepairData,
    solution: LinkedPlan,
    workspace: Workspace,
    first: int,
    acceptance: Acceptance,
    value_limit: int,
) -> int:
    """Insert the absent visits from `first` on, which `sort_absent` has sorted, and return the plan's value.

    The insertions stop as soon as the value is over `value_limit`. The plan must then be overwritten.
    """
    totals = solution.totals[0]
    count = totals.absent - first
    totals.absent = first
    penalties = plan_value(data, solution, workspace, acceptance) - totals.cost
    for place in range(count):
        solution.work[INSERTION] += 1
        visit = workspace.keys[place] & KEY_SPAN - 1
        next_visit = workspace.keys[min(place + 1, count - 1)] & KEY_SPAN - 1
        prefetch(data.may_serve, (next_visit, 0))
        first_blink = draw(workspace.rng, OWN, BLINK_STARTS)
        if len(workspace.slowest_work):
            count_kernels_scan(data, solution, workspace, visit)
        position = cheapest_position(data, solution, workspace, visit, first_blink, next_visit)
        if position == NOWHERE:
            penalties += _penalty(data, workspace, acceptance, visit)
            solution.absent[totals.absent] = visit
            totals.absent += 1
        else:
            solution.work[PLACING] += 1
            insert(data, solution, visit, position)
        if totals.cost + penalties > value_limit:
            break
    return totals.cost + penalties
