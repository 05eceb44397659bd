"""The random numbers and the exponential, in integers so that every machine agrees."""

import numpy as np
from numba import njit

FIXED_ONE = 256  # a weight of 1
MIN_WEIGHT, MAX_WEIGHT = -32 * FIXED_ONE, 64 * FIXED_ONE
GOLDEN, MIX_1, MIX_2 = map(np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))


@njit
def splitmix64(key: int, counter: int) -> np.uint64:
    bits = np.uint64(key) + np.uint64(counter) * GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * MIX_2
    return bits ^ (bits >> np.uint64(31))


@njit
def noise_start(key: int, playout: int, step: int) -> np.int64:
    """Where this step's stretch of the Gumbel table begins."""
    noise_base = splitmix64(key, ~(playout // 256)) >> np.uint64(44)
    bits = splitmix64(key, playout) + np.uint64(step) * GOLDEN
    return np.int64(noise_base + (((bits ^ (bits >> np.uint64(32))) * MIX_1) >> np.uint64(52)))


@njit
def exp_fixed(below_top: int) -> int:
    """32768 × exp(-gap / FIXED_ONE)."""
    if below_top >= 11 * FIXED_ONE:
        return 0
    halvings = 16 * below_top + (16 * below_top * 29012 >> 16)  # gap × log2(e), in 4096ths
    fraction = halvings % 4096 * 16
    curve = 22645 - (fraction * (7556 - (fraction * 1295 >> 16)) >> 16)
    return (32768 - (fraction * curve >> 16)) >> (halvings // 4096)


@njit
def scaled_probability(alpha: int, numerator: int, denominator: int) -> int:
    """alpha × part / whole, rounded as 16-bit products allow."""
    bits = 6 if abs(alpha) < 2 * FIXED_ONE else 1
    unit_distance_cost = (abs(alpha) << (16 + bits)) // denominator
    size = ((numerator * unit_distance_cost >> 16) + (1 << bits - 1)) >> bits
    return size if alpha > 0 else -size


@njit
def clamped(weight: int) -> int:
    return min(max(weight, MIN_WEIGHT), MAX_WEIGHT)
