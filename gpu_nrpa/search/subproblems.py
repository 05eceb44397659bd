"""Groups of neighbouring routes, cut out as sub-problems and put back."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..engine.arrays import ProblemArrays, Routes, padded, subproblem_arrays
from .solution import served

JITTER = 1.5  # routes look up to this much further than they are, so that groups vary


@dataclass
class Subproblem:
    members: list[int]  # places in the plan's list of routes
    visits: NDArray[np.intp]  # columns of the whole problem, ascending; some may be unserved
    fleet: Counter[int]  # vehicles by kind, spare ones included

    def to_local(self, routes: Routes) -> Routes:
        """The members, in the sub-problem's numbering."""
        types = {vehicle_type: index for index, vehicle_type in enumerate(self.fleet)}
        return [
            (types[routes[m][0]], np.searchsorted(self.visits, routes[m][1]).tolist()) for m in self.members
        ]

    def to_global(self, routes: Routes) -> Routes:
        types = list(self.fleet)
        return [(types[vehicle_type], self.visits[visits].tolist()) for vehicle_type, visits in routes]


def partition(
    data: ProblemArrays,
    routes: Routes,
    size: int,
    spare: int,
    rng: np.random.Generator,
    around_unserved: bool = False,
) -> list[Subproblem]:
    """Share the routes out in groups of about `size` visits, two routes at least where there are two.

    Unserved visits join a group near them, and each group gets up to `spare` unused vehicles.
    With `around_unserved`, groups are made only until every unserved visit is in one.
    """
    unserved = (data.priority > 0) & (data.latest.max(axis=0) >= 0)
    unserved[served(routes)] = False
    units = [visits for _, visits in routes] + [[visit] for visit in np.flatnonzero(unserved).tolist()]
    if not units:
        return []
    columns, sizes = np.concatenate(units), np.array([len(unit) for unit in units])
    starts, is_route = np.cumsum(sizes) - sizes, np.arange(len(units)) < len(routes)
    idle = data.types["vehicles"] - np.bincount(
        [vehicle_type for vehicle_type, _ in routes], minlength=data.type_count
    )
    idle_types = rng.permutation(np.repeat(np.arange(data.type_count), idle)).tolist()
    free = np.ones(len(units), bool)
    subproblems = []
    while (seeds := free & ~is_route if around_unserved else free).any():
        away = data.distance[rng.choice(columns[np.repeat(seeds, sizes)]), columns].astype(float)
        separation = np.minimum.reduceat(away, starts) + np.add.reduceat(away, starts) / sizes
        separation *= rng.uniform(1, JITTER, len(units)) * np.where(around_unserved & ~is_route, 0.3, 1)
        nearest = np.flatnonzero(free)[np.argsort(separation[free], kind="stable")]
        # A crowd of unserved visits must not push the routes out of a group.
        nearest = nearest[is_route[nearest] | (np.cumsum(~is_route[nearest]) <= size // 2)]
        short = (np.cumsum(sizes[nearest]) < size) | (np.cumsum(is_route[nearest]) < 2)
        chosen = nearest[: np.count_nonzero(short) + 1]
        if sizes[nearest[len(chosen) :]].sum() < size // 3:
            chosen = nearest
        free[chosen] = False
        members = chosen[is_route[chosen]].tolist()
        fleet = Counter(routes[member][0] for member in members)
        extra = spare and spare + (len(chosen) - len(members)) // 2
        fleet.update(idle_types[:extra])
        del idle_types[:extra]
        if fleet:
            subproblems.append(
                Subproblem(members, np.sort(np.concatenate([units[unit] for unit in chosen])), fleet)
            )
    return subproblems


def extract(data: ProblemArrays, subproblems: Sequence[Subproblem]) -> list[ProblemArrays]:
    """The groups' sub-problems, all of one shape."""
    types = max(len(subproblem.fleet) for subproblem in subproblems)
    width = padded(max(types, *(len(subproblem.visits) + 1 for subproblem in subproblems)))
    return [
        subproblem_arrays(data, subproblem.visits, subproblem.fleet, width, types)
        for subproblem in subproblems
    ]


def merge(data: ProblemArrays, routes: Routes, results: Sequence[tuple[Subproblem, Routes]]) -> Routes:
    """Replace each group's routes by its new ones, unless an earlier offer took its visits or vehicles."""
    taken = np.zeros(data.width, bool)
    in_use = Counter(vehicle_type for vehicle_type, _ in routes)
    replaced: set[int] = set()
    added: Routes = []
    for subproblem, new in results:
        change = Counter(vehicle_type for vehicle_type, _ in new)
        change.subtract(routes[member][0] for member in subproblem.members)
        if taken[subproblem.visits].any() or any(
            in_use[k] + change[k] > data.types["vehicles"][k] for k in change
        ):
            continue
        taken[subproblem.visits] = True
        in_use.update(change)
        replaced.update(subproblem.members)
        added += new
    return [route for index, route in enumerate(routes) if index not in replaced] + added
