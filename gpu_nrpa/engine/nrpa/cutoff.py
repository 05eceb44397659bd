"""Where a long scan can stop. Under a bias against waiting, visits that open much later cannot win.

With a penalty of p per tick of waiting, a draw is at most
    (weight + p × trip) + noise + p × time − p × ready.
So a row's bound on the first term, the highest noise, and the earliest `ready` still to come bound
every draw in the rest of the row. The winner is the same as that of a whole scan.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import LANES, ProblemArrays
from ..jit.decorators import jit_inline, jit_internal
from ..jit.simd import MULHI_BITS, broadcast, load, mulhi_u16, reduce_max, vmax, where
from .noise import OFFSET_BITS
from .policy import FIXED_ONE, ILLEGAL, MAX_DRAW, MIN_WEIGHT, WAIT, WAIT_BITS, Policy
from .scratch import INTERLEAVE, SHORT_SCAN, Scratch

LIKELY_WAIT = 18 * FIXED_ONE  # A visit seldom wins if its wait has a higher penalty than this.
NO_VISIT = 1 << 14  # This coarse time comes after every visit is ready.
ROUNDING = 10  # This margin covers all the rounding down in the bound.
BOUND_SHIFT = MULHI_BITS - WAIT_BITS  # A row's bound is found at a lower scale, where it fits int16.


@jit_inline
def wait_penalty(coarse_ticks: int, policy: Policy) -> int:
    return coarse_ticks * policy.bias[WAIT] >> WAIT_BITS


@jit_internal
def find_bounds(data: ProblemArrays, policy: Policy, scratch: Scratch, playouts: int) -> None:
    """Fill `scratch.min_wait_penalty` and `scratch.row_bounds`. Zeros in the first mean whole scans."""
    if len(scratch.sets) <= SHORT_SCAN:
        return
    # The row bounds of one layer cost about as much as one playout.
    pays = playouts >= INTERLEAVE and not (policy.type_stride or policy.vehicle_stride)
    if pays and _fill_min_wait_penalty(data, policy, scratch) > LIKELY_WAIT:
        _fill_row_bounds(data, policy, scratch)
        return
    for vehicle_type in range(len(data.types)):
        for block in range(len(scratch.sets)):
            scratch.min_wait_penalty[vehicle_type, block] = 0


@jit_inline
def _fill_min_wait_penalty(data: ProblemArrays, policy: Policy, scratch: Scratch) -> int:
    """For each block, the penalty of waiting from time 0 until a visit from there on is ready.

    Returns the highest penalty that belongs to a real visit.
    """
    highest = 0
    for vehicle_type in range(len(data.types)):
        earliest = NO_VISIT
        for block in range(len(scratch.sets) - 1, -1, -1):
            ready = load(data.coarse_ready, (vehicle_type, block * LANES))
            servable = load(data.coarse_latest, (vehicle_type, block * LANES)) > -1
            negated = where(servable, 0 - ready, ILLEGAL + 1)
            earliest = min(earliest, -reduce_max(negated))
            penalty = wait_penalty(earliest, policy)
            scratch.min_wait_penalty[vehicle_type, block] = penalty
            if earliest < NO_VISIT:
                highest = max(highest, penalty)
    return highest


@jit_inline
def _fill_row_bounds(data: ProblemArrays, policy: Policy, scratch: Scratch) -> None:
    width = len(data.service)
    for origin in range(width):
        bounds = broadcast(np.int16(0))
        for column in range(0, width, LANES):
            weight = load(policy.weights, (policy.fleet_rows + origin, column)) - MIN_WEIGHT
            trip = mulhi_u16(load(data.coarse_travel, (origin, column)), policy.bias[WAIT])
            bounds = vmax(bounds, (weight >> BOUND_SHIFT) + trip)
        scratch.row_bounds[origin] = (reduce_max(bounds) << BOUND_SHIFT) + MIN_WEIGHT + ROUNDING


@jit_inline
def max_noise(noise: NDArray, noise_base: int, width: int) -> int:
    """The highest noise that a playout can read."""
    top = broadcast(np.int16(ILLEGAL))
    for place in range(noise_base, noise_base + (1 << OFFSET_BITS) + width, LANES):
        top = vmax(top, load(noise, place))
    return reduce_max(top)


@jit_inline
def highest_draw(data: ProblemArrays, policy: Policy, scratch: Scratch, playout: Any, block: int) -> int:
    """An upper bound on the draws in this block and in all later blocks."""
    waited = wait_penalty(playout.time >> data.coarse_shift, policy)
    wait = scratch.min_wait_penalty[playout.vehicle_type, block] - waited
    bound = scratch.row_bounds[playout.origin] + playout.max_noise - wait
    return min(max(bound, ILLEGAL), MAX_DRAW)
