"""Priorities as weights, so that a plan's missed visits are one number."""

from collections import Counter

import numpy as np

from ...errors import InputError
from ...model.constants import LEVELS
from ...model.records import Visit
from ..arrays import ProblemArrays


def priority_weights(visits: list[Visit]) -> list[int]:
    """One visit outweighs all the less important. For 10,000 on five levels, their sum fits 56 bits."""
    levels = [visit.level for visit in visits]
    if any(visit.priority_points for visit in visits):
        weights = [visit.priority_points * (len(visits) + 1) + 1 for visit in visits]
        total = sum(weights)
        return [
            weight if level else total for weight, level in zip(weights, levels)
        ]  # Level 0 is an anchor's.
    weight_of = {}
    weight = 1
    for level, count in sorted(Counter(levels).items(), reverse=True):
        weight_of[level] = weight
        weight *= count + 1
    return [weight_of[level] for level in levels]


def fill_priorities(data: ProblemArrays, visits: list[Visit]) -> None:
    weights = priority_weights(visits)
    if sum(weights) >= 2**63 - 1:  # This needs a re-plan's anchors as a sixth level.
        raise InputError("there are too many visits on too many levels of priority")
    levels = np.array([visit.level for visit in visits])
    _, importance = np.unique(-levels, return_inverse=True)
    points = np.array([visit.priority_points for visit in visits])
    if points.any():
        points[levels == 0] = 2 * points.max()
        values, ranks = np.unique(points, return_inverse=True)
        importance = ranks * min(len(values), len(LEVELS)) // len(values)
    data.points[: len(visits)] = points
    data.importance[: len(visits)] = importance
    data.priority[: len(visits)] = weights
