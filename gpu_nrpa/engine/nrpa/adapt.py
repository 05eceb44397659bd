"""Adapt, 32 candidates at a time, in arithmetic that gives the same bits on every machine."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import LANES, ProblemArrays
from ..jit.decorators import jit_inline, jit_internal
from ..jit.simd import (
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
from .decisions import CANNOT_END, replay
from .moves import (
    ILLEGAL,
    INTERLEAVE,
    MAX_WEIGHT,
    MIN_WEIGHT,
    Policy,
    Scratch,
    assume_row_width,
    visit_penalty,
)
from .noise import FIXED_ONE

EXP_CUTOFF = 11 * FIXED_ONE  # this far below the top logit, the odds round to 0


@jit_inline
def _exp_fixed(below_top: Vector) -> Vector:
    """32768 × exp(-gap / FIXED_ONE), as a cubic for the fraction of a halving and a shift for the rest."""
    halvings = (below_top << 4) + mulhi_u16(below_top << 4, 29012)
    fraction = halvings << 4
    curve = 22645 - mulhi_u16(fraction, 7556 - mulhi_u16(fraction, 1295))
    return (32768 - mulhi_u16(fraction, curve)) >> (halvings >> 12)


@jit_inline
def _reinforce(weights: NDArray, decisions: NDArray, logits: NDArray, alpha: int) -> None:
    """In each lesson, take from every move alpha × its probability, and add alpha to the move played.

    A lesson's division has the next lessons' exponentials to hide behind.
    """
    width = weights.shape[1]
    spare_bits = 6 if abs(alpha) < 2 * FIXED_ONE else 1  # of a 16-bit product, for rounding
    for index in range(len(decisions)):
        top, sums = decisions[index].top, zero_extend(broadcast(np.int16(0)))
        for column in range(decisions[index].first_block * LANES, width, LANES):
            logit = load(logits, (index, column))
            exponential = where(logit > max(top - EXP_CUTOFF, ILLEGAL), _exp_fixed(top - logit), 0)
            store(logits, (index, column), exponential)
            sums = sums + zero_extend(exponential)
        decisions[index].scale = np.uint32(abs(alpha) << (16 + spare_bits)) // np.uint32(reduce_sum(sums))
    for index in range(len(decisions)):
        row, played, scale = decisions[index].row, decisions[index].played, decisions[index].scale
        for column in range(decisions[index].first_block * LANES, width, LANES):
            scaled_probability = (
                mulhi_u16(load(logits, (index, column)), scale) + (1 << spare_bits - 1)
            ) >> spare_bits
            weight = load(weights, (row, column))
            weight = (
                vmax(weight - scaled_probability, MIN_WEIGHT)
                if alpha > 0
                else vmin(weight + scaled_probability, MAX_WEIGHT)
            )
            store(weights, (row, column), weight)
        weights[row, played] = min(max(weights[row, played] + alpha, MIN_WEIGHT), MAX_WEIGHT)


@jit_inline
def _logits(data: ProblemArrays, weights: NDArray, decision: Any, legal: NDArray, logits: NDArray) -> Any:
    """Fill `logits` for the lesson's legal moves. Returns the highest."""
    vehicle_type, origin, now = decision.vehicle_type, decision.origin, decision.now >> data.coarse_shift
    wait_bias, slack_bias = decision.wait_bias, decision.slack_bias
    tops = broadcast(np.int16(ILLEGAL))
    for block in range(decision.first_block, len(legal)):
        column = block * LANES
        logit = load(weights, column)
        if wait_bias | slack_bias:
            arrival = load(data.coarse_travel, (origin, column)) + now
            ready, latest = (
                load(data.coarse_ready, (vehicle_type, column)),
                load(data.coarse_latest, (vehicle_type, column)),
            )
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
    count, width = replay(data, policy, moves, scratch), len(data.service)
    # Only a shared start row can come up twice, and probabilities are those from before this call.
    for vehicle_type in range(0 if policy.vehicle_stride else len(data.types)):
        copy(policy.weights[policy.fleet_rows + width + vehicle_type], scratch.start_rows[vehicle_type])
    for first in range(0, count, INTERLEAVE):
        chunk = scratch.decisions[first : min(first + INTERLEAVE, count)]
        for index in range(len(chunk)):
            decision = chunk[index]
            shared = (decision.origin >= width) & (policy.vehicle_stride == 0)
            before = scratch.start_rows[decision.vehicle_type] if shared else policy.weights[decision.row]
            decision.top = _logits(
                data, before, decision, scratch.legal[first + index], scratch.logits[index]
            )
            row_versions[decision.row] = version
        _reinforce(policy.weights, chunk, scratch.logits, alpha)
