"""The 16-bit times and distances that an insertion's scan reads, so that a vector holds 32 positions.

Each is rounded and clipped in the direction that lets more through.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...row_slices import row_slices
from ..arrays import aligned
from ..jit.decorators import jit_inline
from ..jit.simd import MULHI_BITS
from .costs import SHARE_BITS

TIME_SHIFT = 16  # A coarse time drops this many bits of a time in ticks.
DISTANCE_SHIFT = 10  # A coarse distance drops this many bits of `RepairData.distance`.
TIME_COST_SHIFT = (
    4  # Under the rules on a route's totals a coarse cost drops this many more, for time is dear.
)
COST_ROUNDING = 4  # The costs of an insertion's two edges, and of its route's time, are each rounded.
MAX_ENTRY = 2**14 - 1  # Matrices are clipped here, so that a sum or a difference with an entry fits 16 bits.
MAX_COARSE = 2**15 - 1
MIN_LIMIT = MAX_ENTRY - MAX_COARSE  # No limit is lower, so an edge whose distance was clipped always passes.
MAX_FACTOR = 2**MULHI_BITS - 1  # A factor is a fraction of 16 bits, with no sign.
MAX_DISTANCE_TO_NEXT = 2**24
VEHICLE_WORD = 16  # One lane holds the bits of this many vehicles.
VEHICLE_BITS = 2 * VEHICLE_WORD  # In a larger fleet vehicles share bits, which only lets more through.


def coarse_distances(distance: NDArray, visits: int) -> NDArray[np.int16]:
    """For each visit and node, the shorter of the two edges between them, so that one row bounds both."""
    nodes = len(distance)
    coarse = np.empty((nodes, nodes), np.int16)
    for some in row_slices(nodes, nodes):
        coarse[some] = np.minimum(distance[some, :nodes] >> DISTANCE_SHIFT, MAX_ENTRY)
    rows = aligned((visits, distance.shape[1]), np.int16)
    np.minimum(coarse[:visits], coarse[:, :visits].T, out=rows[:, :nodes])
    return rows


@jit_inline
def cost_shift(data: Any) -> int:
    """The bits of a cost that a coarse cost drops."""
    return DISTANCE_SHIFT + TIME_COST_SHIFT if data.uses.route_rules else DISTANCE_SHIFT


@jit_inline
def coarse_share(share: int, shift: int) -> int:
    """The factor that turns a coarse distance into a vehicle's coarse cost."""
    return min(share >> SHARE_BITS - MULHI_BITS + shift - DISTANCE_SHIFT, MAX_FACTOR)


@jit_inline
def coarse_rate(cost_per_tick: float, shift: int) -> int:
    """The factor that turns twice a coarse time into a coarse cost."""
    return int(min(cost_per_tick * (1 << TIME_SHIFT + MULHI_BITS - 1 - shift), MAX_FACTOR))


@jit_inline
def rounded_up(value: int, shift: int) -> int:
    return min(max(value + (1 << shift) - 1 >> shift, -MAX_ENTRY), MAX_COARSE)


@jit_inline
def coarse_limit(cost: int, shift: int) -> int:
    """The highest bound of a position at which an insertion could cost this much or less."""
    return min(max(cost + COST_ROUNDING >> shift, MIN_LIMIT), MAX_COARSE - 1)
