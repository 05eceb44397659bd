"""One cell as a date, a time or some ranges of times. What it leaves open is settled by the shifts."""

import datetime as dt
import re
from contextlib import suppress
from enum import Enum, auto
from functools import lru_cache
from typing import Any, NamedTuple

from ....errors import InputError, quoted
from ....model.times import DAY, parse_clock
from ..vocabulary import is_word, key_of
from .values import as_flag, as_number, clock_minutes, own_decimal, plain_text

NOON = 720

_WEEKDAY = r"(?:[^\W\d_]{2,10}\.?,?\s+)?"
_NUMERIC_DATE = re.compile(_WEEKDAY + r"(\d{1,4})([-/.])(\d{1,2})\2(\d{2,4})(?![\d:])", re.ASCII)
_NAMED_DATES = [
    re.compile(_WEEKDAY + pattern + r"(?P<year>\d{4}|(?<=-)\d\d)(?![\d:])")
    for pattern in (
        r"(?P<day>\d\d?)(?:st|nd|rd|th|er|\.)?[\s-](?:de )?(?P<month>[^\W\d_]+)\.?,?[\s-](?:de )?",
        r"(?P<month>[^\W\d_]+)\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? ",
    )
]
_ZONE = re.compile(r"(?<=:\d\d)(\.\d+)?\s?(?:z|utc|gmt|(?:utc|gmt)?([+-])(\d\d)(?::?(\d\d))?)$")
_OCLOCK = re.compile(r"(?<=\d)\s*(uhr|hrs?|hours|heures?|horas?|hs|o'clock)\.?$|(?<=[:.]\d\d)\s*h$")
_RANGE_MARK = re.compile(r"\s*[-–—−~→]\s*|\s+(?:to|till|until|and|à|a|au|et|bis|und|hasta|y)\s+")
_BETWEEN_RANGES = re.compile(r"\s*(?:[;|\n&]|\s/\s|\b(?:or|ou|oder|o)\s|(?<!\d{4}),(?=\s+\d|\d+[:h]))\s*")
_FROM = re.compile(
    r"(?:from|after|not before|après|dès|à partir de|ab|nach|desde|después de|a partir de|>=?)\s*"
)
_UNTIL = re.compile(r"(?:until|till|before|by|avant|jusqu'à|bis|vor|hasta|antes de|<=?)\s*")
_ROUND_THE_CLOCK = re.compile(r"24\s?h?\s?[/x]\s?(7|24)|(open )?24\s?(hours|hrs|h)")
_RANGE_OPENING = re.compile(r"^(?:from|between|de|entre|von|zwischen|desde)\s+")


class Form(Enum):
    CLOCK = auto()
    TWELVE_HOUR = auto()  # such as 1:30, which may be in the afternoon
    NUMBER = auto()  # minutes, hours or 830 for 08:30
    DATE_ONLY = auto()


class Date(NamedTuple):
    """Day numbers, or 0 where that reading is no date."""

    day_first: int
    month_first: int
    text: str


class Moment(NamedTuple):
    value: float  # minutes since midnight, or the bare number
    form: Form
    date: Date | None = None
    zone: float | None = None  # minutes ahead of UTC


class Range(NamedTuple):
    opens: Moment | None
    closes: Moment | None
    is_single: bool = False  # one time, as for an appointment


def _ordinal(year: int, month: int, day: int) -> int:
    try:
        return dt.date(year + 2000 * (year < 100), month, day).toordinal()
    except ValueError:
        return 0


def _leading_date(text: str) -> tuple[Date | None, str]:
    """And the rest of the text."""
    if found := _NUMERIC_DATE.match(text):
        first, middle, last = (int(found[group]) for group in (1, 3, 4))
        if len(found[1]) == 4:
            days = [_ordinal(first, middle, last)] * 2
        else:
            days = [_ordinal(last, middle, first), _ordinal(last, first, middle)]
        if found[2] == "." and days[0]:  # nobody writes the month first with dots
            days[1] = days[0]
    else:
        matches = (pattern.match(text) for pattern in _NAMED_DATES)
        found = next((match for match in matches if match and key_of("months", match["month"])), None)
        if not found:
            return None, text
        month = int(key_of("months", found["month"]) or 0)
        days = [_ordinal(int(found["year"]), month, int(found["day"]))] * 2
    if not any(days):
        raise InputError(f"{quoted(found[0])} is not a valid date; write it like 2026-03-01")
    return Date(days[0], days[1], found[0]), text[found.end() :].lstrip("t, ")


def as_moment(cell: Any) -> Moment:
    if type(cell) in (int, float):
        return Moment(cell, Form.NUMBER)
    if isinstance(cell, dt.timedelta):
        return Moment(clock_minutes(cell), Form.CLOCK)
    if isinstance(cell, dt.time):
        minutes = clock_minutes(cell)
        # A spreadsheet makes 01:30 of a typed 1:30.
        return Moment(minutes, Form.TWELVE_HOUR if 60 <= minutes < NOON else Form.CLOCK)
    if isinstance(cell, dt.date):
        date = Date(cell.toordinal(), cell.toordinal(), cell.isoformat()[:10])
        if not isinstance(cell, dt.datetime):
            return Moment(0, Form.DATE_ONLY, date)
        offset = cell.utcoffset()
        return Moment(
            clock_minutes(cell.time()), Form.CLOCK, date, None if offset is None else clock_minutes(offset)
        )
    return _typed_moment(plain_text(cell).lower())


@lru_cache(maxsize=4096)
def _typed_moment(typed: str) -> Moment:
    date, text = _leading_date(typed)
    if date and not text:
        return Moment(0, Form.DATE_ONLY, date)
    zone = None
    found = _ZONE.search(text)
    if found and (date or found[2] != "-"):  # 08:00-12:00 is a range
        zone = (int(found[3] or 0) * 60 + int(found[4] or 0)) * (-1 if found[2] == "-" else 1)
        text = text[: found.start()]
    for word, minutes in (("noon", NOON), ("midnight", 0)):
        if is_word(word, text.removeprefix("12")):
            return Moment(minutes, Form.CLOCK, date, zone)
    text, has_suffix = _OCLOCK.subn("", text)
    has_half = re.search(r"[ap]\.?\s?m?\.?$", text)
    if has_suffix or has_half or date or re.fullmatch(r"0\d\d\d", text):
        text = re.sub(r"^(\d\d?)\.?(\d\d)(?![\d:])", r"\1:\2", text)
        text = re.sub(r"(?<=[ap])$", "m", text + ":00" * text.isdigit())
    elif not re.search("[:a-df-z]", text):
        return Moment(as_number(text, own_decimal(text)), Form.NUMBER)
    try:
        value = parse_clock(text)
    except InputError:
        raise InputError(f"{quoted(typed)} is not a time; write it like 08:30") from None
    may_be_pm = 60 <= value < NOON and not (has_half or has_suffix or date or text[0] == "0" or "h" in text)
    return Moment(value, Form.TWELVE_HOUR if may_be_pm else Form.CLOCK, date, zone)


def as_date(cell: Any) -> Date | int:
    """A date or, as a number from 0 for Monday, a day of the week."""
    if isinstance(cell, str) and (weekday := key_of("weekdays", cell)):
        return int(weekday)
    with suppress(InputError):
        if date := as_moment(cell).date:
            return date
    raise InputError(f"{quoted(cell)} is not a date; write it like 2026-03-01")


def as_tick(cell: Any) -> bool:
    """Exports tick a column like `Cancelled at` with a date."""
    with suppress(InputError):
        if as_moment(cell).date:
            return True
    return as_flag(cell)


def as_ranges(cell: Any) -> list[Range]:
    if not isinstance(cell, str):
        moment = as_moment(cell)
        return [Range(moment, moment, True)]
    texts = _BETWEEN_RANGES.split(cell.lower()[:10_000])
    return [_typed_range(plain_text(text)) for text in texts if text]


@lru_cache(maxsize=4096)
def _typed_range(text: str) -> Range:
    if hours := "-" if _ROUND_THE_CLOCK.fullmatch(text) else key_of("parts_of_day", text):
        opens, closes = (Moment(parse_clock(end), Form.CLOCK) if end else None for end in hours.split("-"))
        return Range(opens, closes)
    ends = _RANGE_OPENING.sub("", text)
    has_iso_zone = re.fullmatch(r"[\d-]{10}(t[\d:.]+| \d\d:\d\d:\d\d)-\d\d:?\d\d", text)
    for mark in () if has_iso_zone else _RANGE_MARK.finditer(ends):
        with suppress(InputError):
            return _joined(ends[: mark.start()], ends[mark.end() :])
    with suppress(InputError):
        if found := _FROM.match(text):
            return Range(as_hour(_typed_moment(text[found.end() :])), None)
        if found := _UNTIL.match(text):
            return Range(None, as_hour(_typed_moment(text[found.end() :])))
        return Range(_typed_moment(text), _typed_moment(text), True)
    raise InputError(f"expected a range like 08:00-12:00, found {quoted(text)}")


def as_hour(moment: Moment) -> Moment:
    """A bare number beside a time of day is one too."""
    hours, fraction = divmod(round(moment.value * 100), 100) if abs(moment.value) < 1e6 else (-1, 0)
    if moment.form is not Form.NUMBER or not 0 <= hours <= 24 or fraction >= 60:
        return moment
    return Moment(hours * 60 + fraction, Form.TWELVE_HOUR if 1 <= hours < 12 else Form.CLOCK)


def _joined(first: str, second: str) -> Range:
    opens, closes = (_typed_moment(text) if text else None for text in (first, second))
    if not (opens and closes) or opens.form is closes.form is Form.NUMBER:
        return Range(opens, closes)
    if re.fullmatch(r"\d{4}-\d{4}", f"{first}-{second}"):  # 0800-1200
        return Range(_typed_moment(f"{first} hrs"), _typed_moment(f"{second} hrs"))
    opens, closes = as_hour(opens), as_hour(closes)
    if opens.form is Form.TWELVE_HOUR and re.search(r"[ap]\.?\s?m?\.?$", second):
        # One AM or PM serves both ends: the range opens at the last such hour before it closes.
        end = closes.value or DAY
        is_pm = opens.value + NOON <= end or opens.value > end
        opens = Moment(opens.value + NOON * is_pm, Form.CLOCK)
    if opens.date and not closes.date:
        next_day = closes.value < opens.value
        closes = closes._replace(value=closes.value + DAY * next_day, form=Form.CLOCK, date=opens.date)
    return Range(opens, closes)
