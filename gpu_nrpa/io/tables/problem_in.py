"""The planner's tables -> a problem. docs/formats.md lists the columns."""

import difflib
import re
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from typing import Any, assert_never

from ...errors import InputError, error_context, quoted
from ...model.fields import Field, Form, fields_of
from ...model.records import Visit, names_of
from ..decoding import decimal_mark
from .cells import Calendar, as_flag, as_minutes, as_names, as_number, as_priority, as_text
from .columns import Table, read_table, refuse_near_misses
from .places import Places
from .schema import (
    ALIASES,
    GEOGRAPHIC_AXES,
    PLANE_AXES,
    RECORD_TYPES,
    axis_prefix,
    columns_of,
    stock_prefix,
    text_columns,
    time_columns,
)
from .sheets import TABLES, Sheet
from .stocks import stock_columns

_RANGE_MARK = re.compile(r"\s+(?:-|to)\s+|\s*[–—]\s*|(?<=[\dhHmM])-(?=\d{1,2}\s*[:hHaApP])")
_BETWEEN_RANGES = re.compile(r"\s*(?:[;|\n]|\bor\b|,(?=\s+\d|\d+[:hH]))\s*")


def parse_tables(sheets: dict[str, Sheet], notes: list[str]) -> dict[str, Any]:
    """The arguments of Problem."""
    for name in sheets.keys() - set(TABLES):
        for meant in difflib.get_close_matches(name, set(TABLES) - sheets.keys(), n=1, cutoff=0.85):
            raise InputError(f"{sheets[name].name} is not a table we read; did you mean {meant!r}?")
    tables = {}
    for name in RECORD_TYPES:
        if name not in sheets:
            raise InputError(
                f"there is no table named {name!r}; found: {', '.join(map(repr, sheets)) or 'none'}"
            )
        with error_context(sheets[name].name):
            tables[name] = read_table(sheets[name], ("id",), ALIASES[name], name)
    stocks = stock_columns(tables, notes)
    times = [cell for name, table in tables.items() for cell in table.cells(time_columns(name))]
    calendar = Calendar(time for cell in times for part in _ranges(cell) for time in _ends(part))
    places = Places()
    readers = {name: _Reader(name, table, stocks[name], calendar, places) for name, table in tables.items()}
    vehicles = readers["vehicles"].read(fleet=())
    visits = readers["visits"].read(fleet={name for vehicle in vehicles for name in names_of(vehicle)})
    return {"visits": visits, "vehicles": vehicles, **places.travel(sheets)}


def _ranges(cell: Any) -> list[Any]:
    return list(filter(None, _BETWEEN_RANGES.split(cell))) if isinstance(cell, str) else [cell]


def _ends(cell: Any) -> list[Any]:
    return _RANGE_MARK.split(cell) if isinstance(cell, str) else [cell]


class _Reader:
    """Turns one table's rows into visits or vehicles."""

    def __init__(
        self, name: str, table: Table, stocks: dict[str, str], calendar: Calendar, places: Places
    ) -> None:
        self.record_type = RECORD_TYPES[name]
        self.table = table
        self.stocks = stocks
        self.calendar = calendar
        self.places = places
        columns = columns_of(name)
        self.extras = [key for key in table.labels if key not in columns and key not in stocks]
        self.row: dict[str, Any] = {}
        with error_context(table.name):
            known = [*columns, *(stock.lower() for stock in stocks.values())]
            refuse_near_misses(table, self.extras, known, stock_prefix(name))
            numeric = table.labels.keys() - self.extras - set(text_columns(name))
            typed = [cell for cell in table.cells(numeric) if isinstance(cell, str)]
            self.decimal = decimal_mark(typed, table.decimal)

    def read(self, fleet: Collection[str]) -> list[Any]:
        """`fleet` holds the ids that a visit may be pinned to."""
        records = []
        first_rows: dict[str, int] = {}
        for number, row in self.table.records:
            self.row = row
            with error_context(f"{self.table.name}, row {number}"):
                name = self._required("id", as_text)
                if first_rows.setdefault(name, number) != number:
                    raise InputError(f"duplicate id {quoted(name)}, also in row {first_rows[name]}")
                values = {field.name: self._value(field) for field in fields_of(self.record_type)}
                given = {name: value for name, value in values.items() if value is not None}
                if "vehicle" in given and given["vehicle"] not in fleet:
                    raise InputError(f"vehicle: there is no vehicle {quoted(given['vehicle'])}")
                records.append(self.record_type(**given))
        return records

    def _value(self, field: Field) -> Any:
        """None leaves the field at its default."""
        read = self._required if field.required else self._get
        match field.form:
            case Form.NAME:
                return read(field.key, as_text)
            case Form.LOCATION:
                return self._location(field)
            case Form.MINUTES:
                return read(field.key, self._minutes)
            case Form.NUMBER | Form.COUNT:
                return read(field.key, self._number)
            case Form.FLAG:
                return read(field.key, as_flag)
            case Form.WINDOWS:
                return read(field.key, self._windows)
            case Form.BREAK:
                return self._break(field)
            case Form.OVERTIME:
                return self._overtime(field.key)
            case Form.INTERVAL:
                return self._interval(field)
            case Form.PRIORITY:
                return read(field.key, as_priority)
            case Form.NAMES:
                return read(field.key, as_names)
            case Form.STOCKS:
                return {stock: self._get(key, self._number) or 0 for key, stock in self.stocks.items()}
            case Form.TEXTS:
                return {
                    self.table.labels[key]: as_text(self.row[key]) for key in self.extras if key in self.row
                }
        assert_never(field.form)

    def _column(self, key: str) -> AbstractContextManager[None]:
        return error_context(self.table.labels.get(key, key))

    def _get(self, key: str, convert: Callable[[Any], Any]) -> Any:
        if key not in self.row:
            return None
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

    def _minutes(self, cell: Any) -> float:
        return as_minutes(cell, self.decimal)

    def _interval(self, field: Field) -> Any:
        key = field.key
        ends = (self._get(f"{key}_start", self._time), self._get(f"{key}_end", self._time))
        if key in self.row:
            with self._column(key):
                if len(_ends(self.row[key])) != 2 or ends != (None, None):
                    raise InputError(
                        f"expected either a range like 08:00-12:00 here, or {key}_start and {key}_end"
                    )
                ends = tuple(map(self._time, _ends(self.row[key])))  # type: ignore[assignment]
        if field.required and None in ends:
            raise InputError(f"{key}: both {key}_start and {key}_end are needed")
        return None if ends == (None, None) else ends

    def _windows(self, cell: Any) -> list[list[float | None]]:
        ranges = list(map(_ends, _ranges(cell)))
        if any(len(ends) != 2 for ends in ranges):
            raise InputError(f"expected ranges like 08:00-10:00; 15:00-17:00, found {quoted(cell)}")
        return [[None if end == "" else self._time(end) for end in ends] for ends in ranges]

    def _break(self, field: Field) -> Any:
        """With a duration, the interval is the window in which the break floats."""
        interval = self._interval(field)
        duration = self._get(f"{field.key}_duration", self._minutes)
        if duration and interval is None:
            raise InputError(
                f"{field.key}_duration: it needs a window, in {field.key}_start and {field.key}_end"
            )
        return (
            interval if duration is None or interval is None else {"duration": duration, "window": interval}
        )

    def _overtime(self, key: str) -> dict[str, float] | None:
        after = f"{key}_after"
        rate = f"{key}_cost_per_hour"
        if after not in self.row and rate not in self.row:
            return None
        return {
            "after": self._required(after, self._minutes),
            "cost_per_hour": self._required(rate, self._number),
        }

    def _location(self, field: Field) -> int | None:
        label = self._get(field.key, as_text)
        point = self._point(axis_prefix(field))
        if not (label or point or field.required):
            return None
        number_of = self.places.of_visit if self.record_type is Visit else self.places.of_depot
        return number_of(self._required("id", as_text), label, point)

    def _point(self, prefix: str) -> tuple[bool, float, float] | None:
        """(whether it is geographic, first coordinate, second)."""
        for geographic, axes in ((True, GEOGRAPHIC_AXES), (False, PLANE_AXES)):
            if any(prefix + axis in self.row for axis in axes):
                first, second = (self._required(prefix + axis, self._number) for axis in axes)
                if geographic and not (abs(first) <= 90 and abs(second) <= 360):
                    raise InputError(f"({first:g}, {second:g}) is not a valid latitude and longitude")
                return geographic, first, second
        return None
