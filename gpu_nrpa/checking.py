"""Checking a plan as the user has it: from the start of the day or from some time on, and perhaps edited."""

from dataclasses import replace

from .model import checker
from .model.checker import Verdict
from .model.notes import Notice, listing
from .model.plan import Plan, PlanLike
from .model.problem import Problem
from .model.reasons import explain
from .model.saved_plan import SavedPlan, StopTimes
from .model.times import clock
from .replan.past import SECOND, to_now
from .replan.rest_of_day import RestOfDay


def check(problem: Problem, plan: PlanLike, *, now: float | str | None = None) -> Verdict:
    """Walk every route of a plan, compute its figures, and name each rule that it breaks.

    Args:
        problem: The rules to check against.
        plan: A `Plan`, what `read_plan` returns, an `order`, or visit ids by vehicle id. Without `now`, only
            the order of the stops counts.
        now: A time like "11:00". What began before it keeps the plan's times, and any rule that it breaks
            is only a note. The rest is timed from then on.

    Returns:
        A `Verdict`, with `legal`, `summary`, `violations`, `notes` and the timed `routes`.
    """
    if now is None:
        verdict = checker.check(problem, plan)
    else:
        day = RestOfDay(problem, plan, to_now(problem, now), "cost")
        verdict = day.verdict(day.remaining_order(day.before))
    if isinstance(plan, SavedPlan):
        return replace(verdict, notes=(*verdict.notes, *plan.notes, *_ignored_times(plan, verdict)))
    return verdict


def _ignored_times(plan: SavedPlan, verdict: Verdict) -> list[str]:
    """An edit usually leaves a stop's start and end at odds. Other times only follow from a changed order."""
    edited: list[str] = []
    moved: list[str] = []
    for stop in (stop for route in verdict.routes for stop in route.stops):
        saved = plan.stops.get(stop.visit, StopTimes())
        pairs = zip(("arrival", "start", "end"), saved, (stop.arrival, stop.start, stop.end))
        changed = [
            (name, old, new) for name, old, new in pairs if old is not None and abs(old - new) > 2 * SECOND
        ]
        if not changed:
            continue
        name, old, new = next((change for change in changed if change[0] == "start"), changed[0])
        text = f"{stop.visit} ({name} {clock(old, False)}, now {clock(new, False)})"
        length = None if saved.start is None or saved.end is None else saved.end - saved.start
        is_at_odds = length is not None and abs(length - (stop.end - stop.start)) > 2 * SECOND
        (edited if is_at_odds else moved).append(text)
    if not edited + moved:
        return []
    return [
        f"only the order of the stops counts, so these times in the file are ignored: "
        f"{listing(edited + moved)}; to fix a time, give the visit a window, or for the past use --now"
    ]


def plan_as_edited(problem: Problem, verdict: Verdict) -> Plan:
    """With the verdict's routes, and each rule that they break."""
    known = [
        replace(route, stops=tuple(stop for stop in route.stops if stop.visit in problem.visit_index))
        for route in verdict.routes
    ]
    unserved = tuple(
        replace(each, detail="it is in no route of the plan") if each.reason == "crowded_out" else each
        for each in explain(problem, known)
    )
    notes = (
        *problem.account,
        *problem.notes,
        *verdict.notes,
        Notice("this plan was timed as it was given, with no search"),
    )
    search = {"objective": problem.objective}
    return Plan(verdict.summary, verdict.routes, unserved, search, notes, violations=verdict.violations)
