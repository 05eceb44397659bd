"""Times as people write them, to and from minutes."""

import datetime as dt
import math
import re
from collections.abc import Iterable

from ..errors import InputError, quoted

DAY = 1440
UNIX_MINUTES = (15_778_080, 68_374_080)  # The years 2000 to 2099.
_EPOCH = dt.datetime(1970, 1, 1)
_CLOCK = re.compile(
    r"""(?P<hours>\d{1,9})
    (?: \s*[:h]\s* (?P<minutes>[0-5]\d) (?: :(?P<seconds>[0-5]\d(?:\.\d+)?) )? | \s*(?P<whole>h) )?
    \s* (?: (?P<half>[ap])\.?\s?m\.? )?""",
    re.VERBOSE | re.IGNORECASE,
)
_DATED = re.compile(r"(?:[a-z]{3,9},? )?(?P<date>\d{4}-\d\d-\d\d)(?:[t ]\s*(?P<time>.+))?", re.IGNORECASE)
_ZONE = re.compile(r"\d\s?(z|utc|[+-]\d\d(:?\d\d)?)$", re.IGNORECASE)


class Dated(float):
    """A time that was given with its date. It counts from 1970 until a problem puts it on its own clock."""


def parse_time(text: str, is_closing: bool = False) -> float:
    """A time of day, or a `Dated` for one like `2027-03-02T09:00`. A date alone stands for its whole day."""
    found = _DATED.fullmatch(text.strip())
    if not found:
        return parse_clock(text)
    try:
        day = dt.date.fromisoformat(found["date"]).toordinal()
    except ValueError:
        raise InputError(f"{quoted(found['date'])} is not a valid date") from None
    if found["time"] is None:
        return Dated(from_utc(day, DAY * is_closing))
    if _ZONE.search(found["time"]):
        raise InputError(f"{quoted(text)} has a time zone; write the local time, without one")
    return Dated(from_utc(day, parse_clock(found["time"])))


def parse_clock(text: str) -> float:
    """Minutes since midnight for `8:00`, `08:00:30`, `08h30`, `8h` or `1:30 PM`."""
    match = _CLOCK.fullmatch(text.strip())
    if not match or not (match["minutes"] or match["whole"] or match["half"]):
        raise InputError(f"{quoted(text)} is not a time; write it like 08:30")
    hours = int(match["hours"])
    if match["half"]:
        if not 1 <= hours <= 12:
            raise InputError(f"{quoted(text)} is not a time: with AM or PM the hour is 1 to 12")
        hours = hours % 12 + (12 if match["half"].lower() == "p" else 0)
    return hours * 60 + int(match["minutes"] or 0) + float(match["seconds"] or 0) / 60


def is_unix(minutes: float) -> bool:
    """Whether it is taken to count from 1970, because it then falls in this century."""
    return UNIX_MINUTES[0] <= minutes < UNIX_MINUTES[1]


def to_utc(minutes: float) -> dt.datetime:
    """Unix minutes as a date and a time, to the second and with no zone."""
    return _EPOCH + dt.timedelta(seconds=round(minutes * 60))


def from_utc(day: int, minutes: float) -> float:
    """Unix minutes, from a day's ordinal and the minutes since its midnight."""
    return (day - _EPOCH.toordinal()) * DAY + minutes


def clock(minutes: float, seconds: bool = True) -> str:
    """`HH:MM`, with seconds if there are any and they are wanted.

    Unix times get their date, in UTC. Other far-off times stay numbers.
    """
    if is_unix(minutes) or (isinstance(minutes, Dated) and abs(minutes) < 10 * UNIX_MINUTES[1]):
        return to_utc(minutes if seconds else round(minutes)).isoformat(" ").removesuffix(":00")
    if not math.isfinite(minutes) or not 0 <= minutes < 100 * 60:
        return f"{minutes:.12g}"
    whole, rest = divmod(round(minutes * 60) if seconds else round(minutes) * 60, 60)
    return f"{whole // 60:02}:{whole % 60:02}" + (f":{rest:02}" if rest else "")


def span(interval: tuple[float, float], seconds: bool = True) -> str:
    opens, closes = interval
    first, last = clock(opens, seconds), clock(closes, seconds)
    if math.isinf(opens):
        return "any time" if math.isinf(closes) else f"until {last}"
    if math.isinf(closes):
        return f"from {first}"
    date = first.rpartition(" ")[0]
    if not date:
        return f"{first}-{last}"
    return f"{first}-{last.removeprefix(f'{date} ')}" if last.startswith(date) else f"{first} to {last}"


def spans(intervals: Iterable[tuple[float, float]]) -> str:
    return " or ".join(map(span, intervals))
