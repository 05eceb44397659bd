"""The judge of every plan: double precision, the user's own numbers, no logic shared with the search."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from .plan import Order, PlanLike, Route, Stop, Summary, order_of
from .problem import Problem
from .records import Vehicle, Visit
from .times import clock, span
from .values import Interval

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Violation:
    """A broken rule.

    Attributes:
        rule: Its name, such as `window` or `capacity`.
        vehicle: The id of the vehicle concerned, if there is one.
        visit: The id of the visit concerned, if there is one.
        message: A sentence with the particulars.
    """

    rule: str
    vehicle: str | None
    visit: str | None
    message: str


@dataclass(frozen=True)
class Verdict:
    """What `check` finds.

    Attributes:
        summary: The plan's figures, whether it is legal or not.
        violations: Each broken rule.
        routes: The routes, timed.
    """

    summary: Summary
    violations: tuple[Violation, ...]
    routes: tuple[Route, ...]

    @property
    def legal(self) -> bool:
        """Whether no rule is broken."""
        return not self.violations

    def to_dict(self) -> dict[str, Any]:
        """What `gpu-nrpa check --json` prints."""
        violations = [asdict(violation) for violation in self.violations]
        return {"legal": self.legal, "summary": asdict(self.summary), "violations": violations}


def check(problem: Problem, plan: PlanLike) -> Verdict:
    """Walk every route of a plan, compute its figures, and name each rule that it breaks.

    Args:
        problem: The rules to check against.
        plan: A `Plan`, its `order`, or visit ids by vehicle id. Only the order of the stops counts.

    Returns:
        A `Verdict`, with `legal`, `summary`, `violations` and the timed `routes`.
    """
    violations: list[Violation] = []
    routes: list[Route] = []
    served: set[str] = set()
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
        route, faults = walk(problem, problem.vehicles[problem.vehicle_index[vehicle_id]], visits)
        routes.append(route)
        violations += faults
    missed = [visit.priority for visit in problem.visits if visit.id not in served]
    distance = math.fsum(r.distance for r in routes)
    cost = math.fsum(r.cost for r in routes)
    summary = Summary(missed.count("high"), missed.count("low"), len(routes), distance, cost)
    return Verdict(summary, tuple(violations), tuple(routes))


def name_vehicles(problem: Problem, order: Order) -> Order:
    """Give routes that name no vehicle the free ones, in the fleet's order."""
    named = {vehicle for vehicle, _ in order}
    free = (vehicle.id for vehicle in problem.vehicles if vehicle.id not in named)
    routes = [(next(free, None) if vehicle is None else str(vehicle), stops) for vehicle, stops in order]
    return [(vehicle, list(map(str, stops))) for vehicle, stops in routes if vehicle or stops]


def after_trip(leaves: float, minutes: float, break_: Interval | None) -> float:
    """When a trip ends, given that it stands still during the break."""
    if break_ and leaves < break_[1] and leaves + minutes > break_[0] + TOLERANCE:
        return leaves + minutes + break_[1] - max(leaves, break_[0])
    return leaves + minutes


def service_start(earliest: float, minutes: float, break_: Interval | None) -> float:
    """When a service starts, given that it may not overlap the break."""
    if break_ and earliest < break_[1] and earliest + minutes > break_[0] + TOLERANCE:
        return break_[1]
    return earliest


def walk(problem: Problem, vehicle: Vehicle, visits: Sequence[Visit]) -> tuple[Route, list[Violation]]:
    """Time one route, with everything as early as it can be."""
    faults = _assignment_faults(vehicle, visits)
    # Counting from the shift's opening keeps full precision however large the user's times are.
    origin = vehicle.shift[0]
    break_ = vehicle.break_ and (vehicle.break_[0] - origin, vehicle.break_[1] - origin)

    def leg(here: int, there: int, visit_id: str | None) -> tuple[float, float]:
        km = float(problem.distances[here, there])
        minutes = float(problem.durations[here, there])
        if math.isfinite(km):
            return km, minutes
        message = f"{vehicle.id} has no road from location {here} to {visit_id or 'its end'}"
        faults.append(Violation("no_road", vehicle.id, visit_id, message))
        return 0.0, 0.0

    now = 0.0
    here = vehicle.start
    stops = []
    for visit in visits:
        km, minutes = leg(here, visit.location, visit.id)
        arrival = after_trip(now, minutes, break_)
        earliest = max(arrival, visit.window[0] - origin)
        start = service_start(earliest, visit.duration, break_)
        now = start + visit.duration
        here = visit.location
        closes = visit.window[1] - origin + TOLERANCE
        if now > closes:
            rule = "break" if earliest + visit.duration <= closes else "window"
            cause = f"cannot overlap the break of {vehicle.id}, so it " if rule == "break" else ""
            message = (
                f"{visit.id} {cause}ends at {clock(origin + now)}, outside its window {span(visit.window)}"
            )
            faults.append(Violation(rule, vehicle.id, visit.id, message))
        stops.append(Stop(visit.id, origin + arrival, origin + start, origin + now, km, visit.extra))
    km, minutes = leg(here, vehicle.end, None)
    back = after_trip(now, minutes, break_)
    if back > vehicle.shift[1] - origin + TOLERANCE:
        message = f"{vehicle.id} is back at {clock(origin + back)}, after its shift {span(vehicle.shift)}"
        faults.append(Violation("shift", vehicle.id, None, message))
    distance = math.fsum([km, *(stop.distance for stop in stops)])
    cost = vehicle.fixed_cost + vehicle.cost_per_km * distance
    return Route(vehicle.id, tuple(stops), origin, origin + back, distance, cost, vehicle.extra), faults


def _assignment_faults(vehicle: Vehicle, visits: Sequence[Visit]) -> list[Violation]:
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
