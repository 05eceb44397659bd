"""Randomness as a pure function of (search key, playout, step), the same on every back end."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..arrays import aligned
from ..jit.decorators import jit_inline
from .policy import FIXED_ONE

BASE_BITS = 20  # A playout's base in the table has this many bits.
OFFSET_BITS = 12  # A step's offset from the base has few bits, so a playout's noise fits the L1 cache.
BASE_LIFE_BITS = 8  # Each run of 256 playouts shares a base.
MAX_WIDTH = 2**14  # A step may read this many columns.
MANTISSA_BITS = 52

# The constants of SplitMix64.
GOLDEN = np.uint64(0x9E3779B97F4A7C15)
MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
MIX_2 = np.uint64(0x94D049BB133111EB)


@cache
def gumbel_table() -> NDArray[np.int16]:
    """Gumbel noise. The move with the highest logit + noise is a draw from the softmax.

    A step reads one stretch of the table. The base of those stretches keeps moving, so that moves as
    rare as one in a million are drawn.
    """
    size = 2**BASE_BITS + 2**OFFSET_BITS + MAX_WIDTH
    mantissas = np.random.PCG64(0).random_raw(size) >> np.uint64(64 - MANTISSA_BITS)
    uniform = (mantissas + 0.5) / 2**MANTISSA_BITS
    table = aligned(size, np.int16)
    table[:] = np.rint(-FIXED_ONE * np.log(-np.log(uniform)))
    return table


@jit_inline
def splitmix64(key: int, counter: int) -> np.uint64:
    """Output number `counter` of the SplitMix64 generator seeded with `key`."""
    bits = np.uint64(key) + np.uint64(counter) * GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * MIX_2
    return bits ^ (bits >> np.uint64(31))


@jit_inline
def noise_base(key: int, playout: int) -> np.int64:
    bits = splitmix64(key, ~(playout >> BASE_LIFE_BITS))
    return np.int64(bits >> np.uint64(64 - BASE_BITS))


@jit_inline
def noise_offset(counter: np.uint64) -> np.uint64:
    """A playout's counter starts at splitmix64(key, playout), and gains GOLDEN with each step."""
    folded = counter ^ (counter >> np.uint64(32))
    return (folded * MIX_1) >> np.uint64(64 - OFFSET_BITS)
