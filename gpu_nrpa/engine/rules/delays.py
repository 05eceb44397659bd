"""Time to spare for a day that runs late. `kernels/delays.cuh` is its twin.

A route's *delay* is how far behind its plan it may run. Each trip and each service adds a share of its length
to it, in the way that standard deviations add: by their squares. Waiting absorbs it. Every window, and the
shift, must be kept even with the delay.

The rule follows one schedule, which takes a break when that costs no time or can wait no longer.
"""

import math
from typing import Any, NamedTuple

from numba import int64
from numpy.typing import NDArray

from ..arrays import DELAY_BITS, NEVER
from ..jit.decorators import jit_inline, jit_internal
from .floating_break import first_window
from .mixed_fleet import service_of, trip_of
from .reloads import first_departure, is_reload, release_of_load
from .walked_times import break_start, setup_at


class _Trip(NamedTuple):
    taken: int  # The vehicle has taken this many breaks.
    free: int  # Its next break cannot start earlier.
    arrival: int
    without_waiting: int  # It would arrive then if it never waited for a break.


@jit_inline
def _with_next_break(data: Any, vehicle_type: int, trip: _Trip) -> _Trip:
    length = data.breaks[vehicle_type, trip.taken].length
    free = break_start(data, vehicle_type, trip.taken, trip.free)[0] + length
    return _Trip(trip.taken + 1, free, max(trip.arrival + length, free), trip.without_waiting + length)


@jit_inline
def _plus(square: int, ticks: int) -> int:
    """A delay is kept as its `square`, for only a wait needs the root."""
    ticks = min(ticks, NEVER)
    return min(square + ticks * ticks, NEVER * NEVER)


@jit_inline
def _after_wait(square: int, wait: int) -> int:
    """Only three quarters of it count for the later stops, for a wait cuts off the early days alone."""
    if not wait:
        return square
    left = max(int64(math.sqrt(square)) - 3 * wait // 4, 0)
    return left * left


@jit_inline
def _fits(square: int, spare: int) -> bool:
    return spare >= 0 and square <= spare * spare


@jit_inline
def _return_time(data: Any, vehicle_type: int, origin: int, stops: NDArray, last_trip: int, time: int) -> int:
    """On leaving at this `time`. It is NEVER if a delay does not fit, and 0 if the route goes on."""
    taken = 0
    while time < NEVER and data.breaks[vehicle_type, taken].first_end <= time:
        taken += 1
    square = 0
    previous = origin
    for place in range(len(stops)):
        visit = stops[place]
        service = int64(service_of(data, vehicle_type, visit))
        if data.types[vehicle_type].has_setups:
            service += setup_at(data, vehicle_type, stops, place)
        overrun = (service - data.service[visit]) * data.windows_hold_service
        ready = release_of_load(data, stops, place + 1) - service if is_reload(data, visit) else 0
        driving = int64(trip_of(data, vehicle_type, previous, visit))
        trip = _Trip(taken, time, time + driving, time + driving)
        while True:
            start, latest = first_window(data, visit, max(trip.arrival, ready), overrun)
            if start + service >= NEVER:
                return NEVER
            rested = _with_next_break(data, vehicle_type, trip)
            can_wait = start + service <= data.breaks[vehicle_type, trip.taken].last_start
            if can_wait and rested.arrival > start:
                break
            trip = rested

        own = data.delays[visit]
        square = _plus(_plus(square, driving * own.trip_share >> DELAY_BITS), int64(own.extra))
        wait = start - trip.without_waiting
        spare = latest - start + own.allowance
        if not _fits(square, spare + wait):
            return NEVER
        square = _plus(_after_wait(square, wait), service * own.service_share >> DELAY_BITS)
        if data.windows_hold_service and not _fits(square, spare):
            return NEVER
        time = start + service
        taken = trip.taken
        previous = visit
    if last_trip < 0:
        return 0

    trip = _Trip(taken, time, time + last_trip, time + last_trip)
    while NEVER > trip.arrival > data.breaks[vehicle_type, trip.taken].last_start:
        trip = _with_next_break(data, vehicle_type, trip)
    square = _plus(square, last_trip * data.delays[previous].trip_share >> DELAY_BITS)
    spare = data.types[vehicle_type].shift_end - trip.without_waiting
    return trip.arrival if _fits(square, spare) else NEVER


@jit_internal
def absorbs_delays(data: Any, vehicle_type: int, origin: int, stops: NDArray, last_trip: int) -> bool:
    """The vehicle leaves at once or, if the route would then last too long, later by just that much.

    A negative `last_trip` stands for a route that goes on.
    """
    departure = first_departure(data, vehicle_type, stops)
    for _ in range(2):
        back = _return_time(data, vehicle_type, origin, stops, last_trip, departure)
        overrun = back - departure - data.types[vehicle_type].max_duration
        if back >= NEVER or overrun <= 0:
            break
        departure += overrun
    return back < NEVER
