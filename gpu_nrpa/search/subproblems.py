"""Subproblems of neighbouring routes: cut out of a plan, and merged back."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, chain

import numpy as np
from numpy.typing import NDArray

from ..engine.arrays import ProblemArrays, Routes, padded, subproblem_arrays
from ..engine.repair.job import Start
from .incumbent import served, vehicles_by_type
from .params import PartitionParams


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

    def start(self, data: ProblemArrays, routes: Routes, adds_routes: bool) -> Start:
        """The subproblem and its share of the plan's `routes`, for repair searches.

        Unless it `adds_routes`, a spare vehicle may only take over another's route.
        """
        first_vehicles = data.types["first_vehicle"][list(self.fleet)].tolist()
        counts = list(self.fleet.values())
        vehicles = [first + number for first, count in zip(first_vehicles, counts) for number in range(count)]
        next_vehicle = list(accumulate(counts, initial=0))
        by_vehicle = {}
        for local_type, visits in self.to_local(routes):
            by_vehicle[next_vehicle[local_type]] = visits
            next_vehicle[local_type] += 1
        idle = [vehicle for vehicle in range(len(vehicles)) if vehicle not in by_vehicle]
        return Start(self.visits, np.array(vehicles), by_vehicle, reserves=[] if adds_routes else idle)

    def from_vehicles(self, by_vehicle: list[list[int]]) -> Routes:
        """Each vehicle's visits, as `RepairJob.routes` gives them, as a plan's routes."""
        return [route for route in zip(self.fleet.elements(), by_vehicle) if route[1]]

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
    """Share the routes out in subproblems of about `size` visits, two routes at least where there are two.

    Unserved visits join a subproblem near them, and each subproblem gets up to `spare` unused vehicles.
    With `around_unserved`, subproblems are made only until every unserved visit is in one.
    """
    unserved = data.servable
    unserved[served(routes)] = False
    # A unit is a route or an unserved visit.
    units = [visits for _, visits in routes] + [[visit] for visit in np.flatnonzero(unserved).tolist()]
    if not units:
        return []
    columns = np.fromiter(chain.from_iterable(units), np.intp)
    sizes = np.array([len(unit) for unit in units])
    starts = np.cumsum(sizes) - sizes
    is_route = np.arange(len(units)) < len(routes)
    may_seed = ~is_route | (not around_unserved)
    attraction = np.where(around_unserved & ~is_route, params.unserved_attraction, 1.0)
    idle_types = _idle_types(data, routes, rng)

    free = np.ones(len(units), bool)
    subproblems = []
    while (free & may_seed).any():
        seeds = columns[np.repeat(free & may_seed, sizes)]
        seed = seeds[rng.integers(len(seeds))]
        away = data.distance[seed].take(columns).astype(float)
        separation = np.minimum.reduceat(away, starts) + np.add.reduceat(away, starts) / sizes
        separation *= rng.uniform(1, params.jitter, len(units)) * attraction
        nearest = np.flatnonzero(free)[np.argsort(separation[free], kind="stable")]
        chosen = _first_units(nearest, sizes, is_route, size, params)
        free[chosen] = False

        members = chosen[is_route[chosen]].tolist()
        fleet = Counter(routes[member][0] for member in members)
        if spare:
            extra = spare + (len(chosen) - len(members)) // params.unserved_per_spare
            fleet.update(idle_types[:extra])
            del idle_types[:extra]
        if fleet:
            visits = np.array(sorted(chain.from_iterable(units[unit] for unit in chosen.tolist())))
            subproblems.append(Subproblem(members, visits, fleet))
    return subproblems


def subproblem_of(
    data: ProblemArrays,
    routes: Routes,
    ranked: Sequence[int],
    unserved: list[int],
    size: int,
    spare: int,
    rng: np.random.Generator,
) -> Subproblem:
    """The first of the `ranked` routes that `size` visits hold, two at least, with these unserved visits."""
    members: list[int] = []
    visits = list(unserved)
    for member in ranked:
        if len(members) >= 2 and len(visits) + len(routes[member][1]) > size:
            break
        members.append(member)
        visits += routes[member][1]
    fleet = Counter(routes[member][0] for member in members)
    fleet.update(_idle_types(data, routes, rng)[:spare])
    return Subproblem(members, np.array(sorted(visits)), fleet)


def _idle_types(data: ProblemArrays, routes: Routes, rng: np.random.Generator) -> list[int]:
    """The type of each vehicle that has no route, in random order."""
    idle = data.types["vehicles"] - vehicles_by_type(data, routes)
    return rng.permutation(np.repeat(np.arange(data.type_count), idle)).tolist()


def _first_units(
    units: NDArray, sizes: NDArray, is_route: NDArray, size: int, params: PartitionParams
) -> NDArray:
    """Enough of `units`, in their order, for one subproblem."""
    unserved_so_far = np.cumsum(~is_route[units])
    units = units[is_route[units] | (unserved_so_far <= max(1, size // params.visits_per_unserved))]
    too_few = (np.cumsum(sizes[units]) < size) | (np.cumsum(is_route[units]) < 2)
    count = np.count_nonzero(too_few) + 1
    leftover = sizes[units[count:]].sum()
    return units if leftover < size // params.visits_per_leftover else units[:count]


def extract(data: ProblemArrays, subproblems: Sequence[Subproblem]) -> list[ProblemArrays]:
    """The subproblems' arrays, all of one shape."""
    type_count = max(len(subproblem.fleet) for subproblem in subproblems)
    visit_count = max(len(subproblem.visits) for subproblem in subproblems)
    width = padded(max(type_count, visit_count + 1))
    return [subproblem_arrays(data, each.visits, each.fleet, width, type_count) for each in subproblems]


def merge(data: ProblemArrays, routes: Routes, results: Sequence[tuple[Subproblem, Routes]]) -> Routes:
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
        taken[subproblem.visits] = True
        idle -= change
        replaced.update(subproblem.members)
        added += new
    return [route for index, route in enumerate(routes) if index not in replaced] + added
