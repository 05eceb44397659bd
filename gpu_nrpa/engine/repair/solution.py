"""A plan under repair, and the edits that keep it legal.

Each gap knows when the vehicle can leave its first node and by when it must reach its second.
Later arrivals never allow earlier departures, break or no break, so those two times decide any
insertion exactly, in constant time.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import NEVER, aligned
from ..jit.decorators import jit_inline, jit_internal
from ..nrpa.moves import service_end
from .data import DEPOT_DEADLINE, RepairData

CLOSED = 2 * NEVER  # `departure` of a gap that takes no visit: an unserved visit's, or a retired vehicle's

TOTALS = np.dtype([("cost", "f8"), ("missed", "i8"), ("routes", "i8"), ("absent", "i8")])


class LinkedSolution(NamedTuple):
    memory: NDArray[np.int32]  # all the rest are views of it, so one copy saves or restores a plan
    totals: NDArray[Any]  # [1] of TOTALS
    succ: NDArray[np.int32]  # [node]
    pred: NDArray[np.int32]  # [node]
    vehicle: NDArray[np.int32]  # [node]
    departure: NDArray[np.int32]  # [gap]
    latest_arrival: NDArray[np.int32]  # [gap]
    edge_cost: NDArray[np.float32]  # [gap] its trip's cost; for an empty route, minus the fixed cost
    absent: NDArray[np.int32]  # the unserved visits, in the first `totals.absent` places
    size: NDArray[np.int32]  # [vehicle]
    free_capacity: NDArray[np.int32]  # [stock, vehicle]


def empty_solution(data: RepairData) -> LinkedSolution:
    """The plan that serves nothing."""
    count, fleet, nodes = len(data.visits), len(data.vehicles), data.travel.shape[1]
    slots = data.capacity.shape[1]
    lengths = [16, *[nodes] * 7, slots, data.capacity.size]
    memory = aligned(sum(lengths), np.int32)
    head, succ, pred, vehicle, departure, latest_arrival, edge_cost, absent, size, free_capacity = np.split(
        memory, np.cumsum(lengths)[:-1]
    )
    totals, depots = head[:8].view(TOTALS), slice(count, count + fleet)
    succ[depots] = pred[depots] = np.arange(count, count + fleet)
    vehicle[depots] = np.arange(fleet)
    departure[:] = CLOSED
    departure[depots], latest_arrival[depots] = 0, DEPOT_DEADLINE
    edge_cost.view(np.float32)[depots] = -data.vehicles["fixed_cost"]
    servable = np.flatnonzero(data.visits["priority"])
    absent[: len(servable)] = servable
    totals["absent"], totals["missed"] = len(servable), data.visits["priority"].sum()
    free_capacity[:] = data.capacity.ravel()
    edge_cost, free_capacity = edge_cost.view(np.float32), free_capacity.reshape(data.capacity.shape)
    return LinkedSolution(
        memory, totals, succ, pred, vehicle, departure, latest_arrival, edge_cost, absent, size, free_capacity
    )


@jit_inline
def _link(data: RepairData, solution: LinkedSolution, first: int, second: int, vehicle: int) -> None:
    """Make `second` follow `first`, and account for the trip."""
    solution.succ[first], solution.pred[second] = second, first
    fleet_entry = data.vehicles[vehicle]
    solution.edge_cost[first] = (
        -fleet_entry.fixed_cost
        if first == second
        else fleet_entry.unit_distance_cost * data.distance[first, second]
    )
    solution.totals[0].cost += solution.edge_cost[first]


@jit_inline
def _retime(data: RepairData, solution: LinkedSolution, first: int, last: int, vehicle: int) -> None:
    """Push departures forward from the gap `first`, and deadlines back from the gap `last`."""
    count, break_start = len(data.visits), data.vehicles[vehicle].break_start
    node, visit = first, solution.succ[first]
    now: Any = np.int64(solution.departure[first])
    while visit < count:
        now = service_end(
            now + data.travel[node, visit],
            data.ready[visit, vehicle],
            data.visits[visit].service,
            break_start,
        )
        if now == solution.departure[visit]:
            break
        solution.departure[visit] = now
        node, visit = visit, solution.succ[visit]
    visit, node, due = last, solution.succ[last], np.int64(solution.latest_arrival[last])
    while visit < count:
        service = data.visits[visit].service
        due = min(due - data.travel[visit, node] - service, data.latest[visit, vehicle])
        due = break_start - service if (due <= break_start) & (break_start < due + service) else due
        visit, node = solution.pred[visit], visit
        if due == solution.latest_arrival[visit] and node != last:
            break
        solution.latest_arrival[visit] = due


@jit_internal
def insert(data: RepairData, solution: LinkedSolution, visit: int, position: int) -> None:
    """The caller has found it legal, and takes it off the absent list."""
    vehicle, following, totals = solution.vehicle[position], solution.succ[position], solution.totals[0]
    totals.cost -= solution.edge_cost[position]
    totals.missed -= data.visits[visit].priority
    totals.routes += solution.size[vehicle] == 0
    solution.size[vehicle] += 1
    for dimension in range(len(solution.free_capacity)):
        solution.free_capacity[dimension, vehicle] -= data.demand[visit, dimension]
    solution.vehicle[visit], solution.latest_arrival[visit] = vehicle, solution.latest_arrival[position]
    _link(data, solution, position, visit, vehicle)
    _link(data, solution, visit, following, vehicle)
    _retime(data, solution, position, visit, vehicle)


@jit_internal
def remove_string(data: RepairData, solution: LinkedSolution, first: int, length: int) -> None:
    """Take out up to `length` visits from `first` on, and more if the shortcut is slower or has no road."""
    count, vehicle, totals = len(data.visits), solution.vehicle[first], solution.totals[0]
    position, following, latest_arrival = solution.pred[first], first, 0
    totals.cost -= solution.edge_cost[position]
    while position != following:
        if following < count and length > 0:
            length -= 1
        elif solution.departure[position] + data.travel[position, following] <= latest_arrival:
            break
        if following < count:
            visit, latest_arrival, following = (
                following,
                solution.latest_arrival[following],
                solution.succ[following],
            )
            totals.cost -= solution.edge_cost[visit]
        else:
            visit, position = position, solution.pred[position]
            totals.cost -= solution.edge_cost[position]
        solution.departure[visit] = CLOSED
        solution.absent[totals.absent] = visit
        totals.absent += 1
        totals.missed += data.visits[visit].priority
        solution.size[vehicle] -= 1
        for dimension in range(len(solution.free_capacity)):
            solution.free_capacity[dimension, vehicle] += data.demand[visit, dimension]
    totals.routes -= position == following
    solution.latest_arrival[position] = latest_arrival
    _link(data, solution, position, following, vehicle)
    _retime(data, solution, position, position, vehicle)


@jit_internal
def build_route(data: RepairData, solution: LinkedSolution, vehicle: int, visits: NDArray) -> None:
    """Give an empty vehicle these absent visits in this order, but for those that would break a rule.

    Unlike single insertions, this finds routes that are legal only as a whole.
    """
    depot, totals, break_start = (
        len(data.visits) + vehicle,
        solution.totals[0],
        data.vehicles[vehicle].break_start,
    )
    last, last_feasible_end = depot, depot
    for visit in visits:
        arrival = solution.departure[last] + data.travel[last, visit]
        fits = arrival <= data.latest[visit, vehicle]
        for dimension in range(len(solution.free_capacity)):
            fits = fits and data.demand[visit, dimension] <= solution.free_capacity[dimension, vehicle]
        if fits:
            solution.departure[visit] = service_end(
                arrival, data.ready[visit, vehicle], data.visits[visit].service, break_start
            )
            solution.latest_arrival[visit], solution.vehicle[visit] = -1, vehicle
            totals.cost -= solution.edge_cost[last] if last == depot else 0.0
            totals.missed -= data.visits[visit].priority
            solution.size[vehicle] += 1
            for dimension in range(len(solution.free_capacity)):
                solution.free_capacity[dimension, vehicle] -= data.demand[visit, dimension]
            _link(data, solution, last, visit, vehicle)
            last = visit
            if solution.departure[visit] + data.travel[visit, depot] <= DEPOT_DEADLINE:
                last_feasible_end = visit
    if last == depot:
        return
    kept = 0
    for place in range(totals.absent):
        solution.absent[kept] = solution.absent[place]
        kept += solution.departure[solution.absent[place]] == CLOSED
    totals.absent, totals.routes = kept, totals.routes + 1
    _link(data, solution, last, depot, vehicle)
    solution.latest_arrival[last], solution.latest_arrival[depot] = DEPOT_DEADLINE, -1
    if last_feasible_end == last:
        _retime(data, solution, last, last, vehicle)
    else:
        remove_string(data, solution, solution.succ[last_feasible_end], solution.size[vehicle])
