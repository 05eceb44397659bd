"""Where a long scan can stop. Under a bias against waiting, visits that open much later cannot win.

With the wait priced at p per tick, a draw is at most
    (weight + p × trip) + noise + p × now − p × ready,
so a row's ceiling on the first term, the loudest noise and the soonest `ready` still to come bound
every draw in the rest of the row. The winner is the same as that of a whole scan.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import LANES, Tensors
from ..jit.decorators import inline, routine
from ..jit.simd import larger, largest, load, spread, times_fraction, where
from .moves import GROUP, ILLEGAL, LIGHTEST, SHORT_SCAN, Policy, Scratch
from .noise import ONE, WINDOW_BITS

LIKELY_WAIT = 18 * ONE  # a visit whose wait costs more than this seldom wins
NO_VISIT = 1 << 14  # in rough ticks, after every visit is ready
ROUNDING = 10  # covers every floor in the bound


@inline
def wait_price(rough_ticks: int, policy: Policy) -> int:
    return rough_ticks * policy.bias[0] >> 14


@routine
def find_bounds(t: Tensors, policy: Policy, scratch: Scratch, playouts: int) -> None:
    """Fill `scratch.soonest` and `scratch.ceilings`. Zeros in `soonest` mean whole scans."""
    if len(scratch.sets) <= SHORT_SCAN:
        return
    pays = playouts >= GROUP and not policy.vehicle_stride  # the ceilings cost about one playout
    if pays and _fill_soonest(t, policy, scratch) > LIKELY_WAIT:
        _fill_ceilings(t, policy, scratch)
        return
    for kind in range(len(t.kinds)):
        for block in range(len(scratch.sets)):
            scratch.soonest[kind, block] = 0


@inline
def _fill_soonest(t: Tensors, policy: Policy, scratch: Scratch) -> int:
    """Returns the highest price that stands for a real visit."""
    dearest = 0
    for kind in range(len(t.kinds)):
        soonest = NO_VISIT
        for block in range(len(scratch.sets) - 1, -1, -1):
            column = block * LANES
            ready, latest = load(t.rough_ready, (kind, column)), load(t.rough_latest, (kind, column))
            soonest = min(soonest, -largest(where(latest > -1, 0 - ready, ILLEGAL + 1)))
            scratch.soonest[kind, block] = wait_price(soonest, policy)
            if soonest < NO_VISIT:
                dearest = max(dearest, scratch.soonest[kind, block])
    return dearest


@inline
def _fill_ceilings(t: Tensors, policy: Policy, scratch: Scratch) -> None:
    width = len(t.service)
    for origin in range(width):
        quarters = spread(np.int16(0))  # whole values would overflow
        for column in range(0, width, LANES):
            weight = (load(policy.weights, (policy.fleet_rows + origin, column)) - LIGHTEST) >> 2
            quarters = larger(
                quarters, weight + times_fraction(load(t.rough_travel, (origin, column)), policy.bias[0])
            )
        scratch.ceilings[origin] = 4 * largest(quarters) + LIGHTEST + ROUNDING


@inline
def loudest(noise: NDArray, window: int, width: int) -> int:
    """The highest noise that a playout can read."""
    top = spread(np.int16(ILLEGAL))
    for place in range(window, window + (1 << WINDOW_BITS) + width, LANES):
        top = larger(top, load(noise, place))
    return largest(top)


@inline
def highest_draw(t: Tensors, policy: Policy, scratch: Scratch, walker: Any, block: int) -> int:
    """No draw in this block or a later one is higher."""
    wait = scratch.soonest[walker.kind, block] - wait_price(walker.now >> t.rough_shift, policy)
    return min(max(scratch.ceilings[walker.origin] + walker.loudest - wait, ILLEGAL), 32767)
