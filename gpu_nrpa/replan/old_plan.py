"""The initial plan as steps: those that its file records, with the user's edits and any gaps filled in."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from ..model.checker import check, name_vehicles
from ..model.constants import RELOAD, SECOND, TOLERANCE, Interval
from ..model.pauses import after_trip, before_trip, service_start
from ..model.plan import PlanLike, order_of
from ..model.problem import Problem
from ..model.records import Visit
from ..model.reloads import reload_stop
from ..model.saved_plan import RouteTimes, SavedPlan, StopTimes, times_of
from ..model.service import as_served
from ..model.steps import Step, StepKind, break_step, break_steps, intervals_of, start_step, stop_ids
from ..model.travel import VehicleTravel
from .past_break import fixed_steps

METRE = 0.001  # to which tables round their distances


class OldPlan:
    """`routes` has each vehicle's steps, from its start. A break or an end is there only if it is known."""

    def __init__(self, problem: Problem, plan: PlanLike) -> None:
        self.order = name_vehicles(problem, order_of(plan))
        saved = times_of(plan)
        self.has_times = bool(saved.stops or saved.steps)
        self.now = saved.now
        worked_out = SavedPlan.of_routes(check(problem, self.order).routes)
        saved_times = saved if self.has_times else worked_out
        self.routes: dict[str, list[Step]] = {}
        placed: set[str] = set()
        for vehicle, visits in [*self.order, *((vehicle, []) for vehicle in saved.steps)]:
            if vehicle is None or vehicle in self.routes:
                continue
            own = []
            for visit in visits:
                own += [visit] if visit == RELOAD or visit not in placed else []
                placed.add(visit)
            self.routes[vehicle] = _RouteReader(problem, vehicle, saved_times, worked_out).steps(own)
        steps = (step for steps in self.routes.values() for step in steps)
        self.starts = {step.visit: step.start for step in steps if step.visit and step.is_served}


class _RouteReader:
    """`worked_out` is the same order timed by the problem as it is now, for times that `saved` lacks."""

    def __init__(self, problem: Problem, vehicle: str, saved: SavedPlan, worked_out: SavedPlan) -> None:
        self.problem = problem
        self.vehicle = vehicle
        self.worked_out = worked_out
        self.saved = saved
        self.recorded = self.saved.steps.get(vehicle, [])
        self.break_steps = self._shown_breaks()

    @property
    def breaks(self) -> list[Interval]:
        return intervals_of(self.break_steps)

    def steps(self, stops: Sequence[str]) -> list[Step]:
        stops = [stop for stop in stops if stop == RELOAD or self._times(stop).start is not None]
        served = [step for step in self.recorded if step.is_served]
        is_unedited = stop_ids(self.recorded) == stops and all(map(self._is_as_shown, served))
        kinds = [step.kind for step in self.recorded]
        is_whole = kinds[:1] + kinds[-1:] == [StepKind.START, StepKind.END]
        if is_whole and is_unedited and self.break_steps == break_steps(self.recorded):
            return self.recorded

        by_visit = {step.visit: step for step in served}
        # These are no stops, so only the record has them.
        others = [s for s in self.recorded if s.kind is StepKind.RETURN or (s.visit and not s.is_served)]
        steps = [self._start([stop for stop in stops if stop != RELOAD])]
        for visit, following in zip(stops, [*stops[1:], None]):
            if visit == RELOAD:
                steps.append(self._to_reload(steps[-1], following))
                continue
            start = self._times(visit).start or 0.0
            while others and others[0].start <= start:
                steps.append(others.pop(0))
            steps += self._to_visit(steps[-1], visit, by_visit.get(visit))
        steps += others
        return steps + self.break_steps

    def _times(self, visit: str) -> StopTimes:
        return self.saved.stops.get(visit) or self.worked_out.stops.get(visit) or StopTimes()

    def _is_as_shown(self, step: Step) -> bool:
        shown = self.saved.stops.get(step.visit or "", StopTimes())
        exact = (step.arrival, step.start, step.end)
        return all(time is None or abs(time - own) <= SECOND for time, own in zip(shown, exact))

    def _shown_breaks(self) -> list[Step]:
        """A file shows the first of the route's breaks, and the user may have edited that."""
        recorded = break_steps(self.recorded)
        index = self.problem.vehicle_index.get(self.vehicle)
        rules = () if index is None else self.problem.vehicles[index].all_breaks
        known = recorded if self.recorded else fixed_steps(rules)
        shown = self.saved.routes.get(self.vehicle, RouteTimes()).break_
        if not shown or (recorded and math.dist(shown, (recorded[0].start, recorded[0].end)) <= 2 * SECOND):
            return known
        possible = [rule.number for rule in rules if shown[0] <= rule.latest + SECOND]
        number = recorded[0].number if recorded else min(possible, default=max(len(rules) - 1, 0))
        first = next((step for step in recorded[:1] if step.start == shown[0]), break_step(*shown, number))
        return sorted(
            [first, *(step for step in known if step.number != number)], key=lambda step: step.start
        )

    def _trip(self, origin: Step, target: Step) -> tuple[float, float] | None:
        return trip_between(self.problem, self.vehicle, origin, target)

    def _start(self, visits: Sequence[str]) -> Step:
        departure = self.saved.routes.get(self.vehicle, RouteTimes()).departure
        recorded = next((step for step in self.recorded if step.kind is StepKind.START), None)
        if recorded and (recorded.status or not visits):
            return recorded
        if not visits:
            return start_step(departure or 0.0)
        times = self._times(visits[0])
        arrival = times.start if times.arrival is None else times.arrival
        assert arrival is not None and times.start is not None
        arrival = min(arrival, times.start)
        if departure is None or departure > arrival:
            trip = self._trip(start_step(0), replace(start_step(0), visit=visits[0]))
            departure = before_trip(arrival, trip[0], self.breaks) if trip else arrival
        exact = [self.worked_out.routes.get(self.vehicle, RouteTimes()).departure]
        if self.vehicle in self.problem.vehicle_index:
            exact.append(self.problem.vehicles[self.problem.vehicle_index[self.vehicle]].shift[0])
        return start_step(_unrounded(departure, recorded.start if recorded else None, *exact))

    def _to_visit(self, before: Step, visit: str, recorded: Step | None) -> list[Step]:
        """The visit's step, after a return if the plan's km show one."""
        arrival, start, end, km = self._times(visit)
        assert start is not None
        step = replace(recorded or start_step(0), kind=StepKind.VISIT, visit=visit)
        steps = [] if self.recorded else self._return(before, step, km)
        before = steps[0] if steps else before
        trip = self._trip(before, step)

        # Tables round their times. The exact ones follow from the step before, or from the whole order.
        exact = self.worked_out.stops.get(visit, StopTimes())
        if recorded:
            exact = StopTimes(recorded.arrival, recorded.start, recorded.end, recorded.distance)
        self._unround_break(before.end)
        soonest = after_trip(before.end, trip[0], self.breaks) if trip else None
        duration = served_after(
            self.problem, self.vehicle, before, self.problem.visit_or_blank(visit)
        ).duration
        start = _unrounded(start, exact.start, soonest, *(step.end for step in self.break_steps))
        arrival = start if arrival is None else min(start, _unrounded(arrival, exact.arrival, soonest))
        end = start + duration if end is None else max(start, _unrounded(end, start + duration, exact.end))
        self._unround_break(end)

        minutes, km = trip or (max(0.0, arrival - before.end), km or 0.0)
        leaves = max(before.end, before_trip(arrival, minutes, self.breaks))
        step = replace(step, leaves=leaves, arrival=arrival, start=start, end=end)
        return [*steps, replace(step, driving=minutes, distance=km)]

    def _to_reload(self, before: Step, following: str | None) -> Step:
        """As recorded after that step. Otherwise, it ends just in time for the `following` visit."""
        for earlier, step in pairwise(step for step in self.recorded if step.kind is not StepKind.BREAK):
            if step.kind is StepKind.RELOAD and earlier.visit == before.visit and before.end <= step.leaves:
                return step
        step = replace(start_step(0), kind=StepKind.RELOAD)
        minutes, km = self._trip(before, step) or (0.0, 0.0)
        index = self.problem.vehicle_index.get(self.vehicle)
        duration = 0.0 if index is None else reload_stop(self.problem.vehicles[index]).duration
        arrival = after_trip(before.end, minutes, self.breaks)
        start = service_start(arrival, duration, self.breaks)
        onward = self._trip(step, replace(step, kind=StepKind.VISIT, visit=following)) if following else None
        if onward and following and (due := self._times(following).arrival) is not None:
            start = max(start, before_trip(due, onward[0], self.breaks) - duration)
        return Step(StepKind.RELOAD, before.end, arrival, start, start + duration, minutes, km)

    def _unround_break(self, after: float) -> None:
        """A floating break mostly starts as a service ends."""
        for place, step in enumerate(self.break_steps):
            if 0 < abs(step.start - after) <= SECOND:
                length = _unrounded(step.end - step.start, round(step.end - step.start), step=2 * SECOND)
                self.break_steps[place] = break_step(after, after + length, step.number)

    def _return(self, before: Step, step: Step, km: float | None) -> list[Step]:
        """Files with no steps show only by a stop's km that the vehicle came to it by way of its end."""
        back = replace(start_step(0), kind=StepKind.RETURN)
        trips = [self._trip(before, back), self._trip(back, step), self._trip(before, step)]
        home, out, direct = trips
        if km is None or before.visit is None or not (home and out and direct):
            return []
        if not abs(km - home[1] - out[1]) <= METRE < abs(km - direct[1]):
            return []
        arrival = after_trip(before.end, home[0], self.breaks)
        return [Step(StepKind.RETURN, before.end, arrival, arrival, arrival, *home)]


def trip_between(problem: Problem, vehicle: str, origin: Step, target: Step) -> tuple[float, float] | None:
    """Its minutes and km, if the problem has both places and a road between them."""
    here, there = (problem.location_of(vehicle, step) for step in (origin, target))
    if here is None or there is None:
        return None
    index = problem.vehicle_index.get(vehicle)
    travel = VehicleTravel(problem.travel, 1) if index is None else problem.travel_of(problem.vehicles[index])
    trip = travel.trip(here, there)
    return None if math.isinf(trip[0]) else trip


def served_after(problem: Problem, vehicle: str, before: Step, visit: Visit) -> Visit:
    """The visit with the duration that it has after that step."""
    is_there = problem.location_of(vehicle, before) == visit.location
    return as_served(visit, vehicle, is_there)


def _unrounded(given: float, *exact: float | None, step: float = SECOND / 2) -> float:
    """The first of the exact values that rounds to the given one, or else that."""
    return next((time for time in exact if time is not None and abs(given - time) <= step + TOLERANCE), given)
