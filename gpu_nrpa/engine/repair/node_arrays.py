"""A problem as a repair playout sees it: a node per visit, then a depot node per vehicle.

A route is a cycle through its vehicle's depot node. The *position* after a node is named by that
node, so the places where a visit could go form one array, which vectors and warps scan.
"""

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..arrays import NEVER, NO_DISTANCE_LIMIT, ProblemArrays, aligned, padded
from ..jit.decorators import jit_inline
from ..jit.simd import INT32_LANES
from ..jit.views import row_length_setter
from .coarse import MAX_DISTANCE_TO_NEXT, coarse_distances, coarse_times, inverse_share
from .costs import MAX_EDGE, MAX_ROUTE, SHARE_BITS, cost_scale
from .params import RepairParams
from .rng import BLINK_WORD

COLUMN_BITS = 16
TIME_COSTS = (
    "unit_time_cost",
    "unit_overtime_cost",
    "unit_balance_cost",
    "unit_driving_cost",
    "unit_service_cost",
)
RANDOM_ORDER, LARGEST_FIRST, FARTHEST_FIRST, TIGHTEST_FIRST, NEAREST_FIRST = range(5)
TOP_RANK = 16_000

VISIT = np.dtype(
    [
        ("priority", "i8"),  # 0 if no vehicle can serve it
        ("importance", "i4"),
        ("weight", "i4"),  # its priority on the softer scale by which playouts are accepted
        # Bounds, for the CPU's scan.
        ("ready", "i4"),  # the earliest for any vehicle
        ("latest", "i4"),  # the latest for any vehicle
        ("min_time_to_next", "i4"),  # its service and the shortest trip from it
        ("min_distance_to_next", "i4"),
        ("predecessors", "i4"),  # no visit from this node on can come before it; it ends a word of positions
    ],
    align=True,
)
VEHICLE = np.dtype(
    [
        ("fixed_cost", "i8"),
        ("opening_cost", "i4"),  # as much of that as an insertion sees
        ("distance_share", "i4"),  # of the highest unit cost in the fleet
        ("vehicle_type", "i4"),
    ],
    align=True,
)


class RepairData(NamedTuple):
    # The problem's own arrays, which the route evaluator reads.
    service: NDArray[np.int32]
    demand: NDArray[np.int32]
    capacity: NDArray[np.int32]
    ready: NDArray[np.int32]
    latest: NDArray[np.int32]
    types: NDArray
    window_ready: NDArray[np.int32]
    window_latest: NDArray[np.int32]
    is_moved: NDArray[np.int16]
    extended: Literal[True] | None

    travel: NDArray[np.int32]  # [node, node]
    distance: NDArray[np.int32]  # [node, node] as a cost, at the highest unit cost of the fleet
    coarse_times: NDArray[np.int16]  # [visit, node] for the scan: see `coarse`
    coarse_distances: NDArray[np.int16]
    exact_distance: NDArray[np.int64]  # [node, node] if any vehicle has a limit on it, and else empty
    visits: NDArray  # [visit] of VISIT
    vehicles: NDArray  # [vehicle] of VEHICLE, by type
    may_serve: NDArray[np.int16]  # [visit, vehicle] 0 where skills, pins or hours rule it out
    order_ranks: NDArray[np.int16]  # [visit, order of insertion]; the highest goes first
    neighbours: NDArray[np.int16]  # [visit, rank]; the visit itself comes first, and pads the row
    inverse_share: int  # of the fleet's lowest cost per km
    has_time_costs: bool
    cost_scale: float


_assume_width = row_length_setter("demand", "ready", "latest")
_assume_nodes = row_length_setter("travel", "distance", "coarse_times", "coarse_distances")


@jit_inline
def assume_row_widths(data: RepairData) -> RepairData:
    """The same arrays. Knowing which rows are of one length, LLVM computes each row's offset once."""
    return _assume_nodes(_assume_width(data, len(data.service)), data.travel.shape[1])


def build_repair_data(data: ProblemArrays, params: RepairParams) -> RepairData:
    count = data.visit_count
    type_of = np.repeat(np.arange(data.type_count), data.types["vehicles"])
    travel = _node_matrix(data, type_of, data.travel, data.travel_to_end, np.int32)
    lengths = _node_matrix(data, type_of, data.distance, data.distance_to_end, np.float32)
    scale = cost_scale(data, lengths)
    max_unit_cost = float(data.types["unit_distance_cost"].max())
    distance = aligned(lengths.shape, np.int32)
    distance[:] = np.rint(np.minimum(lengths * np.float32(max_unit_cost * scale), MAX_EDGE))
    exact_distance = np.zeros((0, 0), np.int64)
    if data.extended and (data.types["max_distance"][type_of] < NO_DISTANCE_LIMIT).any():
        exact_distance = _node_matrix(data, type_of, data.distance, data.distance_to_end, np.int64)

    vehicles = np.zeros(len(type_of), VEHICLE)
    vehicles["vehicle_type"] = type_of
    fixed_costs = np.rint(np.minimum(data.types["fixed_cost"][type_of] * scale, MAX_ROUTE))
    vehicles["fixed_cost"] = MAX_ROUTE if data.minimises_vehicles else fixed_costs
    vehicles["opening_cost"] = np.minimum(vehicles["fixed_cost"], MAX_EDGE)
    shares = data.types["unit_distance_cost"][type_of] / (max_unit_cost or 1.0)
    vehicles["distance_share"] = np.rint(shares * 2**SHARE_BITS)
    round_trips = lengths[:count, :count] + lengths[:count, :count].T
    return RepairData(
        **{name: getattr(data, name) for name in RepairData._fields[: RepairData._fields.index("travel")]},
        **_scan_inputs(_visit_records(data, params), vehicles, data.service[:count], travel, distance),
        travel=travel,
        distance=distance,
        exact_distance=exact_distance,
        vehicles=vehicles,
        may_serve=_may_serve(data.latest[type_of, :count]),
        order_ranks=_order_ranks(data, lengths[count:, :count].min(axis=0)),
        neighbours=_neighbours(round_trips, params),
        has_time_costs=any(data.types[name].any() for name in TIME_COSTS),
        cost_scale=scale,
    )


def subproblem_data(
    whole: RepairData, visits: NDArray, vehicles: NDArray, params: RepairParams
) -> RepairData:
    """`visits` ascend, and `vehicles` come type by type."""
    nodes = np.concatenate([visits, len(whole.visits) + vehicles])
    records = whole.vehicles[vehicles]
    is_first_of_type = np.diff(records["vehicle_type"], prepend=-1) != 0
    types = records["vehicle_type"][is_first_of_type]
    records["vehicle_type"] = np.cumsum(is_first_of_type) - 1

    def between_nodes(matrix: NDArray) -> NDArray:
        if not len(matrix):
            return matrix
        local = aligned((len(nodes), padded(len(nodes))), matrix.dtype)
        local[:, : len(nodes)] = matrix[nodes][:, nodes]
        return local

    travel = between_nodes(whole.travel)
    distance = between_nodes(whole.distance)
    return whole._replace(
        **_scan_inputs(whole.visits[visits], records, whole.service[visits], travel, distance),
        service=whole.service[visits],
        demand=whole.demand.take(visits, axis=1),
        capacity=whole.capacity[types],
        ready=whole.ready[types].take(visits, axis=1),
        latest=whole.latest[types].take(visits, axis=1),
        types=whole.types[types],
        window_ready=whole.window_ready[visits],
        window_latest=whole.window_latest[visits],
        is_moved=whole.is_moved[types].take(visits, axis=1),
        travel=travel,
        distance=distance,
        exact_distance=between_nodes(whole.exact_distance),
        vehicles=records,
        may_serve=_may_serve(whole.latest[whole.vehicles["vehicle_type"][vehicles]].take(visits, axis=1)),
        order_ranks=whole.order_ranks[visits],
        neighbours=_neighbours_among(whole, visits, params.neighbours),
    )


def with_smaller_fleet(whole: RepairData, most: NDArray, params: RepairParams) -> RepairData:
    """With no more vehicles of each type than its entry in `most`, which is at least 1."""
    type_of = whole.vehicles["vehicle_type"]
    place_in_type = np.arange(len(type_of)) - np.searchsorted(type_of, type_of)
    kept = np.flatnonzero(place_in_type < most[type_of])
    if len(kept) == len(type_of):
        return whole
    return subproblem_data(whole, np.arange(len(whole.visits)), kept, params)


def _node_matrix(
    data: ProblemArrays, type_of: NDArray, from_origin: NDArray, to_end: NDArray, dtype: DTypeLike
) -> NDArray:
    count = data.visit_count
    nodes = count + len(type_of)
    matrix = aligned((nodes, padded(nodes)), dtype)
    matrix[:count, :count] = from_origin[:count, :count]
    matrix[count:, :count] = from_origin[data.width + type_of, :count]
    matrix[:count, count:nodes] = to_end[type_of, :count].T
    return matrix


def _may_serve(latest: NDArray) -> NDArray[np.int16]:
    """`latest` is [vehicle, visit]."""
    vehicles, visits = latest.shape
    rows = aligned((visits, padded(vehicles, INT32_LANES)), np.int16)
    rows[:, :vehicles] = latest.T >= 0
    return rows


def _visit_records(data: ProblemArrays, params: RepairParams) -> NDArray:
    count = data.visit_count
    in_use = data.types["vehicles"] > 0
    visits = np.zeros(count, VISIT)
    visits["ready"] = data.ready[in_use, :count].min(axis=0)
    visits["latest"] = data.latest[in_use, :count].max(axis=0)
    visits["priority"] = np.where(visits["latest"] >= 0, data.priority[:count], 0)
    visits["importance"] = data.importance[:count]
    weights = params.level_weight ** visits["importance"]
    points = data.points[:count]
    if points.any():
        weights = 1 + params.level_weight * points // points[points > 0].min()
    visits["weight"] = np.where(visits["priority"], weights, 0)
    return visits


def _scan_inputs(
    visits: NDArray, vehicles: NDArray, service: NDArray, travel: NDArray, distance: NDArray
) -> dict[str, Any]:
    """The fields of `RepairData` that bound an insertion. `visits` get their bounds in place."""
    count = len(visits)
    nodes = len(travel)
    others = ~np.eye(count, nodes, dtype=bool)
    shortest_trip = travel[:count, :nodes].min(axis=1, where=others, initial=NEVER)
    shortest_edge = distance[:count, :nodes].min(axis=1, where=others, initial=MAX_DISTANCE_TO_NEXT)
    visits["min_time_to_next"] = service + shortest_trip
    visits["min_distance_to_next"] = shortest_edge
    # Visits are in order of deadline, so those that can precede a visit are the first so many.
    departures = visits["ready"].astype(np.int64) + service
    can_precede = departures[:, np.newaxis] + travel[:count, :count] <= visits["latest"]
    last = count - can_precede[::-1].argmax(axis=0)
    visits["predecessors"] = np.minimum(-(-last // BLINK_WORD), count // BLINK_WORD) * BLINK_WORD
    return {
        "visits": visits,
        "coarse_times": coarse_times(travel, visits["min_time_to_next"]),
        "coarse_distances": coarse_distances(distance, count),
        "inverse_share": inverse_share(int(vehicles["distance_share"].min())),
    }


def _order_ranks(data: ProblemArrays, depot_distance: NDArray) -> NDArray[np.int16]:
    count = data.visit_count
    in_use = data.types["vehicles"] > 0
    largest_capacity = np.maximum(data.capacity.max(axis=0), 1)
    values = {
        LARGEST_FIRST: (data.demand[:, :count] / largest_capacity[:, None]).sum(axis=0),
        FARTHEST_FIRST: depot_distance,
        TIGHTEST_FIRST: data.ready[in_use, :count].min(axis=0) - data.latest[in_use, :count].max(axis=0),
        NEAREST_FIRST: -depot_distance,
    }
    ranks = np.zeros((count, 1 + len(values)), np.int16)
    for order, value in values.items():
        ranks[:, order] = np.searchsorted(np.sort(value), value) * TOP_RANK // count  # equal values tie
    return ranks


def _neighbours(round_trips: NDArray[np.float32], params: RepairParams) -> NDArray[np.int16]:
    # A float's bits sort as it does. The column in the low bits breaks ties the same way on every machine.
    columns = np.arange(len(round_trips))
    order = round_trips.view(np.int32).astype(np.int64) + 1
    np.fill_diagonal(order, 0)
    keys = order << COLUMN_BITS | columns
    if len(columns) > params.known_neighbours:
        keys = np.partition(keys, params.known_neighbours, axis=1)[:, : params.known_neighbours]
    neighbours = np.tile(columns[:, None], max(keys.shape[1], params.neighbours)).astype(np.int16)
    neighbours[:, : keys.shape[1]] = np.sort(keys, axis=1) % 2**COLUMN_BITS
    return neighbours


def _neighbours_among(whole: RepairData, visits: NDArray, most: int) -> NDArray[np.int16]:
    own = np.arange(len(visits), dtype=np.int16)
    local_of = np.full(len(whole.visits), -1, np.int16)
    local_of[visits] = own
    known = local_of[whole.neighbours[visits]]
    members_first = np.argsort(known < 0, axis=1, kind="stable")[:, :most]
    nearest = np.take_along_axis(known, members_first, axis=1)
    return np.where(nearest < 0, own[:, None], nearest)
