"""The sets of visits that a route can still serve, with a bit for each column. Playout and adapt share them.

`state` has the fields of a route under way: see `scratch`.
"""

from typing import Any

from numpy.typing import NDArray

from ..arrays import LANES, ProblemArrays
from ..jit.decorators import jit_inline
from ..jit.simd import INT32_LANES, from_bits, load, lowest_bit, to_bits
from ..jit.slots import state_of
from ..rules import partial_route, route
from ..rules.reloads import is_reload
from .scratch import LEGAL, LOADABLE, UNSERVED, Scratch

ALL_COLUMNS = 0xFFFFFFFF
BLOCK_BITS = 5  # LANES is 1 << BLOCK_BITS


@jit_inline
def start_plan(scratch: Scratch, slot: int) -> None:
    for block in range(len(scratch.sets)):
        scratch.sets[block, UNSERVED, slot] = ALL_COLUMNS
    for vehicle_type in range(scratch.used.shape[1]):
        scratch.used[slot, vehicle_type] = 0


@jit_inline
def start_route(data: ProblemArrays, scratch: Scratch, slot: int, vehicle_type: int) -> int:
    """Start a route, and return the number of the vehicle that drives it."""
    state = state_of(scratch.playouts, slot)
    partial_route.start(data, state, vehicle_type)
    state.first_block = 0
    for block in range(len(scratch.sets)):
        scratch.sets[block, LOADABLE, slot] = scratch.sets[block, UNSERVED, slot]
    route.start_load(data, vehicle_type, scratch.free_capacity, slot)
    vehicle = data.types[vehicle_type].first_vehicle + scratch.used[slot, vehicle_type]
    scratch.used[slot, vehicle_type] += 1
    return vehicle


@jit_inline
def mark_served(data: ProblemArrays, sets: NDArray, slot: int, visit: int) -> None:
    """The first column of a pool stands for every reload there, so it stays."""
    if data.uses.walk_rules and is_reload(data, visit):
        return
    others = ~(1 << (visit & LANES - 1))
    sets[visit >> BLOCK_BITS, UNSERVED, slot] &= others
    sets[visit >> BLOCK_BITS, LOADABLE, slot] &= others


@jit_inline
def skip_dead_blocks(data: ProblemArrays, sets: NDArray, slot: int, state: Any) -> None:
    """Move `first_block` past the blocks whose visits are all served or past their deadline."""
    block = state.first_block
    coarse_time = state.time >> data.coarse_shift
    while block < len(sets) - 1:
        in_time = coarse_time <= load(data.coarse_latest, (state.vehicle_type, block * LANES))
        if to_bits(from_bits(sets[block, LOADABLE, slot]) & in_time):
            break
        block += 1
    state.first_block = block


@jit_inline
def drop_unloadable(data: ProblemArrays, scratch: Scratch, slot: int) -> None:
    """Make the LOADABLE set exact."""
    first_block = state_of(scratch.playouts, slot).first_block
    for dimension in range(len(data.demand)):
        free = scratch.free_capacity[dimension, slot]
        if free >= data.peak_demand[dimension]:
            continue
        for block in range(first_block, len(scratch.sets)):
            column = block * LANES
            low = load(data.demand, (dimension, column)) <= free
            high = load(data.demand, (dimension, column + INT32_LANES)) <= free
            scratch.sets[block, LOADABLE, slot] &= to_bits(low) | to_bits(high) << INT32_LANES


@jit_inline
def can_append(data: ProblemArrays, scratch: Scratch, slot: int, visit: int) -> bool:
    """Whether every rule lets `visit` come next, if the vehicle has the capacity."""
    state = state_of(scratch.playouts, slot)
    if data.uses.walk_rules:
        if data.reload_number[visit] > 1 or not partial_route.can_append(data, state, visit):
            return False
        return partial_route.passes_walk(data, state, scratch.stops[slot], visit, data.looks_ahead)
    return partial_route.can_append(data, state, visit)


@jit_inline
def _appendable(data: ProblemArrays, scratch: Scratch, slot: int, block: int, bits: int) -> int:
    unchecked = bits
    while unchecked:
        lane = lowest_bit(unchecked)
        unchecked &= unchecked - 1
        if not can_append(data, scratch, slot, block * LANES + lane):
            bits &= ~(1 << lane)
    return bits


@jit_inline
def find_legal(data: ProblemArrays, scratch: Scratch, slot: int) -> int:
    """Fill the LEGAL set exactly. Returns 0 if the set is empty."""
    drop_unloadable(data, scratch, slot)
    state = state_of(scratch.playouts, slot)
    vehicle_type, origin, time = state.vehicle_type, state.origin, state.time
    found = 0
    for block in range(state.first_block, len(scratch.sets)):
        column = block * LANES
        low = load(data.travel, (origin, column)) + time <= load(data.latest, (vehicle_type, column))
        column += INT32_LANES
        high = load(data.travel, (origin, column)) + time <= load(data.latest, (vehicle_type, column))
        bits = scratch.sets[block, LOADABLE, slot] & (to_bits(low) | to_bits(high) << INT32_LANES)
        if data.uses.window_lists or data.uses.mixed_fleet:  # That test is then only a filter.
            bits = _appendable(data, scratch, slot, block, bits)
        scratch.sets[block, LEGAL, slot] = bits
        found |= bits
    return found
