"""How much work one launch may have. A GPU that drives a display kills a launch after about 2 s.

The bounds are cautious: every route is as long as a shift allows, and every position is legal.
"""

import math

import numpy as np

from ...arrays import LANES, ProblemArrays
from ...repair.job import RepairJob
from .params import LaunchParams


def most_repair_rounds(searches: RepairJob, params: LaunchParams) -> int:
    """For one search on each multiprocessor. It is 0 if even one round could take too long."""
    problem = searches.problem
    stops = min(_most_stops(problem), int(searches.counts[:, 0].max()))
    blocks = searches.nodes.shape[1] // LANES
    insertion: float = params.instructions_per_repair_block * (blocks + 1)
    insertion += params.instructions_per_timed_stop * stops
    if not problem.extended:
        insertion *= params.basic_rules_share
    insertion += (blocks + 1) * _walk_instructions(problem, stops, params)
    insertions = params.removed_factor * searches.params.mean_removed + searches.params.retries
    return _times_in_a_launch(insertions * insertion, params)


def most_playouts(data: ProblemArrays, params: LaunchParams) -> int:
    """From an empty plan, on each multiprocessor. It is 0 if even one could take too long."""
    walks = data.width * _walk_instructions(data, _most_stops(data), params) / 2  # the route so far
    return params.saturating_warps * _times_in_a_launch(playout_instructions(data, params) + walks, params)


def playout_instructions(data: ProblemArrays, params: LaunchParams) -> float:
    """Of a playout from an empty plan, without the rules on a route's totals."""
    per_step = params.instructions_per_step + params.instructions_per_block * data.width // LANES
    return params.steps_per_column * data.width * per_step


def _times_in_a_launch(instructions: float, params: LaunchParams) -> int:
    """One warp alone is no faster than among others."""
    one_warp = params.instructions_per_second / params.saturating_warps
    return math.floor(params.max_launch_seconds * one_warp / instructions)


def _walk_instructions(data: ProblemArrays, stops: int, params: LaunchParams) -> int:
    return params.instructions_per_walked_stop * stops if data.types["has_route_rules"].any() else 0


def _most_stops(data: ProblemArrays) -> int:
    """The shortest services that fit the longest shift. `data` may be stacked."""
    shift = int((data.types["shift_end"] - data.types["shift_start"]).max())
    services = np.sort(np.where(data.priority > 0, data.service.astype(np.int64), shift + 1))
    return int((services.cumsum(axis=-1) <= shift).sum(axis=-1).max())
