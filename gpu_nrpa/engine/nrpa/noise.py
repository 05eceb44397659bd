"""Randomness as a pure function of (search key, playout, step), the same on every back end."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..arrays import aligned
from ..jit.decorators import inline

ONE = 256  # fixed-point units per unit of weight
TABLE_BITS, WINDOW_BITS, WINDOW_LIFE_BITS = 20, 12, 8
GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_STIR, _SHAKE = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@cache
def gumbel_table() -> NDArray[np.int16]:
    """Gumbel noise. The move with the highest logit + noise is a draw from the softmax.

    A step reads one stretch of the table. Stretches start in a window that fits the L1 cache,
    and the window moves every 256 playouts, so that moves as rare as one in a million are drawn.
    """
    size = 2**TABLE_BITS + 2**WINDOW_BITS + 2**14
    uniform = ((np.random.PCG64(0).random_raw(size) >> np.uint64(12)) + 0.5) / 2**52
    table = aligned(size, np.int16)
    table[:] = np.rint(-ONE * np.log(-np.log(uniform)))
    return table


@inline
def mix(key: int, counter: int) -> np.uint64:
    """Output number `counter` of the SplitMix64 generator seeded with `key`."""
    bits = np.uint64(key) + np.uint64(counter) * GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _STIR
    bits = (bits ^ (bits >> np.uint64(27))) * _SHAKE
    return bits ^ (bits >> np.uint64(31))


@inline
def noise_window(key: int, playout: int) -> np.int64:
    return np.int64(mix(key, ~(playout >> WINDOW_LIFE_BITS)) >> np.uint64(64 - TABLE_BITS))


@inline
def noise_offset(counter: np.uint64) -> np.int64:
    """A playout's counter starts at mix(key, playout), and gains GOLDEN with each step."""
    return np.int64(((counter ^ (counter >> np.uint64(32))) * _STIR) >> np.uint64(64 - WINDOW_BITS))
