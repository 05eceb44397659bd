"""How large the subproblems of an epoch are."""

import math
import sys

from .params import AnnealingParams


def usual_size(visits: int, routes: int, params: AnnealingParams) -> int:
    """The visits in a subproblem on which a search is most efficient."""
    for_long_routes = params.subproblem_routes * visits // max(1, routes)
    return min(max(params.subproblem_visits, for_long_routes), 2 * params.subproblem_visits)


def subproblems_per_plan(visits: int, size: int, plans: int, searches: int) -> int:
    """Enough to keep them near `size`, and more if that gives idle searches a subproblem of their own."""
    fewest = max(1, round(visits / size))
    most = visits // (size // 2)
    waves = math.ceil(plans * fewest / searches)
    return max(fewest, min(most, waves * searches // plans))


def size_to_ask_for(visits: int, routes: int, count: int) -> int:
    """The size at which `partition` makes `count` subproblems. It overshoots by half a route on average."""
    if count == 1:
        return sys.maxsize
    return max(1, round(visits / count - visits / max(1, routes) / 2))
