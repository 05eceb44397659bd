"""Why a visit is not in the plan."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..model.checker import unserved_visits
from ..model.constants import TOLERANCE
from ..model.geometry import quickest_to_end
from ..model.plan import Route, Unserved
from ..model.problem import Problem
from ..model.records import Vehicle, Visit
from ..model.state import State
from ..model.steps import demand_of
from ..model.times import spans
from .obstacles import OBSTACLES, Obstacle, Way, closed_window, find_obstacle, obstacle_from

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

    def reason(self, visit: Visit) -> tuple[str, str]:
        fleet = [vehicle for vehicle in self.problem.vehicles if visit.vehicle in (None, vehicle.id)]
        if not fleet:
            return "crowded_out", "there are no vehicles"
        skills = frozenset(visit.skills)
        skilled = [vehicle for vehicle in fleet if skills.issubset(vehicle.skills)]
        if not skilled:
            return "skill", _skill_detail(visit, fleet)
        bound = self.problem.windows_bound
        if obstacle := closed_window(visit, self.now):
            return obstacle.reason, obstacle.detail
        obstacles = []
        stocked = []
        too_late: list[Obstacle] = []
        for vehicle in self._nearest_first(skilled, visit):
            if all(
                need <= vehicle.capacity.get(stock, 0) + TOLERANCE for stock, need in visit.demand.items()
            ):
                stocked.append(vehicle)
                if find_obstacle(vehicle, visit, self._direct(vehicle, visit), bound) is not None:
                    continue
                state = self.states.get(vehicle.id)
                obstacle = obstacle_from(self.problem, vehicle, visit, state, self.now) if state else None
                if obstacle is None:
                    return "crowded_out", self._crowded_detail(visit, vehicle, len(skilled))
                too_late.append(obstacle)
        if too_late:
            return _nearest_miss(too_late)
        if not stocked:
            return "capacity", _capacity_detail(visit, skilled)
        for vehicle in stocked:
            obstacle = find_obstacle(vehicle, visit, self._quickest(vehicle, visit), bound)
            if obstacle is None:
                return (
                    "crowded_out",
                    f"{vehicle.id} could only fit it by way of other visits, and no such route was found",
                )
            obstacles.append(obstacle)
        return _nearest_miss(obstacles)

    def _nearest_first(self, fleet: list[Vehicle], visit: Visit) -> list[Vehicle]:
        """A dispatcher asks first about whoever is free, then about whoever passes closest."""
        places, firsts = self._places_passed
        minutes = np.minimum.reduceat(self.problem.durations[places, visit.location], firsts).tolist()
        return sorted(fleet, key=lambda v: (v.id in self.routes, minutes[self.problem.vehicle_index[v.id]]))

    @cached_property
    def _places_passed(self) -> tuple[np.ndarray, np.ndarray]:
        """Every vehicle's start and stops, end to end, and where each vehicle's begin."""
        places = list[int]()
        firsts = []
        for vehicle in self.problem.vehicles:
            firsts.append(len(places))
            places += [vehicle.start, *(visit.location for visit in self._served_by(vehicle))]
        return np.array(places), np.array(firsts)

    def _served_by(self, vehicle: Vehicle) -> list[Visit]:
        stops = self.routes[vehicle.id].stops if vehicle.id in self.routes else ()
        index = self.problem.visit_index
        return [self.problem.visits[index[stop.visit]] for stop in stops if stop.visit in index]

    def _direct(self, vehicle: Vehicle, visit: Visit) -> Way:
        minutes = self.problem.durations
        km = self.problem.distances
        out = (vehicle.start, visit.location)
        back = (visit.location, vehicle.end)
        if vehicle.open_end:
            return Way(minutes.item(out), 0.0, km.item(out))
        return Way(minutes.item(out), minutes.item(back), km.item(out) + km.item(back))

    def _quickest(self, vehicle: Vehicle, visit: Visit) -> Way:
        """The least of each figure, with any detour by way of other visits that makes it less."""
        way = self._direct(vehicle, visit)
        index = self.problem.visit_index[visit.id]

        def by_detours(detours: _Detours) -> tuple[float, float]:
            from_start, to_end = detours
            back = 0.0 if vehicle.open_end else to_end[vehicle.end].item(index)
            return from_start[vehicle.start].item(index), back

        if max(way.out, way.back) > self._shortest_service:
            way = Way(*by_detours(self._time_detours), way.distance)
        if vehicle.max_distance is not None:
            way = way._replace(distance=sum(by_detours(self._distance_detours)))
        return way

    @cached_property
    def _shortest_service(self) -> float:
        return min(visit.duration for visit in self.problem.visits)

    @cached_property
    def _time_detours(self) -> _Detours:
        return self._detours(self.problem.durations, [visit.duration for visit in self.problem.visits])

    @cached_property
    def _distance_detours(self) -> _Detours:
        return self._detours(self.problem.distances, 0.0)

    def _detours(self, matrix: np.ndarray, at_visits: ArrayLike) -> _Detours:
        places = [visit.location for visit in self.problem.visits]
        starts = sorted({vehicle.start for vehicle in self.problem.vehicles})
        ends = sorted({vehicle.end for vehicle in self.problem.vehicles})
        between = matrix[np.ix_(places, places)]
        from_start = quickest_to_end(matrix[np.ix_(starts, places)], between.T + at_visits)
        to_end = quickest_to_end(matrix[np.ix_(places, ends)].T, between + at_visits)
        return dict(zip(starts, from_start)), dict(zip(ends, to_end))

    def _crowded_detail(self, visit: Visit, vehicle: Vehicle, skilled: int) -> str:
        others = f"; the search found no room with the {skilled - 1} other qualified" if skilled > 1 else ""
        route = self.routes.get(vehicle.id)
        if route is None:
            return f"{vehicle.id} could serve it and is unused, but the search ended first; give it more time"
        for stock, need in visit.demand.items():
            left = vehicle.capacity.get(stock, 0) - demand_of(route.steps, stock)
            if need > left + TOLERANCE:
                short = f"has {left:g} {stock} left and it needs {need:g}"
                return f"{vehicle.id} could serve it, but {short}{others}"
        if len(route.stops) == vehicle.max_visits:
            return f"{vehicle.id} could serve it, but already has its {len(route.stops)} visits{others}"
        windows = visit.all_windows
        busy = [
            stop.visit
            for stop in route.stops
            if any(stop.start < closes and opens < stop.end for opens, closes in windows)
        ]
        listed = ", ".join(busy[:3]) + (f" and {len(busy) - 3} more" if len(busy) > 3 else "")
        doing = f"is busy with {listed} during its window ({spans(windows)})" if busy else "has other visits"
        return f"{vehicle.id} could serve it, but {doing}{others}"


def _nearest_miss(obstacles: Sequence[Obstacle]) -> tuple[str, str]:
    reason, _, detail = max(obstacles, key=lambda found: (OBSTACLES.index(found.reason), -found.excess))
    return reason, detail + (
        f" (the nearest miss of {len(obstacles)} vehicles)" if len(obstacles) > 1 else ""
    )


def _skill_detail(visit: Visit, fleet: list[Vehicle]) -> str:
    absent = ", ".join(sorted(set(visit.skills).difference(*(vehicle.skills for vehicle in fleet))))
    if visit.vehicle:
        return f"it is pinned to {visit.vehicle}, which lacks {absent}"
    return (
        f"no vehicle has {absent}"
        if absent
        else f"no one vehicle has all of {', '.join(sorted(visit.skills))}"
    )


def _capacity_detail(visit: Visit, skilled: list[Vehicle]) -> str:
    for stock, need in visit.demand.items():
        most = max(vehicle.capacity.get(stock, 0) for vehicle in skilled)
        if need > most + TOLERANCE:
            return f"it needs {need:g} {stock}, and no qualified vehicle carries more than {most:g}"
    needs = ", ".join(f"{need:g} {stock}" for stock, need in visit.demand.items())
    return f"no one qualified vehicle carries all of {needs}"
