"""The 16-bit times and distances that an insertion's scan reads, so that a vector holds 32 positions.

Each is rounded and clipped in the direction that lets more through.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.travel import row_slices
from ..arrays import aligned
from ..jit.decorators import jit_inline, jit_shared
from .costs import SHARE_BITS

TIME_SHIFT = 16  # A coarse time drops this many bits of a time in ticks.
DISTANCE_SHIFT = 10  # A coarse distance drops this many bits of `RepairData.distance`.
INVERSE_BITS = 8  # An inverse share has this many bits of fraction.
EDGE_ROUNDING = 2  # The costs of an insertion's two edges are each rounded down.
MAX_ENTRY = 2**14 - 1  # Matrices are clipped here, so that a sum or a difference with an entry fits 16 bits.
MAX_COARSE = 2**15 - 1
MIN_LIMIT = MAX_ENTRY - MAX_COARSE  # No limit is lower, so an edge whose distance was clipped always passes.
ANY_DETOUR = 2**26  # This cost is so high that no position is filtered out.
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


def inverse_share(share: int) -> int:
    """The most distance that a unit of cost can buy at this share of the unit cost, rounded up."""
    return min(-(-(1 << SHARE_BITS + INVERSE_BITS) // max(share, 1)), ANY_DETOUR << INVERSE_BITS)


@jit_shared
def coarse_edge(distance: Any) -> Any:
    rounded_up = distance + (1 << DISTANCE_SHIFT) - 1 >> DISTANCE_SHIFT
    return np.minimum(np.maximum(rounded_up, -MAX_ENTRY), MAX_COARSE)


@jit_inline
def coarse_limit(cost: int, inverse: int, min_distance_to_next: int) -> int:
    """The highest bound of a position at which an insertion could cost this much or less."""
    cost = min(cost + EDGE_ROUNDING, ANY_DETOUR)
    detour = cost if cost < 0 else cost * inverse >> INVERSE_BITS
    return min(max(detour - min_distance_to_next >> DISTANCE_SHIFT, MIN_LIMIT), MAX_COARSE - 1)
