"""Checking a plan as the user has it: from the start of the day or from some time on, and perhaps edited."""

import math
from dataclasses import replace
from typing import Any

from ..explain.reasons import explain
from ..model import checker
from ..model.calendar import Calendar
from ..model.checker import Verdict
from ..model.constants import SECOND
from ..model.notes import Notice, listing
from ..model.plan import Plan, PlanLike
from ..model.problem import Problem
from ..model.saved_plan import SavedPlan, StopTimes, times_of
from .day import DayState, with_past_rows
from .departures import with_departures_of
from .now import Now
from .same_days import on_the_same_days


def check(problem: Problem, plan: PlanLike, *, now: Now | None = None) -> Verdict:
    """Walk every route of a plan, compute its figures, and name each rule that it breaks.

    Args:
        problem: The rules to check against.
        plan: A `Plan`, what `read_plan` returns, an `order`, or visit ids by vehicle id. Beyond its past
            and any times that `keep_times` held, only the order of the stops counts.
        now: A time like "11:00" or "2027-03-02 11:00". What began before it keeps the plan's times, and any
            rule that it breaks is only a note. The rest is timed from then on. The default is that of the
            re-plan that made the plan, if one did.

    Returns:
        A `Verdict`, with `legal`, `summary`, `violations`, `notes` and the timed `routes`.
    """
    return CheckedPlan(problem, plan, now).verdict


class CheckedPlan:
    def __init__(self, problem: Problem, plan: PlanLike, now: Now | None) -> None:
        if problem.start_date:
            plan = on_the_same_days(problem, plan, now is not None or times_of(plan).now is not None)
        saved = times_of(plan)
        problem = with_departures_of(problem, saved)
        now = saved.now if now is None else now
        if now is None:  # Otherwise the day fetches its own.
            problem = with_past_rows(problem, plan, None)
        has_promises = any(step.promise for steps in saved.steps.values() for step in steps)
        self.day = DayState(problem, plan, now) if now is not None or has_promises else None
        self.problem = self.day.problem if self.day else problem
        if self.day:
            verdict = self.day.verdict(self.day.old_rest, self.day.old_promises)
        else:
            verdict = checker.check(problem, plan)
        if isinstance(plan, SavedPlan):
            ignored = _ignored_times(plan, verdict, problem.calendar)
            verdict = replace(verdict, notes=(*verdict.notes, *plan.notes, *plan.differences, *ignored))
        self.verdict = verdict

    def as_plan(self) -> Plan:
        """With the routes as they are timed here, and each rule that they break."""
        problem, verdict, day = self.problem, self.verdict, self.day
        search: dict[str, Any] = {"objective": problem.objective}
        if day and math.isfinite(day.now):
            search["now"] = day.now
            unserved = day.unserved(verdict.routes)
        else:
            unserved = explain(problem, verdict.routes)
        unserved = tuple(
            replace(each, detail="it is in no route of the plan") if each.reason == "crowded_out" else each
            for each in unserved
        )
        notes = (
            *problem.account,
            *problem.notes,
            *verdict.notes,
            Notice("this plan was timed as it was given, with no search"),
        )
        plan = Plan(verdict.summary, verdict.routes, unserved, search, notes, violations=verdict.violations)
        return replace(plan, start_date=problem.start_date)


def _ignored_times(plan: SavedPlan, verdict: Verdict, calendar: Calendar) -> list[str]:
    """An edit usually leaves a stop's start and end at odds. Other times only follow from a changed order."""
    edited: list[str] = []
    moved: list[str] = []
    # The past follows the problem's statuses, and other notes say how.
    for stop in (step for route in verdict.routes for step in route.steps if step.visit and not step.status):
        saved = plan.stops.get(stop.visit or "", StopTimes())
        pairs = zip(("arrival", "start", "end"), saved, (stop.arrival, stop.start, stop.end))
        changed = [
            (name, old, new) for name, old, new in pairs if old is not None and abs(old - new) > 2 * SECOND
        ]
        if not changed:
            continue
        name, old, new = next((change for change in changed if change[0] == "start"), changed[0])
        text = f"{stop.visit} ({name} {calendar.clock(old, False)}, now {calendar.clock(new, False)})"
        length = None if saved.start is None or saved.end is None else saved.end - saved.start
        is_at_odds = length is not None and abs(length - (stop.end - stop.start)) > 2 * SECOND
        (edited if is_at_odds else moved).append(text)
    if not edited + moved:
        return []
    return [
        f"only the order of the stops counts, so these times in the file are ignored: "
        f"{listing(edited + moved)}; to fix a time, give the visit a window, or for the past use --now"
    ]
