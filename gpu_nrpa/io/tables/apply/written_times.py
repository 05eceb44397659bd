"""The times of the tables as they are written, before the day and the shifts settle them."""

import datetime as dt
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from ....errors import InputError, quoted
from ....model.notes import Notice
from ..cells import bare_times
from ..cells.times import Form, Moment, Range, as_moment, as_ranges
from ..cells.units import TIME
from ..cells.values import as_text
from ..mapping.schema import WINDOW_SUFFIXES
from ..sheets.grid import Row
from ..vocabulary import key_of
from .table import Table

Written = dict[Row, list[Range]]
LONGEST_BREAK = 180  # One value under `break` that is no more minutes than this is its duration.
_READINGS_OF_UNITS = {"hhmm": bare_times.MILITARY, "h.mm": bare_times.DOTTED}


@dataclass
class WrittenTimes:
    shifts: Written  # Each is one range, from the first start to the last end.
    gaps: Written  # These lie between the parts of a split shift.
    breaks: Written
    windows: Written
    releases: Written
    actuals: Written
    booked: set[Row]  # The window of each of these is its booking.

    @property
    def rules(self) -> tuple[Written, ...]:
        return self.shifts, self.gaps, self.breaks, self.windows, self.releases


def read_times(visits: Table, vehicles: Table) -> WrittenTimes:
    shifts = _written(vehicles, "shift")
    gaps = {
        row: [Range(before.closes, after.opens) for before, after in pairwise(parts)]
        for row, parts in shifts.items()
        if len(parts) > 1
    }
    windows: Written = {}
    for suffix in WINDOW_SUFFIXES:
        for row, ranges in _written(visits, "window", suffix).items():
            windows.setdefault(row, []).extend(_without_unset(visits, row, ranges))
    booked = _written(visits, "booked")
    return WrittenTimes(
        shifts={row: [Range(parts[0].opens, parts[-1].closes)] for row, parts in shifts.items()},
        gaps=gaps,
        breaks=_written(vehicles, "break"),
        windows={row: ranges for row, ranges in windows.items() if ranges} | booked,
        releases=_single_times(visits, "release"),
        actuals=_written(visits, "actual"),
        booked=set(booked),
    )


def break_is_duration(cell: Any) -> bool:
    with suppress(InputError):
        opens, _, is_single = as_ranges(cell)[0]
        return is_single and opens is not None and opens.value <= LONGEST_BREAK
    return not any(mark in as_text(cell) for mark in "-–")


def _written(table: Table, key: str, suffix: str = "") -> Written:
    """What each row says under `key`, or under its start and its end."""
    wholes = (key + suffix, "windows") if key + suffix == "window" else (key + suffix,)
    ranged = [name for name in wholes if name in table.meanings]
    ends = (f"{key}_start{suffix}", f"{key}_end{suffix}")
    converters = {name: _converter(table, name) for name in (*ranged, *ends) if name in table.meanings}
    written = {}
    for row in table.rows if converters else ():
        names = [name for name in ranged if key != "break" or not break_is_duration(table.cell(row, name))]
        found = [ranges for name in names if (ranges := table.value(row, name, converters[name]))]
        opens, closes = (
            table.value(row, name, converters[name]) if name in converters else None for name in ends
        )
        if opens or closes:
            found.append([Range(opens, closes)])
        if len(found) > 1:
            table.refuse(row, ranged[0], f"expected either ranges here, or {' and '.join(ends)}")
        elif found and not _has_its_form(key, found[0]):
            table.refuse(
                row, key, f"expected one range like 08:00-12:00, found {quoted(table.cell(row, key))}"
            )
        elif found:
            written[row] = found[0]
    return written


def _has_its_form(key: str, ranges: list[Range]) -> bool:
    if key == "window" or (key == "booked" and len(ranges) == 1):
        return True
    if len(ranges) == 1:
        return not ranges[0].is_single
    return key == "shift" and all(each.opens and each.closes and not each.is_single for each in ranges)


def _without_unset(table: Table, row: Row, ranges: list[Range]) -> Iterator[Range]:
    """Exports write midnight where they have no time of day."""
    for each in ranges:
        opens, closes, _ = each
        if not closes or closes.value or closes.form is Form.DATE_ONLY:
            yield each
        elif closes.date and (not opens or (not opens.value and opens.date == closes.date)):
            table.note(row, Notice("a date with 00:00 is read as any time of that day"))
            yield Range(opens, closes._replace(form=Form.DATE_ONLY))
        elif opens and not (opens.value or opens.date or each.is_single):
            table.note(row, Notice("00:00 to 00:00 is read as no window"))
        else:
            yield each


def _single_times(table: Table, name: str) -> Written:
    """Each is a range with no end."""
    if name not in table.meanings:
        return {}
    convert = _converter(table, name)
    moments = {row: table.value(row, name, convert) for row in table.rows}
    return {row: [Range(moment, None)] for row, moment in moments.items() if moment}


def _converter(table: Table, name: str) -> Callable[[Any], Any]:
    column = table.meanings[name]
    unit = table.choice(column).unit
    is_window = name.startswith("window")
    only_dates = all(
        isinstance(cell, dt.datetime) and cell.time() == dt.time() for cell in table.cells(column)
    )

    def in_unit(moment: Moment | None) -> Moment | None:
        if moment is None or moment.form is not Form.NUMBER or unit is None:
            return moment
        if unit not in _READINGS_OF_UNITS:
            return Moment(moment.value * TIME[unit], Form.CLOCK)
        minutes = bare_times.READINGS[_READINGS_OF_UNITS[unit]](moment.value)
        if minutes is None:
            raise InputError(f"{moment.value:g} is not a time like {'0830' if unit == 'hhmm' else '8.30'}")
        return Moment(minutes, Form.CLOCK)

    def one_end(cell: Any) -> Moment | None:
        if isinstance(cell, str) and key_of("parts_of_day", cell) == "-":
            return None
        moment = as_moment(cell.date() if only_dates and is_window else cell)
        if moment.form is Form.DATE_ONLY and not is_window:
            raise InputError(f"{quoted(cell)} is a date with no time")
        return in_unit(moment)

    def ranges(cell: Any) -> list[Range]:
        return [
            Range(in_unit(opens), in_unit(closes), is_single) for opens, closes, is_single in as_ranges(cell)
        ]

    return one_end if "_start" in name or "_end" in name or name == "release" else ranges


def moments_in(*groups: Written) -> Iterator[Moment]:
    for written in groups:
        for ranges in written.values():
            yield from (moment for each in ranges for moment in each[:2] if isinstance(moment, Moment))


def numbers_in(*groups: Written) -> list[float]:
    return [moment.value for moment in moments_in(*groups) if moment.form is Form.NUMBER]


def change_moments(written: Written, change: Callable[[Moment], Moment]) -> None:
    for ranges in written.values():
        ranges[:] = [
            Range(opens and change(opens), closes and change(closes), one) for opens, closes, one in ranges
        ]
