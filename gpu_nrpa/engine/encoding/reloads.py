"""Reloads as pools of columns, and the times at which goods are released."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...model.constants import TOLERANCE
from ...model.loads import needs_of
from ...model.problem import Problem
from ...model.records import Vehicle, Visit
from ...model.reloads import ReloadStop, most_reloads, reload_stop
from ..arrays import ProblemArrays
from .times import TIME_NOISE, Clock

# Together, the pools have a column for each visit, but within these bounds.
LEAST_COLUMNS = 16
MOST_COLUMNS = 1_000


class Pool(NamedTuple):
    stop: ReloadStop
    types: list[int]
    size: int


def reload_pools(problem: Problem, visits: Sequence[Visit], fleet: Sequence[Sequence[Vehicle]]) -> list[Pool]:
    """One for each pair of a location and a duration. `fleet` has the vehicles of each type."""
    types_of = defaultdict(list)
    for vehicle_type, (vehicle, *_) in enumerate(fleet):
        if vehicle.reload and most_reloads(vehicle):
            types_of[vehicle.reload["location"], vehicle.reload["duration"]].append(vehicle_type)
    reloading = [vehicle for types in types_of.values() for each in types for vehicle in fleet[each]]
    useful = _useful_reloads(problem, visits, reloading) if reloading else 0
    pools = []
    for types in types_of.values():
        vehicles = [vehicle for each in types for vehicle in fleet[each]]
        share = min(len(visits), MOST_COLUMNS) * len(vehicles) / len(reloading)
        wanted = math.ceil(max(LEAST_COLUMNS / len(types_of), min(share, useful)))
        size = min(wanted, len(visits) - 1, sum(map(most_reloads, vehicles)))
        pools.append(Pool(reload_stop(vehicles[0]), types, int(size)))
    return pools


def _useful_reloads(problem: Problem, visits: Sequence[Visit], vehicles: Sequence[Vehicle]) -> float:
    """A reload waits for a release, or else the loads on either side of it would overfill the vehicle."""
    least = {
        stock: min((each.capacity[stock] for each in vehicles if stock in each.capacity), default=math.inf)
        for stock in problem.stocks
    }
    loads = 0.0
    for visit in visits:
        shares = [need / least[stock] for stock, need in needs_of(problem, visit).items()]
        loads += min(1, max(shares, default=0))
    return 2 * loads + sum(visit.release is not None for visit in visits)


def fill_pools(data: ProblemArrays, first_column: int, pools: Sequence[Pool]) -> None:
    for _, types, size in pools:
        columns = slice(first_column, first_column + size)
        data.reload_number[columns] = 1 + np.arange(size)
        data.types["can_reload"][types] = 1
        data.latest[np.setdiff1d(np.arange(data.type_count), types), columns] = -1
        first_column += size


def fill_releases(
    data: ProblemArrays,
    visits: Sequence[Visit],
    types: Sequence[Vehicle],
    loaded_at: Mapping[str, float],
    clock: Clock,
    origin: float,
) -> None:
    data.types["loaded_at"] = -1
    if not data.has_releases:
        return
    releases = np.array([-math.inf if visit.release is None else visit.release for visit in visits])
    data.release[: len(visits)] = clock.up(releases - origin, TIME_NOISE)
    data.types["walks_times"] = 1
    for record, vehicle in zip(data.types, types):
        if vehicle.id in loaded_at:
            record["loaded_at"] = clock.up(loaded_at[vehicle.id] - origin + TOLERANCE / 2, TIME_NOISE)
