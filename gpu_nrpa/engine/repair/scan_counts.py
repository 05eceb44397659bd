"""The work of the kernel's scan, counted on the CPU for the model of a card."""

import numpy as np

from ..arrays import LANES
from ..jit.decorators import jit_internal
from ..jit.simd import broadcast, load, reduce_max, reduce_sum, vmax, where
from .coarse import TIME_SHIFT, VEHICLE_BITS, VEHICLE_WORD
from .cost_counters import BLOCK, DURATION, LISTING
from .linked_plan import LinkedPlan
from .node_arrays import RepairData
from .rng import BLINK_WORD
from .scan import RULED_OUT, bounded_by, find_bounds, find_capacity, skipping
from .workspace import Workspace


@jit_internal
def count_kernels_scan(data: RepairData, solution: LinkedPlan, workspace: Workspace, visit: int) -> None:
    """The kernel's first test is looser than `find_bounds`, for it knows no trip."""
    able = find_capacity(data, solution, workspace, visit)
    for vehicle in range(LANES, len(data.vehicles)):  # It shares a bit, which then rules nothing out.
        able |= 1 << vehicle % VEHICLE_BITS
    visit_entry = data.visits[visit]
    earliest, latest = visit_entry.ready >> TIME_SHIFT, visit_entry.latest >> TIME_SHIFT
    by_lane = broadcast(np.int16(0))
    for position in range(0, len(solution.departure), LANES):
        departure = load(solution.coarse_departure, position)
        leave_by = load(solution.coarse_arrival, position) - (visit_entry.min_time_to_next >> TIME_SHIFT)
        low = load(solution.vehicle_bits, (0, position)) & able
        high = load(solution.vehicle_bits, (1, position)) & able >> VEHICLE_WORD
        is_ruled_out = (departure > latest) | (vmax(departure, earliest) > leave_by) | ((low | high) == 0)
        by_lane = where(is_ruled_out, by_lane, by_lane + 1)
    solution.work[LISTING] += reduce_max(by_lane)
    solution.work[BLOCK] += (reduce_sum(by_lane) + LANES - 1) // LANES
    if data.uses.route_rules:  # The bounds let little more through than the kernel's second test does.
        find_bounds(data, solution, workspace, visit, able, visit)
        in_time = 0
        position = skipping(data, visit, 0)
        while position < len(solution.departure):
            passing = bounded_by(workspace.bounds, position, RULED_OUT - 1)
            while passing:
                passing &= passing - 1
                in_time += 1
            position = skipping(data, visit, position + BLINK_WORD)
        solution.work[DURATION] += (in_time + LANES - 1) // LANES
