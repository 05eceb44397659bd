"""Greedy insertion: each absent visit goes to its cheapest legal position. Ties go to the lowest one."""

import numpy as np
from numpy.typing import NDArray

from ..jit.decorators import jit_inline
from ..jit.simd import INT32_LANES, broadcast, count_bits, load, lowest_bit, prefetch, store, to_bits, where
from ..rules import route
from ..rules.mixed_fleet import distance_of, trip_of
from .coarse import COST_ROUNDING, DISTANCE_SHIFT, coarse_limit, cost_shift
from .cost_counters import COMPARISON, INSERTION, PLACING, WorkRecord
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
from .route_totals import added_time_cost, least_added_time_cost
from .scan import RULED_OUT, bounded_by, find_bounds, find_capacity, skipping, take_lowest
from .scan_counts import count_kernels_scan
from .walked_insertion import NO_WALKED_INSERTION, cheapest_walked, insert_walked
from .workspace import Workspace

# A sort key is the importance, then the rank, then the visit, in fields of this many bits.
KEY_BITS = 14
KEY_SPAN = 1 << KEY_BITS
POSITION_BITS = 16  # A position is packed below its cost, so that one minimum finds both.
POSITION_MASK = (1 << POSITION_BITS) - 1
NO_INSERTION = INFINITE - 1 << POSITION_BITS


@jit_inline
def _detour_cost(data: RepairData, solution: LinkedPlan, visit: int, position: int) -> int:
    vehicle_entry = data.vehicles[solution.vehicle[position]]
    vehicle_type = solution.vehicle_type[position]
    cost = (
        edge_cost(vehicle_entry, distance_of(data, vehicle_type, position, visit))
        - solution.edge_cost[position]
    )
    return cost + edge_cost(vehicle_entry, distance_of(data, vehicle_type, visit, solution.succ[position]))


@jit_inline
def insertion_cost(
    data: RepairData, solution: LinkedPlan, visit: int, position: int, fits: bool, most: int
) -> int:
    """The cost of an insertion, or at least INFINITE if it breaks a rule.

    So may be a detour that costs over `most`. `fits` says whether the vehicle has the capacity.
    """
    vehicle_entry = data.vehicles[solution.vehicle[position]]
    vehicle_type = solution.vehicle_type[position]
    following = solution.succ[position]
    # Try a bound from the row that the scan has just read. That rules out most positions without a cache
    # miss.
    detour = data.coarse_distances[visit, position] + data.coarse_distances[visit, following]
    least = edge_cost(vehicle_entry, detour << DISTANCE_SHIFT) - solution.edge_cost[position] - COST_ROUNDING
    if least > most:
        return INFINITE
    cost = _detour_cost(data, solution, visit, position)
    if data.uses.window_lists and not fits:
        return INFINITE

    times = times_at(data, solution, position)
    trip = trip_of(data, vehicle_type, position, visit)
    in_time = True  # With lists of windows, a service that cannot be done makes the rest of the route late.
    if not data.uses.window_lists:
        in_time = route.can_serve(data, vehicle_type, visit, times, trip)
    times = route.serve(data, vehicle_type, visit, times, trip)
    arrivals = arrivals_at(data, solution, position)
    rest_in_time = (
        route.spare_time(data, vehicle_type, times, trip_of(data, vehicle_type, visit, following), arrivals)
        >= 0
    )
    if data.uses.route_rules and rest_in_time and data.types[vehicle_type].has_route_rules:
        added = added_time_cost(data, solution, visit, position)
        return INFINITE if added == INFINITE else cost + added
    return cost + where(fits & in_time & rest_in_time, 0, 2 * INFINITE)


@jit_inline
def _least_cost(data: RepairData, solution: LinkedPlan, visit: int, position: int) -> int:
    """Under the rules on a route's totals, a closer bound than the scan's. It needs no walk of the route."""
    added = 0
    if data.types[solution.vehicle_type[position]].has_route_rules:
        added = least_added_time_cost(data, solution, visit, position)
    return INFINITE if added == INFINITE else added + _detour_cost(data, solution, visit, position)


@jit_inline
def _best_of_shortlist(
    data: RepairData, solution: LinkedPlan, shortlist: NDArray, count: int, visit: int, best: int
) -> int:
    """Evaluate positions in the order of their bounds, until the next bound is no better than `best`."""
    while count:
        lowest = 0
        for place in range(1, count):
            lowest = where(shortlist[place] < shortlist[lowest], place, lowest)
        if shortlist[lowest] >= best:
            break
        position = shortlist[lowest] & POSITION_MASK
        cost = insertion_cost(data, solution, visit, position, True, INFINITE)
        best = min(best, cost << POSITION_BITS | position)
        count -= 1
        shortlist[lowest] = shortlist[count]
    return best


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

    The position with the lowest bound goes first. Its cost rules out most others.
    """
    able = find_capacity(data, solution, workspace, visit)
    if not able:
        return NOWHERE
    lowest = find_bounds(data, solution, workspace, visit, able, next_visit)
    if lowest == RULED_OUT:
        return NOWHERE
    best = NO_INSERTION
    position = take_lowest(data, workspace.bounds, visit, lowest)
    if workspace.blinks[first_blink + position // BLINK_WORD] >> position % BLINK_WORD & 1:
        fits = workspace.has_capacity[solution.vehicle[position]] != 0
        best = min(
            best, insertion_cost(data, solution, visit, position, fits, INFINITE) << POSITION_BITS | position
        )

    listed = 0
    first = skipping(data, visit, 0)
    while first < len(solution.departure):
        candidates = bounded_by(
            workspace.bounds, first, coarse_limit(best >> POSITION_BITS, cost_shift(data))
        )
        candidates &= workspace.blinks[first_blink + first // BLINK_WORD]
        while candidates:
            position = first + lowest_bit(candidates)
            candidates &= candidates - 1
            fits = workspace.has_capacity[solution.vehicle[position]] != 0
            if not data.uses.route_rules:
                cost = insertion_cost(data, solution, visit, position, fits, best >> POSITION_BITS)
                best = min(best, cost << POSITION_BITS | position)
            elif fits:
                bound = _least_cost(data, solution, visit, position) << POSITION_BITS | position
                workspace.shortlist[listed] = bound
                listed += bound < best
        first = skipping(data, visit, first + BLINK_WORD)
    if data.uses.route_rules:
        best = _best_of_shortlist(data, solution, workspace.shortlist, listed, visit, best)
    return NOWHERE if best == NO_INSERTION else best & POSITION_MASK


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
    unsorted = workspace.string
    for place in range(count):
        visit = solution.absent[first + place]
        rank = data.order_ranks[visit, order] + hashed(noise + visit * COUNTER_STEP, jitter)
        importance = data.visits[visit].importance * by_priority
        unsorted[place] = (importance << KEY_BITS | rank) << KEY_BITS | visit
    store(unsorted, count, broadcast(np.int32(-1)))
    # A key's place is the number of higher keys. Counting them has no branch to mispredict.
    for place in range(count):
        higher = 0
        for others in range(0, count, INT32_LANES):
            higher += count_bits(to_bits(load(unsorted, others) > unsorted[place]))
        workspace.keys[higher] = unsorted[place]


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
    work_record: WorkRecord | None,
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
        if work_record is not None:
            count_kernels_scan(data, solution, workspace, visit)
        if data.uses.walk_rules:
            insertion = cheapest_walked(data, solution, workspace, visit, first_blink, NOWHERE)
            has_place = insertion != NO_WALKED_INSERTION
            if has_place:
                insert_walked(data, solution, visit, insertion)
        else:
            position = cheapest_position(data, solution, workspace, visit, first_blink, next_visit)
            has_place = position != NOWHERE
            if has_place:
                insert(data, solution, visit, position)
        if has_place:
            solution.work[PLACING] += 1
        else:
            penalties += _penalty(data, workspace, acceptance, visit)
            solution.absent[totals.absent] = visit
            totals.absent += 1
        if totals.cost + penalties > value_limit:
            break
    return totals.cost + penalties
