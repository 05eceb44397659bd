"""What stops one vehicle from serving one visit alone."""

import math
from typing import NamedTuple

from ..model.calendar import Calendar
from ..model.constants import TOLERANCE
from ..model.problem import Problem
from ..model.records import Vehicle, Visit
from ..model.reloads import most_reloads, reload_count, reload_stop
from ..model.service import as_served
from ..model.state import State, first_state
from ..model.timetable import RouteTimer, Timetable
from ..model.walk import breaks_text, walk

# Each test is passed by fewer vehicles than the last. A visit's reason is the first that none passes.
OBSTACLES = ("capacity", "no_road", "window", "release", "break", "limit")


class Way(NamedTuple):
    out: float  # minutes
    back: float  # minutes
    distance: float  # km, out and back
    is_there: bool  # whether the vehicle comes from the visit's own location, and so needs no setup


class Obstacle(NamedTuple):
    reason: str
    excess: float  # by how much it fails
    detail: str


def find_obstacle(problem: Problem, vehicle: Vehicle, visit: Visit, way: Way) -> Obstacle | None:
    calendar, windows_bound = problem.calendar, problem.windows_bound
    visit = as_served(visit, vehicle.id, way.is_there)
    if math.isinf(way.out):
        return Obstacle("no_road", 0.0, f"no road leads from the start of {vehicle.id} to it")
    if math.isinf(way.back):
        return Obstacle("no_road", 0.0, f"no road leads from it to the end of {vehicle.id}")
    longest_window = max(closes - opens for opens, closes in visit.all_windows)
    if windows_bound == "service" and longest_window < visit.duration - TOLERANCE:
        detail = (
            f"its {visit.duration:g} minutes do not fit its window {calendar.spans(visit.all_windows)}; "
            "if windows bound only the start of a service, use --windows-bound start"
        )
        return Obstacle("window", 0.0, detail)

    if way.out > vehicle.shift[1] - vehicle.shift[0] + TOLERANCE:
        detail = (
            f"the trip from the start of {vehicle.id} takes {way.out / 60:,.1f} hours, more than its shift"
        )
        return Obstacle("window", way.out, detail)

    def timer_from(leaves: float) -> RouteTimer:
        state = first_state(vehicle, leaves)
        loads = [visit.demand, visit.pickup]
        return RouteTimer(vehicle, [visit], [way.out, way.back], windows_bound, state, loads=loads)

    opening = vehicle.shift[0]
    timer = timer_from(opening)
    if (times := timer.without_breaks()).fault_count:
        return Obstacle("window", *_lateness(problem, vehicle, visit, times, opening))
    if visit.release is not None and visit.release > opening:
        opening = visit.release
        timer = timer_from(opening)
        if (times := timer.without_breaks()).fault_count:
            excess, detail = _lateness(problem, vehicle, visit, times, opening)
            released = f"its goods are released at {calendar.clock(opening)}"
            return Obstacle("release", excess, f"{released}, so {detail}")
    if (times := timer.earliest()).fault_count:
        if not (times.late or times.misses_shift):
            return Obstacle("break", 0.0, f"its load would be over the max_load of a break of {vehicle.id}")
        excess, detail = _lateness(problem, vehicle, visit, times, opening)
        return Obstacle("break", excess, f"with {breaks_text(vehicle, calendar)}, {detail}")
    return _limit_obstacle(vehicle, timer, way.distance)


def closed_window(visit: Visit, now: float, calendar: Calendar) -> Obstacle | None:
    closes = max(closes for _, closes in visit.all_windows)
    window = "last window" if len(visit.all_windows) > 1 else "window"
    if closes < now - TOLERANCE:
        detail = f"its {window} closed at {calendar.clock(closes)}, and it is now {calendar.clock(now)}"
        return Obstacle("window", 0.0, detail)
    return None


def obstacle_from(
    problem: Problem, vehicle: Vehicle, visit: Visit, state: State, now: float
) -> Obstacle | None:
    """What stops a vehicle from serving the visit next, with what is left of its day."""
    route, faults = walk(problem, vehicle, [visit], state)
    may_reload = state.steps and most_reloads(vehicle) > reload_count(state.steps)
    if may_reload and any(fault.rule in ("capacity", "release") for fault in faults):
        route, faults = walk(problem, vehicle, [reload_stop(vehicle), visit], state)
    if not faults:
        return None
    rule = faults[0].rule
    rule = "break" if rule == "max_load" else rule
    reason = "limit" if rule.startswith("max_") else rule if rule in OBSTACLES else "window"
    time = problem.calendar.clock(now, False)
    detail = f"even if it is the next stop of {vehicle.id} after {time}, {faults[0].message}"
    return Obstacle(reason, route.stops[-1].start, detail)


def _lateness(
    problem: Problem, vehicle: Vehicle, visit: Visit, times: Timetable, opening: float
) -> tuple[float, str]:
    """The `times` count from `opening`."""
    clock = problem.calendar.clock
    closing = vehicle.shift[1]
    if not times.late:
        back = opening + times.back
        event = "finish" if vehicle.open_end else "be back"
        detail = f"{vehicle.id} could not {event} before {clock(back)}; the shift ends at {clock(closing)}"
        return back - closing, detail
    event = "start"
    time = opening + times.starts[0]
    if problem.windows_bound == "service":
        event = "finish"
        time += visit.duration
    closes = visit.all_windows[-1][1]
    window = "last window" if len(visit.all_windows) > 1 else "window"
    detail = f"{vehicle.id} could not {event} before {clock(time)}; the {window} closes at {clock(closes)}"
    return time - closes, detail


def _limit_obstacle(vehicle: Vehicle, timer: RouteTimer, distance: float) -> Obstacle | None:
    duration = 0.0 if vehicle.max_duration is None else timer.shortest().duration
    driving = sum(timer.trips)
    figures = {
        "max_visits": (1, "visit"),
        "max_distance": (distance, "km"),
        "max_driving": (driving, "minutes of driving"),
        "max_duration": (duration, "minutes"),
    }
    for rule, (figure, unit) in figures.items():
        limit = getattr(vehicle, rule)
        if limit is not None and figure > limit + TOLERANCE:
            detail = (
                f"alone, it makes a route of {figure:g} {unit}, and the {rule} of {vehicle.id} is {limit:g}"
            )
            return Obstacle("limit", figure - limit, detail)
    return None
