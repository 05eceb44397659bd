"""Initial weights and biases. Distances are scaled by the problem's own, so units do not matter."""

import numpy as np
from numpy.typing import NDArray

from ..engine.arrays import HIGH, Tensors
from ..engine.nrpa.moves import LIGHTEST
from ..engine.nrpa.noise import ONE
from ..engine.nrpa.searches import Prior

# nrpaD: weight = NEARNESS × typical distance / distance, up to NEARNESS_CAP (which distance 0 gets).
NEARNESS, NEARNESS_CAP = 2.0, 16.0

# gnrpa: what a typical trip costs at 100 visits, and waiting, slack or idling for a whole day.
PER_TRIP, PER_WAIT, PER_SLACK, PER_IDLE = 7.5, 75.0, 5.0, 75.0
HOME_TOLL, HIGH_BONUS = 4.0, 4.0
FULL_STRENGTH_VISITS = 24  # a smaller problem gets a weaker bias, so that no plan is out of reach


def zero_prior(tensors: Tensors) -> Prior:
    return Prior(np.zeros(tensors.travel.shape, np.int16))


def distance_prior(tensors: Tensors) -> Prior:
    trips = _relative_trips(tensors)
    return Prior(_fixed_point(_strength(tensors) * NEARNESS / np.maximum(trips, NEARNESS / NEARNESS_CAP)))


def biased_prior(tensors: Tensors) -> Prior:
    """The distance term of the bias does not depend on the state, so it goes into the weights."""
    visits, strength = tensors.visit_count, _strength(tensors)
    weights = _relative_trips(tensors)
    weights *= -PER_TRIP * max(1.0, visits / 100) ** 0.5
    weights[:, -1] -= HOME_TOLL
    weights += np.float32(HIGH_BONUS) * (tensors.priority == HIGH)
    weights[:, -1] += HIGH_BONUS
    weights *= strength
    weights += 24  # makes room below; a softmax does not see a shift

    day = max(int(tensors.leave_by.max()), int(tensors.latest.max())) >> tensors.rough_shift
    per_tick = strength * ONE / max(day + 1, 2**13)  # the bias has 90 to spend
    vehicles_cost = tensors.vehicle_rank or tensors.kinds["fixed_cost"].any()
    wait, idle = (round(per_day * per_tick * 2**14) for per_day in (PER_WAIT, PER_IDLE))
    return Prior(
        _fixed_point(weights), (wait, round(PER_SLACK * per_tick * 2**16), idle if vehicles_cost else 0)
    )


def _strength(tensors: Tensors) -> float:
    return min(1.0, tensors.visit_count / FULL_STRENGTH_VISITS) ** 2


def _relative_trips(tensors: Tensors) -> NDArray[np.float32]:
    """Each move's distance over the median distance between visits."""
    visits = tensors.visit_count
    trips = tensors.distance.astype(np.float32)
    trips[: tensors.width, -1] = tensors.home_distance[tensors.kinds["vehicles"] > 0].min(axis=0)
    sample = trips[: visits : visits // 64 + 1, :visits]
    sample = np.sort(sample[sample > 0])
    trips /= sample[len(sample) // 2] if len(sample) else max(trips.max(), 1)
    return trips


def _fixed_point(weights: NDArray) -> NDArray[np.int16]:
    return np.rint(np.maximum(weights * ONE, LIGHTEST)).astype(np.int16)
