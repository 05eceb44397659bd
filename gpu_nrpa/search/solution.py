"""Routes in tensor terms: from moves, to a score."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..engine.arrays import END, END_DEPOT, FIRST_TYPE, FLEET_SPAN, ProblemArrays, Routes, Score
from ..engine.evaluation import legal_routes, route_costs

SPARE = 4


class Solution(NamedTuple):
    score: Score
    routes: Routes

    @property
    def missed(self) -> int:
        """The summed priorities of the unserved visits."""
        return int(self.score[0]) // FLEET_SPAN


def routes_of(data: ProblemArrays, moves: np.ndarray) -> Routes:
    """A playout's routes, each cut back to its last stop from which it can get home."""
    routes: Routes = []
    for move in moves.tolist():
        if move == END:
            break
        if move <= FIRST_TYPE:
            routes.append((FIRST_TYPE - move, []))
        elif move != END_DEPOT:
            routes[-1][1].append(move)
    return legal_routes(data, routes)


def scored(data: ProblemArrays, routes: Routes) -> Solution:
    """For legal routes, the score that a playout of them would get."""
    missed = int(data.priority.sum() - data.priority[served(routes)].sum())
    cost = sum(route_costs(data, routes))
    return Solution((float(missed * FLEET_SPAN + len(routes) * data.vehicle_rank), float(cost)), routes)


def served(routes: Iterable[tuple[int, list[int]]]) -> list[int]:
    return [visit for _, visits in routes for visit in visits]


def serves_all(data: ProblemArrays, solution: Solution) -> bool:
    """Whether it misses only visits that no vehicle could serve."""
    return not solution.missed or solution.missed == int(data.priority[data.latest.max(axis=0) < 0].sum())


def spare_vehicles(data: ProblemArrays, solution: Solution) -> int:
    """How many unused vehicles of a kind are worth having at hand. If they count, only to serve more."""
    if not serves_all(data, solution):
        return data.vehicle_count
    return 0 if data.vehicle_rank else SPARE + len(solution.routes) // 4


def fewest_vehicles(data: ProblemArrays) -> int:
    """A lower bound from the stocks, for serving every visit that can be served."""
    loads = data.demand[:, data.latest.max(axis=0) >= 0].sum(axis=1, dtype=np.int64)
    return int(np.ceil(loads / np.maximum(data.capacity.max(axis=0), 1) - 1e-9).max(initial=1))
