"""How long an epoch is, and how large its subproblems are."""

import math
import sys

from ...engine.arrays import ProblemArrays
from ...engine.backends.base import Shape
from ...engine.repair.shared_memory import BYTES_PER_PLAYOUT, playout_bytes
from .params import AnnealingParams


def seconds_per_epoch(seconds: float, waves: int, params: AnnealingParams) -> float:
    """In an annealing that lasts `seconds`."""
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


def batched_subproblems_per_plan(data: ProblemArrays, routes: int, size: int) -> int:
    """Playouts conflict less in a large subproblem, but at least half of them should fit a card's memory."""
    plan_bytes = playout_bytes(data, data.visit_count + routes, routes)
    return max(data.visit_count // size, math.ceil(plan_bytes / (2 * BYTES_PER_PLAYOUT)))


def size_to_ask_for(visits: int, routes: int, count: int) -> int:
    """The size at which `partition` makes `count` subproblems. It overshoots by half a route on average."""
    if count == 1:
        return sys.maxsize
    return max(1, round(visits / count - visits / max(1, routes) / 2))
