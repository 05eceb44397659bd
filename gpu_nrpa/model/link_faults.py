"""The checker's rule for links. It spans routes, and it decides when their linked visits start."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from .constants import DONE, Interval
from .link_timer import LinkTimer, Times
from .links import Link
from .plan import Route, Violation
from .problem import Problem
from .records import Vehicle, Visit
from .state import State, first_state
from .steps import stop_ids


class LinkVerdict(NamedTuple):
    held: dict[str, Interval]  # Walking the routes with these starts gives times that keep the links.
    violations: list[Violation]
    past_faults: list[str]  # These are of visits that cannot be changed any more.


def reported_times(visit: Visit) -> Interval | None:
    """When it started and ended, if either is known."""
    start, end = visit.actual_start, visit.actual_end
    if start is None:
        return None if end is None else (end - visit.duration, end)
    return start, start + visit.duration if end is None else end


def check_links(
    problem: Problem,
    routes: Sequence[Route],
    state_of: Callable[[Vehicle], State] = first_state,
    past: Mapping[str, Interval | None] | None = None,
) -> LinkVerdict:
    """The `routes` have been walked one by one. `past` has the visits that have begun, with their times."""
    vehicle_of = {stop.visit: route.vehicle for route in routes for stop in route.stops}
    settled = {visit.id: reported_times(visit) for visit in problem.visits if visit.status == DONE}
    settled |= past or {}
    timer = _timer_for(problem, routes, state_of, {visit: times for visit, times in settled.items() if times})
    faults = list(_unserved_needs(problem, vehicle_of, {*vehicle_of, *settled}))
    faults += _shared_vehicles(problem, vehicle_of)

    timed = [
        link for link in problem.links.all if link.visit in timer.services and link.other in timer.services
    ]
    timed.sort(key=lambda link: _blamed(link, settled) in settled)
    lags = {link: link.lags(timer.services) for link in timed}
    promised = _with_promises(timer, routes)
    if promised is not timer.unlinked:  # A link outranks a promise.
        promised = timer.keeping(promised, [lag for own in lags.values() for lag in own])
    times, kept, broken = timer.keeping_most(promised or timer.unlinked, lags)
    times = timer.with_less_waiting(times, kept)
    faults += [(_blamed(link, settled), _message(problem, timer, times, link)) for link in broken]

    linked = {visit for lag in kept for visit in (lag.first, lag.second) if visit in timer.where}
    return LinkVerdict(
        {visit: (timer.start(times, visit),) * 2 for visit in linked},
        [Violation("link", vehicle_of[visit], visit, text) for visit, text in faults if visit not in settled],
        [text for visit, text in faults if past and visit in past],
    )


def _timer_for(
    problem: Problem,
    routes: Sequence[Route],
    state_of: Callable[[Vehicle], State],
    fixed: dict[str, Interval],
) -> LinkTimer:
    fixed |= {stop.visit: (stop.start, stop.end) for route in routes for stop in route.stops}
    uses = Counter(stop.visit for route in routes for stop in route.stops)
    ahead = []
    for route in [route for route in routes if route.vehicle in problem.vehicle_index]:
        vehicle = problem.vehicles[problem.vehicle_index[route.vehicle]]
        state = state_of(vehicle)
        stops = stop_ids(route.steps)[len(stop_ids(state.steps)) :]
        if any(stop in problem.links.group_of for stop in stops) and all(uses[stop] < 2 for stop in stops):
            ahead.append((vehicle, stops, state))
    return LinkTimer(problem, ahead, fixed)


def _unserved_needs(
    problem: Problem, vehicle_of: dict[str, str], served: set[str]
) -> Iterator[tuple[str, str]]:
    for visit in [visit for visit in problem.links.group_of if visit in vehicle_of]:
        for other in [other for other in problem.links.needs(visit) if other not in served][:1]:
            relation = "with" if other in problem.links.crew(visit) else "after"
            yield (
                visit,
                f"{visit} must start {relation} {other}, which is {problem.closed.get(other, 'not served')}",
            )


def _shared_vehicles(problem: Problem, vehicle_of: dict[str, str]) -> Iterator[tuple[str, str]]:
    """Visits that take no time could start together in one route."""
    for crew in dict.fromkeys(problem.links.crew_of.values()):
        first_of: dict[str, str] = {}
        for visit in [visit for visit in crew if visit in vehicle_of]:
            other = first_of.setdefault(vehicle_of[visit], visit)
            if other != visit:
                yield visit, f"{visit} and {other} need different vehicles, but {vehicle_of[visit]} has both"


def _with_promises(timer: LinkTimer, routes: Sequence[Route]) -> Times | None:
    times: Times | None = timer.unlinked
    for step in [step for route in routes for step in route.steps]:
        if times and step.promise and step.visit and step.visit in timer.where:
            times = timer.bounded(times, step.visit, step.promise.earliest, step.promise.latest)
    return times


def _blamed(link: Link, settled: Collection[str]) -> str:
    return link.other if link.gap is None and link.visit in settled else link.visit


def _message(problem: Problem, timer: LinkTimer, times: Times, link: Link) -> str:
    start, other = timer.start(times, link.visit), timer.start(times, link.other)
    event = "starts"
    if link.gap is not None:
        event, other = "ends", other + timer.services[link.other]
    clock = problem.calendar.clock
    found = f"it starts at {clock(start, False)} and {link.other} {event} at {clock(other, False)}"
    can_move = link.visit in timer.where or link.other in timer.where
    return f"{link.visit} must start {link}, but {found}" + ", and no waiting can mend that" * can_move
