"""A plan under repair, as linked lists, and the edits that keep it legal.

Each position knows when the vehicle can leave its first node and by when it must reach its second.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import route
from ..arrays import CACHE_LINE, NEVER, aligned, padded
from ..jit.decorators import jit_inline, jit_internal
from ..jit.simd import INT32_LANES
from .data import RepairData

CLOSED = 2 * NEVER  # the departure of a position that takes no visit: an absent visit's or a closed route's
STALE = -1  # a latest arrival that is yet to be found

TOTALS = np.dtype(
    [
        ("cost", "f8"),
        ("missed", "i8"),  # the summed priorities of the absent visits
        ("weighted_unserved", "i8"),  # their summed weights
        ("routes", "i8"),
        ("absent", "i8"),
    ]
)


class LinkedSolution(NamedTuple):
    memory: NDArray[np.uint8]  # all the rest are views of it, so one copy saves or restores a plan
    totals: NDArray[Any]  # [1] of TOTALS
    succ: NDArray[np.int16]  # [node]
    pred: NDArray[np.int16]  # [node]
    vehicle: NDArray[np.int16]  # [node]
    vehicle_type: NDArray[np.int16]  # [node] that of its vehicle, which saves insertion a dependent load
    departure: NDArray[np.int32]  # [position] the earliest from its first node
    latest_arrival: NDArray[np.int32]  # [position] at its second node
    edge_cost: NDArray[np.float32]  # [position]; for an empty route, minus the fixed cost
    absent: NDArray[np.int16]  # the unserved visits, in the first `totals.absent` places
    size: NDArray[np.int32]  # [vehicle] visits
    free_capacity: NDArray[np.int32]  # [dimension, vehicle]

    @property
    def missed(self) -> int:
        return int(self.totals[0]["missed"])


def _in_one_block(arrays: dict[str, NDArray]) -> LinkedSolution:
    """Copies of `arrays`, as views of one block of memory."""
    memory = aligned(sum(padded(array.nbytes, CACHE_LINE) for array in arrays.values()), np.uint8)
    views = {}
    start = 0
    for name, array in arrays.items():
        views[name] = memory[start : start + array.nbytes].view(array.dtype).reshape(array.shape)
        views[name][:] = array
        start += padded(array.nbytes, CACHE_LINE)
    return LinkedSolution(memory, **views)


def empty_solution(data: RepairData, capacity: NDArray) -> LinkedSolution:
    """The plan that serves nothing. `capacity` is by vehicle type and dimension."""
    nodes = data.travel.shape[1]
    fleet = len(data.vehicles)
    slots = padded(fleet, INT32_LANES)
    solution = _in_one_block(
        {
            "totals": np.zeros(1, TOTALS),
            "succ": np.zeros(nodes, np.int16),
            "pred": np.zeros(nodes, np.int16),
            "vehicle": np.zeros(nodes, np.int16),
            "vehicle_type": np.zeros(nodes, np.int16),
            "departure": np.full(nodes, CLOSED, np.int32),
            "latest_arrival": np.zeros(nodes, np.int32),
            "edge_cost": np.zeros(nodes, np.float32),
            "absent": np.zeros(nodes, np.int16),
            "size": np.zeros(slots, np.int32),
            "free_capacity": np.zeros((capacity.shape[1], slots), np.int32),
        }
    )
    type_of = data.vehicles["vehicle_type"]
    depots = len(data.visits) + np.arange(fleet)
    solution.succ[depots] = solution.pred[depots] = depots
    solution.vehicle[depots] = np.arange(fleet)
    solution.vehicle_type[depots] = type_of
    solution.departure[depots] = route.START_TIME
    solution.latest_arrival[depots] = data.types["shift_end"][type_of]
    solution.edge_cost[depots] = -data.vehicles["fixed_cost"]
    solution.free_capacity[:, :fleet] = capacity[type_of].T

    servable = np.flatnonzero(data.visits["priority"])
    solution.absent[: len(servable)] = servable
    solution.totals["absent"] = len(servable)
    solution.totals["missed"] = data.visits["priority"].sum()
    solution.totals["weighted_unserved"] = data.visits["weight"].sum()
    return solution


@jit_inline
def _link(data: RepairData, solution: LinkedSolution, first: int, second: int, vehicle: int) -> None:
    """Make `second` follow `first`, and add the cost of that edge."""
    solution.succ[first] = second
    solution.pred[second] = first
    record = data.vehicles[vehicle]
    cost = -record.fixed_cost if first == second else record.unit_distance_cost * data.distance[first, second]
    solution.edge_cost[first] = cost
    solution.totals[0].cost += cost


@jit_inline
def _count_visit(data: RepairData, solution: LinkedSolution, visit: int, vehicle: int, sign: int) -> None:
    """Count `visit` as served by `vehicle` or, with a `sign` of -1, as no longer served."""
    totals = solution.totals[0]
    totals.missed -= sign * data.visits[visit].priority
    totals.weighted_unserved -= sign * data.visits[visit].weight
    solution.size[vehicle] += sign
    route.take_load(data, visit, solution.free_capacity, vehicle, sign)


@jit_inline
def _retime(data: RepairData, solution: LinkedSolution, first: int, last: int) -> None:
    """Push departures forward from the position `first`, and latest arrivals back from `last`."""
    count = len(data.visits)
    vehicle_type = solution.vehicle_type[first]
    node = first
    visit = solution.succ[first]
    time = solution.departure[first]
    while visit < count:
        time = route.serve(data, vehicle_type, visit, time, data.travel[node, visit])
        if time == solution.departure[visit]:
            break
        solution.departure[visit] = time
        node = visit
        visit = solution.succ[visit]

    visit = last
    node = solution.succ[last]
    arrival = solution.latest_arrival[last]
    while visit < count:
        arrival = route.latest_arrival(data, vehicle_type, visit, data.travel[visit, node], arrival)
        node = visit
        visit = solution.pred[visit]
        if arrival == solution.latest_arrival[visit] and node != last:
            break
        solution.latest_arrival[visit] = arrival


@jit_inline
def insert(data: RepairData, solution: LinkedSolution, place: int, position: int) -> None:
    """Move the visit at `place` of the absent list to `position`, where the caller has found it legal."""
    totals = solution.totals[0]
    visit = solution.absent[place]
    totals.absent -= 1
    solution.absent[place] = solution.absent[totals.absent]

    vehicle = solution.vehicle[position]
    following = solution.succ[position]
    totals.cost -= solution.edge_cost[position]
    totals.routes += solution.size[vehicle] == 0
    _count_visit(data, solution, visit, vehicle, 1)
    solution.vehicle[visit] = vehicle
    solution.vehicle_type[visit] = solution.vehicle_type[position]
    solution.latest_arrival[visit] = solution.latest_arrival[position]
    _link(data, solution, position, visit, vehicle)
    _link(data, solution, visit, following, vehicle)
    _retime(data, solution, position, visit)


@jit_inline
def remove_string(data: RepairData, solution: LinkedSolution, first: int, length: int) -> None:
    """Take out up to `length` visits from `first` on, and more if the shortcut is slower or has no road."""
    count = len(data.visits)
    totals = solution.totals[0]
    vehicle = solution.vehicle[first]
    position = solution.pred[first]
    following = first
    arrival = 0
    totals.cost -= solution.edge_cost[position]
    while position != following:
        if following < count and length > 0:
            length -= 1
        elif route.arrives_by(solution.departure[position], data.travel[position, following], arrival):
            break
        if following < count:
            visit = following
            arrival = solution.latest_arrival[visit]
            following = solution.succ[visit]
            totals.cost -= solution.edge_cost[visit]
        else:  # nothing follows, so the stop before has to go
            visit = position
            position = solution.pred[visit]
            totals.cost -= solution.edge_cost[position]
        solution.departure[visit] = CLOSED
        solution.absent[totals.absent] = visit
        totals.absent += 1
        _count_visit(data, solution, visit, vehicle, -1)
    totals.routes -= position == following
    solution.latest_arrival[position] = arrival
    _link(data, solution, position, following, vehicle)
    _retime(data, solution, position, position)


@jit_internal
def build_route(data: RepairData, solution: LinkedSolution, vehicle: int, visits: NDArray) -> None:
    """Give an empty vehicle these absent visits in this order, but for those that would break a rule.

    Unlike single insertions, this finds routes that are legal only as a whole.
    """
    count = len(data.visits)
    totals = solution.totals[0]
    vehicle_type = data.vehicles[vehicle].vehicle_type
    shift_end = data.types[vehicle_type].shift_end
    depot = count + vehicle
    last = depot
    last_feasible_end = depot
    for place in range(len(visits)):
        visit = visits[place]
        time = solution.departure[last]
        trip = data.travel[last, visit]
        in_time = route.can_serve(data, vehicle_type, visit, time, trip)
        if not (in_time and route.can_load(data, visit, solution.free_capacity, vehicle)):
            continue
        solution.departure[visit] = route.serve(data, vehicle_type, visit, time, trip)
        solution.latest_arrival[visit] = STALE
        solution.vehicle[visit] = vehicle
        solution.vehicle_type[visit] = vehicle_type
        if last == depot:
            totals.cost -= solution.edge_cost[depot]
        _count_visit(data, solution, visit, vehicle, 1)
        _link(data, solution, last, visit, vehicle)
        last = visit
        if route.arrives_by(solution.departure[visit], data.travel[visit, depot], shift_end):
            last_feasible_end = visit
    if last == depot:
        return

    still_absent = 0
    for place in range(totals.absent):
        solution.absent[still_absent] = solution.absent[place]
        still_absent += solution.departure[solution.absent[place]] == CLOSED
    totals.absent = still_absent
    totals.routes += 1
    _link(data, solution, last, depot, vehicle)
    solution.latest_arrival[last] = shift_end
    solution.latest_arrival[depot] = STALE
    if last_feasible_end == last:
        _retime(data, solution, last, last)
    else:
        remove_string(data, solution, solution.succ[last_feasible_end], count)


@jit_inline
def clear_route(data: RepairData, solution: LinkedSolution, vehicle: int) -> None:
    if solution.size[vehicle]:
        count = len(data.visits)
        remove_string(data, solution, solution.succ[count + vehicle], count)
