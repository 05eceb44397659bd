"""What holds for many columns at once: the decimal mark, bare times, dates, and what a window bounds."""

import re
from collections.abc import Iterator
from typing import Any

from ....errors import quoted
from ....model.plausibility import PARAMS as PLAUSIBILITY
from ....model.times import DAY
from ..apply.am_pm import fit_shift
from ..apply.table import Table
from ..apply.written_times import WrittenTimes, numbers_in, read_times
from ..cells import bare_times
from ..cells.times import Date, Form, as_date, as_ranges
from ..cells.values import GROUPED, parses
from ..mapping.choices import Choice
from ..mapping.schema import DATE_ORDERS, Kind, kind_of
from ..sheets.grid import Column
from ..vocabulary import fold
from . import bare_numbers
from .draft import Draft
from .headers import has_word

_NUMERIC = (Kind.DURATION, Kind.LENGTH, Kind.NUMBER, Kind.COUNT, Kind.AMOUNT)
_TIMES = (Kind.TIME, Kind.RANGE, Kind.BREAK)
_MARKED = re.compile(r"[+-]?[\d \u00a0\u202f]*([.,])\d+([eE][+-]?\d+)?")
_SURELY_A_CLOCK = re.compile(r"([\d/.-]{8,10}[ T])?\d\d?:\d\d(:\d\d)?(\s?-\s?\d\d?:\d\d)?")


def _columns(table: Table, *kinds: Kind) -> list[Column]:
    return [column for column in table.columns if kind_of(table.role, table.name_of(column)) in kinds]


def _cells(table: Table, *kinds: Kind) -> Iterator[Any]:
    for column in _columns(table, *kinds):
        yield from dict.fromkeys(table.cells(column))


def guess_decimal(draft: Draft) -> None:
    """Only numbers like 1,234 leave it open. A coordinate has no thousands, so its mark is a decimal one."""
    if draft.sheet.decimal:
        return
    marked = [
        found
        for cell in _cells(draft, *_NUMERIC)
        if isinstance(cell, str) and (found := _MARKED.fullmatch(cell))
    ]
    doubtful = [found for found in marked if GROUPED.fullmatch(found[0])]
    degrees = (cell for cell in _cells(draft, Kind.LATITUDE, Kind.LONGITUDE) if isinstance(cell, str))
    points = (cell for cell in _cells(draft, Kind.POINT) if isinstance(cell, str) and "." in cell)
    shown = next((found[1] for found in marked if not GROUPED.fullmatch(found[0])), None)
    of_degrees = next((mark for cell in degrees for mark in ".," if mark in cell), None) or next(
        ("." for _ in points), None
    )
    mark = shown or of_degrees or (draft.grid.decimal if marked else None)
    grouped = [found for found in doubtful if found[1] != mark]
    # Coordinates are often pasted from elsewhere, so the file's separator must not contradict them.
    is_sure = shown or (of_degrees and draft.grid.decimal in (None, mark))
    if mark and (is_sure or not grouped) and (shown or marked or draft.grid.decimal == mark):
        draft.sheet.decimal = Choice(mark, "the other mark groups thousands")
        draft.decimal = mark
        for found in grouped[:1]:
            draft.tell(f"{draft.name}: {quoted(found[0])} is read as {found[0].replace(found[1], '')}")


def guess_windows_bound(visits: Draft) -> Choice | None:
    for name in ("window", "windows", "window_end"):
        column = visits.meanings.get(name)
        if column and (has_word("arrival", column.label) or fold(column.label) == fold("latest start")):
            visits.tell(f"{quoted(column.label)} is read as bounding the start of a visit, and not its end")
            return Choice("start", f"the header {quoted(column.label)} says so")
    return None


def guess_date_order(tables: list[Table]) -> Choice | None:
    """It is only saved if some date settles it."""
    typed = [
        cell
        for table in tables
        for cell in _cells(table, Kind.DATE, Kind.ONE_DATE, *_TIMES)
        if isinstance(cell, str)
    ]
    typed += [column.label for table in tables for column in _columns(table, Kind.DAY_HOURS)]
    starts = {text for cell in typed for text in re.findall(r"(?<![\d:-])\d\d?[/-]\d\d?[/-]\d{2,4}", cell)}
    dates = [
        date for text in sorted(starts) if parses(as_date, text) and isinstance(date := as_date(text), Date)
    ]
    possible = [order for place, order in enumerate(DATE_ORDERS) if all(date[place] for date in dates)]
    if len(possible) != 1:
        return None
    example = next(date.text for date in dates if not all(date[:2]))
    return Choice(possible[0], f"as {example} shows")


def written_with_numbers(visits: Draft, vehicles: Table) -> WrittenTimes | None:
    """Most files have no bare number among their times, which is quick to see."""

    def has_number(cell: Any) -> bool:
        if (isinstance(cell, str) and _SURELY_A_CLOCK.fullmatch(cell)) or not parses(as_ranges, cell):
            return False
        return any(moment and moment.form is Form.NUMBER for each in as_ranges(cell) for moment in each[:2])

    if not any(has_number(cell) for table in (visits, vehicles) for cell in _cells(table, *_TIMES)):
        return None
    written = read_times(visits, vehicles)
    written.shifts = {row: ranges for row, ranges in written.shifts.items() if all(ranges[0][:2])}
    return written if numbers_in(*written.rules) else None


def guess_bare_times(written: WrittenTimes, visits: Draft, vehicles: Table) -> Choice:
    numbers = numbers_in(*written.rules)
    shifts = [(opens, closes) for (opens, closes, _), *_ in written.shifts.values() if opens and closes]
    if openings := [opens.value for opens, _ in shifts if opens.form is Form.NUMBER]:
        readings = bare_numbers.readings_of_shifts(openings, numbers)
    else:
        hours = [fit_shift(opens, closes) for opens, closes in shifts if closes.form is not Form.NUMBER]
        day = (min((start for start, _ in hours), default=0), max((end for _, end in hours), default=DAY))
        ends = [numbers_in({row: [each]}) for group in written.rules for row in group for each in group[row]]
        readings = bare_numbers.readings_of_windows([(each[0], each[-1]) for each in ends if each], day)
    choice = bare_numbers.choice_of(readings)
    if len(readings.times) == 1 and choice.value != bare_times.MINUTES:
        visits.tell(f"times are read as {choice.value}: {choice.reason}")
    if len(readings.times) > 1:
        drafts = [table for table in (visits, vehicles) if isinstance(table, Draft)]
        columns = [(draft, column) for draft in drafts for column in _bare_columns(draft)]
        choice.alternatives = [
            tuple(
                draft.change(column, f"{draft.name_of(column)} ({bare_times.UNITS[name]})")
                for draft, column in columns
            )
            for name in list(readings.times)[:2]
            if columns
        ]
    return choice


def _bare_columns(draft: Draft) -> list[Column]:
    return [
        column
        for column in _columns(draft, Kind.TIME, Kind.RANGE)
        if column not in draft.constants and not draft.choice(column).unit and draft.cells(column)
    ]


def has_short_shifts(written: WrittenTimes | None, reading: Choice | None) -> bool:
    """In such shifts, visits of a few minutes are no surprise."""
    if written is None or reading is None or reading.value != bare_times.MINUTES:
        return False
    shifts = [(opens, closes) for (opens, closes, _), *_ in written.shifts.values() if opens and closes]
    return all(closes.value - opens.value < PLAUSIBILITY.least_working_day for opens, closes in shifts)


def doubt_starts(visits: Draft, has_usual_duration: bool) -> None:
    """Under plain headers like `Start time`, a time may be a booking and not a window."""
    start, end = (visits.meanings.get(name) for name in ("window_start", "window_end"))
    if start is None or any(column and has_word("bounds", column.label) for column in (start, end)):
        return
    if end is None:
        visits.doubt(start, "with no end it may be a fixed appointment", "booked_start")
    elif "duration" not in visits.meanings and not has_usual_duration:
        correction = (visits.change(start, "booked_start"), visits.change(end, "booked_end"))
        visits.doubt(
            start, f"with no durations, each visit may last from it to {quoted(end.label)}", correction
        )
