"""The bounds by which an insertion's scan rules out positions.

They depend on which other nodes there are, so each subproblem computes its own, which are tighter.
"""

from numpy.typing import NDArray

from ..arrays import NEVER
from ..jit.decorators import jit_entry, jit_inline
from .coarse import MAX_DISTANCE_TO_NEXT, MAX_ENTRY, TIME_SHIFT
from .rng import BLINK_WORD


@jit_entry
def fill_scan_bounds(
    service: NDArray, travel: NDArray, distance: NDArray, visits: NDArray, coarse_times: NDArray
) -> None:
    """Fill in `coarse_times` and the bounds in `visits`. Each argument is that field of `RepairData`."""
    nodes = len(travel)
    for visit in range(len(visits)):
        shortest_trip = NEVER
        shortest_edge = MAX_DISTANCE_TO_NEXT
        for node in range(nodes):
            if node != visit:
                shortest_trip = min(shortest_trip, travel[visit, node])
                shortest_edge = min(shortest_edge, distance[visit, node])
        min_time_to_next = service[visit] + shortest_trip
        visits[visit].min_time_to_next = min_time_to_next
        visits[visit].min_distance_to_next = shortest_edge
        visits[visit].predecessors = _predecessors(service, travel, visits, visit)
        for node in range(nodes):
            time = travel[node, visit] + min_time_to_next
            coarse_times[visit, node] = min(time >> TIME_SHIFT, MAX_ENTRY)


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
