"""The rules on a route's totals, in a plan under repair: its limits and the cost of its time.

These totals are not sums over edges. So a change is first bounded in constant time, and then the route is
walked.
"""

from typing import Any

import numpy as np

from ..jit.decorators import jit_inline, jit_internal
from ..rules import route
from ..rules.floating_break import least_duration
from ..rules.mixed_fleet import profile_of, service_of, trip_of
from .coarse import MAX_COARSE, TIME_SHIFT, coarse_rate, cost_shift, rounded_up
from .costs import INFINITE, MAX_EDGE, MAX_ROUTE
from .linked_plan import NOWHERE, LinkedPlan
from .node_arrays import RepairData

Sums = tuple[int, int, int, int]  # These are a route's distance, driving, work and surcharge.
RATE_MARGIN = 0.999  # A rate is the difference of two large floats, and must not come out too high.


@jit_inline
def time_cost_of(
    data: RepairData, record: Any, driving: int, work: int, duration: int, surcharge: int
) -> Any:
    return np.int64(
        min(route.time_cost(record, driving, work, duration, surcharge) * data.cost_scale, MAX_ROUTE)
    )


@jit_inline
def _duration(data: RepairData, solution: LinkedPlan, vehicle: int, visit: int, position: int) -> int:
    """The least duration of the vehicle's route, with `visit` at `position` unless that is NOWHERE."""
    depot = len(data.visits) + vehicle
    vehicle_type = solution.vehicle_type[depot]
    stops = solution.stops
    count = 0
    node = depot
    while True:
        if node == position:
            stops[count] = visit
            count += 1
        node = solution.succ[node]
        if node == depot:
            break
        stops[count] = node
        count += 1
    last_trip = trip_of(data, vehicle_type, stops[count - 1], depot)
    return least_duration(data, vehicle_type, depot, stops[:count], last_trip)


@jit_inline
def _unavoidable_break(data: RepairData, solution: LinkedPlan, record: Any, vehicle: int, work: int) -> int:
    """The break's length, if it can come neither before the route's departure nor after its return."""
    if not data.uses.floating_break:
        return 0
    depot = len(data.visits) + vehicle
    vehicle_type = solution.vehicle_type[depot]
    last = solution.pred[depot]
    first_arrival = solution.rested_departure[depot] + trip_of(
        data, vehicle_type, depot, solution.succ[depot]
    )
    can_be_before = first_arrival <= solution.latest_arrival[depot]
    can_be_before &= solution.rested_departure[depot] + work <= record.shift_end
    can_be_after = solution.departure[last] + trip_of(data, vehicle_type, last, depot) <= record.latest_break
    can_be_after &= record.shift_start + work <= record.latest_break
    return 0 if can_be_before or can_be_after or last == depot else record.break_length


@jit_inline
def set_totals(data: RepairData, solution: LinkedPlan, vehicle: int, sums: Sums, duration: int) -> None:
    record = data.types[data.vehicles[vehicle].vehicle_type]
    totals = solution.route_totals[vehicle]
    totals.distance, totals.driving, totals.work, totals.surcharge = sums
    totals.duration = duration
    time_cost = time_cost_of(data, record, totals.driving, totals.work, duration, totals.surcharge)
    solution.totals[0].cost += time_cost - totals.time_cost
    totals.time_cost = time_cost


@jit_internal
def update_totals(data: RepairData, solution: LinkedPlan, vehicle: int) -> bool:
    """Recompute the totals of a changed route that is in time. Returns whether the route keeps its limits."""
    depot = len(data.visits) + vehicle
    vehicle_type = solution.vehicle_type[depot]
    record = data.types[vehicle_type]
    if not record.has_route_rules:
        return True
    distance = driving = work = duration = surcharge = 0
    node = depot
    for _ in range(solution.size[vehicle] + (solution.size[vehicle] > 0)):
        following = solution.succ[node]
        driving += trip_of(data, vehicle_type, node, following)
        work += trip_of(data, vehicle_type, node, following)
        if following != depot:
            work += service_of(data, vehicle_type, following)
        if record.unit_surcharge and following != depot:
            surcharge += data.surcharge[vehicle_type, following]
        if len(data.exact_distance):
            distance += data.exact_distance[profile_of(data, vehicle_type), node, following]
        node = following
    if solution.size[vehicle]:
        duration = _duration(data, solution, vehicle, NOWHERE, NOWHERE) if record.needs_duration else work
    set_totals(data, solution, vehicle, (distance, driving, work, surcharge), duration)
    return route.keeps_limits(record, distance, driving, duration)


@jit_inline
def update_bounds(data: RepairData, solution: LinkedPlan, vehicle: int) -> None:
    """Note what bounds the time cost of an insertion, once a changed route has its totals and its times.

    More work can only fill the route's waiting or lengthen the route. Each cost of time is convex, so its
    rate as the route stands is the least.
    """
    depot = len(data.visits) + vehicle
    vehicle_type = solution.vehicle_type[depot]
    record = data.types[vehicle_type]
    totals = solution.route_totals[vehicle]
    least_break = _unavoidable_break(data, solution, record, vehicle, totals.work) * record.needs_duration
    solution.least_break[vehicle] = least_break
    if not data.has_time_costs:
        return
    waiting = max(0, totals.duration - totals.work - least_break)
    rate = route.time_cost(record, totals.driving + 1, totals.work + 1, totals.duration + 1, 0)
    rate -= route.time_cost(record, totals.driving, totals.work, totals.duration, 0)
    factor = coarse_rate(max(rate, 0.0) * data.cost_scale * RATE_MARGIN, cost_shift(data))
    # Where driving is paid apart, a longer service does not make up for a shortcut, so there is no bound.
    least_trip = MAX_COARSE if record.unit_driving_cost else 0
    node = depot
    for _ in range(solution.size[vehicle] + 1):
        following = solution.succ[node]
        trip = trip_of(data, vehicle_type, node, following)
        solution.coarse_trip[node] = max(rounded_up(trip, TIME_SHIFT), least_trip)
        solution.coarse_paid[node] = rounded_up(trip + waiting, TIME_SHIFT)
        solution.coarse_rate[node] = factor
        node = following


@jit_inline
def _sums_with(data: RepairData, solution: LinkedPlan, visit: int, position: int) -> Sums:
    vehicle_type = solution.vehicle_type[position]
    following = solution.succ[position]
    totals = solution.route_totals[solution.vehicle[position]]
    detour = (
        trip_of(data, vehicle_type, position, visit)
        + trip_of(data, vehicle_type, visit, following)
        - trip_of(data, vehicle_type, position, following)
    )
    surcharge = totals.surcharge
    if data.types[solution.vehicle_type[position]].unit_surcharge:
        surcharge += data.surcharge[solution.vehicle_type[position], visit]
    distance = totals.distance
    if len(data.exact_distance):
        distance += (
            data.exact_distance[profile_of(data, vehicle_type), position, visit]
            + data.exact_distance[profile_of(data, vehicle_type), visit, following]
        )
        distance -= data.exact_distance[profile_of(data, vehicle_type), position, following]
    service = service_of(data, solution.vehicle_type[position], visit)
    return distance, totals.driving + detour, totals.work + detour + service, surcharge


@jit_inline
def add_to_totals(data: RepairData, solution: LinkedPlan, visit: int, position: int) -> None:
    """Count a visit that is about to be inserted. `added_time_cost` has found the duration."""
    if data.types[solution.vehicle_type[position]].has_route_rules:
        sums = _sums_with(data, solution, visit, position)
        set_totals(data, solution, solution.vehicle[position], sums, solution.durations[position])


@jit_inline
def _added_at(data: RepairData, solution: LinkedPlan, position: int, sums: Sums, duration: int) -> int:
    distance, driving, work, surcharge = sums
    record = data.types[solution.vehicle_type[position]]
    if not route.keeps_limits(record, distance, driving, duration):
        return INFINITE
    added = time_cost_of(data, record, driving, work, duration, surcharge)
    added -= solution.route_totals[solution.vehicle[position]].time_cost
    return min(max(added, -MAX_EDGE), MAX_EDGE)


@jit_inline
def least_added_time_cost(data: RepairData, solution: LinkedPlan, visit: int, position: int) -> int:
    """A lower bound in constant time, or INFINITE if the insertion is sure to break a limit."""
    vehicle = solution.vehicle[position]
    totals = solution.route_totals[vehicle]
    sums = _sums_with(data, solution, visit, position)
    duration = work = sums[2]
    if work >= totals.work:  # An insertion that adds work cannot shorten the route.
        record = data.types[solution.vehicle_type[position]]
        least_break = solution.least_break[vehicle]
        if not least_break and record.needs_duration:  # This very visit may leave no time for it outside.
            least_break = _unavoidable_break(data, solution, record, vehicle, work)
        duration = max(work + least_break, totals.duration)
    return _added_at(data, solution, position, sums, duration)


@jit_inline
def added_time_cost(data: RepairData, solution: LinkedPlan, visit: int, position: int) -> int:
    """The time cost that an insertion adds, or INFINITE if it breaks a limit. It must be in time."""
    sums = _sums_with(data, solution, visit, position)
    duration = sums[2]
    if data.types[solution.vehicle_type[position]].needs_duration:
        duration = _duration(data, solution, solution.vehicle[position], visit, position)
    solution.durations[position] = duration
    return _added_at(data, solution, position, sums, duration)
