"""The padded integer arrays that every back end reads. docs/architecture.md explains the layout.

Visits are columns, padded to a multiple of 32; the last column stands for ending the route. Any reloads are
columns too, after the visits: see `reloads`. Identical vehicles form one vehicle type. Times are ticks: see
`route`.
"""

import ctypes
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, get_type_hints

import numpy as np
from numpy.typing import DTypeLike, NDArray

LANES = 32  # A block has this many columns.
HORIZON = 2**29 - 2  # No time is later, so a time plus a trip plus a service fits in int32.
NEVER = HORIZON + 2  # This stands for a trip with no road, or for a break that never comes.
NO_DISTANCE_LIMIT = 2**62
NO_VISIT = -1

# These are the moves of a sequence. The move that serves a visit is the visit's column.
END_DEPOT = -1  # This move ends the route.
FIRST_TYPE = -2  # The move FIRST_TYPE - k starts a route of vehicle type k.
END = -32768  # This marks the end of the sequence.

MOST_FLOATING_BREAKS = 3  # The walk follows a schedule for each number of them that has been taken.
DELAY_BITS = 10  # The shares in `DELAY` have this many binary places.

CACHE_LINE = 64
HUGE_PAGE = 2**21

VEHICLE_TYPE = np.dtype(
    [
        ("vehicles", "i4"),
        ("first_vehicle", "i4"),  # The earlier types have this many vehicles.
        ("shift_end", "i4"),
        ("break_start", "i4"),  # This time is on the work clock: see `rules.route`.
        ("fixed_cost", "f8"),
        ("unit_distance_cost", "f8"),
        ("profile", "i4"),  # Each pair of a profile and a speed factor has its own number here.
        # The remaining fields are for the extended rules.
        ("shift_start", "i4"),
        ("earliest_break", "i4"),  # The break starts no earlier than this.
        ("latest_break", "i4"),  # The break starts by this time. It is -1 if there is no break.
        ("break_length", "i4"),
        ("max_duration", "i4"),  # This is NEVER if there is no limit.
        ("overtime_after", "i4"),
        ("needs_duration", "i4"),  # This is 1 if the duration has a limit or a cost.
        ("has_route_rules", "i4"),  # This is 1 if a limit or a cost depends on a route's totals.
        ("max_driving", "i4"),  # This is NEVER if there is no limit.
        ("max_distance", "i8"),
        ("unit_driving_cost", "f8"),
        ("unit_service_cost", "f8"),
        ("unit_surcharge", "f8"),
        ("unit_time_cost", "f8"),
        ("unit_overtime_cost", "f8"),
        ("unit_balance_cost", "f8"),  # The square of a route's work is charged at this rate.
        # The remaining fields are for the walk's rules.
        ("walks_times", "i4"),  # This is 1 if a route that passes the filter of times may still be late.
        ("has_setups", "i4"),
        ("start_location", "i4"),
        ("floating_breaks", "i4"),
        ("can_reload", "i4"),
        ("loaded_at", "i4"),  # In a re-plan, it has had its first load since this time. Otherwise this is -1.
    ],
    align=True,
)
BREAK = np.dtype(
    [
        ("length", "i4"),
        ("first_end", "i4"),  # It cannot be over sooner, given the breaks before it.
        ("last_start", "i4"),  # It cannot start later, given the breaks after it.
        ("has_max_load", "i4"),
        ("earlier_length", "i4"),  # The breaks before it take this long together.
        ("earlier_floating", "i4"),  # This many of them float.
        ("is_best_put_off", "i4"),  # If this is 1, a visit that fits before the break may as well go first.
    ]
)
# A delivery ships a negative amount.
GOODS = np.dtype([("demand", "i4"), ("pickup", "i4"), ("shipped", "i4")])
# This is what a stop adds to its route's delay: see `rules.delays`.
DELAY = np.dtype([("service_share", "i4"), ("trip_share", "i4"), ("extra", "i4"), ("allowance", "i4")])

Routes = list[tuple[int, list[int]]]  # (vehicle type, columns of its stops)


class Score(NamedTuple):
    """The rank of a plan. Lower is better.

    Attributes:
        missed: The unserved visits, weighted so that one outweighs all those of lower priorities.
        vehicles: Those with a route. It is 0 unless the objective counts vehicles.
        cost: The objective's last figure: the cost, the distance or the balanced work.
    """

    missed: int
    vehicles: int
    cost: float


SCORE = np.dtype(list(zip(Score._fields, ("i8", "i8", "f8"))), align=True)
WORST_SCORE = Score(2**63 - 1, 0, math.inf)


@dataclass(frozen=True)
class Layout:
    """How one array is stored.

    Its axes are among `visit`, `type`, `origin` and those of `Sizes`. The origins are the
    visits, then the start of each vehicle type. `RepairData` has a few more axes of its own.
    """

    dtype: DTypeLike
    axes: str
    padding: int = 0
    on_device: bool = True
    flag: str | None = None  # Unless this one of `RuleFlags` is set, the array is empty.
    names_visits: bool = False  # Its entries are columns or NO_VISIT, so a subproblem numbers them anew.


Flag = Literal[True] | None  # None stands for no, so that the compiler can tell by the type.


_PARTNERS = Layout(np.int32, "visit", padding=NO_VISIT, flag="walk_rules", names_visits=True)


class RuleFlags(NamedTuple):
    """The rules that a problem uses. With `window_lists` they are extended, and otherwise basic.

    The engine is compiled for each combination that occurs, and `data.uses.FLAG` is a constant in each.
    """

    # All vehicle types share one clock, and each visit has a list of windows. The next two need this one.
    window_lists: Flag = None
    # Some vehicle has a break on that clock, so every time is kept twice: see `rules.floating_break`.
    floating_break: Flag = None
    # Some vehicle has a limit or a cost on its route's totals.
    route_rules: Flag = None
    # Vehicle types differ in their services or trips: see `rules.mixed_fleet`. It goes with any of the above.
    mixed_fleet: Flag = None
    # Some rule needs a walk along the whole route: see `rules.walk`. It needs all the above but the break.
    walk_rules: Flag = None

    @classmethod
    def of(cls, **is_used: bool) -> "RuleFlags":
        flags: dict[str, Flag] = {name: True for name, used in is_used.items() if used}
        return cls(**flags)

    def names(self) -> list[str]:
        """The flags that are set."""
        return [name for name, flag in self._asdict().items() if flag]


class Sizes(NamedTuple):
    """The lengths of the axes that a subproblem keeps whole."""

    dimension: int  # of load
    window: int
    profile: int = 0
    break_entry: int = 0
    break_window: int = 0
    stock: int = 0  # These are the stocks that are walked.


class ProblemArrays(NamedTuple):
    """The arrays of one problem. `stack` puts several problems of one shape along a leading axis.

    This is the only list of the fields. Empty arrays, subproblems, compiled views and the kernel's
    parameters all follow from it.
    """

    travel: Annotated[NDArray, Layout(np.int32, "origin visit")]
    distance: Annotated[NDArray, Layout(np.int64, "origin visit")]
    travel_to_end: Annotated[NDArray, Layout(np.int32, "type visit", padding=NEVER)]
    distance_to_end: Annotated[NDArray, Layout(np.int64, "type visit")]
    service: Annotated[NDArray, Layout(np.int32, "visit")]
    # Missing a visit adds this to a score. One visit outweighs all the less important visits together.
    priority: Annotated[NDArray, Layout(np.int64, "visit")]
    # This ranks the visit's priority among those in the problem, from 0 for the least important.
    importance: Annotated[NDArray, Layout(np.int32, "visit", on_device=False)]
    points: Annotated[NDArray, Layout(np.int32, "visit", on_device=False)]  # These are priority points.
    demand: Annotated[NDArray, Layout(np.int32, "dimension visit")]
    peak_demand: Annotated[NDArray, Layout(np.int32, "dimension")]
    capacity: Annotated[NDArray, Layout(np.int32, "type dimension")]
    # These bound the start of service. `latest` is -1 where the type cannot serve the visit.
    ready: Annotated[NDArray, Layout(np.int32, "type visit")]
    latest: Annotated[NDArray, Layout(np.int32, "type visit", padding=-1)]
    types: Annotated[NDArray, Layout(VEHICLE_TYPE, "type")]
    # Under the extended rules, a service may start in these intervals. They are disjoint and in order.
    window_ready: Annotated[NDArray, Layout(np.int32, "visit window")]
    window_latest: Annotated[NDArray, Layout(np.int32, "visit window", padding=-1)]
    # These are the least time and distance from a visit to the route's end, by way of any other visits.
    quickest_to_end: Annotated[NDArray, Layout(np.int32, "type visit")]
    shortest_to_end: Annotated[NDArray, Layout(np.int64, "type visit")]
    # A type pays this for a visit that prefers other vehicles or, in a re-plan, was assigned to another.
    surcharge: Annotated[NDArray, Layout(np.int32, "type visit", flag="route_rules")]
    own_service: Annotated[NDArray, Layout(np.int32, "type visit", flag="mixed_fleet")]
    profile_travel: Annotated[NDArray, Layout(np.int32, "profile origin visit")]
    profile_distance: Annotated[NDArray, Layout(np.int64, "profile origin visit")]
    # A visit needs its setup unless the vehicle comes from the same location.
    setup: Annotated[NDArray, Layout(np.int32, "type visit", flag="walk_rules")]
    location: Annotated[NDArray, Layout(np.int32, "visit", flag="walk_rules")]
    goods: Annotated[NDArray, Layout(GOODS, "stock visit")]
    goods_capacity: Annotated[NDArray, Layout(np.int32, "type stock")]
    delivery_of: Annotated[NDArray, _PARTNERS]  # This is for the pickup of a shipment.
    pickup_of: Annotated[NDArray, _PARTNERS]  # This is for its delivery.
    breaks: Annotated[NDArray, Layout(BREAK, "type break_entry")]
    # A break may start in these intervals.
    break_ready: Annotated[NDArray, Layout(np.int32, "type break_entry break_window")]
    break_latest: Annotated[NDArray, Layout(np.int32, "type break_entry break_window", padding=-1)]
    break_max_load: Annotated[NDArray, Layout(np.int32, "type break_entry stock")]
    # This is 0 for a visit. Reloads that are alike are numbered from 1.
    reload_number: Annotated[NDArray, Layout(np.int32, "visit", flag="walk_rules")]
    release: Annotated[NDArray, Layout(np.int32, "visit", flag="walk_rules")]
    delays: Annotated[NDArray, Layout(DELAY, "visit", flag="walk_rules")]
    # These are `travel`, `ready` and `latest`, shifted right by `coarse_shift` to fit 16-bit lanes.
    coarse_travel: Annotated[NDArray, Layout(np.int16, "origin visit", on_device=False)]
    coarse_ready: Annotated[NDArray, Layout(np.int16, "type visit", on_device=False)]
    coarse_latest: Annotated[NDArray, Layout(np.int16, "type visit", padding=-1, on_device=False)]
    coarse_shift: int
    minimises_vehicles: int  # This is 1 if fewer vehicles beat any distance, and otherwise 0.
    windows_hold_service: int  # This is 1 if a service must end within its window, and not only start there.
    has_shipments: int
    has_reloads: int
    has_releases: int
    has_delays: int
    # If this is 1, a playout makes a move only if it could then deliver all that it has aboard.
    looks_ahead: int
    uses: RuleFlags

    @property
    def extended(self) -> bool:
        """Whether the problem has any of the extended rules. Compiled code asks `uses` instead."""
        return bool(self.uses.window_lists)

    @property
    def width(self) -> int:
        return self.service.shape[-1]

    @property
    def type_count(self) -> int:
        return self.types.shape[-1]

    @property
    def dimension_count(self) -> int:
        return self.capacity.shape[-1]

    @property
    def window_count(self) -> int:
        return self.window_ready.shape[-1]

    @property
    def profile_count(self) -> int:
        """It is 0 unless the fleet is mixed."""
        return self.profile_travel.shape[-3]

    @property
    def sizes(self) -> Sizes:
        return Sizes(
            self.dimension_count,
            self.window_count,
            self.profile_count,
            self.break_ready.shape[-2],
            self.break_ready.shape[-1],
            self.goods.shape[-2],
        )

    @property
    def keeps_totals(self) -> bool:
        """Whether a kernel has to keep each route's totals."""
        return bool(self.uses.walk_rules or self.types["has_route_rules"].any())

    @property
    def vehicle_count(self) -> int:
        return int(self.types["vehicles"].sum(axis=-1).max())

    @property
    def visit_count(self) -> int:
        """The columns in use, those of reloads included."""
        in_use = self.priority + self.reload_number if self.has_reloads else self.priority
        return int(np.count_nonzero(in_use, axis=-1).max())

    @property
    def servable(self) -> NDArray[np.bool_]:
        """For each column, whether it is a visit that some vehicle type could serve."""
        return (self.latest.max(axis=-2) >= 0) & (self.priority > 0)

    @property
    def longest_sequence(self) -> int:
        """The most moves that a playout can have, with its END."""
        return self.width * (1 + self.has_reloads) + 2 * self.vehicle_count


def declared_layouts(arrays: type) -> dict[str, Layout]:
    """The layout of each field of a named tuple that is annotated with one."""
    hints = get_type_hints(arrays, include_extras=True)
    return {name: hint.__metadata__[0] for name, hint in hints.items() if hasattr(hint, "__metadata__")}


LAYOUTS = declared_layouts(ProblemArrays)
SCALARS = tuple(name for name in ProblemArrays._fields if name not in LAYOUTS)


def padded(count: int, multiple: int = LANES) -> int:
    return math.ceil(count / multiple) * multiple


def aligned(shape: int | Sequence[int], dtype: DTypeLike, fill: float = 0) -> NDArray[Any]:
    """An array that starts on a cache line, so that no vector load is split."""
    items = shape if isinstance(shape, int) else math.prod(shape)
    size = items * np.dtype(dtype).itemsize
    # NumPy asks for huge pages from 4 MiB up, and random rows of a large matrix need them.
    boundary = HUGE_PAGE if size >= HUGE_PAGE // 2 else CACHE_LINE
    raw = np.zeros(size + 2 * boundary, np.uint8)
    # ctypes is faster than `raw.ctypes.data`.
    address = ctypes.addressof(ctypes.c_char.from_buffer(raw.data))
    offset = -address % boundary
    array: NDArray[Any] = np.ndarray(shape, dtype, raw, offset)
    if fill:
        array.fill(fill)
    return array


def empty_arrays(width: int, type_count: int, uncut: Sizes, **scalars: Any) -> ProblemArrays:
    """Make arrays that hold only padding. A scalar that is not given is 0."""
    sizes = {"visit": width, "type": type_count, "origin": width + type_count, **uncut._asdict()}
    values: dict[str, Any] = dict.fromkeys(SCALARS, 0) | scalars
    for name, layout in LAYOUTS.items():
        shape = [sizes[axis] for axis in layout.axes.split()]
        if layout.flag and not getattr(values["uses"], layout.flag):
            shape[0] = 0
        values[name] = aligned(shape, layout.dtype, layout.padding)
    return ProblemArrays(**values)


def set_fleet(data: ProblemArrays, vehicles: Sequence[int]) -> None:
    """Give each vehicle type this many vehicles."""
    counts = data.types["vehicles"]
    counts[: len(vehicles)] = vehicles
    data.types["first_vehicle"] = np.cumsum(counts) - counts


def subproblem_arrays(
    whole: ProblemArrays, visits: NDArray, fleet: Mapping[int, int], width: int, type_count: int
) -> ProblemArrays:
    """The subproblem of `visits` and of `fleet` (vehicles by type), padded to a given shape."""
    scalars = {name: getattr(whole, name) for name in SCALARS}
    local = empty_arrays(width, type_count, whole.sizes, **scalars)
    types = np.fromiter(fleet, np.intp, len(fleet))
    origins = np.concatenate([visits, whole.width + types])
    local_origins = np.concatenate([np.arange(len(visits)), width + np.arange(len(types))])
    sources = {"visit": visits, "type": types, "origin": origins}
    sources |= {axis: np.arange(size) for axis, size in whole.sizes._asdict().items()}
    targets = {axis: slice(len(indices)) for axis, indices in sources.items()} | {"origin": local_origins}
    for name, layout in LAYOUTS.items():
        if not getattr(whole, name).size:
            continue
        axes = layout.axes.split()
        source = np.ix_(*(sources[axis] for axis in axes))
        target = tuple(targets[axis] for axis in axes)
        getattr(local, name)[target] = getattr(whole, name)[source]
        if layout.names_visits:
            renumber(getattr(local, name), visits)
    set_fleet(local, list(fleet.values()))
    return local


def renumber(columns: NDArray, visits: NDArray) -> None:
    """Replace each column with its place among the ascending `visits`."""
    named = columns[columns != NO_VISIT]
    assert np.isin(named, visits).all(), "a subproblem has only one visit of a shipment"
    columns[columns != NO_VISIT] = visits.searchsorted(named)


def without_deliveries(data: ProblemArrays, visits: NDArray) -> NDArray:
    """Among unserved visits, a pickup stands for its whole shipment."""
    return visits[data.pickup_of[visits] == NO_VISIT] if data.has_shipments else visits


def with_partners(data: ProblemArrays, visits: NDArray) -> NDArray:
    """These visits, and the other visit of each one's shipment."""
    if not data.has_shipments:
        return visits
    partners = np.maximum(data.pickup_of[visits], data.delivery_of[visits])
    return np.union1d(visits, partners[partners != NO_VISIT])


def stack(problems: Sequence[ProblemArrays]) -> ProblemArrays:
    """Stack problems of one shape along a leading axis, which is the form that a back end takes."""
    stacked: dict[str, Any] = {}
    for name in LAYOUTS:
        arrays = [getattr(problem, name) for problem in problems]
        if len(arrays) == 1:
            stacked[name] = arrays[0][np.newaxis]
        else:
            stacked[name] = np.stack(arrays, out=aligned((len(arrays), *arrays[0].shape), arrays[0].dtype))
    return problems[0]._replace(**stacked)


def unstack(stacked: ProblemArrays, index: int) -> ProblemArrays:
    return stacked._replace(**{name: getattr(stacked, name)[index] for name in LAYOUTS})
