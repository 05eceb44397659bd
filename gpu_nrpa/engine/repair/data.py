"""A problem as the refinement sees it: a node per visit, then a depot node per vehicle.

A route is a ring through its vehicle's depot node. The *gap* after a node is named by that node,
so the places where a visit could go form one array, and are tested 16 at a time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import NEVER, Tensors, aligned

VECTOR = 16  # 32-bit lanes
NEIGHBOURS = 64
DEPOT_DEADLINE = NEVER  # trips home are stretched so that this one deadline is each vehicle's own


class Network(NamedTuple):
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
    least_rate: np.float32
    mixed: bool  # whether there is more than one kind of vehicle


VISIT = np.dtype(
    [
        ("service", "i4"),
        ("priority", "i4"),  # 0 if no vehicle can serve it
        ("ready", "i4"),  # the earliest of any vehicle
        ("latest", "i4"),  # the latest of any vehicle
        ("least_stay", "i4"),  # service plus the shortest trip onward
        ("least_onward", "f4"),  # the shortest distance onward
        ("bulk", "f4"),  # these three are sort keys, from 0 to 1
        ("remoteness", "f4"),
        ("tightness", "f4"),
    ]
)
VEHICLE = np.dtype([("kind", "i4"), ("pause", "i4"), ("fixed_cost", "f4"), ("rate", "f4")])


def build_network(t: Tensors) -> Network:
    count = t.visit_count
    kinds = np.repeat(np.arange(t.kind_count), t.kinds["vehicles"])
    nodes, slots = _rounded(count + len(kinds)), _rounded(len(kinds))
    dearest = float(t.kinds["rate"].max()) or 1e-30

    def ring_matrix(matrix: NDArray, home: NDArray, dtype: type, scale: float = 1) -> NDArray:
        rings = aligned((count + len(kinds), nodes), dtype)
        rings[:count, :count] = matrix[:count, :count]
        rings[count:, :count] = matrix[t.width + kinds, :count]
        rings[:count, count : count + len(kinds)] = home[kinds, :count].T
        rings *= dtype(scale)
        return rings

    def transposed(rings: NDArray) -> NDArray:
        flipped = aligned((count, nodes), rings.dtype)
        flipped[:, : len(rings)] = rings[:, :count].T
        return flipped

    def by_vehicle(table: NDArray, fill: int) -> NDArray:
        spread = aligned((table.shape[1], slots), np.int32, fill)
        spread[:, : len(kinds)] = table[kinds].T
        return spread

    travel = ring_matrix(t.travel, DEPOT_DEADLINE - t.leave_by, np.int32)
    distance = ring_matrix(t.distance, t.home_distance, np.float32, dearest)
    distance_in = transposed(distance)
    latest = by_vehicle(t.latest[:, :count], -1)
    ready = by_vehicle(t.ready[:, :count], NEVER)

    vehicles = np.zeros(len(kinds), VEHICLE)
    vehicles["kind"], vehicles["pause"] = kinds, t.kinds["pause"][kinds]
    vehicles["fixed_cost"], vehicles["rate"] = t.kinds["fixed_cost"][kinds], t.kinds["rate"][kinds] / dearest
    if t.vehicle_rank:
        vehicles["fixed_cost"] = 2 * distance.max(axis=1).sum()  # more than any plan drives
    visits = np.zeros(count, VISIT)
    visits["service"], visits["latest"], visits["ready"] = (
        t.service[:count],
        latest.max(axis=1),
        ready.min(axis=1),
    )
    visits["priority"] = np.where(visits["latest"] >= 0, t.priority[:count], 0)
    others = ~np.eye(count, len(travel), dtype=bool)
    visits["least_stay"] = t.service[:count] + travel[:count, : len(travel)].min(
        axis=1, where=others, initial=NEVER
    )
    visits["least_onward"] = distance[:count, : len(travel)].min(axis=1, where=others, initial=np.inf)
    visits["bulk"] = _unit((t.demand[:, :count] / np.maximum(t.capacity.max(axis=0), 1)[:, None]).sum(axis=0))
    visits["remoteness"] = _unit(distance[count:, :count].min(axis=0))
    visits["tightness"] = _unit(visits["ready"] - visits["latest"].astype(np.float64))
    return Network(
        travel=travel,
        travel_in=transposed(travel),
        distance=distance,
        distance_in=distance_in,
        ready=ready,
        latest=latest,
        visits=visits,
        demand=np.ascontiguousarray(t.demand[:, :count].T),
        vehicles=vehicles,
        capacity=by_vehicle(t.capacity, 0),
        neighbours=_neighbours(distance[:count, :count] + distance_in[:, :count]),
        least_rate=vehicles["rate"].min(),
        mixed=len(set(kinds.tolist())) > 1,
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
