"""Timed routes as the events of a simulated day."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..model.constants import ALWAYS, TOLERANCE
from ..model.plan import Route
from ..model.problem import Problem
from ..model.records import Vehicle
from ..model.reloads import with_releases
from ..model.steps import Step, StepKind, break_steps, intervals_of, outside, stop_ids
from .arrays import BINS, FACTORS, NO_CLOCK, Events
from .spreads import DECIMALS, Spreads, factor_table

# The bins of a start reach to where it would be if every factor were the one of this rank.
SLOW_RANK = FACTORS * 99 // 100


class Event(NamedTuple):
    own: int
    other: int = NO_CLOCK
    trip: float = 0.0
    gap: float = 0.0
    opens: float = -math.inf
    service: float = 0.0
    spread: float = 0.0
    last_start: float = math.inf
    last_end: float = math.inf


class PlanEvents(NamedTuple):
    events: Events
    of_visit: dict[str, int]  # This has the event of each served visit,
    of_route: list[int]  # and this that of each route's end.


def events_of(
    problem: Problem, routes: Sequence[Route], now: float, spreads: Spreads, seed: int
) -> PlanEvents:
    """What has happened by `now` does not vary."""
    builder = _Builder(problem, routes, now, spreads)
    # A route pauses where it waits for a link, so that each event comes after all that it depends on.
    waiting = deque(builder.events_of(number) for number in range(len(routes)))
    stuck = 0
    while waiting:
        before = builder.progress
        builder.gives_up_waiting = stuck > len(waiting)  # Only a plan that breaks a link comes to this.
        route = waiting.popleft()
        if next(route, False):
            waiting.append(route)
        stuck = stuck + 1 if builder.progress == before else 0
    of_visit = {stop.visit: builder.of_visit[stop.visit] for route in routes for stop in route.stops}
    return PlanEvents(_as_arrays(builder, spreads, seed), of_visit, builder.of_route)


class _Builder:
    """`planned` has each clock as it would be with no spread."""

    def __init__(self, problem: Problem, routes: Sequence[Route], now: float, spreads: Spreads) -> None:
        self.problem = problem
        self.routes = routes
        self.now = now
        self.spreads = spreads
        self.events: list[Event] = []
        self.first_clocks = [-math.inf, *(route.departure for route in routes)]
        self.planned = list(self.first_clocks)
        self.of_visit: dict[str, int] = {}
        self.of_route = [0] * len(routes)
        self.gives_up_waiting = False
        self._served = {stop.visit for route in routes for stop in route.stops}
        self._begun = {step.visit for route in routes for step in route.steps if step.status}
        self._followed = {visit.after for visit in problem.visits}
        self._ready: dict[str, int] = {}  # These clocks keep the times at which members of crews could start.
        self._ended: dict[str, int] = {}  # These keep the ends of the visits that others come after.

    @property
    def progress(self) -> int:
        return len(self.events)

    def events_of(self, number: int) -> Iterator[bool]:
        """It yields whenever it must wait for another route."""
        route, clock = self.routes[number], number + 1
        position = self.problem.vehicle_index.get(route.vehicle)
        vehicle = None if position is None else self.problem.vehicles[position]
        openings = iter(self._openings_of_reloads(vehicle, route))
        breaks: list[Step] = []
        for step in route.steps[1:]:
            if step.kind is StepKind.BREAK:
                breaks.append(step)
                continue
            event = Event(clock, service=step.end - step.start)
            reload_opens = next(openings) if step.kind is StepKind.RELOAD else -math.inf
            if step.status and step.start <= self.now:
                event = event._replace(opens=step.start)
            else:
                event = event._replace(
                    trip=self._trip_after(breaks, step, route, vehicle, clock), opens=reload_opens
                )
            breaks = []
            if step.is_served:
                yield from self._add_visit(step, event)
            elif step.kind is StepKind.END:
                closes = vehicle.shift[1] if vehicle else math.inf
                self.of_route[number] = self._add(event._replace(last_start=closes + TOLERANCE), step.start)
            else:
                spread = self._spread_left(step, self.spreads.service) if step.has_service else 0.0
                self._add(event._replace(spread=spread), step.start)

    def _openings_of_reloads(self, vehicle: Vehicle | None, route: Route) -> list[float]:
        """A reload waits for the release of its goods."""
        stops = stop_ids(route.steps) if route.reloads else []
        if vehicle is None or not all(stop.visit in self.problem.visit_index for stop in route.stops):
            return [pause.start for pause in route.reloads]
        visits = with_releases(self.problem.stops_of(vehicle, stops))
        return [visit.window[0] for visit in visits if visit.id not in self.problem.visit_index]

    def _trip_after(
        self, breaks: Sequence[Step], step: Step, route: Route, vehicle: Vehicle | None, clock: int
    ) -> float:
        """Add the breaks on the way to the step. The first takes the trip. Returns what is left of the trip.

        Wherever a break is taken, it ends its length after the later of the arrival and its opening.
        """
        leaves = max(step.leaves, self.now)
        trip = step.driving
        if step.leaves < self.now:
            pieces = outside((leaves, step.arrival), intervals_of(break_steps(route.steps)))
            trip = math.fsum(ends - begins for begins, ends in pieces)
        if leaves > self.planned[clock] + TOLERANCE:
            self._add(Event(clock, opens=leaves))
        for each in [each for each in breaks if each.end > leaves + TOLERANCE]:
            starts = max(each.start, leaves)
            opens = starts if each.status else _opening_of_break(vehicle, each)
            self._add(Event(clock, trip=trip, opens=opens, service=each.end - starts))
            trip = 0.0
        return trip

    def _add_visit(self, step: Step, event: Event) -> Iterator[bool]:
        visit = self.problem.visit_or_blank(step.visit or "")
        opens, closes = step.window or ALWAYS
        if not step.status:
            event = event._replace(opens=max(opens, step.promise.earliest if step.promise else opens))
        if visit.after and visit.after in self._served and not step.status:
            while visit.after not in self._ended and not self.gives_up_waiting:
                yield True
            event = event._replace(other=self._ended.get(visit.after, NO_CLOCK), gap=visit.gap[0])
        crew = [other for other in self.problem.links.crew(visit.id) if other in self._served]
        crew = [other for other in crew if other != visit.id and other not in self._begun]
        if crew and not step.status:
            self._add(event._replace(service=0.0))
            self._ready[visit.id] = self._kept(event.own)
            for other in crew:
                while other not in self._ready and not self.gives_up_waiting:
                    yield True
                self._add(Event(event.own, self._ready.get(other, NO_CLOCK)))
            event = Event(event.own, service=event.service)
        spread = self._spread_left(step, self.spreads.of_visit(visit))
        last_end = closes + TOLERANCE if self.problem.windows_bound == "service" else math.inf
        event = event._replace(spread=spread, last_start=closes + TOLERANCE, last_end=last_end)
        self.of_visit[visit.id] = self._add(event, step.start)
        if visit.id in self._followed:
            self._ended[visit.id] = self._kept(event.own)

    def _spread_left(self, step: Step, spread: float) -> float:
        """Only the part of a service that is yet to come varies."""
        if not step.status or step.start >= self.now:
            return spread
        return round(spread * (step.end - self.now) / step.service, DECIMALS) if step.end > self.now else 0.0

    def _kept(self, clock: int) -> int:
        """A new clock that keeps the time which this one has now."""
        self.first_clocks.append(-math.inf)
        self.planned.append(-math.inf)
        self._add(Event(len(self.planned) - 1, clock))
        return len(self.planned) - 1

    def _add(self, event: Event, planned_start: float = -math.inf) -> int:
        """If the plan waits for a reason that no event has, such as a longest gap, so does every day."""
        start = max(self.planned[event.own] + event.trip, self.planned[event.other] + event.gap, event.opens)
        if planned_start > start + TOLERANCE:
            event, start = event._replace(opens=planned_start), planned_start
        self.planned[event.own] = start + event.service
        self.events.append(event)
        return len(self.events) - 1


def _opening_of_break(vehicle: Vehicle | None, step: Step) -> float:
    """That of the window in which it was planned."""
    rules = [rule for rule in vehicle.all_breaks if rule.number == step.number] if vehicle else []
    openings = [opens for rule in rules for opens, _ in rule.starts if opens <= step.start + TOLERANCE]
    return max(openings, default=step.start)


def _as_arrays(builder: _Builder, spreads: Spreads, seed: int) -> Events:
    events = builder.events
    numbers = {
        spread: number for number, spread in enumerate({spreads.travel: 0} | {e.spread: 0 for e in events})
    }
    tables = [factor_table(spread) for spread in numbers]
    soonest, slow = (
        _starts(builder, {spread: table.item(rank) for spread, table in zip(numbers, tables)}, spreads)
        for rank in (0, SLOW_RANK)
    )
    columns = dict(zip(Event._fields, np.array(events, float).reshape(-1, len(Event._fields)).T.copy()))
    del columns["spread"]
    return Events(
        own=columns.pop("own").astype(np.int32),
        other=columns.pop("other").astype(np.int32),
        **columns,
        table=np.array([FACTORS * numbers[event.spread] for event in events], np.int32),
        key=_keys(builder, seed),
        bin_origin=soonest,
        bins_per_minute=(BINS - 2) / np.maximum(slow - soonest, TOLERANCE),
        factors=np.concatenate(tables),
        first_clocks=np.array(builder.first_clocks),
    )


def _keys(builder: _Builder, seed: int) -> np.ndarray:
    """Each vehicle has its own, so that a change to one route leaves the days of the others as they were."""
    events_of_clock = defaultdict(list)
    for index, event in enumerate(builder.events):
        events_of_clock[event.own].append(index)
    keys = np.zeros(len(builder.events), np.int32)
    positions = builder.problem.vehicle_index
    for clock, route in enumerate(builder.routes, 1):
        random = np.random.default_rng([seed % 2**64, positions.get(route.vehicle, len(positions) + clock)])
        own = events_of_clock[clock]
        keys[own] = random.integers(2**31, size=len(own), dtype=np.int32)
    return keys


def _starts(builder: _Builder, factors: dict[float, float], spreads: Spreads) -> np.ndarray:
    """On a day on which each spread has this one factor."""
    clocks = list(builder.first_clocks)
    starts = []
    for event in builder.events:
        arrival = clocks[event.own] + event.trip * factors[spreads.travel]
        starts.append(max(arrival, clocks[event.other] + event.gap, event.opens))
        clocks[event.own] = starts[-1] + event.service * factors[event.spread]
    return np.array(starts, float)
