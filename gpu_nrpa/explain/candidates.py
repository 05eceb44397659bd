"""The vehicles to ask about an unserved visit, in the order in which a dispatcher would."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from ..model.fleet_filter import FleetFilter, Vehicles
from ..model.nearest import Nearest
from ..model.plan import Route
from ..model.problem import Problem
from ..model.records import Vehicle, Visit
from ..model.travel import SMALL_MATRIX

# In a large problem, only a few vehicles are asked about. These keep the work near linear in its size.
NEAREST_PLACES = 64
NEAREST_MISSES = 4


class Candidates:
    def __init__(self, problem: Problem, routes: Mapping[str, Route]) -> None:
        self.problem = problem
        self.routes = routes

    @cached_property
    def fleet_filter(self) -> FleetFilter:
        return FleetFilter(self.problem)

    def in_order(self, visit: Visit, qualified: Vehicles) -> Iterator[Vehicle]:
        """Those that can carry what the visit needs: whoever is free, and then whoever passes closest."""
        is_large = len(self._passed[0]) > SMALL_MATRIX
        order = self._a_few(visit, qualified) if is_large else self._all(visit, qualified)
        return (self.problem.vehicles[vehicle] for vehicle in order)

    def _all(self, visit: Visit, qualified: Vehicles) -> list[int]:
        places, vehicles = self._passed
        firsts = vehicles.searchsorted(np.arange(len(self.problem.vehicles)))
        minutes = np.minimum.reduceat(self.problem.travel.durations[places, visit.location], firsts)
        stocked = self.fleet_filter.stocked(visit, qualified)
        return stocked[np.lexsort((minutes[stocked], self._is_used[stocked]))].tolist()

    def _a_few(self, visit: Visit, qualified: Vehicles) -> Iterator[int]:
        """The nearest. If none of them will do, the least late of the whole fleet."""
        fleet_filter = self.fleet_filter
        _, vehicles = self._passed
        near = vehicles[self._nearest.to(visit.location, NEAREST_PLACES)]
        near = near[qualified[np.minimum(qualified.searchsorted(near), len(qualified) - 1)] == near]
        near = fleet_filter.stocked(visit, near)
        near = near[np.argsort(self._is_used[near], kind="stable")]
        asked = list(dict.fromkeys(near.tolist()))[:NEAREST_MISSES]
        yield from asked
        stocked = fleet_filter.stocked(visit, qualified)
        least_late = stocked[
            np.argsort(fleet_filter.lateness(visit, stocked), kind="stable")[:NEAREST_MISSES]
        ]
        yield from (vehicle for vehicle in least_late.tolist() if vehicle not in asked)

    @cached_property
    def _is_used(self) -> np.ndarray:
        return np.array([vehicle.id in self.routes for vehicle in self.problem.vehicles])

    @cached_property
    def _nearest(self) -> Nearest:
        return Nearest(self.problem.travel.distances, self._passed[0])

    @cached_property
    def _passed(self) -> tuple[np.ndarray, Vehicles]:
        """Every vehicle's start and stops, end to end, and the vehicle of each."""
        problem = self.problem
        places = list[int]()
        vehicles = list[int]()
        for index, vehicle in enumerate(problem.vehicles):
            stops = self.routes[vehicle.id].stops if vehicle.id in self.routes else ()
            known = [problem.visit_index[stop.visit] for stop in stops if stop.visit in problem.visit_index]
            places += [vehicle.start, *(problem.visits[visit].location for visit in known)]
            vehicles += [index] * (1 + len(known))
        return np.array(places), np.array(vehicles)
