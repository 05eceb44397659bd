"""One cell's value as text, a number, a duration or a time."""

import datetime as dt
import re
from collections.abc import Iterable
from typing import Any

from ...errors import InputError, quoted
from ...model.times import parse_clock
from ..decoding import number

_DATE = re.compile(r"(\d{1,4})[-/.](\d{1,2})[-/.](\d{2,4})(?:[T ,]+(.*?)(?:Z|[+-]\d\d:?\d\d)?)?", re.ASCII)
_EXCEL_EPOCH = dt.datetime(1899, 12, 31)
_LIST_MARKS = re.compile(r"[,;|\n]")
_FLAGS = dict.fromkeys(("yes", "y", "true", "1", "x"), True) | dict.fromkeys(("no", "n", "false", "0"), False)


def as_text(cell: Any) -> str:
    if isinstance(cell, dt.datetime) and cell.time() == dt.time():
        return cell.date().isoformat()
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def as_names(cell: Any) -> list[str]:
    names = (name.strip().strip("[]'\"") for name in _LIST_MARKS.split(as_text(cell)))
    return [name for name in names if name]


def as_flag(cell: Any) -> bool:
    text = as_text(cell).lower()
    if text not in _FLAGS:
        raise InputError(f"expected yes or no, found {quoted(cell)}")
    return _FLAGS[text]


def as_priority(cell: Any) -> str | int:
    text = as_text(cell).lower()
    return int(text) if re.fullmatch("[0-9]", text) else text


def as_number(cell: Any, decimal: str) -> float:
    if type(cell) in (int, float):
        return cell
    return number(as_text(cell).strip("€$£ \u00a0\u202f"), decimal)


def as_minutes(cell: Any, decimal: str) -> float:
    """A duration, or a time with no date."""
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(_EXCEL_EPOCH, cell)
    if isinstance(cell, dt.datetime) and cell.year <= 1900:  # how Excel holds 24:00 and beyond
        cell = cell - _EXCEL_EPOCH
    if isinstance(cell, dt.timedelta):
        whole, seconds = divmod(round(cell.total_seconds()), 60)  # a day's fraction is never exact
        return whole + seconds / 60
    if isinstance(cell, str):
        cell = re.sub(r"(?<=\d)\s*(min|mins|minutes?|mn)\.?$", "", cell, flags=re.IGNORECASE)
        if re.search("[:hHmM]", cell):
            return parse_clock(cell)
    return as_number(cell, decimal)


class Calendar:
    """Times count from the midnight that starts the earliest date. A time with no date is on that day."""

    def __init__(self, cells: Iterable[Any]) -> None:
        cells = list(cells)
        written = {found.group(1, 2, 3) for cell in cells if (found := self._dated(cell))}
        self._dates = _resolve(written)
        days = [cell.toordinal() for cell in cells if isinstance(cell, dt.datetime) and cell.year > 1900]
        self._first = min([*days, *self._dates.values()], default=0)

    @staticmethod
    def _dated(cell: Any) -> re.Match[str] | None:
        return _DATE.fullmatch(cell) if isinstance(cell, str) else None

    def minutes(self, cell: Any, decimal: str) -> float:
        if isinstance(cell, dt.datetime) and cell.year > 1900:
            midnight = dt.datetime.fromordinal(self._first)
            return as_minutes(cell.replace(tzinfo=None) - midnight, decimal)
        if found := self._dated(cell):
            if not found[4]:
                raise InputError(f"{quoted(cell)} is a date with no time")
            return (self._dates[found.group(1, 2, 3)] - self._first) * 1440 + parse_clock(found[4])
        if isinstance(cell, str) and re.fullmatch(r"([01]?\d|2[0-4])[.,][0-5]\d|0\d\d\d", cell):
            raise InputError(
                f"{quoted(cell)} could be a time of day or a number of minutes; write it like 08:30"
            )
        return as_minutes(cell, decimal)


def _resolve(written: set[Any]) -> dict[Any, int]:
    """Day numbers for dates in text. Day-first or month-first only matters between different dates."""
    readings = []
    for day_first in (True, False):
        try:
            readings.append({date: _ordinal(date, day_first) for date in written})
        except ValueError:
            continue
    example = " and ".join("/".join(date) for date in sorted(written)[:2])
    if not readings:
        raise InputError(f"the dates, such as {example}, are not all valid; write them like 2026-03-01")
    if len(written) > 1 and readings[0] != readings[-1]:
        raise InputError(f"{example} could be day first or month first; write them like 2026-03-01")
    return readings[0]


def _ordinal(date: tuple[str, str, str], day_first: bool) -> int:
    first, middle, last = map(int, date)
    if len(date[0]) == 4:
        return dt.date(first, middle, last).toordinal()
    day, month = (first, middle) if day_first else (middle, first)
    return dt.date(last + 2000 * (last < 100), month, day).toordinal()
