"""Playouts, 32 candidates at a time.

A step is a scan, then a move. Both are chains of dependent loads, so a group of playouts takes
turns: first every scan, then every move. The processor overlaps their waits.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import END, END_DEPOT, FIRST_TYPE, FLEET_SPAN, LANES, ProblemArrays
from ..jit.decorators import jit_inline, jit_internal
from ..jit.simd import (
    Vector,
    broadcast,
    from_bits,
    interleave,
    iota,
    load,
    prefetch,
    reduce_max,
    reduce_sum,
    to_bits,
    where,
)
from .cutoff import LIKELY_WAIT, highest_draw, max_noise, wait_penalty
from .moves import (
    ILLEGAL,
    LEGAL,
    LOADABLE,
    SHORT_SCAN,
    Policy,
    Scratch,
    assume_row_width,
    begin_plan,
    begin_route,
    drop_unloadable,
    end_penalty,
    find_legal,
    first_live_block,
    mark_served,
    service_end,
    take_load,
    visit_penalty,
)
from .noise import GOLDEN, noise_base_of, noise_offset, splitmix64

FINISHED = -1  # a walker's kind once its plan is complete

# In each lane: the highest draw so far, its label, and the next block's label. A label is
# ~column, so that ties go to the lowest column.
Argmax = tuple[Vector, Vector, Vector]


@jit_inline
def _scan_block(sources: tuple, playout: Any, block: int, argmax: Argmax) -> Argmax:
    data, policy, noise, scratch, index = sources
    best, best_label, label = argmax
    vehicle_type, origin, column = playout.vehicle_type, playout.origin, block * LANES
    arrival = load(data.coarse_travel, (origin, column)) + (playout.now >> data.coarse_shift)
    ready, latest = (
        load(data.coarse_ready, (vehicle_type, column)),
        load(data.coarse_latest, (vehicle_type, column)),
    )
    draw = load(policy.weights, (playout.first_row + origin, column)) + load(noise, playout.offset + column)
    draw = draw - visit_penalty(arrival, ready, latest, playout.wait_bias, policy.bias[1])
    better = from_bits(scratch.sets[block, playout.candidates, index]) & (arrival <= latest) & (draw > best)
    return where(better, draw, best), where(better, label, best_label), label - LANES


@jit_inline
def _long_scan(sources: tuple, playout: Any, argmax: Argmax) -> Argmax:
    """The blocks that were fetched ahead, then any others that may hold a higher draw."""
    data, policy, _, scratch, _ = sources
    for block in range(playout.first_block, playout.fetched):
        argmax = _scan_block(sources, playout, block, argmax)
    for block in range(playout.fetched, len(scratch.sets)):
        if to_bits(argmax[0] > highest_draw(data, policy, scratch, playout, block)):
            break
        argmax = _scan_block(sources, playout, block, argmax)
    return argmax


@jit_inline
def _fetch_ahead(data: ProblemArrays, policy: Policy, scratch: Scratch, playout: Any) -> None:
    """Start loading the part of the next scan's rows that is likely to hold its winner."""
    block, horizon = playout.first_block, wait_penalty(playout.now >> data.coarse_shift, policy) + LIKELY_WAIT
    vehicle_type, origin, row = playout.vehicle_type, playout.origin, playout.first_row + playout.origin
    while block < len(scratch.sets) and scratch.min_wait_penalty[vehicle_type, block] <= horizon:
        prefetch(policy.weights, (row, block * LANES))
        prefetch(data.coarse_travel, (origin, block * LANES))
        block += 1
    playout.fetched = block


@jit_inline
def _scan(data: ProblemArrays, policy: Policy, noise: NDArray, scratch: Scratch, index: int) -> None:
    """Find the highest draw among the candidates that are roughly in time.

    Rough times let through every legal visit and, rarely, one that is a few ticks late. So if
    the winner proves legal it is also the winner among the legal visits.
    """
    playout, sets, sources = scratch.playouts[index], scratch.sets, (data, policy, noise, scratch, index)
    nothing, labels = broadcast(np.int16(ILLEGAL)), -1 - iota(np.int16(0))
    if len(sets) > SHORT_SCAN:
        argmax = _long_scan(sources, playout, (nothing, labels, labels - playout.first_block * LANES))
    else:  # written out, because a loop's upkeep would be a third of so short a scan
        argmax = _scan_block(sources, playout, 0, (nothing, labels, labels))
        if len(sets) > 1:
            argmax = _scan_block(sources, playout, 1, argmax)
        if len(sets) > 2:
            argmax = _scan_block(sources, playout, 2, argmax)
        if len(sets) > 3:
            argmax = _scan_block(sources, playout, 3, argmax)
    playout.winner = reduce_max(interleave(argmax[0], argmax[1]))
    if len(sets) > SHORT_SCAN:
        prefetch(data.travel, (playout.origin, ~playout.winner & 0xFFFF))
        prefetch(data.distance, (playout.origin, ~playout.winner & 0xFFFF))
        prefetch(policy.weights, (playout.first_row + (~playout.winner & 0xFFFF), len(data.service) - 1))


@jit_inline
def _record(moves: NDArray, index: int, playout: Any, move: int) -> None:
    step, counter = playout.step, playout.counter + GOLDEN
    moves[index, step], playout.step = move, step + 1
    playout.counter, playout.offset = counter, playout.noise_base + noise_offset(counter)
    playout.candidates, playout.end_draw = LOADABLE, ILLEGAL + 1


@jit_inline
def _draw_type(types: NDArray, used: NDArray, weights: NDArray, noise: NDArray, playout: Any) -> int:
    if len(types) == 1:
        return 0 if used[0] < types[0].vehicles else FINISHED
    best, chosen = ILLEGAL, FINISHED
    for vehicle_type in range(len(types)):
        draw = weights[playout.routes, vehicle_type] + noise[playout.offset + vehicle_type]
        if (used[vehicle_type] < types[vehicle_type].vehicles) & (draw > best):
            best, chosen = draw, vehicle_type
    return chosen


@jit_inline
def _open_route(data: ProblemArrays, policy: Policy, noise: NDArray, scratch: Scratch, index: int) -> None:
    playout, used = scratch.playouts[index], scratch.used[index]
    playout.vehicle_type = vehicle_type = (
        _draw_type(data.types, used, policy.weights, noise, playout)
        if playout.unserved_priority
        else FINISHED
    )
    if vehicle_type == FINISHED:
        scratch.moves[index, playout.step] = END
        return
    _record(scratch.moves, index, playout, FIRST_TYPE - vehicle_type)
    playout.first_row = policy.fleet_rows + policy.vehicle_stride * (
        data.types[vehicle_type].first_vehicle + used[vehicle_type]
    )
    playout.origin, playout.routes = len(data.service) + vehicle_type, playout.routes + 1
    playout.wait_bias, playout.fetched = 0, len(scratch.sets)  # a route may leave as late as it likes
    playout.now = playout.first_block = playout.driven = playout.served = playout.kept_served = 0
    begin_route(data.capacity, scratch, index, vehicle_type)


@jit_inline
def _end_route(types: NDArray, scratch: Scratch, index: int) -> None:
    """A route that cannot get home counts up to the last stop from which it could."""
    playout = scratch.playouts[index]
    fleet_entry = types[playout.vehicle_type]
    _record(scratch.moves, index, playout, END_DEPOT)
    if not playout.served:  # nothing was legal from the start, nor will be for its twins
        scratch.used[index, playout.vehicle_type] = fleet_entry.vehicles
    playout.unserved_priority -= playout.served
    if playout.kept_served:
        playout.missed -= playout.kept_served
        playout.vehicles += 1
        playout.cost += fleet_entry.fixed_cost + fleet_entry.unit_distance_cost * playout.kept_distance


@jit_inline
def _try_visit(
    data: ProblemArrays, policy: Policy, noise: NDArray, scratch: Scratch, index: int, visit: int
) -> None:
    """Serve `visit` if it is exactly legal. If not, narrow the candidates for another scan of this step."""
    playout = scratch.playouts[index]
    vehicle_type, origin = playout.vehicle_type, playout.origin
    arrival = playout.now + data.travel[origin, visit]
    if arrival > data.latest[vehicle_type, visit]:
        find_legal(data, scratch, index, (vehicle_type, origin, playout.now, playout.first_block))
        playout.candidates = LEGAL
        return
    if take_load(data.demand, scratch.free_capacity, index, visit, 1) < 0:
        take_load(data.demand, scratch.free_capacity, index, visit, -1)
        drop_unloadable(data, scratch, index, playout.first_block)
        return
    mark_served(scratch.sets, index, visit)
    _record(scratch.moves, index, playout, visit)
    now = service_end(
        arrival, data.ready[vehicle_type, visit], data.service[visit], data.types[vehicle_type].break_start
    )
    playout.origin, playout.now, playout.wait_bias = visit, now, policy.bias[0]
    playout.driven += data.distance[origin, visit]
    playout.served += data.priority[visit]
    row, end_column, unused = (
        playout.first_row + visit,
        len(data.service) - 1,
        data.latest_departure[vehicle_type, visit] - now,
    )
    if unused >= 0:
        playout.kept_distance, playout.kept_served = (
            playout.driven + data.distance_to_end[vehicle_type, visit],
            playout.served,
        )
        draw = policy.weights[row, end_column] + noise[playout.offset + end_column]
        playout.end_draw = draw - end_penalty(unused, data.coarse_shift, policy.bias[2])
    if len(scratch.sets) > SHORT_SCAN:
        playout.first_block = first_live_block(
            data, scratch.sets, index, (vehicle_type, visit, now, playout.first_block)
        )
        _fetch_ahead(data, policy, scratch, playout)


@jit_internal
def run_interleaved(
    data: ProblemArrays,
    policy: Policy,
    noise: NDArray,
    key: int,
    first: int,
    scratch: Scratch,
    scores: NDArray,
) -> None:
    """Play playouts `first`, `first` + 1, ... of the search `key` into `scores` and `scratch.moves`."""
    data, policy, scratch = assume_row_width(data, policy, scratch)
    everything = 0
    for column in range(0, len(data.priority), 16):
        everything += reduce_sum(load(data.priority, column))
    for index in range(len(scores)):
        playout = scratch.playouts[index]
        playout.counter, playout.noise_base = (
            splitmix64(key, first + index),
            noise_base_of(key, first + index),
        )
        playout.offset = playout.noise_base + noise_offset(playout.counter)
        playout.step = playout.routes = playout.vehicles = 0
        if len(scratch.sets) > SHORT_SCAN:
            playout.max_noise = max_noise(noise, playout.noise_base, len(data.service))
        playout.missed, playout.unserved_priority, playout.cost = everything, everything, 0.0
        begin_plan(scratch, index)
        _open_route(data, policy, noise, scratch, index)

    playing = True
    while playing:
        for index in range(len(scores)):
            if scratch.playouts[index].vehicle_type != FINISHED:
                _scan(data, policy, noise, scratch, index)
        playing = False
        for index in range(len(scores)):
            playout = scratch.playouts[index]
            if playout.vehicle_type == FINISHED:
                continue
            playing = True
            if playout.winner >> 16 >= playout.end_draw:
                _try_visit(data, policy, noise, scratch, index, ~playout.winner & 0xFFFF)
            else:
                _end_route(data.types, scratch, index)
                _open_route(data, policy, noise, scratch, index)

    for index in range(len(scores)):
        playout = scratch.playouts[index]
        scores[index, 0] = playout.missed * FLEET_SPAN + playout.vehicles * data.vehicle_rank
        scores[index, 1] = playout.cost


@jit_inline
def is_better(rank: float, cost: float, other: NDArray) -> bool:
    return rank < other[0] or (rank == other[0] and cost < other[1])
