"""A problem's travel: the user's matrices, or straight lines that are worked out when they are asked for."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..row_slices import row_slices
from . import limits
from .geometry import Matrix, in_space, kilometres_apart

SMALL_MATRIX = 2_000  # The matrix of this many locations is made in a moment.

ROUNDINGS: dict[str, Callable[[Matrix], Matrix]] = {
    "none": lambda km: km,
    "round": lambda km: np.floor(km + 0.5),
    "trunc": np.floor,
    "ceil": np.ceil,
    "dimacs": lambda km: np.floor(km * 10 + 1e-9) / 10,
}


@dataclass(frozen=True, eq=False)
class StraightLines:
    """A matrix that takes no room. Index it with integers or arrays of them, as in `lines[origins, ends]`."""

    points: Matrix  # [location, 2]
    geographic: bool = False
    rounding: str = "none"
    factors: tuple[float, ...] = ()  # The rounded kilometres are multiplied by each in turn.
    origins_only: int = 0  # No road leads to the last this many locations.

    def __len__(self) -> int:
        return len(self.points)

    def __mul__(self, factor: float) -> "StraightLines":
        return replace(self, factors=(*self.factors, factor))

    def __getitem__(self, index: tuple[Any, ...]) -> Matrix:
        if self.is_made:  # The user may have edited it.
            return self.whole[index]
        origins, ends = map(np.asarray, index)
        if not origins.size or not ends.size:
            return np.zeros(np.broadcast_shapes(origins.shape, ends.shape))
        if origins.ndim < 2 or origins.shape[1] > 1 or len(np.atleast_2d(ends)) > 1:
            return self._entries(origins, ends)
        block = np.empty((origins.size, ends.size))
        for rows in row_slices(*block.shape):
            block[rows] = self._entries(origins[rows], ends)
        return block

    def item(self, origin: int, end: int) -> float:
        return float(self[[origin], [end]][0])

    @cached_property
    def axes(self) -> Matrix:
        """[axis, location] Of two locations, the nearer in this space is the nearer in the matrix."""
        return in_space(self.points, self.geographic)

    @cached_property
    def whole(self) -> Matrix:
        size = 8 * len(self) ** 2
        if 2 * size > limits.memory_bytes():
            raise InputError(
                f"the matrix of {len(self):,} locations would take {size / 2**30:,.0f} GiB, "
                "which is too much for this machine"
            )
        locations = np.arange(len(self))
        return self[np.ix_(locations, locations)]

    @property
    def is_made(self) -> bool:
        return "whole" in vars(self)

    @property
    def is_edited(self) -> bool:
        if not self.is_made:
            return False
        pairs = zip(row_blocks(self), row_blocks(replace(self)))
        return not all(np.array_equal(own, fresh) for own, fresh in pairs)

    def _entries(self, origins: NDArray, ends: NDArray) -> Matrix:
        entries = ROUNDINGS[self.rounding](kilometres_apart(self.axes, origins, ends, self.geographic))
        for factor in self.factors:
            entries = entries * factor
        if self.origins_only:
            has_no_road = (ends >= len(self) - self.origins_only) & (ends != origins)
            entries = np.where(has_no_road, np.inf, entries)
        return entries


TravelMatrix = Matrix | StraightLines


class Travel(NamedTuple):
    distances: TravelMatrix
    durations: TravelMatrix

    @property
    def size(self) -> int:
        """The number of locations."""
        return len(self.distances)

    def large_lines(self) -> tuple[StraightLines, StraightLines] | None:
        """Both matrices, if they follow from the coordinates and would take a while to make."""
        km, minutes = self
        if not (isinstance(km, StraightLines) and isinstance(minutes, StraightLines)):
            return None
        return None if self.size <= SMALL_MATRIX or km.is_edited or minutes.is_edited else (km, minutes)


@dataclass(frozen=True, eq=False)
class VehicleTravel:
    """How one vehicle travels. Index it as a matrix, with integers or arrays of them."""

    travel: Travel
    speed_factor: float

    def km(self, index: tuple[Any, ...]) -> Matrix:
        return self.travel.distances[index]

    def minutes(self, index: tuple[Any, ...]) -> Matrix:
        minutes = self.travel.durations[index]
        return minutes if self.speed_factor == 1 else minutes / self.speed_factor

    def trip(self, origin: int, end: int) -> tuple[float, float]:
        """Its minutes and its km."""
        return self.travel.durations.item(origin, end) / self.speed_factor, self.travel.distances.item(
            origin, end
        )


def straight_lines(points: Matrix, geographic: bool = False) -> Matrix:
    """Kilometres between all points."""
    return StraightLines(points, geographic).whole


def whole(matrix: TravelMatrix) -> Matrix:
    return matrix.whole if isinstance(matrix, StraightLines) else matrix


def has_shortcuts(matrix: TravelMatrix) -> bool:
    """Whether a way by other locations might be shorter than the direct one."""
    if not isinstance(matrix, StraightLines):
        return True
    return matrix.rounding != "none" or matrix.origins_only > 0 or matrix.is_made


def unless_edited(matrix: TravelMatrix) -> TravelMatrix:
    """Whatever is derived from edited lines has to start from their matrix."""
    return matrix.whole if isinstance(matrix, StraightLines) and matrix.is_edited else matrix


def row_blocks(matrix: TravelMatrix) -> Iterator[Matrix]:
    """The whole matrix, a few rows at a time."""
    locations = np.arange(len(matrix))
    for rows in row_slices(len(matrix), len(matrix)):
        yield (
            matrix[np.ix_(locations[rows], locations)] if isinstance(matrix, StraightLines) else matrix[rows]
        )


def with_origins(matrix: TravelMatrix, origins: list[int]) -> TravelMatrix:
    """One more location at each of `origins`. Roads lead from it, but none leads to it."""
    matrix = unless_edited(matrix)
    if isinstance(matrix, StraightLines):
        points = np.vstack([matrix.points, matrix.points[origins]])
        return replace(matrix, points=points, origins_only=matrix.origins_only + len(origins))
    size = len(matrix)
    larger = np.full((size + len(origins),) * 2, np.inf)
    larger[:size, :size] = matrix
    larger[size:, :size] = matrix[origins]
    np.fill_diagonal(larger[size:, size:], 0)
    return larger


def estimate_travel(
    km: TravelMatrix | None,
    minutes: TravelMatrix | None,
    points: Matrix | None,
    geographic: bool,
    speed: float,
) -> tuple[Travel, str]:
    """Fill in the missing matrices. Also returns a sentence that says how."""
    if km is not None:
        return Travel(km, km * (60 / speed)), f"durations are estimated from the distances at {speed:g} km/h"
    if minutes is not None:
        note = f"distances are estimated from the durations at {speed:g} km/h"
        return Travel(minutes * (speed / 60), minutes), note
    if points is None:
        raise InputError("travel is unknown: give distances and durations, or locations")
    lines = StraightLines(points.copy(), geographic)
    note = f"travel is estimated from the coordinates: straight lines at {speed:g} km/h"
    return Travel(lines, lines * (60 / speed)), note


def with_the_same_roads(km: TravelMatrix, minutes: TravelMatrix) -> Travel:
    """A trip that has no road in one matrix has none in the other."""
    if isinstance(km, StraightLines) and isinstance(minutes, StraightLines):
        return Travel(km, minutes)
    km, minutes = whole(km), whole(minutes)
    if np.array_equal(np.isinf(km), np.isinf(minutes)):
        return Travel(km, minutes)
    no_road = np.isinf(km) | np.isinf(minutes)
    return Travel(np.where(no_road, np.inf, km), np.where(no_road, np.inf, minutes))
