"""The one walk along a route: from a state and some visits to its steps, and the rules that it breaks."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .calendar import Calendar
from .constants import RELOAD, TOLERANCE, Interval
from .loads import goods_at, loads_after, loads_on_trips, stocks_in, with_loads
from .people import is_among, meets_pin
from .plan import Route, Violation
from .problem import Problem
from .records import Vehicle, Visit, preference_cost
from .reloads import ReloadStop, first_release, released_too_late, with_releases, wrong_reloads
from .service import as_served
from .state import State, first_state
from .steps import Promise, Step, StepKind, break_step, end_step, since_last_reload, start_step, with_breaks
from .timetable import RouteTimer, Timetable


class Ahead(NamedTuple):
    """The part of a route that is still to be timed."""

    state: State
    visits: list[Visit]  # Each has the duration that it takes in this route.
    kms: list[float]
    goods: list[dict[str, Any]]
    road_faults: list[Violation]
    timer: RouteTimer


def ahead_of(
    problem: Problem,
    vehicle: Vehicle,
    visits: Sequence[Visit],
    state: State | None = None,
    promised: Sequence[Promise | None] = (),
) -> Ahead:
    state = state or first_state(vehicle)
    if not state.steps:
        state = state._replace(time=max(state.time, first_release(visits)))
    visits = with_releases(visits)
    origins = [problem.original_of(here) for here in (state.location, *(visit.location for visit in visits))]
    visits = [as_served(visit, vehicle.id, here == visit.location) for visit, here in zip(visits, origins)]
    kms, trips, road_faults = _trips(problem, vehicle, state.location, visits)
    goods = _goods(problem, state.steps, visits)
    loads = loads_on_trips(state.steps, goods) if any(each.max_load for each in state.breaks) else ()
    timer = RouteTimer(vehicle, visits, trips, problem.windows_bound, state, promised, loads)
    return Ahead(state, visits, kms, goods, road_faults, timer)


def walk(
    problem: Problem,
    vehicle: Vehicle,
    visits: Sequence[Visit],
    state: State | None = None,
    promises: Mapping[str, Promise] | None = None,
    held: Mapping[str, Interval] | None = None,
) -> tuple[Route, list[Violation]]:
    """The whole route, and the rules that it breaks from `state` on. Limits count the steps behind too.

    Any reloads are among the `visits`. `promises` narrow the times at which some visits may start. So does
    `held`, but the steps do not record that.
    """
    promised = [promises.get(visit.id) if promises else None for visit in visits]
    state, visits, kms, goods, road_faults, timer = ahead_of(problem, vehicle, visits, state, promised)
    trips = timer.trips
    if held:
        bounds = {stop: held[visit.id] for stop, visit in enumerate(visits) if visit.id in held}
        timer = timer.within({stop: (a - state.time, b - state.time) for stop, (a, b) in bounds.items()})
    times = timer.shortest() if vehicle.duration_counts else timer.earliest()

    origin = state.time
    just_in_time = times.departure
    if vehicle.id in problem.departures and not state.steps:
        times = _leaving_by(max(0.0, problem.departures[vehicle.id] - origin), vehicle, timer, times)
    leaves = origin + times.departure
    steps = list(state.steps) or [start_step(leaves, just_in_time - times.departure)]
    for stop, visit in enumerate(visits):
        if not isinstance(visit, ReloadStop):
            window = window_at(visit, origin + times.starts[stop], problem.windows_bound)
            goods[stop] |= {"visit": visit.id, "window": window}
        step = Step(
            leaves=leaves,
            arrival=origin + times.arrivals[stop],
            start=origin + times.starts[stop],
            end=origin + (times.starts[stop] + visit.duration),
            driving=trips[stop],
            distance=kms[stop],
            promise=promised[stop],
            extra=visit.extra,
            **goods[stop],
        )
        steps.append(step)
        leaves = step.end
    steps.append(end_step(leaves, origin + times.back, trips[-1], kms[-1]))
    breaks = [
        break_step(origin + starts, origin + ends, rule.number) for rule, (starts, ends), _ in times.breaks
    ]
    # Durations are taken from the timetable where they can be, for times from a far origin are coarser.
    duration = times.back + (origin - steps[0].start) if state.steps else times.duration
    service = math.fsum([*(step.service for step in state.steps), *timer.services])
    route = priced_route(problem, vehicle, with_breaks(steps, breaks), duration, service)

    faults = assignment_faults(vehicle, visits)
    faults += load_faults(vehicle, steps, problem.calendar, len(state.steps)) + road_faults
    faults += _time_faults(problem, vehicle, visits, timer, times, origin)
    faults += limit_faults(vehicle, duration, route.driving, route.distance, len(route.stops))
    faults += [
        Violation("reload", vehicle.id, None, text) for text in wrong_reloads(vehicle, visits, state.steps)
    ]
    unreleased = released_too_late(vehicle, visits, state.steps, problem.calendar)
    faults += [Violation("release", vehicle.id, *late) for late in unreleased]
    return route, faults


def _leaving_by(departure: float, vehicle: Vehicle, timer: RouteTimer, usual: Timetable) -> Timetable:
    """It leaves later by any time that the route would last too long.

    It is the `usual` one if that leaves as soon, or if leaving sooner would still break a rule.
    """
    longest = math.inf if vehicle.max_duration is None else vehicle.max_duration
    for _ in range(2):
        if departure > usual.departure - TOLERANCE:
            break
        early = timer.leaving_at(departure)
        if early.duration <= longest + TOLERANCE:
            return usual if early.fault_count else early
        departure += early.duration - longest
    return usual


def _goods(problem: Problem, behind: Sequence[Step], visits: Sequence[Visit]) -> list[dict[str, Any]]:
    served = {step.visit for step in behind if step.is_served}
    goods = []
    for visit in visits:
        kind = StepKind.RELOAD if isinstance(visit, ReloadStop) else StepKind.VISIT
        goods.append({"kind": kind, **goods_at(problem, visit, served)})
        served.add(visit.id)
    return goods


def window_at(visit: Visit, start: float, windows_bound: str) -> Interval:
    """The first window that does not close too early for this start, or else the last."""
    last = start + visit.duration if windows_bound == "service" else start
    windows = visit.all_windows
    return next((window for window in windows if last <= window[1] + TOLERANCE), windows[-1])


def duration_cost(vehicle: Vehicle, duration: float) -> float:
    """Its paid hours and its overtime."""
    cost = vehicle.cost_per_hour * duration / 60
    if vehicle.overtime:
        cost += vehicle.overtime["cost_per_hour"] * max(0.0, duration - vehicle.overtime["after"]) / 60
    return cost


def priced_route(
    problem: Problem, vehicle: Vehicle, steps: Sequence[Step], duration: float, service: float
) -> Route:
    distance = math.fsum(step.distance for step in steps)
    driving = math.fsum(step.driving for step in steps)
    cost = vehicle.fixed_cost + vehicle.cost_per_km * distance + duration_cost(vehicle, duration)
    cost += (vehicle.cost_per_driving_hour * driving + vehicle.cost_per_service_hour * service) / 60
    served = (problem.visit_or_blank(step.visit) for step in steps if step.visit and step.is_served)
    preferences = math.fsum(preference_cost(visit, vehicle.id) for visit in served)
    date = problem.date_of(vehicle.id)
    return Route.of_steps(vehicle.id, with_loads(steps), cost + preferences, vehicle.extra, preferences, date)


def _trips(
    problem: Problem, vehicle: Vehicle, here: int, visits: Sequence[Visit]
) -> tuple[list[float], list[float], list[Violation]]:
    """The km and the minutes to each visit and then to the end. A trip with no road counts as 0."""
    places = np.array([here, *(visit.location for visit in visits), vehicle.end])
    travel = problem.travel_of(vehicle)
    kms = travel.km((places[:-1], places[1:])).tolist()
    trips = travel.minutes((places[:-1], places[1:])).tolist()
    if vehicle.open_end:
        kms[-1] = trips[-1] = 0.0
    faults = []
    for stop, km in enumerate(kms):
        if math.isinf(km):
            kms[stop] = trips[stop] = 0.0
            target = visits[stop].id if stop < len(visits) else "its end"
            visit_id = target if stop < len(visits) and target != RELOAD else None
            message = f"{vehicle.id} has no road from location {places[stop]} to {target}"
            faults.append(Violation("no_road", vehicle.id, visit_id, message))
    return kms, trips, faults


def _time_faults(
    problem: Problem,
    vehicle: Vehicle,
    visits: Sequence[Visit],
    timer: RouteTimer,
    times: Timetable,
    origin: float,
) -> list[Violation]:
    calendar = problem.calendar
    faults = []
    for each in times.overloaded:
        most = ", ".join(f"{amount:g} {stock}" for stock, amount in each.max_load)
        pause = f"its break {each.shifted(origin).text(calendar)}"
        message = f"{vehicle.id} has more than {most} aboard whenever it could take {pause}"
        faults.append(Violation("max_load", vehicle.id, None, message))
    has_floating = any(each.floats for each in vehicle.all_breaks)
    if (times.late or times.misses_shift) and has_floating and not timer.without_breaks().fault_count:
        message = f"{vehicle.id} has no place for {breaks_text(vehicle, calendar)}"
        return [*faults, Violation("break", vehicle.id, None, message)]
    for stop, rule in times.late.items():
        visit = visits[stop]
        start = origin + times.starts[stop]
        cause = f"cannot overlap the break of {vehicle.id}, so it " if rule == "break" else ""
        event = f"ends at {calendar.clock(start + visit.duration)}"
        if problem.windows_bound == "start":
            event = f"starts at {calendar.clock(start)}"
        message = f"{visit.id} {cause}{event}, outside its window {calendar.spans(visit.all_windows)}"
        message += _release_that_holds(vehicle, visits, stop, calendar)
        faults.append(Violation(rule, vehicle.id, visit.id, message))
    if times.misses_shift:
        event = "finishes" if vehicle.open_end else "is back"
        back = calendar.clock(origin + times.back)
        message = f"{vehicle.id} {event} at {back}, after its shift {calendar.span(vehicle.shift)}"
        faults.append(Violation("shift", vehicle.id, None, message))
    return faults


def _release_that_holds(vehicle: Vehicle, visits: Sequence[Visit], stop: int, calendar: Calendar) -> str:
    """The end of a message, if the last release of this stop's load is after the shift opens."""
    first = max((place + 1 for place in range(stop) if isinstance(visits[place], ReloadStop)), default=0)
    last = first_release(visits[first:])
    if last <= vehicle.shift[0]:
        return ""
    held = next(visit.id for visit in visits[first:] if visit.release == last)
    return f"; it is loaded with the goods of {held}, which are released at {calendar.clock(last)}"


def breaks_text(vehicle: Vehicle, calendar: Calendar) -> str:
    breaks = vehicle.all_breaks
    return f"its break {breaks[0].text(calendar)}" if len(breaks) == 1 else f"all its {len(breaks)} breaks"


def limit_faults(
    vehicle: Vehicle, duration: float, driving: float, distance: float, stops: int
) -> list[Violation]:
    figures = {
        "max_duration": (duration, "minutes"),
        "max_driving": (driving, "minutes of driving"),
        "max_distance": (distance, "km"),
        "max_visits": (stops, "visits"),
    }
    faults = []
    for rule, (figure, unit) in figures.items():
        limit = getattr(vehicle, rule)
        if limit is not None and figure > limit + TOLERANCE:
            message = f"the route of {vehicle.id} has {figure:.10g} {unit}, over its {rule} of {limit:.10g}"
            faults.append(Violation(rule, vehicle.id, None, message))
    return faults


def assignment_faults(vehicle: Vehicle, visits: Sequence[Visit]) -> list[Violation]:
    faults = []
    for visit in visits:
        if lacking := sorted(set(visit.skills).difference(vehicle.skills)):
            message = f"{visit.id} needs the skill {', '.join(lacking)}, which {vehicle.id} lacks"
            faults.append(Violation("skill", vehicle.id, visit.id, message))
        if not meets_pin(vehicle.id, visit.vehicle):
            message = f"{visit.id} is pinned to {visit.vehicle} but served by {vehicle.id}"
            faults.append(Violation("pinned", vehicle.id, visit.id, message))
        if is_among(vehicle.id, visit.excluded_vehicles):
            message = f"{visit.id} excludes {vehicle.id}, which serves it"
            faults.append(Violation("excluded", vehicle.id, visit.id, message))
    return faults


def load_faults(
    vehicle: Vehicle, steps: Sequence[Step], calendar: Calendar, behind: int = 0
) -> list[Violation]:
    """Of the stocks that the steps handle, but for the first few, which are `behind`."""
    faults = []
    for stock in stocks_in(steps[behind:]):
        first = max(behind, 1) - len(since_last_reload(steps[: max(behind, 1)]))
        loads = loads_after(steps, stock)
        peak = max(loads[first:])
        capacity = vehicle.capacity.get(stock, 0)
        if peak > capacity + TOLERANCE:
            step = steps[loads.index(peak, first)]
            is_reload = step.kind is StepKind.RELOAD
            after = f"its reload at {calendar.clock(step.start, False)}" if is_reload else step.visit
            load = f"carries {peak:.10g} {stock} after {after}" if after else f"needs {peak:.10g} {stock}"
            message = f"{vehicle.id} {load}, over its capacity of {capacity:.10g}"
            faults.append(Violation("capacity", vehicle.id, None, message))
    return faults
