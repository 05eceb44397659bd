"""Breaks under the extended rules: the lists for the walk, and the one break of the filter of times."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...model.breaks import Break, in_order
from ...model.constants import Interval
from ...model.records import Vehicle
from ..arrays import NEVER, ProblemArrays
from .scales import SUM_NOISE
from .times import TIME_NOISE, Clock

ANY_LOAD = 2**31 - 1


class TickBreak(NamedTuple):
    rule: Break
    starts: list[tuple[int, int]]
    length: int


def needs_list(vehicle: Vehicle) -> bool:
    """Whether its breaks are more than one with one window."""
    breaks = vehicle.all_breaks
    return len(breaks) > 1 or any(len(each.starts) > 1 or each.max_load for each in breaks)


def breaks_that_bind(vehicle: Vehicle, span: Interval) -> Sequence[Break]:
    """Without those that can always come before the route, or after it."""
    breaks = list(in_order(vehicle.all_breaks))
    while breaks and not breaks[0].max_load and breaks[0].earliest + breaks[0].duration <= span[0]:
        breaks.pop(0)
    while breaks and not breaks[-1].max_load and breaks[-1].latest >= span[1]:
        breaks.pop()
    return breaks


def in_ticks(rules: Sequence[Break], clock: Clock, origin: float) -> list[TickBreak]:
    breaks = []
    for rule in rules:
        starts = [
            (int(clock.up(opens - origin, TIME_NOISE)), int(clock.down(closes - origin)))
            for opens, closes in rule.starts
        ]
        length = int(clock.up(rule.duration, TIME_NOISE))
        if not any(earliest <= latest for earliest, latest in starts):
            # No tick is a legal start, so take the whole ticks that hold the break.
            starts = [(starts[0][1], starts[0][1])]
            length = int(clock.up(rule.earliest + rule.duration - origin, TIME_NOISE)) - starts[0][0]
        breaks.append(
            TickBreak(rule, [(earliest, latest) for earliest, latest in starts if earliest <= latest], length)
        )
    return _one_after_another(breaks)


def _one_after_another(breaks: list[TickBreak]) -> list[TickBreak]:
    """Breaks that follow each other exactly may overlap once they are rounded. The earlier then gives way."""
    for place in range(len(breaks) - 1):
        earlier, later = breaks[place : place + 2]
        length = min(earlier.length, later.starts[-1][1] - earlier.starts[0][0])
        breaks[place] = earlier._replace(length=length)
        free = earlier.starts[0][0] + length
        starts = [(max(earliest, free), latest) for earliest, latest in later.starts if free <= latest]
        breaks[place + 1] = later._replace(starts=starts)
    return breaks


def fill_longest_break(record: Any, breaks: Sequence[TickBreak]) -> None:
    """A route that has time for all its breaks has time for this one, between its first and last start."""
    record["latest_break"] = -1
    if breaks:
        longest = max(breaks, key=lambda each: each.length)
        record["earliest_break"] = longest.starts[0][0]
        record["latest_break"] = longest.starts[-1][1]
        record["break_length"] = longest.length


def fill_break_list(
    data: ProblemArrays, vehicle_type: int, breaks: Sequence[TickBreak], stock_scales: Mapping[str, float]
) -> None:
    """One more entry follows the type's last break. It stands for a break that never comes."""
    entries = data.breaks[vehicle_type]
    entries["first_end"] = NEVER
    entries["last_start"] = NEVER
    entries["is_best_put_off"] = 1
    data.break_max_load[vehicle_type] = ANY_LOAD
    for index, (rule, starts, length) in enumerate(breaks):
        data.break_ready[vehicle_type, index, : len(starts)] = [earliest for earliest, _ in starts]
        data.break_latest[vehicle_type, index, : len(starts)] = [latest for _, latest in starts]
        entry = entries[index]
        entry["length"] = length
        entry["first_end"] = starts[0][0] + length
        entry["last_start"] = starts[-1][1]
        entry["is_best_put_off"] = not rule.floats and not any(
            later.rule.max_load for later in breaks[index:]
        )
        entry["has_max_load"] = bool(rule.max_load)
        entries["earlier_length"][index + 1 :] += length
        entries["earlier_floating"][index + 1 :] += rule.floats
        most = dict(rule.max_load)
        for stock_index, (stock, scale) in enumerate(stock_scales.items()):
            ticks = (most.get(stock, math.inf) + SUM_NOISE) * scale
            data.break_max_load[vehicle_type, index, stock_index] = min(ticks, ANY_LOAD)
    record = data.types[vehicle_type]
    record["floating_breaks"] = entries["earlier_floating"][-1]
    record["walks_times"] |= len(breaks) > 1 or any(
        len(each.starts) > 1 or each.rule.max_load for each in breaks
    )
