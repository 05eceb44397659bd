"""The cheapest insertion under the walk's rules. `kernels/repair_walked.cuh` finds the same one.

The scan and the filter of times leave a few positions. They are walked in the order of their bounds, until
the next bound is no better than the best insertion so far.

A shipment is inserted as a whole. Its delivery comes straight after its pickup, or later in the route. If it
comes later, each of the two must pass the filter of times even alone.

Any other visit may bring a reload with it, just before it or just after, if it passes that filter alone too.
"""

from numba import int64
from numpy.typing import NDArray

from ..arrays import NEVER, NO_VISIT
from ..jit.decorators import jit_inline, jit_internal
from ..jit.simd import lowest_bit, where
from ..rules import route
from .costs import INFINITE, MAX_EDGE
from .edits import insert
from .linked_plan import CLOSED, NOWHERE, LinkedPlan, times_at
from .node_arrays import RepairData
from .placements import addition, both, detour_cost, least_time_cost, reaches_rest, times_after
from .rng import BLINK_WORD
from .route_totals import time_cost_of
from .scan import RULED_OUT, bounded_by, find_bounds, find_capacity, skipping
from .walked_totals import NewStops, list_stops, update_walked_totals, walk_listed
from .workspace import Workspace

# An insertion is one integer, so that a minimum finds the best: its cost, its position, and a detail.
# For a shipment that is the node which its delivery follows. For any other visit it is the visit itself, or a
# reload that comes with it.
POSITION_BITS = 16
POSITION_MASK = (1 << POSITION_BITS) - 1
COST_SHIFT = 2 * POSITION_BITS
NO_WALKED_INSERTION = INFINITE - 1 << COST_SHIFT
RELOAD_FIRST = 1 << POSITION_BITS - 1  # This is added to a reload that comes before the visit.
# In the shortlist, this detail stands for any position after the pickup's next stop, or for either reload.
LATER = POSITION_MASK


@jit_inline
def _packed(cost: int, position: int, detail: int) -> int:
    return cost << COST_SHIFT | position << POSITION_BITS | detail


@jit_inline
def _position_of(insertion: int) -> int:
    return insertion >> POSITION_BITS & POSITION_MASK


@jit_inline
def _new_stops(data: RepairData, visit: int, insertion: int) -> NewStops:
    position = _position_of(insertion)
    detail = insertion & POSITION_MASK
    delivery = int64(data.delivery_of[visit])
    if delivery != NO_VISIT or detail == visit:
        return NewStops(int64(visit), position, delivery, detail)
    if detail & RELOAD_FIRST:
        return NewStops(detail - RELOAD_FIRST, position, int64(visit), detail - RELOAD_FIRST)
    return NewStops(int64(visit), position, detail, int64(visit))


@jit_internal
def _list_positions(
    data: RepairData, solution: LinkedPlan, workspace: Workspace, visit: int, first_blink: int, vehicle: int
) -> int:
    """Fill `workspace.positions` with those that the scan lets through. Returns their number."""
    able = find_capacity(data, solution, workspace, visit)
    if not able or find_bounds(data, solution, workspace, visit, able, visit) == RULED_OUT:
        return 0
    listed = 0
    first = skipping(data, visit, 0)
    while first < len(solution.departure):
        candidates = bounded_by(workspace.bounds, first, RULED_OUT - 1)
        candidates &= workspace.blinks[first_blink + first // BLINK_WORD]
        while candidates:
            position = first + lowest_bit(candidates)
            candidates &= candidates - 1
            own = solution.vehicle[position]
            workspace.positions[listed] = position
            listed += (workspace.has_capacity[own] != 0) & ((vehicle == NOWHERE) | (vehicle == own))
        first = skipping(data, visit, first + BLINK_WORD)
    return listed


@jit_inline
def _price_deliveries(
    data: RepairData, solution: LinkedPlan, workspace: Workspace, delivery: int, count: int
) -> None:
    """Note the delivery's detour at each listed position, and the least of those in each route."""
    for position in range(len(workspace.delivery_costs)):
        workspace.delivery_costs[position] = INFINITE
    for vehicle in range(len(workspace.least_delivery_costs)):
        workspace.least_delivery_costs[vehicle] = INFINITE
    for position in workspace.positions[:count]:
        cost = detour_cost(data, solution, position, delivery, delivery)
        vehicle = solution.vehicle[position]
        workspace.delivery_costs[position] = cost
        workspace.least_delivery_costs[vehicle] = min(workspace.least_delivery_costs[vehicle], cost)


@jit_inline
def _can_load_both(data: RepairData, solution: LinkedPlan, vehicle: int, pickup: int, delivery: int) -> bool:
    route.take_load(data, pickup, solution.free_capacity, vehicle, 1)
    fits = route.can_load(data, delivery, solution.free_capacity, vehicle)
    route.take_load(data, pickup, solution.free_capacity, vehicle, -1)
    return fits


@jit_inline
def _least_in_a_row(data: RepairData, solution: LinkedPlan, position: int, first: int, last: int) -> int:
    """A lower bound on the cost of time that one stop adds, or two in a row."""
    if not data.has_time_costs:
        return 0
    return least_time_cost(data, solution, position, addition(data, solution, position, first, last))


@jit_inline
def _detour_in_a_row(data: RepairData, solution: LinkedPlan, visit: int, new: NewStops) -> int:
    """A reload is never a shortcut, so the detour to the visit alone is a bound.

    It loses a tie with an idle vehicle, which has more time for the same trip.
    """
    last = new.first if new.second == NO_VISIT else new.second
    detour = detour_cost(data, solution, new.position, new.first, last)
    if max(new.first, last) >= data.first_reload and detour < INFINITE:
        return max(detour, detour_cost(data, solution, new.position, visit, visit)) + 1
    return detour


@jit_inline
def _fill_shortlist(
    data: RepairData, solution: LinkedPlan, workspace: Workspace, visit: int, count: int
) -> int:
    """List the insertions at the listed positions, each with its bound in place of its cost."""
    delivery = data.delivery_of[visit]
    last = visit if delivery == NO_VISIT else delivery
    listed = 0
    for position in workspace.positions[:count]:
        vehicle = solution.vehicle[position]
        if last != visit and not _can_load_both(data, solution, vehicle, visit, last):
            continue
        detour = detour_cost(data, solution, position, visit, last)
        if detour < INFINITE:
            bound = detour + _least_in_a_row(data, solution, position, visit, last)
            workspace.shortlist[listed] = _packed(bound, position, visit)
            listed += 1
        bound = INFINITE
        if last == visit and data.types[solution.vehicle_type[position]].can_reload:
            bound = detour
        elif last != visit and workspace.least_delivery_costs[vehicle] < INFINITE:
            bound = detour_cost(data, solution, position, visit, visit)
            bound += workspace.least_delivery_costs[vehicle] * (bound < INFINITE)
        if bound < INFINITE:
            if data.has_time_costs:
                bound -= min(solution.route_totals[vehicle].time_cost, MAX_EDGE)
            workspace.shortlist[listed] = _packed(bound - 1, position, LATER)  # It must not lose a tie.
            listed += 1
    return listed


@jit_inline
def _free_reload(data: RepairData, solution: LinkedPlan, vehicle_type: int, draw: int) -> int:
    """The search starts at a drawn node, so that playouts of one batch seldom claim the same."""
    count = len(data.visits) - data.first_reload
    for step in range(count):
        node = data.first_reload + (draw + step) % count
        if solution.departure[node] == CLOSED and data.latest[vehicle_type, node] >= 0:
            return node
    return NO_VISIT


@jit_inline
def _add_reloads(
    data: RepairData,
    solution: LinkedPlan,
    shortlist: NDArray,
    listed: int,
    visit: int,
    position: int,
    draw: int,
) -> int:
    """List the visit with a reload after it, and with one before it. Returns the new length of the list."""
    reload = _free_reload(data, solution, solution.vehicle_type[position], draw)
    if reload == NO_VISIT or not _can_load_both(data, solution, solution.vehicle[position], visit, reload):
        return listed
    for detail in (reload, reload + RELOAD_FIRST):
        neighbour = solution.succ[position] if detail == reload else position
        new = _new_stops(data, visit, _packed(0, position, detail))
        detour = _detour_in_a_row(data, solution, visit, new) if neighbour < data.first_reload else INFINITE
        if detour < INFINITE:
            bound = detour + _least_in_a_row(data, solution, position, new.first, new.second)
            shortlist[listed] = _packed(bound, position, detail)
            listed += 1
    return listed


@jit_inline
def _take_lowest(shortlist: NDArray, count: int) -> int:
    lowest = 0
    for place in range(1, count):
        lowest = where(shortlist[place] < shortlist[lowest], place, lowest)
    entry = shortlist[lowest]
    shortlist[lowest] = shortlist[count - 1]
    return entry


@jit_inline
def _walked(
    data: RepairData, solution: LinkedPlan, visit: int, detour: int, position: int, detail: int
) -> int:
    """The insertion with its whole cost, or NO_WALKED_INSERTION if it breaks a rule."""
    vehicle = solution.vehicle[position]
    count = list_stops(data, solution, vehicle, _new_stops(data, visit, _packed(0, position, detail)))
    sums, duration = walk_listed(data, solution, vehicle, count)
    if duration == NEVER:
        return NO_WALKED_INSERTION
    record = data.types[solution.vehicle_type[position]]
    added = time_cost_of(data, record, sums[1], sums[2], duration, sums[3])
    added -= solution.route_totals[vehicle].time_cost
    return _packed(detour + min(max(added, -MAX_EDGE), MAX_EDGE), position, detail)


@jit_inline
def _with_later_delivery(
    data: RepairData, solution: LinkedPlan, workspace: Workspace, pickup: int, position: int, best: int
) -> int:
    """The better of `best` and any insertion with the pickup at `position` and its delivery further on."""
    delivery = data.delivery_of[pickup]
    vehicle_type = solution.vehicle_type[position]
    pickup_cost = detour_cost(data, solution, position, pickup, pickup)
    times = times_after(data, vehicle_type, position, times_at(data, solution, position), pickup)
    previous = pickup
    node = solution.succ[position]
    while node < len(data.visits):
        times = times_after(data, vehicle_type, previous, times, node)
        if times[0] > data.latest[vehicle_type, delivery]:
            break
        if workspace.delivery_costs[node] < INFINITE:
            bound = detour = pickup_cost + workspace.delivery_costs[node]
            if data.has_time_costs:
                added = addition(data, solution, position, pickup, pickup)
                added = both(added, addition(data, solution, node, delivery, delivery))
                bound += least_time_cost(data, solution, position, added)
            if _packed(bound, position, node) < best:
                delivered = times_after(data, vehicle_type, node, times, delivery)
                if reaches_rest(data, solution, node, delivery, delivered):
                    best = min(best, _walked(data, solution, pickup, detour, position, node))
        previous = node
        node = solution.succ[node]
    return best


@jit_internal
def cheapest_walked(
    data: RepairData, solution: LinkedPlan, workspace: Workspace, visit: int, first_blink: int, vehicle: int
) -> int:
    """The cheapest legal insertion, or NO_WALKED_INSERTION. It is into any route if `vehicle` is NOWHERE."""
    delivery = data.delivery_of[visit]
    if delivery != NO_VISIT:
        count = _list_positions(data, solution, workspace, delivery, first_blink, vehicle)
        _price_deliveries(data, solution, workspace, delivery, count)
    count = _list_positions(data, solution, workspace, visit, first_blink, vehicle)
    best = NO_WALKED_INSERTION
    listed = _fill_shortlist(data, solution, workspace, visit, count)
    while listed:
        entry = _take_lowest(workspace.shortlist, listed)
        listed -= 1
        if entry >= best:
            break
        position = _position_of(entry)
        if entry & POSITION_MASK != LATER:
            detour = _detour_in_a_row(data, solution, visit, _new_stops(data, visit, entry))
            best = min(best, _walked(data, solution, visit, detour, position, entry & POSITION_MASK))
        elif delivery != NO_VISIT:
            best = _with_later_delivery(data, solution, workspace, visit, position, best)
        else:
            listed = _add_reloads(data, solution, workspace.shortlist, listed, visit, position, first_blink)
    return best


@jit_internal
def insert_walked(data: RepairData, solution: LinkedPlan, visit: int, insertion: int) -> None:
    """Make an insertion that `cheapest_walked` has found. The caller takes the visit off the absent list."""
    new = _new_stops(data, visit, insertion)
    insert(data, solution, new.first, new.position)
    if new.second != NO_VISIT:
        insert(data, solution, new.second, new.second_position)
    update_walked_totals(data, solution, solution.vehicle[new.position])
