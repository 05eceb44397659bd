"""What the encodings of time, load and distance have in common."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.geometry import quickest_to_end
from ...model.records import Vehicle, Visit
from ...model.travel import TravelMatrix

SUM_NOISE = 2e-11  # A sum of the user's floats may be off by this much, and that must not cost a tick.
MOST_DECIMALS = 6


def ticks_per_unit(largest: float, most_ticks: int, base: int) -> float:
    """The finest scale that `most_ticks` allows. Its form, `base` × 10^a × 2^b, keeps decimals exact."""
    most = most_ticks / max(largest, 1e-3) / base
    decimals = int(np.clip(math.floor(math.log10(most)), 0, MOST_DECIMALS))
    return base * 10**decimals * 2.0 ** math.floor(math.log2(most / 10**decimals))


class Legs(NamedTuple):
    """Copies of the entries of a matrix that a route can use."""

    between: NDArray  # [visit, visit]
    from_start: NDArray  # [type, visit]
    to_end: NDArray  # [type, visit]


def legs_of(matrix: TravelMatrix, visits: list[Visit], types: list[Vehicle]) -> Legs:
    places = [visit.location for visit in visits]
    starts = [vehicle.start for vehicle in types]
    ends = [vehicle.end for vehicle in types]
    to_end = matrix[np.ix_(places, ends)].T
    to_end[[vehicle.open_end for vehicle in types]] = 0
    return Legs(matrix[np.ix_(places, places)], matrix[np.ix_(starts, places)], to_end)


def by_detours(direct: NDArray, hops: NDArray) -> NDArray:
    """Call `quickest_to_end` once for each distinct row, because many vehicle types share a depot."""
    distinct: dict[bytes, int] = {}
    first_alike = [distinct.setdefault(row.tobytes(), index) for index, row in enumerate(direct)]
    rows, row_of = np.unique(first_alike, return_inverse=True)
    return quickest_to_end(direct[rows], hops)[row_of]
