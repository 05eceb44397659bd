"""The rules on a route's totals, in a plan under repair: its limits and the cost of its time.

These totals are not sums over edges. So a change is first bounded in constant time, and then the route is
walked.
"""

from typing import Any

import numpy as np

from ..jit.decorators import jit_inline, jit_internal
from ..rules import route
from ..rules.floating_break import least_duration
from .costs import INFINITE, MAX_EDGE, MAX_ROUTE
from .linked_plan import NOWHERE, LinkedPlan
from .node_arrays import RepairData


@jit_inline
def _time_cost(data: RepairData, record: Any, driving: int, work: int, duration: int, moved: int) -> Any:
    return np.int64(min(route.time_cost(record, driving, work, duration, moved) * data.cost_scale, MAX_ROUTE))


@jit_inline
def _added(time_cost: int, totals: Any) -> int:
    return min(max(time_cost - totals.time_cost, -MAX_EDGE), MAX_EDGE)


@jit_inline
def _duration(data: RepairData, solution: LinkedPlan, vehicle: int, visit: int, position: int) -> int:
    """The least duration of the vehicle's route, with `visit` at `position` unless that is NOWHERE."""
    depot = len(data.visits) + vehicle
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
    last_trip = data.travel[stops[count - 1], depot]
    return least_duration(data, solution.vehicle_type[depot], depot, stops[:count], last_trip)


@jit_inline
def _unavoidable_break(data: RepairData, solution: LinkedPlan, record: Any, vehicle: int, work: int) -> int:
    """The break's length, if it can come neither before the route's departure nor after its return.

    The route is about to get one more visit, and `work` includes that visit.
    """
    if not data.uses.floating_break:
        return 0
    depot = len(data.visits) + vehicle
    last = solution.pred[depot]
    first_arrival = solution.rested_departure[depot] + data.travel[depot, solution.succ[depot]]
    can_be_before = first_arrival <= solution.latest_arrival[depot]
    can_be_before &= solution.rested_departure[depot] + work <= record.shift_end
    can_be_after = solution.departure[last] + data.travel[last, depot] <= record.latest_break
    can_be_after &= record.shift_start + work <= record.latest_break
    return 0 if can_be_before or can_be_after or last == depot else record.break_length


@jit_internal
def update_totals(data: RepairData, solution: LinkedPlan, vehicle: int) -> bool:
    """Recompute the totals of a changed route that is in time. Returns whether the route keeps its limits."""
    depot = len(data.visits) + vehicle
    record = data.types[solution.vehicle_type[depot]]
    if not record.has_route_rules:
        return True
    distance = driving = work = duration = moved = 0
    node = depot
    for _ in range(solution.size[vehicle] + (solution.size[vehicle] > 0)):
        following = solution.succ[node]
        driving += data.travel[node, following]
        work += data.travel[node, following] + (data.service[following] if following != depot else 0)
        if record.move_cost and following != depot:
            moved += data.is_moved[solution.vehicle_type[depot], following]
        if len(data.exact_distance):
            distance += data.exact_distance[node, following]
        node = following
    if solution.size[vehicle]:
        duration = _duration(data, solution, vehicle, NOWHERE, NOWHERE) if record.needs_duration else work
    totals = solution.route_totals[vehicle]
    time_cost = _time_cost(data, record, driving, work, duration, moved)
    solution.totals[0].cost += time_cost - totals.time_cost
    totals.distance = distance
    totals.driving = driving
    totals.work = work
    totals.duration = duration
    totals.moved = moved
    totals.time_cost = time_cost
    return route.keeps_limits(record, distance, driving, duration)


@jit_inline
def added_time_cost(data: RepairData, solution: LinkedPlan, visit: int, position: int, most: int) -> int:
    """The time cost that an insertion adds. The caller has checked that the insertion is in time.

    The result is INFINITE if the insertion breaks a limit, or is sure to cost over `most`.
    """
    vehicle = solution.vehicle[position]
    following = solution.succ[position]
    record = data.types[solution.vehicle_type[position]]
    totals = solution.route_totals[vehicle]
    detour = data.travel[position, visit] + data.travel[visit, following] - data.travel[position, following]
    driving = totals.driving + detour
    work = totals.work + detour + data.service[visit]
    moved = totals.moved + data.is_moved[solution.vehicle_type[position], visit]
    distance = totals.distance
    if len(data.exact_distance):
        distance += data.exact_distance[position, visit] + data.exact_distance[visit, following]
        distance -= data.exact_distance[position, following]

    # An insertion that adds work cannot shorten the route, so the old duration is a lower bound.
    duration = work
    if work >= totals.work and record.needs_duration:
        duration = max(work + _unavoidable_break(data, solution, record, vehicle, work), totals.duration)
    if not route.keeps_limits(record, distance, driving, duration):
        return INFINITE
    if _added(_time_cost(data, record, driving, work, duration, moved), totals) > most:
        return INFINITE
    if record.needs_duration:
        duration = _duration(data, solution, vehicle, visit, position)
    if not route.keeps_limits(record, distance, driving, duration):
        return INFINITE
    return _added(_time_cost(data, record, driving, work, duration, moved), totals)
