"""Playouts on the CPU.

A step is a scan, then a move. Both are chains of dependent loads, so several playouts take turns:
first every scan, then every move. The processor overlaps their waits. Under the basic rules, the usual
move is made for all of them at once, with a lane for each: see `jit.slots`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import END, END_DEPOT, FIRST_TYPE, ProblemArrays
from ..jit.decorators import jit_inline, jit_internal
from ..jit.simd import from_bits, lowest_bit, to_bits, where
from ..jit.slots import state_of
from ..rules import partial_route, route
from .cutoff import max_noise
from .legal import (
    can_append,
    drop_unloadable,
    find_legal,
    mark_served,
    skip_dead_blocks,
    start_plan,
    start_route,
)
from .noise import GOLDEN, noise_base, noise_offset, splitmix64
from .policy import IDLE, ILLEGAL, WAIT, Policy, end_penalty, first_row
from .scan import LABEL_BITS, fetch_ahead, scan, winning_visit
from .scratch import LEGAL, LOADABLE, SHORT_SCAN, TOGETHER, Scratch, assume_row_width

FINISHED = -1  # This takes the place of a vehicle type once a plan is complete.
MUST_GO_ON = ILLEGAL + 1  # As the draw for ending a route, this value loses to any legal visit.


@jit_inline
def _next_step(playout: Any) -> None:
    counter = playout.counter + GOLDEN
    playout.step = playout.step + 1
    playout.counter = counter
    playout.noise_start = playout.noise_base + noise_offset(counter)
    playout.candidates = LOADABLE
    playout.end_draw = MUST_GO_ON


@jit_inline
def _write_move(moves: NDArray, slot: int, playout: Any, move: int) -> None:
    moves[slot, playout.step] = move
    _next_step(playout)


@jit_inline
def _draw_type(types: NDArray, used: NDArray, weights: NDArray, noise: NDArray, playout: Any) -> int:
    if not playout.unserved_priority:
        return FINISHED
    if len(types) == 1:
        return 0 if used[0] < types[0].vehicles else FINISHED
    best = ILLEGAL
    chosen = FINISHED
    for vehicle_type in range(len(types)):
        draw = weights[playout.routes, vehicle_type] + noise[playout.noise_start + vehicle_type]
        if (used[vehicle_type] < types[vehicle_type].vehicles) & (draw > best):
            best = draw
            chosen = vehicle_type
    return chosen


@jit_inline
def _next_route(data: ProblemArrays, policy: Policy, noise: NDArray, scratch: Scratch, slot: int) -> bool:
    """Start the next route. Returns False if the plan is complete."""
    playout = state_of(scratch.playouts, slot)
    vehicle_type = _draw_type(data.types, scratch.used[slot], policy.weights, noise, playout)
    if vehicle_type == FINISHED:
        scratch.moves[slot, playout.step] = END
        return False
    _write_move(scratch.moves, slot, playout, FIRST_TYPE - vehicle_type)
    playout.first_row = first_row(policy, vehicle_type, start_route(data, scratch, slot, vehicle_type))
    playout.routes += 1
    playout.wait_bias = 0  # A route may leave as late as it likes, so its first visit has no wait.
    playout.fetched = len(scratch.sets)
    playout.first_step = playout.step
    playout.served = playout.kept_served = 0
    return True


@jit_inline
def _end_route(data: ProblemArrays, scratch: Scratch, slot: int) -> None:
    """End the route. If it cannot legally end here, it counts only up to the last stop where it could."""
    playout = state_of(scratch.playouts, slot)
    vehicle_type = playout.vehicle_type
    _write_move(scratch.moves, slot, playout, END_DEPOT)
    # No visit was legal from the start, so other vehicles of this type are useless too.
    if not playout.served:
        scratch.used[slot, vehicle_type] = data.types[vehicle_type].vehicles
    playout.unserved_priority -= playout.served
    if playout.kept_served:
        playout.missed -= playout.kept_served
        playout.vehicles += 1
        cost = route.distance_cost(data.types[vehicle_type], playout.kept_distance)
        playout.cost += cost + playout.kept_time_cost if data.uses.route_rules else cost


@jit_inline
def _serve(data: ProblemArrays, policy: Policy, noise: NDArray, playout: Any, visit: int, stops: Any) -> None:
    """Serve `visit` in one playout or in a mask of playouts.

    Only route rules read `stops`, which end with `visit`.
    """
    partial_route.append(data, playout, visit)
    spare_time, distance, time_cost = partial_route.try_end(data, playout, stops)
    _next_step(playout)
    playout.wait_bias = policy.bias[WAIT]
    playout.served = playout.served + data.priority[visit]
    can_end = spare_time >= 0
    playout.kept_distance = where(can_end, distance, playout.kept_distance)
    playout.kept_served = where(can_end, playout.served, playout.kept_served)
    if data.uses.route_rules and can_end:
        playout.kept_time_cost = time_cost
    end_column = len(data.service) - 1
    draw = policy.weights[playout.first_row + visit, end_column] + noise[playout.noise_start + end_column]
    penalty = end_penalty(spare_time, data.coarse_shift, policy.bias[IDLE])
    playout.end_draw = where(can_end, draw - penalty, MUST_GO_ON)


@jit_inline
def _prepare_long_scan(data: ProblemArrays, policy: Policy, scratch: Scratch, slot: int) -> None:
    playout = state_of(scratch.playouts, slot)
    skip_dead_blocks(data, scratch.sets, slot, playout)
    fetch_ahead(data, policy, scratch, playout)


@jit_inline
def _try_visit(
    data: ProblemArrays, policy: Policy, noise: NDArray, scratch: Scratch, slot: int, visit: int
) -> None:
    """Serve `visit` if it is exactly legal. If not, narrow the candidates for another scan of this step."""
    playout = state_of(scratch.playouts, slot)
    if not can_append(data, scratch, slot, visit):
        find_legal(data, scratch, slot)
        playout.candidates = LEGAL
        return
    # The load seldom fails to fit, so it is taken first and put back on failure.
    if not route.take_load(data, visit, scratch.free_capacity, slot, 1):
        route.take_load(data, visit, scratch.free_capacity, slot, -1)
        drop_unloadable(data, scratch, slot)
        return

    stops = scratch.moves[slot]
    stops[playout.step] = visit
    if data.uses.route_rules:
        stops = stops[playout.first_step : playout.step + 1]
    _serve(data, policy, noise, playout, visit, stops)
    mark_served(data, scratch.sets, slot, visit)
    if len(scratch.sets) > SHORT_SCAN:
        _prepare_long_scan(data, policy, scratch, slot)


@jit_inline
def _prefers_visit(playout: Any) -> bool:
    return playout.winner >= playout.end_draw << LABEL_BITS


@jit_inline
def _serve_together(data: ProblemArrays, policy: Policy, noise: NDArray, scratch: Scratch, slots: int) -> int:
    """In all of `slots` at once, serve the winning visit if it is legal. Returns the slots that moved."""
    mask = from_bits(np.uint8(slots))
    playouts = state_of(scratch.playouts, mask)
    mask = mask & _prefers_visit(playouts)
    visits = where(mask, winning_visit(playouts), 0)
    loaded = route.take_load(data, visits, scratch.free_capacity, mask, 1)
    legal = mask & loaded & partial_route.can_append(data, playouts, visits)
    _serve(data, policy, noise, state_of(scratch.playouts, legal), visits, None)
    served = to_bits(legal)
    if served != to_bits(mask):
        route.take_load(data, visits, scratch.free_capacity, mask ^ legal, -1)
    waiting = served
    while waiting:
        slot = lowest_bit(waiting)
        waiting &= waiting - 1
        playout = state_of(scratch.playouts, slot)
        scratch.moves[slot, playout.step - 1] = playout.origin
        mark_served(data, scratch.sets, slot, playout.origin)
        if len(scratch.sets) > SHORT_SCAN:
            _prepare_long_scan(data, policy, scratch, slot)
    return served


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
    total_priority = 0
    for column in range(len(data.priority)):
        total_priority += data.priority[column]
    playing = 0  # This has a bit for each slot.
    for slot in range(len(scores)):
        playout = state_of(scratch.playouts, slot)
        playout.counter = splitmix64(key, first + slot)
        playout.noise_base = noise_base(key, first + slot)
        playout.noise_start = playout.noise_base + noise_offset(playout.counter)
        if len(scratch.sets) > SHORT_SCAN:
            playout.max_noise = max_noise(noise, playout.noise_base, len(data.service))
        playout.step = playout.routes = playout.vehicles = 0
        playout.missed = playout.unserved_priority = total_priority
        playout.cost = 0.0
        start_plan(scratch, slot)
        playing |= _next_route(data, policy, noise, scratch, slot) << slot

    while playing:
        scan(data, policy, noise, scratch, len(scores), playing)
        waiting = playing
        if not data.uses.window_lists and not data.uses.mixed_fleet and len(scores) >= TOGETHER:
            waiting ^= _serve_together(data, policy, noise, scratch, playing)
        while waiting:
            slot = lowest_bit(waiting)
            waiting &= waiting - 1
            playout = state_of(scratch.playouts, slot)
            if _prefers_visit(playout):
                _try_visit(data, policy, noise, scratch, slot, winning_visit(playout))
            else:
                _end_route(data, scratch, slot)
                if not _next_route(data, policy, noise, scratch, slot):
                    playing ^= 1 << slot

    for slot in range(len(scores)):
        playout = state_of(scratch.playouts, slot)
        scores[slot].missed = playout.missed
        scores[slot].vehicles = playout.vehicles * data.minimises_vehicles
        scores[slot].cost = playout.cost


@jit_inline
def is_better(score: Any, other: Any) -> bool:
    """Both arguments are items of SCORE."""
    if score.missed != other.missed:
        return score.missed < other.missed
    if score.vehicles != other.vehicles:
        return score.vehicles < other.vehicles
    return score.cost < other.cost
