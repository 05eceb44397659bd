"""Where a long scan can stop. Under a bias against waiting, visits that open much later cannot win.

With the wait priced at p per tick, a draw is at most
    (weight + p × trip) + noise + p × now − p × ready,
so a row's ceiling on the first term, the loudest noise and the soonest `ready` still to come bound
every draw in the rest of the row. The winner is the same as that of a whole scan.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import LANES, ProblemArrays
from ..jit.decorators import jit_inline, jit_internal
from ..jit.simd import broadcast, load, mulhi_u16, reduce_max, vmax, where
from .moves import ILLEGAL, INTERLEAVE, MIN_WEIGHT, SHORT_SCAN, Policy, Scratch
from .noise import FIXED_ONE, OFFSET_BITS

LIKELY_WAIT = 18 * FIXED_ONE  # a visit whose wait costs more than this seldom wins
NO_VISIT = 1 << 14  # in rough ticks, after every visit is ready
ROUNDING = 10  # covers every floor in the bound


@jit_inline
def wait_penalty(coarse_ticks: int, policy: Policy) -> int:
    return coarse_ticks * policy.bias[0] >> 14


@jit_internal
def find_bounds(data: ProblemArrays, policy: Policy, scratch: Scratch, playouts: int) -> None:
    """Fill `scratch.min_wait_penalty` and `scratch.row_bounds`. Zeros in `min_wait_penalty` mean whole scans."""
    if len(scratch.sets) <= SHORT_SCAN:
        return
    pays = playouts >= INTERLEAVE and not policy.vehicle_stride  # the ceilings cost about one playout
    if pays and _fill_min_wait_penalty(data, policy, scratch) > LIKELY_WAIT:
        _fill_row_bounds(data, policy, scratch)
        return
    for vehicle_type in range(len(data.types)):
        for block in range(len(scratch.sets)):
            scratch.min_wait_penalty[vehicle_type, block] = 0


@jit_inline
def _fill_min_wait_penalty(data: ProblemArrays, policy: Policy, scratch: Scratch) -> int:
    """Returns the highest price that stands for a real visit."""
    highest = 0
    for vehicle_type in range(len(data.types)):
        min_wait_penalty = NO_VISIT
        for block in range(len(scratch.sets) - 1, -1, -1):
            column = block * LANES
            ready, latest = (
                load(data.coarse_ready, (vehicle_type, column)),
                load(data.coarse_latest, (vehicle_type, column)),
            )
            min_wait_penalty = min(min_wait_penalty, -reduce_max(where(latest > -1, 0 - ready, ILLEGAL + 1)))
            scratch.min_wait_penalty[vehicle_type, block] = wait_penalty(min_wait_penalty, policy)
            if min_wait_penalty < NO_VISIT:
                highest = max(highest, scratch.min_wait_penalty[vehicle_type, block])
    return highest


@jit_inline
def _fill_row_bounds(data: ProblemArrays, policy: Policy, scratch: Scratch) -> None:
    width = len(data.service)
    for origin in range(width):
        quarters = broadcast(np.int16(0))  # whole values would overflow
        for column in range(0, width, LANES):
            weight = (load(policy.weights, (policy.fleet_rows + origin, column)) - MIN_WEIGHT) >> 2
            quarters = vmax(
                quarters, weight + mulhi_u16(load(data.coarse_travel, (origin, column)), policy.bias[0])
            )
        scratch.row_bounds[origin] = 4 * reduce_max(quarters) + MIN_WEIGHT + ROUNDING


@jit_inline
def max_noise(noise: NDArray, noise_base: int, width: int) -> int:
    """The highest noise that a playout can read."""
    top = broadcast(np.int16(ILLEGAL))
    for place in range(noise_base, noise_base + (1 << OFFSET_BITS) + width, LANES):
        top = vmax(top, load(noise, place))
    return reduce_max(top)


@jit_inline
def highest_draw(data: ProblemArrays, policy: Policy, scratch: Scratch, playout: Any, block: int) -> int:
    """No draw in this block or a later one is higher."""
    wait = scratch.min_wait_penalty[playout.vehicle_type, block] - wait_penalty(
        playout.now >> data.coarse_shift, policy
    )
    return min(max(scratch.row_bounds[playout.origin] + playout.max_noise - wait, ILLEGAL), 32767)
