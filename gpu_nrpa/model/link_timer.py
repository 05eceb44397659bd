"""One timetable for several routes that links join.

Each visit starts as early as it can. A link that is broken then delays one of its visits, and that route is
timed again, until every link is kept or some route is late. No visit is ever delayed further than it must be.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from .constants import ALWAYS, RELOAD, TOLERANCE, Interval
from .links import Lag
from .problem import Problem
from .records import Vehicle
from .state import State
from .timetable import RouteTimer, Timetable
from .walk import Ahead, ahead_of, duration_cost

Key = TypeVar("Key")
SOONER = 1e-4  # A start that is this many minutes earlier is another one, and no rounding of the same.


@dataclass(frozen=True)
class LinkTimerParams:
    """Limits on its work. Links that need more are taken to be broken."""

    passes: int = 200
    passes_per_lag: int = 10
    break_places: int = 16  # This many other places for a route's breaks are tried, to start a visit sooner.
    delay_shares: tuple[float, ...] = (1.0, 0.5, 0.25)  # A paid route tries these of the delay that suits it.


PARAMS = LinkTimerParams()


class Times(NamedTuple):
    """A legal timetable for each route, and the bounds on its visits' starts that give it."""

    timetables: dict[int, Timetable]
    bounds: dict[int, dict[int, Interval]]  # These are by route and by stop, on the route's own clock.


class LinkTimer:
    """`fixed` has the start and the end of any other visit that a lag names. It cannot be moved."""

    def __init__(
        self,
        problem: Problem,
        routes: Iterable[tuple[Vehicle, Sequence[str], State | None]],
        fixed: Mapping[str, Interval],
    ) -> None:
        self.fixed = fixed
        self.services = {visit: end - start for visit, (start, end) in fixed.items()}
        self.where: dict[str, tuple[int, int]] = {}  # This has each visit's route and stop.
        self.vehicles: list[Vehicle] = []
        self._routes: list[Ahead] = []
        self.unlinked = Times({}, {})
        for vehicle, stops, state in routes:
            route = len(self._routes)
            self.vehicles.append(vehicle)
            self._routes.append(ahead_of(problem, vehicle, problem.stops_of(vehicle, stops), state))
            # A route that is late in any case has no timetable to keep.
            if timetable := self._timetable(route, {}):
                self.unlinked.timetables[route] = timetable
                self.where |= {visit: (route, stop) for stop, visit in enumerate(stops) if visit != RELOAD}
                self.services |= zip(stops, self._routes[route].timer.services)

    def start(self, times: Times, visit: str) -> float:
        if visit not in self.where:
            return self.fixed[visit][0]
        route, stop = self.where[visit]
        return self._routes[route].state.time + times.timetables[route].starts[stop]

    def bounded(self, times: Times, visit: str, first: float, last: float = math.inf) -> Times | None:
        """With the visit's start between these times too. None if its route cannot do that."""
        if visit not in self.where:
            return times if first - TOLERANCE <= self.start(times, visit) <= last + TOLERANCE else None
        route, stop = self.where[visit]
        origin = self._routes[route].state.time
        own = times.bounds.get(route, {})
        opens, closes = own.get(stop, ALWAYS)
        own = own | {stop: (max(opens, first - origin), min(closes, last - origin))}
        timetable = self._timetable(route, own)
        return timetable and Times(times.timetables | {route: timetable}, times.bounds | {route: own})

    def keeping(self, times: Times | None, lags: Sequence[Lag]) -> Times | None:
        """The earliest times from these on that keep the lags, if there are any."""
        choices = [times]
        for _ in range(PARAMS.passes + PARAMS.passes_per_lag * len(lags)):
            while choices and choices[-1] is None:
                choices.pop()
            if not choices or (times := choices.pop()) is None:
                return None
            broken = [lag for lag in lags if self._is_broken(times, lag)]
            if not broken:
                return times
            delayed = self._delayed(times, broken)
            if delayed is not times:
                choices.append(delayed)
                continue
            # The first visit could start sooner if a break went elsewhere. Either it does, or it does not.
            visit = broken[0].first
            start = self.start(times, visit)
            choices.append(self.bounded(times, visit, start))
            choices.append(self.bounded(times, visit, -math.inf, start - SOONER))
        return None

    def keeping_most(self, times: Times, lags: Mapping[Key, list[Lag]]) -> tuple[Times, list[Lag], list[Key]]:
        """The times, the lags that they keep, and the keys of the others. The first come first."""
        every = [lag for own in lags.values() for lag in own]
        if found := self.keeping(times, every):
            return found, every, []
        kept: list[Lag] = []
        broken = []
        for key, own in lags.items():
            if found := self.keeping(times, kept + own):
                times = found
                kept += own
            else:
                broken.append(key)
        return times, kept, broken

    def with_less_waiting(self, times: Times, lags: Sequence[Lag]) -> Times:
        """Each vehicle that is paid for its time leaves later, where that lowers the cost of all."""
        paid = [route for route in times.timetables if self.vehicles[route].pays_for_time]
        linked = {self.where[visit][0] for lag in lags for visit in lag[:2] if visit in self.where}
        for route in [route for route in paid if route in linked and not self._routes[route].timer.has_left]:
            first = self._routes[route].visits[0].id
            suits = self._timer(route, times.bounds.get(route, {})).shortest()
            delay = suits.starts[0] - times.timetables[route].starts[0]
            for share in PARAMS.delay_shares if delay > TOLERANCE and first != RELOAD else ():
                start = self.start(times, first) + share * delay
                later = self.keeping(self.bounded(times, first, start), lags)
                if later and self._cost(later.timetables) < self._cost(times.timetables) - TOLERANCE:
                    times = later
                    break
        return times

    def _cost(self, timetables: Mapping[int, Timetable]) -> float:
        return sum(duration_cost(self.vehicles[route], own.duration) for route, own in timetables.items())

    def _is_broken(self, times: Times, lag: Lag) -> bool:
        return self.start(times, lag.second) < self.start(times, lag.first) + lag.minutes - TOLERANCE

    def _delayed(self, times: Times, broken: Sequence[Lag]) -> Times | None:
        """With each delay that no choice of breaks can spare."""
        for lag in broken:
            soonest = self._soonest(times, lag.first) + lag.minutes
            if self.start(times, lag.second) < soonest - TOLERANCE:
                if (later := self.bounded(times, lag.second, soonest)) is None:
                    return None
                times = later
        return times

    def _soonest(self, times: Times, visit: str) -> float:
        """A route's earliest timetable puts off its floating breaks, which may delay a later visit."""
        start = self.start(times, visit)
        breaks = self._routes[self.where[visit][0]].timer.breaks if visit in self.where else ()
        for _ in range(PARAMS.break_places * any(each.floats for each in breaks)):
            if (sooner := self.bounded(times, visit, -math.inf, start - SOONER)) is None:
                break
            start = self.start(sooner, visit)
        return start

    def _timer(self, route: int, bounds: Mapping[int, Interval]) -> RouteTimer:
        return self._routes[route].timer.within(bounds)

    def _timetable(self, route: int, bounds: Mapping[int, Interval]) -> Timetable | None:
        state, limit = self._routes[route].state, self.vehicles[route].max_duration
        behind = state.time - state.steps[0].start if state.steps else 0.0
        return self._timer(route, bounds).earliest_legal(math.inf if limit is None else limit - behind)
