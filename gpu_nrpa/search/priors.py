"""Initial weights and biases. Distances are scaled by the problem's own, so units do not matter."""

import numpy as np
from numpy.typing import NDArray

from ..engine.arrays import HIGH, ProblemArrays
from ..engine.nrpa.policy import FIXED_ONE, MIN_WEIGHT
from ..engine.nrpa.searches import Prior

# nrpaD: weight = scale × typical distance / distance, up to a cap (which distance 0 gets).
INVERSE_DISTANCE_SCALE, INVERSE_DISTANCE_CAP = 2.0, 16.0

# gnrpa: what a typical trip costs at 100 visits, and waiting, slack or idling for a whole day.
PER_EDGE, PER_WAIT, PER_SLACK, PER_IDLE = 7.5, 75.0, 5.0, 75.0
DEPOT_PENALTY, HIGH_BONUS = 4.0, 4.0
FULL_STRENGTH_VISITS = 24  # a smaller problem gets a weaker bias, so that no plan is out of reach


def zero_prior(data: ProblemArrays) -> Prior:
    return Prior(np.zeros(data.travel.shape, np.int16))


def distance_prior(data: ProblemArrays) -> Prior:
    edges = _relative_edges(data)
    return Prior(
        _fixed_point(
            _strength(data)
            * INVERSE_DISTANCE_SCALE
            / np.maximum(edges, INVERSE_DISTANCE_SCALE / INVERSE_DISTANCE_CAP)
        )
    )


def biased_prior(data: ProblemArrays) -> Prior:
    """The distance term of the bias does not depend on the state, so it goes into the weights."""
    visits, strength = data.visit_count, _strength(data)
    weights = _relative_edges(data)
    weights *= -PER_EDGE * max(1.0, visits / 100) ** 0.5
    weights[:, -1] -= DEPOT_PENALTY
    weights += np.float32(HIGH_BONUS) * (data.priority == HIGH)
    weights[:, -1] += HIGH_BONUS
    weights *= strength
    weights += 24  # makes room below; a softmax does not see a shift

    day = (
        max(int((data.types["shift_end"][:, None] - data.travel_to_end).max()), int(data.latest.max()))
        >> data.coarse_shift
    )
    per_tick = strength * FIXED_ONE / max(day + 1, 2**13)  # the bias has 90 to spend
    vehicles_cost = data.vehicle_rank or data.types["fixed_cost"].any()
    wait, idle = (round(per_day * per_tick * 2**14) for per_day in (PER_WAIT, PER_IDLE))
    return Prior(
        _fixed_point(weights), (wait, round(PER_SLACK * per_tick * 2**16), idle if vehicles_cost else 0)
    )


def _strength(data: ProblemArrays) -> float:
    return min(1.0, data.visit_count / FULL_STRENGTH_VISITS) ** 2


def _relative_edges(data: ProblemArrays) -> NDArray[np.float32]:
    """Each move's distance over the median distance between visits."""
    visits = data.visit_count
    edges = data.distance.astype(np.float32)
    edges[: data.width, -1] = data.distance_to_end[data.types["vehicles"] > 0].min(axis=0)
    sample = edges[: visits : visits // 64 + 1, :visits]
    sample = np.sort(sample[sample > 0])
    edges /= sample[len(sample) // 2] if len(sample) else max(edges.max(), 1)
    return edges


def _fixed_point(weights: NDArray) -> NDArray[np.int16]:
    return np.rint(np.maximum(weights * FIXED_ONE, MIN_WEIGHT)).astype(np.int16)
