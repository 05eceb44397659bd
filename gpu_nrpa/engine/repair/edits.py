"""The edits of a plan under repair. Each edit leaves the plan legal."""

from typing import Any

from numpy.typing import NDArray

from ..arrays import NO_VISIT
from ..jit.decorators import jit_inline, jit_internal
from ..rules import route
from ..rules.mixed_fleet import distance_of, trip_of
from .cost_counters import REMOVAL, STRETCH, TIMED_TOGETHER, UNLINK
from .costs import SHARE_BITS
from .linked_plan import (
    CLOSED,
    LinkedPlan,
    arrivals_at,
    copy_vehicle,
    set_arrivals,
    set_departure,
    set_edge,
    set_times,
    times_at,
)
from .node_arrays import RepairData
from .route_totals import add_to_totals, update_bounds, update_totals
from .walked_totals import update_walked_totals

STALE = -2  # This marks a latest arrival that has yet to be computed.


@jit_inline
def edge_cost(vehicle_entry: Any, distance: int) -> int:
    return distance * vehicle_entry.distance_share >> SHARE_BITS


@jit_inline
def _link(data: RepairData, solution: LinkedPlan, first: int, second: int, vehicle: int) -> None:
    """Make `second` follow `first`, and add the cost of that edge."""
    solution.succ[first] = second
    solution.pred[second] = first
    vehicle_entry = data.vehicles[vehicle]
    cost = -vehicle_entry.opening_cost
    if first != second:
        cost = edge_cost(vehicle_entry, distance_of(data, vehicle_entry.vehicle_type, first, second))
    set_edge(data, solution, first, cost)
    solution.totals[0].cost += cost


@jit_inline
def _count_visit(data: RepairData, solution: LinkedPlan, visit: int, vehicle: int, sign: int) -> None:
    """Count `visit` as served by `vehicle` or, with a `sign` of -1, as no longer served."""
    totals = solution.totals[0]
    totals.missed -= sign * data.visits[visit].priority
    totals.weighted_unserved -= sign * data.visits[visit].weight
    size = solution.size[vehicle]
    solution.size[vehicle] = size + sign
    if size == 0 or size + sign == 0:
        totals.routes += sign
        totals.cost += sign * (data.vehicles[vehicle].fixed_cost - data.vehicles[vehicle].opening_cost)
    route.take_load(data, visit, solution.free_capacity, vehicle, sign)


@jit_inline
def _retime(data: RepairData, solution: LinkedPlan, first: int, last: int) -> None:
    """Push departures forward from the position `first`, and latest arrivals back from `last`."""
    count = len(data.visits)
    vehicle_type = solution.vehicle_type[first]
    node = first
    visit = solution.succ[first]
    times = times_at(data, solution, first)
    forward = backward = 0
    while visit < count:
        forward += 1
        times = route.serve(data, vehicle_type, visit, times, trip_of(data, vehicle_type, node, visit))
        old = times_at(data, solution, visit)
        if times[0] == old[0] and times[1] == old[1]:
            break
        set_times(data, solution, visit, times)
        node = visit
        visit = solution.succ[visit]

    visit = last
    node = solution.succ[last]
    arrivals = arrivals_at(data, solution, last)
    while visit < count:
        backward += 1
        arrivals = route.latest_arrivals(
            data, vehicle_type, visit, trip_of(data, vehicle_type, visit, node), arrivals
        )
        node = visit
        visit = solution.pred[visit]
        old = arrivals_at(data, solution, visit)
        if arrivals[0] == old[0] and arrivals[1] == old[1] and node != last:
            break
        set_arrivals(data, solution, visit, arrivals)
    solution.work[STRETCH] += 1 + max(forward - 1, backward - 1, 0) // TIMED_TOGETHER


@jit_inline
def insert(data: RepairData, solution: LinkedPlan, visit: int, position: int) -> None:
    """Insert `visit`. The caller takes it off the absent list.

    It must be the last visit that `insertion_cost` has tried at this position, and have been found legal.
    Under the walk's rules, the caller then updates the route's totals.
    """
    totals = solution.totals[0]
    vehicle = solution.vehicle[position]
    following = solution.succ[position]
    if data.uses.route_rules and not data.uses.walk_rules:
        add_to_totals(data, solution, visit, position)
    totals.cost -= solution.edge_cost[position]
    _count_visit(data, solution, visit, vehicle, 1)
    copy_vehicle(solution, position, visit)
    set_arrivals(data, solution, visit, arrivals_at(data, solution, position))
    _link(data, solution, position, visit, vehicle)
    _link(data, solution, visit, following, vehicle)
    _retime(data, solution, position, visit)
    if data.uses.route_rules and not data.uses.walk_rules:
        update_bounds(data, solution, vehicle)


@jit_inline
def _unlink(data: RepairData, solution: LinkedPlan, visit: int, vehicle: int) -> None:
    """Make `visit` absent. The position before it takes over the latest arrivals at the next stop."""
    totals = solution.totals[0]
    solution.work[UNLINK] += 1
    position = solution.pred[visit]
    totals.cost -= solution.edge_cost[position] + solution.edge_cost[visit]
    set_arrivals(data, solution, position, arrivals_at(data, solution, visit))
    _link(data, solution, position, solution.succ[visit], vehicle)
    set_departure(solution, visit, CLOSED)
    if not data.uses.walk_rules or (data.pickup_of[visit] == NO_VISIT and visit < data.first_reload):
        solution.absent[totals.absent] = visit
        totals.absent += 1
    _count_visit(data, solution, visit, vehicle, -1)


@jit_inline
def _is_legal_at(data: RepairData, solution: LinkedPlan, position: int, vehicle: int) -> bool:
    """Whether the route is legal, given that it is in time on either side of `position`."""
    vehicle_type = solution.vehicle_type[position]
    times = times_at(data, solution, position)
    trip = trip_of(data, vehicle_type, position, solution.succ[position])
    arrivals = arrivals_at(data, solution, position)
    spare_time = route.spare_time(data, vehicle_type, times, trip, arrivals)
    if spare_time < 0 and solution.size[vehicle]:
        return False
    if data.uses.route_rules:
        return update_totals(data, solution, vehicle)
    return True


@jit_inline
def _remove_after(data: RepairData, solution: LinkedPlan, position: int, length: int) -> None:
    """Take out up to `length` visits after `position`.

    While the route is then illegal, take out the next visit too, or the last one if there is no next.
    """
    count = len(data.visits)
    vehicle = solution.vehicle[position]
    while (length > 0 and solution.succ[position] < count) or not _is_legal_at(
        data, solution, position, vehicle
    ):
        length -= 1
        if solution.succ[position] >= count:
            length = 0
            position = solution.pred[position]
        _unlink(data, solution, solution.succ[position], vehicle)
    solution.work[REMOVAL] += 1
    _retime(data, solution, position, position)
    if data.uses.route_rules:
        update_bounds(data, solution, vehicle)


@jit_inline
def _is_lone(data: RepairData, solution: LinkedPlan, visit: int) -> bool:
    """Whether the other visit of its shipment is not in its route."""
    other = max(data.pickup_of[visit], data.delivery_of[visit])
    if other == NO_VISIT:
        return False
    return solution.departure[other] == CLOSED or solution.vehicle[other] != solution.vehicle[visit]


@jit_inline
def _retime_route(data: RepairData, solution: LinkedPlan, depot: int) -> bool:
    """Time every stop afresh. Returns whether the route passes the filter of times."""
    vehicle_type = solution.vehicle_type[depot]
    times = times_at(data, solution, depot)
    node = depot
    while solution.succ[node] != depot:
        visit = solution.succ[node]
        times = route.serve(data, vehicle_type, visit, times, trip_of(data, vehicle_type, node, visit))
        set_times(data, solution, visit, times)
        node = visit

    arrivals = arrivals_at(data, solution, node)
    last_trip = trip_of(data, vehicle_type, node, depot)
    is_in_time = node == depot or route.spare_time(data, vehicle_type, times, last_trip, arrivals) >= 0
    while node != depot:
        trip = trip_of(data, vehicle_type, node, solution.succ[node])
        arrivals = route.latest_arrivals(data, vehicle_type, node, trip, arrivals)
        node = solution.pred[node]
        set_arrivals(data, solution, node, arrivals)
    return is_in_time


@jit_inline
def _is_idle_reload(data: RepairData, solution: LinkedPlan, node: int) -> bool:
    """Whether it is a reload that follows the start, or that no visit follows."""
    if node < data.first_reload:
        return False
    return solution.pred[node] >= len(data.visits) or solution.succ[node] >= data.first_reload


@jit_internal
def mend_route(data: RepairData, solution: LinkedPlan, vehicle: int) -> None:
    """Under the walk's rules, take out lone visits and idle reloads, and the last stop until all is legal."""
    depot = len(data.visits) + vehicle
    while True:
        node = solution.succ[depot] if data.has_shipments else depot
        while node != depot:
            following = solution.succ[node]
            if _is_lone(data, solution, node):
                _unlink(data, solution, node, vehicle)
            node = following
        node = solution.succ[depot] if data.has_reloads else depot
        while node != depot:
            following = solution.succ[node]
            if _is_idle_reload(data, solution, node):
                _unlink(data, solution, node, vehicle)
            node = following
        if _retime_route(data, solution, depot) and update_walked_totals(data, solution, vehicle):
            return
        _unlink(data, solution, solution.pred[depot], vehicle)


@jit_inline
def cut_string(data: RepairData, solution: LinkedPlan, first: int, length: int) -> None:
    """As `remove_string`. But under the walk's rules, it leaves the route to be mended by the caller.

    Reloads stay, for without one most of the route after it would have to go too.
    """
    position = solution.pred[first]
    if not data.uses.walk_rules:
        _remove_after(data, solution, position, length)
        return
    while length and solution.succ[position] < len(data.visits):
        if solution.succ[position] < data.first_reload:
            _unlink(data, solution, solution.succ[position], solution.vehicle[position])
        else:
            position = solution.succ[position]
        length -= 1


@jit_inline
def remove_string(data: RepairData, solution: LinkedPlan, first: int, length: int) -> None:
    """Take out up to `length` visits from `first` on, and more if the shortcut is slower or has no road."""
    cut_string(data, solution, first, length)
    if data.uses.walk_rules:
        mend_route(data, solution, solution.vehicle[first])


@jit_internal
def build_route(data: RepairData, solution: LinkedPlan, vehicle: int, visits: NDArray) -> None:
    """Give an empty vehicle these absent visits in this order, except those that would break a rule.

    Unlike single insertions, this finds routes that are legal only as a whole.
    """
    count = len(data.visits)
    totals = solution.totals[0]
    vehicle_type = data.vehicles[vehicle].vehicle_type
    depot = count + vehicle
    last = depot
    for place in range(len(visits)):
        visit = visits[place]
        times = times_at(data, solution, last)
        trip = trip_of(data, vehicle_type, last, visit)
        in_time = route.can_serve(data, vehicle_type, visit, times, trip)
        if not (in_time and route.can_load(data, visit, solution.free_capacity, vehicle)):
            continue
        set_times(data, solution, visit, route.serve(data, vehicle_type, visit, times, trip))
        set_arrivals(data, solution, visit, (STALE, STALE))
        copy_vehicle(solution, depot, visit)
        if last == depot:
            totals.cost -= solution.edge_cost[depot]
        _count_visit(data, solution, visit, vehicle, 1)
        _link(data, solution, last, visit, vehicle)
        last = visit
    if last == depot:
        return

    still_absent = 0
    for place in range(totals.absent):
        solution.absent[still_absent] = solution.absent[place]
        still_absent += solution.departure[solution.absent[place]] == CLOSED
    totals.absent = still_absent
    _link(data, solution, last, depot, vehicle)
    set_arrivals(data, solution, depot, (STALE, STALE))
    set_arrivals(data, solution, last, route.end_arrivals(data.types[vehicle_type]))
    if data.uses.walk_rules:
        mend_route(data, solution, vehicle)
    else:
        _remove_after(data, solution, last, 0)


@jit_inline
def clear_route(data: RepairData, solution: LinkedPlan, vehicle: int) -> None:
    if solution.size[vehicle]:
        count = len(data.visits)
        remove_string(data, solution, solution.succ[count + vehicle], count)
