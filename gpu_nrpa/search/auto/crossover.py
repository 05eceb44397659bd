"""Selective route exchange (SREX), after Nagata and Kobayashi."""

import numpy as np

from ...engine.arrays import ProblemArrays, Routes
from ...engine.repair.refiner import Refiner
from ...engine.rules import route
from ..incumbent import served, vehicles_by_type


def srex_crossover(
    data: ProblemArrays,
    parent_a: Routes,
    parent_b: Routes,
    rng: np.random.Generator,
    most_given: int | None = None,
) -> Routes:
    """The routes of `parent_b` around a random visit, in place of those of `parent_a` they overlap most.

    They come first. The others lose visits, which may leave them illegal until they are loaded.
    """
    away = data.distance[rng.integers(data.visit_count)].tolist()
    half = len(parent_b) // 2 + 1
    count = 1 + int(rng.integers(min(half, most_given or half)))
    given = sorted(parent_b, key=lambda route: sum(map(away.__getitem__, route[1])) / len(route[1]))[:count]
    taken = set(served(given))
    free = (data.types["vehicles"] - vehicles_by_type(data, given)).tolist()
    types_of_a = {vehicle_type for vehicle_type, _ in parent_a}

    def overlap(route: tuple[int, list[int]]) -> float:
        return len(taken.intersection(route[1])) / len(route[1])

    kept: Routes = []
    for vehicle_type, visits in sorted(parent_a, key=overlap):
        if not free[vehicle_type]:  # move to a free vehicle, and if possible one that no other route needs
            vehicle_type = min(range(len(free)), key=lambda other: (not free[other], other in types_of_a))
        if len(given) + len(kept) < len(parent_a) and free[vehicle_type]:
            free[vehicle_type] -= 1
            kept.append((vehicle_type, [visit for visit in visits if visit not in taken]))
    return given + [route for route in kept if route[1]]


def exchange_vehicle(
    data: ProblemArrays, routes: Routes, rng: np.random.Generator, draws: int
) -> Routes | None:
    """One route moved to an idle vehicle of another type, if there is any. It may then be illegal.

    Of some such moves drawn at random, it is the one that would save most if the route stayed as it is.
    """
    idle = np.flatnonzero(data.types["vehicles"] > vehicles_by_type(data, routes)).tolist()
    moves = [(index, new) for index, (old, _) in enumerate(routes) for new in idle if new != old]
    if not moves:
        return None

    def added_cost(move: tuple[int, int]) -> float:
        index, new = move
        old, visits = routes[index]
        distance = int(data.distance[[data.width + old, *visits[:-1]], visits].sum())
        return route.distance_cost(data.types[new], distance) - route.distance_cost(data.types[old], distance)

    index, new = min((moves[drawn] for drawn in rng.integers(len(moves), size=draws)), key=added_cost)
    return [*routes[:index], (new, routes[index][1]), *routes[index + 1 :]]


def complete(refiner: Refiner, routes: Routes, spare: int, most_routes: int) -> None:
    """Load an offspring, and insert what it misses. With no `spare` vehicles it may have `most_routes`."""
    if not spare:
        routes = sorted(routes, key=lambda route: -len(route[1]))[:most_routes]
    refiner.load(routes, spare or most_routes - len(routes))
    refiner.insert_unserved()
