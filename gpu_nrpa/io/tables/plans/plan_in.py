"""A plan's table of stops, which the user may have edited -> its order and its times."""

import datetime as dt
import math
import re
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from ....errors import InputError, quoted
from ....model.calendar import YEARS, Calendar
from ....model.constants import CANCELLED, RELOAD, SECOND
from ....model.notes import Notice, listing
from ....model.people import date_in, dated_id, person_of
from ....model.problem import Problem, first_unix_time
from ....model.saved_plan import RouteTimes, SavedPlan, StopTimes
from ....model.times import DAY, from_utc
from ...decoding import tidy
from ..apply.table import Table
from ..cells.times import as_moment
from ..cells.values import as_flag, as_number, as_text, own_decimal, parses
from ..findings import Findings
from ..mapping.choices import Choice, SheetMapping
from ..sheets.grid import Row, read_grid
from ..sheets.sheet import Sheet
from ..vocabulary import fold
from .plan_out import DATE, PERSON, PLAN_DATE, PROGRESS, RELOAD_AFTER, STOP_COLUMNS
from .steps_column import STEPS, read_step_cells

_SPAN = re.compile(r"(?<![\d:])\d\d:\d\d-\d\d:\d\d(?![\d:])")


def _loosely(name: str) -> str:
    """Excel saves 007 as 7, and pandas writes 7 as 7.0 in a column that has a blank."""
    return re.sub(r"^0*([0-9]+)(\.0)?$", r"\1", tidy(name)).casefold()


def _dates_in(cell: Any) -> list[dt.date]:
    """A spreadsheet may have saved it with the day first or with the month first, so there may be two."""
    date = as_moment(cell).date if cell is not None and parses(as_moment, cell) else None
    days = {date.day_first, date.month_first} - {0} if date else set()
    return [each for each in map(dt.date.fromordinal, sorted(days)) if each.year in YEARS]


class _Ids:
    """Reading tidies a cell, so an id may come back with its spaces and accents changed, or retyped."""

    def __init__(self, ids: Collection[str]) -> None:
        self.exact = {tidy(name): name for name in ids} | {name: name for name in ids}
        uses = Counter(map(_loosely, ids))
        self.loose = {_loosely(name): name for name in ids if uses[_loosely(name)] == 1}
        self.guesses: list[str] = []

    def of(self, text: str) -> str:
        if text not in self.exact and _loosely(text) in self.loose:
            self.exact[text] = self.loose[_loosely(text)]
            self.guesses.append(f"{quoted(text)} as {self.exact[text]}")
        return self.exact.get(text, text)

    def in_row(self, table: Table, row: Row, name: str) -> str | None:
        """An id like #N/A would otherwise be refused as a spreadsheet's error."""
        cell = table.cell(row, name)
        text = cell if isinstance(cell, str) and cell in self.exact else table.value(row, name, as_text, True)
        return self.of(text) if text else None


def _table(sheet: Sheet, names: Collection[str]) -> Table:
    grid = read_grid(sheet, lambda label: fold(label) in names)
    columns = {column.key: Choice(fold(column.key)) for column in grid.columns}
    return Table(grid, SheetMapping(Choice("stops"), columns), Findings([]))


def plan_from_sheets(sheets: list[Sheet], problem: Problem) -> SavedPlan:
    """The `stop` column gives the order if every row has one, so the sheet may have been sorted."""
    if not sheets:
        raise InputError("the workbook has no sheet")
    return _PlanReader(problem).read(sheets)


class _PlanReader:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.plan = SavedPlan()
        self.visit_ids = _Ids(problem.visit_index.keys() | problem.closed.keys())
        self.vehicle_ids = _Ids(problem.vehicle_index)
        self.has_unix_times = first_unix_time(problem) is not None

    def read(self, sheets: list[Sheet]) -> SavedPlan:
        plan = self.plan
        by_title = {fold(sheet.title): sheet for sheet in sheets}
        table = _table(by_title.get("stops", sheets[0]), STOP_COLUMNS)
        if not table.meanings.keys() >= {"vehicle", "visit"}:
            raise InputError("no header row with the columns vehicle and visit was found")
        cells = [(row.number, as_text(cell)) for row in table.rows if (cell := table.cell(row, STEPS))]
        # In the plans of earlier releases, a column of this name is a remark.
        if any(text.startswith("{") for _, text in cells):
            read_step_cells(cells, plan)
        plan.start_date = plan.start_date or self._first_date(table)
        rows = self._read_stops(table)
        listed = set(rows)
        others = by_title if "stops" in by_title else {}
        with suppress(InputError):  # the order does not need these sheets
            if "routes" in others:
                self._read_departures(_table(others["routes"], ("vehicle", "leaves")))
            if "unserved" in others:
                unserved = _table(others["unserved"], ("visit", "reason"))
                listed |= {self.visit_ids.of(as_text(unserved.cell(row, "visit"))) for row in unserved.rows}
        visits = self.problem.visits
        if absent := [visit.id for visit in visits if visit.id not in listed and not visit.is_closed]:
            plan.differences.append(f"the plan has no row for {listing(absent)}, which is therefore unserved")
        plan.differences += self._ignored_rules(table, rows) + self._ignored_pauses(table, rows)
        if guesses := self.vehicle_ids.guesses + self.visit_ids.guesses:
            plan.notes.append(Notice(f"the plan's ids are matched to the problem's: {listing(guesses, 4)}"))
        return plan

    def _date_in(self, cell: Any) -> dt.date | None:
        """Of two readings, the one that is nearer to the problem's days."""
        start = self.problem.start_date or dt.date.min
        return min(_dates_in(cell), key=lambda date: abs(date - start), default=None)

    def _first_date(self, table: Table) -> dt.date | None:
        """The day from which the plan's times are counted, if its cells have dates."""
        names = (fold(PLAN_DATE), "start")
        dates = (self._date_in(table.cell(row, name)) for row in table.rows for name in names)
        return None if self.has_unix_times else min(filter(None, dates), default=None)

    def _vehicle_in(self, table: Table, row: Row) -> str | None:
        """In a plan of several days, a person's name goes with the row's date."""
        vehicle = self.vehicle_ids.in_row(table, row, "vehicle")
        date = self._date_in(table.cell(row, DATE)) if PERSON in table.meanings else None
        if not (vehicle and date and self.plan.start_date):
            return vehicle
        if date_in(vehicle) is None and dated_id(vehicle, date) in self.problem.vehicle_index:
            return dated_id(vehicle, date)
        person = as_text(table.cell(row, PERSON) or "")
        if date_in(vehicle) not in (None, date) or _loosely(person) != _loosely(person_of(vehicle)):
            self.plan.notes.append(
                f"row {row.number}: its person and date are ignored, for its vehicle is {vehicle}; "
                "to move a visit, change that"
            )
        return vehicle

    def _read_stops(self, table: Table) -> dict[str, Row]:
        """Returns each visit's row."""
        routes: dict[str, list[tuple[float | None, str]]] = {}
        rows: dict[str, Row] = {}
        for row in table.rows:
            vehicle = self._vehicle_in(table, row)
            visit = self.visit_ids.in_row(table, row, "visit")
            place = table.value(row, "stop", lambda cell: as_number(cell, table.grid.decimal or "."))
            if vehicle and not visit:
                table.refuse(row, "visit", "the cell is empty")
            if place is None and table.cell(row, PROGRESS) == CANCELLED:  # It is a step, but no stop.
                continue
            if visit:
                rows[visit] = row
            if vehicle and visit:
                routes.setdefault(vehicle, []).append((place, visit))
                self._read_times(table, row, vehicle, visit)
        table.findings.raise_errors()
        for vehicle, stops in routes.items():
            ids = []
            for visit in _in_order(vehicle, stops, self.plan.notes):
                ids += [visit, *[RELOAD] * _reloads_in(table.cell(rows[visit], fold(RELOAD_AFTER)))]
            self.plan.append((vehicle, ids))
        return rows

    def _time(self, table: Table, row: Row, name: str, notes: list[str]) -> float | None:
        """A time that cannot be read is no error, for the order does not need it."""
        cell = table.cell(row, fold(name))
        if cell is None:
            return None
        with suppress(InputError):
            moment = as_moment(cell)
            if moment.date is None and math.isfinite(moment.value):
                return moment.value
            if self.plan.start_date and (date := self._date_in(cell)):
                return (date - self.plan.start_date).days * DAY + moment.value
            if moment.date and self.has_unix_times and moment.date.day_first == moment.date.month_first:
                return from_utc(moment.date.day_first, moment.value - (moment.zone or 0))
        notes.append(f"row {row.number}: {name}: {as_text(cell)[:40]!r} is no time of day, so it is ignored")
        return None

    def _read_times(self, table: Table, row: Row, vehicle: str, visit: str) -> None:
        plan = self.plan
        arrival, start, end = (
            self._time(table, row, name, plan.notes) for name in ("arrival", "start", "end")
        )
        km = None
        with suppress(InputError):
            km = as_number(cell := table.cell(row, "km"), own_decimal(cell))
        if start is not None:
            plan.stops[visit] = StopTimes(
                arrival, start, end, km if km is not None and 0 <= km < math.inf else None
            )
        starts, ends = (self._time(table, row, name, plan.notes) for name in ("break_start", "break_end"))
        if starts is not None and ends is not None:
            plan.routes.setdefault(vehicle, RouteTimes(None, (starts, ends)))

    def _read_departures(self, table: Table) -> None:
        for row in table.rows:
            vehicle = self.vehicle_ids.of(as_text(table.cell(row, "vehicle")))
            leaves, starts, ends = (
                self._time(table, row, name, []) for name in ("leaves", "break_start", "break_end")
            )
            break_ = None if starts is None or ends is None else (starts, ends)
            self.plan.routes[vehicle] = RouteTimes(leaves, break_)

    def _ignored_rules(self, table: Table, rows: dict[str, Row]) -> list[str]:
        """The plan repeats some of the problem's cells, and editing them there changes nothing."""
        differing = []
        for visit in [visit for visit in self.problem.visits if visit.id in rows]:
            row = rows[visit.id]
            priority: Any = table.cell(row, "priority")
            if priority is not None and as_text(priority).lower() != str(visit.priority):
                differing.append(f"the priority of {visit.id}")
            window = [self._time(table, row, name, []) for name in ("window_start", "window_end")]
            pairs = [
                (time + self._minutes_apart, own)
                for time, own in zip(window, visit.window)
                if time is not None
            ]
            if any(abs(time - own) > SECOND for time, own in pairs):
                differing.append(f"the window of {visit.id}")
        return [f"these differ from the problem's, and are ignored: {listing(differing)}"] * bool(differing)

    @property
    def _minutes_apart(self) -> float:
        """From the problem's first midnight to the plan's."""
        start = self.plan.start_date
        return self.problem.calendar.midnight_of(start) if start and self.problem.start_date else 0.0

    def _ignored_pauses(self, table: Table, rows: dict[str, Row]) -> list[str]:
        """Breaks and reloads are timed anew, so their cells are compared with the record of the steps."""
        calendar = Calendar(self.plan.start_date)
        steps = (step for steps in self.plan.steps.values() for step in steps)
        recorded = {calendar.on_day(calendar.date_at(s.start)).span((s.start, s.end), False) for s in steps}
        edited = [
            f"{name} of {visit}"
            for visit, row in rows.items()
            for name in ("breaks", RELOAD_AFTER)
            if not recorded.issuperset(_SPAN.findall(as_text(table.cell(row, fold(name)))))
        ]
        ignored = f"breaks and reloads are timed by the rules, so these times are ignored: {listing(edited)}"
        return [ignored] if recorded and edited else []


def _reloads_in(cell: Any) -> int:
    """A user may write `yes` or `no` in place of the times."""
    if cell is None:
        return 0
    return int(as_flag(cell)) if parses(as_flag, cell) else 1 + as_text(cell).count(";")


def _in_order(vehicle: str, stops: list[tuple[float | None, str]], notes: list[str]) -> list[str]:
    by_row = [visit for _, visit in stops]
    by_number = [visit for _, visit in sorted(stops, key=lambda stop: stop[0] or 0)]
    numbered = [place is not None for place, _ in stops]
    if any(numbered) and not all(numbered):
        notes.append(f"some rows of {vehicle} have no stop number, so the order of the rows counts")
    if not all(numbered):
        return by_row
    if moved := [visit for visit, other in zip(by_row, by_number) if visit != other]:
        notes.append(
            f"the rows of {vehicle} are not in the order of their stop numbers ({listing(moved)}); "
            "the rows' order is ignored, so to change the route, change the numbers or empty them"
        )
    return by_number
