"""The rest of a day as an ordinary problem, and its plans joined to the day's past."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model.checker import Verdict, check, route_cost, summary_of, walk
from ..model.notes import Notice, counted
from ..model.plan import Order, PlanLike, Route, Violation
from ..model.plausibility import CHECKS
from ..model.problem import Problem
from ..model.saved_plan import times_of
from ..model.times import clock
from ..model.values import TOLERANCE
from .past import Past, PastReader, timed_plan
from .past_faults import past_faults
from .remainder import Remainder, not_set_out, remainder, way_home


class RestOfDay:
    """`problem` has what is left to plan. A vehicle that has set out starts there with its `Anchor`."""

    def __init__(self, whole: Problem, plan: PlanLike, now: float, objective: str) -> None:
        self.whole = whole
        self.now = now
        self.objective = objective
        self.before = timed_plan(whole, plan)
        self._has_times = bool(times_of(plan).stops)
        self._reader = PastReader(whole, self.before, now)
        self._build(stopped=set())
        if stopped := {
            name for name, past in self.pasts.items() if past.is_driving and not self._can_end(name)
        }:
            self._build(stopped)

    def _build(self, stopped: set[str]) -> None:
        """The vehicles in `stopped` do not go on to the stops that they were driving to."""
        whole = self.whole
        self.pasts: dict[str, Past] = {}
        fixed: set[str] = set()
        for name, visits in self.before:
            if name is not None and name not in self.pasts and fixed.isdisjoint(visits):
                past = self._reader.past(name, list(dict.fromkeys(visits)), name not in stopped)
                if past:
                    self.pasts[name] = past
                    fixed.update(stop.visit for stop in past.stops)
        size = len(whole.distances)
        self._remainders: dict[str, Remainder] = {}
        origins: list[int] = []
        for name, past in self.pasts.items():
            if past.vehicle:
                keeps_shift = self.objective == "balanced"
                self._remainders[name] = remainder(
                    past, self.now, size + len(origins), whole.windows_bound, keeps_shift
                )
                origins.append(past.vehicle.end if past.trip_to_end else past.location)
        fleet = [
            self._remainders[each.id].vehicle if each.id in self._remainders else not_set_out(each, self.now)
            for each in whole.vehicles
        ]
        to_plan = [visit for visit in whole.visits if visit.id not in fixed]
        self.problem = Problem(
            [*to_plan, *(each.anchor for each in self._remainders.values())],
            fleet,
            *(self._with_origins(matrix, origins) for matrix in (whole.distances, whole.durations)),
            name=whole.name,
            windows_bound=whole.windows_bound,
            skip_checks=CHECKS,
        )

    def _with_origins(self, matrix: np.ndarray, origins: list[int]) -> np.ndarray:
        """One more location for each. No road leads to it, so nothing can come before its anchor."""
        size = len(matrix)
        larger = np.full((size + len(origins),) * 2, np.inf)
        larger[:size, :size] = matrix
        larger[size:, :size] = matrix[origins]
        for location, (name, origin) in enumerate(zip(self._remainders, origins), size):
            larger[location, location] = 0
            if self.pasts[name].trip_to_end:
                larger[location, origin] = 0
        return larger

    def _can_end(self, name: str) -> bool:
        """Whether the route can end legally after its past, at once or by way of its old stops."""
        problem = self.problem
        vehicle, anchor, _ = self._remainders[name]
        past = self.pasts[name]
        whole = past.vehicle
        assert whole
        limits = [
            (whole.shift[1], past.ends),
            (whole.max_duration, past.ends - past.departure),
            (whole.max_visits, len(past.stops)),
            (whole.max_distance, past.distance),
            (whole.max_driving, past.driving),
        ]
        if any(limit is not None and used > limit + TOLERANCE for limit, used in limits):
            return False
        rest = [
            problem.visits[problem.visit_index[visit]] for visit in past.rest if visit in problem.visit_index
        ]
        return any(not walk(problem, vehicle, [anchor, *rest[:count]])[2] for count in range(len(rest) + 1))

    def remaining_order(self, order: Order) -> Order:
        """An order of the whole day, as one of `problem`."""
        routes: list[tuple[str | None, list[str]]] = []
        seen = set()
        for name, visits in order:
            past = self.pasts.get(name or "") if name not in seen else None
            seen.add(name)
            fixed = [stop.visit for stop in past.stops] if past else []
            rest = list(visits)
            for visit in fixed:
                rest.remove(visit)
            if name in self._remainders and past:
                routes.append((name, [fixed[-1], *rest]))
            elif rest:
                routes.append((name, rest))
        return routes

    def anchored(self, order: Order) -> Order:
        """An order of `problem`, with each anchor in its place even if the search found it none."""
        anchors = {name: each.anchor.id for name, each in self._remainders.items()}
        routes = {name: [anchor] for name, anchor in anchors.items()}
        for name, visits in order:
            routes.setdefault(name or "", []).extend(
                visit for visit in visits if visit != anchors.get(name or "")
            )
        return list(routes.items())

    def verdict(self, order: Order) -> Verdict:
        """Of the whole day, from an anchored order of `problem`. The past's faults are only notes."""
        found = check(self.problem, order)
        goes_on = {name for name, visits in order if len(visits) > 1 or name not in self._remainders}
        violations = [self._reworded(each) for each in found.violations if each.vehicle in goes_on]
        rests = {
            route.vehicle: route for route in reversed(found.routes) if route.vehicle in self._remainders
        }
        joined = [self._joined(past, rests.get(name)) for name, past in self.pasts.items()]
        notes = self._account()
        for past, (route, driving) in zip(self.pasts.values(), joined):
            faults = past_faults(past, route, driving, self.whole.windows_bound)
            notes += [f"the past is kept, though {fault}" for fault in faults]
        others = [route for route in found.routes if route is not rests.get(route.vehicle)]
        joined += [(route, self._driving(route)) for route in others]
        last = len(self.whole.vehicles)
        joined.sort(key=lambda pair: self.whole.vehicle_index.get(pair[0].vehicle, last))
        routes = tuple(route for route, _ in joined)
        works = [
            driving + math.fsum(stop.end - stop.start for stop in route.stops) for route, driving in joined
        ]
        return Verdict(summary_of(self.whole, routes, works), tuple(violations), routes, tuple(notes))

    def _reworded(self, violation: Violation) -> Violation:
        if violation.rule == "unknown_visit" and violation.visit in self.whole.visit_index:
            return replace(
                violation, rule="duplicate_visit", message=f"{violation.visit} is served more than once"
            )
        if violation.vehicle in self._remainders and violation.rule.startswith(("max_", "capacity")):
            return replace(violation, message=f"counting only what is left of the day, {violation.message}")
        return violation

    def _account(self) -> list[str]:
        if math.isinf(self.now):
            return []
        driving = sum(past.is_driving for past in self.pasts.values())
        begun = sum(len(past.stops) for past in self.pasts.values()) - driving
        kept = f"{counted(begun, 'visit')} begun and {counted(driving, 'vehicle')} on the way to one"
        notes: list[str] = [Notice(f"at {clock(self.now)}, the plan has {kept}; those stay as they are")]
        if not self._has_times:
            notes.append("the plan has no times, so its past is worked out from the problem as it is now")
        return notes

    def _driving(self, route: Route) -> float:
        problem = self.problem
        vehicle = problem.vehicles[problem.vehicle_index[route.vehicle]]
        places = [
            vehicle.start,
            *(problem.visits[problem.visit_index[stop.visit]].location for stop in route.stops),
        ]
        places += [vehicle.end] * (not vehicle.open_end)
        trips = problem.durations[places[:-1], places[1:]]
        return math.fsum(trips[np.isfinite(trips)])

    def _joined(self, past: Past, rest: Route | None) -> tuple[Route, float]:
        """The whole route, and its minutes of driving."""
        vehicle = past.vehicle
        stops = list(past.stops)
        if vehicle is None or rest is None:
            break_ = _if_inside(past.planned_break, past.departure, past.ends)
            return Route(
                past.vehicle_id, tuple(stops), past.departure, past.ends, past.distance, 0.0, {}, break_
            ), past.driving
        minutes_home, km_home = past.trip_to_end or (0.0, 0.0)
        driving = minutes_home + self._driving(rest)
        if len(rest.stops) > 1:
            first = rest.stops[1]
            stops += [replace(first, distance=first.distance + km_home), *rest.stops[2:]]
            back, break_ = rest.arrival, self._remainders[past.vehicle_id].past_break or rest.break_
            if break_ and break_[0] < past.ends < break_[1]:
                break_ = (past.ends, break_[1])
        else:
            back, break_ = way_home(past, driving, self.now)
        if break_ and any(
            stop.start < break_[1] - TOLERANCE and break_[0] + TOLERANCE < stop.end for stop in past.stops
        ):
            break_ = None
        driving += past.driving
        distance = past.distance + km_home + rest.distance
        service = math.fsum(stop.end - stop.start for stop in stops)
        cost = route_cost(vehicle, distance, back - past.departure, driving, service)
        break_ = _if_inside(break_, past.departure, back)
        return Route(
            vehicle.id, tuple(stops), past.departure, back, distance, cost, vehicle.extra, break_
        ), driving


def _if_inside(break_: Sequence[float] | None, departure: float, back: float) -> tuple[float, float] | None:
    is_inside = break_ and departure + TOLERANCE < break_[1] and break_[0] + TOLERANCE < back
    return (break_[0], break_[1]) if break_ and is_inside else None
