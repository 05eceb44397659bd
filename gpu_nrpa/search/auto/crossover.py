"""Children by selective route exchange (SREX), after Nagata and Kobayashi (2010)."""

import numpy as np

from ...engine.arrays import ProblemArrays, Routes, with_partners, without_deliveries
from ...engine.partition import PartitionParams
from ...engine.reloads import with_first_columns, within_pools
from ...engine.repair.linked_plan import NOWHERE
from ...engine.repair.successors import to_successors, vehicles_for
from ...engine.rules.evaluate import legal_routes
from ..incumbent import is_unserved, served, vehicles_by_type
from .cut import Cut, with_spare_reloads


def srex_crossover(
    data: ProblemArrays, parent_a: Routes, parent_b: Routes, rng: np.random.Generator, most_given: int
) -> Routes:
    """The routes of `parent_b` around a random visit, in place of those of `parent_a` they overlap most.

    They come first. The others lose visits, which may leave them illegal.
    """
    away = data.distance[rng.integers(data.visit_count)].tolist()
    half = len(parent_b) // 2 + 1
    count = 1 + int(rng.integers(min(half, most_given)))
    given = sorted(parent_b, key=lambda route: sum(map(away.__getitem__, route[1])) / len(route[1]))[:count]
    taken = {stop for stop in served(given) if data.priority[stop]}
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


def make_child(
    data: ProblemArrays,
    parent_a: Routes,
    parent_b: Routes,
    size: int,
    idle: int,
    rng: np.random.Generator,
    params: PartitionParams = PartitionParams(),
) -> Cut:
    """A crossover of the parents, with one subproblem of about `size` visits, in which it is new."""
    routes_in_subproblem = size * len(parent_a) // data.visit_count
    routes = srex_crossover(data, parent_a, parent_b, rng, max(1, routes_in_subproblem // 2))
    routes = within_pools(data, legal_routes(data, routes))
    unserved = np.flatnonzero(is_unserved(data.visit_count, routes) & data.servable[: data.visit_count])
    # Visits that the crossover has dropped come before those that the parent misses too.
    unserved = rng.permutation(without_deliveries(data, unserved))
    unserved = unserved[np.argsort(is_unserved(data.visit_count, parent_a)[unserved], kind="stable")]
    ranked = _most_changed_first(data, with_first_columns(data.reload_number, routes), parent_a, rng)

    visits = with_partners(data, unserved[: size // 2]).tolist()
    vehicles = vehicles_for(data, routes)
    chosen: list[int] = []
    for index in ranked:
        if len(chosen) >= 2 and len(visits) + len(routes[index][1]) > size:
            break
        chosen.append(vehicles[index])
        visits += routes[index][1]
    plan = to_successors(data, routes)
    chosen += rng.permutation(np.flatnonzero(plan[data.visit_count :] == NOWHERE))[:idle].tolist()
    nodes = np.sort([*visits, *(data.visit_count + vehicle for vehicle in chosen)])
    return Cut(plan, with_spare_reloads(data, plan, [nodes], rng, params), np.zeros(data.visit_count))


def _most_changed_first(
    data: ProblemArrays, routes: Routes, parent: Routes, rng: np.random.Generator
) -> list[int]:
    """Indices into `routes`: those that `parent` lacks come first, and each group is by distance."""
    if not routes:
        return []
    old = {tuple(visits) for _, visits in parent}
    is_old = [tuple(visits) in old for _, visits in routes]
    _, visits = routes[is_old.index(min(is_old))]
    away = data.distance[visits[rng.integers(len(visits))]].tolist()
    nearest = [min(map(away.__getitem__, visits)) for _, visits in routes]
    return sorted(range(len(routes)), key=lambda index: (is_old[index], nearest[index]))
