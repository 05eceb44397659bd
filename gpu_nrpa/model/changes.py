"""What moved between two plans."""

from difflib import SequenceMatcher

from .plan import Change, Order
from .problem import Problem


def changes_between(problem: Problem, before: Order, after: Order) -> tuple[Change, ...]:
    old = _vehicle_by_visit(before)
    new = _vehicle_by_visit(after)
    old_routes = dict(before)
    reordered: set[str] = set()
    for vehicle, visits in after:
        now = [visit for visit in visits if old.get(visit) == vehicle]
        then = [visit for visit in old_routes.get(vehicle, ()) if new.get(visit) == vehicle]
        reordered.update(now)
        for start, _, size in SequenceMatcher(None, now, then, autojunk=False).get_matching_blocks():
            reordered.difference_update(now[start : start + size])

    changes = []
    for visit in new | old:
        if visit not in problem.visit_index:
            change = "cancelled"
        elif visit not in old:
            change = "added"
        elif visit not in new:
            change = "dropped"
        elif old[visit] != new[visit]:
            change = "moved"
        elif visit in reordered:
            change = "reordered"
        else:
            continue
        changes.append(Change(visit, change, old.get(visit), new.get(visit)))
    return tuple(changes)


def _vehicle_by_visit(order: Order) -> dict[str, str | None]:
    return {visit: vehicle for vehicle, visits in order for visit in visits}
