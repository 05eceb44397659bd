"""How long an epoch is, and how large its subproblems are."""

import sys

from ...engine.backends.base import Shape
from .params import AnnealingParams


def seconds_per_epoch(
    seconds: float, waves: int, visits: int, shape: Shape, params: AnnealingParams
) -> float:
    """In an annealing of `seconds`, of plans that have this many `visits` between them."""
    usual = max(seconds / params.min_epochs, waves * params.min_epoch_seconds)
    usual = min(usual, waves * params.max_epoch_seconds)
    if shape.batch == 1:
        return usual
    fixed, per_visit = params.min_batched_epoch_seconds
    return max(usual, fixed + per_visit * visits)


def usual_size(visits: int, routes: int, params: AnnealingParams) -> int:
    """The visits in a subproblem on which a search is most efficient."""
    for_long_routes = params.subproblem_routes * visits // max(1, routes)
    return min(max(params.subproblem_visits, for_long_routes), 2 * params.subproblem_visits)


def subproblems_per_plan(visits: int, size: int, plans: int, shape: Shape) -> int:
    """Enough to keep them near `size`, and more if that gives idle searches a subproblem of their own."""
    if shape.batch > 1:
        # No search is idle, for they pool their playouts. Those conflict less in a larger subproblem.
        return max(1, visits // size)
    fewest = max(1, round(visits / size))
    most = visits // (size // 2)
    return max(fewest, min(most, shape.waves(plans * fewest) * shape.searches // plans))


def size_to_ask_for(visits: int, routes: int, count: int) -> int:
    """The size at which `partition` makes `count` subproblems. It overshoots by half a route on average."""
    if count == 1:
        return sys.maxsize
    return max(1, round(visits / count - visits / max(1, routes) / 2))
