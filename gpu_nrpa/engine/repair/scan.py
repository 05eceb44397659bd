"""The vector scan that finds the few positions at which an insertion is worth evaluating.

A position's *bound* is the coarse distance from the position to the visit, less that of the edge that the
visit would split. The bound plus the shortest edge out of the visit is a lower bound on the detour.
"""

import numpy as np
from numpy.typing import NDArray

from ..arrays import LANES
from ..jit.decorators import jit_inline
from ..jit.simd import (
    INT32_LANES,
    load,
    load_widened,
    prefetch,
    store,
    to_bits,
    vmax,
    vmin,
    where,
)
from .coarse import MAX_COARSE, TIME_SHIFT, VEHICLE_BITS, VEHICLE_WORD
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
) -> None:
    """Fill `workspace.bounds`, reading only contiguous rows.

    Every time here is an arrival at the next stop.
    """
    visit_entry = data.visits[visit]
    earliest = visit_entry.ready + visit_entry.min_time_to_next >> TIME_SHIFT
    latest = visit_entry.latest + visit_entry.min_time_to_next >> TIME_SHIFT
    for begin, end in (
        (0, np.int64(visit_entry.predecessors)),
        (len(data.visits) & -BLINK_WORD, len(solution.departure)),
    ):
        for position in range(begin, end, LANES):
            arrival = load(solution.coarse_departure, position) + load(data.coarse_times, (visit, position))
            spare_time = vmin(load(solution.coarse_arrival, position), latest) - vmax(arrival, earliest)
            low = load(solution.vehicle_bits, (0, position)) & able
            high = load(solution.vehicle_bits, (1, position)) & able >> VEHICLE_WORD
            bound = load(data.coarse_distances, (visit, position)) - load(solution.coarse_edge, position)
            # A position is ruled out if it is too late, or if its vehicle cannot take the visit.
            is_ruled_out = (spare_time | (low | high) - 1) < 0
            store(workspace.bounds, position, where(is_ruled_out, RULED_OUT, bound))
            prefetch(data.coarse_times, (next_visit, position))
            prefetch(data.coarse_distances, (next_visit, position))


@jit_inline
def bounded_by(bounds: NDArray, first: int, limit: int) -> int:
    """A bit for each of the 64 positions from `first` on. A bit is set if the bound is within `limit`."""
    low = to_bits(load(bounds, first) <= limit)
    return low | to_bits(load(bounds, first + LANES) <= limit) << LANES
