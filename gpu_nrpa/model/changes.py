"""What moved between two plans."""

from difflib import SequenceMatcher

from .plan import Change, Order
from .problem import Problem


def changes_between(problem: Problem, before: Order, after: Order) -> tuple[Change, ...]:
    old, new = (
        {visit: vehicle for vehicle, visits in order for visit in visits} for order in (before, after)
    )
    old_routes = dict(before)
    reordered: set[str] = set()
    for vehicle, visits in after:
        now = [visit for visit in visits if old.get(visit) == vehicle]
        then = [visit for visit in old_routes.get(vehicle, ()) if new.get(visit) == vehicle]
        blocks = SequenceMatcher(None, now, then, autojunk=False).get_matching_blocks()
        reordered |= set(now).difference(*(now[start : start + size] for start, _, size in blocks))

    def change(visit: str) -> str | None:
        if visit not in problem.visit_index:
            return "cancelled"
        if visit not in old or visit not in new:
            return "added" if visit in new else "dropped"
        return "moved" if old[visit] != new[visit] else "reordered" if visit in reordered else None

    return tuple(
        Change(visit, kind, old.get(visit), new.get(visit)) for visit in new | old if (kind := change(visit))
    )
