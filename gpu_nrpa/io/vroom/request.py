"""A VROOM request, checked. Times are seconds and distances metres. What we cannot honour is refused."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, error_context, quoted
from ...model import limits
from ..json import text as json_text
from ..json.text import listed

Window = tuple[int, int]
LAST_SECOND = 2**32 - 1
ALWAYS: Window = (0, LAST_SECOND)
MOST_PRIORITY = 100
_TOP_KEYS = {"jobs", "shipments", "vehicles", "matrices", "matrix", "options", "meta"}
_JOB_KEYS = {
    *("id", "description", "location", "location_index", "setup", "service", "setup_per_type"),
    *("service_per_type", "delivery", "pickup", "amount", "skills", "priority", "time_windows"),
}
_VEHICLE_KEYS = {
    *("id", "description", "profile", "start", "start_index", "end", "end_index", "capacity", "skills"),
    *("type", "time_window", "breaks", "speed_factor", "max_tasks", "max_travel_time", "max_distance"),
    *("costs", "steps"),
}
_COSTS = {"fixed": 0, "per_hour": 3600, "per_task_hour": 0, "per_km": 0}


class Place(NamedTuple):
    row: int  # of the matrices
    given: dict[str, Any]  # its `location` and `location_index`, to echo


class Job(NamedTuple):
    id: int
    description: str
    place: Place
    setup: int
    service: int
    delivery: list[int]
    skills: frozenset[int]
    priority: int
    windows: list[Window]


class Break(NamedTuple):
    id: int
    description: str
    windows: list[Window]
    service: int


class Vehicle(NamedTuple):
    id: int
    description: str
    start: Place | None
    end: Place | None
    capacity: list[int]
    skills: frozenset[int]
    window: Window
    break_: Break | None
    max_tasks: int | None
    max_travel_time: int | None
    max_distance: int | None
    costs: dict[str, int]
    steps: list[int]  # the ids of the jobs to start from


@dataclass
class Request:
    jobs: list[Job] = field(default_factory=list)
    vehicles: list[Vehicle] = field(default_factory=list)
    profile: str = "car"
    speed_factor: float = 1.0
    matrices: dict[str, NDArray[np.int64]] = field(default_factory=dict)
    points: dict[int, tuple[float, float]] = field(default_factory=dict)  # (latitude, longitude) by row
    notes: list[str] = field(default_factory=list)

    @property
    def places(self) -> list[Place]:
        ends = [place for vehicle in self.vehicles for place in (vehicle.start, vehicle.end) if place]
        return ends + [job.place for job in self.jobs]

    @property
    def needs_distances(self) -> bool:
        return any(each.costs["per_km"] or each.max_distance is not None for each in self.vehicles)


def is_request(document: Any) -> bool:
    return (
        isinstance(document, dict)
        and "visits" not in document
        and bool(document.keys() & {"jobs", "shipments"})
    )


def _unsupported(what: str) -> InputError:
    return InputError(f"not supported: {what}")


def _whole(value: Any, most: int = LAST_SECOND) -> int:
    if type(value) is not int or not 0 <= value <= most:
        raise InputError(f"expected a whole number from 0 to {most}, found {quoted(value)}")
    return value


def _id(value: Any) -> int:
    return _whole(value, 2**64 - 1)


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"expected a text, found {quoted(value)}")
    return value.encode(errors="replace").decode()


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"expected a list, found {quoted(value)}")
    return value


def _wholes(value: Any) -> list[int]:
    return list(map(_whole, _list(value)))


def _window(value: Any) -> Window:
    ends = _wholes(value)
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InputError(f"expected [start, end], in that order, found {quoted(value)}")
    return ends[0], ends[1]


def _windows(value: Any) -> list[Window]:
    limits.check_count("windows", len(_list(value)))
    windows = sorted(map(_window, value))
    if not windows or any(first[1] >= second[0] for first, second in pairwise(windows)):
        raise InputError("expected one or more windows that do not overlap")
    return windows


def _object(value: Any) -> dict[str, Any]:
    json_text.record(value, (), None)
    return value


def _get(item: dict[str, Any], key: str, convert: Callable[[Any], Any], default: Any = None) -> Any:
    if key not in item:
        return default
    with error_context(key):
        return convert(item[key])


def _required_id(item: Any) -> int:
    json_text.record(item, ("id",), None)
    return _get(item, "id", _id)


def _point(value: Any) -> tuple[float, float]:
    if len(_list(value)) < 2 or not all(type(each) in (int, float) and abs(each) < 1e9 for each in value[:2]):
        raise InputError(f"expected [longitude, latitude], found {quoted(value)}")
    return value[1], value[0]


def parse_request(document: Any) -> Request:
    json_text.record(document, ("vehicles",), None)
    return _Parser(document).request


class _Parser:
    def __init__(self, document: dict[str, Any]) -> None:
        self.request = request = Request()
        self.rows: dict[tuple[float, float], int] = {}  # of coordinates, where there are no indices
        self.has_matrices = "matrices" in document or "matrix" in document
        self.ignored = set(document) - _TOP_KEYS
        if _get(document, "shipments", _list):
            raise _unsupported("shipments")
        vehicles = listed(document, "vehicles")
        jobs = _get(document, "jobs", _list, [])
        if not vehicles or not jobs:
            raise InputError("No task defined." if vehicles else "No vehicle defined.")
        limits.check_count("vehicles", len(vehicles))
        limits.check_count("visits", len(jobs))
        request.vehicles = self._records("vehicles", vehicles, self._vehicle)
        self.types = {_get(item, "type", _text, "") for item in vehicles}
        request.profile = self._common(vehicles, "profile", _text, "car", "several profiles")
        request.speed_factor = self._common(
            vehicles, "speed_factor", _speed, 1, "several values of speed_factor"
        )
        request.jobs = self._records("jobs", jobs, self._job)
        self._check_together()
        if self.has_matrices:
            self._read_matrices(document)
        if self.ignored:
            request.notes.append(f"unknown keys are ignored, as by VROOM: {quoted(sorted(self.ignored))}")

    def _records(self, group: str, items: list[Any], parse: Callable[[dict[str, Any]], Any]) -> list[Any]:
        records = {}
        for index, item in enumerate(items):
            with error_context(f"{group}[{index}]"):
                if _required_id(item) in records:
                    raise InputError(f"duplicate id {item['id']}")
                records[item["id"]] = parse(item)
        return list(records.values())

    @staticmethod
    def _common(vehicles: list[Any], key: str, convert: Callable[[Any], Any], default: Any, what: str) -> Any:
        with error_context("vehicles"):
            values = {_get(item, key, convert, default) for item in vehicles}
            if len(values) > 1:
                raise _unsupported(what)
        return values.pop()

    def _place(self, item: dict[str, Any], key: str) -> Place | None:
        point = _get(item, key, _point)
        row = _get(item, f"{key}_index", _whole)
        if point is None and row is None:
            return None
        if (row is None) == self.has_matrices:
            cause = "it is needed with matrices" if self.has_matrices else "there are no matrices"
            raise InputError(f"{key}_index: {cause}")
        given = {} if point is None else {"location": item[key][:2]}
        if row is None:
            row = self.rows.setdefault(point, len(self.rows))
        else:
            given["location_index"] = row
        if point:
            self.request.points.setdefault(row, point)
        return Place(row, given)

    def _vehicle(self, item: dict[str, Any]) -> Vehicle:
        self.ignored |= item.keys() - _VEHICLE_KEYS
        start, end = self._place(item, "start"), self._place(item, "end")
        if not (start or end):
            raise InputError("it needs a start or an end")
        capacity = _get(item, "capacity", _wholes, [])
        costs = _get(item, "costs", _object, {})
        self.ignored |= costs.keys() - _COSTS.keys()
        with error_context("costs"):
            costs = {key: _get(costs, key, _whole, default) for key, default in _COSTS.items()}
        return Vehicle(
            item["id"],
            _get(item, "description", _text, ""),
            start,
            end,
            capacity,
            frozenset(_get(item, "skills", _wholes, ())),
            _get(item, "time_window", _window, ALWAYS),
            _get(item, "breaks", lambda breaks: _break(breaks, capacity)),
            *(_get(item, key, _whole) for key in ("max_tasks", "max_travel_time", "max_distance")),
            costs,  # type: ignore[call-arg]
            _get(item, "steps", _steps, []),
        )

    def _job(self, item: dict[str, Any]) -> Job:
        self.ignored |= item.keys() - _JOB_KEYS
        place = self._place(item, "location")
        if place is None:
            raise InputError("it needs a location or a location_index")
        if any(_get(item, "pickup", _wholes, ())):
            raise _unsupported("pickup")
        amount = _get(item, "delivery" if item.keys() & {"delivery", "pickup"} else "amount", _wholes)
        return Job(
            item["id"],
            _get(item, "description", _text, ""),
            place,
            self._seconds(item, "setup"),
            self._seconds(item, "service"),
            [0] * len(self.request.vehicles[0].capacity) if amount is None else amount,
            frozenset(_get(item, "skills", _wholes, ())),
            _get(item, "priority", lambda value: _whole(value, MOST_PRIORITY), 0),
            _get(item, "time_windows", _windows, [ALWAYS]),
        )

    def _seconds(self, item: dict[str, Any], key: str) -> int:
        by_type = _get(item, f"{key}_per_type", _object, {})
        usual = _get(item, key, _whole, 0)
        values = {_get(by_type, name, _whole, usual) for name in self.types}
        if len(values) > 1:
            raise _unsupported(f"a {key}_per_type that differs between the vehicles")
        return values.pop()

    def _check_together(self) -> None:
        request = self.request
        size = len(request.vehicles[0].capacity)
        limits.check_count("stocks", size)
        amounts = {f"vehicle {each.id}: capacity": each.capacity for each in request.vehicles}
        for place, amount in (
            amounts | {f"job {job.id}: delivery": job.delivery for job in request.jobs}
        ).items():
            if len(amount) != size:
                raise InputError(f"{place}: it has {len(amount)} amounts, and the first vehicle {size}")
        unplaced = {job.id for job in request.jobs}
        for vehicle in request.vehicles:
            for job in vehicle.steps:
                if job not in unplaced:
                    raise InputError(f"vehicle {vehicle.id}: steps: job {job} is unknown, or listed twice")
                unplaced.remove(job)

    def _read_matrices(self, document: dict[str, Any]) -> None:
        request = self.request
        by_profile = _get(document, "matrices", _object, {"car": {"durations": document.get("matrix")}})
        with error_context("matrices"):
            given = _get(by_profile, request.profile, _object, {})
            for name in [name for name in ("durations", "distances", "costs") if name in given]:
                values = json_text.matrix(name, given[name])
                wrong = ~((values >= 0) & (values <= LAST_SECOND) & (values == np.floor(values)))
                if wrong.any():
                    row, column = np.argwhere(wrong)[0]
                    raise InputError(
                        f"{name}[{row}][{column}]: expected a whole number, found {values[row, column]:g}"
                    )
                if (last := max(place.row for place in request.places)) >= len(values):
                    raise InputError(f"{name} has {len(values)} rows, too few for the location_index {last}")
                request.matrices[name] = values.astype(np.int64)
        if "costs" in request.matrices:
            if any(
                each.costs["per_hour"] != _COSTS["per_hour"] or each.costs["per_km"]
                for each in request.vehicles
            ):
                raise InputError("a matrix of costs cannot go with per_hour or per_km")
            if request.needs_distances:
                raise _unsupported("max_distance together with a matrix of costs")


def _speed(value: Any) -> float:
    if type(value) not in (int, float) or not 0.01 <= value <= 5:
        raise InputError(f"expected a number from 0.01 to 5, found {quoted(value)}")
    return value


def _break(items: Any, capacity: list[int]) -> Break | None:
    if len(_list(items)) > 1:
        raise _unsupported("a second break")
    if not items:
        return None
    identity = _required_id(item := items[0])
    if any(most < carried for most, carried in zip(_get(item, "max_load", _wholes, ()), capacity)):
        raise _unsupported("a break's max_load")
    windows = _get(item, "time_windows", _windows, [ALWAYS])
    return Break(identity, _get(item, "description", _text, ""), windows, _get(item, "service", _whole, 0))


def _steps(items: Any) -> list[int]:
    jobs = []
    for item in _list(items):
        kind = json_text.record(item, ("type",), None)["type"]
        if kind not in ("start", "end", "break", "job"):
            raise _unsupported(f"a step of the type {quoted(kind)}")
        if kind == "job":
            jobs.append(_required_id(item))
    return jobs
