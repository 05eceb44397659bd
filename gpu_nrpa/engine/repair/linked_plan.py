"""A plan under repair, as linked lists.

Each position knows when the vehicle can leave its first node and by when it must reach its second.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import CACHE_LINE, NEVER, RuleFlags, aligned, padded
from ..jit.decorators import jit_entry, jit_inline, jit_shared
from ..jit.simd import INT32_LANES
from ..rules import route
from ..rules.floating_break import Arrivals, Times
from .coarse import TIME_SHIFT, VEHICLE_BITS, VEHICLE_WORD, coarse_share, cost_shift, rounded_up
from .cost_counters import UNITS
from .node_arrays import RepairData

# This departure marks a position that takes no visit: that of an absent visit or of a vehicle in reserve.
CLOSED = 2 * NEVER

TOTALS = np.dtype(
    [
        ("cost", "i8"),
        ("missed", "i8"),  # the summed priorities of the absent visits
        ("weighted_unserved", "i4"),  # the summed weights of the absent visits
        ("routes", "i4"),
        ("absent", "i4"),
    ],
    align=True,
)
# These are kept only for a vehicle with rules on a route's totals.
ROUTE_TOTALS = np.dtype(
    [
        ("distance", "i8"),
        ("time_cost", "i8"),
        ("driving", "i4"),
        ("work", "i4"),
        ("duration", "i4"),
        ("surcharge", "i4"),
    ],
    align=True,
)
NOWHERE = -1  # This stands for no position or no visit.


class LinkedPlan(NamedTuple):
    # These three are working memory, and are not copied with the plan.
    stops: NDArray[np.int16]  # room to list one route
    durations: NDArray[np.int32]  # [position] its route's duration with the visit that was last tried there
    work: NDArray[np.int64]  # [unit] the work done on this plan since the count was last reset

    # All the later fields are views of this block, so one copy saves or restores a plan.
    memory: NDArray[np.uint8]
    totals: NDArray[Any]  # [1] of TOTALS
    succ: NDArray[np.int16]  # [node]
    pred: NDArray[np.int16]  # [node]
    vehicle: NDArray[np.int16]  # [node]
    vehicle_type: NDArray[np.int16]  # [node] Keeping the type here saves an insertion a dependent load.
    departure: NDArray[np.int32]  # [position] the earliest departure from its first node
    latest_arrival: NDArray[np.int32]  # [position] the latest arrival at its second node
    edge_cost: NDArray[np.int32]  # [position] An empty route has minus its opening cost.
    absent: NDArray[np.int16]  # the unserved visits, in the first `totals.absent` places
    size: NDArray[np.int32]  # [vehicle] the number of visits
    free_capacity: NDArray[np.int32]  # [dimension, vehicle]
    # The scan reads these 16-bit copies: see `coarse`. To keep them in step, only this module's functions
    # may write them or their originals.
    coarse_departure: NDArray[np.int16]
    coarse_arrival: NDArray[np.int16]
    coarse_edge: NDArray[np.int16]
    coarse_share: NDArray[np.int16]  # This is its vehicle's.
    vehicle_bits: NDArray[np.int16]  # [word, node] Only the bit of the node's vehicle is set.
    # These two are empty unless a break floats.
    rested_departure: NDArray[np.int32]  # [position] the earliest departure with the break already taken
    unrested_arrival: NDArray[np.int32]  # [position] the latest arrival with the break still to take
    # The rest are empty unless there are route rules. `route_totals.update_bounds` writes all but the first.
    route_totals: NDArray[Any]  # [vehicle] of ROUTE_TOTALS
    least_break: NDArray[np.int32]  # [vehicle] the break's length, if it has to fall within the route
    coarse_trip: NDArray[np.int16]  # [position] its trip
    coarse_paid: NDArray[np.int16]  # [position] its trip and all its route's waiting, which are paid already
    coarse_rate: NDArray[np.int16]  # [position] the least that more time costs in its route

    @property
    def missed(self) -> int:
        return int(self.totals[0]["missed"])


class _View(NamedTuple):
    """Where one array of a plan lies in the plan's memory."""

    shape: tuple[int, ...]
    dtype: np.dtype
    offset: int


@lru_cache(maxsize=1024)
def _memory_layout(nodes: int, fleet: int, dimensions: int, uses: RuleFlags) -> tuple[int, dict[str, _View]]:
    """The bytes that a plan takes, and its arrays. Each array starts on a cache line."""
    slots = padded(fleet, INT32_LANES)
    arrays: dict[str, NDArray] = {
        "totals": np.empty(1, TOTALS),
        "succ": np.empty(nodes, np.int16),
        "pred": np.empty(nodes, np.int16),
        "vehicle": np.empty(nodes, np.int16),
        "vehicle_type": np.empty(nodes, np.int16),
        "departure": np.empty(nodes, np.int32),
        "latest_arrival": np.empty(nodes, np.int32),
        "edge_cost": np.empty(nodes, np.int32),
        "absent": np.empty(nodes, np.int16),
        "size": np.empty(slots, np.int32),
        "free_capacity": np.empty((dimensions, slots), np.int32),
        "coarse_departure": np.empty(nodes, np.int16),
        "coarse_arrival": np.empty(nodes, np.int16),
        "coarse_edge": np.empty(nodes, np.int16),
        "coarse_share": np.empty(nodes, np.int16),
        "vehicle_bits": np.empty((VEHICLE_BITS // VEHICLE_WORD, nodes), np.int16),
        "rested_departure": np.empty(nodes if uses.floating_break else 0, np.int32),
        "unrested_arrival": np.empty(nodes if uses.floating_break else 0, np.int32),
        "route_totals": np.empty(fleet if uses.route_rules else 0, ROUTE_TOTALS),
        "least_break": np.empty(fleet if uses.route_rules else 0, np.int32),
        "coarse_trip": np.empty(nodes if uses.route_rules else 0, np.int16),
        "coarse_paid": np.empty(nodes if uses.route_rules else 0, np.int16),
        "coarse_rate": np.empty(nodes if uses.route_rules else 0, np.int16),
    }
    size = 0
    views = {}
    for name, array in arrays.items():
        views[name] = _View(array.shape, array.dtype, size)
        size += padded(array.nbytes, CACHE_LINE)
    return size, views


def allocate_solution(data: RepairData) -> LinkedPlan:
    """Allocate room for a plan. The room is all zeros until a plan is copied into its `memory`."""
    nodes = data.travel.shape[1]
    size, views = _memory_layout(nodes, len(data.vehicles), data.capacity.shape[1], data.uses)
    memory = aligned(size, np.uint8)
    arrays: dict[str, NDArray] = {
        name: np.ndarray(shape, dtype, memory, offset) for name, (shape, dtype, offset) in views.items()
    }
    working = np.zeros(nodes, np.int16), np.zeros(nodes, np.int32), np.zeros(len(UNITS), np.int64)
    return LinkedPlan(*working, memory, **arrays)


def empty_solution(data: RepairData) -> LinkedPlan:
    """The plan that serves nothing."""
    solution = allocate_solution(data)
    _make_empty(data, solution)
    return solution


@jit_entry
def _make_empty(data: RepairData, solution: LinkedPlan) -> None:
    """Turn a plan of zeros into one in which every visit is absent and every route is empty."""
    for position in range(len(solution.departure)):
        set_departure(solution, position, CLOSED)

    totals = solution.totals[0]
    for visit in range(len(data.visits)):
        totals.missed += data.visits[visit].priority
        totals.weighted_unserved += data.visits[visit].weight
        if data.visits[visit].priority:
            solution.absent[totals.absent] = visit
            totals.absent += 1

    for vehicle in range(len(data.vehicles)):
        depot = len(data.visits) + vehicle
        vehicle_type = data.vehicles[vehicle].vehicle_type
        opening_cost = data.vehicles[vehicle].opening_cost
        solution.succ[depot] = depot
        solution.pred[depot] = depot
        solution.vehicle[depot] = vehicle
        solution.vehicle_type[depot] = vehicle_type
        bit = vehicle % VEHICLE_BITS
        solution.vehicle_bits[bit // VEHICLE_WORD, depot] = 1 << bit % VEHICLE_WORD
        set_times(data, solution, depot, route.start_times(data.types[vehicle_type]))
        set_arrivals(data, solution, depot, route.end_arrivals(data.types[vehicle_type]))
        set_edge(data, solution, depot, -opening_cost)
        solution.coarse_share[depot] = coarse_share(data.vehicles[vehicle].distance_share, cost_shift(data))
        for dimension in range(len(solution.free_capacity)):
            solution.free_capacity[dimension, vehicle] = data.capacity[vehicle_type, dimension]


@jit_inline
def times_at(data: RepairData, solution: LinkedPlan, position: int) -> Times:
    if data.uses.floating_break:
        return np.int64(solution.departure[position]), np.int64(solution.rested_departure[position])
    return np.int64(solution.departure[position]), np.int64(0)


@jit_inline
def arrivals_at(data: RepairData, solution: LinkedPlan, position: int) -> Arrivals:
    if data.uses.floating_break:
        return np.int64(solution.latest_arrival[position]), np.int64(solution.unrested_arrival[position])
    return np.int64(solution.latest_arrival[position]), np.int64(0)


@jit_shared
def set_departure(solution: LinkedPlan, position: Any, time: int) -> None:
    """Python callers may also give an array of positions."""
    solution.departure[position] = time
    solution.coarse_departure[position] = time >> TIME_SHIFT


@jit_inline
def set_times(data: RepairData, solution: LinkedPlan, position: int, times: Times) -> None:
    set_departure(solution, position, times[0])
    if data.uses.floating_break:
        solution.rested_departure[position] = times[1]


@jit_inline
def set_arrivals(data: RepairData, solution: LinkedPlan, position: int, arrivals: Arrivals) -> None:
    solution.latest_arrival[position] = arrivals[0]
    solution.coarse_arrival[position] = arrivals[0] >> TIME_SHIFT
    if data.uses.floating_break:
        solution.unrested_arrival[position] = arrivals[1]


@jit_inline
def set_edge(data: RepairData, solution: LinkedPlan, position: int, cost: int) -> None:
    solution.edge_cost[position] = cost
    solution.coarse_edge[position] = rounded_up(cost, cost_shift(data))


@jit_inline
def copy_vehicle(solution: LinkedPlan, node: int, visit: int) -> None:
    """Give `visit` the vehicle of `node`."""
    solution.vehicle[visit] = solution.vehicle[node]
    solution.vehicle_type[visit] = solution.vehicle_type[node]
    solution.coarse_share[visit] = solution.coarse_share[node]
    solution.vehicle_bits[0, visit] = solution.vehicle_bits[0, node]
    solution.vehicle_bits[1, visit] = solution.vehicle_bits[1, node]
