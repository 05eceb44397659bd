"""Encode a `Problem` as `ProblemArrays`, and turn routes back into ids.

Rounding never makes an illegal plan legal.
"""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model.constants import LEVELS
from ...model.plan import Order
from ...model.problem import Problem
from ...model.records import Vehicle, Visit, rules_of
from ..arrays import ProblemArrays, Routes, empty_arrays, padded, set_fleet
from .amounts import fill_costs, load_dimensions
from .extended import fill_extended_rules, rule_flags
from .times import fill_times, start_windows

COARSE_BITS = 14  # A coarse time has this many bits, so the sum of two fits int16.


@dataclass(frozen=True)
class Encoding:
    data: ProblemArrays
    visits: list[Visit]  # by column
    fleet: list[list[Vehicle]]  # by vehicle type

    def order(self, routes: Routes, before: Order = ()) -> Order:
        """Turn routes into ids.

        Identical vehicles each keep as many of their visits in `before` as they can.
        """
        types = [vehicle_type for vehicle_type, columns in routes if columns]
        stops = [[self.visits[column].id for column in columns] for _, columns in routes if columns]
        type_of = self._type_by_id()
        served_by = {visit: vehicle for vehicle, visits in before for visit in visits}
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

    def routes(self, order: Order) -> Routes:
        """Turn `order` into vehicle types and columns. Unknown and repeated ids are left out."""
        type_of = self._type_by_id()
        column_of = {visit.id: column for column, visit in enumerate(self.visits)}
        routes = []
        for vehicle, visits in order:
            if visits and vehicle is not None and vehicle in type_of:
                columns = [column_of.pop(visit) for visit in visits if visit in column_of]
                routes.append((type_of.pop(vehicle), columns))
        return routes

    def _type_by_id(self) -> dict[str, int]:
        return {vehicle.id: index for index, vehicles in enumerate(self.fleet) for vehicle in vehicles}


def encode(problem: Problem, objective: str) -> Encoding:
    """The problem must have at least one visit and one vehicle."""
    # In order of deadline, a scan can skip the columns that are already past.
    visits = sorted(problem.visits, key=lambda visit: _deadline(visit, problem.windows_bound))
    fleet = _group_by_type(problem)
    types = [vehicles[0] for vehicles in fleet]
    demand, capacity = load_dimensions(problem.stocks, visits, types)
    count = len(visits)
    width = padded(max(count + 1, len(types)))
    uses = rule_flags(problem, objective)
    window_count = max(len(visit.all_windows) for visit in visits) if uses.window_lists else 0
    scalars = {"minimises_vehicles": int(objective == "vehicles"), "uses": uses}
    data = empty_arrays(width, len(types), len(demand), window_count, **scalars)
    set_fleet(data, [len(vehicles) for vehicles in fleet])
    _fill_priorities(data, visits)
    data.demand[:, :count] = demand
    data.peak_demand[:] = demand.max(axis=1)
    data.capacity[:] = capacity
    distance_scale = fill_costs(data, problem, visits, types, objective)
    if data.extended:
        horizon = fill_extended_rules(data, problem, visits, types, objective, distance_scale)
    else:
        horizon = fill_times(data, problem, visits, types)
    for vehicle_type, qualified in enumerate(_qualified(visits, types)):
        fits = (demand <= capacity[vehicle_type, :, None]).all(axis=0)
        data.latest[vehicle_type, :count][~(qualified & fits)] = -1
    return Encoding(_with_coarse_times(data, horizon), visits, fleet)


def _deadline(visit: Visit, windows_bound: str) -> tuple[float, float]:
    """The latest and the earliest start of the visit's service."""
    windows = start_windows(visit, windows_bound)
    return max(closes for _, closes in windows), windows[0][0]


def _fill_priorities(data: ProblemArrays, visits: list[Visit]) -> None:
    """Give the priorities mixed-radix weights. For 10,000 visits on five levels, their sum fits 56 bits."""
    _, importance, counts = np.unique(
        [-visit.level for visit in visits], return_inverse=True, return_counts=True
    )
    weights = np.cumprod([1, *(counts[:-1] + 1)], dtype=np.int64)
    if math.prod((counts + 1).tolist()) >= 2**63:  # This needs a re-plan's anchors as a sixth level.
        raise InputError("there are too many visits on too many levels of priority")
    priority = weights[importance]
    points = np.array([visit.priority_points for visit in visits])
    if points.any():
        is_anchor = np.array([visit.level == 0 for visit in visits])
        priority = points * (len(visits) + 1) + 1
        priority[is_anchor] = priority.sum()
        points[is_anchor] = 2 * points.max()
        values, ranks = np.unique(points, return_inverse=True)
        importance = ranks * min(len(values), len(LEVELS)) // len(values)
    data.points[: len(visits)] = points
    data.importance[: len(visits)] = importance
    data.priority[: len(visits)] = priority


def _with_coarse_times(data: ProblemArrays, horizon: int) -> ProblemArrays:
    shift = max(0, horizon.bit_length() - COARSE_BITS)
    data.coarse_travel[:] = np.minimum(data.travel >> shift, 1 << COARSE_BITS)
    data.coarse_ready[:] = np.minimum(data.ready, horizon) >> shift
    data.coarse_latest[:] = data.latest >> shift
    return data._replace(coarse_shift=shift)


def _group_by_type(problem: Problem) -> list[list[Vehicle]]:
    """A vehicle that a visit is pinned or assigned to is a type of its own."""
    pinned = {visit.vehicle for visit in problem.visits}
    pinned.update(problem.assignments.vehicles.values() if problem.assignments else ())
    types = defaultdict(list)
    for vehicle in problem.vehicles:
        types[rules_of(vehicle), vehicle.id if vehicle.id in pinned else None].append(vehicle)
    return list(types.values())


def _qualified(visits: list[Visit], types: list[Vehicle]) -> list[NDArray[np.bool_]]:
    """For each vehicle type, the visits that its skills and their pins allow."""
    needs: dict[tuple[frozenset[str], str | None], int] = {}  # Few visits have distinct needs.
    need_of = [needs.setdefault((frozenset(visit.skills), visit.vehicle), len(needs)) for visit in visits]
    qualified = []
    for vehicle in types:
        meets = [skills.issubset(vehicle.skills) and pin in (None, vehicle.id) for skills, pin in needs]
        qualified.append(np.array(meets)[need_of])
    return qualified
