"""Under the walk's rules, a route of a plan under repair is listed, and then walked from its start."""

from typing import NamedTuple

from ..arrays import NEVER, NO_VISIT
from ..jit.decorators import jit_inline, jit_internal
from ..rules import route
from ..rules.mixed_fleet import profile_of, service_of, trip_of
from ..rules.walk import setups_of, walk
from .linked_plan import NOWHERE, LinkedPlan
from .node_arrays import RepairData
from .route_totals import Sums, set_totals

NO_SUMS = (0, 0, 0, 0)


class NewStops(NamedTuple):
    """One or two stops that are tried in a route. The second may follow the first, or a later stop."""

    first: int
    position: int
    second: int  # It is NO_VISIT if there is only one.
    second_position: int


@jit_inline
def list_stops(data: RepairData, solution: LinkedPlan, vehicle: int, new: NewStops) -> int:
    """Fill `solution.stops`, with the `new` ones among them, and return their number."""
    depot = len(data.visits) + vehicle
    count = 0
    node = depot
    while True:
        last = node
        if node == new.position:
            last = solution.stops[count] = new.first
            count += 1
        if new.second != NO_VISIT and last == new.second_position:
            solution.stops[count] = new.second
            count += 1
        node = solution.succ[node]
        if node == depot:
            return count
        solution.stops[count] = node
        count += 1


@jit_inline
def _sums(data: RepairData, solution: LinkedPlan, depot: int, count: int) -> Sums:
    vehicle_type = solution.vehicle_type[depot]
    distance = driving = service = surcharge = 0
    previous = depot
    for place in range(count + 1):
        node = solution.stops[place] if place < count else depot
        driving += trip_of(data, vehicle_type, previous, node)
        if len(data.exact_distance):
            distance += data.exact_distance[profile_of(data, vehicle_type), previous, node]
        if node != depot:
            service += service_of(data, vehicle_type, node)
            surcharge += data.surcharge[vehicle_type, node]
        previous = node
    return (
        distance,
        driving,
        driving + service + setups_of(data, vehicle_type, solution.stops[:count]),
        surcharge,
    )


@jit_internal
def walk_listed(data: RepairData, solution: LinkedPlan, vehicle: int, count: int) -> tuple[Sums, int]:
    """The totals and the duration of the listed stops, which must pass the filter of times.

    The duration is NEVER if they break a rule.
    """
    depot = len(data.visits) + vehicle
    vehicle_type = solution.vehicle_type[depot]
    record = data.types[vehicle_type]
    stops = solution.stops[:count]
    duration = walk(
        data, vehicle_type, depot, stops, trip_of(data, vehicle_type, stops[count - 1], depot), True
    )
    if duration == NEVER:
        return NO_SUMS, NEVER
    if not record.has_route_rules:
        return NO_SUMS, 0
    sums = _sums(data, solution, depot, count)
    if not record.needs_duration:
        duration = sums[2]
    return sums, duration if route.keeps_limits(record, sums[0], sums[1], duration) else NEVER


@jit_inline
def update_walked_totals(data: RepairData, solution: LinkedPlan, vehicle: int) -> bool:
    """Returns whether the route, which must pass the filter of times, is legal. If so, it has its totals."""
    sums, duration = NO_SUMS, 0
    if solution.size[vehicle]:
        count = list_stops(data, solution, vehicle, NewStops(NO_VISIT, NOWHERE, NO_VISIT, NOWHERE))
        sums, duration = walk_listed(data, solution, vehicle, count)
    if duration == NEVER:
        return False
    set_totals(data, solution, vehicle, sums, duration)
    return True
