"""The lists of breaks that the walk reads."""

from collections.abc import Sequence

from ...model.records import BreakRule
from ..arrays import NEVER, ProblemArrays
from .times import TIME_NOISE, Clock

Ticks = tuple[
    list[tuple[int, int]], int
]  # These are the intervals in which a break may start, and its length.


def break_in_ticks(rule: BreakRule, clock: Clock, origin: float) -> Ticks:
    earliest = int(clock.up(rule.earliest - origin, TIME_NOISE))
    latest = int(clock.down(rule.latest - origin))
    length = int(clock.up(rule.duration, TIME_NOISE))
    if latest < earliest:  # No tick is a legal start, so take the whole ticks that hold the break.
        earliest = latest
        length = int(clock.up(rule.earliest + rule.duration - origin, TIME_NOISE)) - earliest
    return [(earliest, latest)], length


def fill_breaks(
    data: ProblemArrays, vehicle_type: int, rules: Sequence[BreakRule], clock: Clock, origin: float
) -> None:
    """One more entry follows the type's last break. It stands for a break that never comes."""
    entries = data.breaks[vehicle_type]
    entries["first_end"] = NEVER
    entries["last_start"] = NEVER
    entries["is_best_put_off"] = 1
    for index, rule in enumerate(rules):
        starts, length = break_in_ticks(rule, clock, origin)
        for window, (earliest, latest) in enumerate(starts):
            data.break_ready[vehicle_type, index, window] = earliest
            data.break_latest[vehicle_type, index, window] = latest
        entry = entries[index]
        entry["length"] = length
        entry["first_end"] = starts[0][0] + length
        entry["last_start"] = starts[-1][1]
        entry["is_best_put_off"] = rule.is_fixed
        entries["earlier_length"][index + 1 :] += length
        entries["earlier_floating"][index + 1 :] += not rule.is_fixed
    data.types["floating_breaks"][vehicle_type] = entries["earlier_floating"][-1]
