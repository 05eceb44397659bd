"""The judge of every plan: double precision, the user's own numbers, no logic shared with the search."""

import math
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from .plan import Order, PlanLike, Route, Stop, Summary, Violation, as_plain, order_of
from .problem import Problem
from .records import Vehicle, Visit
from .times import clock, span, spans
from .timetable import RouteTimer, Timetable
from .values import LEVELS, TOLERANCE


@dataclass(frozen=True)
class Verdict:
    """What `check` finds.

    Attributes:
        summary: The plan's figures, whether it is legal or not.
        violations: Each broken rule.
        routes: The routes, timed.
        notes: What of the plan is ignored, and where a past that is kept breaks a rule.
    """

    summary: Summary
    violations: tuple[Violation, ...]
    routes: tuple[Route, ...]
    notes: tuple[str, ...] = ()

    @property
    def legal(self) -> bool:
        """Whether no rule is broken."""
        return not self.violations

    def to_dict(self) -> dict[str, Any]:
        """What `gpu-nrpa check --json` prints."""
        violations = [asdict(violation) for violation in self.violations]
        found = {"legal": self.legal, "summary": as_plain(self.summary), "violations": violations}
        return found | ({"notes": list(self.notes)} if self.notes else {})


def check(problem: Problem, plan: PlanLike) -> Verdict:
    """Time each route from the order of its stops, and name each rule that it breaks."""
    violations: list[Violation] = []
    routes: list[Route] = []
    served: set[str] = set()
    works = []
    for vehicle_id, visit_ids in name_vehicles(problem, order_of(plan)):
        if vehicle_id is None:
            message = f"the plan has more routes than the {len(problem.vehicles)} vehicles"
            violations.append(Violation("fleet", None, None, message))
            continue
        if vehicle_id not in problem.vehicle_index:
            violations.append(Violation("unknown_vehicle", vehicle_id, None, f"no vehicle is {vehicle_id}"))
            continue
        visits = []
        for visit_id in visit_ids:
            if visit_id not in problem.visit_index:
                violations.append(Violation("unknown_visit", vehicle_id, visit_id, f"no visit is {visit_id}"))
                continue
            if visit_id in served:
                message = f"{visit_id} is served more than once"
                violations.append(Violation("duplicate_visit", vehicle_id, visit_id, message))
            served.add(visit_id)
            visits.append(problem.visits[problem.visit_index[visit_id]])
        if not visits:
            continue
        if any(route.vehicle == vehicle_id for route in routes):
            message = f"{vehicle_id} has more than one route"
            violations.append(Violation("duplicate_vehicle", vehicle_id, None, message))
        vehicle = problem.vehicles[problem.vehicle_index[vehicle_id]]
        route, work, faults = walk(problem, vehicle, visits)
        routes.append(route)
        violations += faults
        works.append(work)
    return Verdict(summary_of(problem, routes, works), tuple(violations), tuple(routes))


def summary_of(problem: Problem, routes: Sequence[Route], works: Sequence[float]) -> Summary:
    """`works` has each route's minutes of driving and service."""
    served = {stop.visit for route in routes for stop in route.stops}
    shifts = {vehicle.id: vehicle.shift[1] - vehicle.shift[0] for vehicle in problem.vehicles}
    shares = [
        work * work / shifts[route.vehicle] for route, work in zip(routes, works) if shifts.get(route.vehicle)
    ]
    missed = Counter(visit.level for visit in problem.visits if visit.id not in served)
    return Summary(
        missed_high=missed[0] + missed[1],  # level 0 is for the anchors of a re-plan
        missed_low=missed.total() - missed[0] - missed[1],
        vehicles=len(routes),
        distance=math.fsum(route.distance for route in routes),
        cost=math.fsum(route.cost for route in routes),
        missed_by_priority=tuple(missed[level] for level in LEVELS),
        balanced=min(math.fsum(shares), sys.float_info.max),
        missed_points=sum(visit.priority_points for visit in problem.visits if visit.id not in served),
    )


def name_vehicles(problem: Problem, order: Order) -> Order:
    """Give routes that name no vehicle the free ones, in the fleet's order."""
    named = {vehicle for vehicle, _ in order}
    free = (vehicle.id for vehicle in problem.vehicles if vehicle.id not in named)
    routes = [(next(free, None) if vehicle is None else str(vehicle), stops) for vehicle, stops in order]
    return [(vehicle, list(map(str, stops))) for vehicle, stops in routes if vehicle or stops]


def walk(problem: Problem, vehicle: Vehicle, visits: Sequence[Visit]) -> tuple[Route, float, list[Violation]]:
    """Time one route. Also returns its minutes of driving and service, and the rules that it breaks."""
    kms, trips, faults = _legs(problem, vehicle, visits)
    timer = RouteTimer(vehicle, visits, trips, problem.windows_bound)
    duration_counts = vehicle.pays_for_time or vehicle.max_duration is not None
    times = timer.shortest() if duration_counts else timer.earliest()
    distance = math.fsum(kms)
    faults = assignment_faults(vehicle, visits) + faults
    faults += _time_faults(problem, vehicle, visits, timer, times)
    driving = math.fsum(trips)
    faults += limit_faults(vehicle, times.duration, driving, distance, len(visits))

    origin = vehicle.shift[0]
    stops = tuple(
        Stop(visit.id, origin + arrival, origin + start, origin + (start + visit.duration), km, visit.extra)
        for visit, arrival, start, km in zip(visits, times.arrivals, times.starts, kms)
    )
    break_ = None
    if (
        times.break_
        and times.departure + TOLERANCE < times.break_[1]
        and times.break_[0] + TOLERANCE < times.back
    ):
        break_ = (origin + times.break_[0], origin + times.break_[1])
    cost = route_cost(vehicle, distance, times.duration, driving, math.fsum(timer.services))
    departure = origin + times.departure
    route = Route(vehicle.id, stops, departure, origin + times.back, distance, cost, vehicle.extra, break_)
    return route, math.fsum([*trips, *timer.services]), faults


def _legs(
    problem: Problem, vehicle: Vehicle, visits: Sequence[Visit]
) -> tuple[list[float], list[float], list[Violation]]:
    """The km and the minutes to each visit and then to the end. A leg with no road counts as 0."""
    kms = []
    trips = []
    faults = []
    here = vehicle.start
    for visit in (*visits, None):
        there = visit.location if visit else vehicle.end
        km = problem.distances.item(here, there)
        minutes = problem.durations.item(here, there)
        if visit is None and vehicle.open_end:
            km = minutes = 0.0
        elif math.isinf(km):
            km = minutes = 0.0
            visit_id = visit.id if visit else None
            message = f"{vehicle.id} has no road from location {here} to {visit_id or 'its end'}"
            faults.append(Violation("no_road", vehicle.id, visit_id, message))
        kms.append(km)
        trips.append(minutes)
        here = there
    return kms, trips, faults


def route_cost(vehicle: Vehicle, distance: float, duration: float, driving: float, service: float) -> float:
    cost = vehicle.fixed_cost + vehicle.cost_per_km * distance + vehicle.cost_per_hour * duration / 60
    cost += (vehicle.cost_per_driving_hour * driving + vehicle.cost_per_service_hour * service) / 60
    if vehicle.overtime:
        cost += vehicle.overtime["cost_per_hour"] * max(0.0, duration - vehicle.overtime["after"]) / 60
    return cost


def _time_faults(
    problem: Problem, vehicle: Vehicle, visits: Sequence[Visit], timer: RouteTimer, times: Timetable
) -> list[Violation]:
    if times.fault_count and isinstance(vehicle.break_, Mapping) and not timer.without_break().fault_count:
        window = span(vehicle.break_["window"])
        message = (
            f"{vehicle.id} has no place for its break of {vehicle.break_['duration']:g} minutes in {window}"
        )
        return [Violation("break", vehicle.id, None, message)]
    origin = vehicle.shift[0]
    faults = []
    for stop, rule in times.late.items():
        visit = visits[stop]
        start = origin + times.starts[stop]
        cause = f"cannot overlap the break of {vehicle.id}, so it " if rule == "break" else ""
        event = f"ends at {clock(start + visit.duration)}"
        if problem.windows_bound == "start":
            event = f"starts at {clock(start)}"
        message = f"{visit.id} {cause}{event}, outside its window {spans(visit.all_windows)}"
        faults.append(Violation(rule, vehicle.id, visit.id, message))
    if times.misses_shift:
        event = "finishes" if vehicle.open_end else "is back"
        message = (
            f"{vehicle.id} {event} at {clock(origin + times.back)}, after its shift {span(vehicle.shift)}"
        )
        faults.append(Violation("shift", vehicle.id, None, message))
    return faults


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
        if visit.vehicle not in (None, vehicle.id):
            message = f"{visit.id} is pinned to {visit.vehicle} but served by {vehicle.id}"
            faults.append(Violation("pinned", vehicle.id, visit.id, message))
    for stock in sorted({stock for visit in visits for stock in visit.demand}):
        load = math.fsum(visit.demand.get(stock, 0) for visit in visits)
        capacity = vehicle.capacity.get(stock, 0)
        if load > capacity + TOLERANCE:
            message = f"{vehicle.id} needs {load:.10g} {stock}, over its capacity of {capacity:.10g}"
            faults.append(Violation("capacity", vehicle.id, None, message))
    return faults
