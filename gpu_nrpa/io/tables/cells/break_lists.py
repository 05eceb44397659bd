"""The column `breaks`, whose cells are like `12:00-12:30; 15 in 09:30-10:30 or 14:00-15:00, max 3 crates`."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ....errors import InputError, error_context, quoted
from ....model.breaks import GivenBreak
from ....model.constants import Interval
from ....model.times import DAY, parse_clock
from ...json.problem import plain_number, plain_time
from .values import as_minutes, as_number, as_text, own_decimal

_FLOATING = re.compile(r"(.+?)\s+in\s+(.+)", re.IGNORECASE)
_MAX_LOAD = re.compile(r",?\s+max\s+", re.IGNORECASE)
_EXAMPLE = "'12:00-12:30; 15 in 09:30-10:30'"


def as_breaks(cell: Any, midnight: float = 0) -> list[GivenBreak]:
    """Times of day count from that `midnight`."""
    breaks = []
    for item in filter(None, map(str.strip, as_text(cell).split(";"))):
        with error_context(quoted(item)):
            breaks.append(_as_break(item, midnight))
    return breaks


def _as_break(item: str, midnight: float) -> GivenBreak:
    times, *limits = _MAX_LOAD.split(item)
    if found := _FLOATING.fullmatch(times):
        duration = as_minutes(found[1], own_decimal(found[1]))
        windows = [_as_interval(text, midnight) for text in re.split(r"\s+or\s+", found[2])]
    elif limits:
        windows = [_as_interval(times, midnight)]
        duration = windows[0][1] - windows[0][0]
    else:
        return _as_interval(times, midnight)
    amounts = (limit.partition(" ") for limit in limits)
    max_load = {stock.strip(): as_number(amount, own_decimal(amount)) for amount, _, stock in amounts}
    given = {"windows": windows} if len(windows) > 1 else {"window": windows[0]}
    return {"duration": duration, **given, "max_load": max_load}


def _as_interval(text: str, midnight: float) -> Interval:
    ends = re.split(r"\s*[-–]\s*", text.strip())
    if len(ends) != 2:
        raise InputError(f"expected breaks like {_EXAMPLE}")
    opens, closes = (parse_clock(end) if ":" in end else as_number(end, own_decimal(end)) for end in ends)
    return (opens + midnight, closes + midnight) if opens < DAY else (opens, closes)


def breaks_text(breaks: Sequence[GivenBreak], midnight: float = 0) -> str:
    return "; ".join(_break_text(given, midnight) for given in breaks)


def _break_text(given: GivenBreak, midnight: float) -> str:
    if not isinstance(given, Mapping):
        origin = midnight if 0 <= given[0] - midnight < DAY else 0
        return "-".join(str(plain_time(time - origin)) for time in given)
    windows = " or ".join(_break_text(each, midnight) for each in given.get("windows") or [given["window"]])
    limits = "".join(
        f", max {plain_number(most)} {stock}" for stock, most in given.get("max_load", {}).items()
    )
    return f"{plain_number(given['duration'])} in {windows}{limits}"
