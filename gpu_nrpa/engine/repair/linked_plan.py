"""A plan under repair, as linked lists.

Each position knows when the vehicle can leave its first node and by when it must reach its second.
"""

from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import CACHE_LINE, NEVER, aligned, padded
from ..jit.decorators import jit_inline, jit_shared
from ..jit.simd import INT32_LANES
from ..rules import route
from ..rules.floating_break import Arrivals, Times
from .coarse import TIME_SHIFT, VEHICLE_BITS, VEHICLE_WORD, coarse_edge
from .cost_counters import UNITS
from .node_arrays import RepairData

CLOSED = 2 * NEVER  # the departure of a position that takes no visit: an absent visit's or a closed route's

TOTALS = np.dtype(
    [
        ("cost", "i8"),
        ("missed", "i8"),  # the summed priorities of the absent visits
        ("weighted_unserved", "i4"),  # their summed weights
        ("routes", "i4"),
        ("absent", "i4"),
    ],
    align=True,
)
# Kept only for a vehicle with rules on a route's totals.
ROUTE_TOTALS = np.dtype(
    [
        ("distance", "i8"),
        ("time_cost", "i8"),
        ("driving", "i4"),
        ("work", "i4"),
        ("duration", "i4"),
        ("moved", "i4"),
    ],
    align=True,
)
NOWHERE = -1  # in place of a position or a visit


class LinkedPlan(NamedTuple):
    # These two are no part of the plan.
    stops: NDArray[np.int16]  # room to list one route
    work: NDArray[np.int64]  # [unit] done on it since the count was last reset

    memory: NDArray[np.uint8]  # all the rest are views of it, so one copy saves or restores a plan
    totals: NDArray[Any]  # [1] of TOTALS
    succ: NDArray[np.int16]  # [node]
    pred: NDArray[np.int16]  # [node]
    vehicle: NDArray[np.int16]  # [node]
    vehicle_type: NDArray[np.int16]  # [node] that of its vehicle, which saves insertion a dependent load
    departure: NDArray[np.int32]  # [position] the earliest from its first node
    latest_arrival: NDArray[np.int32]  # [position] at its second node
    edge_cost: NDArray[np.int32]  # [position]; for an empty route, minus the opening cost
    absent: NDArray[np.int16]  # the unserved visits, in the first `totals.absent` places
    size: NDArray[np.int32]  # [vehicle] visits
    free_capacity: NDArray[np.int32]  # [dimension, vehicle]
    # Copies for the scan: see `coarse`. Only this module's functions may write them or their originals.
    coarse_departure: NDArray[np.int16]
    coarse_arrival: NDArray[np.int16]
    coarse_edge: NDArray[np.int16]  # its distance; for an empty route, as `edge_cost`
    vehicle_bits: NDArray[np.int16]  # [word, node] with only its vehicle's bit set
    # These are empty under the basic rules.
    rested_departure: NDArray[np.int32]  # [position]
    unrested_arrival: NDArray[np.int32]  # [position]
    route_totals: NDArray[Any]  # [vehicle] of ROUTE_TOTALS

    @property
    def missed(self) -> int:
        return int(self.totals[0]["missed"])


def _in_one_block(arrays: dict[str, NDArray]) -> LinkedPlan:
    """Copies of `arrays`, as views of one block of memory."""
    sizes = [padded(array.nbytes, CACHE_LINE) for array in arrays.values()]
    memory = aligned(sum(sizes), np.uint8)
    views = {}
    for (name, array), start in zip(arrays.items(), accumulate(sizes, initial=0)):
        views[name] = np.ndarray(array.shape, array.dtype, memory, start)
        views[name][...] = array
    return LinkedPlan(np.zeros_like(arrays["succ"]), np.zeros(len(UNITS), np.int64), memory, **views)


def copy_of(solution: LinkedPlan) -> LinkedPlan:
    first_view = LinkedPlan._fields.index("memory") + 1
    return _in_one_block(dict(zip(LinkedPlan._fields[first_view:], solution[first_view:])))


def empty_solution(data: RepairData) -> LinkedPlan:
    """The plan that serves nothing."""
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
            "edge_cost": np.zeros(nodes, np.int32),
            "absent": np.zeros(nodes, np.int16),
            "size": np.zeros(slots, np.int32),
            "free_capacity": np.zeros((data.capacity.shape[1], slots), np.int32),
            "coarse_departure": np.zeros(nodes, np.int16),
            "coarse_arrival": np.zeros(nodes, np.int16),
            "coarse_edge": np.zeros(nodes, np.int16),
            "vehicle_bits": np.zeros((VEHICLE_BITS // VEHICLE_WORD, nodes), np.int16),
            "rested_departure": np.zeros(nodes if data.extended else 0, np.int32),
            "unrested_arrival": np.zeros(nodes if data.extended else 0, np.int32),
            "route_totals": np.zeros(fleet if data.extended else 0, ROUTE_TOTALS),
        }
    )
    type_of = data.vehicles["vehicle_type"]
    depots = len(data.visits) + np.arange(fleet)
    solution.succ[depots] = solution.pred[depots] = depots
    solution.vehicle[depots] = np.arange(fleet)
    solution.vehicle_type[depots] = type_of
    times = route.start_times(data.types[type_of])
    arrivals = route.end_arrivals(data.types[type_of])
    solution.departure[depots] = times[0]
    solution.latest_arrival[depots] = arrivals[0]
    if data.extended:
        solution.rested_departure[depots] = times[1]
        solution.unrested_arrival[depots] = arrivals[1]
    solution.edge_cost[depots] = -data.vehicles["opening_cost"]
    solution.free_capacity[:, :fleet] = data.capacity[type_of].T

    solution.coarse_departure[:] = solution.departure >> TIME_SHIFT
    solution.coarse_arrival[:] = solution.latest_arrival >> TIME_SHIFT
    solution.coarse_edge[:] = coarse_edge(solution.edge_cost)
    word, bit = np.divmod(np.arange(fleet) % VEHICLE_BITS, VEHICLE_WORD)
    solution.vehicle_bits[word, depots] = 1 << bit

    servable = np.flatnonzero(data.visits["priority"])
    solution.absent[: len(servable)] = servable
    solution.totals["absent"] = len(servable)
    solution.totals["missed"] = data.visits["priority"].sum()
    solution.totals["weighted_unserved"] = data.visits["weight"].sum()
    return solution


@jit_inline
def times_at(data: RepairData, solution: LinkedPlan, position: int) -> Times:
    if data.extended:
        return np.int64(solution.departure[position]), np.int64(solution.rested_departure[position])
    return np.int64(solution.departure[position]), np.int64(0)


@jit_inline
def arrivals_at(data: RepairData, solution: LinkedPlan, position: int) -> Arrivals:
    if data.extended:
        return np.int64(solution.latest_arrival[position]), np.int64(solution.unrested_arrival[position])
    return np.int64(solution.latest_arrival[position]), np.int64(0)


@jit_shared
def set_departure(solution: LinkedPlan, position: Any, time: int) -> None:
    """From Python, `position` may also be an array of them."""
    solution.departure[position] = time
    solution.coarse_departure[position] = time >> TIME_SHIFT


@jit_inline
def set_times(data: RepairData, solution: LinkedPlan, position: int, times: Times) -> None:
    set_departure(solution, position, times[0])
    if data.extended:
        solution.rested_departure[position] = times[1]


@jit_inline
def set_arrivals(data: RepairData, solution: LinkedPlan, position: int, arrivals: Arrivals) -> None:
    solution.latest_arrival[position] = arrivals[0]
    solution.coarse_arrival[position] = arrivals[0] >> TIME_SHIFT
    if data.extended:
        solution.unrested_arrival[position] = arrivals[1]


@jit_inline
def set_edge(solution: LinkedPlan, position: int, cost: int, distance: int) -> None:
    solution.edge_cost[position] = cost
    solution.coarse_edge[position] = coarse_edge(distance)


@jit_inline
def copy_vehicle(solution: LinkedPlan, node: int, visit: int) -> None:
    """Give `visit` the vehicle of `node`."""
    solution.vehicle[visit] = solution.vehicle[node]
    solution.vehicle_type[visit] = solution.vehicle_type[node]
    solution.vehicle_bits[0, visit] = solution.vehicle_bits[0, node]
    solution.vehicle_bits[1, visit] = solution.vehicle_bits[1, node]
