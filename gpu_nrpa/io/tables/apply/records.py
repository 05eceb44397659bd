"""The rows of a table -> visits or vehicles."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, assert_never

from ....errors import InputError, quoted
from ....model.constants import ALWAYS, Interval
from ....model.fields import Field, Form, fields_of
from ....model.notes import Notice
from ....model.people import dated_id
from ....model.records import Visit
from ..cells.break_lists import as_breaks
from ..cells.units import LENGTH
from ..cells.values import (
    BadCell,
    as_flag,
    as_label,
    as_measure,
    as_minutes,
    as_names,
    as_text,
    own_decimal,
    parses,
)
from ..mapping.choices import REMARK, Change
from ..mapping.names import fitting_unit
from ..mapping.schema import ACTUAL_TIMES, FILTERS, PICKUP, RECORD_TYPES, axis_prefix
from ..sheets.grid import Column, Row
from .amounts import Amounts, Stock
from .fleet_names import FleetNames
from .links import LinkColumns
from .places import Places
from .rows import id_of, status_of
from .sites import site_of
from .times import Times
from .words import Words
from .written_times import break_is_duration

BREAK_MARGIN = 75  # A break that has only a duration floats this many minutes around the shift's middle.
_ADDRESSES = ("address", "start_address", "end_address")
_CARRIED = (REMARK, *ACTUAL_TIMES, *_ADDRESSES, "kind", "shipment", "earliest_date", "due_date")
_OF_ONE_COLUMN = (
    Form.MINUTES,
    Form.NUMBER,
    Form.COUNT,
    Form.FLAG,
    Form.TIME,
    Form.VISIT,
    Form.VEHICLES,
    Form.MINUTES_BY_VEHICLE,
)


@dataclass
class Shared:
    """What the readers of the two tables have in common."""

    times: Times
    links: LinkColumns
    stocks: Mapping[Column, Stock]
    places: Places
    profiles: Mapping[str, str]  # by their names in lower case
    windows_bound: str | None
    usual_duration: float | None
    paired: set[Row] = field(default_factory=set)  # The loads of these rows are their shipments'.
    skills: dict[str, str] = field(default_factory=dict)  # This has the first spelling of each.
    fleet: FleetNames = field(default_factory=FleetNames)


class RecordReader:
    def __init__(self, words: Words, shared: Shared) -> None:
        self.words = words
        self.table = table = words.table
        self.shared = shared
        self.record_type = RECORD_TYPES[table.role]
        self.row = Row(0, {})
        self.id = ""
        self.duration = 0.0
        self.windows: list[Interval] = []
        carried = (*_CARRIED, *FILTERS[table.role])
        self.remarks = [column for column in table.grid.columns if table.name_of(column) in carried]
        self.ticked_skills = table.with_prefix("skill")
        self.amounts = {key: Amounts(table, key, shared.stocks) for key in ("demand", "pickup", "capacity")}
        self.fields = [
            each for each in fields_of(self.record_type) if each.required or self._has_a_column(each)
        ]

    def _has_a_column(self, field: Field) -> bool:
        if field.form is Form.STATUS:
            return not self.table.meanings.keys().isdisjoint(FILTERS["visits"])
        if field.form is Form.GAP:
            return any(name.startswith(field.key) for name in self.table.meanings)
        if field.form is Form.STOCKS and field.rare:
            return bool(self.amounts[field.key].stocks) or "kind" in self.table.meanings
        return field.form not in _OF_ONE_COLUMN or field.key in self.table.meanings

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
            values = {field.name: value for field in self.fields if (value := self._value(field)) is not None}
            if row in table.refused:
                continue
            try:
                records[row] = self.record_type(**values)
            except InputError as error:
                table.refuse(row, None, str(error.__cause__ or error))
        return records

    def _id(self) -> str:
        if "id" in self.table.meanings:
            self._required("id", as_text)
        name = id_of(self.words, self.row)
        date = self.shared.times.days.date_for_id(self.row)
        return dated_id(name, date) if date else name

    def _value(self, field: Field) -> Any:
        """None leaves the field at its default."""
        match field.form:
            case Form.NAME:
                if field.key == "id":
                    return self.id
                return self._get(field.key, self._pin if field.key == "vehicle" else self._profile)
            case Form.VISIT:
                return self.shared.links.target(self.row, field.key)
            case Form.GAP:
                ends = [
                    self._get(f"{field.key}_{end}", self._minutes(f"{field.key}_{end}"))
                    for end in ("min", "max")
                ]
                return ends if any(ends) or ends[1] == 0 else None
            case Form.LOCATION:
                return self._location(field)
            case Form.MINUTES:
                return self._duration() if field.required else self._get(field.key, self._minutes(field.key))
            case Form.NUMBER | Form.COUNT:
                return self._get(field.key, self._number(field.key))
            case Form.FLAG:
                return self._get(field.key, as_flag)
            case Form.TIME:
                if field.key not in ACTUAL_TIMES:
                    return self.shared.times.release_of(self.row)
                return self.shared.times.actual_times_of(self.row)[ACTUAL_TIMES.index(field.key)]
            case Form.STATUS:
                return status_of(self.words, self.row)
            case Form.INTERVAL:
                return self._window() if self.record_type is Visit else self.shared.times.shifts.get(self.row)
            case Form.WINDOWS:
                is_listed = len(self.windows) > 1 or self.table.cell(self.row, field.key) is not None
                return self.windows if is_listed and self.windows else None
            case Form.BREAK:
                return self._break_beside_gaps(field.key)
            case Form.BREAKS:
                gaps = self.shared.times.gaps_of(self.row)
                midnight = self.shared.times.midnight_of(self.row)
                listed = self._get(field.key, partial(as_breaks, midnight=midnight))
                return listed or (gaps if len(gaps) > 1 else None)
            case Form.OVERTIME:
                return self._overtime(field.key)
            case Form.RELOAD:
                return self._reload(field)
            case Form.PRIORITY:
                priority = self.words.of(self.row, field.key)
                return int(priority) if priority and priority.isdigit() else priority
            case Form.NAMES:
                return [self.shared.skills.setdefault(name.casefold(), name) for name in self._skills()]
            case Form.STOCKS:
                return self._amounts(field.key)
            case Form.VEHICLES:
                return self._get(field.key, lambda cell: self.shared.fleet.ids_in(as_label(cell)))
            case Form.MINUTES_BY_VEHICLE:
                return self._get(field.key, partial(self._minutes_by_vehicle, field.key))
            case Form.TEXTS:
                cells = {column.key: self.row.cells.get(column) for column in self.remarks}
                return {k: as_text(cell) for k, cell in cells.items() if not isinstance(cell, BadCell | None)}
        assert_never(field.form)

    def _get(self, key: str, convert: Callable[[Any], Any]) -> Any:
        return self.table.value(self.row, key, convert)

    def _required(self, key: str, convert: Callable[[Any], Any]) -> Any:
        return self.table.required(self.row, key, convert)

    def _unit(self, key: str) -> str | None:
        typed = self.table.unit(self.row, self.table.meanings[key])
        unit = fitting_unit(self.table.role, key, typed)
        if typed and not unit:
            raise InputError(f"{typed} is no unit for it")
        return unit

    def _number(self, key: str) -> Callable[[Any], float]:
        def convert(cell: Any) -> float:
            factor = LENGTH.get(self._unit(key) or "", 1.0)
            if key.startswith("cost_per"):
                return as_measure(cell, self.table.decimal, {}, 1 / factor)
            return as_measure(cell, self.table.decimal, LENGTH if key == "max_distance" else {}, factor)

        return convert

    def _minutes(self, key: str) -> Callable[[Any], float]:
        return lambda cell: as_minutes(cell, self.table.decimal, self._unit(key))

    def _duration(self) -> float:
        """Its own cell comes first, then the length of its booking, and then --duration."""
        duration = self._get("duration", self._minutes("duration"))
        booked = self.shared.times.booked_minutes(self.row)
        if duration is None:
            duration = booked
        if duration is None:
            duration = self.shared.usual_duration
        is_needed = "duration" in self.table.meanings or "booked_end" in self.table.meanings
        if duration is None and is_needed and self.row not in self.table.refused:
            self.table.refuse(self.row, "duration", "the cell is empty; --duration MINUTES can stand in")
        self.duration = duration or 0.0
        return self.duration

    def _skills(self) -> list[str]:
        table = self.table
        skills = [
            name
            for column in table.named("skills")
            for name in table.value_in(self.row, column, as_names) or ()
        ]
        for column in self.ticked_skills:
            if table.value_in(self.row, column, as_flag):
                skills.append(table.name_of(column).partition(":")[2] or column.label)
        return skills

    def _amounts(self, key: str) -> dict[str, float]:
        """In a row of the kind pickup, the demand is what is collected."""
        if key == "demand" and self.row in self.shared.paired:
            return {}
        if self.row in self.shared.paired or self.words.of(self.row, "kind") != PICKUP:
            return self.amounts[key].of(self.row)
        if key == "demand":
            return {}
        collected = self.amounts["demand"].of(self.row)
        for stock, amount in self.amounts[key].of(self.row).items():
            collected[stock] = collected.get(stock, 0) + amount
        return collected

    def _as_remark(self, key: str) -> str:
        return self.words.advice.flags((Change(self.table.role, self.table.meanings[key].key, REMARK),))

    def _pin(self, cell: Any) -> str | None:
        name = as_text(cell)
        if name not in self.shared.fleet:
            advice = f"if the column pins nothing, use {self._as_remark('vehicle')}"
            raise InputError(f"there is no vehicle {quoted(name)}; {advice}")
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
        texts = self.shared.fleet.figures_in(as_text(cell))
        return {
            vehicle: as_minutes(text, own_decimal(text), self._unit(key)) for vehicle, text in texts.items()
        }

    def _window(self) -> Interval | None:
        holds_service = self.shared.windows_bound != "start"
        windows = self.shared.times.windows_of(self.row, self.duration * holds_service)
        if windows is None:
            self.table.refuse(self.row, None, "its window lies outside its earliest date and its due date")
        self.windows = windows or []
        is_single = len(self.windows) == 1 and self.table.cell(self.row, "windows") is None
        return self.windows[0] if is_single else None

    def _break_beside_gaps(self, key: str) -> Any:
        gaps = self.shared.times.gaps_of(self.row)
        own = self._break(key)
        if gaps and (own not in (None, *gaps) or self.table.cell(self.row, "breaks")):
            self.table.refuse(
                self.row, "shift", "it is split and has a break too; give one range, and `breaks`"
            )
        return gaps[0] if len(gaps) == 1 else own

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
        label = self._get(field.key, as_label) if has_label else None
        site = site_of(self.table, self.row, axis_prefix(field), label, self.id)
        if not (label or site.point or site.address or field.required):
            return None
        places = self.shared.places
        try:
            return (places.of_visit if self.record_type is Visit else places.of_depot)(self.id, site)
        except InputError as error:
            advice = f"; if the column names no places, use {self._as_remark(field.key)}" if label else ""
            self.table.refuse(self.row, field.key, f"{error}{advice}")
            return None
