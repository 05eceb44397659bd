"""The rules of one route, each worked out from its start.

Under the basic rules, time stands still during a fixed break, and `ready` and `latest` bound each
start. Under the extended rules, a visit has a list of windows, and every place for the break is tried.
Where the rules in `walk` apply, a route must keep those as well.
"""

from typing import Any

from . import walk
from .compiled import without_allocation
from .legs import NEVER, Stops, distance_to, service_of, trip_to

# Places for a floating break, besides the number of the trip that it pauses.
BEFORE_DEPARTURE = -1
AFTER_LAST_STOP = 2**20


@without_allocation
def is_extended(data: Any) -> bool:
    return data.window_ready.shape[1] > 0


@without_allocation
def last_start(data: Any, vehicle_type: int, visit: int, window: int) -> int:
    """`window_latest` is that of the quickest vehicle type."""
    longer_by = service_of(data, vehicle_type, visit) - data.service[visit]
    return data.window_latest[visit, window] - (longer_by if data.windows_hold_service else 0)


@without_allocation
def work_of(data: Any, vehicle_type: int, stops: Stops) -> int:
    """The driving and the service."""
    work = trip_to(data, vehicle_type, stops, len(stops))
    for place, visit in enumerate(stops):
        work += trip_to(data, vehicle_type, stops, place) + service_of(data, vehicle_type, visit)
    return work + walk.setups_of(data, vehicle_type, stops)


@without_allocation
def driving_to_last(data: Any, vehicle_type: int, stops: Stops) -> int:
    driving = 0
    for place in range(len(stops)):
        driving += trip_to(data, vehicle_type, stops, place)
    return driving


@without_allocation
def driving_of(data: Any, vehicle_type: int, stops: Stops) -> int:
    return driving_to_last(data, vehicle_type, stops) + trip_to(data, vehicle_type, stops, len(stops))


@without_allocation
def distance_to_last(data: Any, vehicle_type: int, stops: Stops) -> int:
    distance = 0
    for place in range(len(stops)):
        distance += distance_to(data, vehicle_type, stops, place)
    return distance


@without_allocation
def _basic_time(data: Any, vehicle_type: int, stops: Stops, to_end: bool) -> int:
    break_start = data.types[vehicle_type].break_start
    time = 0
    for place, visit in enumerate(stops):
        start = max(time + trip_to(data, vehicle_type, stops, place), data.ready[vehicle_type, visit])
        if start <= break_start < start + service_of(data, vehicle_type, visit):
            start = break_start + 1
        if start > data.latest[vehicle_type, visit]:
            return NEVER
        time = start + service_of(data, vehicle_type, visit)
    return time + trip_to(data, vehicle_type, stops, len(stops)) * to_end


@without_allocation
def _service_start(data: Any, vehicle_type: int, visit: int, arrival: int) -> int:
    earliest = NEVER
    for window in range(data.window_ready.shape[1]):
        start = max(arrival, data.window_ready[visit, window])
        if start <= min(last_start(data, vehicle_type, visit, window), data.latest[vehicle_type, visit]):
            earliest = min(earliest, start)
    return earliest


@without_allocation
def _time_with_break_at(
    data: Any, vehicle_type: int, stops: Stops, trips: int, departure: int, break_place: int
) -> int:
    """When the last of so many `trips`, and any service after it, is over."""
    record = data.types[vehicle_type]
    if break_place == BEFORE_DEPARTURE and departure < record.earliest_break + record.break_length:
        return NEVER
    time = departure
    for place in range(trips):
        trip = trip_to(data, vehicle_type, stops, place)
        if place == break_place:
            if time > record.latest_break:
                return NEVER
            time = max(time + trip, record.earliest_break) + record.break_length
        else:
            time += trip
        if place < len(stops):
            time = _service_start(data, vehicle_type, stops[place], time) + service_of(
                data, vehicle_type, stops[place]
            )
    if break_place == AFTER_LAST_STOP and time > record.latest_break:
        return NEVER
    return min(time, NEVER)


@without_allocation
def _time_from(data: Any, vehicle_type: int, stops: Stops, trips: int, departure: int) -> int:
    earliest = _time_with_break_at(data, vehicle_type, stops, trips, departure, AFTER_LAST_STOP)
    for place in range(BEFORE_DEPARTURE, trips):
        earliest = min(earliest, _time_with_break_at(data, vehicle_type, stops, trips, departure, place))
    return earliest


@without_allocation
def earliest_time(data: Any, vehicle_type: int, stops: Stops, to_end: bool) -> int:
    """Of leaving the last stop, or of reaching the end. It is NEVER or more if some stop is missed."""
    record = data.types[vehicle_type]
    if not len(stops):
        return record.shift_start
    if not is_extended(data):
        return _basic_time(data, vehicle_type, stops, to_end)
    trips = len(stops) + to_end
    after_break = max(record.shift_start, record.earliest_break + record.break_length)
    at_once = _time_from(data, vehicle_type, stops, trips, record.shift_start)
    return min(at_once, _time_from(data, vehicle_type, stops, trips, after_break))


@without_allocation
def _duration_from(data: Any, vehicle_type: int, stops: Stops, without_break: int) -> int:
    """The least on leaving at this time, or earlier by the length of the break."""
    record = data.types[vehicle_type]
    least = NEVER
    for departure in (without_break, without_break - record.break_length):
        if departure >= record.shift_start:
            back = _time_from(data, vehicle_type, stops, len(stops) + 1, departure)
            if back <= record.shift_end:
                least = min(least, back - departure)
    return least


@without_allocation
def least_duration(data: Any, vehicle_type: int, stops: Stops) -> int:
    """A shortest schedule can be delayed until it meets a deadline, so try each departure that does."""
    record = data.types[vehicle_type]
    least = NEVER
    work = 0
    for place in range(len(stops) + 1):
        least = min(least, _duration_from(data, vehicle_type, stops, record.latest_break - work))
        work += trip_to(data, vehicle_type, stops, place)
        if place < len(stops):
            for window in range(data.window_latest.shape[1]):
                latest = last_start(data, vehicle_type, stops[place], window)
                least = min(least, _duration_from(data, vehicle_type, stops, latest - work))
            work += service_of(data, vehicle_type, stops[place])
    for deadline in (record.latest_break, record.shift_end):
        least = min(least, _duration_from(data, vehicle_type, stops, deadline - work))
    return least


@without_allocation
def duration_of(data: Any, vehicle_type: int, stops: Stops) -> int:
    """Where nothing depends on it, the work stands in for it."""
    if not data.types[vehicle_type].needs_duration:
        return work_of(data, vehicle_type, stops)
    if walk.applies(data):
        return walk.least_duration(data, vehicle_type, stops)
    return least_duration(data, vehicle_type, stops)


@without_allocation
def can_end(data: Any, vehicle_type: int, stops: Stops) -> bool:
    """Whether a route of just these stops is in time and within its limits."""
    record = data.types[vehicle_type]
    if earliest_time(data, vehicle_type, stops, True) > record.shift_end:
        return False
    if walk.applies(data) and not walk.may_go_on(data, vehicle_type, stops, True):
        return False
    if not record.has_route_rules:
        return True
    if driving_of(data, vehicle_type, stops) > record.max_driving:
        return False
    distance = distance_to_last(data, vehicle_type, stops) + data.distance_to_end[vehicle_type, stops[-1]]
    return distance <= record.max_distance and duration_of(data, vehicle_type, stops) <= record.max_duration


@without_allocation
def can_load(data: Any, vehicle_type: int, stops: Stops) -> bool:
    for dimension in range(len(data.demand)):
        load = 0
        for visit in stops:
            load += data.demand[dimension, visit]
        if load > data.capacity[vehicle_type, dimension]:
            return False
    return True


@without_allocation
def may_go_on(data: Any, vehicle_type: int, stops: Stops) -> bool:
    """Whether a route may begin with these stops. Its limits count with the least that can still follow."""
    record = data.types[vehicle_type]
    time = earliest_time(data, vehicle_type, stops, False)
    if time >= NEVER or not can_load(data, vehicle_type, stops):
        return False
    if walk.applies(data) and not walk.may_go_on(data, vehicle_type, stops, False):
        return False
    if not record.has_route_rules:
        return True
    if driving_to_last(data, vehicle_type, stops) > record.max_driving:
        return False
    last_departure = NEVER
    work = 0
    for place, visit in enumerate(stops):
        trip = trip_to(data, vehicle_type, stops, place)
        last_departure = min(last_departure, data.latest[vehicle_type, visit] - work - trip)
        work += trip + service_of(data, vehicle_type, visit)
    back = time + data.quickest_to_end[vehicle_type, stops[-1]]
    busy = work + data.quickest_to_end[vehicle_type, stops[-1]]
    if last_departure < record.earliest_break + record.break_length and back > record.latest_break:
        busy += record.break_length
    distance = distance_to_last(data, vehicle_type, stops) + data.shortest_to_end[vehicle_type, stops[-1]]
    return distance <= record.max_distance and max(busy, back - last_departure) <= record.max_duration


@without_allocation
def time_cost(data: Any, vehicle_type: int, stops: Stops) -> float:
    record = data.types[vehicle_type]
    if not record.has_route_rules:
        return 0.0
    duration = duration_of(data, vehicle_type, stops)
    overtime = max(duration - record.overtime_after, 0)
    work = work_of(data, vehicle_type, stops)
    paid = record.unit_time_cost * duration + record.unit_overtime_cost * overtime
    driving = driving_of(data, vehicle_type, stops)
    paid += record.unit_driving_cost * driving + record.unit_service_cost * (work - driving)
    surcharge = 0
    for visit in stops:
        surcharge += data.surcharge[vehicle_type, visit]
    paid += record.unit_surcharge * surcharge
    return paid + record.unit_balance_cost * (work * work)


@without_allocation
def cost(data: Any, vehicle_type: int, stops: Stops) -> float:
    record = data.types[vehicle_type]
    distance = distance_to_last(data, vehicle_type, stops) + data.distance_to_end[vehicle_type, stops[-1]]
    return record.fixed_cost + record.unit_distance_cost * distance + time_cost(data, vehicle_type, stops)
