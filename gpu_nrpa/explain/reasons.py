"""Why a visit is not in the plan."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import chain, islice

import numpy as np

from ..model.checker import unserved_visits
from ..model.constants import DONE, TOLERANCE, Interval
from ..model.geometry import Matrix, quickest_to_end
from ..model.loads import needs_of, peak_load
from ..model.people import person_of
from ..model.plan import Route, Unserved
from ..model.problem import Problem
from ..model.records import Vehicle, Visit
from ..model.reloads import most_reloads
from ..model.service import least_minutes
from ..model.shipments import Shipment
from ..model.state import State
from ..model.travel import SMALL_MATRIX
from .candidates import Candidates
from .links import LINK, absent_need, links_text, vehicle_with_room
from .obstacles import OBSTACLES, Obstacle, Way, closed_window, find_obstacle, obstacle_from
from .shipments import SHIPMENT, pair_obstacle, role_of

_Detours = tuple[dict[int, np.ndarray], dict[int, np.ndarray]]  # by visit: from each start, and to each end


def explain(
    problem: Problem,
    routes: Sequence[Route],
    now: float = -math.inf,
    states: Mapping[str, State] | None = None,
) -> tuple[Unserved, ...]:
    """In a re-plan, `states` has each vehicle's at `now`."""
    by_vehicle = {route.vehicle: route for route in routes}
    explainer = _Explainer(problem, by_vehicle, now, states if states and math.isfinite(now) else {})
    return tuple(Unserved(v.id, *explainer.reason(v), v.extra) for v in unserved_visits(problem, routes))


@dataclass
class _Explainer:
    problem: Problem
    routes: dict[str, Route]
    now: float
    states: Mapping[str, State]

    def __post_init__(self) -> None:
        self.candidates = Candidates(self.problem, self.routes)
        self._known_detours: dict[tuple[str | None, float, str], _Detours] = {}
        self.peak_load = cache(lambda vehicle, stock: peak_load(self.routes[vehicle].steps, stock))

    def reason(self, visit: Visit) -> tuple[str, str]:
        if not self.problem.vehicles:
            return "crowded_out", "there are no vehicles"
        shipment = self.problem.shipment_of.get(visit.id)
        reason = self._shipment_reason(visit, shipment) if shipment else self._own_reason(visit)
        if reason[0] == "crowded_out" and self.problem.links.needs(visit.id):
            return self._link_reason(visit) or reason
        return reason

    def _link_reason(self, visit: Visit) -> tuple[str, str] | None:
        """None if there would be no room for it even without its links."""
        problem, qualified = self.problem, self.candidates.fleet_filter.qualified
        if detail := absent_need(problem, visit, self._vehicle_of):
            return LINK, detail
        crew = [problem.visit_or_blank(member) for member in problem.links.crew(visit.id)]
        for other in [other for other in crew if other is not visit]:
            reason, detail = self._own_reason(other)
            if reason != "crowded_out":
                return LINK, f"it must start with {other.id}, which cannot be served: {detail}"
        able = np.any([qualified(member) for member in crew], axis=0).nonzero()[0]
        people = len({person_of(problem.vehicles[vehicle].id) for vehicle in able})
        if people < len(crew):
            return LINK, f"{links_text(problem, visit)}, which takes {len(crew)} qualified vehicles"
        vehicles = self.candidates.in_order(visit, np.flatnonzero(qualified(visit)))
        in_time = (v for v in vehicles if not find_obstacle(problem, v, visit, self._direct(v, visit)))
        if vehicle := vehicle_with_room(problem, visit, in_time, self.routes, self.states):
            found = "the search found no times that keep that"
            return LINK, f"{vehicle.id} has room for it, but {links_text(problem, visit)}, and {found}"
        return None

    def _shipment_reason(self, visit: Visit, shipment: Shipment) -> tuple[str, str]:
        problem, fleet_filter = self.problem, self.candidates.fleet_filter
        other = problem.visit_or_blank(shipment.other(visit.id))
        role = role_of(shipment, other.id)
        carrier = self._vehicle_of.get(other.id)
        if other.id == shipment.pickup and carrier is not None:
            if (
                carrier not in problem.vehicle_index
                or not fleet_filter.qualified(visit)[problem.vehicle_index[carrier]]
            ):
                return SHIPMENT, f"its goods are aboard {carrier}, which may not serve it"
            return self._own_reason(replace(visit, vehicle=carrier))
        if other.id == shipment.pickup and other.status == DONE:
            return self._own_reason(visit)
        if other.is_closed or carrier is not None:
            return SHIPMENT, f"{role} is {other.status or 'served already'}"
        own, others = self._own_reason(visit), self._own_reason(other)
        if own[0] != "crowded_out":
            return own
        if others[0] != "crowded_out":
            return SHIPMENT, f"{role} cannot be served: {others[1]}"
        qualified = np.flatnonzero(fleet_filter.qualified(visit) & fleet_filter.qualified(other))
        able = (
            self.candidates.in_order(problem.visit_or_blank(shipment.pickup), qualified)
            if len(qualified)
            else ()
        )
        obstacle = pair_obstacle(problem, shipment, able)
        return (SHIPMENT, obstacle) if obstacle else (own[0], f"{own[1]}; it goes with {role}")

    @cached_property
    def _vehicle_of(self) -> dict[str, str]:
        return {stop.visit: vehicle for vehicle, route in self.routes.items() for stop in route.stops}

    def _own_reason(self, visit: Visit) -> tuple[str, str]:
        qualified = np.flatnonzero(self.candidates.fleet_filter.qualified(visit))
        if not len(qualified) and self.candidates.fleet_filter.skilled(visit).any():
            return "excluded", "it excludes every vehicle that is qualified for it"
        if not len(qualified):
            return "skill", self._skill_detail(visit)
        if obstacle := closed_window(visit, self.now, self.problem.calendar):
            return obstacle.reason, obstacle.detail
        obstacles = []
        stocked = []
        too_late: list[Obstacle] = []
        for vehicle in self.candidates.in_order(visit, qualified):
            stocked.append(vehicle)
            if find_obstacle(self.problem, vehicle, visit, self._direct(vehicle, visit)) is not None:
                continue
            state = self.states.get(vehicle.id)
            obstacle = obstacle_from(self.problem, vehicle, visit, state, self.now) if state else None
            if obstacle is None:
                return "crowded_out", self._crowded_detail(visit, vehicle, len(qualified))
            too_late.append(obstacle)
        if too_late:
            return _nearest_miss(too_late)
        if not stocked:
            return "capacity", self._capacity_detail(visit, qualified)
        for vehicle in stocked:
            obstacle = find_obstacle(self.problem, vehicle, visit, self._quickest(vehicle, visit))
            if obstacle is None:
                return (
                    "crowded_out",
                    f"{vehicle.id} could only fit it by way of other visits, and no such route was found",
                )
            obstacles.append(obstacle)
        return _nearest_miss(obstacles)

    def _direct(self, vehicle: Vehicle, visit: Visit) -> Way:
        travel = self.problem.travel_of(vehicle)
        trips = [vehicle.start, visit.location], [visit.location, vehicle.end]
        km_out, km_back = travel.km(trips).tolist()
        out, back = travel.minutes(trips).tolist()
        if vehicle.open_end:
            back = km_back = 0.0
        return Way(out, back, km_out + km_back, vehicle.start == visit.location)

    def _quickest(self, vehicle: Vehicle, visit: Visit) -> Way:
        """The least of each figure, with any detour by way of other visits that makes it less.

        A large problem has too many detours to try.
        """
        way = self._direct(vehicle, visit)
        if self._visits_at[visit.location] > 1:
            way = way._replace(is_there=True)
        if max(len(self.problem.visits), len(self.problem.vehicles)) > SMALL_MATRIX:
            return way
        index = self.problem.visit_index[visit.id]

        def by_detours(detours: _Detours) -> tuple[float, float]:
            from_start, to_end = detours
            back = 0.0 if vehicle.open_end else to_end[vehicle.end].item(index)
            return from_start[vehicle.start].item(index), back

        if max(way.out, way.back) > self._shortest_service:
            way = Way(*by_detours(self._detours(vehicle, "minutes")), way.distance, way.is_there)
        if vehicle.max_distance is not None:
            way = way._replace(distance=sum(by_detours(self._detours(vehicle, "km"))))
        return way

    @cached_property
    def _visits_at(self) -> Counter[int]:
        return Counter(visit.location for visit in self.problem.visits)

    @cached_property
    def _shortest_service(self) -> float:
        return min(map(least_minutes, self.problem.visits))

    def _detours(self, vehicle: Vehicle, unit: str) -> _Detours:
        key = (vehicle.profile, vehicle.speed_factor, unit)
        if key not in self._known_detours:
            at_visits = list(map(least_minutes, self.problem.visits)) if unit == "minutes" else 0.0
            self._known_detours[key] = self._find_detours(
                getattr(self.problem.travel_of(vehicle), unit), at_visits
            )
        return self._known_detours[key]

    def _find_detours(self, entries: Callable[[tuple], Matrix], at_visits: list[float] | float) -> _Detours:
        places = [visit.location for visit in self.problem.visits]
        starts = sorted({vehicle.start for vehicle in self.problem.vehicles})
        ends = sorted({vehicle.end for vehicle in self.problem.vehicles})
        between = entries(np.ix_(places, places))
        from_start = quickest_to_end(entries(np.ix_(starts, places)), between.T + at_visits)
        to_end = quickest_to_end(entries(np.ix_(places, ends)).T, between + at_visits)
        return dict(zip(starts, from_start)), dict(zip(ends, to_end))

    def _crowded_detail(self, visit: Visit, vehicle: Vehicle, skilled: int) -> str:
        others = f"; the search found no room with the {skilled - 1} other qualified" if skilled > 1 else ""
        route = self.routes.get(vehicle.id)
        if route is None:
            return f"{vehicle.id} could serve it and is unused, but the search ended first; give it more time"
        for stock, need in needs_of(self.problem, visit).items():
            left = vehicle.capacity.get(stock, 0) - self.peak_load(vehicle.id, stock)
            if need > left + TOLERANCE and len(route.reloads) >= most_reloads(vehicle):
                short = f"has {left:g} {stock} left and it needs {need:g}"
                return f"{vehicle.id} could serve it, but {short}{others}"
        if len(route.stops) == vehicle.max_visits:
            return f"{vehicle.id} could serve it, but already has its {len(route.stops)} visits{others}"
        windows = visit.all_windows
        busy = _stops_during(route, windows)
        count = sum(map(len, busy))
        listed = ", ".join(route.stops[place].visit for place in islice(chain(*busy), 3))
        listed += f" and {count - 3} more" if count > 3 else ""
        hours = self.problem.calendar.spans(windows)
        doing = f"is busy with {listed} during its window ({hours})" if count else "has other visits"
        return f"{vehicle.id} could serve it, but {doing}{others}"

    def _skill_detail(self, visit: Visit) -> str:
        problem = self.problem
        if visit.vehicle:
            held = problem.vehicles[problem.vehicles_named[visit.vehicle][0]].skills
            lacking = sorted(set(visit.skills).difference(held))
            return f"it is pinned to {visit.vehicle}, which lacks {', '.join(lacking)}"
        if absent := sorted(set(visit.skills).difference(self.candidates.fleet_filter.holders)):
            return f"no vehicle has {', '.join(absent)}"
        return f"no one vehicle has all of {', '.join(sorted(visit.skills))}"

    def _capacity_detail(self, visit: Visit, qualified: np.ndarray) -> str:
        for stock, need in needs_of(self.problem, visit).items():
            most = self.candidates.fleet_filter.capacities[stock][qualified].max()
            if need > most + TOLERANCE:
                return f"it needs {need:g} {stock}, and no qualified vehicle carries more than {most:g}"
        needs = ", ".join(f"{need:g} {stock}" for stock, need in needs_of(self.problem, visit).items())
        return f"no one qualified vehicle carries all of {needs}"


def _stops_during(route: Route, windows: Sequence[Interval]) -> list[range]:
    """The places of the stops that overlap a window. A long route is not walked for each unserved visit."""
    places = []
    end = 0
    for opens, closes in sorted(windows):
        first = bisect_right(route.stops, opens, end, key=lambda stop: stop.end)
        end = bisect_left(route.stops, closes, first, key=lambda stop: stop.start)
        places.append(range(first, end))
    return places


def _nearest_miss(obstacles: Sequence[Obstacle]) -> tuple[str, str]:
    reason, _, detail = max(obstacles, key=lambda found: (OBSTACLES.index(found.reason), -found.excess))
    return reason, detail + (
        f" (the nearest miss of {len(obstacles)} vehicles)" if len(obstacles) > 1 else ""
    )
