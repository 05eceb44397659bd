"""Counts of the work in a repair playout, in the units of the kernel's loops.

`bench.gpu_model` prices each unit by its instructions in the kernel, where `// work: NAME` marks it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

UNITS = (
    "retry",  # One absent visit is picked for another try.
    "neighbours",  # A ruin looks at as many neighbours as there are lanes.
    "string",
    "swap",  # Two routes swap their tails.
    "walk",  # A walk takes one step along a route.
    "span",  # A string grows by one stop.
    "unlink",  # One stop is taken out of its route.
    "removal",  # Some adjacent stops are taken out of a route.
    "stretch",  # A few stops in each direction are timed again.
    "build",  # One stop is added to each of the two routes of a swap, or to that of a carry.
    "comparison",  # Two sort keys are compared.
    "insertion",  # One visit is tried, whether it finds a place or not.
    "listing",  # Each lane lists one position that has passed the first test.
    "block",  # Each lane evaluates one listed position.
    "duration",  # Each lane walks one route, to find its totals with the visit.
    "placing",  # One visit has found a place.
    "carry",  # Each lane judges one carry.
)
RETRY, NEIGHBOURS, STRING, SWAP, WALK, SPAN, UNLINK, REMOVAL, STRETCH, BUILD = range(10)
COMPARISON, INSERTION, LISTING, BLOCK, DURATION, PLACING, CARRY = range(10, len(UNITS))
TIMED_TOGETHER = 4  # A stretch has this many stops, as in `kernels/repair_edits.cuh`.


class WorkRecord(NamedTuple):
    """Only a search that models a device has one."""

    prices: NDArray[np.int64]  # [unit]
    slowest: NDArray[np.int64]  # [round] the priced work of its slowest playout
