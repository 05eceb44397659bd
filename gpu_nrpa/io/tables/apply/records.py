"""The rows of a table whose columns have their meanings -> visits or vehicles."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, assert_never

from ....errors import InputError, quoted
from ....model.constants import ALWAYS
from ....model.fields import Field, Form, fields_of
from ....model.notes import Notice
from ....model.records import Visit
from ...decoding import decimal_mark
from ..cells.break_lists import as_breaks
from ..cells.units import LENGTH, MASS, TIME, VOLUME
from ..cells.values import (
    BadCell,
    as_degrees,
    as_flag,
    as_measure,
    as_minutes,
    as_names,
    as_point,
    as_text,
    own_decimal,
    parses,
)
from ..guess.priorities import as_priority, read_priorities
from ..guess.stocks import Stock
from ..mapping.schema import ACTUAL_TIMES, FILTERS, RECORD_TYPES, Kind, axis_prefix, kinds_of
from .fleet_names import FleetNames
from .places import Places, Point
from .rows import status_of
from .table import REMARK, Column, Row, Table
from .times import Times, break_is_duration

BREAK_MARGIN = 75  # minutes on either side of a shift's middle, for a break that has only a duration
_NUMERIC = (Kind.DURATION, Kind.LENGTH, Kind.NUMBER, Kind.COUNT, None)


@dataclass
class Shared:
    """What the readers of the two tables have in common."""

    times: Times
    stocks: Mapping[Column, Stock]
    windows_bound: str | None
    profiles: Mapping[str, str]  # by their names in lower case
    places: Places = field(default_factory=Places)
    skills: dict[str, str] = field(default_factory=dict)  # the first spelling of each
    fleet: FleetNames = field(default_factory=FleetNames)


class RecordReader:
    def __init__(self, table_kind: str, table: Table, shared: Shared) -> None:
        self.record_type = RECORD_TYPES[table_kind]
        self.table = table
        self.shared = shared
        self.row = Row(0, {})
        self.id = ""
        self.windows: list[tuple[float, float]] = []
        self.priorities = read_priorities(table)
        carried = (None, REMARK, *FILTERS[table_kind], *ACTUAL_TIMES)
        self.remarks = [column for column in table.columns if column.meaning in carried]
        self.stocks = {column: shared.stocks[column] for column in table.columns if column in shared.stocks}
        self.fields = [each for each in fields_of(self.record_type) if self._may_be_given(each)]
        kinds = kinds_of(table_kind)
        numeric = [column for name, column in table.meanings.items() if kinds.get(name) in _NUMERIC]
        degrees = [
            c for name, c in table.meanings.items() if kinds.get(name) in (Kind.LATITUDE, Kind.LONGITUDE)
        ]
        self.decimal = self._decimal_mark(numeric, degrees)

    def _may_be_given(self, field: Field) -> bool:
        has_one_column = field.form in (Form.MINUTES, Form.NUMBER, Form.COUNT, Form.FLAG, Form.TIME)
        has_one_column |= field.form in (Form.BREAKS, Form.VEHICLES, Form.MINUTES_BY_VEHICLE)
        return not has_one_column or field.key in self.table.meanings

    def _decimal_mark(self, numeric: list[Column], degrees: list[Column]) -> str:
        def typed(columns: list[Column]) -> list[str]:
            return [cell for column in columns for cell in self.table.cells(column) if isinstance(cell, str)]

        # A coordinate has no thousands, so its mark is a decimal one.
        shown = next((mark for cell in typed(degrees) for mark in ".," if mark in cell), None)
        try:
            return decimal_mark(typed(numeric), shown or self.table.decimal)
        except InputError as error:
            cell = min((cell for cell in typed(numeric) if quoted(cell) in str(error)), default="")
            for row in self.table.rows:
                for column in [column for column in numeric if row.cells.get(column) == cell]:
                    self.table.refuse(row, column.meaning, str(error))
            return "," if "," in cell else "."

    def read(self) -> dict[Row, Any]:
        table = self.table
        records = {}
        first_rows: dict[str, int] = {}
        for row in table.rows:
            self.row = row
            self.id = self._id()
            if first_rows.setdefault(self.id, row.number) != row.number:
                table.refuse(row, None, f"duplicate id {quoted(self.id)}, also in row {first_rows[self.id]}")
                continue
            values = {field.name: self._value(field) for field in self.fields}
            if row.has_error:
                continue
            try:
                records[row] = self.record_type(
                    **{key: value for key, value in values.items() if value is not None}
                )
            except InputError as error:
                table.refuse(row, None, str(error.__cause__ or error))
        return records

    def _id(self) -> str:
        number = f"row {self.row.number}"
        if "id" not in self.table.meanings:
            return number
        name = self._required("id", as_text) or number
        day = self.shared.times.one_of_several_days(self.row) if self.record_type is not Visit else None
        return f"{name} {day}" if day else name

    def _value(self, field: Field) -> Any:
        """None leaves the field at its default."""
        read = self._required if field.required else self._get
        match field.form:
            case Form.NAME:
                if field.key == "id":
                    return self.id
                return self._get(field.key, self._pin if field.key == "vehicle" else self._profile)
            case Form.LOCATION:
                return self._location(field)
            case Form.MINUTES:
                return read(field.key, self._minutes(field.key))
            case Form.NUMBER | Form.COUNT:
                return read(field.key, self._number(field.key))
            case Form.FLAG:
                return read(field.key, as_flag)
            case Form.TIME:
                if field.key not in ACTUAL_TIMES:
                    return self.shared.times.release_of(self.row)
                return self.shared.times.actual_times_of(self.row)[ACTUAL_TIMES.index(field.key)]
            case Form.STATUS:
                return status_of(self.table, self.row)
            case Form.INTERVAL:
                return self._window() if self.record_type is Visit else self.shared.times.shifts.get(self.row)
            case Form.WINDOWS:
                is_listed = len(self.windows) > 1 or self.table.cell(self.row, field.key) is not None
                return self.windows if is_listed and self.windows else None
            case Form.BREAK:
                return self._break(field.key)
            case Form.BREAKS:
                return self._get(field.key, as_breaks)
            case Form.OVERTIME:
                return self._overtime(field.key)
            case Form.RELOAD:
                return self._reload(field)
            case Form.PRIORITY:
                return self.priorities[self._get(field.key, as_priority)]
            case Form.NAMES:
                names = self._get(field.key, as_names) or ()
                return [self.shared.skills.setdefault(name.casefold(), name) for name in names]
            case Form.STOCKS:
                return self._amounts(field.key)
            case Form.VEHICLES:
                return self._get(field.key, lambda cell: self.shared.fleet.ids_in(as_text(cell)))
            case Form.MINUTES_BY_VEHICLE:
                return self._get(field.key, partial(self._minutes_by_vehicle, field.key))
            case Form.TEXTS:
                cells = {column.label: self.row.cells.get(column) for column in self.remarks}
                return {k: as_text(cell) for k, cell in cells.items() if not isinstance(cell, BadCell | None)}
        assert_never(field.form)

    def _get(self, key: str, convert: Callable[[Any], Any]) -> Any:
        return self.table.value(self.row, key, convert)

    def _required(self, key: str, convert: Callable[[Any], Any]) -> Any:
        if self.table.cell(self.row, key) is None:
            cause = "the cell is empty" if key in self.table.meanings else "there is no such column"
            self.table.refuse(self.row, key, cause)
        return self.table.value(self.row, key, convert, literal=True)

    def _unit(self, key: str) -> str:
        return (self.table.meanings[key].unit if key in self.table.meanings else None) or ""

    def _number(self, key: str) -> Callable[[Any], float]:
        factor = LENGTH.get(self._unit(key), 1.0)
        if key.startswith("cost_per"):
            return partial(as_measure, decimal=self.decimal, units={}, factor=1 / factor)
        return partial(
            as_measure, decimal=self.decimal, units=LENGTH if key == "max_distance" else {}, factor=factor
        )

    def _minutes(self, key: str) -> Callable[[Any], float]:
        return partial(as_minutes, decimal=self.decimal, factor=TIME.get(self._unit(key), 1.0))

    def _amounts(self, key: str) -> dict[str, float]:
        amounts = {}
        for column, stock in self.stocks.items():
            if not (column.meaning or "").startswith(f"{key}:"):
                continue
            if column in self.row.cells:
                base = MASS if column.unit in MASS else VOLUME if column.unit in VOLUME else {}
                units = {unit: size / base[column.unit or ""] * stock.factor for unit, size in base.items()}
                convert = partial(as_measure, decimal=self.decimal, units=units, factor=stock.factor)
                amounts[stock.name] = self._get(column.meaning or "", convert) or 0
            elif self.record_type is not Visit and not column.label.lower().startswith("capacity:"):
                self.table.note(self.row, f"{quoted(column.label)} is blank, so the vehicle carries none")
        return amounts

    def _pin(self, cell: Any) -> str | None:
        name = as_text(cell)
        if name not in self.shared.fleet:
            flag = quoted(f"{self.table.label('vehicle')}=remark")
            raise InputError(
                f"there is no vehicle {quoted(name)}; if the column pins nothing, use --column {flag}"
            )
        if (vehicle := self.shared.fleet.id_of(name)) is None:
            self.table.note(self.row, f"{quoted(name)} is left out, so any vehicle may serve the visit")
        return vehicle

    def _profile(self, cell: Any) -> str:
        profiles = self.shared.profiles
        name = as_text(cell)
        if name.casefold() not in profiles:
            hint = f"add a sheet {quoted(f'durations {name}')}, or use --roads"
            raise InputError(f"there is no profile {quoted(name)}; {hint}")
        return profiles[name.casefold()]

    def _minutes_by_vehicle(self, key: str, cell: Any) -> dict[str, float]:
        factor = TIME.get(self._unit(key), 1.0)
        texts = self.shared.fleet.figures_in(as_text(cell))
        return {vehicle: as_minutes(text, own_decimal(text), factor) for vehicle, text in texts.items()}

    def _window(self) -> tuple[float, float] | None:
        duration = self._get("duration", self._minutes("duration")) or 0
        self.windows = self.shared.times.windows_of(
            self.row, duration * (self.shared.windows_bound != "start")
        )
        is_single = len(self.windows) == 1 and self.table.cell(self.row, "windows") is None
        return self.windows[0] if is_single else None

    def _break(self, key: str) -> Any:
        """With a duration, the interval is the window in which the break floats."""
        times = self.shared.times
        opens, closes = times.break_of(self.row) or ALWAYS
        duration = self._get(f"{key}_duration", self._minutes(f"{key}_duration"))
        if duration is None and break_is_duration(self.table.cell(self.row, key)):
            duration = self._get(key, self._minutes(key))
        if duration is None or self.row not in times.shifts:
            return None if (opens, closes) == ALWAYS else (opens, closes)
        if math.isfinite(opens) and math.isinf(closes):
            return opens, opens + duration
        if (opens, closes) == ALWAYS and duration:
            middle = sum(times.shifts[self.row]) / 2
            opens = middle - duration / 2 - BREAK_MARGIN
            closes = middle + duration / 2 + BREAK_MARGIN
            note = f"the break has no time, so it floats within {BREAK_MARGIN} minutes of the shift's middle"
            self.table.note(self.row, Notice(note))
        return {"duration": duration, "window": (opens, closes)} if duration else None

    def _overtime(self, key: str) -> dict[str, float] | None:
        after = f"{key}_after"
        rate = f"{key}_cost_per_hour"
        if self._get(after, str) is None and self._get(rate, str) is None:
            return None
        return {
            "after": self._required(after, self._minutes(after)),
            "cost_per_hour": self._required(rate, self._number(rate)),
        }

    def _reload(self, field: Field) -> dict[str, Any] | None:
        """Its own cell is `yes`, `no` or a place. If that is blank, any of its other cells means yes."""
        cell = self.table.cell(self.row, field.key)
        is_flag = cell is not None and parses(as_flag, cell)
        if is_flag and not as_flag(cell):
            return None
        duration, most = f"{field.key}_duration", f"{field.key}_max"
        reload = {
            "location": self._location(field, has_label=not is_flag),
            "duration": self._get(duration, self._minutes(duration)),
            "max": self._get(most, self._number(most)),
        }
        return reload if is_flag or any(part is not None for part in reload.values()) else None

    def _location(self, field: Field, has_label: bool = True) -> int | None:
        label = self._get(field.key, as_text) if has_label else None
        point = self._point(axis_prefix(field))
        if not (label or point or field.required):
            return None
        places = self.shared.places
        number_of = places.of_visit if self.record_type is Visit else places.of_depot
        try:
            return number_of(self.id, label, point, f"{self.table.name}, row {self.row.number} ({self.id})")
        except InputError as error:
            self.table.refuse(self.row, field.key, str(error))
            return None

    def _point(self, prefix: str) -> Point | None:
        lat, lon, x, y = (prefix + axis for axis in ("lat", "lon", "x", "y"))
        pair = self._get(f"{prefix}coordinates", as_point)
        pair = pair or self._get(f"{prefix}lon_lat", partial(as_point, lon_first=True))
        if self._has_any(lat, lon):
            pair = [
                self._required(key, partial(as_degrees, hemispheres=sides))
                for key, sides in ((lat, "NS"), (lon, "EW"))
            ]
        elif not pair and self._has_any(x, y):
            first, second = (self._required(key, self._number(key)) for key in (x, y))
            return None if None in (first, second) else (False, first, second)
        if not pair or None in pair:
            return None
        if not (abs(pair[0]) <= 90 and abs(pair[1]) <= 360):
            cause = f"({pair[0]:g}, {pair[1]:g}) is not a valid latitude and longitude"
            self.table.refuse(self.row, lat, cause + "; are they swapped?" * (abs(pair[1]) <= 90))
            return None
        return True, pair[0], pair[1]

    def _has_any(self, *keys: str) -> bool:
        return any(self.table.cell(self.row, key) is not None for key in keys)
