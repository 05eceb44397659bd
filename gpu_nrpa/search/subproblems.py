"""Groups of neighbouring routes, cut out as sub-problems and put back."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..engine.arrays import Routes, Tensors, cut, padded
from .solution import served

JITTER = 1.5  # routes look up to this much further than they are, so that groups vary


@dataclass
class Group:
    members: list[int]  # places in the plan's list of routes
    visits: NDArray[np.intp]  # columns of the whole problem, ascending; some may be unserved
    fleet: Counter[int]  # vehicles by kind, spare ones included

    def inward(self, routes: Routes) -> Routes:
        """The members, in the sub-problem's numbering."""
        kinds = {kind: index for index, kind in enumerate(self.fleet)}
        return [
            (kinds[routes[m][0]], np.searchsorted(self.visits, routes[m][1]).tolist()) for m in self.members
        ]

    def outward(self, routes: Routes) -> Routes:
        kinds = list(self.fleet)
        return [(kinds[kind], self.visits[visits].tolist()) for kind, visits in routes]


def partition(
    t: Tensors,
    routes: Routes,
    size: int,
    spare: int,
    random: np.random.Generator,
    around_unserved: bool = False,
) -> list[Group]:
    """Share the routes out in groups of about `size` visits, two routes at least where there are two.

    Unserved visits join a group near them, and each group gets up to `spare` unused vehicles.
    With `around_unserved`, groups are made only until every unserved visit is in one.
    """
    unserved = (t.priority > 0) & (t.latest.max(axis=0) >= 0)
    unserved[served(routes)] = False
    units = [visits for _, visits in routes] + [[visit] for visit in np.flatnonzero(unserved).tolist()]
    if not units:
        return []
    columns, sizes = np.concatenate(units), np.array([len(unit) for unit in units])
    starts, is_route = np.cumsum(sizes) - sizes, np.arange(len(units)) < len(routes)
    idle = t.kinds["vehicles"] - np.bincount([kind for kind, _ in routes], minlength=t.kind_count)
    idle_kinds = random.permutation(np.repeat(np.arange(t.kind_count), idle)).tolist()
    free = np.ones(len(units), bool)
    groups = []
    while (seeds := free & ~is_route if around_unserved else free).any():
        away = t.distance[random.choice(columns[np.repeat(seeds, sizes)]), columns].astype(float)
        remoteness = np.minimum.reduceat(away, starts) + np.add.reduceat(away, starts) / sizes
        remoteness *= random.uniform(1, JITTER, len(units)) * np.where(around_unserved & ~is_route, 0.3, 1)
        nearest = np.flatnonzero(free)[np.argsort(remoteness[free], kind="stable")]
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
        fleet.update(idle_kinds[:extra])
        del idle_kinds[:extra]
        if fleet:
            groups.append(Group(members, np.sort(np.concatenate([units[unit] for unit in chosen])), fleet))
    return groups


def cut_out(t: Tensors, groups: Sequence[Group]) -> list[Tensors]:
    """The groups' sub-problems, all of one shape."""
    kinds = max(len(group.fleet) for group in groups)
    width = padded(max(kinds, *(len(group.visits) + 1 for group in groups)))
    return [cut(t, group.visits, group.fleet, width, kinds) for group in groups]


def put_back(t: Tensors, routes: Routes, offers: Sequence[tuple[Group, Routes]]) -> Routes:
    """Replace each group's routes by its new ones, unless an earlier offer took its visits or vehicles."""
    taken = np.zeros(t.width, bool)
    in_use = Counter(kind for kind, _ in routes)
    replaced: set[int] = set()
    added: Routes = []
    for group, new in offers:
        change = Counter(kind for kind, _ in new)
        change.subtract(routes[member][0] for member in group.members)
        if taken[group.visits].any() or any(in_use[k] + change[k] > t.kinds["vehicles"][k] for k in change):
            continue
        taken[group.visits] = True
        in_use.update(change)
        replaced.update(group.members)
        added += new
    return [route for index, route in enumerate(routes) if index not in replaced] + added
