"""Loads and distances as integers, and the costs that go with them."""

import math

import numpy as np
from numpy.typing import NDArray

from ...model.problem import Problem
from ...model.records import Vehicle, Visit
from ..arrays import ProblemArrays
from .scales import SUM_NOISE, legs_of, ticks_per_unit

TOO_HEAVY = 2**30  # more ticks than any capacity
LONGEST_KM = 1e10  # the search takes anything longer to be this long
LONGEST_EDGE = 2**47  # in units of distance, so that the longest plan stays under 2^62


def load_dimensions(stocks: list[str], visits: list[Visit], types: list[Vehicle]) -> tuple[NDArray, NDArray]:
    """Demand [dimension, visit] and capacity [type, dimension] in ticks, for the stocks that can run out."""
    demands = []
    capacities = []
    for stock in stocks:
        demand = np.array([visit.demand.get(stock, 0.0) for visit in visits])
        capacity = np.array([vehicle.capacity.get(stock, 0.0) for vehicle in types])
        if capacity.min() >= demand.sum():
            continue
        carried = demand[demand <= capacity.max() + SUM_NOISE].sum()
        capacity = np.minimum(capacity, 2 * carried)
        scale = ticks_per_unit(capacity.max(), TOO_HEAVY - 1, 1)
        demands.append(np.clip(np.ceil((demand - SUM_NOISE) * scale), 0, TOO_HEAVY))
        capacities.append(np.floor((capacity + SUM_NOISE) * scale))
    return np.reshape(demands, (-1, len(visits))), np.reshape(capacities, (-1, len(types))).T


def fill_costs(
    data: ProblemArrays, problem: Problem, visits: list[Visit], types: list[Vehicle], objective: str
) -> None:
    count = len(visits)
    legs = legs_of(problem.distances, visits, types)
    longest = min(LONGEST_KM, max(leg.max(where=np.isfinite(leg), initial=1e-9) for leg in legs))
    scale = 2.0 ** math.floor(math.log2(LONGEST_EDGE / longest))
    targets = (data.distance[:count], data.distance[data.width :], data.distance_to_end)
    for target, leg in zip(targets, legs):
        np.minimum(leg, longest, out=leg)
        leg *= scale
        target[:, :count] = np.rint(leg, out=leg)
    if objective == "cost":
        data.types["fixed_cost"] = [vehicle.fixed_cost for vehicle in types]
        data.types["unit_distance_cost"] = [vehicle.cost_per_km / scale for vehicle in types]
    else:
        data.types["unit_distance_cost"] = 1 / scale
