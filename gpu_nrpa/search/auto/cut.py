"""Cutting a plan into subproblems of neighbouring routes, for repair playouts."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.arrays import ProblemArrays, without_deliveries
from ...engine.partition import FREE, PartitionParams, join_deliveries, share_out, spare_vehicles
from ...engine.repair.job import Start
from ...engine.repair.linked_plan import NOWHERE
from ...engine.repair.successors import Successors, list_routes


class Cut(NamedTuple):
    """A plan, and the subproblems that it is cut into."""

    plan: Successors
    subproblems: list[NDArray[np.intp]]  # Each lists its nodes in ascending order, and no two share one.
    absences: NDArray[np.float64]  # [visit] The epoch updates these in place.

    def starts(self, adds_routes: bool) -> list[Start]:
        """Unless the search `adds_routes`, idle vehicles are in reserve."""
        plan = self.plan
        if adds_routes:
            visit_count = len(self.absences)
            idle = visit_count + np.flatnonzero(plan[visit_count:] == NOWHERE)
            plan = plan.copy()
            plan[idle] = idle
        return [Start(nodes, plan[nodes]) for nodes in self.subproblems]


def cut_plan(
    data: ProblemArrays,
    plan: Successors,
    size: int,
    spare: int,
    rng: np.random.Generator,
    params: PartitionParams,
    around_unserved: bool = False,
) -> list[NDArray[np.intp]]:
    """Subproblems as `share_out` makes them, each with about `spare` idle vehicles while there are any."""
    visit_count = data.visit_count
    stops, ends = list_routes(plan, visit_count, len(plan) - visit_count)
    is_used = plan[visit_count:] != NOWHERE
    route_sizes = np.diff(ends, prepend=0)[is_used]
    by_route, by_visit = share_out(data, stops[: ends[-1]], route_sizes, size, rng, params, around_unserved)
    by_vehicle = np.full(len(is_used), FREE)
    by_vehicle[is_used] = by_route

    idle = rng.permutation(np.flatnonzero(~is_used))
    spares = spare_vehicles(by_route, by_visit, route_sizes, spare, params)
    takers = np.arange(len(spares)).repeat(spares)[: len(idle)]
    by_vehicle[idle[: len(takers)]] = takers

    unserved = np.flatnonzero((plan[:visit_count] == NOWHERE) & (by_visit != FREE))
    if len(unserved):
        _join_able_vehicles(data, without_deliveries(data, unserved), by_visit, by_vehicle, is_used, rng)
        join_deliveries(data, by_visit)
    by_node = np.concatenate([by_visit, by_vehicle])
    subproblems = [np.flatnonzero(by_node == subproblem) for subproblem in range(len(spares))]
    subproblems = [nodes for nodes in subproblems if len(nodes) and nodes[0] < visit_count <= nodes[-1]]
    return with_spare_reloads(data, plan, subproblems, rng, params)


def with_spare_reloads(
    data: ProblemArrays,
    plan: Successors,
    subproblems: list[NDArray[np.intp]],
    rng: np.random.Generator,
    params: PartitionParams,
) -> list[NDArray[np.intp]]:
    """Share out the reloads that the plan does not use among the subproblems whose vehicles could."""
    if not data.has_reloads:
        return subproblems
    visit_count = data.visit_count
    type_of = np.arange(data.type_count).repeat(data.types["vehicles"])
    is_unused = (plan[:visit_count] == NOWHERE) & (data.reload_number[:visit_count] > 0)
    unused = rng.permutation(np.flatnonzero(is_unused))
    larger = []
    for index, nodes in enumerate(subproblems):
        types = type_of[nodes[nodes >= visit_count] - visit_count]
        usable = np.flatnonzero((data.latest[np.ix_(types, unused)] >= 0).any(axis=0))
        taken = usable[: min(params.spare_reloads, math.ceil(len(unused) / (len(subproblems) - index)))]
        larger.append(np.union1d(nodes, unused[taken]))
        unused = np.delete(unused, taken)
    return larger


def _join_able_vehicles(
    data: ProblemArrays,
    unserved: NDArray,
    by_visit: NDArray,
    by_vehicle: NDArray,
    is_used: NDArray,
    rng: np.random.Generator,
) -> None:
    """Put each unserved visit in one subproblem with a vehicle that may serve it.

    A pinned visit, or one that needs a rare skill, would otherwise meet its vehicle only by chance.
    """
    is_able = (data.latest[:, unserved] >= 0).repeat(data.types["vehicles"], axis=0)  # [vehicle, visit]
    has_one = (is_able & (by_vehicle[:, np.newaxis] == by_visit[unserved])).any(axis=0)
    for place in np.flatnonzero(~has_one).tolist():
        visit = unserved[place]
        vehicle = rng.choice(np.flatnonzero(is_able[:, place]))
        if by_vehicle[vehicle] != FREE:
            by_visit[visit] = by_vehicle[vehicle]
        elif not is_used[vehicle]:
            by_vehicle[vehicle] = by_visit[visit]
