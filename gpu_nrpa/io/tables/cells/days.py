"""One cell as some days: dates, days of the week, or ranges of either."""

import datetime as dt
import re
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from ....errors import InputError, quoted
from ....model.calendar import WEEKDAYS
from ..vocabulary import key_of, words_of
from .times import Date, Form, as_date, as_moment
from .values import parses

LONGEST_LIST = 10_000  # characters
# A comma or a space may also be part of a date, so the surer marks are tried first.
_SEPARATORS = (r"[;|\n&+]|\s(?:and|or|et|ou|und|oder|y)\s", r",", r"(?<!\d)/|/(?!\d)", r"\s")
_RANGE_MARK = re.compile(r"\.\.+|[-–—]|\s(?:to|till|until|through|thru|au|à|bis|al?|hasta)\s")


class DayRange(NamedTuple):
    """Both ends are dates, or both are days of the week, from 0 for Monday."""

    first: Date | int
    last: Date | int


def as_days(cell: Any) -> tuple[DayRange, ...]:
    if not isinstance(cell, str):
        return (DayRange(as_date(cell), as_date(cell)),)
    _refuse_wrong_weekday(cell)
    if days := _days_in(cell[:LONGEST_LIST].strip().lower(), 0):
        return days
    examples = "2027-03-01, 2027-03-01..2027-03-04 or Mon-Thu"
    raise InputError(f"{quoted(cell)} is not a date or a list of days; write it like {examples}")


def _refuse_wrong_weekday(text: str) -> None:
    """In `Tue 2027-03-03`, one of the two is a slip."""
    word, _, rest = text[:100].strip().partition(" ")
    weekday = key_of("weekdays", word)
    date = as_date(rest) if weekday and parses(as_date, rest) else None
    if isinstance(date, Date):
        weekdays = {dt.date.fromordinal(day).weekday() for day in (date.day_first, date.month_first) if day}
        if weekdays and int(weekday or 0) not in weekdays:
            raise InputError(f"{quoted(text)} names two days, for that date is a {WEEKDAYS[min(weekdays)]}")


def names_a_day(cell: Any) -> bool:
    """Whether it has a day of the week or a month in it, even if it cannot be read."""
    words = words_of(cell) if isinstance(cell, str) else []
    return any(
        key_of("weekdays", word) or parses(as_date, f"1 {word} 2000") for word in words if word.isalpha()
    )


@lru_cache(maxsize=4096)
def _days_in(text: str, level: int) -> tuple[DayRange, ...] | None:
    if found := _one_range(text):
        return (found,)
    for deeper, separator in enumerate(_SEPARATORS[level:], level + 1):
        parts = [part.strip() for part in re.split(separator, text) if part.strip()]
        if len(parts) < 2:
            continue
        lists = [_days_in(part, deeper) for part in parts]
        if all(lists):
            return tuple(each for days in lists for each in days or ())
    return None


def _one_range(text: str) -> DayRange | None:
    if weekdays := key_of("day_ranges", text):
        return DayRange(*map(int, weekdays.split("-")))
    with suppress(InputError):
        return DayRange(as_date(text), as_date(text))
    for mark in _RANGE_MARK.finditer(text[:100]):
        with suppress(InputError):
            first, last = as_date(text[: mark.start()].strip()), as_date(text[mark.end() :].strip())
            if isinstance(first, int) == isinstance(last, int):
                return DayRange(first, last)
    return None


def is_whole_day(cell: Any) -> bool:
    """Whether it is a date with no time. A spreadsheet keeps that as midnight."""
    moment = as_moment(cell)
    return moment.form is Form.DATE_ONLY or (moment.date is not None and not moment.value)
