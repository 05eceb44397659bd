"""The walk's rules. For each departure, it keeps the earliest time with each number of breaks taken."""

import math
from typing import Any

import numpy as np

from .compiled import inner, without_allocation
from .legs import NEVER, Stops, service_of, trip_to

SHARE_UNIT = 1024  # A share of this many is the whole of a trip or a service.


@without_allocation
def applies(data: Any) -> bool:
    return len(data.setup) > 0


@without_allocation
def setup_at(data: Any, vehicle_type: int, stops: Stops, place: int) -> int:
    here = data.location[stops[place - 1]] if place else data.types[vehicle_type].start_location
    return data.setup[vehicle_type, stops[place]] if here != data.location[stops[place]] else 0


@without_allocation
def setups_of(data: Any, vehicle_type: int, stops: Stops) -> int:
    total = 0
    for place in range(len(stops) if applies(data) else 0):
        total += setup_at(data, vehicle_type, stops, place)
    return total


@without_allocation
def _time_at(data: Any, vehicle_type: int, stops: Stops, place: int) -> int:
    return service_of(data, vehicle_type, stops[place]) + setup_at(data, vehicle_type, stops, place)


@without_allocation
def _last_start(data: Any, vehicle_type: int, stops: Stops, place: int, window: int) -> int:
    longer_by = _time_at(data, vehicle_type, stops, place) - data.service[stops[place]]
    return data.window_latest[stops[place], window] - (longer_by if data.windows_hold_service else 0)


@without_allocation
def _same_load(data: Any, stops: Stops, place: int) -> tuple[Stops, Stops]:
    """The visits on either side of the trip to `place`, as far as the nearest reloads."""
    first = end = place
    while first > 0 and not data.reload_number[stops[first - 1]]:
        first -= 1
    while end < len(stops) and not data.reload_number[stops[end]]:
        end += 1
    return stops[first:place], stops[place:end]


@without_allocation
def _release(data: Any, stops: Stops, place: int) -> int:
    release = 0
    for visit in _same_load(data, stops, place)[1]:
        release = max(release, data.release[visit])
    return release


@without_allocation
def _opening(data: Any, vehicle_type: int, stops: Stops) -> int:
    """The route cannot leave earlier."""
    record = data.types[vehicle_type]
    if record.loaded_at < 0:
        return max(record.shift_start, _release(data, stops, 0))
    return NEVER if _release(data, stops, 0) > record.loaded_at else record.shift_start


@without_allocation
def _service_end(data: Any, vehicle_type: int, stops: Stops, place: int, arrival: int) -> int:
    if data.reload_number[stops[place]]:
        arrival = max(arrival, _release(data, stops, place + 1) - _time_at(data, vehicle_type, stops, place))
    end = NEVER
    for window in range(data.window_ready.shape[1]):
        start = max(arrival, data.window_ready[stops[place], window])
        if start <= _last_start(data, vehicle_type, stops, place, window):
            end = min(end, start + _time_at(data, vehicle_type, stops, place))
    return end


@without_allocation
def _break_count(data: Any, vehicle_type: int) -> int:
    count = 0
    while data.breaks[vehicle_type, count].first_end < NEVER:
        count += 1
    return count


@without_allocation
def _break_start(data: Any, vehicle_type: int, index: int, free: int) -> int:
    earliest = NEVER
    for window in range(data.break_ready.shape[2]):
        start = max(free, data.break_ready[vehicle_type, index, window])
        if start <= data.break_latest[vehicle_type, index, window]:
            earliest = min(earliest, start)
    return earliest


@without_allocation
def _end_of_breaks(data: Any, vehicle_type: int, first: int, end: int, free: int) -> int:
    """Of the breaks from `first` up to `end`, taken one after another."""
    for index in range(first, end):
        start = _break_start(data, vehicle_type, index, free)
        if start == NEVER:
            return NEVER
        free = start + data.breaks[vehicle_type, index].length
    return free


@without_allocation
def _arrival(data: Any, vehicle_type: int, first: int, end: int, free: int, trip: int) -> int:
    """Of a trip on which the breaks from `first` up to `end` are taken. It drives whenever it can."""
    for index in range(first, end):
        start = _break_start(data, vehicle_type, index, free)
        if start == NEVER:
            return NEVER
        trip -= min(trip, start - free)
        free = start + data.breaks[vehicle_type, index].length
    return free + trip


@without_allocation
def _load_on_trip(data: Any, stock: int, stops: Stops, place: int) -> int:
    """What is aboard on the trip to the stop at `place` or, after the last, to the end."""
    load = 0
    behind, ahead = _same_load(data, stops, place)
    for earlier in stops[:place]:
        load += data.goods[stock, earlier].shipped
    for earlier in behind:
        load += data.goods[stock, earlier].pickup
    for later in ahead:
        load += data.goods[stock, later].demand
    return load


@without_allocation
def _loads_fit(data: Any, vehicle_type: int, stops: Stops) -> bool:
    for stock in range(len(data.goods)):
        for place in range(len(stops) + 1):
            if _load_on_trip(data, stock, stops, place) > data.goods_capacity[vehicle_type, stock]:
                return False
    return True


@without_allocation
def _may_take(data: Any, vehicle_type: int, first: int, end: int, stops: Stops, place: int) -> bool:
    """Whether the load on the trip to `place` allows the breaks from `first` up to `end`."""
    for index in range(first, end):
        for stock in range(len(data.goods) if data.breaks[vehicle_type, index].has_max_load else 0):
            if _load_on_trip(data, stock, stops, place) > data.break_max_load[vehicle_type, index, stock]:
                return False
    return True


@without_allocation
def _is_among(stops: Stops, visit: int) -> bool:
    found = False
    for stop in stops:
        found = found or stop == visit
    return found


@without_allocation
def _keeps_shipments(data: Any, stops: Stops, to_end: bool) -> bool:
    for place, visit in enumerate(stops):
        if data.pickup_of[visit] >= 0 and not _is_among(stops[:place], data.pickup_of[visit]):
            return False
        if to_end and data.delivery_of[visit] >= 0 and not _is_among(stops[place:], data.delivery_of[visit]):
            return False
    return True


@without_allocation
def _keeps_reloads(data: Any, stops: Stops, to_end: bool) -> bool:
    for place, stop in enumerate(stops):
        is_at_an_end = place == 0 or (to_end and place == len(stops) - 1)
        if data.reload_number[stop] and (is_at_an_end or data.reload_number[stops[place - 1]]):
            return False
    return True


@inner
def with_open_deliveries(data: Any, stops: Stops) -> Stops:
    """The stops, and then the deliveries that they still owe, in the order of their columns."""
    longer = np.empty(2 * len(stops), np.int64)
    size = 0
    for stop in stops:
        longer[size] = stop
        size += 1
    for visit in range(len(data.pickup_of)):
        if _is_among(stops, data.pickup_of[visit]) and not _is_among(stops, visit):
            longer[size] = visit
            size += 1
    return longer[:size]


@inner
def earliest_time(data: Any, vehicle_type: int, stops: Stops, to_end: bool, departure: int) -> int:
    """Of leaving the last stop, or of reaching the end, with time left for the other breaks. Or NEVER."""
    count = _break_count(data, vehicle_type)
    times = np.empty(count + 1, np.int64)  # by the number of breaks taken
    for taken in range(count + 1):
        is_over = _end_of_breaks(data, vehicle_type, 0, taken, -NEVER) <= departure
        times[taken] = departure if is_over and _may_take(data, vehicle_type, 0, taken, stops, 0) else NEVER
    for place in range(len(stops) + to_end):
        trip = trip_to(data, vehicle_type, stops, place)
        for taken in range(count, -1, -1):
            arrival = NEVER
            for before in range(taken + 1):
                if times[before] < NEVER and _may_take(data, vehicle_type, before, taken, stops, place):
                    arrival = min(arrival, _arrival(data, vehicle_type, before, taken, times[before], trip))
            is_at_end = place == len(stops)
            times[taken] = arrival if is_at_end else _service_end(data, vehicle_type, stops, place, arrival)
    earliest = NEVER
    for taken in range(count + 1):
        has_time = _end_of_breaks(data, vehicle_type, taken, count, times[taken]) < NEVER
        if has_time and (not to_end or _may_take(data, vehicle_type, taken, count, stops, len(stops))):
            earliest = min(earliest, times[taken])
    return earliest


@without_allocation
def _next_event(data: Any, vehicle_type: int, stops: Stops, place: int, arrival: int) -> tuple[int, int]:
    """The start of the service at `place`, and the last start in its window. After the last, the return."""
    if place == len(stops):
        return arrival, data.types[vehicle_type].shift_end
    start = _service_end(data, vehicle_type, stops, place, arrival)
    start -= _time_at(data, vehicle_type, stops, place)
    for window in range(data.window_ready.shape[1]):
        last_start = _last_start(data, vehicle_type, stops, place, window)
        if data.window_ready[stops[place], window] <= start <= last_start:
            return start, last_start + data.delays[stops[place]].allowance
    return NEVER, 0


@without_allocation
def _plus(squares: int, ticks: int) -> int:
    return min(squares + min(ticks, NEVER) ** 2, NEVER**2)


@inner
def _time_despite_delays(data: Any, vehicle_type: int, stops: Stops, to_end: bool, time: int) -> int:
    """When a route that leaves at this `time` is done, or NEVER if some delay does not fit.

    It takes a break when that costs no time or can wait no longer.
    """
    count = _break_count(data, vehicle_type)
    first = squares = 0
    while first < count and data.breaks[vehicle_type, first].first_end <= time:
        first += 1
    for place in range(len(stops) + to_end):
        is_at_end = place == len(stops)
        trip = trip_to(data, vehicle_type, stops, place)
        service = 0 if is_at_end else _time_at(data, vehicle_type, stops, place)
        start, last_start = _next_event(data, vehicle_type, stops, place, time + trip)
        busy, end = trip, first
        while end < count and start < NEVER:
            rested = _arrival(data, vehicle_type, first, end + 1, time, trip)
            is_free = rested <= start and not is_at_end
            if start + service <= data.breaks[vehicle_type, end].last_start and not is_free:
                break
            busy += data.breaks[vehicle_type, end].length
            end += 1
            start, last_start = _next_event(data, vehicle_type, stops, place, rested)
        if start > last_start:
            return NEVER

        own = data.delays[stops[min(place, len(stops) - 1)]]
        squares = _plus(squares, trip * own.trip_share // SHARE_UNIT)
        squares = _plus(squares, 0 if is_at_end else own.extra)
        if squares > (last_start - time - busy) ** 2:
            return NEVER
        if start > time + busy:
            squares = max(int(math.sqrt(squares)) - 3 * (start - time - busy) // 4, 0) ** 2
        squares = _plus(squares, service * own.service_share // SHARE_UNIT)
        if data.windows_hold_service and not is_at_end and squares > (last_start - start) ** 2:
            return NEVER
        time, first = start + service, end
    return time


@inner
def _absorbs_delays(data: Any, vehicle_type: int, stops: Stops, to_end: bool) -> bool:
    opening = _opening(data, vehicle_type, stops)
    done = _time_despite_delays(data, vehicle_type, stops, to_end, opening)
    departure = done - data.types[vehicle_type].max_duration
    if to_end and done < NEVER and departure > opening:
        done = _time_despite_delays(data, vehicle_type, stops, to_end, departure)
    return done < NEVER


@inner
def may_go_on(data: Any, vehicle_type: int, stops: Stops, to_end: bool) -> bool:
    """It leaves at once, or as some break ends."""
    is_in_order = _keeps_shipments(data, stops, to_end) and _keeps_reloads(data, stops, to_end)
    if not (is_in_order and _loads_fit(data, vehicle_type, stops)):
        return False
    if data.has_delays and not _absorbs_delays(data, vehicle_type, stops, to_end):
        return False
    record = data.types[vehicle_type]
    for taken in range(_break_count(data, vehicle_type) + 1):
        departure = max(
            _opening(data, vehicle_type, stops), _end_of_breaks(data, vehicle_type, 0, taken, -NEVER)
        )
        time = earliest_time(data, vehicle_type, stops, to_end, departure)
        if time <= record.shift_end if to_end else time < NEVER:
            return True
    return False


@inner
def _duration_by(data: Any, vehicle_type: int, stops: Stops, without_breaks: int) -> int:
    """The least on leaving at this time, or earlier by the length of any run of breaks."""
    record = data.types[vehicle_type]
    count = _break_count(data, vehicle_type)
    least = NEVER
    for first in range(count + 1):
        departure = without_breaks
        for index in range(first, count + 1):
            if _opening(data, vehicle_type, stops) <= departure and (index > first or not first):
                back = earliest_time(data, vehicle_type, stops, True, departure)
                least = min(least, back - departure if back <= record.shift_end else NEVER)
            departure -= data.breaks[vehicle_type, index].length
    return least


@inner
def least_duration(data: Any, vehicle_type: int, stops: Stops) -> int:
    """A shortest schedule can be delayed until it meets a deadline, so try each departure that does."""
    least = NEVER
    work = 0
    for place in range(len(stops) + 2):
        for latest in data.break_latest[vehicle_type].ravel():
            least = min(least, _duration_by(data, vehicle_type, stops, latest - work))
        if place <= len(stops):
            work += trip_to(data, vehicle_type, stops, place)
        if place < len(stops):
            for window in range(data.window_latest.shape[1]):
                latest = _last_start(data, vehicle_type, stops, place, window)
                least = min(least, _duration_by(data, vehicle_type, stops, latest - work))
            work += _time_at(data, vehicle_type, stops, place)
    return min(least, _duration_by(data, vehicle_type, stops, data.types[vehicle_type].shift_end - work))
