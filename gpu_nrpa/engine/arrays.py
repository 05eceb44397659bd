"""The padded integer arrays that every back end reads. docs/architecture.md explains the layout.

Visits are columns, padded to a multiple of 32; the last column stands for going home. Identical
vehicles form one *kind*. Times are ticks on each kind's own *work clock*, which starts with its
shift and stands still during its break, so a trip is a plain addition. Skills, pins, the shift
and the window all fold into `latest`, so one comparison decides them.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

LANES = 32
HORIZON = 2**29 - 2  # no time is later, so that a time plus a trip plus a service fits in int32
NEVER = HORIZON + 2  # a trip with no road, or a break that does not come
HIGH, LOW = 1 << 16, 1  # what missing a visit adds to a score; no count of LOWs reaches HIGH
FLEET_SPAN = 1 << 16  # a score's rank is missed × FLEET_SPAN + vehicles, if vehicles count

# A sequence of moves: a visit is its column, and choosing kind k is FIRST_TYPE - k.
END_DEPOT, FIRST_TYPE, END = -1, -2, -32768

VEHICLE_TYPE = np.dtype(
    [
        ("vehicles", "i4"),
        ("first_vehicle", "i4"),
        ("break_start", "i4"),
        ("fixed_cost", "f8"),
        ("unit_distance_cost", "f8"),
    ],
    align=True,
)

Score = tuple[float, float]  # (rank, cost); lower is better
Routes = list[tuple[int, list[int]]]  # (kind, columns of its visits)


class ProblemArrays(NamedTuple):
    """One problem; or, from `stack`, several of one shape along a leading axis."""

    travel: NDArray[np.int32]  # [origin, visit]; origin `width + vehicle_type` is that kind's start
    distance: NDArray[np.int64]  # [origin, visit]
    service: NDArray[np.int32]  # [visit]
    priority: NDArray[np.int32]  # [visit] HIGH, LOW, or 0 for padding
    demand: NDArray[np.int32]  # [stock, visit]
    peak_demand: NDArray[np.int32]  # [stock]
    ready: NDArray[np.int32]  # [kind, visit] earliest start of service
    latest: NDArray[np.int32]  # [kind, visit] latest start of service; -1 if the kind cannot serve it
    latest_departure: NDArray[np.int32]  # [kind, visit] latest departure straight home
    distance_to_end: NDArray[np.int64]  # [kind, visit]
    capacity: NDArray[np.int32]  # [kind, stock]
    types: NDArray[Any]  # [kind] of VEHICLE_TYPE
    coarse_travel: NDArray[np.int16]  # the times above >> coarse_shift, for 16-bit lanes
    coarse_ready: NDArray[np.int16]
    coarse_latest: NDArray[np.int16]
    coarse_shift: int
    vehicle_rank: int  # 1 if fewer vehicles beat any distance, else 0

    @property
    def width(self) -> int:
        return self.service.shape[-1]

    @property
    def type_count(self) -> int:
        return self.types.shape[-1]

    @property
    def vehicle_count(self) -> int:
        return int(self.types["vehicles"].sum(axis=-1).max())

    @property
    def visit_count(self) -> int:
        return int(np.count_nonzero(self.priority, axis=-1).max())

    @property
    def longest_sequence(self) -> int:
        """Room for every move of a playout and its END."""
        return self.width + 2 * self.vehicle_count


def padded(count: int) -> int:
    return -(-count // LANES) * LANES


def aligned(shape: int | Sequence[int], dtype: DTypeLike, fill: float = 0) -> NDArray[Any]:
    """An array that starts on a cache line, so that no vector load is split."""
    size = (shape if isinstance(shape, int) else math.prod(shape)) * np.dtype(dtype).itemsize
    # NumPy asks for huge pages from 4 MiB up, and random rows of a large matrix need them.
    boundary = 2**21 if size >= 2**20 else 64
    raw = np.zeros(size + 2 * boundary, np.uint8)
    offset = -raw.ctypes.data % boundary
    array = raw[offset : offset + size].view(dtype).reshape(shape)
    if fill:
        array.fill(fill)
    return array


def empty_arrays(width: int, types: int, stocks: int, coarse_shift: int, vehicle_rank: int) -> ProblemArrays:
    """ProblemArrays of nothing but padding."""
    by_origin, by_type = (width + types, width), (types, width)
    return ProblemArrays(
        travel=aligned(by_origin, np.int32),
        distance=aligned(by_origin, np.int64),
        service=aligned(width, np.int32),
        priority=aligned(width, np.int32),
        demand=aligned((stocks, width), np.int32),
        peak_demand=aligned(stocks, np.int32),
        ready=aligned(by_type, np.int32),
        latest=aligned(by_type, np.int32, -1),
        latest_departure=aligned(by_type, np.int32, -1),
        distance_to_end=aligned(by_type, np.int64),
        capacity=aligned((types, stocks), np.int32),
        types=np.zeros(types, VEHICLE_TYPE),
        coarse_travel=aligned(by_origin, np.int16),
        coarse_ready=aligned(by_type, np.int16),
        coarse_latest=aligned(by_type, np.int16, -1),
        coarse_shift=coarse_shift,
        vehicle_rank=vehicle_rank,
    )


def set_fleet(data: ProblemArrays, vehicles: Sequence[int] | NDArray) -> None:
    counts = data.types["vehicles"]
    counts[: len(vehicles)] = vehicles
    data.types["first_vehicle"] = np.cumsum(counts) - counts


def subproblem_arrays(
    whole: ProblemArrays, visits: NDArray, fleet: dict[int, int], width: int, types: int
) -> ProblemArrays:
    """The sub-problem of `visits` and of `fleet` (vehicles by kind), padded to a given shape."""
    part = empty_arrays(width, types, len(whole.demand), whole.coarse_shift, whole.vehicle_rank)
    chosen = np.fromiter(fleet, np.intp, len(fleet))
    count, type_count = len(visits), len(chosen)
    between, from_start = np.ix_(visits, visits), np.ix_(whole.width + chosen, visits)
    for name in ("travel", "distance", "coarse_travel"):
        getattr(part, name)[:count, :count] = getattr(whole, name)[between]
        getattr(part, name)[width : width + type_count, :count] = getattr(whole, name)[from_start]
    by_type = np.ix_(chosen, visits)
    for name in ("ready", "latest", "latest_departure", "distance_to_end", "coarse_ready", "coarse_latest"):
        getattr(part, name)[:type_count, :count] = getattr(whole, name)[by_type]
    for name in ("service", "priority", "demand"):
        getattr(part, name)[..., :count] = getattr(whole, name)[..., visits]
    part.peak_demand[:] = whole.peak_demand
    part.capacity[:type_count] = whole.capacity[chosen]
    part.types[:type_count] = whole.types[chosen]
    set_fleet(part, list(fleet.values()))
    return part


def stack(parts: Sequence[ProblemArrays]) -> ProblemArrays:
    """Problems of one shape along a leading axis: what a back end takes."""

    def joined(values: Sequence[Any]) -> Any:
        first = values[0]
        if not isinstance(first, np.ndarray):
            return first
        if len(values) == 1:
            return first[np.newaxis]
        return np.stack(values, out=aligned((len(values), *first.shape), first.dtype))

    return ProblemArrays(*map(joined, zip(*parts)))


def unstack(stacked: ProblemArrays, part: int) -> ProblemArrays:
    values: list[Any] = [value[part] if isinstance(value, np.ndarray) else value for value in stacked]
    return ProblemArrays(*values)
