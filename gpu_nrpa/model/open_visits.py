"""The visits that are left to plan once some are closed or have begun."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from .constants import ANY_GAP, DONE, Interval
from .link_faults import reported_times
from .problem import Problem
from .records import Visit
from .service import held_to, least_minutes, most_minutes
from .shipments import Shipment, still_to_plan

START_SLACK = 0.002  # A start that is held to one time needs this many minutes, for the search rounds times.


def open_visits(
    problem: Problem,
    visits: Sequence[Visit],
    aboard: Collection[str] = (),
    fixed: Mapping[str, Interval | None] | None = None,
    now: float = math.inf,
) -> tuple[list[Visit], list[Shipment]]:
    """Those of the `visits` that can still be served, and the shipments among them.

    `aboard` is as for `still_to_plan`. `fixed` has the visits of the past, with their starts and ends if
    those are known. A link to one of those, or to one that is done, becomes a window.
    """
    if not problem.links:
        return still_to_plan(problem, visits, aboard)
    past = {visit.id: reported_times(visit) for visit in problem.visits if visit.status == DONE}
    past |= fixed or {}
    followers = {visit.after: visit for visit in problem.visits if visit.after and visit.id in past}
    held = [_held_by_the_past(problem, visit, past, now, followers.get(visit.id)) for visit in visits]
    left = [visit for visit in held if visit]
    while True:
        kept, shipments = still_to_plan(problem, left, aboard)
        ids = {visit.id for visit in kept}
        unmet = _unmet(problem, ids, past)
        if not unmet:
            return [_without_links_to_others(visit, ids) for visit in kept], shipments
        left = [visit for visit in left if visit.id not in unmet]


def _unmet(problem: Problem, ids: set[str], past: Collection[str]) -> set[str]:
    needs = problem.links.needs
    return {visit for visit in ids if any(other not in ids and other not in past for other in needs(visit))}


def _held_by_the_past(
    problem: Problem, visit: Visit, past: Mapping[str, Interval | None], now: float, follower: Visit | None
) -> Visit | None:
    """None if it is too late for the visit. A `follower` is in the past, though it comes after the visit."""
    bound = problem.windows_bound
    held: Visit | None = visit
    if follower and (times := past[follower.id]):
        last = times[0] - follower.gap[0] - least_minutes(visit)
        is_possible = last >= now
        held = held_to(visit, (-math.inf, last), least_minutes(visit), bound) if is_possible else None
        held = held or visit
    if held and visit.after and (times := past.get(visit.after)):
        held = held_to(held, (times[1] + visit.gap[0], times[1] + visit.gap[1]), least_minutes(visit), bound)
    for other in [other for other in problem.links.crew(visit.id) if other in past]:
        times = past[other]
        if not (held and times and times[0] >= now):
            return None
        held = held_to(held, (times[0], times[0] + START_SLACK), most_minutes(visit), bound)
    return held


def _without_links_to_others(visit: Visit, ids: Collection[str]) -> Visit:
    if visit.after is not None and visit.after not in ids:
        visit = replace(visit, after=None, gap=ANY_GAP)
    return visit if visit.with_ is None or visit.with_ in ids else replace(visit, with_=None)
