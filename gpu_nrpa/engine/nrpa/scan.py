"""The scan of one step: the highest draw among a playout's candidates, 32 columns at a time.

The scan uses coarse times, which let through every legal visit and, rarely, one that is a few ticks late. So
if the scan's winner proves legal, it is also the winner among the legal visits.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import LANES, ProblemArrays
from ..jit.decorators import jit_inline
from ..jit.simd import (
    Vector,
    broadcast,
    from_bits,
    iota,
    load,
    paired_max,
    prefetch,
    reduce_max,
    store,
    to_bits,
    where,
)
from ..jit.slots import row_maxima, state_of
from .cutoff import LIKELY_WAIT, highest_draw, wait_penalty
from .policy import ILLEGAL, SLACK, Policy, visit_penalty
from .scratch import SHORT_SCAN, TOGETHER, Scratch

# A winner is draw << LABEL_BITS | label, so that one maximum finds both. A label is ~column, so that
# ties go to the lowest column.
LABEL_BITS = 16
LABEL_MASK = (1 << LABEL_BITS) - 1

# Each lane holds its highest draw, that draw's label, and the next block's label.
Argmax = tuple[Vector, Vector, Vector]


@jit_inline
def winning_visit(playout: Any) -> int:
    return (playout.winner ^ LABEL_MASK) & LABEL_MASK


@jit_inline
def _scan_block(sources: tuple, playout: Any, block: int, argmax: Argmax) -> Argmax:
    data, policy, noise, scratch, slot = sources
    best, best_label, label = argmax
    column = block * LANES
    arrival = load(data.coarse_travel, (playout.origin, column)) + (playout.time >> data.coarse_shift)
    ready = load(data.coarse_ready, (playout.vehicle_type, column))
    latest = load(data.coarse_latest, (playout.vehicle_type, column))
    weight = load(policy.weights, (playout.first_row + playout.origin, column))
    penalty = visit_penalty(arrival, ready, latest, playout.wait_bias, policy.bias[SLACK])
    draw = weight + load(noise, playout.noise_start + column) - penalty
    is_candidate = from_bits(scratch.sets[block, playout.candidates, slot])
    better = is_candidate & (arrival <= latest) & (draw > best)
    return where(better, draw, best), where(better, label, best_label), label - LANES


@jit_inline
def scan(
    data: ProblemArrays, policy: Policy, noise: NDArray, scratch: Scratch, count: int, playing: int
) -> None:
    """Set the `winner` of each of the first `count` slots whose bit is set in `playing`."""
    if len(scratch.sets) > SHORT_SCAN:
        for slot in range(count):
            if playing >> slot & 1:
                _long_scan(data, policy, noise, scratch, slot)
        return
    for slot in range(count):  # Scanning a finished playout costs less than testing for one.
        winners = _short_scan(data, policy, noise, scratch, slot)
        if count >= TOGETHER:
            store(scratch.winners, (slot, 0), winners)
        else:
            state_of(scratch.playouts, slot).winner = reduce_max(winners)
    if count >= TOGETHER:
        state_of(scratch.playouts, from_bits(np.uint8(playing))).winner = row_maxima(scratch.winners)


@jit_inline
def _short_scan(data: ProblemArrays, policy: Policy, noise: NDArray, scratch: Scratch, slot: int) -> Vector:
    """The loop over blocks is written out, because its overhead would be a third of the scan."""
    playout = state_of(scratch.playouts, slot)
    sources = (data, policy, noise, scratch, slot)
    blocks = len(scratch.sets)
    labels = -1 - iota(np.int16(0))
    argmax = _scan_block(sources, playout, 0, (broadcast(np.int16(ILLEGAL)), labels, labels))
    if blocks > 1:
        argmax = _scan_block(sources, playout, 1, argmax)
    if blocks > 2:
        argmax = _scan_block(sources, playout, 2, argmax)
    if blocks > 3:
        argmax = _scan_block(sources, playout, 3, argmax)
    return paired_max(argmax[0], argmax[1])


@jit_inline
def _long_scan(data: ProblemArrays, policy: Policy, noise: NDArray, scratch: Scratch, slot: int) -> None:
    playout = state_of(scratch.playouts, slot)
    sources = (data, policy, noise, scratch, slot)
    blocks = len(scratch.sets)
    nothing = broadcast(np.int16(ILLEGAL))
    labels = -1 - iota(np.int16(0))
    # Scan the blocks that were fetched ahead, and then any others that may hold a higher draw.
    argmax = (nothing, labels, labels - playout.first_block * LANES)
    for block in range(playout.first_block, playout.fetched):
        argmax = _scan_block(sources, playout, block, argmax)
    for block in range(playout.fetched, blocks):
        if to_bits(argmax[0] > highest_draw(data, policy, scratch, playout, block)):
            break
        argmax = _scan_block(sources, playout, block, argmax)
    playout.winner = reduce_max(paired_max(argmax[0], argmax[1]))
    visit = winning_visit(playout)
    prefetch(data.travel, (playout.origin, visit))
    prefetch(data.distance, (playout.origin, visit))
    prefetch(policy.weights, (playout.first_row + visit, len(data.service) - 1))


@jit_inline
def fetch_ahead(data: ProblemArrays, policy: Policy, scratch: Scratch, playout: Any) -> None:
    """Start loading the part of the next scan's rows that is likely to hold its winner."""
    horizon = wait_penalty(playout.time >> data.coarse_shift, policy) + LIKELY_WAIT
    vehicle_type = playout.vehicle_type
    origin = playout.origin
    row = playout.first_row + origin
    block = playout.first_block
    while block < len(scratch.sets) and scratch.min_wait_penalty[vehicle_type, block] <= horizon:
        prefetch(policy.weights, (row, block * LANES))
        prefetch(data.coarse_travel, (origin, block * LANES))
        block += 1
    playout.fetched = block
