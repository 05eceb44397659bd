"""The vector scan that finds the few positions at which an insertion is worth evaluating.

A position's *bound* is a lower bound on the coarse cost of inserting the visit there. It takes the edge from
the position to the visit, and the shortest edge out of the visit, less the edge that the visit would split.
Under route rules, it adds the cost of the time that the route's waiting cannot absorb.
"""

import numpy as np
from numpy.typing import NDArray

from ..arrays import LANES
from ..jit.decorators import jit_inline
from ..jit.simd import (
    INT32_LANES,
    broadcast,
    load,
    load_widened,
    lowest_bit,
    mulhi_u16,
    prefetch,
    reduce_min,
    store,
    to_bits,
    vmax,
    vmin,
    where,
)
from .coarse import DISTANCE_SHIFT, MAX_COARSE, MAX_ENTRY, MIN_LIMIT, TIME_SHIFT, VEHICLE_BITS, VEHICLE_WORD
from .linked_plan import LinkedPlan
from .node_arrays import RepairData
from .rng import BLINK_WORD
from .workspace import Workspace

RULED_OUT = MAX_COARSE  # A position with this bound is never evaluated.


@jit_inline
def find_capacity(data: RepairData, solution: LinkedPlan, workspace: Workspace, visit: int) -> int:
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
def skipping(data: RepairData, visit: int, position: int) -> int:
    """The position at which a scan goes on. After the visit's last possible predecessor come the depots."""
    return len(data.visits) & -BLINK_WORD if position == data.visits[visit].predecessors else position


@jit_inline
def find_bounds(
    data: RepairData, solution: LinkedPlan, workspace: Workspace, visit: int, able: int, next_visit: int
) -> int:
    """Fill `workspace.bounds`, reading only contiguous rows. Returns the lowest.

    Every time here is an arrival at the next stop.
    """
    visit_entry = data.visits[visit]
    earliest = visit_entry.ready + visit_entry.min_time_to_next >> TIME_SHIFT
    latest = visit_entry.latest + visit_entry.min_time_to_next >> TIME_SHIFT
    to_next = visit_entry.min_distance_to_next >> DISTANCE_SHIFT
    lowest = broadcast(np.int16(RULED_OUT))
    for begin, end in (
        (0, np.int64(visit_entry.predecessors)),
        (len(data.visits) & -BLINK_WORD, len(solution.departure)),
    ):
        for position in range(begin, end, LANES):
            time = load(data.coarse_times, (visit, position))
            arrival = load(solution.coarse_departure, position) + time
            spare_time = vmin(load(solution.coarse_arrival, position), latest) - vmax(arrival, earliest)
            low = load(solution.vehicle_bits, (0, position)) & able
            high = load(solution.vehicle_bits, (1, position)) & able >> VEHICLE_WORD
            distance = vmin(load(data.coarse_distances, (visit, position)) + to_next, MAX_ENTRY)
            cost = mulhi_u16(distance, load(solution.coarse_share, position))
            if data.uses.route_rules:
                unpaid = vmax(time - load(solution.coarse_paid, position), 0)
                time_cost = mulhi_u16(unpaid + unpaid, load(solution.coarse_rate, position))
                cost = vmin(cost + vmin(time_cost, MAX_ENTRY), MAX_ENTRY)
            bound = cost - load(solution.coarse_edge, position)
            if data.uses.route_rules:  # A shortcut could save any amount of time.
                bound = where(time < load(solution.coarse_trip, position), MIN_LIMIT, bound)
            # A position is ruled out if it is too late, or if its vehicle cannot take the visit.
            is_ruled_out = (spare_time | (low | high) - 1) < 0
            bound = where(is_ruled_out, RULED_OUT, bound)
            store(workspace.bounds, position, bound)
            lowest = vmin(lowest, bound)
            prefetch(data.coarse_times, (next_visit, position))
            prefetch(data.coarse_distances, (next_visit, position))
    return reduce_min(lowest)


@jit_inline
def take_lowest(data: RepairData, bounds: NDArray, visit: int, lowest: int) -> int:
    """The first position with the lowest bound. It is then ruled out, so that it is evaluated only once."""
    position = end = data.travel.shape[1]
    first = skipping(data, visit, 0)
    while first < end:
        found = bounded_by(bounds, first, lowest)
        position = min(position, where(found != 0, first + lowest_bit(found), end))
        first = skipping(data, visit, first + BLINK_WORD)
    bounds[position] = RULED_OUT
    return position


@jit_inline
def bounded_by(bounds: NDArray, first: int, limit: int) -> int:
    """A bit for each of the 64 positions from `first` on. A bit is set if the bound is within `limit`."""
    low = to_bits(load(bounds, first) <= limit)
    return low | to_bits(load(bounds, first + LANES) <= limit) << LANES
