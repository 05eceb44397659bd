"""The random numbers and the exponential, in integers so that every machine agrees."""

import numpy as np
from numba import njit

FIXED_ONE = 256  # a weight of 1
MIN_WEIGHT = -32 * FIXED_ONE
MAX_WEIGHT = 64 * FIXED_ONE

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
MIX_2 = np.uint64(0x94D049BB133111EB)
BASE_BITS = 20  # of a playout's base in the Gumbel table
OFFSET_BITS = 12  # of a step's offset from that base
BASE_LIFE = 256  # playouts that share a base

EXP_ONE = 32768  # exp(0)
EXP_CUTOFF = 11 * FIXED_ONE
HALVING = 4096  # an exponent of 1, in base 2
FRACTION_BITS = 16
LOG2_E_FRACTION = 29012  # log2(e) - 1
CUBIC = (22645, 7556, 1295)  # EXP_ONE × (1 - 2^-x) is about x × (a - x × (b - x × c))


@njit
def splitmix64(key: int, counter: int) -> np.uint64:
    bits = np.uint64(key) + np.uint64(counter) * GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * MIX_2
    return bits ^ (bits >> np.uint64(31))


@njit
def noise_start(key: int, playout: int, step: int) -> np.int64:
    """Where this step's stretch of the Gumbel table begins."""
    base = splitmix64(key, ~(playout // BASE_LIFE)) >> np.uint64(64 - BASE_BITS)
    counter = splitmix64(key, playout) + np.uint64(step) * GOLDEN
    folded = counter ^ (counter >> np.uint64(32))
    return np.int64(base + ((folded * MIX_1) >> np.uint64(64 - OFFSET_BITS)))


@njit
def exp_fixed(below_top: int) -> int:
    """EXP_ONE × exp(-below_top / FIXED_ONE)."""
    if below_top >= EXP_CUTOFF:
        return 0
    exponent = below_top * (HALVING // FIXED_ONE)
    halvings = exponent + (exponent * LOG2_E_FRACTION >> FRACTION_BITS)
    x = (halvings % HALVING << FRACTION_BITS) // HALVING
    curve = CUBIC[1] - (x * CUBIC[2] >> FRACTION_BITS)
    curve = CUBIC[0] - (x * curve >> FRACTION_BITS)
    return (EXP_ONE - (x * curve >> FRACTION_BITS)) >> (halvings // HALVING)


@njit
def scaled_probability(alpha: int, numerator: int, denominator: int) -> int:
    """alpha × numerator / denominator, rounded as 16-bit products allow."""
    spare_bits = 6 if abs(alpha) < 2 * FIXED_ONE else 1
    scale = (abs(alpha) << (FRACTION_BITS + spare_bits)) // denominator
    half = 1 << spare_bits - 1
    size = ((numerator * scale >> FRACTION_BITS) + half) >> spare_bits
    return size if alpha > 0 else -size


@njit
def clamped(weight: int) -> int:
    return min(max(weight, MIN_WEIGHT), MAX_WEIGHT)
