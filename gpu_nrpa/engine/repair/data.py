"""A problem as the refinement sees it: a node per visit, then a depot node per vehicle.

A route is a ring through its vehicle's depot node. The *gap* after a node is named by that node,
so the places where a visit could go form one array, and are tested 16 at a time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import NEVER, ProblemArrays, aligned

VECTOR = 16  # 32-bit lanes
NEIGHBOURS = 64
DEPOT_DEADLINE = NEVER  # trips home are stretched so that this one deadline is each vehicle's own


class RepairData(NamedTuple):
    travel: NDArray[np.int32]  # [visit or depot, node]
    travel_in: NDArray[np.int32]  # [visit, node] the trip from the node to the visit
    distance: NDArray[np.float32]  # in units of cost, at the dearest rate
    distance_in: NDArray[np.float32]
    ready: NDArray[np.int32]  # [visit, vehicle]
    latest: NDArray[np.int32]  # [visit, vehicle]
    visits: NDArray  # [visit] of VISIT
    demand: NDArray[np.int32]  # [visit, stock]
    vehicles: NDArray  # [vehicle] of VEHICLE
    capacity: NDArray[np.int32]  # [stock, vehicle]
    neighbours: NDArray[np.int16]  # [visit, rank], the visit itself first
    min_unit_cost: np.float32
    mixed: bool  # whether there is more than one kind of vehicle


VISIT = np.dtype(
    [
        ("service", "i4"),
        ("priority", "i4"),  # 0 if no vehicle can serve it
        ("ready", "i4"),  # the earliest of any vehicle
        ("latest", "i4"),  # the latest of any vehicle
        ("min_time_to_next", "i4"),  # service plus the shortest trip onward
        ("min_distance_to_next", "f4"),  # the shortest distance onward
        ("demand_rank", "f4"),  # these three are sort keys, from 0 to 1
        ("depot_distance_rank", "f4"),
        ("window_rank", "f4"),
    ]
)
VEHICLE = np.dtype(
    [("vehicle_type", "i4"), ("break_start", "i4"), ("fixed_cost", "f4"), ("unit_distance_cost", "f4")]
)


def build_repair_data(data: ProblemArrays) -> RepairData:
    count = data.visit_count
    types = np.repeat(np.arange(data.type_count), data.types["vehicles"])
    nodes, slots = _rounded(count + len(types)), _rounded(len(types))
    max_unit_cost = float(data.types["unit_distance_cost"].max()) or 1e-30

    def node_matrix(matrix: NDArray, home: NDArray, dtype: type, scale: float = 1) -> NDArray:
        solution = aligned((count + len(types), nodes), dtype)
        solution[:count, :count] = matrix[:count, :count]
        solution[count:, :count] = matrix[data.width + types, :count]
        solution[:count, count : count + len(types)] = home[types, :count].T
        solution *= dtype(scale)
        return solution

    def transposed(solution: NDArray) -> NDArray:
        flipped = aligned((count, nodes), solution.dtype)
        flipped[:, : len(solution)] = solution[:, :count].T
        return flipped

    def by_vehicle(table: NDArray, fill: int) -> NDArray:
        padded_table = aligned((table.shape[1], slots), np.int32, fill)
        padded_table[:, : len(types)] = table[types].T
        return padded_table

    travel = node_matrix(data.travel, DEPOT_DEADLINE - data.latest_departure, np.int32)
    distance = node_matrix(data.distance, data.distance_to_end, np.float32, max_unit_cost)
    distance_in = transposed(distance)
    latest = by_vehicle(data.latest[:, :count], -1)
    ready = by_vehicle(data.ready[:, :count], NEVER)

    vehicles = np.zeros(len(types), VEHICLE)
    vehicles["vehicle_type"], vehicles["break_start"] = types, data.types["break_start"][types]
    vehicles["fixed_cost"], vehicles["unit_distance_cost"] = (
        data.types["fixed_cost"][types],
        data.types["unit_distance_cost"][types] / max_unit_cost,
    )
    if data.vehicle_rank:
        vehicles["fixed_cost"] = 2 * distance.max(axis=1).sum()  # more than any plan drives
    visits = np.zeros(count, VISIT)
    visits["service"], visits["latest"], visits["ready"] = (
        data.service[:count],
        latest.max(axis=1),
        ready.min(axis=1),
    )
    visits["priority"] = np.where(visits["latest"] >= 0, data.priority[:count], 0)
    others = ~np.eye(count, len(travel), dtype=bool)
    visits["min_time_to_next"] = data.service[:count] + travel[:count, : len(travel)].min(
        axis=1, where=others, initial=NEVER
    )
    visits["min_distance_to_next"] = distance[:count, : len(travel)].min(axis=1, where=others, initial=np.inf)
    visits["demand_rank"] = _unit(
        (data.demand[:, :count] / np.maximum(data.capacity.max(axis=0), 1)[:, None]).sum(axis=0)
    )
    visits["depot_distance_rank"] = _unit(distance[count:, :count].min(axis=0))
    visits["window_rank"] = _unit(visits["ready"] - visits["latest"].astype(np.float64))
    return RepairData(
        travel=travel,
        travel_in=transposed(travel),
        distance=distance,
        distance_in=distance_in,
        ready=ready,
        latest=latest,
        visits=visits,
        demand=np.ascontiguousarray(data.demand[:, :count].T),
        vehicles=vehicles,
        capacity=by_vehicle(data.capacity, 0),
        neighbours=_neighbours(distance[:count, :count] + distance_in[:, :count]),
        min_unit_cost=vehicles["unit_distance_cost"].min(),
        mixed=len(set(types.tolist())) > 1,
    )


def _rounded(count: int) -> int:
    return -(-count // VECTOR) * VECTOR


def _unit(values: NDArray) -> NDArray:
    """Ranks from 0 to 1, with equal values tied."""
    return np.searchsorted(np.sort(values), values) / len(values)


def _neighbours(round_trips: NDArray[np.float32]) -> NDArray[np.int16]:
    count = len(round_trips)
    np.fill_diagonal(round_trips, 0)
    # The column in the low bits breaks ties the same way on every machine.
    keys = round_trips.view(np.int32).astype(np.int64) + 1 << 16 | np.arange(count)
    np.fill_diagonal(keys, np.arange(count))
    if count > NEIGHBOURS:
        keys = np.partition(keys, NEIGHBOURS, axis=1)[:, :NEIGHBOURS]
    return (np.sort(keys, axis=1) & 0xFFFF).astype(np.int16)
