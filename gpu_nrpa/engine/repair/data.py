"""A problem as ruin and recreate sees it: a node per visit, then a depot node per vehicle.

A route is a cycle through its vehicle's depot node. The *position* after a node is named by that
node, so the places where a visit could go form one array, and are tested 16 at a time.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..arrays import NEVER, NO_DISTANCE_LIMIT, ProblemArrays, aligned, padded
from ..jit.decorators import jit_inline
from ..jit.simd import INT32_LANES
from ..jit.views import row_length_setter
from .params import RepairParams

COLUMN_BITS = 16
TIME_COSTS = ("unit_time_cost", "unit_overtime_cost", "unit_balance_cost")

VISIT = np.dtype(
    [
        ("priority", "i8"),  # 0 if no vehicle can serve it
        ("importance", "i4"),
        ("weight", "i4"),  # its priority on the softer scale by which steps are accepted
        ("ready", "i4"),  # the earliest for any vehicle
        ("latest", "i4"),  # the latest for any vehicle
        ("min_time_to_next", "i4"),  # its service and the shortest trip from it
        ("min_distance_to_next", "f4"),
        # Sort keys, from 0 to 1.
        ("demand_rank", "f4"),
        ("depot_distance_rank", "f4"),
        ("window_rank", "f4"),  # the tightest is the highest
    ],
    align=True,
)
VEHICLE = np.dtype([("vehicle_type", "i4"), ("fixed_cost", "f4"), ("unit_distance_cost", "f4")])


class RepairData(NamedTuple):
    # The problem's own arrays, which the route evaluator reads.
    service: NDArray[np.int32]
    demand: NDArray[np.int32]
    ready: NDArray[np.int32]
    latest: NDArray[np.int32]
    types: NDArray
    window_ready: NDArray[np.int32]
    window_latest: NDArray[np.int32]
    extended: Literal[True] | None

    travel: NDArray[np.int32]  # [node, node]
    travel_in: NDArray[np.int32]  # [visit, node] the trip from the node to the visit
    distance: NDArray[np.float32]  # [node, node] as a cost, at the highest unit cost of the fleet
    distance_in: NDArray[np.float32]
    visits: NDArray  # [visit] of VISIT
    vehicles: NDArray  # [vehicle] of VEHICLE; unit costs are shares of the highest
    neighbours: NDArray[np.int16]  # [visit, rank], the visit itself first
    min_unit_cost: np.float32
    exact_distance: NDArray[np.int64]  # [node, node] if any vehicle has a limit on it, and else empty
    has_time_costs: bool


_assume_width = row_length_setter("demand", "ready", "latest")
_assume_nodes = row_length_setter("travel", "travel_in", "distance", "distance_in")


@jit_inline
def assume_row_widths(data: RepairData) -> RepairData:
    """The same arrays. Knowing which rows are of one length, LLVM computes each row's offset once."""
    return _assume_nodes(_assume_width(data, len(data.service)), data.travel.shape[1])


def build_repair_data(data: ProblemArrays, params: RepairParams) -> RepairData:
    count = data.visit_count
    type_of = np.repeat(np.arange(data.type_count), data.types["vehicles"])
    max_unit_cost = float(data.types["unit_distance_cost"].max()) or 1e-30
    travel = _node_matrix(data, type_of, data.travel, data.travel_to_end, np.int32)
    distance = _node_matrix(data, type_of, data.distance, data.distance_to_end, np.float32)
    distance *= np.float32(max_unit_cost)
    distance_in = _incoming(distance, count)

    vehicles = np.zeros(len(type_of), VEHICLE)
    vehicles["vehicle_type"] = type_of
    vehicles["fixed_cost"] = data.types["fixed_cost"][type_of]
    vehicles["unit_distance_cost"] = data.types["unit_distance_cost"][type_of] / max_unit_cost
    if data.vehicle_rank:
        vehicles["fixed_cost"] = 2 * distance.max(axis=1).sum()  # more than any plan drives
    exact_distance = np.zeros((0, 0), np.int64)
    if data.extended and (data.types["max_distance"][type_of] < NO_DISTANCE_LIMIT).any():
        exact_distance = _node_matrix(data, type_of, data.distance, data.distance_to_end, np.int64)
    round_trips = distance[:count, :count] + distance_in[:, :count]
    return RepairData(
        service=data.service,
        demand=data.demand,
        ready=data.ready,
        latest=data.latest,
        types=data.types,
        window_ready=data.window_ready,
        window_latest=data.window_latest,
        extended=data.extended,
        travel=travel,
        travel_in=_incoming(travel, count),
        distance=distance,
        distance_in=distance_in,
        visits=_visit_records(data, travel, distance, params),
        vehicles=vehicles,
        neighbours=_neighbours(round_trips, params.neighbours),
        min_unit_cost=vehicles["unit_distance_cost"].min(),
        exact_distance=exact_distance,
        has_time_costs=any(data.types[name].any() for name in TIME_COSTS),
    )


def _node_matrix(
    data: ProblemArrays, type_of: NDArray, from_origin: NDArray, to_end: NDArray, dtype: DTypeLike
) -> NDArray:
    count = data.visit_count
    nodes = count + len(type_of)
    matrix = aligned((nodes, padded(nodes, INT32_LANES)), dtype)
    matrix[:count, :count] = from_origin[:count, :count]
    matrix[count:, :count] = from_origin[data.width + type_of, :count]
    matrix[:count, count:nodes] = to_end[type_of, :count].T
    return matrix


def _incoming(matrix: NDArray, visits: int) -> NDArray:
    """The columns of the visits, as contiguous rows."""
    nodes, width = matrix.shape
    rows = aligned((visits, width), matrix.dtype)
    rows[:, :nodes] = matrix[:, :visits].T
    return rows


def _visit_records(data: ProblemArrays, travel: NDArray, distance: NDArray, params: RepairParams) -> NDArray:
    count = data.visit_count
    nodes = len(travel)
    in_use = data.types["vehicles"] > 0
    visits = np.zeros(count, VISIT)
    visits["ready"] = data.ready[in_use, :count].min(axis=0)
    visits["latest"] = data.latest[in_use, :count].max(axis=0)
    visits["priority"] = np.where(visits["latest"] >= 0, data.priority[:count], 0)
    visits["importance"] = data.importance[:count]
    visits["weight"] = np.where(visits["priority"], params.level_weight ** visits["importance"], 0)

    others = ~np.eye(count, nodes, dtype=bool)
    shortest_trip = travel[:count, :nodes].min(axis=1, where=others, initial=NEVER)
    visits["min_time_to_next"] = data.service[:count] + shortest_trip
    visits["min_distance_to_next"] = distance[:count, :nodes].min(axis=1, where=others, initial=np.inf)

    largest_capacity = np.maximum(data.capacity.max(axis=0), 1)
    visits["demand_rank"] = _ranks((data.demand[:, :count] / largest_capacity[:, None]).sum(axis=0))
    visits["depot_distance_rank"] = _ranks(distance[count:, :count].min(axis=0))
    visits["window_rank"] = _ranks(visits["ready"] - visits["latest"].astype(np.float64))
    return visits


def _ranks(values: NDArray) -> NDArray:
    """From 0 to 1, with equal values tied."""
    return np.searchsorted(np.sort(values), values) / len(values)


def _neighbours(round_trips: NDArray[np.float32], most: int) -> NDArray[np.int16]:
    # A float's bits sort as it does. The column in the low bits breaks ties the same way on every machine.
    columns = np.arange(len(round_trips))
    order = round_trips.view(np.int32).astype(np.int64) + 1
    np.fill_diagonal(order, 0)
    keys = order << COLUMN_BITS | columns
    if len(columns) > most:
        keys = np.partition(keys, most, axis=1)[:, :most]
    return (np.sort(keys, axis=1) % 2**COLUMN_BITS).astype(np.int16)
