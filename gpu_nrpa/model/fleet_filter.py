"""Which vehicles of a large fleet are worth trying for a visit. It may let too many through."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from .constants import TOLERANCE
from .loads import needs_of
from .problem import Problem
from .records import Visit

Vehicles = NDArray[np.intp]  # These are places in `Problem.vehicles`.


class FleetFilter:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        fleet = problem.vehicles
        self.starts = np.array([vehicle.start for vehicle in fleet], np.intp)
        self._ends = np.array([vehicle.end for vehicle in fleet], np.intp)
        self._open_ends = np.array([vehicle.open_end for vehicle in fleet], bool)
        self._opens, self._closes = np.reshape([vehicle.shift for vehicle in fleet], (-1, 2)).T
        self._speeds = np.array([vehicle.speed_factor for vehicle in fleet])
        numbers = {name: number for number, name in enumerate(problem.profiles, 1)}
        self._profiles = np.array([numbers.get(vehicle.profile or "", 0) for vehicle in fleet])
        self.capacities = {
            stock: np.array([vehicle.capacity.get(stock, 0.0) for vehicle in fleet])
            for stock in problem.stocks
        }
        holders = defaultdict(list)
        for index, vehicle in enumerate(fleet):
            for skill in vehicle.skills:
                holders[skill].append(index)
        self.holders = {skill: np.array(indices) for skill, indices in holders.items()}

    def qualified(self, visit: Visit) -> NDArray[np.bool_]:
        """For each vehicle, whether it is `skilled` and not excluded."""
        is_qualified = self.skilled(visit)
        for vehicle in visit.excluded_vehicles:
            is_qualified[self.problem.vehicles_named[vehicle]] = False
        return is_qualified

    def skilled(self, visit: Visit) -> NDArray[np.bool_]:
        """For each vehicle, whether it has the visit's skills, and the visit is pinned to no other."""
        is_qualified = np.full(len(self.starts), visit.vehicle is None)
        if visit.vehicle is not None:
            is_qualified[self.problem.vehicles_named[visit.vehicle]] = True
        for skill in visit.skills:
            has_skill = np.zeros(len(self.starts), bool)
            has_skill[self.holders.get(skill, [])] = True
            is_qualified &= has_skill
        return is_qualified

    def stocked(self, visit: Visit, vehicles: Vehicles) -> Vehicles:
        """Those that can carry what the visit needs."""
        for stock, need in needs_of(self.problem, visit).items():
            vehicles = vehicles[need <= self.capacities[stock][vehicles] + TOLERANCE]
        return vehicles

    def lateness(self, visit: Visit, vehicles: Vehicles) -> NDArray[np.float64]:
        """The minutes by which each would miss the window or the end of its shift, with only this visit.

        A result below 0 is time to spare. Breaks and limits are left out.
        """
        out, back = np.zeros((2, len(vehicles)))
        for number, travel in enumerate((self.problem.travel, *self.problem.profiles.values())):
            is_own = self._profiles[vehicles] == number
            own = vehicles[is_own]
            out[is_own] = travel.durations[self.starts[own], visit.location] / self._speeds[own]
            back[is_own] = travel.durations[visit.location, self._ends[own]] / self._speeds[own]
        back[self._open_ends[vehicles]] = 0
        service = np.full(len(self.starts), visit.duration)
        for vehicle, own in visit.duration_by_vehicle.items():  # A person sorts before their days.
            service[self.problem.vehicles_named[vehicle]] = own
        service = service[vehicles]
        inside_window = service if self.problem.windows_bound == "service" else 0
        least = np.full(len(vehicles), np.inf)
        with np.errstate(invalid="ignore"):  # A trip with no road meets a time with no limit.
            for opens, closes in visit.all_windows:
                start = np.maximum(self._opens[vehicles] + out, opens)
                after_shift = start + service + back - self._closes[vehicles]
                least = np.fmin(least, np.maximum(start + inside_window - closes, after_shift))
        return least
