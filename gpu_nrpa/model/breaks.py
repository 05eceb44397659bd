"""A vehicle's breaks. They are taken in order."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..errors import InputError, error_context, quoted
from . import limits, values
from .calendar import Calendar
from .constants import TOLERANCE, Interval
from .times import clock

GivenBreak = Interval | Mapping[str, Any]


class Break(NamedTuple):
    """A break of any form. A fixed one has only one time at which it may start."""

    starts: tuple[Interval, ...]  # It may start in these intervals, which ascend and do not overlap.
    duration: float
    max_load: tuple[tuple[str, float], ...] = ()  # It may be taken only with no more aboard of each stock.
    number: int = 0  # This is its place among the vehicle's breaks.
    trip: int | None = None  # If this is given, it is taken after just this many stops.

    @property
    def earliest(self) -> float:
        return self.starts[0][0]

    @property
    def latest(self) -> float:
        return self.starts[-1][1]

    @property
    def is_fixed(self) -> bool:
        return self.earliest == self.latest

    @property
    def floats(self) -> bool:
        """Whether its time alone does not settle the stops between which it falls."""
        return not self.is_fixed or bool(self.max_load) or self.trip is not None

    @property
    def interval(self) -> Interval | None:
        """None unless it is fixed."""
        return (self.earliest, self.earliest + self.duration) if self.is_fixed else None

    def first_start(self, time: float) -> float | None:
        """Its earliest start from `time` on, if it has any."""
        starts = (
            min(max(time, opens), closes) for opens, closes in self.starts if time <= closes + TOLERANCE
        )
        return next(starts, None)

    def not_before(self, time: float) -> "Break":
        """If that is too late for it, it keeps its last start."""
        starts = tuple((max(time, opens), closes) for opens, closes in self.starts if time <= closes)
        return self._replace(starts=starts or ((self.latest, self.latest),))

    def not_after(self, time: float) -> "Break":
        """If that is too early for it, it keeps its first start."""
        starts = tuple((opens, min(time, closes)) for opens, closes in self.starts if opens <= time)
        return self._replace(starts=starts or ((self.earliest, self.earliest),))

    def fixed_at(self, interval: Interval) -> "Break":
        return Break(((interval[0], interval[0]),), interval[1] - interval[0], number=self.number)

    def shifted(self, minutes: float) -> "Break":
        return self._replace(
            starts=tuple((opens + minutes, closes + minutes) for opens, closes in self.starts)
        )

    def allows(self, load: Mapping[str, float]) -> bool:
        return all(load.get(stock, 0) <= most + TOLERANCE for stock, most in self.max_load)

    def as_given(self) -> GivenBreak:
        if self.interval and not self.max_load:
            return self.interval
        windows = [(opens, closes + self.duration) for opens, closes in self.starts]
        given: dict[str, Any] = {"duration": self.duration}
        given |= {"windows": windows} if len(windows) > 1 else {"window": windows[0]}
        return given | ({"max_load": dict(self.max_load)} if self.max_load else {})

    def text(self, calendar: Calendar) -> str:
        if self.interval:
            return calendar.span(self.interval)
        windows = [(opens, closes + self.duration) for opens, closes in self.starts]
        return f"of {self.duration:g} minutes in {calendar.spans(windows)}"


def break_of_given(given: GivenBreak, number: int = 0) -> Break:
    """`given` is in its normal form."""
    if not isinstance(given, Mapping):
        return Break(((given[0], given[0]),), given[1] - given[0], number=number)
    duration = given["duration"]
    starts: list[Interval] = []
    for opens, closes in given.get("windows") or [given["window"]]:
        last = max(opens, closes - duration)
        if starts and opens <= starts[-1][1]:
            starts[-1] = (starts[-1][0], max(starts[-1][1], last))
        else:
            starts.append((opens, last))
    return Break(tuple(starts), duration, tuple(given.get("max_load", {}).items()), number)


def fixed_intervals(breaks: Sequence[Break]) -> list[Interval]:
    return [each.interval for each in breaks if each.interval]


def in_order(breaks: Sequence[Break]) -> tuple[Break, ...]:
    """Each narrowed to the starts that leave time for the others. One that cannot follow them is left out."""
    narrowed = []
    free = -math.inf
    for each in breaks:
        if (start := each.first_start(free)) is not None:
            narrowed.append(each.not_before(start))
            free = start + each.duration
    for place in reversed(range(len(narrowed) - 1)):
        narrowed[place] = narrowed[place].not_after(narrowed[place + 1].latest - narrowed[place].duration)
    return tuple(narrowed)


def to_breaks(value: Any) -> tuple[GivenBreak, ...]:
    """Those that take no time are left out."""
    if not isinstance(value, list | tuple):
        raise InputError(f"expected a list of breaks, found {quoted(value)}")
    limits.check_count("breaks", len(value))
    given: list[GivenBreak] = []
    free = -math.inf
    for position, item in enumerate(value):
        with error_context(f"break {position + 1}"):
            normal = _to_floating(item) if isinstance(item, Mapping) else values.to_break(item)
            if normal is None:
                continue
            rule = break_of_given(normal)
            start = rule.first_start(free)
            if start is None:
                earlier = f"the one before it cannot end before {clock(free)}"
                raise InputError(f"out of order: it must start by {clock(rule.latest)}, but {earlier}")
        free = start + rule.duration
        given.append(normal)
    limits.check_count("floating breaks", sum(break_of_given(each).floats for each in given))
    return tuple(given)


def _to_floating(item: Mapping[str, Any]) -> dict[str, Any] | None:
    rest = {key: value for key, value in item.items() if key not in ("windows", "max_load")}
    if item.get("windows") is None:
        floating: Any = values.to_break(rest)
    elif item.get("window") is not None:
        raise InputError("give either window or windows, not both")
    else:
        with error_context("windows"):
            windows = values.to_windows(item["windows"])
        checked: list[Any] = [values.to_break(rest | {"window": window}) for window in windows]
        floating = checked[0] and {"duration": checked[0]["duration"], "windows": windows}
    if floating and item.get("max_load"):
        with error_context("max_load"):
            floating["max_load"] = values.to_stock_limits(item["max_load"])
    return floating
