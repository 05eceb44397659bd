"""What differs between two plans, and so whom the dispatcher has to ring."""

from collections.abc import Collection, Mapping, Sequence
from difflib import SequenceMatcher

from .constants import CANCELLED, DONE, RELOAD, SECOND
from .plan import Change, Order, Route
from .problem import Problem

RETIMED_MINUTES = 15  # A start that alone has moved is listed from this much on.


def changes_between(
    problem: Problem,
    before: Order,
    old_starts: Mapping[str, float],
    after: Sequence[Route],
    broken: Collection[str] = (),
) -> tuple[Change, ...]:
    """`old_starts` are those of `before`. Visits in `broken` miss their promises, and are always listed.

    A visit that has begun or is done needs no call, and is not listed.
    """
    old = {visit: vehicle for vehicle, visits in before for visit in visits if visit != RELOAD}
    new = {stop.visit: route.vehicle for route in after for stop in route.stops}
    starts = {stop.visit: stop.start for route in after for stop in route.stops}
    begun = {step.visit for route in after for step in route.steps if step.is_served and step.status}
    staying = {visit for visit in new.keys() - begun if old.get(visit) == new[visit]}
    reordered = _reordered(before, after, staying)

    changes = []
    for visit in new | old:
        status = problem.closed.get(visit)
        start_before = old_starts.get(visit)
        start_after = starts.get(visit)
        if visit in begun or status == DONE:
            continue
        if status == CANCELLED or visit not in problem.visit_index:
            change = "cancelled"
        elif visit not in old:
            change = "added"
        elif visit not in new:
            change = "dropped"
        elif old[visit] != new[visit]:
            change = "moved"
        elif visit in reordered:
            change = "reordered"
        elif visit in broken or _is_retimed(start_before, starts[visit]):
            change = "retimed"
        else:
            continue
        extra = problem.visits[problem.visit_index[visit]].extra if visit in problem.visit_index else {}
        changes.append(
            Change(visit, change, old.get(visit), new.get(visit), start_before, start_after, extra)
        )
    return tuple(changes)


def _is_retimed(before: float | None, after: float) -> bool:
    return before is not None and abs(after - before) >= RETIMED_MINUTES - SECOND / 2


def _reordered(before: Order, after: Sequence[Route], staying: set[str]) -> set[str]:
    """Of the visits that stay with their vehicles, those that are out of their old order."""
    old_routes = dict(before)
    reordered = set(staying)
    for route in after:
        now = [stop.visit for stop in route.stops if stop.visit in staying]
        then = [visit for visit in old_routes.get(route.vehicle, ()) if visit in staying]
        for start, _, size in SequenceMatcher(None, now, then, autojunk=False).get_matching_blocks():
            reordered.difference_update(now[start : start + size])
    return reordered
