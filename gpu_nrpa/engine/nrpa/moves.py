"""Which moves are legal and how they are biased: what playout and adapt have in common."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import LANES, ProblemArrays, aligned
from ..jit.decorators import jit_inline
from ..jit.simd import Vector, assume_shape, from_bits, load, mulhi_u16, to_bits, vmax
from .noise import FIXED_ONE

# With noise and at most 90 of bias, these keep every draw inside int16.
MIN_WEIGHT, MAX_WEIGHT = -32 * FIXED_ONE, 64 * FIXED_ONE
ILLEGAL = -32768  # a logit below every legal one
SHORT_SCAN = 4  # blocks; up to here, skipping some costs more in mispredictions than it saves
INTERLEAVE = 8  # playouts that advance in turn, so that one's loads overlap another's arithmetic

# LOADABLE is UNSERVED less the visits already found too big for what is left of this route's stocks.
UNSERVED, LOADABLE, LEGAL = range(3)
SETS = 4  # a power of two makes addresses cheaper

RoutePosition = tuple[int, int, int, int]  # kind, origin, now, first block worth scanning


class Policy(NamedTuple):
    """The weights of one search, and how a move finds its own.

    A move's code is row × width + column. The first `fleet_rows` rows choose the kind of the
    n-th route; then comes a row per origin, for each vehicle or (stride 0) for all of them.
    """

    weights: NDArray[np.int16]
    fleet_rows: int
    vehicle_stride: int
    bias: NDArray[np.int32]  # penalties per rough tick of waiting, of slack, and of shift left unused


# A playout under way. `winner` is its last scan's result: draw << 16 | ~column. A long scan
# always covers the blocks from `first_block` up to `fetched`.
PLAYOUT_STATE = np.dtype(
    [("counter", "u8"), ("cost", "f8"), ("wait_bias", "i8"), ("max_noise", "i8"), ("fetched", "i8")]
    + [
        (name, "i8")
        for name in ("noise_base", "offset", "step", "routes", "vehicles", "missed", "unserved_priority")
    ]
    + [(name, "i8") for name in ("vehicle_type", "first_row", "origin", "now", "first_block", "candidates")]
    + [(name, "i8") for name in ("driven", "served", "kept_distance", "kept_served", "end_draw", "winner")]
)

# A step of a sequence at which there was a choice. Adapt fills in `top` (logit) and `unit_distance_cost`.
DECISION = np.dtype(
    [(name, "i8") for name in ("row", "played", "first_block", "vehicle_type", "origin", "now")]
    + [(name, "i8") for name in ("wait_bias", "slack_bias", "end_penalty", "top", "scale")]
)


class Scratch(NamedTuple):
    """One thread's working memory, for a group of playouts. Adapt uses the first one's."""

    playouts: NDArray[Any]  # [walker]
    sets: NDArray[np.uint32]  # [block, set, walker], a bit per column
    free_capacity: NDArray[np.int32]  # [stock, walker]
    used: NDArray[np.int32]  # [walker, kind]
    moves: NDArray[np.int16]  # [walker, step]
    cached_moves: NDArray[np.int16]  # [step] the sequence that the lessons are from
    decision_count: NDArray[np.int64]  # [1]
    decisions: NDArray[Any]  # [lesson]
    legal: NDArray[np.uint32]  # [lesson, block], a bit per column
    logits: NDArray[np.int16]  # [lesson of a group, column]
    start_rows: NDArray[np.int16]  # [kind, column] as they were before adapt
    min_wait_penalty: NDArray[
        np.int32
    ]  # [kind, block] the price of waiting until a visit from here on is ready
    row_bounds: NDArray[np.int32]  # [origin]; `cutoff` explains both


def scratch_for(data: ProblemArrays) -> Scratch:
    return Scratch(
        playouts=aligned(INTERLEAVE, PLAYOUT_STATE),
        sets=aligned((data.width // LANES, SETS, INTERLEAVE), np.uint32),
        free_capacity=aligned((data.capacity.shape[-1], INTERLEAVE), np.int32),
        used=aligned((INTERLEAVE, data.type_count), np.int32),
        moves=aligned((INTERLEAVE, data.longest_sequence), np.int16),
        cached_moves=aligned(data.longest_sequence, np.int16),
        decision_count=aligned(1, np.int64),
        decisions=aligned(data.longest_sequence, DECISION),
        legal=aligned((data.longest_sequence, data.width // LANES), np.uint32),
        logits=aligned((INTERLEAVE, data.width), np.int16),
        start_rows=aligned((data.type_count, data.width), np.int16),
        min_wait_penalty=aligned((data.type_count, data.width // LANES), np.int32),
        row_bounds=aligned(data.width, np.int32),
    )


@jit_inline
def select_problem(data: ProblemArrays, problem_index: int) -> ProblemArrays:
    """`unstack`, for compiled code."""
    return ProblemArrays(
        data.travel[problem_index],
        data.distance[problem_index],
        data.service[problem_index],
        data.priority[problem_index],
        data.demand[problem_index],
        data.peak_demand[problem_index],
        data.ready[problem_index],
        data.latest[problem_index],
        data.latest_departure[problem_index],
        data.distance_to_end[problem_index],
        data.capacity[problem_index],
        data.types[problem_index],
        data.coarse_travel[problem_index],
        data.coarse_ready[problem_index],
        data.coarse_latest[problem_index],
        data.coarse_shift,
        data.vehicle_rank,
    )


@jit_inline
def assume_row_width(
    data: ProblemArrays, policy: Policy, scratch: Scratch
) -> tuple[ProblemArrays, Policy, Scratch]:
    """The same arrays. Knowing that rows are all of one length, LLVM computes each row's offset once."""
    row = (len(data.service),)
    data = ProblemArrays(
        assume_shape(data.travel, row),
        assume_shape(data.distance, row),
        data.service,
        data.priority,
        assume_shape(data.demand, row),
        data.peak_demand,
        assume_shape(data.ready, row),
        assume_shape(data.latest, row),
        assume_shape(data.latest_departure, row),
        assume_shape(data.distance_to_end, row),
        data.capacity,
        data.types,
        assume_shape(data.coarse_travel, row),
        assume_shape(data.coarse_ready, row),
        assume_shape(data.coarse_latest, row),
        data.coarse_shift,
        data.vehicle_rank,
    )
    scratch = Scratch(
        scratch.playouts,
        assume_shape(scratch.sets, (SETS, INTERLEAVE)),
        assume_shape(scratch.free_capacity, (INTERLEAVE,)),
        scratch.used,
        scratch.moves,
        scratch.cached_moves,
        scratch.decision_count,
        scratch.decisions,
        scratch.legal,
        assume_shape(scratch.logits, row),
        scratch.start_rows,
        scratch.min_wait_penalty,
        scratch.row_bounds,
    )
    return (
        data,
        Policy(assume_shape(policy.weights, row), policy.fleet_rows, policy.vehicle_stride, policy.bias),
        scratch,
    )


@jit_inline
def begin_plan(scratch: Scratch, playout: int) -> None:
    for block in range(len(scratch.sets)):
        scratch.sets[block, UNSERVED, playout] = 0xFFFFFFFF
    for vehicle_type in range(scratch.used.shape[1]):
        scratch.used[playout, vehicle_type] = 0


@jit_inline
def begin_route(capacity: NDArray, scratch: Scratch, playout: int, vehicle_type: int) -> None:
    scratch.used[playout, vehicle_type] += 1
    for block in range(len(scratch.sets)):
        scratch.sets[block, LOADABLE, playout] = scratch.sets[block, UNSERVED, playout]
    for dimension in range(len(scratch.free_capacity)):
        scratch.free_capacity[dimension, playout] = capacity[vehicle_type, dimension]


@jit_inline
def service_end(arrival: int, ready: int, service: int, break_start: int) -> int:
    start = max(arrival, ready)
    return (break_start + 1 if (start <= break_start) & (break_start < start + service) else start) + service


@jit_inline
def mark_served(sets: NDArray, playout: int, visit: int) -> None:
    others = ~(1 << (visit & LANES - 1))
    sets[visit >> 5, UNSERVED, playout] &= others
    sets[visit >> 5, LOADABLE, playout] &= others


@jit_inline
def take_load(demand: NDArray, free_capacity: NDArray, playout: int, visit: int, sign: int) -> int:
    """Take the visit's demand from the stocks, or put it back. Negative if a stock is overdrawn."""
    signs = 0
    for dimension in range(len(demand)):
        left = free_capacity[dimension, playout] - sign * demand[dimension, visit]
        free_capacity[dimension, playout], signs = left, signs | left
    return signs


@jit_inline
def first_live_block(data: ProblemArrays, sets: NDArray, playout: int, position: RoutePosition) -> int:
    """Skip leading blocks whose visits are all served or past their deadline."""
    vehicle_type, _, now, block = position
    while block < len(sets) - 1:
        in_time = (now >> data.coarse_shift) <= load(data.coarse_latest, (vehicle_type, block * LANES))
        if to_bits(from_bits(sets[block, LOADABLE, playout]) & in_time):
            break
        block += 1
    return block


@jit_inline
def drop_unloadable(data: ProblemArrays, scratch: Scratch, playout: int, first_block: int) -> None:
    """Make the LOADABLE set exact."""
    sets, blocks = scratch.sets, len(scratch.sets)
    for dimension in range(len(data.demand)):
        free_capacity = scratch.free_capacity[dimension, playout]
        if free_capacity < data.peak_demand[dimension]:
            for block in range(first_block, blocks):
                low, high = (
                    load(data.demand, (dimension, block * LANES)),
                    load(data.demand, (dimension, block * LANES + 16)),
                )
                sets[block, LOADABLE, playout] &= (
                    to_bits(low <= free_capacity) | to_bits(high <= free_capacity) << 16
                )


@jit_inline
def find_legal(data: ProblemArrays, scratch: Scratch, playout: int, position: RoutePosition) -> int:
    """Fill the LEGAL set exactly. Returns 0 if it is empty."""
    vehicle_type, origin, now, first_block = position
    drop_unloadable(data, scratch, playout, first_block)
    sets, found = scratch.sets, 0
    for block in range(first_block, len(sets)):
        column = block * LANES
        low = load(data.travel, (origin, column)) + now <= load(data.latest, (vehicle_type, column))
        high = load(data.travel, (origin, column + 16)) + now <= load(
            data.latest, (vehicle_type, column + 16)
        )
        bits = sets[block, LOADABLE, playout] & (to_bits(low) | to_bits(high) << 16)
        sets[block, LEGAL, playout] = bits
        found |= bits
    return found


@jit_inline
def visit_penalty(arrival: Vector, ready: Vector, latest: Vector, wait_bias: int, slack_bias: int) -> Vector:
    start = vmax(arrival, ready)
    return mulhi_u16((start - arrival) << 2, wait_bias) + mulhi_u16(latest - start, slack_bias)


@jit_inline
def end_penalty(unused_ticks: int, coarse_shift: int, idle_bias: int) -> int:
    return (unused_ticks >> coarse_shift) * idle_bias >> 14
