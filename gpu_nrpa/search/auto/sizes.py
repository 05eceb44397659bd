"""How long an epoch is, and how large its subproblems are."""

import sys

from ...engine.arrays import ProblemArrays
from ...engine.backends.base import Shape
from ...engine.repair.shared_memory import BYTES_PER_PLAYOUT, playout_bytes
from .params import AnnealingParams


def seconds_per_epoch(seconds: float, subproblems: int, shape: Shape, params: AnnealingParams) -> float:
    """In an annealing that lasts `seconds`. A batch soon exhausts one cut, so its epochs never grow."""
    if shape.batch > 1:
        return max(params.min_batched_epoch_seconds, subproblems * params.batched_seconds_per_subproblem)
    waves = shape.waves(subproblems)
    usual = max(seconds / params.min_epochs, waves * params.min_epoch_seconds)
    return min(usual, waves * params.max_epoch_seconds)


def usual_size(visits: int, routes: int, params: AnnealingParams) -> int:
    """The visits in a subproblem on which a search is most efficient."""
    for_long_routes = params.subproblem_routes * visits // max(1, routes)
    return min(max(params.subproblem_visits, for_long_routes), 2 * params.subproblem_visits)


def subproblems_per_plan(visits: int, size: int, plans: int, shape: Shape) -> int:
    """Enough to keep them near `size`, and more if that gives idle searches a subproblem of their own."""
    fewest = max(1, round(visits / size))
    most = visits // (size // 2)
    return max(fewest, min(most, shape.waves(plans * fewest) * shape.searches // plans))


def batched_subproblems_per_plan(data: ProblemArrays, routes: int, params: AnnealingParams) -> int:
    """Enough for every playout to fit a card's memory or, where routes are long, for half of them."""
    visits = data.visit_count

    def fewest_within(allowance: int) -> int:
        for count in range(1, routes):
            # The largest subproblem is about a route over the mean.
            vehicles = min(routes // count + 1 + params.idle_vehicles, data.vehicle_count)
            nodes = min(visits // count + visits // routes, visits) + vehicles
            if playout_bytes(data, nodes, vehicles) <= allowance:
                return count
        return max(routes, 1)

    with_enough_routes = min(fewest_within(BYTES_PER_PLAYOUT), routes // params.batched_subproblem_routes)
    return max(with_enough_routes, fewest_within(2 * BYTES_PER_PLAYOUT))


def size_to_ask_for(visits: int, routes: int, count: int) -> int:
    """The size at which `partition` makes `count` subproblems. It overshoots by half a route on average."""
    if count == 1:
        return sys.maxsize
    return max(1, round(visits / count - visits / max(1, routes) / 2))
