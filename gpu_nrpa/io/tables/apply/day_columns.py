"""The columns that say on which days a visit may be served, or a vehicle works."""

import datetime as dt
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ....errors import InputError, quoted
from ....model.constants import Interval
from ..cells.days import DayRange, as_days, is_whole_day
from ..cells.times import DAY, Date, Moment, as_moment
from ..sheets.grid import Row
from .table import Table

DayNumbers = Mapping[Date, int]


class Days(NamedTuple):
    """Some days, as a cell lists them."""

    ranges: Sequence[DayRange]

    @property
    def dates(self) -> Iterator[Date]:
        return (end for each in self.ranges for end in each if isinstance(end, Date))

    @property
    def only(self) -> Date | int | None:
        """Its one day, if it has just one."""
        first, last = self.ranges[0]
        return first if len(self.ranges) == 1 and first == last else None

    def has(self, day: int, numbers: DayNumbers) -> bool:
        weekday = dt.date.fromordinal(day).weekday()
        for first, last in self.ranges:
            if isinstance(first, Date) and isinstance(last, Date):
                if numbers[first] <= day <= numbers[last]:
                    return True
            elif (
                isinstance(first, int)
                and isinstance(last, int)
                and (weekday - first) % 7 <= (last - first) % 7
            ):
                return True
        return False

    def reversal(self, numbers: DayNumbers) -> str | None:
        for first, last in self.ranges:
            if isinstance(first, Date) and isinstance(last, Date) and numbers[last] < numbers[first]:
                return f"reversed: it ends on {last.text}, before it starts on {first.text}"
        return None


def days_under(table: Table, name: str, rows: Sequence[Row]) -> dict[Row, Days]:
    """Of all the columns with that name, for each row that has any."""
    found: dict[Row, Days] = {}
    for column in table.named(name):
        for row in rows:
            if ranges := table.value_in(row, column, as_days):
                found[row] = Days([*found.get(row, Days(())).ranges, *ranges])
    return found


def _as_dated(cell: Any) -> Moment:
    moment = as_moment(cell)
    if moment.date is None:
        raise InputError(f"{quoted(cell)} is not a date; write it like 2027-03-01")
    return moment


def moments_under(table: Table, name: str, is_closing: bool) -> dict[Row, Moment]:
    """Each has a date. One with no time is the start of its day or, if it `is_closing`, the end."""

    def convert(cell: Any) -> Moment:
        moment = _as_dated(cell)
        return moment._replace(value=DAY) if is_closing and is_whole_day(cell) else moment

    rows = table.rows if name in table.meanings else ()
    return {row: moment for row in rows if (moment := table.value(row, name, convert))}


class DueDates:
    """The visits' `earliest_date` and `due_date`. They bound a visit."""

    NAMES = ("earliest_date", "due_date")

    def __init__(self, visits: Table) -> None:
        self.visits = visits
        self._ends = [moments_under(visits, name, name == "due_date") for name in self.NAMES]

    @property
    def dates(self) -> list[Date]:
        return [moment.date for end in self._ends for moment in end.values() if moment.date]

    @property
    def labels(self) -> list[str]:
        return [self.visits.label(name) for name, end in zip(self.NAMES, self._ends) if end]

    def bounds(self, row: Row, first_day: int, number_of: Callable[[Date], int]) -> Interval:
        """In minutes from the start of `first_day`. An overdue visit may be served on any day."""
        bounds = [-math.inf, math.inf]
        for side, end in enumerate(self._ends):
            if (moment := end.get(row)) and moment.date:
                bounds[side] = (number_of(moment.date) - first_day) * DAY + moment.value
        opens, closes = bounds
        if closes <= opens:
            self.visits.refuse(row, "due_date", f"it is before {quoted(self.visits.label('earliest_date'))}")
            return -math.inf, math.inf
        if closes <= 0:
            self.visits.note(row, "it was due before the first day that is planned, so it may go on any day")
            closes = math.inf
        return -math.inf if opens <= 0 else opens, closes
