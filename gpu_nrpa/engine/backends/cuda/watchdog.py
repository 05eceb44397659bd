"""How much work one launch may have. A GPU that drives a display kills a launch after about 2 s.

The bounds are cautious: every route is as long as a shift allows, and every position is legal.
"""

import math

import numpy as np

from ...arrays import LANES, NEVER, ProblemArrays
from ...repair.params import MAX_WAITING
from .params import LaunchParams

# These describe the kernels, in round numbers. `python -m bench.kernel_report` counts the instructions.
STEP_INSTRUCTIONS = 200  # A step of a playout from an empty plan takes these, besides its scan.
BLOCK_INSTRUCTIONS = 60  # The scan takes these for every 32 columns.
STEPS_PER_COLUMN = 1.25  # Starting and ending routes are steps too.
REPAIR_BLOCK_INSTRUCTIONS = 450  # A scan of 32 positions takes these, and so does the rest of an insertion.
TIMED_STOP_INSTRUCTIONS = 200  # Taking a visit out and putting it back times each stop of a route twice.
BASIC_RULES_SHARE = 0.5  # The basic rules need this share of an insertion's instructions.
WALKED_STOP_INSTRUCTIONS = 450  # The rules on a route's totals pass over each stop three times.


def most_repair_waves(problem: ProblemArrays, nodes: int, params: LaunchParams) -> int:
    """How many repair playouts on this many nodes fit a launch, one after another. It may be 0."""
    stops = min(_most_stops(problem), nodes)
    blocks = math.ceil(nodes / LANES)
    insertion: float = REPAIR_BLOCK_INSTRUCTIONS * (blocks + 1)
    insertion += TIMED_STOP_INSTRUCTIONS * stops
    if not problem.extended:
        insertion *= BASIC_RULES_SHARE
    insertion += (blocks + 1) * _walk_instructions(problem, stops)
    return _times_in_a_launch(MAX_WAITING * insertion, params)


def most_playouts(data: ProblemArrays, params: LaunchParams) -> int:
    """The most NRPA playouts on each multiprocessor in a launch. It is 0 if even one could take too long."""
    # On average, a step walks half of a route.
    walks = data.width * _walk_instructions(data, _most_stops(data)) / 2
    if data.uses.walk_rules:  # It then does so for each block of candidates.
        walks *= data.width // LANES + 1
    return params.saturating_warps * _times_in_a_launch(playout_instructions(data) + walks, params)


def playout_instructions(data: ProblemArrays) -> float:
    """The instructions of a playout from an empty plan, without the rules on a route's totals."""
    per_step = STEP_INSTRUCTIONS + BLOCK_INSTRUCTIONS * data.width // LANES
    return STEPS_PER_COLUMN * data.width * per_step


def _times_in_a_launch(instructions: float, params: LaunchParams) -> int:
    """How often a warp can run these instructions in a launch. It runs no faster alone than among others."""
    one_warp = params.instructions_per_second / params.saturating_warps
    return math.floor(params.max_launch_seconds * one_warp / instructions)


def _walk_instructions(data: ProblemArrays, stops: int) -> int:
    """A lane walks a route for each position of a delivery, or looks along it for each one that is owed."""
    walks = stops if data.has_shipments else 1
    walks *= 3 if data.has_reloads else 1  # A visit may bring a reload on either side.
    walks *= 1 + int(data.types["floating_breaks"].max()) + 2 * data.has_delays
    walks *= stops if data.breaks["has_max_load"].any() else 1
    return WALKED_STOP_INSTRUCTIONS * stops * walks if data.keeps_totals else 0


def _most_stops(data: ProblemArrays) -> int:
    """The number of the shortest services that fit the longest route. `data` may be stacked."""
    types = data.types
    limits = np.where(types["has_route_rules"], types["max_duration"], NEVER)
    shift = int(np.minimum(types["shift_end"] - types["shift_start"], limits).max())
    services = np.sort(np.where(data.priority > 0, data.service.astype(np.int64), shift + 1))
    return int((services.cumsum(axis=-1) <= shift).sum(axis=-1).max())
