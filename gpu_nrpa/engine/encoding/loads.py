"""Loads as integers.

A *dimension* is a plain sum over a route's stops: a stock's demands, its pickups, its visits or its reloads.
Where the order of the stops matters too, the stock is also *walked*, and its sums are only a filter.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.problem import Problem
from ...model.records import Vehicle, Visit
from ...model.reloads import ReloadStop, most_reloads
from ...model.travel import StraightLines
from ..arrays import ProblemArrays
from .scales import SUM_NOISE, ticks_per_unit

TOO_HEAVY = 2**30  # This is more ticks than any capacity has.

Key = Literal["demand", "pickup"]
KEYS: tuple[Key, ...] = ("demand", "pickup")


class LoadRules(NamedTuple):
    sums: list[tuple[str, Key]]  # Each of these can exceed some capacity.
    limits_reloads: bool
    limits_visits: bool
    walked: list[str]

    @property
    def dimension_count(self) -> int:
        return len(self.sums) + self.limits_reloads + self.limits_visits


def load_rules(problem: Problem, types: list[Vehicle]) -> LoadRules:
    visits = problem.visits
    limited_in_breaks = {stock for v in types for each in v.all_breaks for stock, _ in each.max_load}
    sums = []
    walked = []
    for stock in problem.stocks:
        least = min(vehicle.capacity.get(stock, 0.0) for vehicle in types)
        amounts = {key: _amounts(visits, stock, key) for key in KEYS}
        least_in_all = min(_capacity_of_all_loads(vehicle, stock) for vehicle in types)
        sums += [(stock, key) for key in KEYS if least_in_all < amounts[key].sum()]
        shipped = sum(shipment.load.get(stock, 0.0) for shipment in problem.shipments)
        can_run_out = least < shipped + sum(each.sum() for each in amounts.values())
        is_mixed = (
            shipped
            or problem.has_reloads
            or _pickups_may_come_first(problem, *(amounts[key] > 0 for key in KEYS))
        )
        if stock in limited_in_breaks or (can_run_out and is_mixed):
            walked.append(stock)
    limits_visits = any(v.max_visits is not None and v.max_visits < len(visits) for v in types)
    limits_reloads = any(0 < most_reloads(vehicle) < len(visits) for vehicle in types)
    return LoadRules(sums, limits_reloads, limits_visits, walked)


def _capacity_of_all_loads(vehicle: Vehicle, stock: str) -> float:
    capacity = vehicle.capacity.get(stock, 0.0)
    return capacity and capacity * (1 + most_reloads(vehicle))


def _amounts(visits: Sequence[Visit], stock: str, key: Key) -> NDArray[np.float64]:
    return np.array([getattr(visit, key).get(stock, 0.0) for visit in visits])


def _pickups_may_come_first(problem: Problem, has_demand: NDArray, has_pickup: NDArray) -> bool:
    """If not, as with backhauls, the load peaks at the start or at the end, and the two sums decide."""
    if not (has_demand.any() and has_pickup.any()):
        return False
    matrices = [travel.durations for travel in (problem.travel, *problem.profiles.values())]
    if (has_demand & has_pickup).any() or any(isinstance(matrix, StraightLines) for matrix in matrices):
        return True
    locations = np.array([visit.location for visit in problem.visits])
    onward = np.ix_(locations[has_pickup], locations[~has_pickup])
    return any(np.isfinite(matrix[onward]).any() for matrix in matrices)


def fill_loads(
    data: ProblemArrays, problem: Problem, rules: LoadRules, visits: list[Visit], types: list[Vehicle]
) -> tuple[NDArray, dict[str, float]]:
    """Returns, by type and visit, whether the visit alone fits; and the scale of each walked stock."""
    count = len(visits)
    for dimension, (stock, key) in enumerate(rules.sums):
        capacity = np.array([_capacity_of_all_loads(vehicle, stock) for vehicle in types])
        amounts = _amounts(visits, stock, key)
        data.demand[dimension, :count], data.capacity[:, dimension], _ = _in_ticks(amounts, capacity)
    is_reload = np.array([isinstance(visit, ReloadStop) for visit in visits])
    if rules.limits_reloads:
        data.demand[len(rules.sums), :count] = is_reload
        data.capacity[:, len(rules.sums)] = [min(most_reloads(vehicle), count) for vehicle in types]
    if rules.limits_visits:
        data.demand[-1, :count] = ~is_reload
        data.capacity[:, -1] = [count if v.max_visits is None else min(v.max_visits, count) for v in types]
    data.peak_demand[:] = data.demand.max(axis=1)
    fits = np.ones((len(types), count), bool)
    for demand, capacity in zip(data.demand, data.capacity.T):
        fits &= demand[:count] <= capacity[:, np.newaxis]

    scales = {}
    for index, stock in enumerate(rules.walked):
        capacity = np.array([vehicle.capacity.get(stock, 0.0) for vehicle in types])
        shipped = np.array([_shipped(problem, visit, stock) for visit in visits])
        amounts = np.stack([*(_amounts(visits, stock, key) for key in KEYS), np.abs(shipped)])
        (demand, pickup, load), capacity, scales[stock] = _in_ticks(amounts, capacity)
        data.goods_capacity[:, index] = capacity
        goods = data.goods[index, :count]
        goods["demand"], goods["pickup"], goods["shipped"] = demand, pickup, load * np.sign(shipped)
        fits &= (
            np.maximum(demand + load * (shipped < 0), pickup + load * (shipped > 0))
            <= capacity[:, np.newaxis]
        )
    return fits, scales


def _shipped(problem: Problem, visit: Visit, stock: str) -> float:
    shipment = problem.shipment_of.get(visit.id)
    if shipment is None:
        return 0.0
    return shipment.load.get(stock, 0.0) * (1 if visit.id == shipment.pickup else -1)


def _in_ticks(amounts: NDArray, capacity: NDArray) -> tuple[NDArray, NDArray, float]:
    carried = amounts[amounts <= capacity.max() + SUM_NOISE].sum()
    capacity = np.minimum(capacity, 2 * carried)
    scale = ticks_per_unit(capacity.max(), TOO_HEAVY - 1, 1)
    ticks = np.clip(np.ceil((amounts - SUM_NOISE) * scale), 0, TOO_HEAVY)
    return ticks, np.floor((capacity + SUM_NOISE) * scale), scale
