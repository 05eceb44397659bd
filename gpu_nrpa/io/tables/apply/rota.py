"""Who works on which day, and at what hours: working days, hours by day, and leave."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import Any

from ....errors import InputError, quoted
from ..cells.days import DayRange
from ..cells.times import DAY, Date, Form, Moment, Range, as_date, as_hour, as_moment, as_ranges
from ..cells.values import as_flag, as_label, means_none, parses
from ..mapping.schema import DAY_PREFIXES, OFF
from ..sheets.grid import Column, Row
from ..vocabulary import header_words, is_word, key_of
from .day_columns import DayNumbers, Days, days_under, moments_under
from .fleet_names import name_key
from .table import Table

WHOLE_ROTA = 3  # With columns for this many days, a day that has no hours is a day off.


class Mark(Enum):
    OFF = auto()
    USUAL = auto()  # The vehicle works its usual shift.


Hours = list[Range] | Mark


def day_columns(vehicles: Table) -> list[Column]:
    """Those with names like `shift:Mon`."""
    named = (column for prefix in DAY_PREFIXES for column in vehicles.with_prefix(prefix))
    return [column for column in named if ":" in vehicles.name_of(column)]


def as_mark(cell: Any) -> Mark | None:
    if means_none(cell) or (isinstance(cell, str) and key_of("statuses", cell) == OFF):
        return Mark.OFF
    if parses(as_flag, cell):
        return Mark.USUAL if as_flag(cell) else Mark.OFF
    return None


def _as_time(moment: Moment | None, cell: Any) -> Moment:
    time = moment and as_hour(moment)
    if time is None or time.form not in (Form.CLOCK, Form.TWELVE_HOUR):
        raise InputError(f"expected hours like 08:00-16:00, a tick, or off; found {quoted(cell)}")
    return time._replace(date=None)


def as_day_hours(cell: Any) -> Hours:
    if mark := as_mark(cell):
        return mark
    ranges = as_ranges(cell) if parses(as_ranges, cell) else [Range(None, None)]
    ends = [(opens, None if is_single else closes) for opens, closes, is_single in ranges]
    return [Range(_as_time(opens, cell), _as_time(closes, cell)) for opens, closes in ends]


def as_day_end(cell: Any) -> Moment | Mark:
    return Mark.OFF if as_mark(cell) is Mark.OFF else _as_time(as_moment(cell), cell)


def _is_a_length(label: str) -> bool:
    return any(is_word("leave_length", word) for word in header_words(label))


class Rota:
    """`absent` has the rows of the vehicles that are left out as off. One with a date is a day of leave."""

    def __init__(self, vehicles: Table, leave: Table | None, absent: Sequence[Row]) -> None:
        self.vehicles = vehicles
        self._working = days_under(vehicles, "working_days", vehicles.rows)
        self._leave: dict[str, list[tuple[Table, Row, Days]]] = defaultdict(list)
        self._add_leave(vehicles, "leave", "leave_start", "leave_end")
        for row, days in days_under(vehicles, "date", absent).items():
            self._leave[self.person(vehicles, row)].append((vehicles, row, days))
        if leave:
            self._add_leave(leave, "date", "from", "to")
            people = {self.person(vehicles, row) for row in vehicles.grid.rows}
            for name in [name for name in self._leave.keys() - people if is_word("everyone", name)]:
                for person in people:
                    self._leave[person] += self._leave[name]
                people = people | {name}
            self._warn_of_lengths(leave)
            for row in [row for row in leave.rows if self.person(leave, row) not in people]:
                leave.note(
                    row, f"no vehicle is {quoted(leave.cell(row, 'id') or '')}, so the leave is ignored"
                )
        self._columns: dict[Date | int, dict[str, Column]] = defaultdict(dict)
        for column in day_columns(vehicles):
            prefix, _, day = vehicles.name_of(column).partition(":")
            if not parses(as_date, day):
                raise InputError(
                    f"{vehicles.name}: {column.label}: {quoted(day)} is no date or day of the week"
                )
            self._columns[as_date(day)][prefix] = column
        self._hours = {row: self._hours_of(row) for row in vehicles.rows} if self._columns else {}

    @staticmethod
    def _warn_of_lengths(leave: Table) -> None:
        """A number of days may count weekends or not, so it cannot stand in for the last day."""
        used = leave.meanings.values()
        for column in [
            column for column in leave.grid.columns if column not in used and "to" not in leave.meanings
        ]:
            for row in leave.rows if _is_a_length(column.label) else ():
                if as_label(row.cells.get(column, 1)) not in ("1", "0.5"):
                    leave.note(
                        row,
                        f"{quoted(column.label)} is ignored, so the leave is one day; give its last day too",
                    )

    @staticmethod
    def person(table: Table, row: Row) -> str:
        cell = table.cell(row, "id")
        return f"{table.name} {row.number}" if cell is None else name_key(cell)

    @property
    def has_hours_by_day(self) -> bool:
        return bool(self._columns)

    @property
    def dated_columns(self) -> list[Date]:
        return [day for day in self._columns if isinstance(day, Date)]

    @property
    def is_used(self) -> bool:
        return bool(self._working or self._columns or any(self._leave.values()))

    @property
    def dates(self) -> Iterator[Date]:
        yield from self.dated_columns
        for _, _, days in self._listed():
            yield from days.dates

    def refuse_reversals(self, numbers: DayNumbers) -> None:
        for table, row, days in self._listed():
            if cause := days.reversal(numbers):
                table.refuse(row, None, cause)

    def is_on_leave(self, row: Row, day: int, numbers: DayNumbers) -> bool:
        return any(
            days.has(day, numbers) for _, _, days in self._leave.get(self.person(self.vehicles, row), ())
        )

    def hours(self, row: Row, day: int, numbers: DayNumbers) -> Hours | None:
        """None if nothing is said of that day."""
        if row in self._working and not self._working[row].has(day, numbers):
            if self._of_its_column(row, day, numbers) not in (None, Mark.OFF):
                self.vehicles.note(
                    row, "it has hours for a day that is none of its working days, so they are ignored"
                )
            return Mark.OFF
        usual = Mark.OFF if len(self._columns) >= WHOLE_ROTA else None
        return self._of_its_column(row, day, numbers) or usual

    def _of_its_column(self, row: Row, day: int, numbers: DayNumbers) -> Hours | None:
        own = self._hours.get(row, {})
        # A date outranks its day of the week.
        keys = sorted(own, key=lambda key: isinstance(key, int))
        return next((own[key] for key in keys if Days([DayRange(key, key)]).has(day, numbers)), None)

    def _listed(self) -> Iterator[tuple[Table, Row, Days]]:
        yield from ((self.vehicles, row, days) for row, days in self._working.items())
        yield from (each for own in self._leave.values() for each in own)

    def _add_leave(self, table: Table, listed: str, first: str, last: str) -> None:
        found = days_under(table, listed, table.rows)
        starts, ends = moments_under(table, first, False), moments_under(table, last, True)
        for row in table.rows:
            start, end = starts.get(row), ends.get(row)
            ranges = list(found[row].ranges) if row in found else []
            if start and start.date:
                ranges.append(DayRange(start.date, (end and end.date) or start.date))
            elif end and row not in table.refused:
                table.refuse(row, first, "the leave has an end, but no start")
            if start and last in table.meanings and not end:
                table.note(row, "the leave has no end, so it is taken to last one day")
            if (start and start.value) or (end and not math.isclose(end.value, DAY, abs_tol=1)):
                table.note(row, "leave for part of a day is taken as leave for all of it")
            if ranges:
                self._leave[self.person(table, row)].append((table, row, Days(ranges)))
            elif table.role == "leave" and row not in table.refused:
                table.refuse(row, None, "it names no day of leave, under date, or under from and to")

    def _hours_of(self, row: Row) -> dict[Date | int, Hours]:
        """For the days whose cells are not blank."""
        table = self.vehicles
        hours: dict[Date | int, Hours] = {}
        for day, columns in self._columns.items():
            if "shift" in columns and (found := table.value_in(row, columns["shift"], as_day_hours, True)):
                hours[day] = found
            opens, closes = (
                table.value_in(row, columns[end], as_day_end, True) if end in columns else None
                for end in DAY_PREFIXES[1:]
            )
            if Mark.OFF in (opens, closes):
                hours[day] = Mark.OFF
            elif isinstance(opens, Moment) and isinstance(closes, Moment):
                hours[day] = [Range(opens, closes)]
            elif (opens or closes) and row not in table.refused:
                label = next(iter(columns.values())).label
                table.refuse(row, None, f"{label}: that day needs both a start and an end")
        return hours
