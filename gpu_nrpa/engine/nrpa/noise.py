"""Randomness as a pure function of (search key, playout, step), the same on every back end."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..arrays import aligned
from ..jit.decorators import jit_inline

FIXED_ONE = 256  # fixed-point units per unit of weight
TABLE_BITS, OFFSET_BITS, BASE_LIFE_BITS = 20, 12, 8
GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX_1, _MIX_2 = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@cache
def gumbel_table() -> NDArray[np.int16]:
    """Gumbel noise. The move with the highest logit + noise is a draw from the softmax.

    A step reads one stretch of the table. Stretches start in a window that fits the L1 cache,
    and the window moves every 256 playouts, so that moves as rare as one in a million are drawn.
    """
    size = 2**TABLE_BITS + 2**OFFSET_BITS + 2**14
    uniform = ((np.random.PCG64(0).random_raw(size) >> np.uint64(12)) + 0.5) / 2**52
    table = aligned(size, np.int16)
    table[:] = np.rint(-FIXED_ONE * np.log(-np.log(uniform)))
    return table


@jit_inline
def splitmix64(key: int, counter: int) -> np.uint64:
    """Output number `counter` of the SplitMix64 generator seeded with `key`."""
    bits = np.uint64(key) + np.uint64(counter) * GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX_2
    return bits ^ (bits >> np.uint64(31))


@jit_inline
def noise_base_of(key: int, playout: int) -> np.int64:
    return np.int64(splitmix64(key, ~(playout >> BASE_LIFE_BITS)) >> np.uint64(64 - TABLE_BITS))


@jit_inline
def noise_offset(counter: np.uint64) -> np.int64:
    """A playout's counter starts at mix(key, playout), and gains GOLDEN with each step."""
    return np.int64(((counter ^ (counter >> np.uint64(32))) * _MIX_1) >> np.uint64(64 - OFFSET_BITS))
