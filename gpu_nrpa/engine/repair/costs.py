"""Costs as integers, so that a repair playout gives the same plan on every back end.

An insertion's cost fits 32 bits, and a plan's 64. They only steer the search: plans are ranked by `Score`.
"""

import numpy as np
from numpy.typing import NDArray

from ..arrays import ProblemArrays
from ..rules import route

INFINITE = 2**31 - 1
LARGE_EDGE = 2**24  # what a long edge costs
HEADROOM = 16  # a fixed cost, or a whole day's time, may be this many long edges without blurring them
MAX_EDGE = LARGE_EDGE * HEADROOM  # an insertion sees no dearer edge, fixed cost or added time
MAX_ROUTE = 2**42  # a fixed or time cost; more than any plan drives
SHARE_BITS = 30  # of fraction, in a vehicle's share of the highest cost per km
OUTLIER_FACTOR = 1024  # an edge this many times the median does not set the scale
MAX_BLUR = 256  # nor does a fixed cost make the unit more than this many times coarser
SAMPLED_ROWS = 64  # of the distances, for their median


def cost_scale(data: ProblemArrays, distance: NDArray[np.float32]) -> float:
    """Integer units in one unit of cost. `distance` has every edge."""
    types = data.types[data.types["vehicles"] > 0]
    sample = distance[:: len(distance) // SAMPLED_ROWS + 1]
    sample = np.sort(sample[sample > 0])
    longest = (
        min(float(distance.max()), OUTLIER_FACTOR * float(sample[len(sample) // 2])) if len(sample) else 0.0
    )
    largest = longest * float(types["unit_distance_cost"].max())
    for record in types[types["has_route_rules"] > 0]:
        shift = int(record["shift_end"] - record["shift_start"])
        largest = max(
            largest,
            max(route.time_cost(record, driving, shift, shift, 1) for driving in (0, shift)) / HEADROOM,
        )
    fixed_cost = float(types["fixed_cost"].max()) / HEADROOM
    largest = max(largest, min(fixed_cost, MAX_BLUR * largest)) or fixed_cost or 1.0
    return LARGE_EDGE / largest
