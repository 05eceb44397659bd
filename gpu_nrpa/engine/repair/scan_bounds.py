"""The bounds by which an insertion's scan rules out positions.

The bounds depend on which other nodes there are, so each subproblem computes its own tighter ones.
"""

import numpy as np
from numpy.typing import NDArray

from ..arrays import NEVER
from ..jit.decorators import jit_entry, jit_inline
from ..jit.simd import INT32_LANES, broadcast, iota, load, reduce_min, vmin, where
from .coarse import MAX_DISTANCE_TO_NEXT, MAX_ENTRY, TIME_SHIFT
from .rng import BLINK_WORD


@jit_entry
def fill_scan_bounds(
    service: NDArray, travel: NDArray, distance: NDArray, visits: NDArray, coarse_times: NDArray
) -> None:
    """Fill in `coarse_times` and the bounds in `visits`. Each argument is that field of `RepairData`."""
    for visit in range(len(visits)):
        min_time_to_next = service[visit] + _shortest_from(travel, visit, NEVER)
        visits[visit].min_time_to_next = min_time_to_next
        visits[visit].min_distance_to_next = _shortest_from(distance, visit, MAX_DISTANCE_TO_NEXT)
        visits[visit].predecessors = _predecessors(service, travel, visits, visit)
        for node in range(len(travel)):
            time = travel[node, visit] + min_time_to_next
            coarse_times[visit, node] = min(time >> TIME_SHIFT, MAX_ENTRY)


@jit_inline
def _shortest_from(matrix: NDArray, visit: int, ceiling: int) -> int:
    """The least entry from `visit` to any other node, or `ceiling` if that is less."""
    shortest = broadcast(np.int32(ceiling))
    for first in range(0, len(matrix), INT32_LANES):
        nodes = iota(np.int32(first))
        is_ignored = (nodes == visit) | (nodes >= len(matrix))
        entries = where(is_ignored, ceiling, load(matrix, (visit, first)))
        shortest = vmin(shortest, entries)
    return reduce_min(shortest)


@jit_inline
def _predecessors(service: NDArray, travel: NDArray, visits: NDArray, visit: int) -> int:
    """The index from which no visit can precede `visit`, in whole words of positions.

    Visits are sorted by deadline, so those that can precede it are mostly at the front.
    """
    end = len(visits)
    for other in range(len(visits) - 1, -1, -1):
        arrival = visits[other].ready + service[other] + travel[other, visit]
        if arrival <= visits[visit].latest:
            end = other + 1
            break
    words = (end + BLINK_WORD - 1) // BLINK_WORD
    # The word in which the depots begin is scanned in any case.
    return min(words, len(visits) // BLINK_WORD) * BLINK_WORD
