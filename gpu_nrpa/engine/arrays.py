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

# A sequence of moves: a visit is its column, and choosing kind k is FIRST_KIND - k.
HOME, FIRST_KIND, END = -1, -2, -32768

KIND = np.dtype(
    [("vehicles", "i4"), ("first_vehicle", "i4"), ("pause", "i4"), ("fixed_cost", "f8"), ("rate", "f8")],
    align=True,
)

Score = tuple[float, float]  # (rank, cost); lower is better
Routes = list[tuple[int, list[int]]]  # (kind, columns of its visits)


class Tensors(NamedTuple):
    """One problem; or, from `stack`, several of one shape along a leading axis."""

    travel: NDArray[np.int32]  # [origin, visit]; origin `width + kind` is that kind's start
    distance: NDArray[np.int64]  # [origin, visit]
    service: NDArray[np.int32]  # [visit]
    priority: NDArray[np.int32]  # [visit] HIGH, LOW, or 0 for padding
    demand: NDArray[np.int32]  # [stock, visit]
    peak_demand: NDArray[np.int32]  # [stock]
    ready: NDArray[np.int32]  # [kind, visit] earliest start of service
    latest: NDArray[np.int32]  # [kind, visit] latest start of service; -1 if the kind cannot serve it
    leave_by: NDArray[np.int32]  # [kind, visit] latest departure straight home
    home_distance: NDArray[np.int64]  # [kind, visit]
    capacity: NDArray[np.int32]  # [kind, stock]
    kinds: NDArray[Any]  # [kind] of KIND
    rough_travel: NDArray[np.int16]  # the times above >> rough_shift, for 16-bit lanes
    rough_ready: NDArray[np.int16]
    rough_latest: NDArray[np.int16]
    rough_shift: int
    vehicle_rank: int  # 1 if fewer vehicles beat any distance, else 0

    @property
    def width(self) -> int:
        return self.service.shape[-1]

    @property
    def kind_count(self) -> int:
        return self.kinds.shape[-1]

    @property
    def vehicle_count(self) -> int:
        return int(self.kinds["vehicles"].sum(axis=-1).max())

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


def blank(width: int, kinds: int, stocks: int, rough_shift: int, vehicle_rank: int) -> Tensors:
    """Tensors of nothing but padding."""
    by_origin, by_kind = (width + kinds, width), (kinds, width)
    return Tensors(
        travel=aligned(by_origin, np.int32),
        distance=aligned(by_origin, np.int64),
        service=aligned(width, np.int32),
        priority=aligned(width, np.int32),
        demand=aligned((stocks, width), np.int32),
        peak_demand=aligned(stocks, np.int32),
        ready=aligned(by_kind, np.int32),
        latest=aligned(by_kind, np.int32, -1),
        leave_by=aligned(by_kind, np.int32, -1),
        home_distance=aligned(by_kind, np.int64),
        capacity=aligned((kinds, stocks), np.int32),
        kinds=np.zeros(kinds, KIND),
        rough_travel=aligned(by_origin, np.int16),
        rough_ready=aligned(by_kind, np.int16),
        rough_latest=aligned(by_kind, np.int16, -1),
        rough_shift=rough_shift,
        vehicle_rank=vehicle_rank,
    )


def set_fleet(tensors: Tensors, vehicles: Sequence[int] | NDArray) -> None:
    counts = tensors.kinds["vehicles"]
    counts[: len(vehicles)] = vehicles
    tensors.kinds["first_vehicle"] = np.cumsum(counts) - counts


def cut(whole: Tensors, visits: NDArray, fleet: dict[int, int], width: int, kinds: int) -> Tensors:
    """The sub-problem of `visits` and of `fleet` (vehicles by kind), padded to a given shape."""
    part = blank(width, kinds, len(whole.demand), whole.rough_shift, whole.vehicle_rank)
    chosen = np.fromiter(fleet, np.intp, len(fleet))
    count, kind_count = len(visits), len(chosen)
    between, from_start = np.ix_(visits, visits), np.ix_(whole.width + chosen, visits)
    for name in ("travel", "distance", "rough_travel"):
        getattr(part, name)[:count, :count] = getattr(whole, name)[between]
        getattr(part, name)[width : width + kind_count, :count] = getattr(whole, name)[from_start]
    by_kind = np.ix_(chosen, visits)
    for name in ("ready", "latest", "leave_by", "home_distance", "rough_ready", "rough_latest"):
        getattr(part, name)[:kind_count, :count] = getattr(whole, name)[by_kind]
    for name in ("service", "priority", "demand"):
        getattr(part, name)[..., :count] = getattr(whole, name)[..., visits]
    part.peak_demand[:] = whole.peak_demand
    part.capacity[:kind_count] = whole.capacity[chosen]
    part.kinds[:kind_count] = whole.kinds[chosen]
    set_fleet(part, list(fleet.values()))
    return part


def stack(parts: Sequence[Tensors]) -> Tensors:
    """Problems of one shape along a leading axis: what a back end takes."""

    def joined(values: Sequence[Any]) -> Any:
        first = values[0]
        if not isinstance(first, np.ndarray):
            return first
        if len(values) == 1:
            return first[np.newaxis]
        return np.stack(values, out=aligned((len(values), *first.shape), first.dtype))

    return Tensors(*map(joined, zip(*parts)))


def unstack(stacked: Tensors, part: int) -> Tensors:
    values: list[Any] = [value[part] if isinstance(value, np.ndarray) else value for value in stacked]
    return Tensors(*values)
