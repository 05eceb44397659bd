"""A route's exact times, from its start to its end. `kernels/walked_times.cuh` is its twin.

Breaks are taken in order. A *schedule* is the earliest way to have served the stops so far. The walk follows
one for each number of floating breaks taken, in the row of `schedules` that has that number.
"""

from typing import Any, NamedTuple

from numba import int64
from numpy.typing import NDArray

from ..arrays import MOST_FLOATING_BREAKS, NEVER
from ..jit.decorators import jit_inline
from ..jit.stack import stack_table
from .floating_break import TOO_LATE, first_window, shortest
from .mixed_fleet import service_of, trip_of
from .reloads import first_departure, is_reload, release_of_load
from .walked_loads import load_allows_break

# These are the columns of `schedules`. The vehicle could leave its start as late as LAST_DEPARTURE, and still
# keep the same windows and the same places for its breaks.
TIME, TAKEN, LAST_DEPARTURE = range(3)
_new_schedules = stack_table(MOST_FLOATING_BREAKS + 1, 3)


class _Leg(NamedTuple):
    """A trip, and the service that it leads to."""

    trip: int
    visit: int
    service: int
    ready: int  # A reload starts no earlier, so that it ends no earlier than the release of its load.
    work: int  # The route is busy this long before the trip, less the breaks before its departure.


class _Way(NamedTuple):
    """A schedule within one leg."""

    taken: int  # It has taken this many breaks, the fixed ones included.
    free: int  # Its next break cannot start earlier.
    arrival: int
    last_departure: int


@jit_inline
def setup_at(data: Any, vehicle_type: int, stops: NDArray, place: int) -> int:
    """The setup rule: there is none if the vehicle is at the visit's location already."""
    visit = stops[place]
    here = data.location[stops[place - 1]] if place else data.types[vehicle_type].start_location
    return 0 if here == data.location[visit] else data.setup[vehicle_type, visit]


@jit_inline
def _breaks_before(data: Any, vehicle_type: int, taken: int) -> int:
    """The length of the first `taken` breaks."""
    if data.uses.floating_break:
        return data.breaks[vehicle_type, taken].earlier_length
    return 0


@jit_inline
def break_start(data: Any, vehicle_type: int, index: int, free: int) -> tuple[int, int]:
    """The break's earliest start from the time `free`, or NEVER, and its latest start in the same window."""
    start, latest = NEVER, TOO_LATE
    for window in range(data.break_latest.shape[2] - 1, -1, -1):
        if free <= data.break_latest[vehicle_type, index, window]:
            start = max(free, data.break_ready[vehicle_type, index, window])
            latest = data.break_latest[vehicle_type, index, window]
    return start, latest


@jit_inline
def _with_next_break(data: Any, vehicle_type: int, way: _Way, leg: _Leg) -> _Way:
    """The next break pauses the trip, or the wait after it. The arrival is NEVER if it cannot be taken."""
    start, latest = break_start(data, vehicle_type, way.taken, way.free)
    if start == NEVER:
        return _Way(way.taken, NEVER, NEVER, way.last_departure)
    entry = data.breaks[vehicle_type, way.taken]
    last_departure = min(way.last_departure, latest - leg.work - entry.earlier_length)
    free = start + entry.length
    return _Way(way.taken + 1, free, max(way.arrival + entry.length, free), last_departure)


@jit_inline
def _way_from(schedule: NDArray, leg: _Leg) -> _Way:
    return _Way(schedule[TAKEN], schedule[TIME], schedule[TIME] + leg.trip, schedule[LAST_DEPARTURE])


@jit_inline
def _service_after(data: Any, vehicle_type: int, way: _Way, leg: _Leg) -> tuple[int, int]:
    """The earliest end of the leg's service, and the last departure that keeps its window."""
    overrun = (leg.service - data.service[leg.visit]) * data.windows_hold_service
    start, latest = first_window(data, leg.visit, max(way.arrival, leg.ready), overrun)
    busy = leg.work + _breaks_before(data, vehicle_type, way.taken) + leg.trip
    return min(start + leg.service, NEVER), min(way.last_departure, latest - busy)


@jit_inline
def _serve(data: Any, vehicle_type: int, schedules: NDArray, leg: _Leg, stops: NDArray, place: int) -> bool:
    """Take every schedule through the leg. Returns whether any is left."""
    if not data.uses.floating_break:
        end, last_departure = _service_after(data, vehicle_type, _way_from(schedules[0], leg), leg)
        schedules[0, TIME] = end
        schedules[0, LAST_DEPARTURE] = last_departure
        return end < NEVER

    is_any_left = False
    # A schedule moves only to its own row or a later one, which has had its turn.
    for row in range(data.types[vehicle_type].floating_breaks, -1, -1):
        way = _way_from(schedules[row], leg)
        schedules[row, TIME] = NEVER
        while way.arrival < NEVER:
            end, last_departure = _service_after(data, vehicle_type, way, leg)
            if end == NEVER:
                break
            following = data.breaks[vehicle_type, way.taken]
            if end <= following.last_start:
                is_any_left = True
                schedule = schedules[following.earlier_floating]
                if end < schedule[TIME]:
                    schedule[TIME] = end
                    schedule[TAKEN] = way.taken
                    schedule[LAST_DEPARTURE] = last_departure
                if following.is_best_put_off:
                    break
            if not load_allows_break(data, vehicle_type, way.taken, stops, place):
                break
            way = _with_next_break(data, vehicle_type, way, leg)
    return is_any_left


@jit_inline
def _end(data: Any, vehicle_type: int, schedule: NDArray, leg: _Leg) -> tuple[int, int]:
    """The schedule's duration, and the next departure to try. Breaks that are left come after its end."""
    way = _way_from(schedule, leg)
    end_by = data.types[vehicle_type].shift_end
    if data.uses.floating_break:
        while way.arrival < NEVER and way.arrival > data.breaks[vehicle_type, way.taken].last_start:
            way = _with_next_break(data, vehicle_type, way, leg)
        end_by = min(end_by, data.breaks[vehicle_type, way.taken].last_start)
    if way.arrival > end_by:
        return NEVER, NEVER
    busy = leg.work + _breaks_before(data, vehicle_type, way.taken) + leg.trip
    return shortest(way.arrival, busy, min(way.last_departure, end_by - busy))


@jit_inline
def _from_departure(
    data: Any, vehicle_type: int, origin: int, stops: NDArray, last_trip: int, departure: int, taken: int
) -> tuple[int, int]:
    """The least duration of the earliest schedules from `departure`, and the next departure to try."""
    schedules = _new_schedules()
    for row in range(len(schedules)):
        schedules[row, TIME] = NEVER
        schedules[row, TAKEN] = taken
        schedules[row, LAST_DEPARTURE] = NEVER
    if data.uses.floating_break:
        schedules[data.breaks[vehicle_type, taken].earlier_floating, TIME] = departure
    else:
        schedules[0, TIME] = departure

    record = data.types[vehicle_type]
    work = -_breaks_before(data, vehicle_type, taken)
    previous = origin
    for place in range(len(stops)):
        visit = stops[place]
        service = service_of(data, vehicle_type, visit)
        if record.has_setups:
            service += setup_at(data, vehicle_type, stops, place)
        ready = release_of_load(data, stops, place + 1) - service if is_reload(data, visit) else 0
        trip = trip_of(data, vehicle_type, previous, visit)
        leg = _Leg(int64(trip), int64(visit), int64(service), ready, work)
        if not _serve(data, vehicle_type, schedules, leg, stops, place):
            return NEVER, NEVER
        work += leg.trip + leg.service
        previous = visit
    if last_trip < 0:
        return 0, NEVER

    last_leg = _Leg(last_trip, 0, 0, 0, work)
    if not data.uses.floating_break:
        return _end(data, vehicle_type, schedules[0], last_leg)
    least = retry = NEVER
    for row in range(record.floating_breaks + 1):
        is_possible = schedules[row, TIME] < NEVER
        for index in range(schedules[row, TAKEN], data.breaks.shape[1] if is_possible else 0):
            is_possible &= load_allows_break(data, vehicle_type, index, stops, len(stops))
        if is_possible:
            duration, departure = _end(data, vehicle_type, schedules[row], last_leg)
            least = min(least, duration)
            retry = min(retry, departure)
    return least, retry


@jit_inline
def least_duration(
    data: Any, vehicle_type: int, origin: int, stops: NDArray, last_trip: int, must_be_least: bool
) -> int:
    """As `floating_break.least_duration`. Unless it `must_be_least`, that of any legal schedule will do.

    A negative `last_trip` stands for a route that goes on.
    """
    least = NEVER
    departure = first_departure(data, vehicle_type, stops)
    taken = 0  # These breaks are over before the departure.
    while departure <= data.types[vehicle_type].shift_end:
        if data.uses.floating_break:
            while data.breaks[vehicle_type, taken].first_end <= departure:
                if not load_allows_break(data, vehicle_type, taken, stops, 0):
                    break
                taken += 1
        duration, retry = _from_departure(data, vehicle_type, origin, stops, last_trip, departure, taken)
        least = min(least, duration)
        if least < NEVER and not must_be_least:
            break
        if data.uses.floating_break:
            following = data.breaks[vehicle_type, taken]
            # If the break could have been taken on the first trip, waiting for its end mends nothing.
            may_gain = duration < NEVER or following.first_end - following.length < departure
            if may_gain and following.first_end > departure:
                retry = min(retry, following.first_end)
        departure = retry
    return least
