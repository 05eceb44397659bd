"""Playouts, 32 candidates at a time.

A step is a scan, then a move. Both are chains of dependent loads, so a group of playouts takes
turns: first every scan, then every move. The processor overlaps their waits.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..tensors import END, FIRST_KIND, FLEET_SPAN, HOME, LANES, Tensors
from .jit import inline, routine
from .lanes import counting, from_bits, larger, largest, load, paired, prefetch, spread, total, where
from .noise import mix, noise_offset, noise_window
from .rules import (
    ILLEGAL,
    LEGAL,
    LOADABLE,
    SHORT_SCAN,
    Policy,
    Scratch,
    assume_shapes,
    begin_plan,
    begin_route,
    find_legal,
    first_live_block,
    home_penalty,
    service_end,
    take,
    visit_penalty,
)

FINISHED = -1  # a walker's kind once its plan is complete


@inline
def _scan(t: Tensors, policy: Policy, noise: NDArray, sets: NDArray, index: int, walker: Any) -> None:
    """Find the highest draw among the candidates that are roughly in time.

    Rough times let through every legal visit and, rarely, one that is a few ticks late. So if
    the winner proves legal it is also the winner among the legal visits.
    """
    kind, origin, offset, row = walker.kind, walker.origin, walker.offset, walker.first_row + walker.origin
    wait_bias, slack_bias = policy.bias[0] * (origin < len(t.service)), policy.bias[1]
    best = spread(np.int16(ILLEGAL))
    best_column = columns = counting(np.int16(walker.first_block * LANES))
    for block in range(walker.first_block, len(sets)):
        column = block * LANES
        arrival = load(t.rough_travel, (origin, column)) + (walker.now >> t.rough_shift)
        ready, latest = load(t.rough_ready, (kind, column)), load(t.rough_latest, (kind, column))
        draw = load(policy.weights, (row, column)) + load(noise, offset + column)
        draw = draw - visit_penalty(arrival, ready, latest, wait_bias, slack_bias)
        allowed = from_bits(sets[block, walker.candidates, index]) & (arrival <= latest)
        best, before = where(allowed, larger(best, draw), best), best
        best_column = where(best > before, columns, best_column)
        columns = columns + LANES
    walker.winner = largest(paired(best, -1 - best_column))  # ties go to the lowest column
    if len(sets) > SHORT_SCAN:
        prefetch(t.travel, (origin, ~walker.winner & 0xFFFF))
        prefetch(t.distance, (origin, ~walker.winner & 0xFFFF))


@inline
def _record(moves: NDArray, index: int, walker: Any, move: int) -> None:
    moves[index, walker.step] = move
    walker.step += 1
    walker.offset = walker.window + noise_offset(walker.stream, walker.step)
    walker.candidates, walker.home_draw = LOADABLE, ILLEGAL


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
def _try_visit(t: Tensors, policy: Policy, noise: NDArray, scratch: Scratch, index: int, visit: int) -> bool:
    """Serve `visit` if it is exactly legal."""
    walker = scratch.walkers[index]
    kind, origin = walker.kind, walker.origin
    arrival = walker.now + t.travel[origin, visit]
    if arrival > t.latest[kind, visit]:
        return False
    for stock in range(len(t.demand)):
        if t.demand[stock, visit] > scratch.room[stock, index]:
            return False
    take(t.demand, scratch, index, visit)
    _record(scratch.moves, index, walker, visit)
    now = service_end(arrival, t.ready[kind, visit], t.service[visit], t.kinds[kind].pause)
    walker.origin, walker.now = visit, now
    walker.driven += t.distance[origin, visit]
    walker.served += t.priority[visit]
    row, home, unused = walker.first_row + visit, len(t.service) - 1, t.leave_by[kind, visit] - now
    if unused >= 0:
        walker.kept_distance, walker.kept_served = walker.driven + t.home_distance[kind, visit], walker.served
        draw = policy.weights[row, home] + noise[walker.offset + home]
        walker.home_draw = draw - home_penalty(unused, t.rough_shift, policy.bias[2])
    if len(scratch.sets) > SHORT_SCAN:
        block = first_live_block(t, scratch.sets, index, (kind, visit, now, walker.first_block))
        walker.first_block = block
        for column in range(block * LANES, home, LANES):
            prefetch(policy.weights, (row, column))
            prefetch(t.rough_travel, (visit, column))
    return True


@routine
def play_group(
    t: Tensors, policy: Policy, noise: NDArray, key: int, first: int, scratch: Scratch, scores: NDArray
) -> None:
    """Play playouts `first`, `first` + 1, ... of the search `key` into `scores` and `scratch.moves`."""
    assume_shapes(t, policy, scratch)
    everything = 0
    for column in range(0, len(t.priority), 16):
        everything += total(load(t.priority, column))
    for index in range(len(scores)):
        walker = scratch.walkers[index]
        walker.stream, walker.window = mix(key, first + index), noise_window(key, first + index)
        walker.offset = walker.window + noise_offset(walker.stream, 0)
        walker.step = walker.routes = walker.vehicles = 0
        walker.missed, walker.waiting, walker.cost = everything, everything, 0.0
        begin_plan(scratch, index)
        _open_route(t, policy, noise, scratch, index)

    playing = True
    while playing:
        for index in range(len(scores)):
            if scratch.walkers[index].kind != FINISHED:
                _scan(t, policy, noise, scratch.sets, index, scratch.walkers[index])
        playing = False
        for index in range(len(scores)):
            walker = scratch.walkers[index]
            if walker.kind == FINISHED:
                continue
            playing = True
            if walker.winner >> 16 >= max(walker.home_draw, ILLEGAL + 1):
                if _try_visit(t, policy, noise, scratch, index, ~walker.winner & 0xFFFF):
                    continue
                if find_legal(
                    t, scratch, index, (walker.kind, walker.origin, walker.now, walker.first_block)
                ):
                    walker.candidates = LEGAL  # and scan this step again
                    continue
            _go_home(t.kinds, scratch, index)
            _open_route(t, policy, noise, scratch, index)

    for index in range(len(scores)):
        walker = scratch.walkers[index]
        scores[index, 0] = walker.missed * FLEET_SPAN + walker.vehicles * t.vehicle_rank
        scores[index, 1] = walker.cost


@inline
def is_better(rank: float, cost: float, other: NDArray) -> bool:
    return rank < other[0] or (rank == other[0] and cost < other[1])
