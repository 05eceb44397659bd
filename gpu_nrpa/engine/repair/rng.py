"""A small, seeded random generator for compiled code (a 64-bit LCG, high bits only)."""

import numpy as np
from numpy.typing import NDArray

from ..jit.decorators import jit_inline

Rng = NDArray[np.unsignedinteger]  # [1] of 64 bits
MULTIPLIER = np.uint64(6364136223846793005)
INCREMENT = np.uint64(1442695040888963407)
OUTPUT_BITS = 32


@jit_inline
def bits(rng: Rng) -> int:
    """32 random bits."""
    rng[0] = rng[0] * MULTIPLIER + INCREMENT
    return np.int64(rng[0] >> np.uint64(64 - OUTPUT_BITS))  # type: ignore[return-value]


@jit_inline
def randint(rng: Rng, count: int) -> int:
    """From 0 to `count` - 1."""
    return bits(rng) * count >> OUTPUT_BITS


@jit_inline
def uniform(rng: Rng) -> float:
    """Strictly between 0 and 1."""
    return (bits(rng) + 0.5) * 2.0**-OUTPUT_BITS
