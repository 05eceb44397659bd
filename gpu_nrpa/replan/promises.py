"""Times that customers were promised, and routes that keep as many of them as they can."""

from collections.abc import Mapping, Sequence

from ..model.constants import SECOND, TOLERANCE, Interval
from ..model.plan import Route, Violation
from ..model.problem import Problem
from ..model.records import Vehicle, Visit
from ..model.state import State
from ..model.steps import Promise, stop_ids
from ..model.walk import walk

LEAST_SLACK = 2 * SECOND  # Tables round their times, and the search rounds each trip up.


def promise_around(start: float, minutes: float, before: Promise | None) -> Promise:
    """`before` is what an earlier re-plan held it to. That still binds if it has been kept."""
    is_still_told = before is not None and abs(start - before.told) <= minutes + TOLERANCE
    told = before.told if before and is_still_told else start
    latest = max(min(start, told) + minutes, start + LEAST_SLACK * (minutes < LEAST_SLACK))
    return Promise(min(max(start, told) - minutes, start), latest, told)


def broken_promises(routes: Sequence[Route], promises: Mapping[str, Promise]) -> list[str]:
    starts = {stop.visit: stop.start for route in routes for stop in route.stops if stop.visit in promises}
    return [
        visit
        for visit, start in starts.items()
        if not promises[visit].earliest - TOLERANCE <= start <= promises[visit].latest + TOLERANCE
    ]


def walk_keeping(
    problem: Problem,
    vehicle: Vehicle,
    visits: Sequence[Visit],
    state: State,
    promises: Mapping[str, Promise],
    held: Mapping[str, Interval] | None = None,
) -> tuple[Route, list[Violation]]:
    """As `walk`, but a promise that cannot be kept is given up, and is no violation."""
    route, faults = walk(problem, vehicle, visits, state, held=held)
    own = [(visit.id, promises[visit.id]) for visit in visits if visit.id in promises]
    if faults or not own:
        return route, faults
    return _Holder(problem, vehicle, visits, state, route, {}, held).hold(own, may_cost_more=True), []


def no_earlier_than_told(
    problem: Problem, vehicle: Vehicle, state: State, route: Route, old_starts: Mapping[str, float]
) -> dict[str, Promise]:
    """The promises that a route keeps after `state`, each opening at its old start if that costs nothing.

    Without this, every visit would start as early as its promise allows.
    """
    behind = sum(step.has_service for step in state.steps)
    ahead = [step for step in route.steps if step.has_service][behind:]
    kept = {step.visit: step.promise for step in ahead if step.visit and step.promise}
    if kept:
        visits = problem.stops_of(vehicle, stop_ids(ahead))
        on_time = [(visit, promise._replace(earliest=old_starts[visit])) for visit, promise in kept.items()]
        _Holder(problem, vehicle, visits, state, route, kept).hold(on_time, may_cost_more=False)
    return kept


class _Holder:
    """Adds promises to `kept` for as long as the route stays legal."""

    def __init__(
        self,
        problem: Problem,
        vehicle: Vehicle,
        visits: Sequence[Visit],
        state: State,
        route: Route,
        kept: dict[str, Promise],
        held: Mapping[str, Interval] | None = None,
    ) -> None:
        self._walk = lambda promises: walk(problem, vehicle, visits, state, promises, held)
        self.route = route
        self.kept = kept

    def hold(self, promises: Sequence[tuple[str, Promise]], may_cost_more: bool) -> Route:
        """Mostly all can be kept, so it tries them together and then by halves."""
        route, faults = self._walk(self.kept | dict(promises))
        if not faults and (may_cost_more or route.cost <= self.route.cost + TOLERANCE):
            self.kept.update(promises)
            self.route = route
        elif len(promises) > 1:
            half = len(promises) // 2
            self.hold(promises[:half], may_cost_more)
            self.hold(promises[half:], may_cost_more)
        return self.route
