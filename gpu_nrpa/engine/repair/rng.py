"""A repair playout's random numbers: a pure function of (search key, round, place in the batch).

There are two streams. Draws that decide the amount of work come from the ROUND stream, which all the
playouts of a job's round share, so that a device's warps finish at about the same time. All other draws come
from the playout's OWN stream.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..jit.decorators import jit_inline
from ..nrpa.noise import splitmix64

Rng = NDArray[np.int64]  # Each stream has a 32-bit counter.
ROUND, OWN = range(2)

WORD_BITS = 32
WORD_MASK = 2**WORD_BITS - 1
COUNTER_STEP = 0x9E3779B9
PLAYOUT_STRIDE = 0x632BE5AB
MIX_1 = 0x7FEB352D
MIX_2 = 0x2C1B3C6D

THRESHOLD_BITS = 8  # A threshold has this many bits of fraction.
THRESHOLDS = 1024
BLINK_STARTS = 1024  # An insertion starts reading the table of blinks at one of this many words.
BLINK_WORD = 64  # One word of that table holds the bits of this many positions.


@jit_inline
def start_playout(rng: Rng, key: int, round_number: int, index: int) -> None:
    seed = splitmix64(key >> WORD_BITS, round_number)
    rng[ROUND] = np.int64(seed & np.uint64(WORD_MASK))
    rng[OWN] = np.int64(seed >> np.uint64(WORD_BITS)) + (key & WORD_MASK) + index * PLAYOUT_STRIDE & WORD_MASK


@jit_inline
def hashed(counter: int, count: int) -> int:
    """Return a number from 0 to `count` - 1."""
    bits = counter & WORD_MASK
    bits = (bits ^ (bits >> 16)) * MIX_1 & WORD_MASK
    bits = (bits ^ (bits >> 15)) * MIX_2 & WORD_MASK
    return bits * count >> WORD_BITS


@jit_inline
def draw(rng: Rng, stream: int, count: int) -> int:
    """Return a number from 0 to `count` - 1."""
    rng[stream] += COUNTER_STEP
    return hashed(rng[stream], count)


@jit_inline
def uniform(rng: Rng) -> float:
    """Draw a number strictly between 0 and 1. The kernels have no such draw, so playouts must not use it."""
    return (draw(rng, OWN, 2**30) + 0.5) / 2**30


@cache
def threshold_table() -> NDArray[np.int32]:
    """Quantiles of -ln(uniform): how many temperatures worse a plan may be, and still be accepted."""
    quantiles = (np.arange(THRESHOLDS) + 0.5) / THRESHOLDS
    return np.rint(-np.log(quantiles) * 2**THRESHOLD_BITS).astype(np.int32)


@cache
def blink_table(rate: float) -> NDArray[np.int64]:
    """A table of masks, in which a 0 bit hides a position from an insertion."""
    draws = np.random.PCG64(0).random_raw(2 * BLINK_STARTS * BLINK_WORD) / 2**64
    return np.packbits(draws >= rate).view(np.int64)
