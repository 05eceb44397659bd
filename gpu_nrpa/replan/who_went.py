"""Which vehicle served a visit that is reported, where that is not just the one that had it in the plan."""

from ..model.people import person_of
from ..model.problem import Problem
from ..model.records import Vehicle, Visit
from ..model.times import DAY
from .old_plan import OldPlan
from .reports import is_reported

NOBODY = ""  # The visit is in no route of the day on which it was served.


def who_went(problem: Problem, old: OldPlan, now: float) -> dict[str, str]:
    """A pin says who went. In a plan with dates, the time says on which of that person's days."""
    planned = {visit: vehicle for vehicle, visits in old.order for visit in visits if vehicle}
    went: dict[str, str] = {}
    for visit in filter(is_reported, problem.visits):
        name = planned.get(visit.id)
        if problem.calendar.has_several_days and (visit.vehicle or name in problem.vehicle_index):
            own = _on_its_day(problem, visit, name, old.starts.get(visit.id), now)
            went |= {visit.id: own} if visit.vehicle or own != name else {}
        elif visit.vehicle:
            is_gone = name and name not in problem.vehicle_index and person_of(name) == visit.vehicle
            went[visit.id] = name if name and is_gone else _days_of(problem, visit.vehicle)[0].id
    return went


def _days_of(problem: Problem, name: str) -> list[Vehicle]:
    return [problem.vehicles[position] for position in problem.vehicles_named[name]]


def _on_its_day(problem: Problem, visit: Visit, planned: str | None, start: float | None, now: float) -> str:
    time = visit.actual_end if visit.actual_start is None else visit.actual_start
    if time is None:
        time = now if start is None else min(start, now)
        if visit.is_closed and start is not None and start // DAY > now // DAY and not visit.vehicle:
            return NOBODY  # It was done days early, and nothing says on which day.
    if time < 0 and planned:
        return planned  # The problem no longer has that day.
    days = _days_of(problem, visit.vehicle or person_of(planned or ""))
    nearest = min(
        days, key=lambda each: (max(each.shift[0] - time, time - each.shift[1], 0), each.id != planned)
    )
    midnight = nearest.shift[0] // DAY * DAY
    return nearest.id if midnight <= time <= max(midnight + DAY, nearest.shift[1] + DAY / 4) else NOBODY
