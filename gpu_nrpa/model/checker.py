"""The judge of every plan: double precision, the user's own numbers, no logic shared with the search."""

import math
import sys
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

from .constants import CANCELLED, LEVELS, RELOAD
from .link_faults import check_links
from .plan import Order, PlanLike, Route, Summary, Violation, as_plain, order_of
from .problem import Problem
from .records import Vehicle, Visit
from .reloads import reload_stop
from .shipment_faults import shipment_faults
from .walk import walk

Walk = Callable[[Vehicle, Sequence[Visit]], tuple[Route, list[Violation]]]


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
    order = name_vehicles(problem, order_of(plan))
    routes, violations = walk_routes(problem, order, partial(walk, problem))
    if problem.links:
        links = check_links(problem, routes)
        routes, violations = walk_routes(problem, order, partial(walk, problem, held=links.held))
        violations += links.violations
    violations += shipment_faults(problem, routes)
    return Verdict(summary_of(problem, routes), tuple(violations), tuple(routes))


def walk_routes(
    problem: Problem, order: Order, walk_route: Walk, served_before: Collection[str] = ()
) -> tuple[list[Route], list[Violation]]:
    """The routes that have a vehicle and a visit, and every rule that the order breaks."""
    violations: list[Violation] = []
    routes: list[Route] = []
    served = set(served_before)
    used = set()
    for vehicle_id, visit_ids in order:
        if vehicle_id is None:
            message = f"the plan has more routes than the {len(problem.vehicles)} vehicles"
            violations.append(Violation("fleet", None, None, message))
            continue
        if vehicle_id not in problem.vehicle_index:
            violations.append(Violation("unknown_vehicle", vehicle_id, None, f"no vehicle is {vehicle_id}"))
            continue
        vehicle = problem.vehicles[problem.vehicle_index[vehicle_id]]
        visits: list[Visit] = []
        for visit_id in visit_ids:
            if visit_id == RELOAD:
                visits.append(reload_stop(vehicle))
                continue
            status = problem.closed.get(visit_id)
            if visit_id not in problem.visit_index:
                message = (
                    f"{visit_id} is {status}, so it is left out" if status else f"no visit is {visit_id}"
                )
                violations.append(Violation("unknown_visit", vehicle_id, visit_id, message))
                continue
            if status == CANCELLED:
                violations.append(Violation("cancelled", vehicle_id, visit_id, f"{visit_id} is cancelled"))
            if visit_id in served:
                message = f"{visit_id} is served more than once"
                violations.append(Violation("duplicate_visit", vehicle_id, visit_id, message))
            served.add(visit_id)
            visits.append(problem.visits[problem.visit_index[visit_id]])
        if not visits:
            continue
        if vehicle_id in used:
            message = f"{vehicle_id} has more than one route"
            violations.append(Violation("duplicate_vehicle", vehicle_id, None, message))
        used.add(vehicle_id)
        route, faults = walk_route(vehicle, visits)
        routes.append(route)
        violations += faults
    return routes, violations


def unserved_visits(problem: Problem, routes: Sequence[Route]) -> list[Visit]:
    """A visit that is done or cancelled is not missed."""
    served = {stop.visit for route in routes for stop in route.stops}
    return [visit for visit in problem.visits if visit.id not in served and not visit.is_closed]


def summary_of(problem: Problem, routes: Sequence[Route]) -> Summary:
    unserved = unserved_visits(problem, routes)
    shifts = {vehicle.id: vehicle.shift[1] - vehicle.shift[0] for vehicle in problem.vehicles}
    works = [(route.work, shifts.get(route.vehicle)) for route in routes]
    shares = [work * work / shift for work, shift in works if shift]
    missed = Counter(visit.level for visit in unserved)
    return Summary(
        missed_high=missed[0] + missed[1],  # level 0 is for the anchors of a re-plan
        missed_low=missed.total() - missed[0] - missed[1],
        vehicles=len(routes),
        distance=math.fsum(route.distance for route in routes),
        cost=math.fsum(route.cost for route in routes),
        missed_by_priority=tuple(missed[level] for level in LEVELS),
        balanced=min(math.fsum(shares), sys.float_info.max),
        missed_points=sum(visit.priority_points for visit in unserved),
        preference_cost=math.fsum(route.preference_cost for route in routes),
    )


def name_vehicles(problem: Problem, order: Order) -> Order:
    """Give routes that name no vehicle the free ones, in the fleet's order."""
    named = {vehicle for vehicle, _ in order}
    free = (vehicle.id for vehicle in problem.vehicles if vehicle.id not in named)
    routes = [(next(free, None) if vehicle is None else str(vehicle), stops) for vehicle, stops in order]
    return [(vehicle, list(map(str, stops))) for vehicle, stops in routes if vehicle or stops]
