"""Subproblems of neighbouring routes for NRPA, with arrays of their own: cut out of a plan, and put back."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..engine.arrays import ProblemArrays, Routes, padded, subproblem_arrays
from ..engine.partition import PartitionParams, share_out, spare_vehicles
from ..engine.reloads import with_reloads_of
from .incumbent import served, vehicles_by_type


@dataclass
class Subproblem:
    members: list[int]  # places in the plan's list of routes
    visits: NDArray[np.intp]  # columns of the whole problem, ascending; some may be unserved
    fleet: Counter[int]  # vehicles by type, spare ones included

    def to_local(self, routes: Routes) -> Routes:
        """The members among the plan's `routes`, in the subproblem's numbering."""
        local_type = {vehicle_type: index for index, vehicle_type in enumerate(self.fleet)}
        members = [routes[member] for member in self.members]
        local = {column: place for place, column in enumerate(self.visits.tolist())}
        return [
            (local_type[vehicle_type], [local[visit] for visit in visits]) for vehicle_type, visits in members
        ]

    def to_global(self, routes: Routes) -> Routes:
        types = list(self.fleet)
        return [(types[local_type], self.visits[visits].tolist()) for local_type, visits in routes]


def partition(
    data: ProblemArrays,
    routes: Routes,
    size: int,
    spare: int,
    rng: np.random.Generator,
    params: PartitionParams,
    around_unserved: bool = False,
) -> list[Subproblem]:
    """Subproblems as `share_out` makes them, each with about `spare` idle vehicles while there are any."""
    stops = np.array(served(routes), np.intp)
    route_sizes = np.array([len(visits) for _, visits in routes], np.int64)
    by_route, by_visit = share_out(data, stops, route_sizes, size, rng, params, around_unserved)
    idle = data.types["vehicles"] - vehicles_by_type(data, routes)
    idle_types = rng.permutation(np.repeat(np.arange(data.type_count), idle)).tolist()
    subproblems = []
    for index, spares in enumerate(spare_vehicles(by_route, by_visit, route_sizes, spare, params).tolist()):
        members = np.flatnonzero(by_route == index).tolist()
        fleet = Counter([*(routes[member][0] for member in members), *idle_types[:spares]])
        del idle_types[:spares]
        if fleet:
            visits = with_reloads_of(data, np.flatnonzero(by_visit == index), fleet)
            subproblems.append(Subproblem(members, visits, fleet))
    return subproblems


def extract(data: ProblemArrays, subproblems: Sequence[Subproblem]) -> list[ProblemArrays]:
    """The subproblems' arrays, all of one shape."""
    type_count = max(len(subproblem.fleet) for subproblem in subproblems)
    visit_count = max(len(subproblem.visits) for subproblem in subproblems)
    width = padded(max(type_count, visit_count + 1))
    return [subproblem_arrays(data, each.visits, each.fleet, width, type_count) for each in subproblems]


def put_back(data: ProblemArrays, routes: Routes, results: Sequence[tuple[Subproblem, Routes]]) -> Routes:
    """Replace each subproblem's routes by its new ones, unless an earlier one took its visits or vehicles."""
    taken = np.zeros(data.width, bool)
    idle = data.types["vehicles"] - vehicles_by_type(data, routes)
    replaced: set[int] = set()
    added: Routes = []
    for subproblem, new in results:
        change = vehicles_by_type(data, new)
        change -= vehicles_by_type(data, [routes[member] for member in subproblem.members])
        if taken[subproblem.visits].any() or (change > idle).any():
            continue
        taken[subproblem.visits] = data.priority[subproblem.visits] > 0  # Any subproblem may reload.
        idle -= change
        replaced.update(subproblem.members)
        added += new
    return [route for index, route in enumerate(routes) if index not in replaced] + added
