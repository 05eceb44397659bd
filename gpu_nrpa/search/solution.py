"""Routes in tensor terms: from moves, to a score."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..engine.arrays import END, FIRST_KIND, FLEET_SPAN, HOME, Routes, Score, Tensors

SPARE = 4


class Solution(NamedTuple):
    score: Score
    routes: Routes

    @property
    def missed(self) -> int:
        """The summed priorities of the unserved visits."""
        return int(self.score[0]) // FLEET_SPAN


def routes_of(tensors: Tensors, moves: np.ndarray) -> Routes:
    """A playout's routes, each cut back to its last stop from which it can get home."""
    routes: Routes = []
    for move in moves.tolist():
        if move == END:
            break
        if move <= FIRST_KIND:
            routes.append((FIRST_KIND - move, []))
        elif move != HOME:
            routes[-1][1].append(move)
    return legal_routes(tensors, routes)


def legal_routes(tensors: Tensors, routes: Routes) -> Routes:
    """`routes` without the stops that break a rule, and without empty routes."""
    legal = [(kind, _legal_stops(tensors, kind, visits)) for kind, visits in routes]
    return [(kind, visits) for kind, visits in legal if visits]


def _legal_stops(t: Tensors, kind: int, visits: list[int]) -> list[int]:
    origin, now, pause = t.width + kind, 0, int(t.kinds[kind]["pause"])
    room = t.capacity[kind].tolist()
    stops: list[int] = []
    homeward = 0
    for visit, demand in zip(visits, t.demand[:, visits].T.tolist()):
        arrival, service = now + t.travel.item(origin, visit), t.service.item(visit)
        left = [have - need for have, need in zip(room, demand)]
        if arrival > t.latest.item(kind, visit) or min(left, default=0) < 0:
            continue
        start = max(arrival, t.ready.item(kind, visit))
        origin, now, room = visit, (pause + 1 if start <= pause < start + service else start) + service, left
        stops.append(visit)
        if now <= t.leave_by.item(kind, visit):
            homeward = len(stops)
    return stops[:homeward]


def route_cost(t: Tensors, kind: int, visits: list[int]) -> float:
    driven = sum(map(t.distance.item, [t.width + kind, *visits], visits)) + t.home_distance.item(
        kind, visits[-1]
    )
    *_, fixed_cost, rate = t.kinds.item(kind)
    return fixed_cost + rate * driven


def scored(tensors: Tensors, routes: Routes) -> Solution:
    """For legal routes, the score that a playout of them would get."""
    missed = int(tensors.priority.sum() - tensors.priority[served(routes)].sum())
    cost = sum(route_cost(tensors, kind, visits) for kind, visits in routes)
    return Solution((float(missed * FLEET_SPAN + len(routes) * tensors.vehicle_rank), float(cost)), routes)


def served(routes: Iterable[tuple[int, list[int]]]) -> list[int]:
    return [visit for _, visits in routes for visit in visits]


def serves_all(t: Tensors, solution: Solution) -> bool:
    """Whether it misses only visits that no vehicle could serve."""
    return not solution.missed or solution.missed == int(t.priority[t.latest.max(axis=0) < 0].sum())


def spare_vehicles(t: Tensors, solution: Solution) -> int:
    """How many unused vehicles of a kind are worth having at hand. If they count, only to serve more."""
    if not serves_all(t, solution):
        return t.vehicle_count
    return 0 if t.vehicle_rank else SPARE + len(solution.routes) // 4


def fewest_vehicles(t: Tensors) -> int:
    """A lower bound from the stocks, for serving every visit that can be served."""
    loads = t.demand[:, t.latest.max(axis=0) >= 0].sum(axis=1, dtype=np.int64)
    return int(np.ceil(loads / np.maximum(t.capacity.max(axis=0), 1) - 1e-9).max(initial=1))
