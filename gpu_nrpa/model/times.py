"""Times as people write them, to and from minutes."""

import math
import re
from collections.abc import Iterable

from ..errors import InputError, quoted

_CLOCK = re.compile(
    r"""(?P<hours>\d{1,9})
    (?: \s*[:h]\s* (?P<minutes>[0-5]\d) (?: :(?P<seconds>[0-5]\d(?:\.\d+)?) )? | \s*(?P<whole>h) )?
    \s* (?: (?P<half>[ap])\.?\s?m\.? )?""",
    re.VERBOSE | re.IGNORECASE,
)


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


def clock(minutes: float, seconds: bool = True) -> str:
    """`HH:MM`, with seconds if there are any and they are wanted. Far-off times stay numbers."""
    if not math.isfinite(minutes) or not 0 <= minutes < 100 * 60:
        return f"{minutes:.12g}"
    whole, rest = divmod(round(minutes * 60) if seconds else round(minutes) * 60, 60)
    return f"{whole // 60:02}:{whole % 60:02}" + (f":{rest:02}" if rest else "")


def span(interval: tuple[float, float]) -> str:
    opens, closes = interval
    if math.isinf(opens):
        return "any time" if math.isinf(closes) else f"until {clock(closes)}"
    return f"from {clock(opens)}" if math.isinf(closes) else f"{clock(opens)}-{clock(closes)}"


def spans(intervals: Iterable[tuple[float, float]]) -> str:
    return " or ".join(map(span, intervals))
