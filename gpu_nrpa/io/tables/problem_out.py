"""A problem as the planner's tables: what `generate` writes for people to fill in."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, assert_never

from ...errors import InputError, quoted
from ...model.calendar import NO_DATES, Calendar
from ...model.constants import ALWAYS, Interval
from ...model.fields import Field, Form, fields_of
from ...model.geometry import Matrix
from ...model.problem import Problem
from ...model.records import Vehicle, Visit
from ...model.shipments import Shipment
from ...model.travel import whole
from ..json.problem import plain_number, plain_time
from .apply.matrix import TEMPLATE_CORNER
from .cells.break_lists import breaks_text
from .mapping.schema import GEOGRAPHIC_AXES, PLANE_AXES, PROFILE_NAME, axis_prefix
from .sheets.writer import Rows, Time


def problem_tables(problem: Problem, matrices: bool) -> dict[str, Rows]:
    labels = _labels(problem)
    writer = _RowWriter(problem, labels)
    tables: dict[str, Rows] = {
        "visits": _rows(list(map(writer.row, problem.visits)), ("id", "duration")),
        "vehicles": _rows(list(map(writer.row, problem.vehicles)), ("id", "start")),
    }
    if problem.shipments:
        tables["shipments"] = _rows(list(map(_shipment_row, problem.shipments)), ())
    if matrices:
        tables["distances"] = _matrix(problem.distances, labels)
        tables["durations"] = _matrix(problem.durations, labels)
    for name, travel in problem.profiles.items():  # A profile cannot follow from the coordinates.
        if not re.fullmatch(PROFILE_NAME, name):
            raise InputError(f"a sheet cannot be named after the profile {quoted(name)}; write a .json file")
        tables |= {
            f"{key} {name}": _matrix(whole(matrix), labels) for key, matrix in travel._asdict().items()
        }
    return tables


def _shipment_row(shipment: Shipment) -> dict[str, Any]:
    loads = {f"load:{stock}": plain_number(amount) for stock, amount in shipment.load.items()}
    return {"pickup": shipment.pickup, "delivery": shipment.delivery, **loads}


class _RowWriter:
    def __init__(self, problem: Problem, labels: dict[int, str]) -> None:
        self.problem = problem
        self.labels = labels
        # Only their dates tell the reader which day it is.
        self.calendar = problem.calendar._replace(has_several_days=True)
        self.midnight = 0.0  # It starts the day of the vehicle that is being written.
        carried = {stock for vehicle in problem.vehicles for stock in vehicle.capacity}
        self.stocks = sorted(carried.union(problem.stocks))
        self.ids_name_places = all(labels[visit.location] == visit.id for visit in problem.visits)

    def row(self, record: Visit | Vehicle) -> dict[str, Any]:
        """Cells by column."""
        date = self.problem.date_of(record.id) if isinstance(record, Vehicle) else None
        self.midnight = self.calendar.midnight_of(date) if date else 0.0
        cells: dict[str, Any] = {}
        for field in fields_of(type(record)):
            value = getattr(record, field.name)
            if not field.rare or value != field.default:
                cells |= self._cells(field, value)
        return cells

    def _cells(self, field: Field, value: Any) -> dict[str, Any]:
        match field.form:
            case Form.NAME | Form.VISIT | Form.PRIORITY | Form.STATUS:
                return {field.key: value or ""}
            case Form.GAP:
                least, most = (_number(None if math.isinf(each) else each) for each in value)
                return {f"{field.key}_min": least, f"{field.key}_max": most}
            case Form.LOCATION:
                return self._location(field, value)
            case Form.MINUTES | Form.NUMBER | Form.COUNT:
                return {field.key: _number(value)}
            case Form.FLAG:
                return {field.key: "yes" if value else "no"}
            case Form.TIME:
                return {field.key: _time(value, self.calendar)}
            case Form.INTERVAL:
                return _interval(field.key, value, self.calendar)
            case Form.WINDOWS:
                return {field.key: windows_text(value or (), self.calendar)}
            case Form.BREAK:
                floating = value if isinstance(value, dict) else {"window": value}
                duration = {f"{field.key}_duration": _number(floating.get("duration"))}
                return _interval(field.key, floating["window"], self.calendar) | duration
            case Form.BREAKS:
                return {field.key: breaks_text(value, self.midnight)}
            case Form.OVERTIME:
                parts = value or dict.fromkeys(("after", "cost_per_hour"))
                return {f"{field.key}_{part}": _number(amount) for part, amount in parts.items()}
            case Form.RELOAD:
                figures = {f"{field.key}_{part}": _number(value[part]) for part in ("duration", "max")}
                return self._location(field, value["location"]) | figures
            case Form.NAMES:
                return {field.key: ", ".join(sorted(value))}
            case Form.STOCKS:
                return {
                    f"{field.key}:{stock}": plain_number(value.get(stock, 0)) or "" for stock in self.stocks
                }
            case Form.VEHICLES:
                return {field.key: "; ".join(sorted(value))}
            case Form.MINUTES_BY_VEHICLE:
                return {field.key: "; ".join(f"{name}: {_number(each)}" for name, each in value.items())}
            case Form.TEXTS:
                return dict(value)
        assert_never(field.form)

    def _location(self, field: Field, location: int) -> dict[str, Any]:
        cells: dict[str, Any] = {}
        if not (field.key == "location" and self.ids_name_places):
            cells[field.key] = self.labels[location]
        if self.problem.locations is not None:
            axes = GEOGRAPHIC_AXES if self.problem.geographic else PLANE_AXES
            for axis, coordinate in zip(axes, self.problem.locations[location].tolist()):
                cells[axis_prefix(field) + axis] = coordinate
        return cells


def _labels(problem: Problem) -> dict[int, str]:
    labels: dict[int, str] = {}
    for location in sorted({place for vehicle in problem.vehicles for place in vehicle.depots}):
        labels[location] = f"depot {len(labels) + 1}"
        while labels[location] in problem.visit_index:
            labels[location] += "+"
    visits_at: dict[int, list[str]] = {}
    for visit in problem.visits:
        visits_at.setdefault(visit.location, []).append(visit.id)
    return labels | {location: ids[0] for location, ids in visits_at.items() if location not in labels}


def _number(value: float | None) -> Any:
    return "" if value is None else plain_number(value)


def _interval(key: str, interval: Interval | None, calendar: Calendar) -> dict[str, Any]:
    opens, closes = interval or ALWAYS
    return {f"{key}_start": _time(opens, calendar), f"{key}_end": _time(closes, calendar)}


def windows_text(windows: Sequence[Interval], calendar: Calendar = NO_DATES) -> str:
    """An open end is left blank."""
    ends = [
        ["" if math.isinf(time) else str(plain_time(time, calendar)) for time in window] for window in windows
    ]
    return "; ".join(f"{opens} – {closes}".strip().replace("T", " ") for opens, closes in ends)


def _time(minutes: float, calendar: Calendar) -> Any:
    if math.isinf(minutes):
        return ""
    return Time(minutes, calendar) if isinstance(plain_time(minutes, calendar), str) else minutes


def _rows(records: list[dict[str, Any]], least: tuple[str, ...]) -> list[list[Any]]:
    header = list(dict.fromkeys(key for record in records for key in record)) or list(least)
    return [header, *([record.get(key, "") for key in header] for record in records)]


def _matrix(values: Matrix, labels: dict[int, str]) -> Iterator[list[Any]]:
    yield [TEMPLATE_CORNER, *labels.values()]
    for location, label in labels.items():
        row = values[location, list(labels)].tolist()
        yield [label, *("null" if math.isinf(value) else plain_number(value) for value in row)]
