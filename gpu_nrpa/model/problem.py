"""A routing problem in the user's units: kilometres and minutes. Objects validate themselves."""

import hashlib
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError, error_context, quoted, suggestion
from . import limits
from .geometry import estimate_travel
from .plan import OBJECTIVES
from .times import clock, parse_clock

Interval = tuple[float, float]
Matrix = NDArray[np.float64]
ALWAYS: Interval = (-math.inf, math.inf)


@dataclass(frozen=True)
class Visit:
    """One appointment. The whole service lies inside `window`; `vehicle` pins it to one vehicle."""

    id: str
    location: int
    duration: float = 0.0
    window: Interval = ALWAYS
    priority: Literal["high", "low"] = "high"
    skills: Collection[str] = frozenset()
    demand: Mapping[str, float] = field(default_factory=dict)
    vehicle: str | None = None
    extra: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _normalise(self, id=_name, location=_index, duration=_amount, window=_interval)
        _normalise(self, skills=_names, demand=_stocks, extra=_texts)
        if self.vehicle is not None:
            _normalise(self, vehicle=_name)
        if self.priority not in ("high", "low"):
            raise InputError(f"priority: {quoted(self.priority)} is neither 'high' nor 'low'")


@dataclass(frozen=True)
class Vehicle:
    """One technician with a van. `end` defaults to `start`."""

    id: str
    start: int
    end: int = None  # type: ignore[assignment]
    shift: Interval = (0.0, math.inf)
    break_: Interval | None = None
    skills: Collection[str] = frozenset()
    capacity: Mapping[str, float] = field(default_factory=dict)
    fixed_cost: float = 0.0
    cost_per_km: float = 1.0
    extra: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.end is None:
            object.__setattr__(self, "end", self.start)
        _normalise(self, id=_name, start=_index, end=_index, shift=_interval, skills=_names)
        _normalise(self, capacity=_stocks, fixed_cost=_amount, cost_per_km=_amount, extra=_texts)
        if math.isinf(self.shift[0]):
            raise InputError("shift: it needs an opening time")
        if self.break_ is not None:
            _normalise(self, break_=_interval)
            if not all(map(math.isfinite, self.break_)):
                raise InputError("break: it needs a start and an end")
            if self.break_[0] == self.break_[1]:
                object.__setattr__(self, "break_", None)


class Problem:
    """Visits, vehicles and the roads between their locations.

    Matrices have one row per origin; `inf` or `None` means no road. A missing matrix is estimated
    at `speed` km/h from the other one or from `locations`: (x, y) in km, or (latitude, longitude)
    if `geographic`. `notes` holds what the user should be told, such as that estimate.
    """

    def __init__(
        self,
        visits: Sequence[Visit],
        vehicles: Sequence[Vehicle],
        distances: ArrayLike | None = None,
        durations: ArrayLike | None = None,
        *,
        locations: ArrayLike | None = None,
        geographic: bool = False,
        speed: float = 50.0,
        name: str = "problem",
        objective: str = "cost",
        notes: Sequence[str] = (),
    ) -> None:
        self.visits, self.vehicles = tuple(visits), tuple(vehicles)
        self.name, self.objective, self.geographic = name, objective, geographic
        self.notes = list(notes)
        self.stocks = sorted({stock for visit in self.visits for stock in visit.demand})
        limits.check_count("visits", len(self.visits))
        limits.check_count("vehicles", len(self.vehicles))
        limits.check_count("stocks", len(set(self.stocks).union(*(v.capacity for v in self.vehicles))))
        if objective not in OBJECTIVES:
            raise InputError(f"objective: unknown {quoted(objective)}; {suggestion(objective, OBJECTIVES)}")
        self.visit_index = _positions("visits", self.visits)
        self.vehicle_index = _positions("vehicles", self.vehicles)
        self.locations = None if locations is None else _coordinates(locations, geographic)
        self.distances, self.durations = self._travel(distances, durations, speed)
        self._check_references()

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {len(self.visits)} visits, {len(self.vehicles)} vehicles>"

    def fingerprint(self) -> str:
        """A digest of everything that decides which plans are legal and what they cost."""
        digest = hashlib.sha256()
        records: list[Visit | Vehicle] = [*self.visits, *self.vehicles]
        for record in records:
            values = [getattr(record, f.name) for f in fields(record) if f.name != "extra"]
            digest.update(repr([sorted(v) if isinstance(v, frozenset) else v for v in values]).encode())
        digest.update(self.distances.data)
        digest.update(self.durations.data)
        return digest.hexdigest()

    def _travel(self, distances: Any, durations: Any, speed: float) -> tuple[Matrix, Matrix]:
        km = None if distances is None else _matrix("distances", distances)
        minutes = None if durations is None else _matrix("durations", durations)
        sizes = {"distances": km, "durations": minutes, "locations": self.locations}
        found = {name: len(array) for name, array in sizes.items() if array is not None}
        if len(set(found.values())) > 1:
            raise InputError(
                "sizes differ: " + ", ".join(f"{name} has {n} rows" for name, n in found.items())
            )
        if km is None or minutes is None:
            with error_context("speed"):
                if _amount(speed) == 0:
                    raise InputError("must be above 0")
            km, minutes, note = estimate_travel(km, minutes, self.locations, self.geographic, speed)
            self.notes.append(note)
        no_road = np.isinf(km) | np.isinf(minutes)
        if no_road.any():
            km, minutes = np.where(no_road, np.inf, km), np.where(no_road, np.inf, minutes)
        return km, minutes

    def _check_references(self) -> None:
        size = len(self.distances)
        for group, keys in (("visits", ("location",)), ("vehicles", ("start", "end"))):
            for position, record in enumerate(getattr(self, group)):
                for key in keys:
                    if getattr(record, key) >= size:
                        raise InputError(
                            f"{group}[{position}] ({record.id}): {key}: there is no location "
                            f"{getattr(record, key)}; the {size} locations are numbered from 0"
                        )
        for position, visit in enumerate(self.visits):
            if visit.vehicle is not None and visit.vehicle not in self.vehicle_index:
                raise InputError(
                    f"visits[{position}] ({visit.id}): vehicle: there is no vehicle {quoted(visit.vehicle)}"
                )


def _normalise(record: object, **converters: Any) -> None:
    for key, convert in converters.items():
        try:
            object.__setattr__(record, key, convert(getattr(record, key)))
        except InputError as error:
            raise InputError(f"{key.rstrip('_')}: {error}") from None


def _name(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Integral) or not str(value).strip():
        raise InputError(f"expected a name, found {quoted(value)}")
    if len(str(value)) > 1000 or any(letter < " " or "\x7f" <= letter <= "\x9f" for letter in str(value)):
        raise InputError(f"{quoted(value)} is too long for a name, or has a control character")
    return _text(str(value))


def _text(value: str) -> str:
    try:
        value.encode()
    except UnicodeEncodeError:
        raise InputError(f"{quoted(value)} is not valid Unicode") from None
    return value


def _names(value: Any) -> frozenset[str]:
    if isinstance(value, str | Mapping) or not isinstance(value, Collection):
        raise InputError(f"expected a list of names, found {quoted(value)}")
    return frozenset(map(_name, value))


def _texts(value: Any) -> dict[str, str]:
    if not isinstance(value, Mapping):
        raise InputError(f"expected names with their texts, found {quoted(value)}")
    return {_name(key): _text(str(text)) for key, text in value.items() if text is not None}


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or value != value:
        raise InputError(f"expected a number, found {'NaN' if value != value else quoted(value)}")
    if abs(value) > limits.MAGNITUDE:  # type: ignore[operator]
        raise InputError(f"{quoted(value)} is over the limit of {limits.MAGNITUDE:g}")
    return float(value)


def _amount(value: Any) -> float:
    if _number(value) < 0:
        raise InputError(f"{value:g} is negative")
    return float(value)


def _index(value: Any) -> int:
    if not _amount(value).is_integer():
        raise InputError(f"expected a location's number, found {value}")
    return int(value)


def _interval(value: Any) -> Interval:
    if not isinstance(value, list | tuple | np.ndarray) or len(value) != 2:
        raise InputError(f"expected [from, to], found {quoted(value)}")
    opens, closes = (
        parse_clock(time) if isinstance(time, str) else endless if time in (None, endless) else _number(time)
        for time, endless in zip(value, ALWAYS)
    )
    if closes < opens:
        raise InputError(f"reversed: it ends at {clock(closes)}, before it starts at {clock(opens)}")
    return opens, closes


def _stocks(value: Any) -> dict[str, float]:
    if not isinstance(value, Mapping):
        raise InputError(f'expected stocks with their amounts, like {{"meters": 2}}, found {quoted(value)}')
    amounts = {}
    for stock, amount in value.items():
        with error_context(stock):
            amounts[_name(stock)] = _amount(amount)
    return {stock: amounts[stock] for stock in sorted(amounts) if amounts[stock]}


def _positions(group: str, records: Sequence[Visit | Vehicle]) -> dict[str, int]:
    index: dict[str, int] = {}
    for position, record in enumerate(records):
        first = index.setdefault(record.id, position)
        if first != position:
            raise InputError(
                f"{group}[{position}]: duplicate id {quoted(record.id)}, also at {group}[{first}]"
            )
    return index


def _table(name: str, values: Any) -> Matrix:
    try:
        limits.check_count("locations", len(values))
        if not isinstance(values, np.ndarray):
            values = [[math.inf if cell is None else cell for cell in row] for row in values]
        return np.ascontiguousarray(values, dtype=np.float64)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: expected rows of numbers, all of one length") from None


def _matrix(name: str, values: Any) -> Matrix:
    matrix = _table(name, values)
    if not len(matrix):
        return matrix.reshape(0, 0)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name}: the matrix must be square, but its shape is {matrix.shape}")
    if not matrix.min() >= 0:
        row, column = np.argwhere(~(matrix >= 0))[0]
        value = matrix[row, column]
        cause = "NaN is not a number; use null for no road" if np.isnan(value) else f"{value:g} is negative"
        raise InputError(f"{name}[{row}][{column}]: {cause}")
    # Entries like 1e308 stand for "no road", and their sums would overflow.
    return np.where(matrix > 1e100, np.inf, matrix) if matrix.max() > 1e100 else matrix


def _coordinates(values: Any, geographic: bool) -> Matrix:
    points = _table("locations", values)
    if len(points) and (points.ndim != 2 or points.shape[1] != 2):
        raise InputError("locations: expected two coordinates for each location")
    points = points.reshape(-1, 2)
    wrong = ~(np.abs(points) <= ((90, 360) if geographic else limits.MAGNITUDE)).all(axis=1)
    if wrong.any():
        row = int(wrong.argmax())
        kind = "latitude and longitude" if geographic else "point"
        raise InputError(f"locations[{row}]: {tuple(points[row].tolist())} is not a valid {kind}")
    return points
