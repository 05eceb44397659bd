"""Playouts, 32 candidates at a time.

A step is a scan, then a move. Both are chains of dependent loads, so a group of playouts takes
turns: first every scan, then every move. The processor overlaps their waits.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import END, FIRST_KIND, FLEET_SPAN, HOME, LANES, Tensors
from ..jit.decorators import inline, routine
from ..jit.simd import (
    Lanes,
    counting,
    from_bits,
    largest,
    load,
    paired,
    prefetch,
    spread,
    to_bits,
    total,
    where,
)
from .cutoff import LIKELY_WAIT, highest_draw, loudest, wait_price
from .moves import (
    ILLEGAL,
    LEGAL,
    LOADABLE,
    SHORT_SCAN,
    Policy,
    Scratch,
    begin_plan,
    begin_route,
    drop_unloadable,
    find_legal,
    first_live_block,
    home_penalty,
    service_end,
    strike_off,
    unload,
    visit_penalty,
    with_one_width,
)
from .noise import GOLDEN, mix, noise_offset, noise_window

FINISHED = -1  # a walker's kind once its plan is complete

# In each lane: the highest draw so far, its label, and the next block's label. A label is
# ~column, so that ties go to the lowest column.
Lead = tuple[Lanes, Lanes, Lanes]


@inline
def _scan_block(sources: tuple, walker: Any, block: int, lead: Lead) -> Lead:
    t, policy, noise, scratch, index = sources
    best, best_label, label = lead
    kind, origin, column = walker.kind, walker.origin, block * LANES
    arrival = load(t.rough_travel, (origin, column)) + (walker.now >> t.rough_shift)
    ready, latest = load(t.rough_ready, (kind, column)), load(t.rough_latest, (kind, column))
    draw = load(policy.weights, (walker.first_row + origin, column)) + load(noise, walker.offset + column)
    draw = draw - visit_penalty(arrival, ready, latest, walker.wait_bias, policy.bias[1])
    better = from_bits(scratch.sets[block, walker.candidates, index]) & (arrival <= latest) & (draw > best)
    return where(better, draw, best), where(better, label, best_label), label - LANES


@inline
def _long_scan(sources: tuple, walker: Any, lead: Lead) -> Lead:
    """The blocks that were fetched ahead, then any others that may hold a higher draw."""
    t, policy, _, scratch, _ = sources
    for block in range(walker.first_block, walker.fetched):
        lead = _scan_block(sources, walker, block, lead)
    for block in range(walker.fetched, len(scratch.sets)):
        if to_bits(lead[0] > highest_draw(t, policy, scratch, walker, block)):
            break
        lead = _scan_block(sources, walker, block, lead)
    return lead


@inline
def _fetch_ahead(t: Tensors, policy: Policy, scratch: Scratch, walker: Any) -> None:
    """Start loading the part of the next scan's rows that is likely to hold its winner."""
    block, horizon = walker.first_block, wait_price(walker.now >> t.rough_shift, policy) + LIKELY_WAIT
    kind, origin, row = walker.kind, walker.origin, walker.first_row + walker.origin
    while block < len(scratch.sets) and scratch.soonest[kind, block] <= horizon:
        prefetch(policy.weights, (row, block * LANES))
        prefetch(t.rough_travel, (origin, block * LANES))
        block += 1
    walker.fetched = block


@inline
def _scan(t: Tensors, policy: Policy, noise: NDArray, scratch: Scratch, index: int) -> None:
    """Find the highest draw among the candidates that are roughly in time.

    Rough times let through every legal visit and, rarely, one that is a few ticks late. So if
    the winner proves legal it is also the winner among the legal visits.
    """
    walker, sets, sources = scratch.walkers[index], scratch.sets, (t, policy, noise, scratch, index)
    nothing, labels = spread(np.int16(ILLEGAL)), -1 - counting(np.int16(0))
    if len(sets) > SHORT_SCAN:
        lead = _long_scan(sources, walker, (nothing, labels, labels - walker.first_block * LANES))
    else:  # written out, because a loop's upkeep would be a third of so short a scan
        lead = _scan_block(sources, walker, 0, (nothing, labels, labels))
        if len(sets) > 1:
            lead = _scan_block(sources, walker, 1, lead)
        if len(sets) > 2:
            lead = _scan_block(sources, walker, 2, lead)
        if len(sets) > 3:
            lead = _scan_block(sources, walker, 3, lead)
    walker.winner = largest(paired(lead[0], lead[1]))
    if len(sets) > SHORT_SCAN:
        prefetch(t.travel, (walker.origin, ~walker.winner & 0xFFFF))
        prefetch(t.distance, (walker.origin, ~walker.winner & 0xFFFF))
        prefetch(policy.weights, (walker.first_row + (~walker.winner & 0xFFFF), len(t.service) - 1))


@inline
def _record(moves: NDArray, index: int, walker: Any, move: int) -> None:
    step, counter = walker.step, walker.counter + GOLDEN
    moves[index, step], walker.step = move, step + 1
    walker.counter, walker.offset = counter, walker.window + noise_offset(counter)
    walker.candidates, walker.home_draw = LOADABLE, ILLEGAL + 1


@inline
def _draw_kind(kinds: NDArray, used: NDArray, weights: NDArray, noise: NDArray, walker: Any) -> int:
    if len(kinds) == 1:
        return 0 if used[0] < kinds[0].vehicles else FINISHED
    best, chosen = ILLEGAL, FINISHED
    for kind in range(len(kinds)):
        draw = weights[walker.routes, kind] + noise[walker.offset + kind]
        if (used[kind] < kinds[kind].vehicles) & (draw > best):
            best, chosen = draw, kind
    return chosen


@inline
def _open_route(t: Tensors, policy: Policy, noise: NDArray, scratch: Scratch, index: int) -> None:
    walker, used = scratch.walkers[index], scratch.used[index]
    walker.kind = kind = (
        _draw_kind(t.kinds, used, policy.weights, noise, walker) if walker.waiting else FINISHED
    )
    if kind == FINISHED:
        scratch.moves[index, walker.step] = END
        return
    _record(scratch.moves, index, walker, FIRST_KIND - kind)
    walker.first_row = policy.fleet_rows + policy.vehicle_stride * (t.kinds[kind].first_vehicle + used[kind])
    walker.origin, walker.routes = len(t.service) + kind, walker.routes + 1
    walker.wait_bias, walker.fetched = 0, len(scratch.sets)  # a route may leave as late as it likes
    walker.now = walker.first_block = walker.driven = walker.served = walker.kept_served = 0
    begin_route(t.capacity, scratch, index, kind)


@inline
def _go_home(kinds: NDArray, scratch: Scratch, index: int) -> None:
    """A route that cannot get home counts up to the last stop from which it could."""
    walker = scratch.walkers[index]
    model = kinds[walker.kind]
    _record(scratch.moves, index, walker, HOME)
    if not walker.served:  # nothing was legal from the start, nor will be for its twins
        scratch.used[index, walker.kind] = model.vehicles
    walker.waiting -= walker.served
    if walker.kept_served:
        walker.missed -= walker.kept_served
        walker.vehicles += 1
        walker.cost += model.fixed_cost + model.rate * walker.kept_distance


@inline
def _try_visit(t: Tensors, policy: Policy, noise: NDArray, scratch: Scratch, index: int, visit: int) -> None:
    """Serve `visit` if it is exactly legal. If not, narrow the candidates for another scan of this step."""
    walker = scratch.walkers[index]
    kind, origin = walker.kind, walker.origin
    arrival = walker.now + t.travel[origin, visit]
    if arrival > t.latest[kind, visit]:
        find_legal(t, scratch, index, (kind, origin, walker.now, walker.first_block))
        walker.candidates = LEGAL
        return
    if unload(t.demand, scratch.room, index, visit, 1) < 0:
        unload(t.demand, scratch.room, index, visit, -1)
        drop_unloadable(t, scratch, index, walker.first_block)
        return
    strike_off(scratch.sets, index, visit)
    _record(scratch.moves, index, walker, visit)
    now = service_end(arrival, t.ready[kind, visit], t.service[visit], t.kinds[kind].pause)
    walker.origin, walker.now, walker.wait_bias = visit, now, policy.bias[0]
    walker.driven += t.distance[origin, visit]
    walker.served += t.priority[visit]
    row, home, unused = walker.first_row + visit, len(t.service) - 1, t.leave_by[kind, visit] - now
    if unused >= 0:
        walker.kept_distance, walker.kept_served = walker.driven + t.home_distance[kind, visit], walker.served
        draw = policy.weights[row, home] + noise[walker.offset + home]
        walker.home_draw = draw - home_penalty(unused, t.rough_shift, policy.bias[2])
    if len(scratch.sets) > SHORT_SCAN:
        walker.first_block = first_live_block(t, scratch.sets, index, (kind, visit, now, walker.first_block))
        _fetch_ahead(t, policy, scratch, walker)


@routine
def play_group(
    t: Tensors, policy: Policy, noise: NDArray, key: int, first: int, scratch: Scratch, scores: NDArray
) -> None:
    """Play playouts `first`, `first` + 1, ... of the search `key` into `scores` and `scratch.moves`."""
    t, policy, scratch = with_one_width(t, policy, scratch)
    everything = 0
    for column in range(0, len(t.priority), 16):
        everything += total(load(t.priority, column))
    for index in range(len(scores)):
        walker = scratch.walkers[index]
        walker.counter, walker.window = mix(key, first + index), noise_window(key, first + index)
        walker.offset = walker.window + noise_offset(walker.counter)
        walker.step = walker.routes = walker.vehicles = 0
        if len(scratch.sets) > SHORT_SCAN:
            walker.loudest = loudest(noise, walker.window, len(t.service))
        walker.missed, walker.waiting, walker.cost = everything, everything, 0.0
        begin_plan(scratch, index)
        _open_route(t, policy, noise, scratch, index)

    playing = True
    while playing:
        for index in range(len(scores)):
            if scratch.walkers[index].kind != FINISHED:
                _scan(t, policy, noise, scratch, index)
        playing = False
        for index in range(len(scores)):
            walker = scratch.walkers[index]
            if walker.kind == FINISHED:
                continue
            playing = True
            if walker.winner >> 16 >= walker.home_draw:
                _try_visit(t, policy, noise, scratch, index, ~walker.winner & 0xFFFF)
            else:
                _go_home(t.kinds, scratch, index)
                _open_route(t, policy, noise, scratch, index)

    for index in range(len(scores)):
        walker = scratch.walkers[index]
        scores[index, 0] = walker.missed * FLEET_SPAN + walker.vehicles * t.vehicle_rank
        scores[index, 1] = walker.cost


@inline
def is_better(rank: float, cost: float, other: NDArray) -> bool:
    return rank < other[0] or (rank == other[0] and cost < other[1])
