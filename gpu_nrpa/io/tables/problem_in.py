"""The planner's tables -> a problem. docs/formats.md lists the columns."""

import difflib
import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from ...errors import InputError, error_context, quoted
from ...model.problem import Vehicle, Visit
from ..decoding import decimal_mark
from .cells import Calendar, as_minutes, as_names, as_number, as_text
from .columns import KNOWN_EXTRA_COLUMNS, Table, read_table, refuse_near_misses
from .places import Places
from .sheets import TABLES, Sheet

_AXES = ("lat", "lon", "x", "y")
_TIMES = tuple(f"{name}{end}" for name in ("window", "shift", "break") for end in ("", "_start", "_end"))
_COLUMNS = {
    "visits": ("id", "location", *_AXES, *_TIMES[:3], "duration", "priority", "skills", "vehicle"),
    "vehicles": (
        *("id", "start", "end", *(f"{side}_{axis}" for side in ("start", "end") for axis in _AXES)),
        *(*_TIMES[3:], "skills", "fixed_cost", "cost_per_km"),
    ),
}
_ALIASES = {
    "visits": {
        **dict.fromkeys(("visit", "visit_id"), "id"),
        **dict.fromkeys(("service", "service_time"), "duration"),
        **dict.fromkeys(("earliest", "from", "start", "tw_start", "time_window_start"), "window_start"),
        **dict.fromkeys(("latest", "to", "end", "tw_end", "time_window_end"), "window_end"),
        **dict.fromkeys(("technician", "vehicle_id", "pinned"), "vehicle"),
        "time_window": "window",
        "required_skills": "skills",
    },
    "vehicles": {
        **dict.fromkeys(("vehicle", "vehicle_id"), "id"),
        **dict.fromkeys(("depot", "location", "start_location"), "start"),
        **{axis: f"start_{axis}" for axis in _AXES},
        "end_location": "end",
    },
}
_STOCK_PREFIX = {"visits": "demand", "vehicles": "capacity"}
_TEXTS = ("id", "location", "start", "end", "priority", "skills", "vehicle")
_RANGE_MARK = re.compile(r"\s+(?:-|to)\s+|\s*[–—]\s*|(?<=[\dhHmM])-(?=\d{1,2}\s*[:hHaApP])")


def parse_tables(sheets: dict[str, Sheet], notes: list[str]) -> dict[str, Any]:
    """The arguments of Problem."""
    for name in sheets.keys() - set(TABLES):
        for meant in difflib.get_close_matches(name, set(TABLES) - sheets.keys(), n=1, cutoff=0.85):
            raise InputError(f"{sheets[name].name} is not a table we read; did you mean {meant!r}?")
    tables = {}
    for name in _COLUMNS:
        if name not in sheets:
            raise InputError(
                f"there is no table named {name!r}; found: {', '.join(map(repr, sheets)) or 'none'}"
            )
        with error_context(sheets[name].name):
            tables[name] = read_table(sheets[name], ("id",), _ALIASES[name], name)
    stocks = _stock_columns(tables, notes)
    calendar = Calendar(
        time for table in tables.values() for cell in table.cells(_TIMES) for time in _ends(cell)
    )
    places = Places()
    readers = {name: _Reader(name, table, stocks[name], calendar, places) for name, table in tables.items()}
    vehicles = readers["vehicles"].read(_Reader.vehicle)
    readers["visits"].fleet = {vehicle.id for vehicle in vehicles}
    visits = readers["visits"].read(_Reader.visit)
    return {"visits": visits, "vehicles": vehicles, **places.travel(sheets)}


def _ends(cell: Any) -> list[Any]:
    return _RANGE_MARK.split(cell) if isinstance(cell, str) else [cell]


def _stock_columns(tables: dict[str, Table], notes: list[str]) -> dict[str, dict[str, str]]:
    """For each table, column key -> stock. The vehicles' spelling names the stock."""
    found: dict[str, dict[str, str]] = {name: {} for name in tables}
    for name, table in tables.items():
        for key in table.labels:
            head, _, stock = key.partition("_")
            if head in (_STOCK_PREFIX[name], "stock") and (stock or head != "stock"):
                found[name][key] = stock or "load"
    marked = {stock for columns in found.values() for stock in columns.values()}
    loose = [table.labels.keys() - _COLUMNS[name] - found[name].keys() for name, table in tables.items()]
    for key in sorted(loose[0] & loose[1] - KNOWN_EXTRA_COLUMNS - marked):
        cells = [as_text(cell) for table in tables.values() for cell in table.cells({key})]
        if (
            cells
            and sum(bool(re.fullmatch(r"-?(0|[1-9]\d{0,5})([.,]\d+)?", c)) for c in cells) > len(cells) / 2
        ):
            marked.add(key)
            notes.append(f"the column {key!r} has numbers in both tables, so it is read as a stock")
    spelling = {}
    for (name, table), keys in zip(tables.items(), loose):
        found[name] |= {key: key for key in sorted(keys & marked - set(found[name].values()))}
        for key, stock in found[name].items():
            label = table.labels[key]
            spelling[stock] = (
                label if key == stock else re.sub(r"^[^\W_]+[\W_]*", "", label).strip("()[]") or stock
            )
    carried = set(found["vehicles"].values())
    for key, stock in found["visits"].items():
        if stock not in carried:
            label = tables["visits"].labels[key]
            for meant in difflib.get_close_matches(
                stock, carried - set(found["visits"].values()), n=1, cutoff=0.8
            ):
                raise InputError(
                    f"{tables['visits'].name}: no vehicle carries {quoted(label)}; did you mean {meant!r}?"
                )
            notes.append(f"the vehicles have no capacity column for {label!r}, so they carry none")
    return {name: {key: spelling[stock] for key, stock in columns.items()} for name, columns in found.items()}


class _Reader:
    """Turns one table's rows into visits or vehicles."""

    def __init__(
        self, name: str, table: Table, stocks: dict[str, str], calendar: Calendar, places: Places
    ) -> None:
        self.table, self.stocks, self.calendar, self.places = table, stocks, calendar, places
        self.extras = [key for key in table.labels if key not in _COLUMNS[name] and key not in stocks]
        self.fleet: set[str] = set()
        self.row: dict[str, Any] = {}
        with error_context(table.name):
            known = [*_COLUMNS[name], *(stock.lower() for stock in stocks.values())]
            refuse_near_misses(table, self.extras, known, _STOCK_PREFIX[name])
            numeric = table.labels.keys() - self.extras - set(_TEXTS)
            self.decimal = decimal_mark(
                [c for c in table.cells(numeric) if isinstance(c, str)], table.decimal
            )

    def read(self, build: Callable[["_Reader"], Any]) -> list[Any]:
        records, first_rows = [], dict[str, int]()
        for number, row in self.table.records:
            self.row = row
            with error_context(f"{self.table.name}, row {number}"):
                name = self._required("id", as_text)
                if first_rows.setdefault(name, number) != number:
                    raise InputError(f"duplicate id {quoted(name)}, also in row {first_rows[name]}")
                records.append(build(self))
        return records

    def visit(self) -> Visit:
        visit_id, pinned = self._required("id", as_text), self._get("vehicle", as_text)
        if pinned is not None and pinned not in self.fleet:
            raise InputError(f"vehicle: there is no vehicle {quoted(pinned)}")
        return Visit(
            id=visit_id,
            location=self.places.of_visit(visit_id, self._get("location", as_text), self._point("")),
            duration=self._required("duration", lambda cell: as_minutes(cell, self.decimal)),
            window=self._interval("window"),
            priority=self._get("priority", as_text, "high").lower(),
            vehicle=pinned,
            demand=self._amounts(),
            **self._shared(),
        )

    def vehicle(self) -> Vehicle:
        vehicle_id, shift, break_ = (
            self._required("id", as_text),
            self._interval("shift"),
            self._interval("break"),
        )
        if None in shift:
            raise InputError("shift: both shift_start and shift_end are needed")
        start = self.places.of_depot(vehicle_id, self._get("start", as_text), self._point("start_"))
        end = self._get("end", as_text), self._point("end_")
        return Vehicle(
            id=vehicle_id,
            start=start,
            end=self.places.of_depot(vehicle_id, *end) if any(end) else start,
            shift=shift,
            break_=None if break_ == (None, None) else break_,
            capacity=self._amounts(),
            fixed_cost=self._get("fixed_cost", self._number, 0),
            cost_per_km=self._get("cost_per_km", self._number, 1),
            **self._shared(),
        )

    def _column(self, key: str) -> AbstractContextManager[None]:
        return error_context(self.table.labels.get(key, key))

    def _get(self, key: str, convert: Callable[[Any], Any], default: Any = None) -> Any:
        if key not in self.row:
            return default
        with self._column(key):
            return convert(self.row[key])

    def _required(self, key: str, convert: Callable[[Any], Any]) -> Any:
        if key not in self.row:
            raise InputError(
                f"{key}: " + ("the cell is empty" if key in self.table.labels else "there is no such column")
            )
        return self._get(key, convert)

    def _number(self, cell: Any) -> float:
        return as_number(cell, self.decimal)

    def _time(self, cell: Any) -> float:
        return self.calendar.minutes(cell, self.decimal)

    def _interval(self, name: str) -> Any:
        ends = self._get(f"{name}_start", self._time), self._get(f"{name}_end", self._time)
        if name not in self.row:
            return ends
        with self._column(name):
            if len(_ends(self.row[name])) != 2 or ends != (None, None):
                raise InputError(
                    f"expected either a range like 08:00-12:00 here, or {name}_start and {name}_end"
                )
            return tuple(map(self._time, _ends(self.row[name])))

    def _point(self, prefix: str) -> tuple[bool, float, float] | None:
        """(whether it is geographic, first coordinate, second)."""
        for geographic, axes in ((True, _AXES[:2]), (False, _AXES[2:])):
            if any(prefix + axis in self.row for axis in axes):
                first, second = (self._required(prefix + axis, self._number) for axis in axes)
                if geographic and not (abs(first) <= 90 and abs(second) <= 360):
                    raise InputError(f"({first:g}, {second:g}) is not a valid latitude and longitude")
                return geographic, first, second
        return None

    def _amounts(self) -> dict[str, float]:
        return {stock: self._get(key, self._number, 0) for key, stock in self.stocks.items()}

    def _shared(self) -> dict[str, Any]:
        extra = {self.table.labels[key]: as_text(self.row[key]) for key in self.extras if key in self.row}
        return {"skills": self._get("skills", as_names, ()), "extra": extra}
