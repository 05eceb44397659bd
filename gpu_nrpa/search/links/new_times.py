"""Starts for a group of linked visits that the plan does not serve yet."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.constants import TOLERANCE, Interval
from ...model.fleet_filter import FleetFilter
from ...model.links import Lag
from ...model.problem import Problem
from ...model.records import Vehicle
from .params import LinkParams


class Departures(NamedTuple):
    """Each time at which a vehicle of the plan is free to leave its start or a stop."""

    vehicles: NDArray[np.intp]
    locations: NDArray[np.intp]
    times: NDArray[np.float64]


class NewTimes:
    def __init__(self, problem: Problem, params: LinkParams, rng: np.random.Generator) -> None:
        self.problem = problem
        self.params = params
        self.rng = rng
        self._filter = FleetFilter(problem)
        self.able = cache(self._able)
        self.staffed = cache(self._staffed)
        self.windows = cache(self._windows)

    def _able(self, name: str) -> NDArray[np.intp]:
        """The vehicles that might serve the visit. Those that have time for it alone come first."""
        visit = self.problem.visit_or_blank(name)
        able = self._filter.stocked(visit, np.flatnonzero(self._filter.qualified(visit)))
        in_time = able[self._filter.lateness(visit, able) <= TOLERANCE]
        return in_time if len(in_time) else able

    def _staffed(self, crew: tuple[str, ...]) -> list[Interval]:
        """The intervals in which enough of the vehicles that might serve the crew are at work."""
        vehicles = {vehicle for visit in crew for vehicle in self.able(visit).tolist()}
        shifts = [self.problem.vehicles[vehicle].shift for vehicle in vehicles]
        events = sorted(event for opens, closes in shifts for event in ((opens, False), (closes, True)))
        bounds = []
        at_work = 0
        for time, is_end in events:
            at_work += -1 if is_end else 1
            if at_work == len(crew) - is_end:
                bounds.append(time)
        return list(zip(bounds[::2], bounds[1::2]))

    def any_vehicle(self, visit: str) -> Vehicle | None:
        able = self.able(visit)
        return self.problem.vehicles[self.rng.choice(able)] if len(able) else None

    def last_start(self, visit: str, minutes: float, start: float) -> float:
        """In the window that has this `start`."""
        windows = self.windows(visit, minutes)
        return max((closes for opens, closes in windows if opens <= start + TOLERANCE), default=start)

    def draw(
        self,
        services: Mapping[str, float],
        lags: Sequence[Lag],
        planned: Mapping[str, float],
        departures: Departures,
    ) -> dict[str, float] | None:
        """A start for each visit of `services` that keeps the lags, or None if their windows rule that out.

        In turn, each visit takes a time that suits it, if the visits before it leave that open.
        """
        windows = {visit: self.windows(visit, minutes) for visit, minutes in services.items()}
        starts = _earliest(windows, lags)
        for visit in self.rng.permutation(list(services)).tolist() if starts else ():
            for wish in self._wishes(visit, services[visit], windows[visit], planned.get(visit), departures):
                if found := _earliest(windows | {visit: [(wish, wish)]}, lags):
                    windows[visit], starts = [(wish, wish)], found
                    break
        return starts

    def _windows(self, name: str, minutes: float) -> list[Interval]:
        """The intervals in which it could start, by its windows and by the shifts."""
        problem = self.problem
        visit = problem.visit_or_blank(name)
        inside = minutes if problem.windows_bound == "service" else 0.0
        own = {problem.vehicles[vehicle].shift for vehicle in self.able(name).tolist()}
        staffed = self.staffed(problem.links.crew(name))
        shifts = {(max(a, c), min(b, d + minutes)) for a, b in own for c, d in staffed}
        both = {
            (max(opens, begins), min(closes - inside, ends - minutes))
            for opens, closes in visit.all_windows
            for begins, ends in shifts
        }
        return sorted((opens, closes) for opens, closes in both if opens <= closes + TOLERANCE)

    def _wishes(
        self,
        visit: str,
        minutes: float,
        windows: list[Interval],
        planned: float | None,
        departures: Departures,
    ) -> Iterator[float]:
        """Its planned start; or when a vehicle that passes near could be there; or any time."""
        rng = self.rng
        if planned is not None and rng.random() < 0.5:
            yield planned
        location = self.problem.visit_or_blank(visit).location
        is_able = np.isin(departures.vehicles, self.able(visit))
        trips = self.problem.travel.durations[departures.locations[is_able], location]
        arrivals = departures.times[is_able] + trips
        is_near_a_window = np.zeros(len(arrivals), bool)
        for opens, closes in windows:
            is_near_a_window |= (opens - minutes <= arrivals) & (arrivals <= closes)
        nearest = arrivals[is_near_a_window][np.argsort(trips[is_near_a_window], kind="stable")]
        for _ in range(self.params.draws):
            rank = int(rng.exponential(self.params.near_stops))
            opens, closes = windows[rng.integers(len(windows))]
            if rank < len(nearest) or (len(nearest) and math.isinf(closes)):
                wish = _next_start(windows, float(nearest[rank % len(nearest)]))
                yield opens if wish is None else wish
            else:
                yield opens if math.isinf(closes) else rng.uniform(opens, max(opens, closes))


def _next_start(windows: Sequence[Interval], time: float) -> float | None:
    return next((max(time, opens) for opens, closes in windows if time <= closes + TOLERANCE), None)


def _earliest(windows: Mapping[str, Sequence[Interval]], lags: Sequence[Lag]) -> dict[str, float] | None:
    """The earliest starts in these windows that keep the lags, whatever the routes."""
    if not all(windows.values()):
        return None
    starts = {visit: own[0][0] for visit, own in windows.items()}
    # Between two moves to a later window, a delay can pass each visit only once.
    for _ in range(len(windows) * sum(map(len, windows.values())) + 1):
        broken = [lag for lag in lags if starts[lag.second] < starts[lag.first] + lag.minutes - TOLERANCE]
        if not broken:
            return starts
        for first, second, minutes in broken:
            start = _next_start(windows[second], max(starts[second], starts[first] + minutes))
            if start is None:
                return None
            starts[second] = start
    return None
