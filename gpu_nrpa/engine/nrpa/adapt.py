"""Adapt, 32 candidates at a time, in arithmetic that gives the same bits on every machine."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import LANES, ProblemArrays
from ..jit.decorators import jit_inline, jit_internal
from ..jit.simd import (
    MULHI_BITS,
    Vector,
    broadcast,
    copy,
    from_bits,
    load,
    mulhi_u16,
    reduce_max,
    reduce_sum,
    store,
    vmax,
    vmin,
    where,
    zero_extend,
)
from ..rules.partial_route import CANNOT_END
from .decisions import replay
from .policy import FIXED_ONE, ILLEGAL, MAX_WEIGHT, MIN_WEIGHT, Policy, first_row, visit_penalty
from .scratch import INTERLEAVE, Scratch, assume_row_width

EXP_ONE = 32768  # This stands for exp(0).
EXP_CUTOFF = 11 * FIXED_ONE  # This far below the top logit, the exponential rounds to 0.
HALVING_BITS = 12  # An exponent in base 2 has this many bits of fraction.
TO_HALVING_BITS = 4  # A weight has 8 bits of fraction, so it needs this many more.
LOG2_E_FRACTION = 29012  # This is log2(e) - 1, in 65,536ths.
CUBIC = (22645, 7556, 1295)  # EXP_ONE × (1 - 2^-x) is about x × (a - x × (b - x × c)), for x up to 1

# Some bits of a 16-bit product are kept for rounding. A large alpha leaves fewer.
SMALL_ALPHA = 2 * FIXED_ONE
SMALL_ALPHA_SPARE_BITS = 6
LARGE_ALPHA_SPARE_BITS = 1


@jit_inline
def _exp_fixed(below_top: Vector) -> Vector:
    """EXP_ONE × exp(-below_top / FIXED_ONE): a cubic for the fraction of a halving, a shift for the rest."""
    exponent = below_top << TO_HALVING_BITS
    halvings = exponent + mulhi_u16(exponent, LOG2_E_FRACTION)
    fraction = halvings << (MULHI_BITS - HALVING_BITS)
    curve = CUBIC[1] - mulhi_u16(fraction, CUBIC[2])
    curve = CUBIC[0] - mulhi_u16(fraction, curve)
    return (EXP_ONE - mulhi_u16(fraction, curve)) >> (halvings >> HALVING_BITS)


@jit_inline
def _reinforce(weights: NDArray, decisions: NDArray, logits: NDArray, alpha: int) -> None:
    """In each decision, take from every move alpha × its probability, and add alpha to the move played.

    There are two passes, so that the processor overlaps one decision's division with the next ones.
    """
    width = weights.shape[1]
    spare_bits = SMALL_ALPHA_SPARE_BITS if abs(alpha) < SMALL_ALPHA else LARGE_ALPHA_SPARE_BITS
    numerator = np.uint32(abs(alpha) << (MULHI_BITS + spare_bits))
    for slot in range(len(decisions)):
        decision = decisions[slot]
        top = decision.top_logit
        lowest = max(top - EXP_CUTOFF, ILLEGAL)
        sums = zero_extend(broadcast(np.int16(0)))
        for column in range(decision.first_block * LANES, width, LANES):
            logit = load(logits, (slot, column))
            exponential = where(logit > lowest, _exp_fixed(top - logit), 0)
            store(logits, (slot, column), exponential)
            sums = sums + zero_extend(exponential)
        decision.scale = numerator // np.uint32(reduce_sum(sums))

    half = 1 << spare_bits - 1
    for slot in range(len(decisions)):
        decision = decisions[slot]
        row = decision.row
        scale = decision.scale
        played = decision.played
        for column in range(decision.first_block * LANES, width, LANES):
            change = (mulhi_u16(load(logits, (slot, column)), scale) + half) >> spare_bits
            weight = load(weights, (row, column))
            weight = vmax(weight - change, MIN_WEIGHT) if alpha > 0 else vmin(weight + change, MAX_WEIGHT)
            store(weights, (row, column), weight)
        raised = weights[row, played] + alpha
        weights[row, played] = min(max(raised, MIN_WEIGHT), MAX_WEIGHT)


@jit_inline
def _fill_logits(
    data: ProblemArrays, weights: NDArray, decision: Any, legal: NDArray, logits: NDArray
) -> Any:
    """Fill `logits` for the decision's legal moves. Returns the highest."""
    vehicle_type = decision.vehicle_type
    origin = decision.origin
    coarse_time = decision.time >> data.coarse_shift
    wait_bias = decision.wait_bias
    slack_bias = decision.slack_bias
    tops = broadcast(np.int16(ILLEGAL))
    for block in range(decision.first_block, len(legal)):
        column = block * LANES
        logit = load(weights, column)
        if wait_bias | slack_bias:
            arrival = load(data.coarse_travel, (origin, column)) + coarse_time
            ready = load(data.coarse_ready, (vehicle_type, column))
            latest = load(data.coarse_latest, (vehicle_type, column))
            logit = logit - visit_penalty(arrival, ready, latest, wait_bias, slack_bias)
        logit = where(from_bits(legal[block]), logit, ILLEGAL)
        store(logits, column, logit)
        tops = vmax(tops, logit)
    top = np.int64(reduce_max(tops))
    if decision.end_penalty != CANNOT_END:
        logits[-1] = weights[-1] - decision.end_penalty
        top = max(top, logits[-1])
    return top


@jit_internal
def adapt(
    data: ProblemArrays,
    policy: Policy,
    moves: NDArray,
    alpha: int,
    scratch: Scratch,
    row_versions: NDArray,
    version: int,
) -> None:
    """Move `policy` toward `moves` (away, if alpha < 0), and mark each row it changes with `version`."""
    data, policy, scratch = assume_row_width(data, policy, scratch)
    count = replay(data, policy, moves, scratch)
    width = len(data.service)
    # Probabilities are those from before this call, and only a shared start row can come up twice.
    shares_rows = policy.vehicle_stride == 0
    if shares_rows:
        for vehicle_type in range(len(data.types)):
            start_row = first_row(policy, vehicle_type, 0) + width + vehicle_type
            copy(policy.weights[start_row], scratch.start_rows[vehicle_type])
    for first in range(0, count, INTERLEAVE):
        decisions = scratch.decisions[first : min(first + INTERLEAVE, count)]
        for slot in range(len(decisions)):
            decision = decisions[slot]
            before = policy.weights[decision.row]
            if shares_rows & (decision.origin >= width):
                before = scratch.start_rows[decision.vehicle_type]
            legal = scratch.legal[first + slot]
            decision.top_logit = _fill_logits(data, before, decision, legal, scratch.logits[slot])
            row_versions[decision.row] = version
        _reinforce(policy.weights, decisions, scratch.logits, alpha)
