"""The search's numbers for a problem's visits and vehicles: columns and vehicle types."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass

from ...model.constants import RELOAD
from ...model.plan import Order
from ...model.problem import Problem
from ...model.records import Vehicle, Visit, named_vehicles, rules_of
from ..arrays import Routes
from .times import start_windows


@dataclass
class Numbering:
    visits: list[Visit]  # by column
    fleet: list[list[Vehicle]]  # by vehicle type

    def order(self, routes: Routes, before: Order = ()) -> Order:
        """Turn routes into ids.

        Identical vehicles each keep as many of their visits in `before` as they can.
        """
        types = [vehicle_type for vehicle_type, columns in routes if columns]
        stops = [list(map(self._id_of, columns)) for _, columns in routes if columns]
        type_of = self.type_by_id()
        served_by = {visit: vehicle for vehicle, visits in before for visit in visits if visit != RELOAD}
        in_common: Counter[tuple[int, str]] = Counter()
        for index, visits in enumerate(stops):
            for vehicle in map(served_by.get, visits):
                if vehicle is not None and type_of.get(vehicle) == types[index]:
                    in_common[index, vehicle] += 1
        chosen: dict[int, str] = {}
        taken: set[str] = set()
        for (index, vehicle), _ in in_common.most_common():
            if index not in chosen and vehicle not in taken:
                chosen[index] = vehicle
                taken.add(vehicle)
        free = [iter([v.id for v in vehicles if v.id not in taken]) for vehicles in self.fleet]
        return [(chosen.get(index) or next(free[types[index]]), visits) for index, visits in enumerate(stops)]

    def _id_of(self, column: int) -> str:
        return self.visits[column].id if column < len(self.visits) else RELOAD

    def type_by_id(self) -> dict[str, int]:
        return {vehicle.id: index for index, vehicles in enumerate(self.fleet) for vehicle in vehicles}


def number(problem: Problem) -> Numbering:
    # In order of deadline, a scan can skip the columns that are already past.
    visits = sorted(problem.visits, key=lambda visit: _deadline(visit, problem.windows_bound))
    return Numbering(visits, _group_by_type(problem))


def _deadline(visit: Visit, windows_bound: str) -> tuple[float, float]:
    """The latest and the earliest start of the visit's service."""
    windows = start_windows(visit, windows_bound)
    return max(closes for _, closes in windows), windows[0][0]


def _group_by_type(problem: Problem) -> list[list[Vehicle]]:
    """Vehicles of one type have the same rules, and the visits say the same of them."""
    said_of: dict[str, list[Hashable]] = defaultdict(list)
    for visit in problem.visits:
        for key, name, figure in named_vehicles(visit):
            for position in problem.vehicles_named[name]:
                said_of[problem.vehicles[position].id].append((visit.id, key, figure))
    for vehicle_id in problem.assignments.vehicles.values() if problem.assignments else ():
        said_of[vehicle_id] = [vehicle_id]
    types = defaultdict(list)
    for vehicle in problem.vehicles:
        types[rules_of(vehicle), tuple(said_of[vehicle.id])].append(vehicle)
    return list(types.values())
