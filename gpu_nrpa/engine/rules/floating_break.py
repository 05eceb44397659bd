"""Time under the extended rules: several windows, a floating break, and a route's least duration.

`kernels/floating_break.cuh` states the same rules. All vehicle types share one clock, and a fixed break is a
floating one with no room to float. A vehicle is *rested* once it has taken its break, and *unrested* until
then. Every time is therefore kept twice:

- `Times` are the earliest departure from a stop in any legal way, and the earliest rested one.
- `Arrivals` are the latest arrival at a stop when rested, and the latest with the break still ahead.

A vehicle with no break is rested from the start. If no vehicle has one, the second of each pair is unused.
`record` is a vehicle type's.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import NEVER
from ..jit.decorators import jit_inline
from ..jit.simd import where
from .mixed_fleet import overrun_of, service_of, trip_of

Times = tuple[Any, Any]
Arrivals = tuple[Any, Any]
TOO_LATE = -1  # A latest arrival has this value if no arrival is early enough.


@jit_inline
def _with_break(record: Any, time: int, trip: int) -> int:
    """The arrival if the break is taken during this trip, or during the wait after it."""
    arrival = max(time + trip, record.earliest_break) + record.break_length
    return where(time > record.latest_break, NEVER, arrival)


@jit_inline
def first_window(data: Any, visit: int, arrival: int, overrun: int) -> tuple[int, int]:
    """The earliest start of service, and the latest start in the same window."""
    ready, latest = NEVER, TOO_LATE
    # A branch on the window would often be mispredicted.
    for window in range(data.window_latest.shape[1] - 1, -1, -1):
        opens = np.int64(data.window_ready[visit, window])
        last_start = np.int64(data.window_latest[visit, window]) - overrun
        is_in_time = arrival <= last_start
        if data.uses.mixed_fleet:  # A window may be too short for this vehicle.
            is_in_time &= opens <= last_start
        ready = where(is_in_time, opens, ready)
        latest = where(is_in_time, last_start, latest)
    return where(latest == TOO_LATE, NEVER, max(arrival, ready)), latest


@jit_inline
def _leave(data: Any, vehicle_type: int, visit: int, arrival: int) -> int:
    start, _ = first_window(data, visit, arrival, overrun_of(data, vehicle_type, visit))
    end = start + service_of(data, vehicle_type, visit)
    return where(start <= data.latest[vehicle_type, visit], end, NEVER)


@jit_inline
def serve(data: Any, vehicle_type: int, visit: int, times: Times, trip: int) -> Times:
    """The earliest times of leaving `visit`. A time is NEVER if the service cannot be done that way."""
    if not data.uses.floating_break:
        return _leave(data, vehicle_type, visit, times[0] + trip), np.int64(0)
    record = data.types[vehicle_type]
    time, rested = times
    rested = _leave(data, vehicle_type, visit, min(rested + trip, _with_break(record, time, trip)))
    if time <= record.latest_break:
        unrested = _leave(data, vehicle_type, visit, time + trip)
        if unrested <= record.latest_break:
            return unrested, rested
    return rested, rested


@jit_inline
def spare_time(record: Any, times: Times, trip: int, arrivals: Arrivals) -> int:
    time, rested = times
    if time + trip <= arrivals[1]:
        return arrivals[0] - trip - time
    return arrivals[0] - min(rested + trip, _with_break(record, time, trip))


@jit_inline
def _last_start(data: Any, vehicle_type: int, visit: int, leave_by: int) -> int:
    limit = min(leave_by - service_of(data, vehicle_type, visit), data.latest[vehicle_type, visit])
    overrun = overrun_of(data, vehicle_type, visit)
    start = TOO_LATE
    for window in range(data.window_latest.shape[1]):
        in_window = min(limit, data.window_latest[visit, window] - overrun)
        opens_by = in_window if data.uses.mixed_fleet else limit
        start = where(data.window_ready[visit, window] <= opens_by, max(start, in_window), start)
    return start


@jit_inline
def latest_arrivals(data: Any, vehicle_type: int, visit: int, trip: int, following: Arrivals) -> Arrivals:
    if not data.uses.floating_break:
        return _last_start(data, vehicle_type, visit, following[0] - trip), np.int64(0)
    record = data.types[vehicle_type]
    rested, unrested = following
    leave_unrested_by = unrested - trip
    if record.earliest_break + record.break_length <= rested:  # This is the inverse of `_with_break`.
        with_break = min(record.latest_break, rested - record.break_length - trip)
        leave_unrested_by = max(leave_unrested_by, with_break)
    rested = _last_start(data, vehicle_type, visit, rested - trip)
    return rested, _last_start(data, vehicle_type, visit, leave_unrested_by)


@jit_inline
def least_duration(data: Any, vehicle_type: int, origin: int, stops: NDArray, last_trip: int) -> int:
    """The least duration of a route over all its legal schedules, or NEVER if there is none.

    `origin` is the row of `data.travel` for the route's start. Each pass takes the earliest schedule from
    some departure. It finds how late the vehicle could leave with the same windows and the same place for the
    break. If the vehicle would still wait, the next pass leaves just after that time.
    """
    record = data.types[vehicle_type]
    break_end = record.earliest_break + record.break_length
    least = NEVER
    departure = record.shift_start
    least_work = 0
    while departure + least_work <= record.shift_end:
        break_is_over = departure >= break_end
        # Follow two schedules: `time` has had no break so far, and `rested` has had the break on the way.
        time = departure
        rested = NEVER
        last_departure = rested_last_departure = NEVER
        work = 0
        previous = origin
        for place in range(len(stops) + 1):
            trip = trip_of(data, vehicle_type, previous, stops[place]) if place < len(stops) else last_trip
            if data.uses.floating_break:
                rested += trip
                with_break = NEVER if break_is_over else _with_break(record, time, trip)
                if with_break < rested:
                    rested = with_break
                    rested_last_departure = min(last_departure, record.latest_break - work)
            time += trip
            work += trip
            if place == len(stops) or min(time, rested) >= NEVER:
                break
            previous = stops[place]
            service = service_of(data, vehicle_type, previous)
            overrun = overrun_of(data, vehicle_type, previous)
            time, latest = first_window(data, previous, time, overrun)
            last_departure = min(last_departure, latest - work)
            if data.uses.floating_break:
                rested, latest = first_window(data, previous, rested, overrun)
                rested_last_departure = min(rested_last_departure, latest - work - record.break_length)
                rested += service
            time += service
            work += service

        least_work = work
        departure = NEVER if break_is_over else break_end
        end_by = record.shift_end if break_is_over else min(record.shift_end, record.latest_break)
        if time <= end_by:
            duration, retry = shortest(time, work, min(last_departure, end_by - work))
            least = min(least, duration)
            departure = min(departure, retry)
        if data.uses.floating_break and rested <= record.shift_end:
            work += record.break_length
            duration, retry = shortest(rested, work, min(rested_last_departure, record.shift_end - work))
            least = min(least, duration)
            departure = min(departure, retry)
    return least


@jit_inline
def shortest(back: int, busy: int, last_departure: int) -> tuple[int, int]:
    """A schedule's duration if the vehicle leaves as late as it can, and the next departure to try."""
    if back - last_departure <= busy:
        return busy, NEVER
    return back - last_departure, last_departure + 1
