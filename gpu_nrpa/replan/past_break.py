"""What has become of a vehicle's breaks: each is taken, under way, still owed, cut short or lost."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from ..model.breaks import Break, in_order
from ..model.constants import SECOND, TOLERANCE, Interval
from ..model.steps import Step, break_step, outside


def overlaps(step: Step, break_: Interval) -> bool:
    """Whether its service runs into the break by more than the rounding of a table."""
    return step.has_service and step.start < break_[1] - SECOND and break_[0] + SECOND < step.end


def fixed_steps(breaks: Sequence[Break]) -> list[Step]:
    """A step for each break that no longer floats."""
    return [break_step(*each.interval, each.number) for each in breaks if each.interval]


def remaining_breaks(
    rules: Sequence[Break], planned: Sequence[Step], steps: Sequence[Step], now: float, idle_from: float
) -> tuple[Break, ...]:
    """The breaks as they stand after these steps. One that has begun is fixed where it was taken.

    `idle_from` is when the vehicle will have had nothing more to do.
    """
    rule_of = {rule.number: rule for rule in rules}
    planned_as = {step.number: step for step in planned}
    remaining: list[Break] = []
    for number in sorted({*rule_of, *planned_as}):
        rule, step = rule_of.get(number), planned_as.get(number)
        if rule and remaining and not rule.is_fixed:
            rule = rule.not_before(remaining[-1].earliest + remaining[-1].duration)
        left = None
        if step and _is_taken(rule, step, steps, now):
            left = Break(((step.start, step.start),), step.end - step.start, number=number)
        elif rule:
            left = (
                _left_by_services(rule, steps, now)
                if rule.is_fixed
                else _floating(rule, step, steps, now, idle_from)
            )
        remaining += [left] if left else []
    return in_order(remaining)


def _is_taken(rule: Break | None, planned: Step, steps: Sequence[Step], now: float) -> bool:
    if planned.start >= now - TOLERANCE:
        return False
    if any(overlaps(step, (planned.start, planned.end)) for step in steps):
        return False
    is_put_off = rule is not None and rule.earliest > planned.start + SECOND  # The user has moved it.
    return planned.status is not None or not is_put_off


def _left_by_services(rule: Break, steps: Sequence[Step], now: float) -> Break | None:
    """The longest piece of a fixed break that no service takes."""
    interval = (rule.earliest, rule.earliest + rule.duration)
    services = [(step.start, step.end) for step in steps if overlaps(step, interval)]
    if not services and rule.earliest >= now:
        return rule
    pieces = outside(interval, services)
    return rule.fixed_at(max(pieces, key=lambda piece: piece[1] - piece[0])) if pieces else None


def _floating(
    rule: Break, planned: Step | None, steps: Sequence[Step], now: float, idle_from: float
) -> Break | None:
    last = steps[-1]
    free = max(last.end, now)
    was_due = planned is not None and planned.start < free
    gaps = list(_gaps(rule, steps))
    if was_due or planned is None:
        for starts, minutes in gaps:
            if minutes >= rule.duration - 2 * SECOND:
                return rule.fixed_at((starts, starts + rule.duration))

    starts = _start_from(rule, idle_from if planned is None and idle_from <= rule.latest else last.end)
    follows = rule.fixed_at((starts, starts + rule.duration))
    if last.start > rule.latest + SECOND:  # Visits have begun since its last chance.
        starts, minutes = max(gaps, key=lambda gap: gap[1], default=(0.0, 0.0))
        return rule.fixed_at((starts, starts + minutes)) if minutes > SECOND else None
    if rule.latest < free - TOLERANCE:  # An overrun has taken its last chance, or the vehicle was idle.
        return follows
    if (was_due and starts < now) or (planned is None and starts + rule.duration <= now):
        return follows
    return rule.not_before(free)


def _start_from(rule: Break, time: float) -> float:
    """Its first start from `time` on, or else that time."""
    start = rule.first_start(time)
    return time if start is None else max(start, time)


def _gaps(rule: Break, steps: Sequence[Step]) -> Iterator[tuple[float, float]]:
    """When the break could have started, before the departure or between two steps, and for how long."""
    if rule.earliest + rule.duration <= steps[0].start + TOLERANCE:
        yield rule.earliest, rule.duration
    for before, step in pairwise(steps):
        starts = _start_from(rule, before.end)
        if starts <= rule.latest + SECOND:
            yield starts, min(step.start - before.end - step.driving, step.start - starts)
