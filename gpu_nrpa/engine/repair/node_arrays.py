"""A problem as a repair playout sees it: a node per visit, then a depot node per vehicle.

A route is a cycle through its vehicle's depot node. The *position* after a node is named by that
node, so the places where a visit could go form one array, which vectors and warps scan.
"""

from typing import Annotated, NamedTuple, get_type_hints

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ...row_slices import row_slices
from ..arrays import (
    LANES,
    LAYOUTS,
    NO_DISTANCE_LIMIT,
    NO_VISIT,
    Layout,
    ProblemArrays,
    RuleFlags,
    Sizes,
    aligned,
    declared_layouts,
    padded,
    renumber,
)
from ..jit.decorators import jit_inline
from ..jit.simd import INT32_LANES
from ..jit.views import row_length_setter
from .coarse import coarse_distances
from .costs import MAX_EDGE, MAX_ROUTE, SHARE_BITS, cost_scale
from .gather import gather_matrix, gather_neighbours
from .params import RepairParams
from .scan_bounds import fill_scan_bounds

COLUMN_BITS = 16
TIME_COSTS = (
    "unit_time_cost",
    "unit_overtime_cost",
    "unit_balance_cost",
    "unit_driving_cost",
    "unit_service_cost",
)
ORDERS = 5  # A round draws one of these orders of insertion.
RANDOM_ORDER, LARGEST_FIRST, FARTHEST_FIRST, TIGHTEST_FIRST, NEAREST_FIRST = range(ORDERS)
TOP_RANK = 16_000

VISIT = np.dtype(
    [
        ("priority", "i8"),  # It is 0 for a delivery, a reload, and a visit that no vehicle can serve.
        ("importance", "i4"),
        ("weight", "i4"),  # Acceptance uses this softer scale in place of the priority.
        # The rest are bounds for the CPU's scan.
        ("ready", "i4"),  # No vehicle can start the service earlier.
        ("latest", "i4"),  # No vehicle can start the service later.
        ("min_time_to_next", "i4"),  # This is the service plus the shortest trip from the visit.
        ("min_distance_to_next", "i4"),
        # Visits from this index on cannot precede the visit, so the scan skips to the depots. The index is a
        # multiple of 64.
        ("predecessors", "i4"),
    ],
    align=True,
)
VEHICLE = np.dtype(
    [
        ("fixed_cost", "i8"),
        ("opening_cost", "i4"),  # An insertion sees the fixed cost clipped to the cost of an edge.
        ("distance_share", "i4"),  # This is the vehicle's cost per km, as a share of the fleet's highest.
        ("vehicle_type", "i4"),
    ],
    align=True,
)


class RepairData(NamedTuple):
    """A problem or a subproblem. Each array declares its axes, and `subproblem_data` cuts it along them."""

    # These are the problem's own arrays, which the route evaluator reads.
    service: Annotated[NDArray, LAYOUTS["service"]]
    demand: Annotated[NDArray, LAYOUTS["demand"]]
    capacity: Annotated[NDArray, LAYOUTS["capacity"]]
    ready: Annotated[NDArray, LAYOUTS["ready"]]
    latest: Annotated[NDArray, LAYOUTS["latest"]]
    types: Annotated[NDArray, LAYOUTS["types"]]
    window_ready: Annotated[NDArray, LAYOUTS["window_ready"]]
    window_latest: Annotated[NDArray, LAYOUTS["window_latest"]]
    surcharge: Annotated[NDArray, LAYOUTS["surcharge"]]
    own_service: Annotated[NDArray, LAYOUTS["own_service"]]
    setup: Annotated[NDArray, LAYOUTS["setup"]]
    location: Annotated[NDArray, LAYOUTS["location"]]
    goods: Annotated[NDArray, LAYOUTS["goods"]]
    goods_capacity: Annotated[NDArray, LAYOUTS["goods_capacity"]]
    delivery_of: Annotated[NDArray, LAYOUTS["delivery_of"]]
    pickup_of: Annotated[NDArray, LAYOUTS["pickup_of"]]
    breaks: Annotated[NDArray, LAYOUTS["breaks"]]
    break_ready: Annotated[NDArray, LAYOUTS["break_ready"]]
    break_latest: Annotated[NDArray, LAYOUTS["break_latest"]]
    break_max_load: Annotated[NDArray, LAYOUTS["break_max_load"]]
    reload_number: Annotated[NDArray, LAYOUTS["reload_number"]]
    release: Annotated[NDArray, LAYOUTS["release"]]
    delays: Annotated[NDArray, LAYOUTS["delays"]]
    windows_hold_service: int
    has_shipments: int
    has_reloads: int
    has_releases: int
    has_delays: int
    uses: RuleFlags

    travel: Annotated[NDArray, Layout(np.int32, "node node")]
    # Each distance is stated as a cost, at the fleet's highest cost per km.
    distance: Annotated[NDArray, Layout(np.int32, "node node")]
    # This is the least time from the node, by way of the visit, to the next stop. See `coarse`.
    coarse_times: Annotated[NDArray, Layout(np.int16, "visit node")]
    coarse_distances: Annotated[NDArray, Layout(np.int16, "visit node")]
    # These two are empty unless the fleet is mixed: see `rules.mixed_fleet`.
    profile_travel: Annotated[NDArray, Layout(np.int32, "profile node node")]
    profile_distance: Annotated[NDArray, Layout(np.int32, "profile node node")]
    # This is empty unless some vehicle has a limit on distance.
    exact_distance: Annotated[NDArray, Layout(np.int64, "profile node node")]
    visits: Annotated[NDArray, Layout(VISIT, "visit")]
    # Vehicles are sorted by type.
    vehicles: Annotated[NDArray, Layout(VEHICLE, "vehicle")]
    # An entry is 0 where skills, pins or hours rule the vehicle out.
    may_serve: Annotated[NDArray, Layout(np.int16, "visit vehicle")]
    # In each order of insertion, the visit with the highest rank goes first.
    order_ranks: Annotated[NDArray, Layout(np.int16, "visit order")]
    # The nearest visits come first. Each row starts with the visit itself, and is padded with it.
    neighbours: Annotated[NDArray, Layout(np.int16, "visit neighbour")]
    first_reload: int  # The nodes from this one up to the depots are reloads.
    has_time_costs: bool
    cost_scale: float


REPAIR_LAYOUTS = declared_layouts(RepairData)
_PROBLEM_ARRAYS = [name for name, layout in REPAIR_LAYOUTS.items() if layout is LAYOUTS.get(name)]
# An array that declares no layout is in no list, so `subproblem_data` fails rather than pass it on uncut.
_SCALARS = [
    "uses",
    *(name for name, hint in get_type_hints(RepairData).items() if hint in (int, float, bool)),
]
# A subproblem computes these arrays anew, because they depend on which other visits it has.
_RECOMPUTED = ("coarse_times", "neighbours")
_CUT_AXES = {name: layout.axes.split() for name, layout in REPAIR_LAYOUTS.items() if name not in _RECOMPUTED}
_UNCUT_AXES = (*Sizes._fields, "order")
# Vectors scan a matrix's rows along these axes, so the rows are padded to whole vectors.
_ROW_MULTIPLES = {"node": LANES, "vehicle": INT32_LANES}

_assume_width = row_length_setter("demand", "ready", "latest")
_assume_nodes = row_length_setter("travel", "distance", "coarse_times", "coarse_distances")


@jit_inline
def assume_row_widths(data: RepairData) -> RepairData:
    """Return the same arrays. Knowing which rows have one length, LLVM computes each offset once."""
    visit_width = len(data.service)
    node_width = data.travel.shape[1]
    return _assume_nodes(_assume_width(data, visit_width), node_width)


def build_repair_data(data: ProblemArrays, params: RepairParams) -> RepairData:
    count = data.visit_count
    type_of = np.repeat(np.arange(data.type_count), data.types["vehicles"])
    travels = _node_matrices(data, type_of, data.travel, data.profile_travel, data.travel_to_end, np.int32)
    by_origin = (data.distance, data.profile_distance, data.distance_to_end)
    all_lengths = _node_matrices(data, type_of, *by_origin, np.float32)
    scale = cost_scale(data, all_lengths.reshape(-1, all_lengths.shape[-1]))
    max_unit_cost = float(data.types["unit_distance_cost"].max())
    distances = aligned(all_lengths.shape, np.int32)
    for costs, kms in zip(distances, all_lengths):
        for rows in row_slices(*kms.shape):
            costs[rows] = np.rint(np.minimum(kms[rows] * np.float32(max_unit_cost * scale), MAX_EDGE))
    travel, lengths, distance = map(_least, (travels, all_lengths, distances))
    exact_distance = np.zeros((0, 0, 0), np.int64)
    if data.uses.route_rules and (data.types["max_distance"][type_of] < NO_DISTANCE_LIMIT).any():
        exact_distance = _node_matrices(data, type_of, *by_origin, np.int64)

    vehicles = np.zeros(len(type_of), VEHICLE)
    vehicles["vehicle_type"] = type_of
    fixed_costs = np.rint(np.minimum(data.types["fixed_cost"][type_of] * scale, MAX_ROUTE))
    vehicles["fixed_cost"] = MAX_ROUTE if data.minimises_vehicles else fixed_costs
    vehicles["opening_cost"] = np.minimum(vehicles["fixed_cost"], MAX_EDGE)
    shares = data.types["unit_distance_cost"][type_of] / (max_unit_cost or 1.0)
    vehicles["distance_share"] = np.rint(shares * 2**SHARE_BITS)
    visits = _visit_entries(data, params)
    first_reload = int(np.count_nonzero(data.priority))
    return RepairData(
        **{name: getattr(data, name) for name in _PROBLEM_ARRAYS},
        coarse_times=_coarse_times(visits, data.service, travel, distance),
        windows_hold_service=data.windows_hold_service,
        has_shipments=data.has_shipments,
        has_reloads=data.has_reloads,
        has_releases=data.has_releases,
        has_delays=data.has_delays,
        first_reload=first_reload,
        uses=data.uses,
        visits=visits,
        coarse_distances=coarse_distances(distance, count),
        travel=travel,
        distance=distance,
        profile_travel=travels[: data.profile_count],
        profile_distance=distances[: data.profile_count],
        exact_distance=exact_distance,
        vehicles=vehicles,
        may_serve=_may_serve(data.latest[type_of, :count]),
        order_ranks=_order_ranks(data, lengths[count:, :count].min(axis=0)),
        neighbours=_neighbours(lengths[:count, :count], first_reload, params),
        has_time_costs=any(data.types[name].any() for name in TIME_COSTS),
        cost_scale=scale,
    )


def subproblem_data(
    whole: RepairData, visits: NDArray, vehicles: NDArray, params: RepairParams
) -> RepairData:
    """Cut out a subproblem.

    `visits` must ascend, and `vehicles` must be sorted by type. If nothing is left out, the result is `whole`
    itself.
    """
    if len(visits) == len(whole.visits) and np.array_equal(vehicles, np.arange(len(whole.vehicles))):
        return whole
    # One type of index means one compiled version of each loop.
    visits = visits.astype(np.intp)
    vehicles = vehicles.astype(np.intp)
    type_of = whole.vehicles["vehicle_type"][vehicles]
    is_first_of_type = np.ones(len(vehicles), bool)
    is_first_of_type[1:] = type_of[1:] != type_of[:-1]
    kept = {
        "visit": visits,
        "vehicle": vehicles,
        "node": np.concatenate([visits, len(whole.visits) + vehicles]),
        "type": type_of[is_first_of_type].astype(np.intp),
        "profile": np.unique(whole.types["profile"][type_of]),
    }
    local = {name: getattr(whole, name) for name in _SCALARS}
    for name, axes in _CUT_AXES.items():
        local[name] = _cut(getattr(whole, name), axes, kept)
        if REPAIR_LAYOUTS[name].names_visits and whole.has_shipments:
            renumber(local[name], visits)
    local["vehicles"]["vehicle_type"] = is_first_of_type.cumsum() - 1
    local["first_reload"] = int(visits.searchsorted(whole.first_reload))
    local["neighbours"] = _neighbours_among(whole, visits, params.neighbours)
    local["coarse_times"] = _coarse_times(
        local["visits"], local["service"], local["travel"], local["distance"]
    )
    return RepairData(**local)


def _cut(array: NDArray, axes: list[str], kept: dict[str, NDArray]) -> NDArray:
    """The array with only the `kept` indices along each axis."""
    if not array.size:  # The problem has no use for it.
        return array
    if axes[0] == "profile":
        return _cut_profiles(array, kept["profile"], kept["node"])
    if len(axes) == 2 and axes[0] in kept and axes[1] in kept:
        return _cut_matrix(array, kept[axes[0]], kept[axes[1]], _ROW_MULTIPLES.get(axes[1], 1))
    for place, axis in enumerate(axes):
        if axis not in _UNCUT_AXES:
            array = array.take(kept[axis], place)
    return array


def _cut_profiles(matrices: NDArray, profiles: NDArray, nodes: NDArray) -> NDArray:
    """The profiles keep their numbers, and those that are not in use stay blank."""
    local = aligned((len(matrices), len(nodes), padded(len(nodes))), matrices.dtype)
    for profile in profiles:
        gather_matrix(matrices[profile], nodes, nodes, local[profile])
    return local


def _cut_matrix(matrix: NDArray, rows: NDArray, columns: NDArray, row_multiple: int) -> NDArray:
    local = aligned((len(rows), padded(len(columns), row_multiple)), matrix.dtype)
    gather_matrix(matrix, rows, columns, local)
    return local


def with_equal_weights(data: RepairData) -> RepairData:
    """The same problem, in which an absent visit's penalty does not depend on its priority."""
    visits = data.visits.copy()
    visits["weight"] = visits["weight"] > 0
    return data if np.array_equal(visits["weight"], data.visits["weight"]) else data._replace(visits=visits)


def _node_matrices(
    data: ProblemArrays,
    type_of: NDArray,
    least: NDArray,
    profiles: NDArray,
    to_end: NDArray,
    dtype: DTypeLike,
) -> NDArray:
    """[profile, node, node] There is one even if the fleet is not mixed."""
    from_origin = profiles if len(profiles) else least[np.newaxis]
    count = data.visit_count
    nodes = count + len(type_of)
    matrices = aligned((len(from_origin), nodes, padded(nodes)), dtype)
    matrices[:, :count, :count] = from_origin[:, :count, :count]
    matrices[:, count:, :count] = from_origin[:, data.width + type_of, :count]
    matrices[:, :count, count:nodes] = to_end[type_of, :count].T
    return matrices


def _least(matrices: NDArray) -> NDArray:
    if len(matrices) == 1:
        return matrices[0]
    return matrices.min(axis=0, out=aligned(matrices.shape[1:], matrices.dtype))


def _may_serve(latest: NDArray) -> NDArray[np.int16]:
    """`latest` is [vehicle, visit]."""
    vehicles, visits = latest.shape
    rows = aligned((visits, padded(vehicles, INT32_LANES)), np.int16)
    rows[:, :vehicles] = latest.T >= 0
    return rows


def _visit_entries(data: ProblemArrays, params: RepairParams) -> NDArray:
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
    if data.has_shipments:  # Only its pickup is ever listed as absent, and stands for the whole shipment.
        pickups = np.flatnonzero(data.delivery_of != NO_VISIT)
        deliveries = data.delivery_of[pickups]
        visits["importance"][pickups] = np.maximum(data.importance[pickups], data.importance[deliveries])
        for name in ("priority", "weight"):
            visits[name][pickups] += visits[name][deliveries]
            visits[name][deliveries] = 0
    return visits


def _coarse_times(visits: NDArray, service: NDArray, travel: NDArray, distance: NDArray) -> NDArray[np.int16]:
    """This also writes the bounds in `visits`."""
    coarse_times = aligned((len(visits), travel.shape[1]), np.int16)
    fill_scan_bounds(service, travel, distance, visits, coarse_times)
    return coarse_times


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
        ranks[:, order] = np.searchsorted(np.sort(value), value) * TOP_RANK // count  # Equal values tie.
    return ranks


def _neighbours(lengths: NDArray[np.float32], first_reload: int, params: RepairParams) -> NDArray[np.int16]:
    """Visits are as near as the round trip between them is short. Reloads come last, for most are unused."""
    columns = np.arange(len(lengths))
    known = min(len(columns), params.known_neighbours)
    neighbours = np.tile(columns.astype(np.int16)[:, None], max(known, params.neighbours))
    for rows in row_slices(*lengths.shape):
        # A float's bits sort as it does. The column in the low bits breaks ties alike on every machine.
        keys = (lengths[rows] + lengths[:, rows].T).view(np.int32).astype(np.int64) + 1
        keys[:, first_reload:] = 2**31
        np.fill_diagonal(keys[:, rows], 0)
        keys = keys << COLUMN_BITS | columns
        keys.partition(known - 1, axis=1)
        neighbours[rows, :known] = np.sort(keys[:, :known], axis=1) & 2**COLUMN_BITS - 1
    return neighbours


def _neighbours_among(whole: RepairData, visits: NDArray, most: int) -> NDArray[np.int16]:
    local_of = np.full(len(whole.visits), -1, np.int16)
    local_of[visits] = np.arange(len(visits))
    neighbours = np.empty((len(visits), most), np.int16)
    gather_neighbours(whole.neighbours, visits, local_of, neighbours)
    return neighbours
