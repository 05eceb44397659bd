"""Adapt, 32 candidates at a time, in arithmetic that gives the same bits on every machine."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..tensors import END, FIRST_KIND, HOME, LANES, Tensors
from .jit import inline, routine
from .lanes import (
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
from .noise import ONE
from .rules import (
    GROUP,
    HEAVIEST,
    ILLEGAL,
    LEGAL,
    LIGHTEST,
    Policy,
    Scratch,
    State,
    begin_plan,
    begin_route,
    find_legal,
    first_live_block,
    home_penalty,
    service_end,
    strike_off,
    unload,
    visit_penalty,
    with_one_width,
)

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
def _kind_logits(kinds: NDArray, used: NDArray, weights: NDArray, logits: NDArray) -> int:
    top = ILLEGAL
    for column in range(0, len(weights), LANES):
        store(logits, column, spread(np.int16(ILLEGAL)))
    for kind in range(len(kinds)):
        if used[kind] < kinds[kind].vehicles:
            logits[kind] = weights[kind]
            top = max(top, weights[kind])
    return top


@inline
def _visit_logits(
    t: Tensors, bias: NDArray, weights: NDArray, sets: NDArray, state: State, logits: NDArray
) -> Any:
    """Fill `logits` for the legal visits and for going home. Returns the highest."""
    kind, origin, now, first_block = state
    wait_bias, slack_bias = bias[0] if origin < len(weights) else 0, bias[1]
    tops = spread(np.int16(ILLEGAL))
    for block in range(first_block, len(sets)):
        column = block * LANES
        arrival = load(t.rough_travel, (origin, column)) + (now >> t.rough_shift)
        ready, latest = load(t.rough_ready, (kind, column)), load(t.rough_latest, (kind, column))
        logit = load(weights, column) - visit_penalty(arrival, ready, latest, wait_bias, slack_bias)
        logit = where(from_bits(sets[block, LEGAL, 0]), logit, ILLEGAL)
        store(logits, column, logit)
        tops = larger(tops, logit)
    top = np.int64(largest(tops))
    if origin < len(weights) and now <= t.leave_by[kind, origin]:
        logits[-1] = weights[-1] - home_penalty(t.leave_by[kind, origin] - now, t.rough_shift, bias[2])
        top = max(top, logits[-1])
    return top


@routine
def adapt(
    t: Tensors, policy: Policy, moves: NDArray, alpha: int, scratch: Scratch, stamps: NDArray, stamp: int
) -> None:
    """Move `policy` toward `moves` (away, if alpha < 0), and mark each row it changes with `stamp`."""
    t, policy, scratch = with_one_width(t, policy, scratch)
    width, used = len(t.service), scratch.used[0]
    begin_plan(scratch, 0)
    route = kind = first_row = origin = now = first_block = pending = 0
    for step in range(len(moves)):
        move, top = moves[step], ILLEGAL
        if move == END or pending == GROUP:
            _reinforce(policy.weights, scratch.lessons[:pending], scratch.logits, alpha)
            pending = 0
        if move == END:
            break
        if move <= FIRST_KIND:
            kind = FIRST_KIND - move
            row, played, first_block = route, kind, 0
            if len(t.kinds) > 1:
                top = _kind_logits(t.kinds, used, policy.weights[row], scratch.logits[pending])
            first_row = policy.fleet_rows + policy.vehicle_stride * (t.kinds[kind].first_vehicle + used[kind])
            route, origin, now = route + 1, width + kind, 0
            # Only a start row can come up twice, and probabilities are those from before this call.
            if policy.vehicle_stride or not used[kind]:
                copy(policy.weights[first_row + origin], scratch.start_rows[kind])
            begin_route(t.capacity, scratch, 0, kind)
        else:
            row, played = first_row + origin, width - 1 if move == HOME else move
            first_block = first_live_block(t, scratch.sets, 0, (kind, origin, now, first_block))
            state = (kind, origin, now, first_block)
            if find_legal(t, scratch, 0, state):
                before = policy.weights[row] if origin < width else scratch.start_rows[kind]
                top = _visit_logits(t, policy.bias, before, scratch.sets, state, scratch.logits[pending])
            if move != HOME:
                strike_off(scratch.sets, 0, move)
                unload(t.demand, scratch.room, 0, move, 1)
                arrival = now + t.travel[origin, move]
                now = service_end(arrival, t.ready[kind, move], t.service[move], t.kinds[kind].pause)
                origin = move
            elif origin >= width:
                used[kind] = t.kinds[kind].vehicles
        if top != ILLEGAL:  # else the move was forced, and there is nothing to learn
            lesson = scratch.lessons[pending]
            lesson.row, lesson.played, lesson.first_block, lesson.top = row, played, first_block, top
            stamps[row], pending = stamp, pending + 1
