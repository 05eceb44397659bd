"""What the problem's statuses and actual times say of the old plan's visits."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..errors import InputError
from ..model.calendar import Calendar
from ..model.constants import CANCELLED, DONE, SECOND, STARTED
from ..model.notes import Notice
from ..model.plan import PlanLike
from ..model.problem import Problem
from ..model.records import Visit
from ..model.saved_plan import times_of
from ..model.steps import Step


def is_reported(visit: Visit | None) -> bool:
    """Whether the problem says that a vehicle has been there."""
    if visit is None:
        return False
    return visit.status in (DONE, STARTED) or visit.actual_start is not None or visit.actual_end is not None


def after_now(visit: Visit, key: str, time: float, now: float, calendar: Calendar) -> InputError:
    cause = f"{calendar.clock(time)} is after now, which is {calendar.clock(now)}"
    return InputError(f"{visit.id}: {key}: {cause}; correct it, or give a later --now")


def actual_start(visit: Visit, planned: float, now: float, calendar: Calendar) -> float | None:
    """With only its end known, it started as planned if it can have, or else its duration before that."""
    if visit.actual_start is not None and visit.actual_start > now + SECOND:
        raise after_now(visit, "actual_start", visit.actual_start, now, calendar)
    if visit.actual_start is not None or visit.actual_end is None:
        return visit.actual_start
    return planned if planned <= min(now, visit.actual_end) else min(now, visit.actual_end - visit.duration)


def without_times_of_cancelled_calls(problem: Problem, plan: PlanLike, notes: list[str]) -> Problem:
    """A visit that is booked again may still have the actual times of the call that was cancelled."""
    steps = (step for steps in times_of(plan).steps.values() for step in steps)
    ends = {step.visit: step.end for step in steps if step.status == CANCELLED}
    rebooked = {}
    for visit in [visit for visit in problem.visits if visit.id in ends and visit.status != CANCELLED]:
        times = {name: getattr(visit, name) for name in ("actual_start", "actual_end")}
        if stale := [
            name for name, time in times.items() if time is not None and time <= ends[visit.id] + SECOND
        ]:
            rebooked[visit.id] = replace(visit, **dict.fromkeys(stale))  # type: ignore[arg-type]
            notes.append(
                Notice(f"{visit.id} is booked again, so its actual times go with the cancelled call")
            )
    return problem.replace(visits=[rebooked.get(v.id, v) for v in problem.visits]) if rebooked else problem


def report_of(problem: Problem, step: Step) -> Visit | None:
    """Its visit, if that is reported. A cancelled call has none, even if its visit has been booked again."""
    visit = problem.visit_or_blank(step.visit) if step.visit and step.is_served else None
    return visit if is_reported(visit) else None


def in_reported_order(problem: Problem, planned: Sequence[Step]) -> list[Step]:
    """Reported visits swap places, so that actual times ascend and, of the others, one under way is last."""
    reports = {step.visit: visit for step in planned if (visit := report_of(problem, step))}
    known = {name: v.actual_end if v.actual_start is None else v.actual_start for name, v in reports.items()}
    times = {name: time for name, time in known.items() if time is not None}

    steps = list(planned)
    _sort_among_themselves(
        steps, {name: visit.status == STARTED for name, visit in reports.items() if name not in times}
    )
    _sort_among_themselves(steps, times)

    # A visit that was not in the record goes in among its steps, rather than cut them short.
    for step in [step for step in steps if step.visit in times and not step.status]:
        place = steps.index(step)
        for before in reversed(steps[:place]):
            if not before.status or before.visit in times or before.start <= times[step.visit]:
                break
            place -= 1
        steps.remove(step)
        steps.insert(place, step)
    return steps


def _sort_among_themselves(steps: list[Step], keys: Mapping[str | None, float]) -> None:
    """The visits that have no key keep their places."""
    places = [place for place, step in enumerate(steps) if step.is_served and step.visit in keys]
    ordered = sorted((steps[place] for place in places), key=lambda step: keys[step.visit])
    for place, step in zip(places, ordered):
        steps[place] = step
