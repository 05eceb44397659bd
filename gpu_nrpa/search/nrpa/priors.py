"""Initial weights and biases. Distances are scaled by the problem's own, so units do not matter."""

import numpy as np
from numpy.typing import NDArray

from ...engine.arrays import ProblemArrays
from ...engine.encoding import COARSE_BITS
from ...engine.nrpa.job import Prior
from ...engine.nrpa.policy import FIXED_ONE, IDLE_BITS, MIN_WEIGHT, SLACK_BITS, WAIT_BITS
from ..params import PaperParams, PriorParams

SHORTEST_DAY = 2 ** (COARSE_BITS - 1)  # coarse ticks; with a shorter one, a bias could overflow a draw
SAMPLED_ROWS = 64  # of the distances, for their median


def zero_prior(data: ProblemArrays) -> Prior:
    return Prior(np.zeros(data.travel.shape, np.int16))


def distance_prior(
    data: ProblemArrays, params: PaperParams = PaperParams(), prior_params: PriorParams = PriorParams()
) -> Prior:
    """nrpaD's: weights in proportion to 1 / distance. Ending a route is no trip to another visit."""
    shortest = params.distance_scale / params.distance_cap
    weights = params.distance_scale / np.maximum(_relative_edges(data), shortest)
    if params.end_weight is not None:
        weights[:, -1] = params.end_weight
    return Prior(_fixed_point(_strength(data, prior_params) * weights))


def biased_prior(data: ProblemArrays, params: PriorParams = PriorParams()) -> Prior:
    """gnrpa's. The distance term of its bias does not depend on the state, so it goes into the weights."""
    strength = _strength(data, params)
    weights = _relative_edges(data)
    weights *= -params.per_edge * max(1.0, data.visit_count / params.edge_scale_visits) ** 0.5
    weights[:, -1] -= params.depot_penalty
    bonus = params.priority_bonus / max(1, data.importance.max())
    weights += np.float32(bonus) * data.importance.astype(np.float32)
    weights[:, -1] += bonus * data.importance.max()
    weights *= strength
    weights += params.offset

    last_departure = (data.types["shift_end"][:, None] - data.travel_to_end).max()
    day = int(max(last_departure, data.latest.max())) >> data.coarse_shift
    per_tick = strength * FIXED_ONE / max(day + 1, SHORTEST_DAY)
    vehicles_cost = data.minimises_vehicles or data.types["fixed_cost"].any()
    wait = round(params.per_wait * per_tick * 2**WAIT_BITS)
    slack = round(params.per_slack * per_tick * 2**SLACK_BITS)
    idle = round(params.per_wait * per_tick * 2**IDLE_BITS) if vehicles_cost else 0
    return Prior(_fixed_point(weights), (wait, slack, idle))


def _strength(data: ProblemArrays, params: PriorParams) -> float:
    return min(1.0, data.visit_count / params.full_strength_visits) ** 2


def _relative_edges(data: ProblemArrays) -> NDArray[np.float32]:
    """Each move's distance over the median distance between visits."""
    visits = data.visit_count
    edges = data.distance.astype(np.float32)
    edges[: data.width, -1] = data.distance_to_end[data.types["vehicles"] > 0].min(axis=0)
    sample = edges[: visits : visits // SAMPLED_ROWS + 1, :visits]
    sample = np.sort(sample[sample > 0])
    edges /= sample[len(sample) // 2] if len(sample) else max(float(edges.max()), 1)
    return edges


def _fixed_point(weights: NDArray) -> NDArray[np.int16]:
    return np.rint(np.maximum(weights * FIXED_ONE, MIN_WEIGHT)).astype(np.int16)
