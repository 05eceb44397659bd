"""The rules of a route, stated once for the whole search. `kernels/route.cuh` is its twin.

`times` say when the vehicle can leave a stop, a `trip` is the travel from there to the next stop, and
`arrivals` say by when the vehicle must get there. All are in ticks. Throughout the engine, a `record` is one
vehicle type's row of `data.types`.

Under the *basic* rules, ticks are on the vehicle type's work clock, which starts with its shift and
stands still during its fixed break, so that a trip is a plain addition. Skills, pins, the shift and the
window are folded into `latest`, so that one comparison decides them. Only the first of `times` and of
`arrivals` has a meaning. For the *extended* rules, see `floating_break` and `arrays.RuleFlags`.

A later arrival never allows an earlier departure. So a stop's earliest departure and its latest
arrival decide the timing of any change to a route exactly, in constant time.

Vector scans are only filters: they may let too much through, and these functions have the last word.
`data` is a `ProblemArrays`, or anything with the same fields by vehicle type and visit.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import NEVER
from ..jit.decorators import jit_inline, jit_shared
from ..jit.simd import where
from . import floating_break
from .floating_break import Arrivals, Times
from .mixed_fleet import service_of

Ticks = Any  # This is an integer. Python callers may also give an array of integers.


def on_work_clock(ticks: NDArray, break_start: int, break_end: int, is_opening: bool) -> NDArray:
    """Convert times from the shift's start to the work clock, which leaves out the break.

    All ticks given are even. The odd tick after `break_start` stands for the break's end, which tells
    "just before the break" from "just after" at no loss of precision. What opens during the break opens
    at its end, and what closes during it closes at its start.
    """
    during = break_start + 1 if is_opening else break_start
    after = ticks - (break_end - break_start) + 1
    return np.where(ticks <= break_start, ticks, np.where(ticks < break_end, during, after))


@jit_shared
def overlaps_break(start: Ticks, service: Ticks, break_start: int) -> Any:
    """The break rule: no service may run across the break."""
    return (start <= break_start) & (break_start < start + service)


@jit_shared
def latest_start(limit: Ticks, service: Ticks, break_start: int) -> Ticks:
    """The last start, up to `limit`, of a service that keeps clear of the break."""
    overrun = limit + service - break_start
    return limit - overrun * overlaps_break(limit, service, break_start)


@jit_shared
def start_times(record: Any) -> Times:
    """The times at which a vehicle can leave its start. Python callers may give an array of records."""
    break_end = record["earliest_break"] + record["break_length"]
    return record["shift_start"], np.maximum(record["shift_start"], break_end)


@jit_shared
def end_arrivals(record: Any) -> Arrivals:
    """The latest arrivals at the route's end. A break that is still due can come after the return."""
    return record["shift_end"], np.minimum(record["shift_end"], record["latest_break"])


@jit_inline
def can_serve(data: Any, vehicle_type: int, visit: int, times: Times, trip: int) -> bool:
    """Whether the times, skills and pins allow `visit` next. `can_load` checks the load."""
    if data.uses.window_lists:
        return floating_break.serve(data, vehicle_type, visit, times, trip)[0] < NEVER
    return times[0] + trip <= data.latest[vehicle_type, visit]


@jit_inline
def serve(data: Any, vehicle_type: int, visit: int, times: Times, trip: int) -> Times:
    """The earliest times of leaving `visit`."""
    if data.uses.window_lists:
        return floating_break.serve(data, vehicle_type, visit, times, trip)
    service = service_of(data, vehicle_type, visit)
    break_start = data.types[vehicle_type].break_start
    start = max(times[0] + trip, data.ready[vehicle_type, visit])
    start = where(overlaps_break(start, service, break_start), break_start + 1, start)
    return start + service, np.int64(0)


@jit_inline
def latest_arrivals(data: Any, vehicle_type: int, visit: int, trip: int, following: Arrivals) -> Arrivals:
    """The latest arrivals at `visit` that still reach the next stop, `trip` away, by `following`."""
    if data.uses.window_lists:
        return floating_break.latest_arrivals(data, vehicle_type, visit, trip, following)
    service = service_of(data, vehicle_type, visit)
    limit = min(following[0] - trip - service, data.latest[vehicle_type, visit])
    return latest_start(limit, service, data.types[vehicle_type].break_start), np.int64(0)


@jit_inline
def spare_time(data: Any, vehicle_type: int, times: Times, trip: int, arrivals: Arrivals) -> int:
    """How early the vehicle can be at the next stop. A negative result means that it is late."""
    if data.uses.floating_break:
        return floating_break.spare_time(data.types[vehicle_type], times, trip, arrivals)
    return arrivals[0] - trip - times[0]


@jit_inline
def keeps_limits(record: Any, distance: int, driving: int, duration: int) -> bool:
    return (
        distance <= record.max_distance and driving <= record.max_driving and duration <= record.max_duration
    )


@jit_shared
def distance_cost(record: Any, distance: int) -> float:
    """The fixed cost plus the cost of the distance. Under the basic rules, a route has no other cost."""
    return record["fixed_cost"] + record["unit_distance_cost"] * distance


@jit_shared
def time_cost(record: Any, driving: int, work: int, duration: int, surcharge: int) -> float:
    """The cost of a route's time.

    `work` is the driving plus the service. `surcharge` is the sum over the route's visits.
    """
    overtime = max(duration - record["overtime_after"], 0)
    paid = record["unit_time_cost"] * duration + record["unit_overtime_cost"] * overtime
    paid += record["unit_driving_cost"] * driving + record["unit_service_cost"] * (work - driving)
    paid += record["unit_surcharge"] * surcharge
    return paid + record["unit_balance_cost"] * (work * work)


@jit_inline
def start_load(data: Any, vehicle_type: int, free_capacity: NDArray, slot: int) -> None:
    """Empty the vehicle in `slot`. `free_capacity` is [dimension, slot], with a slot for each route."""
    for dimension in range(len(data.demand)):
        free_capacity[dimension, slot] = data.capacity[vehicle_type, dimension]


@jit_inline
def can_load(data: Any, visit: int, free_capacity: NDArray, slot: int) -> bool:
    for dimension in range(len(data.demand)):
        if data.demand[dimension, visit] > free_capacity[dimension, slot]:
            return False
    return True


@jit_inline
def take_load(data: Any, visit: int, free_capacity: NDArray, slot: int, sign: int) -> bool:
    """Load the visit's demand, or unload it if `sign` is -1. Returns False if a capacity is exceeded."""
    signs = 0 * visit  # This zero has as many lanes as `visit`.
    for dimension in range(len(data.demand)):
        left = free_capacity[dimension, slot] - sign * data.demand[dimension, visit]
        free_capacity[dimension, slot] = left
        signs = signs | left
    return signs >= 0
