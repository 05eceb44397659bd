"""Where a visit could go under the walk's rules, and the least that it would cost there.

These functions take constant time, and apply only the filter of times.
"""

from typing import NamedTuple

from ..jit.decorators import jit_inline
from ..rules import route
from ..rules.floating_break import Times
from ..rules.mixed_fleet import distance_of, service_of, trip_of
from .costs import INFINITE, MAX_EDGE
from .edits import edge_cost
from .linked_plan import LinkedPlan, arrivals_at, times_at
from .node_arrays import RepairData
from .route_totals import time_cost_of


class Addition(NamedTuple):
    """What an insertion adds to a route's time, at the least."""

    driving: int
    work: int
    may_shorten: int  # This is 0 if the route's duration cannot fall.


@jit_inline
def times_after(data: RepairData, vehicle_type: int, origin: int, times: Times, visit: int) -> Times:
    """Of leaving `visit`, for a vehicle that leaves `origin` at `times`."""
    return route.serve(data, vehicle_type, visit, times, trip_of(data, vehicle_type, origin, visit))


@jit_inline
def reaches_rest(data: RepairData, solution: LinkedPlan, position: int, visit: int, times: Times) -> bool:
    """Whether a vehicle that leaves `visit` at `times` is in time for the stops after `position`."""
    vehicle_type = solution.vehicle_type[position]
    trip = trip_of(data, vehicle_type, visit, solution.succ[position])
    return route.spare_time(data, vehicle_type, times, trip, arrivals_at(data, solution, position)) >= 0


@jit_inline
def _edge_cost(data: RepairData, solution: LinkedPlan, position: int, first: int, second: int) -> int:
    distance = distance_of(data, solution.vehicle_type[position], first, second)
    return edge_cost(data.vehicles[solution.vehicle[position]], distance)


@jit_inline
def detour_cost(data: RepairData, solution: LinkedPlan, position: int, first: int, last: int) -> int:
    """That of one visit, or of two in a row, at `position`.

    It is INFINITE if they fail the filter of times.
    """
    vehicle_type = solution.vehicle_type[position]
    times = times_after(data, vehicle_type, position, times_at(data, solution, position), first)
    if last != first:
        times = times_after(data, vehicle_type, first, times, last)
    if not reaches_rest(data, solution, position, last, times):
        return INFINITE
    cost = _edge_cost(data, solution, position, position, first) - solution.edge_cost[position]
    if last != first:
        cost += _edge_cost(data, solution, position, first, last)
    return cost + _edge_cost(data, solution, position, last, solution.succ[position])


@jit_inline
def addition(data: RepairData, solution: LinkedPlan, position: int, first: int, last: int) -> Addition:
    vehicle_type = solution.vehicle_type[position]
    following = solution.succ[position]
    driving = trip_of(data, vehicle_type, position, first) + trip_of(data, vehicle_type, last, following)
    driving -= trip_of(data, vehicle_type, position, following)
    service = service_of(data, vehicle_type, first) + 0
    if last != first:
        driving += trip_of(data, vehicle_type, first, last)
        service += service_of(data, vehicle_type, last)
    saves_setup = following < len(data.visits) and data.location[following] == data.location[last]
    if saves_setup:
        service -= data.setup[vehicle_type, following]
    adds_reload = max(first, last) >= data.first_reload  # That may spare the wait for a release.
    return Addition(driving, driving + service, int(saves_setup or adds_reload or driving + service < 0))


@jit_inline
def both(one: Addition, other: Addition) -> Addition:
    return Addition(one.driving + other.driving, one.work + other.work, one.may_shorten | other.may_shorten)


@jit_inline
def least_time_cost(data: RepairData, solution: LinkedPlan, position: int, added: Addition) -> int:
    """A lower bound on the cost of time that is added to the position's route."""
    record = data.types[solution.vehicle_type[position]]
    totals = solution.route_totals[solution.vehicle[position]]
    work = totals.work + added.work
    duration = work if added.may_shorten else max(work, totals.duration)
    least = time_cost_of(data, record, totals.driving + added.driving, work, duration, totals.surcharge)
    return min(max(least - totals.time_cost, -MAX_EDGE), MAX_EDGE)
