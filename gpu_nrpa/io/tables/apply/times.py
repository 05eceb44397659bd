"""The shifts, breaks and windows of the tables, as minutes since the midnight that starts the first day."""

import math
from functools import cache

from ....errors import InputError, quoted
from ....model.constants import ALWAYS, Interval
from ....model.notes import Notice
from ....model.times import span
from ..cells import bare_times
from ..cells.times import DAY, NOON, Form, Moment, Range
from ..mapping.schema import ACTUAL_TIMES
from ..sheets.grid import Row
from ..vocabulary import key_of
from .am_pm import fit_window
from .plan_days import PlanDays, date_in
from .rota import Rota
from .table import Table
from .written_times import change_moments, moments_in, numbers_in, read_times
from .zones import to_local_time


class Times:
    """Making one drops the rows of other days, and lists each vehicle once for each of its days."""

    def __init__(
        self, visits: Table, rota: Rota, asked: list[int], reading: str | None, order: str | None
    ) -> None:
        """`reading` is that of bare numbers, and `order` that of the day and the month."""
        self.visits = visits
        self.vehicles = vehicles = rota.vehicles
        self._written = written = read_times(visits, vehicles)
        self._shifts = written.shifts
        self._windows = written.windows
        self._actuals = written.actuals
        self._groups = (*written.rules, written.actuals)
        for row in vehicles.rows:
            has_shift = all(self._shifts[row][0][:2]) if row in self._shifts else rota.has_hours_by_day
            if not (row in vehicles.refused or has_shift):
                vehicles.refuse(row, "shift", "both shift_start and shift_end are needed")
            if row in vehicles.refused:
                self._shifts.pop(row, None)
        self.days = days = PlanDays(visits, rota, written, asked, order)
        to_local_time(self._groups, self._shifts, days.numbers, visits.findings)
        self._refuse_bare_actual_times()
        self._read_bare_numbers(reading)
        days.choose()
        self.shifts = {row: self._shift(row) for row in vehicles.rows if row in self._shifts}
        self._hours = sorted(set(self.shifts.values()))
        self._hours_on = cache(self._shifts_around)
        for row, shift in self.shifts.items():
            self._tell_of_change(vehicles, row, self._shifts[row][0], shift, self._day_of(row))

    def _read_bare_numbers(self, reading: str | None) -> None:
        numbers = numbers_in(*self._written.rules)
        has_shifts = self._shifts or self.days.rota.has_hours_by_day
        if not numbers or not has_shifts or reading == bare_times.MINUTES:
            return
        if reading is None:
            readings = ", ".join(bare_times.READINGS)
            raise InputError(
                f"the time {numbers[0]:g} is a bare number; set bare_times in the mapping: {readings}"
            )

        def convert(moment: Moment) -> Moment:
            if moment.form is not Form.NUMBER:
                return moment
            minutes = bare_times.READINGS[reading](moment.value)
            if minutes is None:
                raise InputError(
                    f"the time {moment.value:g} cannot be {reading}, as the other bare times are"
                )
            return Moment(minutes, Form.TWELVE_HOUR if 60 <= minutes < NOON else Form.CLOCK)

        for group in self._groups if numbers_in(self._shifts) else self._written.rules:
            change_moments(group, convert)

    def _refuse_bare_actual_times(self) -> None:
        """One cell cannot show whether 1005 is 10:05 or minutes. Only shifts in numbers settle it."""
        if any(moment.form is Form.NUMBER for moment in moments_in(self._shifts)):
            return
        for row, ranges in self._actuals.items():
            for key, moment in zip(ACTUAL_TIMES, ranges[0][:2]):
                number = moment.value if isinstance(moment, Moment) and moment.form is Form.NUMBER else 0
                if number and (number < 25 or number == int(number)):
                    cause = f"{number:g} could be read in several ways; write it like 08:30"
                    self.visits.refuse(row, key, cause)

    def _day_of(self, row: Row) -> int:
        """The day of its times that have no date. A visit that may go on several has the first."""
        days = self.days
        return days.own_day(row) or next(iter(days.days_of(row)), days.first)

    def _midnight(self, day: int) -> int:
        return (day - self.days.first) * DAY

    def midnight_of(self, row: Row) -> int:
        """That which starts its day."""
        return self._midnight(self._day_of(row))

    def _shift(self, row: Row) -> Interval:
        opens, closes = self.days.shift_in_own_day(row)
        return opens + self.midnight_of(row), closes + self.midnight_of(row)

    def _shifts_around(self, day: int) -> list[Interval]:
        """Those that are at work on that day."""
        midnight = self._midnight(day)
        return [
            (opens, closes) for opens, closes in self._hours if opens < midnight + DAY and closes > midnight
        ]

    def _fit(self, table: Table, row: Row, key: str, ends: Range, day: int | None = None) -> Interval:
        days = self.days
        if date := date_in(ends):
            return days.interval(ends, days.numbers[date], days.first)
        day = day or self._day_of(row)
        shifts = self._hours_on(day) if len(days.days) > 1 else self._hours
        shifts = [self.shifts[row]] if table is self.vehicles else shifts
        offset = self._midnight(day)
        try:
            opens, closes = fit_window(ends.opens, ends.closes, [(a - offset, b - offset) for a, b in shifts])
        except InputError as error:
            table.refuse(row, key if table.cell(row, key) else f"{key}_start", str(error))
            return ALWAYS
        self._tell_of_change(table, row, ends, (opens + offset, closes + offset), day)
        return opens + offset, closes + offset

    def _tell_of_change(self, table: Table, row: Row, ends: Range, read: Interval, day: int) -> None:
        written = self.days.interval(ends, day, self.days.first)
        changes = {new - old for new, old in zip(read, written) if math.isfinite(old)}
        if NOON in changes:
            table.note(row, Notice("a time with no AM or PM is read as in the afternoon, to fit the shifts"))
        if DAY in changes:
            shown = "" if self.days.days else ", whose hours are shown from 24:00 on"
            table.note(row, Notice(f"a time is read as on the next day{shown}"))

    def break_of(self, row: Row) -> Interval | None:
        if row not in self._written.breaks or row not in self.shifts:
            return None
        return self._fit(self.vehicles, row, "break", self._written.breaks[row][0])

    def gaps_of(self, row: Row) -> list[Interval]:
        """Those of a split shift."""
        if row not in self._written.gaps or row not in self.shifts:
            return []
        self.vehicles.note(row, Notice("a split shift is read as one shift, with a break between its parts"))
        gaps = [self._fit(self.vehicles, row, "shift", gap) for gap in self._written.gaps[row]]
        return [(opens, closes) for opens, closes in gaps if opens != closes]

    def release_of(self, row: Row) -> float | None:
        if row not in self._written.releases:
            return None
        time, _ = self._fit(self.visits, row, "release", self._written.releases[row][0])
        return None if math.isinf(time) else time

    def booked_minutes(self, row: Row) -> float | None:
        """The length of its booking, if that has an end."""
        if row not in self._written.booked:
            return None
        ends = self._windows[row][0]
        opens, closes = self._fit(self.visits, row, "booked", ends)
        if ends.opens is None:
            self.visits.refuse(row, "booked_start", "the cell is empty, but the booking has an end")
        elif closes < opens:
            self.visits.refuse(row, "booked_end", "the booking ends before it starts")
        return None if row in self.visits.refused or ends.is_single or math.isinf(closes) else closes - opens

    def actual_times_of(self, row: Row) -> tuple[float | None, float | None]:
        """Exports write 00:00 for a time that is not known yet."""
        if row not in self._actuals:
            return None, None
        works_at_midnight = any(
            opens % DAY == 0 or opens % DAY + closes - opens >= DAY for opens, closes in self._hours
        )
        start, end = (
            moment if moment and (moment.value or moment.date or works_at_midnight) else None
            for moment in self._actuals[row][0][:2]
        )
        if not (start or end):
            return None, None
        ends = Range(start or end, end or start)
        days = self._days_of_windows(row)
        if len(days) > 1 and not date_in(ends):
            cause = "the visit could be on several days, so write its date too, like 2027-03-01 08:30"
            self.visits.refuse(row, ACTUAL_TIMES[start is None], cause)
        opens, closes = self._fit(self.visits, row, "actual", ends, days[0] if days else None)
        if math.isinf(opens):  # It was refused.
            return None, None
        return opens if start else None, closes if end else None

    def _days_of_windows(self, row: Row) -> list[int]:
        days = self.days.days_of(row)
        if span := self.days.dated_span(row):
            return [day for day in days if span[0] < (day + 1) * DAY and day * DAY <= span[1]]
        return days

    def windows_of(self, row: Row, duration: float) -> list[Interval] | None:
        """None if they leave no time between its dates. One that has no date holds on each of its days."""
        table = self.visits
        days = self.days.days_of(row) if len(self.days.days) > 1 else []
        windows = []
        for ends in self._windows.get(row, ()):
            if not days or date_in(ends):
                windows.append(self._window(row, ends, duration, None))
                continue
            for day in days:
                opens, closes = self._window(row, ends, duration, day)
                first, last = self._extent(day)
                windows.append(
                    (first if math.isinf(opens) else opens, last if math.isinf(closes) else closes)
                )
        cell = table.cell(row, "window")
        if isinstance(cell, str) and windows and key_of("parts_of_day", cell):
            table.note(row, Notice(f"{quoted(cell)} is read as {span(self._as_written(row))}"))
        if not windows and days and self.days.lists_days(row):
            windows = _joined([self._extent(day) for day in days])
        return self._between_its_dates(row, windows)

    def _as_written(self, row: Row) -> Interval:
        return self.days.interval(self._windows[row][0], 0, 0)

    def _window(self, row: Row, ends: Range, duration: float, day: int | None) -> Interval:
        """A single time is an appointment, whose window is that much longer. So is a booking."""
        is_booked = row in self._written.booked
        opens, closes = self._fit(self.visits, row, "booked" if is_booked else "window", ends, day)
        if is_booked:
            return opens, opens + duration
        if ends.is_single and opens == closes:
            self.visits.note(row, Notice("a single time is read as an appointment that starts just then"))
            closes += duration
        return opens, closes

    def _extent(self, day: int) -> Interval:
        """The day lasts until its night shifts end."""
        first = self._midnight(day)
        return first, max([first + DAY, *(end for start, end in self._hours_on(day) if start >= first)])

    def _between_its_dates(self, row: Row, windows: list[Interval]) -> list[Interval] | None:
        first, last = self.days.bounds(row)
        if last < math.inf and last % DAY == 0:  # It is due at the end of a day.
            day = self.days.first + int(last // DAY) - 1
            last = math.inf if day > self.days.days[-1] else self._extent(day)[1]
        if (first, last) == ALWAYS:
            return windows
        narrowed = [(max(opens, first), min(closes, last)) for opens, closes in windows or [ALWAYS]]
        return [(opens, closes) for opens, closes in narrowed if opens <= closes] or None


def _joined(intervals: list[Interval]) -> list[Interval]:
    """Those that touch become one."""
    joined = intervals[:1]
    for opens, closes in intervals[1:]:
        if opens <= joined[-1][1]:
            joined[-1] = (joined[-1][0], closes)
        else:
            joined.append((opens, closes))
    return joined
