"""The rules of a route, stated once for the whole search. `kernels/route.cuh` is its twin.

A `time` is when the vehicle can leave a stop, and a `trip` is the travel from there to the next.
Both are ticks on the vehicle type's work clock, which starts with its shift and stands still during
its break, so that a trip is a plain addition. Skills, pins, the shift and the window are folded into
`latest`, so that one comparison decides them.

A later arrival never allows an earlier departure. So a stop's earliest departure and its latest
arrival decide any change to a route exactly, in constant time.

Vector scans are only filters: they may let too much through, and these functions have the last word.
`data` is a `ProblemArrays`, or anything with the same fields by vehicle type and visit.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .jit.decorators import jit_inline, jit_shared

START_TIME = 0

Ticks = Any  # an integer; from Python, also an array of them


def on_work_clock(ticks: NDArray, break_start: int, break_end: int, is_opening: bool) -> NDArray:
    """Times from the shift's start, with the break taken out.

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


@jit_inline
def can_serve(data: Any, vehicle_type: int, visit: int, time: int, trip: int) -> bool:
    """Whether the times, skills and pins allow `visit` next. Its load is a matter for `can_load`."""
    return time + trip <= data.latest[vehicle_type, visit]


@jit_inline
def serve(data: Any, vehicle_type: int, visit: int, time: int, trip: int) -> int:
    """The earliest time of leaving `visit`."""
    service = data.service[visit]
    break_start = data.types[vehicle_type].break_start
    start = max(time + trip, data.ready[vehicle_type, visit])
    start = break_start + 1 if overlaps_break(start, service, break_start) else start
    return start + service


@jit_inline
def latest_arrival(data: Any, vehicle_type: int, visit: int, trip: int, next_arrival: int) -> int:
    """The latest arrival at `visit` that still reaches the next stop, `trip` away, by `next_arrival`."""
    service = data.service[visit]
    limit = min(next_arrival - trip - service, data.latest[vehicle_type, visit])
    return latest_start(limit, service, data.types[vehicle_type].break_start)


@jit_inline
def arrives_by(time: int, trip: int, arrival: int) -> bool:
    return time + trip <= arrival


@jit_inline
def spare_time(data: Any, vehicle_type: int, visit: int, time: int) -> int:
    """What is left of the shift if the route ends after `visit`. It can end there unless this is negative."""
    return data.types[vehicle_type].shift_end - data.travel_to_end[vehicle_type, visit] - time


@jit_inline
def cost(data: Any, vehicle_type: int, distance: int) -> float:
    """Of a route that serves at least one visit."""
    record = data.types[vehicle_type]
    return record.fixed_cost + record.unit_distance_cost * distance


@jit_inline
def start_load(data: Any, vehicle_type: int, free_capacity: NDArray, slot: int) -> None:
    """`free_capacity` is [dimension, slot], with a slot for each route under way."""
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
    """With a `sign` of -1, put it back. Returns False if that overdraws a dimension."""
    signs = 0
    for dimension in range(len(data.demand)):
        left = free_capacity[dimension, slot] - sign * data.demand[dimension, visit]
        free_capacity[dimension, slot] = left
        signs |= left
    return signs >= 0
