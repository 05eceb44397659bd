"""The rules that only a walk along the whole route can decide. `kernels/walk.cuh` is its twin.

Under these rules, the times of `route` leave out the setups, the releases and all breaks but one, and its
loads leave out the order of the stops. So they are only a filter. A route is legal if it passes that filter
and this walk.
"""

from typing import Any

from numpy.typing import NDArray

from ..arrays import NEVER
from ..jit.decorators import jit_inline, jit_internal
from .delays import absorbs_delays
from .reloads import reloads_are_between_visits
from .walked_loads import loads_fit
from .walked_times import least_duration, setup_at

GOES_ON = -1  # This takes the place of the last trip for a route that does not end yet.


@jit_internal
def walk(data: Any, vehicle_type: int, origin: int, stops: NDArray, last_trip: int, is_filtered: bool) -> int:
    """Returns NEVER if the route breaks a rule. Otherwise, its least duration if the type needs that.

    `origin` is the row of the travel matrix for the route's start. A route that `is_filtered` has passed the
    filter of times.
    """
    if data.has_reloads and not reloads_are_between_visits(data, stops, last_trip != GOES_ON):
        return NEVER
    if not loads_fit(data, vehicle_type, stops):
        return NEVER
    if data.has_delays and not absorbs_delays(data, vehicle_type, origin, stops, last_trip):
        return NEVER
    record = data.types[vehicle_type]
    needs_duration = record.needs_duration and last_trip != GOES_ON
    if is_filtered and not (record.walks_times or needs_duration):
        return 0
    return least_duration(data, vehicle_type, origin, stops, last_trip, needs_duration)


@jit_inline
def setups_of(data: Any, vehicle_type: int, stops: NDArray) -> int:
    """The time that the route spends on setups."""
    total = 0
    if data.types[vehicle_type].has_setups:
        for place in range(len(stops)):
            total += setup_at(data, vehicle_type, stops, place)
    return total
