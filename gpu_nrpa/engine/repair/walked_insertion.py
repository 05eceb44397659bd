"""The cheapest insertion under the walk's rules. `kernels/repair_walked.cuh` finds the same one.

The scan and the filter of times leave a few *placements*. They are walked in the order of their bounds, until
the next bound is no better than the best insertion so far.
"""

from numpy.typing import NDArray

from ..arrays import NEVER
from ..jit.decorators import jit_inline, jit_internal
from ..jit.simd import lowest_bit, where
from ..rules import route
from ..rules.mixed_fleet import distance_of, service_of, trip_of
from .costs import INFINITE, MAX_EDGE
from .edits import edge_cost
from .linked_plan import NOWHERE, LinkedPlan, arrivals_at, times_at
from .node_arrays import RepairData
from .rng import BLINK_WORD
from .route_totals import time_cost_of
from .scan import RULED_OUT, bounded_by, find_bounds, find_capacity, skipping
from .walked_totals import list_stops, walk_listed
from .workspace import Workspace

POSITION_BITS = 16  # A position is packed below its cost, so that one minimum finds both.
POSITION_MASK = (1 << POSITION_BITS) - 1
NO_INSERTION = INFINITE - 1 << POSITION_BITS


@jit_inline
def _detour_cost(data: RepairData, solution: LinkedPlan, visit: int, position: int) -> int:
    """Returns INFINITE if the visit fails the filter of times there."""
    vehicle_type = solution.vehicle_type[position]
    following = solution.succ[position]
    times = times_at(data, solution, position)
    times = route.serve(data, vehicle_type, visit, times, trip_of(data, vehicle_type, position, visit))
    arrivals = arrivals_at(data, solution, position)
    if (
        route.spare_time(data, vehicle_type, times, trip_of(data, vehicle_type, visit, following), arrivals)
        < 0
    ):
        return INFINITE
    vehicle_entry = data.vehicles[solution.vehicle[position]]
    cost = (
        edge_cost(vehicle_entry, distance_of(data, vehicle_type, position, visit))
        - solution.edge_cost[position]
    )
    return cost + edge_cost(vehicle_entry, distance_of(data, vehicle_type, visit, following))


@jit_inline
def _least_time_cost(data: RepairData, solution: LinkedPlan, visit: int, position: int) -> int:
    """A lower bound on the cost of time that an insertion adds."""
    if not data.has_time_costs:
        return 0
    vehicle_type = solution.vehicle_type[position]
    record = data.types[vehicle_type]
    totals = solution.route_totals[solution.vehicle[position]]
    following = solution.succ[position]
    detour = (
        trip_of(data, vehicle_type, position, visit)
        + trip_of(data, vehicle_type, visit, following)
        - trip_of(data, vehicle_type, position, following)
    )
    added_work = detour + service_of(data, vehicle_type, visit)
    saves_setup = following < len(data.visits) and data.location[following] == data.location[visit]
    if saves_setup:
        added_work -= data.setup[vehicle_type, following]
    work = totals.work + added_work
    # An insertion that only adds work cannot shorten the route.
    duration = max(work, totals.duration) if added_work >= 0 and not saves_setup else work
    least = time_cost_of(data, record, totals.driving + detour, work, duration, totals.surcharge)
    return min(max(least - totals.time_cost, -MAX_EDGE), MAX_EDGE)


@jit_inline
def _list_placements(
    data: RepairData, solution: LinkedPlan, workspace: Workspace, visit: int, first_blink: int
) -> int:
    """Fill `workspace.shortlist` with the positions that pass the filters, each below its bound."""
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
            cost = _detour_cost(data, solution, visit, position)
            if cost < INFINITE and workspace.has_capacity[solution.vehicle[position]]:
                bound = cost + _least_time_cost(data, solution, visit, position)
                workspace.shortlist[listed] = bound << POSITION_BITS | position
                listed += 1
        first = skipping(data, visit, first + BLINK_WORD)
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
def walked_cost(data: RepairData, solution: LinkedPlan, visit: int, position: int) -> int:
    """The cost of an insertion, or INFINITE if it breaks a rule. The vehicle must have the capacity."""
    cost = _detour_cost(data, solution, visit, position)
    if cost == INFINITE:
        return INFINITE
    vehicle = solution.vehicle[position]
    count = list_stops(data, solution, vehicle, visit, position)
    sums, duration = walk_listed(data, solution, vehicle, count)
    if duration == NEVER:
        return INFINITE
    record = data.types[solution.vehicle_type[position]]
    added = time_cost_of(data, record, sums[1], sums[2], duration, sums[3])
    added -= solution.route_totals[vehicle].time_cost
    return cost + min(max(added, -MAX_EDGE), MAX_EDGE)


@jit_internal
def cheapest_walked(
    data: RepairData, solution: LinkedPlan, workspace: Workspace, visit: int, first_blink: int
) -> int:
    """The cheapest legal position, or NOWHERE. Ties go to the lowest."""
    best = NO_INSERTION
    for count in range(_list_placements(data, solution, workspace, visit, first_blink), 0, -1):
        entry = _take_lowest(workspace.shortlist, count)
        if entry >= best:
            break
        position = entry & POSITION_MASK
        best = min(best, walked_cost(data, solution, visit, position) << POSITION_BITS | position)
    return NOWHERE if best == NO_INSERTION else best & POSITION_MASK
