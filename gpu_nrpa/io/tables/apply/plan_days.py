"""The days that are planned, and which of them each row is about."""

import datetime as dt
import shlex
from collections import Counter
from itertools import pairwise

from ....errors import InputError, quoted
from ....model.calendar import YEARS, date_text
from ....model.constants import ALWAYS, Interval
from ....model.notes import Notice, listing
from ..cells.days import is_whole_day
from ..cells.times import DAY, Date, Form, Range, as_moment
from ..cells.values import parses
from ..sheets.grid import Row
from . import dates
from .am_pm import fit_shift
from .day_columns import DueDates, days_under
from .rota import Mark, Rota
from .table import Table
from .written_times import WrittenTimes, change_moments, moments_in


def date_in(ends: Range) -> Date | None:
    return next((moment.date for moment in (ends.opens, ends.closes) if moment and moment.date), None)


class PlanDays:
    """Days are numbers, as from `date.toordinal`. `order` is that of the day and the month."""

    def __init__(
        self, visits: Table, rota: Rota, written: WrittenTimes, asked: list[int], order: str | None
    ) -> None:
        self.visits = visits
        self.vehicles = vehicles = rota.vehicles
        self.rota = rota
        self.written = written
        self.asked = asked
        self.days: list[int] = []  # It stays empty if the file has no date.
        self._listed = days_under(vehicles, "date", vehicles.rows) | days_under(visits, "date", visits.rows)
        self._due = DueDates(visits)
        self._days_of_vehicles: dict[Row, int] = {}
        self._repeated: set[Row] = set()  # Each of these vehicles needs its date in its id.
        if not (
            asked or self._listed or rota.dated_columns or any(m.date for m in moments_in(*written.rules))
        ):
            change_moments(written.actuals, lambda moment: moment._replace(date=None))  # They choose no day.
        self._typed = {moment.date for moment in moments_in(*written.rules, written.actuals) if moment.date}
        self._typed.update(date for days in self._listed.values() for date in days.dates)
        if not (asked or self._typed or rota.is_used) and len(set(self._due.dates)) == 1:
            self._typed.update(self._due.dates)  # The file has one date, and little depends on it.
        has_a_day = asked or self._typed or rota.dated_columns
        others = [*rota.dates, *self._due.dates] if has_a_day else []
        self.numbers = dates.day_numbers([*self._typed, *others], asked, order)
        if len(asked) > 1 and not order:
            self._tell_of_order()

    def _tell_of_order(self) -> None:
        """If every date could be read both ways, only the planned days have chosen between those."""
        doubtful = [date for date in self.numbers if date.day_first != date.month_first]
        if doubtful and all(date.day_first and date.month_first for date in doubtful):
            date = min(doubtful, key=lambda date: (self.numbers[date] not in self.asked, date.text))
            text = f"{date.text} is read as {date_text(dt.date.fromordinal(self.numbers[date]))}"
            if len(set(self.asked).intersection(self.numbers[date] for date in doubtful)) > 1:
                self.visits.findings.notice(f"{text}, to fit the planned days")
            else:
                self.visits.findings.warn(f"{text}; if that is wrong, write dates like 2027-03-01")

    @property
    def first(self) -> int:
        """Times count from the start of this day. It is 0 if the file has no date."""
        return self.days[0] if self.days else 0

    @property
    def start_date(self) -> dt.date | None:
        date = dt.date.fromordinal(max(self.first, 1))
        return date if date.year in YEARS else None

    def choose(self) -> None:
        """It drops the rows of other days, and gives each vehicle a row for each of its days."""
        self.days = self._chosen_days()
        if not self.days:
            self._warn_of_no_day()
            return
        self.rota.refuse_reversals(self.numbers)
        for row, days in self._listed.items():
            if cause := days.reversal(self.numbers):
                (self.visits if row in self.visits.rows else self.vehicles).refuse(row, "date", cause)
        self._leave_out_visits()
        self._warn_of_times_in_dates()
        self._list_vehicles_by_day()

    def own_day(self, row: Row) -> int | None:
        """That of its date column or, for a vehicle, of its shift."""
        if row in self._days_of_vehicles:
            return self._days_of_vehicles[row]
        opens = self.written.shifts[row][0].opens if row in self.written.shifts else None
        date = (opens and opens.date) or (self._listed[row].only if row in self._listed else None)
        return self.numbers[date] if isinstance(date, Date) else None

    def days_of(self, row: Row) -> list[int]:
        """The planned days that its dates allow."""
        opens, closes = self.bounds(row)
        days = [
            day
            for day in self.days
            if opens < (day - self.first + 1) * DAY and (day - self.first) * DAY < closes
        ]
        return (
            [day for day in days if self._listed[row].has(day, self.numbers)] if row in self._listed else days
        )

    def lists_days(self, row: Row) -> bool:
        return row in self._listed

    def bounds(self, row: Row) -> Interval:
        """From its earliest date to its due date."""
        return self._due.bounds(row, self.first, self.numbers.__getitem__) if self.days else ALWAYS

    def is_earlier(self, row: Row) -> bool:
        """Whether a visit that is left out belongs to a day before the first."""
        if span := self.dated_span(row):
            return span[1] <= self.first * DAY
        days = [self.numbers[date] for date in self._listed[row].dates] if row in self._listed else []
        return bool(days) and max(days) < self.first

    def date_for_id(self, row: Row) -> dt.date | None:
        """A vehicle's date, if its person has several days."""
        return dt.date.fromordinal(self._days_of_vehicles[row]) if row in self._repeated else None

    def interval(self, ends: Range, day: int, origin: int) -> Interval:
        """As written, in minutes since day `origin`. An end with no date is on `day`."""
        times = list(ALWAYS)
        for side, moment in enumerate((ends.opens, ends.closes)):
            if moment:
                own_day = self.numbers[moment.date] if moment.date else day
                ends_its_day = side and moment.form is Form.DATE_ONLY
                times[side] = (own_day - origin + ends_its_day) * DAY + moment.value
        return times[0], times[1]

    def shift_in_own_day(self, row: Row) -> Interval:
        opens, closes, _ = ends = self.written.shifts[row][0]
        assert opens and closes
        day = self.own_day(row) or (self.numbers[closes.date] if closes.date else 0)
        return self.interval(ends, day, day) if closes.date else fit_shift(opens, closes)

    def dated_span(self, row: Row) -> Interval | None:
        """When a visit could be, in minutes since day 0, if its windows have dates."""
        dated = [(ends, date) for ends in self.written.windows.get(row, ()) if (date := date_in(ends))]
        spans = [self.interval(ends, self.numbers[date], 0) for ends, date in dated]
        return (min(opens for opens, _ in spans), max(closes for _, closes in spans)) if spans else None

    def _chosen_days(self) -> list[int]:
        if len(self.asked) == 1 and not (self._listed or self.numbers or self.rota.is_used):
            self.visits.findings.warn("--date leaves no row out, for no column has dates")
        of_shifts = {day for row in self.vehicles.rows if (day := self.own_day(row))}
        of_shifts.update(self.numbers[date] for date in self.rota.dated_columns)
        if self.asked or of_shifts:
            return self.asked or sorted(of_shifts)
        weekdays = {days.only for days in self._listed.values() if not any(days.dates)}
        if len(weekdays) > 1 or (None in weekdays and not self._typed):
            raise InputError(
                "the rows are on several days of the week; choose a day with --date, or use --dates"
            )
        if not self._typed:
            return []
        rows = self.visits.rows
        spans = [span for row in rows if (span := self.dated_span(row))]
        hours = [self.shift_in_own_day(row) for row in self.written.shifts] or [(0, DAY)]
        whole = (min(opens for opens, _ in hours), max(closes for _, closes in hours))
        for row in [row for row in rows if row in self._listed and not self.dated_span(row)]:
            if days := [self.numbers[date] for date in self._listed[row].dates]:
                spans.append((min(days) * DAY + whole[0], max(days) * DAY + whole[0]))
        return [dates.common_day(spans, {self.numbers[date] for date in self._typed}, whole)]

    def _warn_of_no_day(self) -> None:
        remedy = "give --date, or --dates for several days"
        if self.rota.has_hours_by_day:
            raise InputError(f"{self.vehicles.name} has hours by day, but no date says which; {remedy}")
        if unused := [
            *map(quoted, self._due.labels),
            *["the working days and the leave"] * self.rota.is_used,
        ]:
            self.visits.findings.warn(
                f"no date says which day this is, so {listing(unused)} cannot count; {remedy}"
            )

    def _warn_of_times_in_dates(self) -> None:
        for row in [
            row for row in self.visits.rows if row in self._listed and row not in self.written.windows
        ]:
            cell = self.visits.cell(row, "date")
            if parses(as_moment, cell) and as_moment(cell).date and not is_whole_day(cell):
                label = self.visits.label("date")
                remedy = f"if it is an appointment, use --column {shlex.quote(f'{label}=booked')}"
                self.visits.note(row, f"the time of day under {quoted(label)} is ignored; {remedy}")

    def _leave_out_visits(self) -> None:
        ends = [self.shift_in_own_day(row)[1] for row in self.written.shifts]
        closes = self.days[-1] * DAY + max([DAY, *ends])

        def reason(row: Row) -> str | None:
            if dated := self.dated_span(row):
                is_planned = not self.asked or (dated[0] < closes and dated[1] > self.first * DAY)
            else:
                is_planned = bool(self.days_of(row))
                if not is_planned and row in self._listed:
                    own = [day for day in self.days if self._listed[row].has(day, self.numbers)]
                    if own and self.bounds(row)[1] <= (own[0] - self.first) * DAY:
                        return "left out: its date is after its due date; correct one of them"
            return None if is_planned else Notice("left out: on another day")

        had_visits = bool(self.visits.rows)
        self.visits.leave_out(reason)
        if had_visits and not self.visits.rows:
            found = ", ".join(sorted({date.text for date in [*self._typed, *self._due.dates]})[:8])
            days = " to ".join(map(dates.day_text, dict.fromkeys((self.first, self.days[-1]))))
            raise InputError(f"no visit is on {days}; the file has {found or 'other days'}")

    def _list_vehicles_by_day(self) -> None:
        """A row with a date outranks, on that day, the same person's row with none."""
        vehicles, rota = self.vehicles, self.rota
        vehicles.leave_out(lambda row: None if self._may_work(row) else Notice("left out: on another day"))
        dated = {(rota.person(vehicles, row), self.own_day(row)) for row in vehicles.rows}
        rows: list[Row] = []
        for row in vehicles.rows:
            days = self._may_work(row)
            if not self.own_day(row):
                days = [day for day in days if (rota.person(vehicles, row), day) not in dated]
            rows += filter(None, (self._on_day(row, day) for day in days))
        uses = Counter(rota.person(vehicles, row) for row in rows)
        if len(self.days) > 1:
            self._repeated.update(row for row in rows if uses[rota.person(vehicles, row)] > 1)
        vehicles.set_rows(rows)

    def _may_work(self, row: Row) -> list[int]:
        own = self.own_day(row)
        return [own] * (own in self.days) if own else self.days_of(row)

    def _on_day(self, row: Row, day: int) -> Row | None:
        """The row of the vehicle on that day, or None if it does not work then."""
        vehicles, written = self.vehicles, self.written
        hours = self.rota.hours(row, day, self.numbers)
        has_no_hours = row not in written.shifts and row not in vehicles.refused
        if hours is Mark.OFF or (hours is None and has_no_hours):
            if len(self.days) == 1:
                vehicles.note(row, Notice("left out: it does not work on that day"))
            return None
        if self.rota.is_on_leave(row, day, self.numbers):
            vehicles.note(row, Notice(f"on leave on {date_text(dt.date.fromordinal(day))}"))
            return None
        if hours is Mark.USUAL and has_no_hours:
            vehicles.refuse(
                row, None, "a day is ticked, but no column gives the usual shift; --shift can stand in"
            )
        own = row
        if len(self.days) > 1 and not self.own_day(row):
            own = Row(row.number, row.cells, row.is_hidden)
            self._repeated.add(own)
            vehicles.refused.update([own] * (row in vehicles.refused))
            for group in (written.shifts, written.gaps, written.breaks):
                group.update({own: group[row]} if row in group else {})
        if isinstance(hours, list):
            written.shifts[own] = [Range(hours[0].opens, hours[-1].closes)]
            written.gaps.pop(own, None)
            if len(hours) > 1:
                written.gaps[own] = [Range(before.closes, after.opens) for before, after in pairwise(hours)]
        self._days_of_vehicles[own] = day
        return own
