"""Adapt, 32 candidates at a time, in arithmetic that gives the same bits on every machine."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import LANES, Tensors
from ..jit.decorators import inline, routine
from ..jit.simd import (
    Lanes,
    copy,
    from_bits,
    larger,
    largest,
    load,
    smaller,
    spread,
    store,
    times_fraction,
    total,
    where,
    widened,
)
from .decisions import NO_WAY_HOME, study
from .moves import GROUP, HEAVIEST, ILLEGAL, LIGHTEST, Policy, Scratch, visit_penalty, with_one_width
from .noise import ONE

FAINTEST = 11 * ONE  # this far below the top logit, the odds round to 0


@inline
def _odds(gap: Lanes) -> Lanes:
    """32768 × exp(-gap / ONE), as a cubic for the fraction of a halving and a shift for the rest."""
    halvings = (gap << 4) + times_fraction(gap << 4, 29012)
    fraction = halvings << 4
    curve = 22645 - times_fraction(fraction, 7556 - times_fraction(fraction, 1295))
    return (32768 - times_fraction(fraction, curve)) >> (halvings >> 12)


@inline
def _reinforce(weights: NDArray, lessons: NDArray, logits: NDArray, alpha: int) -> None:
    """In each lesson, take from every move alpha × its probability, and add alpha to the move played.

    A lesson's division has the next lessons' exponentials to hide behind.
    """
    width = weights.shape[1]
    spare_bits = 6 if abs(alpha) < 2 * ONE else 1  # of a 16-bit product, for rounding
    for index in range(len(lessons)):
        top, sums = lessons[index].top, widened(spread(np.int16(0)))
        for column in range(lessons[index].first_block * LANES, width, LANES):
            logit = load(logits, (index, column))
            odds = where(logit > max(top - FAINTEST, ILLEGAL), _odds(top - logit), 0)
            store(logits, (index, column), odds)
            sums = sums + widened(odds)
        lessons[index].rate = np.uint32(abs(alpha) << (16 + spare_bits)) // np.uint32(total(sums))
    for index in range(len(lessons)):
        row, played, rate = lessons[index].row, lessons[index].played, lessons[index].rate
        for column in range(lessons[index].first_block * LANES, width, LANES):
            share = (
                times_fraction(load(logits, (index, column)), rate) + (1 << spare_bits - 1)
            ) >> spare_bits
            weight = load(weights, (row, column))
            weight = larger(weight - share, LIGHTEST) if alpha > 0 else smaller(weight + share, HEAVIEST)
            store(weights, (row, column), weight)
        weights[row, played] = min(max(weights[row, played] + alpha, LIGHTEST), HEAVIEST)


@inline
def _logits(t: Tensors, weights: NDArray, lesson: Any, legal: NDArray, logits: NDArray) -> Any:
    """Fill `logits` for the lesson's legal moves. Returns the highest."""
    kind, origin, now = lesson.kind, lesson.origin, lesson.now >> t.rough_shift
    wait_bias, slack_bias = lesson.wait_bias, lesson.slack_bias
    tops = spread(np.int16(ILLEGAL))
    for block in range(lesson.first_block, len(legal)):
        column = block * LANES
        logit = load(weights, column)
        if wait_bias | slack_bias:
            arrival = load(t.rough_travel, (origin, column)) + now
            ready, latest = load(t.rough_ready, (kind, column)), load(t.rough_latest, (kind, column))
            logit = logit - visit_penalty(arrival, ready, latest, wait_bias, slack_bias)
        logit = where(from_bits(legal[block]), logit, ILLEGAL)
        store(logits, column, logit)
        tops = larger(tops, logit)
    top = np.int64(largest(tops))
    if lesson.home_penalty != NO_WAY_HOME:
        logits[-1] = weights[-1] - lesson.home_penalty
        top = max(top, logits[-1])
    return top


@routine
def adapt(
    t: Tensors, policy: Policy, moves: NDArray, alpha: int, scratch: Scratch, stamps: NDArray, stamp: int
) -> None:
    """Move `policy` toward `moves` (away, if alpha < 0), and mark each row it changes with `stamp`."""
    t, policy, scratch = with_one_width(t, policy, scratch)
    count, width = study(t, policy, moves, scratch), len(t.service)
    # Only a shared start row can come up twice, and probabilities are those from before this call.
    for kind in range(0 if policy.vehicle_stride else len(t.kinds)):
        copy(policy.weights[policy.fleet_rows + width + kind], scratch.start_rows[kind])
    for first in range(0, count, GROUP):
        group = scratch.lessons[first : min(first + GROUP, count)]
        for index in range(len(group)):
            lesson = group[index]
            shared = (lesson.origin >= width) & (policy.vehicle_stride == 0)
            before = scratch.start_rows[lesson.kind] if shared else policy.weights[lesson.row]
            lesson.top = _logits(t, before, lesson, scratch.legal[first + index], scratch.logits[index])
            stamps[lesson.row] = stamp
        _reinforce(policy.weights, group, scratch.logits, alpha)
