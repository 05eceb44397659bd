"""The random numbers and the exponential, in integers so that every machine agrees."""

import numpy as np
from numba import njit

ONE = 256  # a weight of 1
LIGHTEST, HEAVIEST = -32 * ONE, 64 * ONE
GOLDEN, STIR, SHAKE = map(np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))


@njit
def splitmix(key: int, counter: int) -> np.uint64:
    bits = np.uint64(key) + np.uint64(counter) * GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * STIR
    bits = (bits ^ (bits >> np.uint64(27))) * SHAKE
    return bits ^ (bits >> np.uint64(31))


@njit
def noise_start(key: int, playout: int, step: int) -> np.int64:
    """Where this step's stretch of the Gumbel table begins."""
    window = splitmix(key, ~(playout // 256)) >> np.uint64(44)
    bits = splitmix(key, playout) + np.uint64(step) * GOLDEN
    return np.int64(window + (((bits ^ (bits >> np.uint64(32))) * STIR) >> np.uint64(52)))


@njit
def odds(gap: int) -> int:
    """32768 × exp(-gap / ONE)."""
    if gap >= 11 * ONE:
        return 0
    halvings = 16 * gap + (16 * gap * 29012 >> 16)  # gap × log2(e), in 4096ths
    fraction = halvings % 4096 * 16
    curve = 22645 - (fraction * (7556 - (fraction * 1295 >> 16)) >> 16)
    return (32768 - (fraction * curve >> 16)) >> (halvings // 4096)


@njit
def share(alpha: int, part: int, whole: int) -> int:
    """alpha × part / whole, rounded as 16-bit products allow."""
    bits = 6 if abs(alpha) < 2 * ONE else 1
    rate = (abs(alpha) << (16 + bits)) // whole
    size = ((part * rate >> 16) + (1 << bits - 1)) >> bits
    return size if alpha > 0 else -size


@njit
def clamped(weight: int) -> int:
    return min(max(weight, LIGHTEST), HEAVIEST)
