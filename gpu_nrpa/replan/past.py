"""What each vehicle has done by some time of the day, and the stop that it is on its way to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

from ..errors import InputError, error_context
from ..model.checker import assignment_faults, check, name_vehicles
from ..model.plan import PlanLike, Stop, order_of
from ..model.problem import Problem
from ..model.records import Vehicle, Visit
from ..model.saved_plan import RouteTimes, SavedPlan, StopTimes, times_of
from ..model.times import parse_clock
from ..model.timetable import after_trip, service_start
from ..model.values import TOLERANCE, Interval, to_number

DAY = 1440
SECOND = 1 / 60  # to which tables round their times
METRE = 0.001  # and their distances


def to_now(problem: Problem, now: float | str) -> float:
    """After midnight on a night shift, 02:00 stands for 26:00."""
    with error_context("now"):
        if isinstance(now, Real):
            return to_number(now)
        if not isinstance(now, str):
            raise InputError("expected a time like 11:00")
        time = parse_clock(now)
    shifts = [vehicle.shift for vehicle in problem.vehicles]
    is_early = all(time < opens for opens, _ in shifts)
    return time + DAY if is_early and any(time + DAY <= closes < math.inf for _, closes in shifts) else time


def timed_plan(problem: Problem, plan: PlanLike) -> SavedPlan:
    """With every time. Those that it lacks, or has only rounded, are worked out from the order."""
    given = times_of(plan)
    timed = SavedPlan(name_vehicles(problem, order_of(plan)))
    worked_out = SavedPlan.of_routes(check(problem, timed).routes)
    for vehicle, visits in timed:
        for visit in visits:
            exact = worked_out.stops.get(visit, StopTimes())
            own = given.stops.get(visit, exact)
            steps = (SECOND, SECOND, SECOND, METRE) if _is_rounded(own.start) else (0, 0, 0, 0)
            timed.stops[visit] = StopTimes(*map(_unrounded, own, exact, steps))
        exact_route = worked_out.routes.get(vehicle or "", RouteTimes())
        departure, break_ = given.routes.get(vehicle or "", RouteTimes() if given.stops else exact_route)
        if visits and timed.stops[visits[0]] == worked_out.stops.get(visits[0]):
            departure = _unrounded(departure, exact_route.departure, SECOND)
        if break_ and exact_route.break_ and abs(break_[0] - exact_route.break_[0]) <= SECOND:
            break_ = exact_route.break_
        timed.routes[vehicle or ""] = RouteTimes(departure, break_)
    return timed


def _unrounded(given: float | None, exact: float | None, step: float) -> float | None:
    return exact if given is None or (exact is not None and abs(given - exact) <= step) else given


def _is_rounded(minutes: float | None) -> bool:
    return minutes is not None and abs(minutes * 60 - round(minutes * 60)) < TOLERANCE


def begun_visits(plan: SavedPlan, visits: Sequence[str], now: float) -> Sequence[str]:
    """Those of one route, up to the last that starts before `now`."""
    starts = [plan.stops[visit].start if visit in plan.stops else None for visit in visits]
    begun = [place for place, start in enumerate(starts) if start is not None and start < now - TOLERANCE]
    return [visit for visit, start in zip(visits[: max(begun, default=-1) + 1], starts) if start is not None]


@dataclass
class Past:
    """The part of one route that is fixed."""

    vehicle_id: str
    vehicle: Vehicle | None  # None if the problem no longer has it
    stops: list[Stop]
    visits: list[Visit | None]  # likewise
    departure: float
    planned_break: Interval | None
    rest: list[str]  # the visits that were to follow
    is_driving: bool = False  # whether the last stop is one that it is on its way to
    driving: float = 0.0  # minutes
    location: int = 0
    # Where it has finished and is at its end: the minutes and the km of that trip.
    trip_to_end: tuple[float, float] | None = None

    @property
    def ends(self) -> float:
        return self.stops[-1].end

    @property
    def distance(self) -> float:
        return math.fsum(stop.distance for stop in self.stops)

    @property
    def service(self) -> float:
        return math.fsum(stop.end - stop.start for stop in self.stops)

    @property
    def known_visits(self) -> list[Visit]:
        return [visit for visit in self.visits if visit]


class PastReader:
    def __init__(self, problem: Problem, plan: SavedPlan, now: float) -> None:
        self.problem = problem
        self.plan = plan
        self.now = now

    def _visit(self, visit: str) -> Visit | None:
        index = self.problem.visit_index.get(visit)
        return None if index is None else self.problem.visits[index]

    def _trip(self, origin: int, target: int) -> tuple[float, float]:
        return self.problem.durations.item(origin, target), self.problem.distances.item(origin, target)

    def past(self, vehicle_id: str, visits: Sequence[str], may_drive_on: bool) -> Past | None:
        """None if the vehicle has not set out."""
        index = self.problem.vehicle_index.get(vehicle_id)
        vehicle = None if index is None else self.problem.vehicles[index]
        begun = begun_visits(self.plan, visits, self.now)
        departure, break_ = self.plan.routes[vehicle_id]
        rule = vehicle and vehicle.break_rule
        if rule and rule.earliest == rule.latest:
            break_ = (rule.earliest, rule.earliest + rule.duration)
        elif vehicle and not rule and break_ and break_[0] >= self.now:
            break_ = None
        rest = [visit for visit in visits if visit not in begun]
        past = Past(
            vehicle_id,
            vehicle,
            [],
            [],
            departure or 0.0,
            break_,
            rest,
            location=vehicle.start if vehicle else 0,
        )
        if departure is None and visits and visits[0] in self.plan.stops:
            past.departure = self._departure(past, visits[0])
        for visit in begun:
            self._add_begun(past, visit, is_last=visit == begun[-1])
        if vehicle and rest and may_drive_on:
            self._add_next(past, vehicle)
        if vehicle and past.stops and not past.is_driving and not vehicle.open_end:
            self._go_home(past, vehicle)
        return past if past.stops else None

    def _departure(self, past: Past, first: str) -> float:
        """For a plan that does not say: just in time for its first stop."""
        times = self.plan.stops[first]
        arrival = next((time for time in times[:3] if time is not None), 0.0)
        visit = self._visit(first)
        trip = self._trip(past.location, visit.location)[0] if visit and past.vehicle else math.inf
        departure = arrival - trip if math.isfinite(trip) else arrival
        if (break_ := past.planned_break) and departure < break_[1] - SECOND and arrival >= break_[1]:
            departure -= break_[1] - break_[0]
        opens = past.vehicle.shift[0] if past.vehicle else -math.inf
        return opens if abs(departure - opens) <= SECOND else departure

    def _add_begun(self, past: Past, visit_id: str, is_last: bool) -> None:
        """The last one lasts as long as the problem now says, unless it is over either way."""
        arrival, start, end, km = self.plan.stops[visit_id]
        assert start is not None
        visit = self._visit(visit_id)
        end = max(start, start if end is None else end)
        if visit and is_last and max(end, start + visit.duration) > self.now:
            end = end if abs(start + visit.duration - end) < TOLERANCE else start + visit.duration
        arrival = start if arrival is None else min(arrival, start)
        self._append(
            past, Stop(visit_id, arrival, start, end, km or 0.0, visit.extra if visit else {}), visit
        )

    def _append(self, past: Past, stop: Stop, visit: Visit | None) -> None:
        is_known = visit and past.vehicle and all(past.visits[-1:])
        trip = self._trip(past.location, visit.location)[0] if visit and is_known else math.inf
        if (
            past.vehicle
            and visit
            and is_known
            and past.stops
            and self._is_by_way_of_end(past, past.vehicle, visit, stop.distance)
        ):
            trip = (
                self._trip(past.location, past.vehicle.end)[0]
                + self._trip(past.vehicle.end, visit.location)[0]
            )
        left = past.ends if past.stops else past.departure
        past.driving += trip if math.isfinite(trip) else max(0.0, stop.arrival - left)
        past.stops.append(stop)
        past.visits.append(visit)
        past.location = visit.location if visit else past.location

    def _is_by_way_of_end(self, past: Past, vehicle: Vehicle, visit: Visit, km: float | None) -> bool:
        """Whether an earlier re-plan sent the vehicle out again to this stop, as its km show."""
        by_end = self._trip(past.location, vehicle.end)[1] + self._trip(vehicle.end, visit.location)[1]
        direct = self._trip(past.location, visit.location)[1]
        return km is not None and abs(km - by_end) <= METRE < abs(km - direct)

    def _add_next(self, past: Past, vehicle: Vehicle) -> None:
        """The stop that it has already left for, if that stop's own rules still allow it."""
        visit = self._visit(past.rest[0])
        arrival, planned_start, _, km = self.plan.stops.get(past.rest[0], (None, None, None, None))
        leaves = past.ends if past.stops else past.departure
        if visit is None or arrival is None or leaves >= self.now - TOLERANCE:
            return
        trip, direct_km = self._trip(past.location, visit.location)
        break_ = past.planned_break
        if (
            math.isinf(trip)
            or after_trip(self.now, trip, break_) <= arrival + SECOND * bool(past.stops) + TOLERANCE
        ):
            return
        before = {fault.message for fault in assignment_faults(vehicle, past.known_visits)}
        if {fault.message for fault in assignment_faults(vehicle, [*past.known_visits, visit])} - before:
            return
        soonest = after_trip(leaves, trip, break_)
        arrival = soonest if soonest > arrival + TOLERANCE else arrival
        start = self._start(visit, max(arrival, self.now), planned_start, break_)
        if start is not None:
            is_by_end = past.stops and self._is_by_way_of_end(past, vehicle, visit, km)
            km = km if km is not None and is_by_end else direct_km
            self._append(past, Stop(visit.id, arrival, start, start + visit.duration, km, visit.extra), visit)
            past.rest = past.rest[1:]
            past.is_driving = True

    def _start(
        self, visit: Visit, earliest: float, planned: float | None, break_: Interval | None
    ) -> float | None:
        """As planned if that is still legal, and otherwise as soon as is."""
        service = visit.duration * (self.problem.windows_bound == "service")
        soonest = [
            service_start(max(earliest, opens), visit.duration, break_) for opens, _ in visit.all_windows
        ]
        is_clear = (
            planned is not None and service_start(planned, visit.duration, break_) <= planned + TOLERANCE
        )
        for start in [planned] * is_clear + soonest:
            assert start is not None
            in_window = any(a - TOLERANCE <= start <= b - service + TOLERANCE for a, b in visit.all_windows)
            if in_window and start >= earliest - TOLERANCE:
                return start
        return None

    def _go_home(self, past: Past, vehicle: Vehicle) -> None:
        """A vehicle that has finished and is back goes on, if at all, from its end."""
        trip = self._trip(past.location, vehicle.end)
        is_back = after_trip(past.ends, trip[0], past.planned_break) <= self.now
        following = self._visit(past.rest[0]) if past.rest else None
        km = self.plan.stops[following.id].distance if following and following.id in self.plan.stops else None
        if is_back and (
            not past.rest or (following and self._is_by_way_of_end(past, vehicle, following, km))
        ):
            past.trip_to_end = trip
