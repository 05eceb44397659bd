"""Greedy insertion: each absent visit goes to its cheapest legal position, or of equals to the lowest."""

import numpy as np
from numpy.typing import NDArray

from .. import route
from ..jit.decorators import jit_inline
from ..jit.simd import (
    INT32_LANES,
    broadcast,
    load,
    load_widened,
    lowest_bit,
    prefetch,
    store,
    to_bits,
    vmax,
    where,
)
from .costs import INFINITE, SHARE_BITS
from .data import FARTHEST_FIRST, LARGEST_FIRST, NEAREST_FIRST, RANDOM_ORDER, TIGHTEST_FIRST, RepairData
from .edits import edge_cost, insert
from .params import RepairParams
from .rng import BLINK_STARTS, BLINK_WORD, COUNTER_STEP, OWN, ROUND, Rng, draw, hashed
from .route_totals import added_time_cost
from .solution import NOWHERE, LinkedSolution, arrivals_at, times_at
from .work import COMPARISON, INSERTION
from .workspace import Workspace

# A sort key is the importance, then the rank, then the visit, in fields of this many bits.
KEY_BITS = 14
KEY_SPAN = 1 << KEY_BITS
POSITION_BITS = 16  # below a cost, so that one minimum finds both
VEHICLE_BITS = 32  # in a lane; a larger fleet shares them, which only lets more through the scan
BOUND_BITS = 10  # of a share, in the scan's 32-bit product
BOUND_ROUNDING = 2  # an insertion's two edges are each rounded down


@jit_inline
def insertion_cost(
    data: RepairData, solution: LinkedSolution, visit: int, position: int, fits: bool, most: int
) -> int:
    """At least INFINITE if it would break a rule, or cost over `most`. `fits` is about the capacity."""
    record = data.vehicles[solution.vehicle[position]]
    vehicle_type = solution.vehicle_type[position]
    following = solution.succ[position]
    cost = edge_cost(record, data.distance_in[visit, position]) - solution.edge_cost[position]
    cost += edge_cost(record, data.distance[visit, following])
    if cost > most and not (data.extended and data.has_time_costs):
        return INFINITE
    if data.extended and not fits:
        return INFINITE

    times = times_at(data, solution, position)
    trip = data.travel_in[visit, position]
    in_time = True  # under the extended rules, a service that cannot be done makes the rest late
    if not data.extended:
        in_time = route.can_serve(data, vehicle_type, visit, times, trip)
    times = route.serve(data, vehicle_type, visit, times, trip)
    arrivals = arrivals_at(data, solution, position)
    rest_in_time = route.spare_time(data, vehicle_type, times, data.travel[visit, following], arrivals) >= 0
    if data.extended and rest_in_time and data.types[vehicle_type].has_route_rules:
        added = added_time_cost(data, solution, visit, position, most - cost)
        return INFINITE if added == INFINITE else cost + added
    return cost + (1 - np.int64(fits & in_time & rest_in_time)) * (2 * INFINITE)


@jit_inline
def _find_capacity(data: RepairData, solution: LinkedSolution, workspace: Workspace, visit: int) -> int:
    """Fill `workspace.has_capacity`. Returns a bit for each vehicle that may take the visit."""
    able = 0
    for vehicle in range(0, len(workspace.has_capacity), INT32_LANES):
        fits = load_widened(data.may_serve, (visit, vehicle))
        for dimension in range(len(data.demand)):
            free = load(solution.free_capacity, (dimension, vehicle))
            fits = where(data.demand[dimension, visit] <= free, fits, 0)
        store(workspace.has_capacity, vehicle, fits)
        able |= to_bits(fits > 0) << (vehicle & VEHICLE_BITS - 1)
    return able


@jit_inline
def _skipping(data: RepairData, visit: int, position: int) -> int:
    """From a visit's last possible predecessor, a scan skips to the depots."""
    return len(data.visits) & -BLINK_WORD if position == data.visits[visit].predecessors else position


@jit_inline
def _find_bounds(
    data: RepairData, solution: LinkedSolution, workspace: Workspace, visit: int, able: int, next_visit: int
) -> None:
    """Fill `workspace.bounds`, from contiguous rows alone. It is INFINITE where a position is ruled out."""
    record = data.visits[visit]
    ready = record.ready
    latest = record.latest
    min_time_to_next = record.min_time_to_next
    min_distance_to_next = record.min_distance_to_next
    share = data.min_distance_share >> (SHARE_BITS - BOUND_BITS)
    for begin, end in (
        (0, np.int64(record.predecessors)),
        (len(data.visits) & -BLINK_WORD, len(solution.departure)),
    ):
        for position in range(begin, end, INT32_LANES):
            arrival = load(solution.departure, position) + load(data.travel_in, (visit, position))
            last_start = load(solution.latest_arrival, position) - min_time_to_next
            in_time = (arrival <= latest) & (vmax(arrival, ready) <= last_start)
            is_able = able >> (load_widened(solution.vehicle, position) & VEHICLE_BITS - 1) & 1
            detour = load(data.distance_in, (visit, position)) + min_distance_to_next
            bound = (detour >> BOUND_BITS) * share - load(solution.edge_cost, position)
            if data.extended and data.has_time_costs:  # then distance bounds nothing
                bound = broadcast(np.int32(-INFINITE))
            store(workspace.bounds, position, where(in_time & (is_able > 0), bound, INFINITE))
            prefetch(data.travel_in, (next_visit, position))
            prefetch(data.distance_in, (next_visit, position))


@jit_inline
def _bits_between(bounds: NDArray, position: int, low: int, high: int) -> int:
    bound = load(bounds, position)
    return to_bits((low <= bound) & (bound <= high))


@jit_inline
def _between(bounds: NDArray, first: int, low: int, high: int) -> int:
    """A bit for each of a word's positions. The four vectors are written out, for loops are not unrolled."""
    bits = _bits_between(bounds, first, low, high)
    bits |= _bits_between(bounds, first + INT32_LANES, low, high) << INT32_LANES
    bits |= _bits_between(bounds, first + 2 * INT32_LANES, low, high) << 2 * INT32_LANES
    return bits | _bits_between(bounds, first + 3 * INT32_LANES, low, high) << 3 * INT32_LANES


@jit_inline
def cheapest_position(
    data: RepairData,
    solution: LinkedSolution,
    workspace: Workspace,
    visit: int,
    first_blink: int,
    next_visit: int,
) -> int:
    """Bound every position's cost, and evaluate only those that could win.

    The positions bounded under the visit's usual cost go first; the best of them rules out most others.
    """
    able = _find_capacity(data, solution, workspace, visit)
    if not able:
        return NOWHERE
    _find_bounds(data, solution, workspace, visit, able, next_visit)
    nothing = (INFINITE - BOUND_ROUNDING - 1) << POSITION_BITS
    best = nothing
    low = -INFINITE
    high = int(workspace.cost_estimates[visit])
    while low <= (best >> POSITION_BITS) + BOUND_ROUNDING:
        first = _skipping(data, visit, 0)
        while first < len(solution.departure):
            highest = min(high, (best >> POSITION_BITS) + BOUND_ROUNDING)
            candidates = _between(workspace.bounds, first, low, highest)
            candidates &= workspace.blinks[first_blink + first // BLINK_WORD]
            while candidates:
                position = first + lowest_bit(candidates)
                candidates &= candidates - 1
                fits = workspace.has_capacity[solution.vehicle[position]] != 0
                cost = insertion_cost(data, solution, visit, position, fits, best >> POSITION_BITS)
                best = min(best, cost << POSITION_BITS | position)
            first = _skipping(data, visit, first + BLINK_WORD)
        low = high + 1
        high = INFINITE
    if best == nothing:
        return NOWHERE
    raised = workspace.cost_estimates[visit] + data.visits[visit].min_distance_to_next
    workspace.cost_estimates[visit] = min(best >> POSITION_BITS, raised)
    return best & (1 << POSITION_BITS) - 1


@jit_inline
def draw_order(rng: Rng, params: RepairParams) -> tuple[int, bool]:
    """An order of insertion, and whether the more important visits go first."""
    largest = params.order_random  # the lowest draw for each order
    farthest = largest + params.order_largest_first
    tightest = farthest + params.order_farthest_first
    nearest = tightest + params.order_tightest_first
    drawn = draw(rng, ROUND, nearest + params.order_nearest_first)
    order = RANDOM_ORDER
    if drawn >= nearest:
        order = NEAREST_FIRST
    elif drawn >= tightest:
        order = TIGHTEST_FIRST
    elif drawn >= farthest:
        order = FARTHEST_FIRST
    elif drawn >= largest:
        order = LARGEST_FIRST
    return order, draw(rng, ROUND, params.ignore_priority_one_in) > 0


@jit_inline
def sort_absent(
    data: RepairData,
    solution: LinkedSolution,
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
def recreate(
    data: RepairData,
    solution: LinkedSolution,
    workspace: Workspace,
    first: int,
    unserved_penalty: int,
    value_limit: int,
) -> bool:
    """Insert what can be of the absent list from `first` on, which `sort_absent` has sorted.

    Gives up, with False, once the cost and the penalty for the visits that stay absent exceed
    `value_limit`. The plan is then fit only to be overwritten.
    """
    totals = solution.totals[0]
    count = totals.absent - first
    left_out = totals.weighted_unserved
    for place in range(first, totals.absent):
        left_out -= data.visits[solution.absent[place]].weight
    totals.absent = first
    for place in range(count):
        solution.work[INSERTION] += 1
        visit = workspace.keys[place] & KEY_SPAN - 1
        next_visit = workspace.keys[min(place + 1, count - 1)] & KEY_SPAN - 1
        prefetch(data.may_serve, (next_visit, 0))
        first_blink = draw(workspace.rng, OWN, BLINK_STARTS)
        position = cheapest_position(data, solution, workspace, visit, first_blink, next_visit)
        if position == NOWHERE:
            left_out += data.visits[visit].weight
            solution.absent[totals.absent] = visit
            totals.absent += 1
        else:
            insert(data, solution, visit, position)
        if totals.cost + unserved_penalty * left_out > value_limit:
            return False
    return True
