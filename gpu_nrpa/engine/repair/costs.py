"""Costs as integers, so that a repair playout gives the same plan on every back end.

An insertion's cost fits 32 bits, and a plan's cost fits 64. These costs only steer the search: `Score` ranks
the plans.
"""

import numpy as np
from numpy.typing import NDArray

from ..arrays import ProblemArrays
from ..rules import route

INFINITE = 2**31 - 1
LARGE_EDGE = 2**24  # A long edge costs this much.
HEADROOM = 16  # A fixed cost or a day's time may cost this many long edges before the unit gets coarser.
# An insertion clips the cost of an edge, a fixed cost or added time to this.
MAX_EDGE = LARGE_EDGE * HEADROOM
# A route's fixed cost or time cost is clipped to this, which is more than any plan's driving costs.
MAX_ROUTE = 2**42
SHARE_BITS = 30  # A vehicle's share of the highest cost per km has this many bits of fraction.
OUTLIER_FACTOR = 1024  # An edge that is this many times the median does not set the scale.
MAX_BLUR = 256  # A fixed cost makes the unit at most this many times coarser.
SAMPLED_ROWS = 64  # The median distance is taken from this many rows.


def cost_scale(data: ProblemArrays, distance: NDArray[np.float32]) -> float:
    """The number of integer units in one unit of cost. `distance` has every edge."""
    types = data.types[data.types["vehicles"] > 0]
    sample = distance[:: len(distance) // SAMPLED_ROWS + 1]
    sample = np.sort(sample[sample > 0])
    longest = (
        min(float(distance.max()), OUTLIER_FACTOR * float(sample[len(sample) // 2])) if len(sample) else 0.0
    )
    largest = longest * float(types["unit_distance_cost"].max())
    surcharge = int(data.surcharge.max(initial=0))
    for record in types[types["has_route_rules"] > 0]:
        shift = int(record["shift_end"] - record["shift_start"])
        largest = max(
            largest,
            max(route.time_cost(record, driving, shift, shift, surcharge) for driving in (0, shift))
            / HEADROOM,
        )
    fixed_cost = float(types["fixed_cost"].max()) / HEADROOM
    largest = max(largest, min(fixed_cost, MAX_BLUR * largest)) or fixed_cost or 1.0
    return LARGE_EDGE / largest
