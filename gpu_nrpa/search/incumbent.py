"""Plans in columns and vehicle types: their scores, and the best one so far."""

import threading
from collections.abc import Callable
from functools import reduce
from itertools import chain
from operator import add
from typing import NamedTuple

import numpy as np

from ..engine.arrays import END, END_DEPOT, FIRST_TYPE, ProblemArrays, Routes, Score
from ..engine.rules.evaluate import cut_back, route_costs


class Solution(NamedTuple):
    score: Score
    routes: Routes

    @property
    def missed(self) -> int:
        """The summed priorities of the unserved visits."""
        return self.score.missed


class Incumbent:
    """The best plan so far of one problem. Any thread may use it."""

    def __init__(self, data: ProblemArrays, on_report: Callable[[], None] = lambda: None) -> None:
        self.data = data
        self.best = scored(data, [])
        self._on_report = on_report
        self._lock = threading.RLock()

    def submit(self, routes: Routes) -> Solution:
        """Score legal routes, and keep them if they are the best yet."""
        return self.keep(scored(self.data, routes))

    def keep(self, solution: Solution) -> Solution:
        """As `submit`, for a plan that has its score."""
        with self._lock:
            self.best = min(self.best, solution, key=rank)
        self.report()
        return solution

    def report(self) -> None:
        """Give whoever follows the search a turn."""
        with self._lock:
            self._on_report()


def rank(solution: Solution) -> tuple[Score, int, Routes]:
    """Of equal scores, fewer routes win. The routes break other ties, so the order of arrival does not."""
    return solution.score, len(solution.routes), solution.routes


def routes_of(data: ProblemArrays, moves: np.ndarray) -> Routes:
    """A playout's routes, each cut back to its last stop from which it can end."""
    routes: Routes = []
    for move in moves.tolist():
        if move == END:
            break
        if move <= FIRST_TYPE:
            routes.append((FIRST_TYPE - move, []))
        elif move != END_DEPOT:
            routes[-1][1].append(move)
    return cut_back(data, routes)


def scored(data: ProblemArrays, routes: Routes) -> Solution:
    """For legal routes, the score that a playout of them would get."""
    # In order, as a playout adds them: from Python 3.12, `sum` rounds differently.
    cost = float(reduce(add, route_costs(data, routes), 0.0))
    return Solution(
        Score(missed_priorities(data, routes), len(routes) * data.minimises_vehicles, cost), routes
    )


def missed_priorities(data: ProblemArrays, routes: Routes) -> int:
    return int(data.priority.sum() - data.priority.take(np.array(served(routes), np.intp)).sum())


def served(routes: Routes) -> list[int]:
    return list(chain.from_iterable(visits for _, visits in routes))


def is_unserved(visit_count: int, routes: Routes) -> np.ndarray:
    """For each visit."""
    unserved = np.ones(visit_count, bool)
    stops = np.array(served(routes), np.intp)
    unserved[stops[stops < visit_count]] = False  # Any later column is a reload.
    return unserved


def vehicles_by_type(data: ProblemArrays, routes: Routes) -> np.ndarray:
    types = np.array([vehicle_type for vehicle_type, _ in routes], np.intp)
    return np.bincount(types, minlength=data.type_count)


def serves_all(data: ProblemArrays, solution: Solution) -> bool:
    """Whether it misses only visits that no vehicle could serve."""
    return not solution.missed or solution.missed == int(data.priority[~data.servable].sum())


def wants_vehicles(data: ProblemArrays, solution: Solution) -> bool:
    """Whether one more route could make it better. If vehicles count, that is only to serve more."""
    return not (data.minimises_vehicles and serves_all(data, solution))


def _total_loads(data: ProblemArrays) -> np.ndarray:
    """For each dimension, of the visits that can be served."""
    return data.demand[:, data.servable].sum(axis=1, dtype=np.int64)


def fewest_vehicles(data: ProblemArrays) -> int:
    """A lower bound from the loads, for serving every visit that can be served."""
    largest_capacity = np.maximum(data.capacity.max(axis=0), 1)
    return int(np.ceil(_total_loads(data) / largest_capacity - 1e-9).max(initial=1))
