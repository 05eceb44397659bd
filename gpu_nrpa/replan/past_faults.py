"""Where a past that is kept does not agree with the problem."""

from collections.abc import Iterator
from itertools import pairwise

from ..model.breaks import Break
from ..model.calendar import Calendar
from ..model.constants import SECOND, TOLERANCE
from ..model.plan import Route
from ..model.problem import Problem
from ..model.records import Vehicle, Visit
from ..model.steps import Step
from ..model.walk import assignment_faults, limit_faults, load_faults
from .old_plan import served_after
from .past import Past
from .past_break import overlaps
from .reports import is_reported


def past_faults(problem: Problem, route: Route, past: Past, goes_on: bool) -> list[str]:
    """`route` is the whole of it. If it `goes_on`, a limit that it passes is a violation and no note."""
    vehicle, calendar = past.vehicle, problem.calendar
    if vehicle is None and is_of_an_earlier_day(problem, route):
        return []
    served = [(before, step) for before, step in pairwise(past.state.steps) if step.is_served]
    faults: list[str] = []
    visits = []
    for before, step in served:
        if step.visit in problem.visit_index:
            visits.append(problem.visits[problem.visit_index[step.visit]])
            visit = served_after(problem, route.vehicle, before, visits[-1])
            faults += _visit_faults(step, visit, problem.windows_bound, calendar)
        else:
            is_last = vehicle and step is past.state.steps[-1]
            where = f"; {route.vehicle} is taken to be at the last place that it has" if is_last else ""
            faults.append(f"the problem no longer has {step.visit}{where}")
    if vehicle is None:
        return [
            f"the problem no longer has {route.vehicle}, whose route ends there and is not costed",
            *faults,
        ]
    broken = assignment_faults(vehicle, visits) + load_faults(vehicle, past.state.steps, calendar)
    faults += [fault.message for fault in broken]
    for rule in vehicle.all_breaks:
        faults += _break_faults(vehicle, rule, route, past, calendar)
    if route.departure < vehicle.shift[0] - SECOND:
        departure = calendar.clock(route.departure, False)
        faults.append(f"{vehicle.id} left at {departure}, before its shift {calendar.span(vehicle.shift)}")
    if not goes_on:
        if route.arrival > vehicle.shift[1] + TOLERANCE:
            faults.append(f"{vehicle.id} is back at {calendar.clock(route.arrival, False)}, after its shift")
        limits = limit_faults(vehicle, route.duration, route.driving, route.distance, len(route.stops))
        faults += [fault.message for fault in limits]
    return faults


def is_of_an_earlier_day(problem: Problem, route: Route) -> bool:
    """The problem may leave such days out, and that is no fault."""
    return bool(route.date and problem.start_date and route.date < problem.start_date)


def _visit_faults(step: Step, visit: Visit, windows_bound: str, calendar: Calendar) -> Iterator[str]:
    last = step.end if windows_bound == "service" else step.start
    if not any(
        opens - SECOND <= step.start and last <= closes + SECOND for opens, closes in visit.all_windows
    ):
        times = calendar.span((step.start, step.end), seconds=False)
        yield f"{visit.id}, at {times}, misses its window {calendar.spans(visit.all_windows)}"
    if abs(step.service - visit.duration) > 2 * SECOND and not is_reported(visit):
        yield (
            f"{visit.id} took {step.service:.0f} minutes, and now lasts {visit.duration:g}; to change that, "
            "give its actual_end, or the status `started` if it is still under way"
        )


def _break_faults(
    vehicle: Vehicle, rule: Break, route: Route, past: Past, calendar: Calendar
) -> Iterator[str]:
    left = next((each for each in past.state.breaks if each.number == rule.number), None)
    taken = left and left.interval
    if left and not taken:
        return
    if taken and taken[0] <= rule.latest + SECOND and taken[1] - taken[0] >= rule.duration - 2 * SECOND:
        return
    if route.arrival <= rule.latest:
        return
    chances = (rule.latest, rule.latest + rule.duration)
    causes = [step.visit or "a reload" for step in past.state.steps if overlaps(step, chances)]
    cause = f"{causes[0]} runs into the break of {vehicle.id}" if causes else f"{vehicle.id} missed its break"
    yield f"{cause}, which is {'now ' + calendar.span(taken, False) if taken else 'lost'}"
