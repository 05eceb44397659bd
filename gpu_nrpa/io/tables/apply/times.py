"""The shifts, breaks and windows of the tables, as minutes since the midnight that starts the day."""

import datetime as dt
import math
from collections import Counter

from ....errors import InputError, quoted
from ....model.constants import ALWAYS, Interval
from ....model.notes import Notice
from ....model.times import span
from ..cells import bare_times
from ..cells.times import DAY, NOON, Date, Form, Moment, Range, as_date
from ..mapping.schema import ACTUAL_TIMES
from ..sheets.grid import Row
from ..vocabulary import key_of
from . import dates
from .am_pm import fit_shift, fit_window
from .table import Table
from .written_times import change_moments, moments_in, numbers_in, read_times


class Times:
    """Making one drops the rows that belong to another day."""

    def __init__(
        self,
        visits: Table,
        vehicles: Table,
        date: dt.date | str | None,
        reading: str | None,
        order: str | None,
    ) -> None:
        """`reading` is that of bare numbers, and `order` that of the day and the month."""
        self.visits = visits
        self.vehicles = vehicles
        self.findings = visits.findings
        self._written = written = read_times(visits, vehicles)
        self._shifts = written.shifts
        self._windows = written.windows
        self._actuals = written.actuals
        self._groups = (*written.rules, written.actuals)
        for row in vehicles.rows:
            if not (row in vehicles.refused or (row in self._shifts and all(self._shifts[row][0][:2]))):
                vehicles.refuse(row, "shift", "both shift_start and shift_end are needed")
            if row in vehicles.refused:
                self._shifts.pop(row, None)
        self._dates: dict[Row, Date | int] = {}
        for table in [table for table in (vehicles, visits) if "date" in table.meanings]:
            found = {row: table.value(row, "date", as_date) for row in table.rows}
            self._dates |= {row: date for row, date in found.items() if date is not None}
        asked = dates.asked_day(date)
        if not (asked or self._dates or any(moment.date for moment in moments_in(*written.rules))):
            change_moments(self._actuals, lambda moment: moment._replace(date=None))  # They choose no day.
        typed = {moment.date for moment in moments_in(*self._groups)} | set(self._dates.values())
        self._day_numbers = dates.day_numbers(
            [each for each in typed if isinstance(each, Date)], asked, order
        )
        self._to_one_zone()
        self._refuse_bare_actual_times()
        self._read_bare_numbers(reading)
        self.day = self._choose_day(asked)  # 0 if the file has no date
        self._is_one_day = True
        self._leave_out_other_days(asked is not None)
        self.shifts = {row: self._shift(row) for row in vehicles.rows if row in self._shifts}
        self._ids = Counter(vehicles.cell(row, "id") for row in vehicles.rows)
        self._hours = sorted(set(self.shifts.values()))
        for row, shift in self.shifts.items():
            self._tell_of_change(vehicles, row, self._shifts[row][0], shift)

    def _to_one_zone(self) -> None:
        zones = Counter(moment.zone for moment in moments_in(*self._groups) if moment.zone is not None)
        if not zones:
            return
        of_shifts = next(
            (moment.zone for moment in moments_in(self._shifts) if moment.zone is not None), None
        )
        zone = zones.most_common(1)[0][0] if of_shifts is None else of_shifts
        name = f"UTC{'-' if zone < 0 else '+'}{abs(zone) // 60:02.0f}:{abs(zone) % 60:02.0f}"
        if of_shifts is None:
            self.findings.warn(
                f"some times name a zone and the shifts do not, so they are taken to be in {name}"
            )
        if len(zones) > 1:
            self.findings.notice(f"the times are in several zones, and are converted to {name}")
        for group in self._groups:
            change_moments(
                group, lambda m: m if m.zone is None else m._replace(value=m.value + zone - m.zone)
            )

    def _read_bare_numbers(self, reading: str | None) -> None:
        numbers = numbers_in(*self._written.rules)
        if not numbers or not self._shifts or reading == bare_times.MINUTES:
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

    def _own_day(self, row: Row) -> int | None:
        """That of its date column or, for a vehicle, of its shift."""
        opens = self._shifts[row][0].opens if row in self._shifts else None
        date = (opens and opens.date) or self._dates.get(row)
        return self._day_numbers[date] if isinstance(date, Date) else None

    def _interval(self, ends: Range, day: int, origin: int) -> Interval:
        """As written, in minutes since day `origin`. An end with no date is on `day`."""
        times = list(ALWAYS)
        for side, moment in enumerate((ends.opens, ends.closes)):
            if moment:
                own_day = self._day_numbers[moment.date] if moment.date else day
                times[side] = (
                    own_day - origin + (side and moment.form is Form.DATE_ONLY)
                ) * DAY + moment.value
        return times[0], times[1]

    def _shift_in_own_day(self, row: Row) -> Interval:
        opens, closes, _ = ends = self._shifts[row][0]
        assert opens and closes
        day = self._own_day(row) or (self._day_numbers[closes.date] if closes.date else 0)
        return self._interval(ends, day, day) if closes.date else fit_shift(opens, closes)

    def _shift(self, row: Row) -> Interval:
        offset = ((self._own_day(row) or self.day) - self.day) * DAY
        opens, closes = self._shift_in_own_day(row)
        return opens + offset, closes + offset

    def _dated_span(self, row: Row) -> Interval | None:
        """When a visit could be, in minutes since day 0, if its windows have dates."""
        spans = []
        for ends in self._windows.get(row, ()):
            if date := next(
                (moment.date for moment in (ends.opens, ends.closes) if moment and moment.date), None
            ):
                spans.append(self._interval(ends, self._day_numbers[date], 0))
        return (min(opens for opens, _ in spans), max(closes for _, closes in spans)) if spans else None

    def _choose_day(self, asked: int | None) -> int:
        if asked and not (self._dates or self._day_numbers):
            self.findings.warn("--date changes nothing, for no column has dates")
        shift_days = [day for row in self.vehicles.rows if (day := self._own_day(row))]
        if asked or shift_days:
            return asked or min(shift_days)
        if len({date for date in self._dates.values() if isinstance(date, int)}) > 1:
            raise InputError("the rows are on several days of the week; choose a day with --date")
        if not self._day_numbers:
            return 0
        spans = [span for row in self.visits.rows if (span := self._dated_span(row))]
        own_days = [
            day for row in self.visits.rows if not self._dated_span(row) and (day := self._own_day(row))
        ]
        hours = [self._shift_in_own_day(row) for row in self._shifts] or [(0, DAY)]
        whole = (min(opens for opens, _ in hours), max(closes for _, closes in hours))
        spans += [(day * DAY + whole[0],) * 2 for day in own_days]
        return dates.common_day(spans, set(self._day_numbers.values()), whole)

    def _leave_out_other_days(self, is_asked: bool) -> None:
        if not self.day:
            return
        days = (
            {self.day}
            if is_asked
            else {self._own_day(row) or self.day for row in self.vehicles.rows} | {self.day}
        )
        weekdays = {dt.date.fromordinal(max(day, 1)).weekday() for day in days}
        ends = [self._shift_in_own_day(row)[1] for row in self._shifts]
        closes = self.day * DAY + max([DAY, *ends])

        def reason(row: Row) -> str | None:
            date = self._dates.get(row)
            if dated := self._dated_span(row):
                is_today = not is_asked or (dated[0] < closes and dated[1] > self.day * DAY)
            elif isinstance(date, int):
                is_today = date in weekdays
            else:
                is_today = self._own_day(row) in (None, *days)
            return None if is_today else Notice("left out: on another day")

        had_visits = bool(self.visits.rows)
        for table in (self.vehicles, self.visits):
            table.leave_out(reason)
        if had_visits and not self.visits.rows:
            found = ", ".join(sorted({date.text for date in self._day_numbers})[:8])
            raise InputError(
                f"no visit is on {dates.day_text(self.day)}; the file has {found or 'other days'}"
            )
        self._is_one_day = len(days) == 1

    def _fit(self, table: Table, row: Row, key: str, ends: Range, shifts: list[Interval]) -> Interval:
        day = self._own_day(row) or self.day
        if date := next(
            (moment.date for moment in (ends.opens, ends.closes) if moment and moment.date), None
        ):
            return self._interval(ends, self._day_numbers[date], self.day)
        offset = (day - self.day) * DAY
        try:
            opens, closes = fit_window(ends.opens, ends.closes, [(a - offset, b - offset) for a, b in shifts])
        except InputError as error:
            table.refuse(row, key if table.cell(row, key) else f"{key}_start", str(error))
            return ALWAYS
        self._tell_of_change(table, row, ends, (opens + offset, closes + offset))
        return opens + offset, closes + offset

    def _tell_of_change(self, table: Table, row: Row, ends: Range, read: Interval) -> None:
        written = self._interval(ends, self._own_day(row) or self.day, self.day)
        changes = {new - old for new, old in zip(read, written) if math.isfinite(old)}
        if NOON in changes:
            table.note(row, Notice("a time with no AM or PM is read as in the afternoon, to fit the shifts"))
        if DAY in changes:
            table.note(row, Notice("a time is read as on the next day, whose hours are shown from 24:00 on"))

    def one_of_several_days(self, row: Row) -> str | None:
        """A vehicle's date, if a date column lists it once for each of several days."""
        day = self._own_day(row)
        return (
            dates.day_text(day)
            if day and self._ids[self.vehicles.cell(row, "id")] > 1 and not self._is_one_day
            else None
        )

    def break_of(self, row: Row) -> Interval | None:
        if row not in self._written.breaks or row not in self.shifts:
            return None
        return self._fit(self.vehicles, row, "break", self._written.breaks[row][0], [self.shifts[row]])

    def gaps_of(self, row: Row) -> list[Interval]:
        """Those of a split shift."""
        if row not in self._written.gaps or row not in self.shifts:
            return []
        self.vehicles.note(row, Notice("a split shift is read as one shift, with a break between its parts"))
        gaps = [
            self._fit(self.vehicles, row, "shift", gap, [self.shifts[row]]) for gap in self._written.gaps[row]
        ]
        return [(opens, closes) for opens, closes in gaps if opens != closes]

    def release_of(self, row: Row) -> float | None:
        if row not in self._written.releases:
            return None
        time, _ = self._fit(self.visits, row, "release", self._written.releases[row][0], self._hours)
        return None if math.isinf(time) else time

    def booking_of(self, row: Row) -> Interval | None:
        """Its end is infinite if only the start is booked."""
        if row not in self._written.booked:
            return None
        ends = self._windows[row][0]
        opens, closes = self._fit(self.visits, row, "booked", ends, self._hours)
        if ends.opens is None:
            self.visits.refuse(row, "booked_start", "the cell is empty, but the booking has an end")
        elif closes < opens:
            self.visits.refuse(row, "booked_end", "the booking ends before it starts")
        return None if row in self.visits.refused else (opens, math.inf if ends.is_single else closes)

    def actual_times_of(self, row: Row) -> tuple[float | None, float | None]:
        """Exports write 00:00 for a time that is not known yet."""
        if row not in self._actuals:
            return None, None
        works_at_midnight = any(opens % DAY == 0 or closes >= DAY for opens, closes in self._hours)
        start, end = (
            moment if moment and (moment.value or moment.date or works_at_midnight) else None
            for moment in self._actuals[row][0][:2]
        )
        if not (start or end):
            return None, None
        opens, closes = self._fit(self.visits, row, "actual", Range(start or end, end or start), self._hours)
        if math.isinf(opens):  # It was refused.
            return None, None
        return opens if start else None, closes if end else None

    def windows_of(self, row: Row, duration: float) -> list[Interval]:
        """A single time is an appointment, whose window is that much longer."""
        table = self.visits
        windows = []
        for ends in self._windows.get(row, ()):
            opens, closes = self._fit(table, row, "window", ends, self._hours)
            if ends.is_single and opens == closes:
                table.note(row, Notice("a single time is read as an appointment that starts just then"))
                closes += duration
            windows.append((opens, closes))
        cell = table.cell(row, "window")
        if isinstance(cell, str) and windows and key_of("parts_of_day", cell):
            table.note(row, Notice(f"{quoted(cell)} is read as {span(windows[0])}"))
        day = self._own_day(row)
        if day and not self._is_one_day and not self._dated_span(row):
            first = (day - self.day) * DAY
            last = max([first + DAY, *(end for start, end in self._hours if first <= start < first + DAY)])
            windows = [(max(opens, first), min(closes, last)) for opens, closes in windows or [ALWAYS]]
        return windows
