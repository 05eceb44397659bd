"""A route that is built stop by stop from its start, as in a playout.

`state` has the fields of `PARTIAL_ROUTE`. Loads are kept apart: see `route.can_load`.
`kernels/partial_route.cuh` does the same on a device.
"""

from typing import Any

from numpy.typing import NDArray

from ..arrays import NEVER, ProblemArrays
from ..jit.decorators import jit_inline
from . import route
from .floating_break import least_duration
from .mixed_fleet import distance_of, service_of, trip_of
from .shipments import add_open_deliveries, change_aboard, is_picked_up
from .walk import GOES_ON, setups_of, walk

PARTIAL_ROUTE = [
    ("vehicle_type", "i8"),
    ("origin", "i8"),
    ("time", "i8"),
    ("distance", "i8"),
    # The remaining fields are for the extended rules. `rested` is the time with the break already taken.
    ("rested", "i8"),
    ("driving", "i8"),
    ("work", "i8"),
    ("last_departure", "i8"),  # No legal schedule leaves the start later than this.
    ("size", "i8"),  # Under the walk's rules, this counts the stops.
    ("aboard", "i8"),  # This counts the shipments that have yet to be delivered.
]
CANNOT_END = -1  # This takes the place of a spare time when a route cannot end.


@jit_inline
def start(data: ProblemArrays, state: Any, vehicle_type: int) -> None:
    state.vehicle_type = vehicle_type
    state.origin = len(data.service) + vehicle_type
    state.time = state.distance = 0
    if data.uses.window_lists:
        state.time, state.rested = route.start_times(data.types[vehicle_type])
    if data.uses.route_rules:
        state.driving = state.work = 0
        state.last_departure = NEVER
    if data.uses.walk_rules:
        state.size = state.aboard = 0


@jit_inline
def can_append(data: ProblemArrays, state: Any, visit: int) -> bool:
    """Whether `visit` may come next.

    The test of the times is exact. A limit refuses the visit only if no route could go on from there.
    """
    vehicle_type = state.vehicle_type
    trip = trip_of(data, vehicle_type, state.origin, visit)
    in_time = route.can_serve(data, vehicle_type, visit, (state.time, state.rested), trip)
    if data.uses.route_rules and in_time and data.types[vehicle_type].has_route_rules:
        return _may_keep_limits(data, state, visit, trip)
    return in_time


@jit_inline
def passes_walk(data: ProblemArrays, state: Any, stops: NDArray, visit: int, looks_ahead: int) -> bool:
    """Whether the walk's rules let `visit` come next. It is written after the route's `stops`.

    A playout that `looks_ahead` would otherwise pick up more than it can deliver in time.
    """
    if not is_picked_up(data, stops[: state.size], visit):
        return False
    vehicle_type = state.vehicle_type
    origin = len(data.service) + vehicle_type
    stops[state.size] = visit
    if not (looks_ahead and state.aboard + change_aboard(data, visit)):
        return walk(data, vehicle_type, origin, stops[: state.size + 1], GOES_ON, True) < NEVER
    count = add_open_deliveries(data, stops, state.size + 1)
    for dimension in range(len(data.demand)):
        load = 0
        for stop in stops[:count]:
            load += data.demand[dimension, stop]
        if load > data.capacity[vehicle_type, dimension]:
            return False
    record = data.types[vehicle_type]
    last_trip = data.travel_to_end[vehicle_type, stops[count - 1]]
    duration = walk(data, vehicle_type, origin, stops[:count], last_trip, False)
    return duration < NEVER and duration <= record.max_duration


@jit_inline
def _may_keep_limits(data: ProblemArrays, state: Any, visit: int, trip: int) -> bool:
    vehicle_type = state.vehicle_type
    record = data.types[vehicle_type]
    time, _ = route.serve(data, vehicle_type, visit, (state.time, state.rested), trip)
    last_departure = min(state.last_departure, data.latest[vehicle_type, visit] - state.work - trip)
    back = time + data.quickest_to_end[vehicle_type, visit]
    busy = (
        state.work + trip + service_of(data, vehicle_type, visit) + data.quickest_to_end[vehicle_type, visit]
    )
    if last_departure < record.earliest_break + record.break_length and back > record.latest_break:
        busy += record.break_length
    distance = (
        state.distance
        + distance_of(data, vehicle_type, state.origin, visit)
        + data.shortest_to_end[vehicle_type, visit]
    )
    return route.keeps_limits(record, distance, state.driving + trip, max(busy, back - last_departure))


@jit_inline
def append(data: ProblemArrays, state: Any, visit: int) -> None:
    vehicle_type = state.vehicle_type
    origin = state.origin
    trip = trip_of(data, vehicle_type, origin, visit)
    time, rested = route.serve(data, vehicle_type, visit, (state.time, state.rested), trip)
    state.distance = state.distance + distance_of(data, vehicle_type, origin, visit)
    state.time = time
    state.origin = visit
    if data.uses.floating_break:
        state.rested = rested
    if data.uses.route_rules:
        state.last_departure = min(state.last_departure, data.latest[vehicle_type, visit] - state.work - trip)
        state.driving += trip
        state.work += trip + service_of(data, vehicle_type, visit)
    if data.uses.walk_rules:
        state.size += 1
        state.aboard += change_aboard(data, visit)


@jit_inline
def try_end(data: ProblemArrays, state: Any, stops: NDArray) -> tuple[int, int, float]:
    """Return the spare time, the distance and the time cost of the route if it ends after `stops`.

    A negative spare time means that the route cannot end there.
    """
    vehicle_type = state.vehicle_type
    record = data.types[vehicle_type]
    trip = data.travel_to_end[vehicle_type, state.origin]
    times = (state.time, state.rested)
    arrivals = route.end_arrivals(record) if data.uses.floating_break else (record.shift_end, 0)
    spare_time = route.spare_time(data, vehicle_type, times, trip, arrivals)
    distance = state.distance + data.distance_to_end[vehicle_type, state.origin]
    least = 0  # This is the least duration, if the type needs it.
    if data.uses.walk_rules and spare_time >= 0:
        origin = len(data.service) + vehicle_type
        least = NEVER if state.aboard else walk(data, vehicle_type, origin, stops, trip, True)
        if least == NEVER:
            return CANNOT_END, distance, 0.0
    if data.uses.route_rules and record.has_route_rules and spare_time >= 0:
        driving = state.driving + trip
        work = state.work + trip
        if data.uses.walk_rules:
            work += setups_of(data, vehicle_type, stops)
        elif record.needs_duration:
            least = least_duration(data, vehicle_type, len(data.service) + vehicle_type, stops, trip)
        duration = least if record.needs_duration else work
        if not route.keeps_limits(record, distance, driving, duration):
            return CANNOT_END, distance, 0.0
        surcharge = 0
        if record.unit_surcharge:
            for visit in stops:
                surcharge += data.surcharge[vehicle_type, visit]
        return spare_time, distance, route.time_cost(record, driving, work, duration, surcharge)
    return spare_time, distance, 0.0
