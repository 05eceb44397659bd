"""Routes in tensor terms: from moves, to a score."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..engine.arrays import END, END_DEPOT, FIRST_TYPE, FLEET_SPAN, ProblemArrays, Routes, Score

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


def legal_routes(data: ProblemArrays, routes: Routes) -> Routes:
    """`routes` without the stops that break a rule, and without empty routes."""
    legal = [(vehicle_type, _legal_stops(data, vehicle_type, visits)) for vehicle_type, visits in routes]
    return [(vehicle_type, visits) for vehicle_type, visits in legal if visits]


def _legal_stops(data: ProblemArrays, vehicle_type: int, visits: list[int]) -> list[int]:
    origin, now, break_start = data.width + vehicle_type, 0, int(data.types[vehicle_type]["break_start"])
    free_capacity = data.capacity[vehicle_type].tolist()
    stops: list[int] = []
    last_feasible_end = 0
    for visit, demand in zip(visits, data.demand[:, visits].T.tolist()):
        arrival, service = now + data.travel.item(origin, visit), data.service.item(visit)
        left = [have - need for have, need in zip(free_capacity, demand)]
        if arrival > data.latest.item(vehicle_type, visit) or min(left, default=0) < 0:
            continue
        start = max(arrival, data.ready.item(vehicle_type, visit))
        origin, now, free_capacity = (
            visit,
            (break_start + 1 if start <= break_start < start + service else start) + service,
            left,
        )
        stops.append(visit)
        if now <= data.latest_departure.item(vehicle_type, visit):
            last_feasible_end = len(stops)
    return stops[:last_feasible_end]


def route_cost(data: ProblemArrays, vehicle_type: int, visits: list[int]) -> float:
    driven = sum(
        map(data.distance.item, [data.width + vehicle_type, *visits], visits)
    ) + data.distance_to_end.item(vehicle_type, visits[-1])
    *_, fixed_cost, unit_distance_cost = data.types.item(vehicle_type)
    return fixed_cost + unit_distance_cost * driven


def scored(data: ProblemArrays, routes: Routes) -> Solution:
    """For legal routes, the score that a playout of them would get."""
    missed = int(data.priority.sum() - data.priority[served(routes)].sum())
    cost = sum(route_cost(data, vehicle_type, visits) for vehicle_type, visits in routes)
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
