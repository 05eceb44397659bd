"""A small, seeded random generator for compiled code (a 64-bit LCG, high bits only)."""

import numpy as np
from numpy.typing import NDArray

from ..jit.decorators import inline

Dice = NDArray[np.unsignedinteger]  # [1] of 64 bits


@inline
def bits(dice: Dice) -> int:
    """32 random bits."""
    dice[0] = dice[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(dice[0] >> np.uint64(32))  # type: ignore[return-value]


@inline
def below(dice: Dice, count: int) -> int:
    return bits(dice) * count >> 32


@inline
def uniform(dice: Dice) -> float:
    """Strictly between 0 and 1."""
    return (bits(dice) + 0.5) * 2.0**-32
