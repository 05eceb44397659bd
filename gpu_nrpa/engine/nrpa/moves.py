"""Which moves are legal and how they are biased: what playout and adapt have in common."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import LANES, Tensors, aligned
from ..jit.decorators import inline
from ..jit.simd import Lanes, from_bits, larger, load, shaped, times_fraction, to_bits
from .noise import ONE

# With noise and at most 90 of bias, these keep every draw inside int16.
LIGHTEST, HEAVIEST = -32 * ONE, 64 * ONE
ILLEGAL = -32768  # a logit below every legal one
SHORT_SCAN = 4  # blocks; up to here, skipping some costs more in mispredictions than it saves
GROUP = 8  # playouts that advance in turn, so that one's loads overlap another's arithmetic

# LOADABLE is UNSERVED less the visits already found too big for what is left of this route's stocks.
UNSERVED, LOADABLE, LEGAL = range(3)
SETS = 4  # a power of two makes addresses cheaper

State = tuple[int, int, int, int]  # kind, origin, now, first block worth scanning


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
WALKER = np.dtype(
    [("counter", "u8"), ("cost", "f8"), ("wait_bias", "i8"), ("loudest", "i8"), ("fetched", "i8")]
    + [(name, "i8") for name in ("window", "offset", "step", "routes", "vehicles", "missed", "waiting")]
    + [(name, "i8") for name in ("kind", "first_row", "origin", "now", "first_block", "candidates")]
    + [(name, "i8") for name in ("driven", "served", "kept_distance", "kept_served", "home_draw", "winner")]
)

# A step of a sequence at which there was a choice. Adapt fills in `top` (logit) and `rate`.
LESSON = np.dtype(
    [(name, "i8") for name in ("row", "played", "first_block", "kind", "origin", "now")]
    + [(name, "i8") for name in ("wait_bias", "slack_bias", "home_penalty", "top", "rate")]
)


class Scratch(NamedTuple):
    """One thread's working memory, for a group of playouts. Adapt uses the first one's."""

    walkers: NDArray[Any]  # [walker]
    sets: NDArray[np.uint32]  # [block, set, walker], a bit per column
    room: NDArray[np.int32]  # [stock, walker]
    used: NDArray[np.int32]  # [walker, kind]
    moves: NDArray[np.int16]  # [walker, step]
    studied: NDArray[np.int16]  # [step] the sequence that the lessons are from
    lesson_count: NDArray[np.int64]  # [1]
    lessons: NDArray[Any]  # [lesson]
    legal: NDArray[np.uint32]  # [lesson, block], a bit per column
    logits: NDArray[np.int16]  # [lesson of a group, column]
    start_rows: NDArray[np.int16]  # [kind, column] as they were before adapt
    soonest: NDArray[np.int32]  # [kind, block] the price of waiting until a visit from here on is ready
    ceilings: NDArray[np.int32]  # [origin]; `cutoff` explains both


def scratch_for(tensors: Tensors) -> Scratch:
    return Scratch(
        walkers=aligned(GROUP, WALKER),
        sets=aligned((tensors.width // LANES, SETS, GROUP), np.uint32),
        room=aligned((tensors.capacity.shape[-1], GROUP), np.int32),
        used=aligned((GROUP, tensors.kind_count), np.int32),
        moves=aligned((GROUP, tensors.longest_sequence), np.int16),
        studied=aligned(tensors.longest_sequence, np.int16),
        lesson_count=aligned(1, np.int64),
        lessons=aligned(tensors.longest_sequence, LESSON),
        legal=aligned((tensors.longest_sequence, tensors.width // LANES), np.uint32),
        logits=aligned((GROUP, tensors.width), np.int16),
        start_rows=aligned((tensors.kind_count, tensors.width), np.int16),
        soonest=aligned((tensors.kind_count, tensors.width // LANES), np.int32),
        ceilings=aligned(tensors.width, np.int32),
    )


@inline
def part_of(t: Tensors, part: int) -> Tensors:
    """`unstack`, for compiled code."""
    return Tensors(
        t.travel[part],
        t.distance[part],
        t.service[part],
        t.priority[part],
        t.demand[part],
        t.peak_demand[part],
        t.ready[part],
        t.latest[part],
        t.leave_by[part],
        t.home_distance[part],
        t.capacity[part],
        t.kinds[part],
        t.rough_travel[part],
        t.rough_ready[part],
        t.rough_latest[part],
        t.rough_shift,
        t.vehicle_rank,
    )


@inline
def with_one_width(t: Tensors, policy: Policy, scratch: Scratch) -> tuple[Tensors, Policy, Scratch]:
    """The same arrays. Knowing that rows are all of one length, LLVM computes each row's offset once."""
    row = (len(t.service),)
    t = Tensors(
        shaped(t.travel, row),
        shaped(t.distance, row),
        t.service,
        t.priority,
        shaped(t.demand, row),
        t.peak_demand,
        shaped(t.ready, row),
        shaped(t.latest, row),
        shaped(t.leave_by, row),
        shaped(t.home_distance, row),
        t.capacity,
        t.kinds,
        shaped(t.rough_travel, row),
        shaped(t.rough_ready, row),
        shaped(t.rough_latest, row),
        t.rough_shift,
        t.vehicle_rank,
    )
    scratch = Scratch(
        scratch.walkers,
        shaped(scratch.sets, (SETS, GROUP)),
        shaped(scratch.room, (GROUP,)),
        scratch.used,
        scratch.moves,
        scratch.studied,
        scratch.lesson_count,
        scratch.lessons,
        scratch.legal,
        shaped(scratch.logits, row),
        scratch.start_rows,
        scratch.soonest,
        scratch.ceilings,
    )
    return (
        t,
        Policy(shaped(policy.weights, row), policy.fleet_rows, policy.vehicle_stride, policy.bias),
        scratch,
    )


@inline
def begin_plan(scratch: Scratch, walker: int) -> None:
    for block in range(len(scratch.sets)):
        scratch.sets[block, UNSERVED, walker] = 0xFFFFFFFF
    for kind in range(scratch.used.shape[1]):
        scratch.used[walker, kind] = 0


@inline
def begin_route(capacity: NDArray, scratch: Scratch, walker: int, kind: int) -> None:
    scratch.used[walker, kind] += 1
    for block in range(len(scratch.sets)):
        scratch.sets[block, LOADABLE, walker] = scratch.sets[block, UNSERVED, walker]
    for stock in range(len(scratch.room)):
        scratch.room[stock, walker] = capacity[kind, stock]


@inline
def service_end(arrival: int, ready: int, service: int, pause: int) -> int:
    start = max(arrival, ready)
    return (pause + 1 if (start <= pause) & (pause < start + service) else start) + service


@inline
def strike_off(sets: NDArray, walker: int, visit: int) -> None:
    others = ~(1 << (visit & LANES - 1))
    sets[visit >> 5, UNSERVED, walker] &= others
    sets[visit >> 5, LOADABLE, walker] &= others


@inline
def unload(demand: NDArray, room: NDArray, walker: int, visit: int, sign: int) -> int:
    """Take the visit's demand from the stocks, or put it back. Negative if a stock is overdrawn."""
    signs = 0
    for stock in range(len(demand)):
        left = room[stock, walker] - sign * demand[stock, visit]
        room[stock, walker], signs = left, signs | left
    return signs


@inline
def first_live_block(t: Tensors, sets: NDArray, walker: int, state: State) -> int:
    """Skip leading blocks whose visits are all served or past their deadline."""
    kind, _, now, block = state
    while block < len(sets) - 1:
        in_time = (now >> t.rough_shift) <= load(t.rough_latest, (kind, block * LANES))
        if to_bits(from_bits(sets[block, LOADABLE, walker]) & in_time):
            break
        block += 1
    return block


@inline
def drop_unloadable(t: Tensors, scratch: Scratch, walker: int, first_block: int) -> None:
    """Make the LOADABLE set exact."""
    sets, blocks = scratch.sets, len(scratch.sets)
    for stock in range(len(t.demand)):
        room = scratch.room[stock, walker]
        if room < t.peak_demand[stock]:
            for block in range(first_block, blocks):
                low, high = (
                    load(t.demand, (stock, block * LANES)),
                    load(t.demand, (stock, block * LANES + 16)),
                )
                sets[block, LOADABLE, walker] &= to_bits(low <= room) | to_bits(high <= room) << 16


@inline
def find_legal(t: Tensors, scratch: Scratch, walker: int, state: State) -> int:
    """Fill the LEGAL set exactly. Returns 0 if it is empty."""
    kind, origin, now, first_block = state
    drop_unloadable(t, scratch, walker, first_block)
    sets, found = scratch.sets, 0
    for block in range(first_block, len(sets)):
        column = block * LANES
        low = load(t.travel, (origin, column)) + now <= load(t.latest, (kind, column))
        high = load(t.travel, (origin, column + 16)) + now <= load(t.latest, (kind, column + 16))
        bits = sets[block, LOADABLE, walker] & (to_bits(low) | to_bits(high) << 16)
        sets[block, LEGAL, walker] = bits
        found |= bits
    return found


@inline
def visit_penalty(arrival: Lanes, ready: Lanes, latest: Lanes, wait_bias: int, slack_bias: int) -> Lanes:
    start = larger(arrival, ready)
    return times_fraction((start - arrival) << 2, wait_bias) + times_fraction(latest - start, slack_bias)


@inline
def home_penalty(unused_ticks: int, rough_shift: int, idle_bias: int) -> int:
    return (unused_ticks >> rough_shift) * idle_bias >> 14
