"""One thread's working memory for playouts and adapt."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import LANES, LAYOUTS, ProblemArrays, aligned
from ..jit.decorators import jit_inline
from ..jit.simd import INT32_LANES
from ..jit.slots import SLOTS, by_field
from ..jit.views import row_length_setter
from ..rules.partial_route import PARTIAL_ROUTE
from .policy import Policy

INTERLEAVE = SLOTS  # This many playouts take turns, so that one's loads overlap another's arithmetic.
TOGETHER = 6  # With this many playouts or more, moving them all at once is faster.
SHORT_SCAN = 4  # With this many blocks or fewer, skipping some costs more in mispredictions than it saves.

# The sets of visits that a playout keeps. LOADABLE is UNSERVED less the visits that are already
# known not to fit this route's free capacity.
UNSERVED, LOADABLE, LEGAL = range(3)
SETS = 4  # A power of two makes addresses cheaper.

PLAYOUT_STATES = by_field(
    [
        *PARTIAL_ROUTE,
        ("first_block", "i8"),  # The earlier blocks hold no visit that is still possible.
        ("first_row", "i8"),  # The vehicle's part of the policy starts at this row.
        ("first_step", "i8"),  # The route's first visit is at this step.
        ("wait_bias", "i8"),
        ("served", "i8"),  # This sums the priorities of the route's visits.
        # The three `kept` fields are from the last stop at which the route could end.
        ("kept_distance", "i8"),
        ("kept_time_cost", "f8"),
        ("kept_served", "i8"),
        # These fields describe the plan so far.
        ("step", "i8"),
        ("routes", "i8"),
        ("vehicles", "i8"),  # This counts the routes that serve a visit.
        ("missed", "i8"),
        ("unserved_priority", "i8"),  # This is `missed`, less the stops that were played but not kept.
        ("cost", "f8"),
        # These fields locate the noise.
        ("counter", "u8"),
        ("noise_base", "i8"),
        ("noise_start", "i8"),  # This step's noise starts here.
        ("max_noise", "i8"),
        # These fields belong to this step's scan.
        ("candidates", "i8"),  # This names the set that is scanned.
        ("fetched", "i8"),  # A long scan covers at least the blocks before this one.
        ("winner", "i8"),  # This packs the best visit's draw and its column.
        ("end_draw", "i8"),
    ]
)

# A decision is a step of a sequence at which there was a choice.
DECISION = np.dtype(
    [
        ("vehicle_type", "i8"),
        ("origin", "i8"),
        ("time", "i8"),
        ("first_block", "i8"),
        ("row", "i8"),
        ("played", "i8"),  # This is the column that was chosen.
        ("wait_bias", "i8"),
        ("slack_bias", "i8"),
        ("end_penalty", "i8"),
        # Adapt fills these in.
        ("top_logit", "i8"),
        ("scale", "i8"),  # This is alpha over the sum of the exponentials.
    ]
)


class Scratch(NamedTuple):
    """There is a slot for each interleaved playout. Adapt uses slot 0."""

    playouts: NDArray[Any]  # [1] of PLAYOUT_STATES; see `state_of`
    winners: NDArray[np.int32]  # [slot, lane] A slot's greatest lane is its playout's `winner`.
    sets: NDArray[np.uint32]  # [block, set, slot], a bit per column
    free_capacity: NDArray[np.int32]  # [dimension, slot]
    used: NDArray[np.int32]  # [slot, type] the number of vehicles used
    moves: NDArray[np.int16]  # [slot, step]
    stops: NDArray[np.int16]  # [slot, place] Under the walk's rules, this is the route under way.
    cached_moves: NDArray[np.int16]  # [step] the sequence that the decisions are from
    decision_count: NDArray[np.int64]  # [1]
    decisions: NDArray[Any]  # [decision] of DECISION
    legal: NDArray[np.uint32]  # [decision, block], a bit per column
    logits: NDArray[np.int16]  # [slot, column]
    start_rows: NDArray[np.int16]  # [type, column] the start rows' weights before adapt
    min_wait_penalty: NDArray[np.int32]  # [type, block]; see `cutoff`
    row_bounds: NDArray[np.int32]  # [origin]; see `cutoff`


def scratch_for(data: ProblemArrays) -> Scratch:
    blocks = data.width // LANES
    steps = data.longest_sequence
    return Scratch(
        playouts=aligned(1, PLAYOUT_STATES),
        winners=aligned((INTERLEAVE, INT32_LANES), np.int32),
        sets=aligned((blocks, SETS, INTERLEAVE), np.uint32),
        free_capacity=aligned((data.dimension_count, INTERLEAVE), np.int32),
        used=aligned((INTERLEAVE, data.type_count), np.int32),
        moves=aligned((INTERLEAVE, steps), np.int16),
        stops=aligned((INTERLEAVE, steps if data.uses.walk_rules else 0), np.int16),
        cached_moves=aligned(steps, np.int16),
        decision_count=aligned(1, np.int64),
        decisions=aligned(steps, DECISION),
        legal=aligned((steps, blocks), np.uint32),
        logits=aligned((INTERLEAVE, data.width), np.int16),
        start_rows=aligned((data.type_count, data.width), np.int16),
        min_wait_penalty=aligned((data.type_count, blocks), np.int32),
        row_bounds=aligned(data.width, np.int32),
    )


_BY_VISIT = [name for name, layout in LAYOUTS.items() if layout.axes.endswith(" visit")]
_assume_width = row_length_setter(*_BY_VISIT, "weights", "logits")
_assume_slots = row_length_setter("sets", "free_capacity")
_assume_lanes = row_length_setter("winners")
_assume_sets = row_length_setter("sets", axis=-2)


@jit_inline
def assume_row_width(
    data: ProblemArrays, policy: Policy, scratch: Scratch
) -> tuple[ProblemArrays, Policy, Scratch]:
    """Return the same arrays. Knowing that the rows have one length, LLVM computes each offset once."""
    width = len(data.service)
    scratch = _assume_sets(_assume_slots(scratch, INTERLEAVE), SETS)
    scratch = _assume_lanes(scratch, INT32_LANES)
    return _assume_width(data, width), _assume_width(policy, width), _assume_width(scratch, width)
