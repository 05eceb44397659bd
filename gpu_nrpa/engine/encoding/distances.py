"""Distances as integers, and the costs that go with them."""

import math
from collections.abc import Sequence

import numpy as np

from ...model.problem import Problem
from ...model.records import Vehicle, Visit
from ..arrays import ProblemArrays
from .scales import by_profile, fill_least, legs_of

LONGEST_KM = 1e10  # The search treats any longer distance as this long.
LONGEST_EDGE = 2**47  # This many units of distance keep the longest plan under 2^62.


def edge_rates(vehicles: Sequence[Vehicle], objective: str) -> tuple[float, float] | None:
    """A cost per km and a cost per minute of driving, if every vehicle's rates are a multiple of that pair.

    The search then uses that mix as its distance, so the cost of driving needs no rule on a route's totals.
    """
    rates = np.array([(vehicle.cost_per_km, vehicle.cost_per_driving_hour / 60) for vehicle in vehicles])
    if objective != "cost" or not rates[:, 1].any() or any(v.max_distance is not None for v in vehicles):
        return None
    mixes = rates[rates.any(axis=1)]
    mixes /= mixes.sum(axis=1, keepdims=True)
    return (mixes[0, 0], mixes[0, 1]) if np.allclose(mixes, mixes[0], rtol=1e-12, atol=0) else None


def fill_costs(
    data: ProblemArrays, problem: Problem, visits: list[Visit], types: list[Vehicle], objective: str
) -> float:
    """Fill in the distances and their costs. Returns the units of distance in a km."""
    count = len(visits)
    legs = legs_of(problem, "km", visits, types)
    rates = edge_rates(types, objective)
    if rates:
        for km, minutes in zip(legs.arrays, legs_of(problem, "minutes", visits, types).arrays):
            has_road = np.isfinite(km)
            km[has_road] = rates[0] * km[has_road] + rates[1] * minutes[has_road]
    longest = min(LONGEST_KM, max(leg.max(where=np.isfinite(leg), initial=1e-9) for leg in legs.arrays))
    scale = 2.0 ** math.floor(math.log2(LONGEST_EDGE / longest))
    matrices = by_profile(data.distance, data.profile_distance)
    targets = (*matrices[:, :count], matrices[:, data.width :], data.distance_to_end)
    has_limit = any(vehicle.max_distance is not None for vehicle in types)
    rounded = np.ceil if has_limit else np.rint
    for target, leg in zip(targets, legs.arrays):
        np.minimum(leg, longest, out=leg)
        leg *= scale
        target[..., :count] = rounded(leg, out=leg)
    fill_least(data.distance, data.profile_distance)
    if objective == "cost":
        data.types["fixed_cost"] = [vehicle.fixed_cost for vehicle in types]
        unit_costs = [v.cost_per_km + (v.cost_per_driving_hour / 60 if rates else 0) for v in types]
        data.types["unit_distance_cost"] = np.divide(unit_costs, scale)
    elif objective != "balanced":
        data.types["unit_distance_cost"] = 1 / scale
    return scale
