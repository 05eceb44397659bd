"""Problem -> ProblemArrays, and routes back to ids. Rounding never turns an illegal plan into a legal one."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..model.geometry import quickest_to_end
from ..model.plan import Order
from ..model.problem import Problem, Vehicle, Visit
from .arrays import HIGH, HORIZON, LOW, NEVER, ProblemArrays, Routes, empty_arrays, padded, set_fleet

# Noise in the user's floats that must not cost a tick. That of durations adds up along a route.
TIME_NOISE, SUM_NOISE = 1e-7, 2e-11
LONGEST_KM = 1e10  # the search takes anything longer to be this long
LONGEST_TRIP = 1e8  # minutes; an open-ended shift is not stretched to fit a longer one
COARSE_BITS = 14


@dataclass(frozen=True)
class Encoding:
    data: ProblemArrays
    visits: list[Visit]  # by column
    fleet: list[list[Vehicle]]  # by kind

    def order(self, routes: Routes, before: Order = ()) -> Order:
        """Routes in ids. Of identical vehicles, each keeps as many of its visits in `before` as it can."""
        named = [
            (vehicle_type, [self.visits[column].id for column in columns])
            for vehicle_type, columns in routes
            if columns
        ]
        type_of = self._type_by_id()
        driver = {visit: vehicle for vehicle, visits in before for visit in visits}
        shared: dict[tuple[int, str], int] = defaultdict(int)
        for index, (vehicle_type, visits) in enumerate(named):
            for vehicle in map(driver.get, visits):
                if vehicle is not None and type_of.get(vehicle) == vehicle_type:
                    shared[index, vehicle] += 1
        chosen: dict[int, str] = {}
        taken: set[str] = set()
        for index, vehicle in sorted(shared, key=lambda pair: -shared[pair]):
            if index not in chosen and vehicle not in taken:
                chosen[index] = vehicle
                taken.add(vehicle)
        free = [iter([v.id for v in vehicles if v.id not in taken]) for vehicles in self.fleet]
        return [
            (chosen.get(index) or next(free[vehicle_type]), visits)
            for index, (vehicle_type, visits) in enumerate(named)
        ]

    def routes(self, order: Order) -> Routes:
        """`order` in kinds and columns, without what this problem lacks or has already placed."""
        type_of = self._type_by_id()
        column_of = {visit.id: column for column, visit in enumerate(self.visits)}
        return [
            (type_of.pop(vehicle), [column_of.pop(visit) for visit in visits if visit in column_of])
            for vehicle, visits in order
            if visits and vehicle is not None and vehicle in type_of
        ]

    def _type_by_id(self) -> dict[str, int]:
        return {
            vehicle.id: vehicle_type
            for vehicle_type, vehicles in enumerate(self.fleet)
            for vehicle in vehicles
        }


def encode(problem: Problem, objective: str) -> Encoding:
    """Needs a visit and a vehicle at least."""
    # In order of deadline, a scan can skip the columns that are already past.
    visits = sorted(problem.visits, key=lambda visit: (visit.window[1] - visit.duration, visit.window[0]))
    fleet = _group_by_type(problem)
    representatives = [vehicles[0] for vehicles in fleet]
    demand, capacity = _loads(problem.stocks, visits, representatives)
    count, width = len(visits), padded(max(len(visits) + 1, len(fleet)))
    data = empty_arrays(width, len(fleet), len(demand), 0, int(objective == "vehicles"))
    set_fleet(data, [len(vehicles) for vehicles in fleet])
    data.priority[:count] = [HIGH if visit.priority == "high" else LOW for visit in visits]
    data.demand[:, :count], data.capacity[:] = demand, capacity
    data.peak_demand[:] = demand.max(axis=1)
    _fill_costs(data, problem, visits, representatives, objective)
    horizon = _fill_times(data, problem, visits, representatives)
    for vehicle_type, allowed in enumerate(_qualified(visits, representatives)):
        allowed &= (demand <= capacity[vehicle_type, :, None]).all(axis=0)
        data.latest[vehicle_type, :count][~allowed] = -1

    shift = max(0, horizon.bit_length() - COARSE_BITS)
    data.coarse_travel[:] = np.minimum(data.travel >> shift, 1 << COARSE_BITS)
    data.coarse_ready[:] = np.minimum(data.ready, horizon) >> shift
    data.coarse_latest[:] = data.latest >> shift
    return Encoding(data._replace(coarse_shift=shift), visits, fleet)


def _group_by_type(problem: Problem) -> list[list[Vehicle]]:
    pinned = {visit.vehicle for visit in problem.visits}
    types = defaultdict(list)
    for v in problem.vehicles:
        rules = (v.start, v.end, v.shift, v.break_, v.skills, tuple(v.capacity.items()))
        types[*rules, v.fixed_cost, v.cost_per_km, v.id in pinned and v.id].append(v)
    return list(types.values())


def _qualified(visits: list[Visit], representatives: list[Vehicle]) -> list[NDArray[np.bool_]]:
    needs: dict[tuple[frozenset[str], str | None], int] = {}
    need = [needs.setdefault((frozenset(visit.skills), visit.vehicle), len(needs)) for visit in visits]
    return [
        np.array([skills.issubset(vehicle.skills) and pin in (None, vehicle.id) for skills, pin in needs])[
            need
        ]
        for vehicle in representatives
    ]


def _loads(names: list[str], visits: list[Visit], representatives: list[Vehicle]) -> tuple[NDArray, NDArray]:
    """Demands and capacities in ticks, for the stocks that can run out."""
    demands, capacities = [], []
    for name in names:
        demand = np.array([visit.demand.get(name, 0.0) for visit in visits])
        capacity = np.array([vehicle.capacity.get(name, 0.0) for vehicle in representatives])
        carried = demand[demand <= capacity.max() + SUM_NOISE].sum()
        if capacity.min() >= demand.sum():
            continue
        capacity = np.minimum(capacity, 2 * carried)
        scale = _scale(capacity.max(), 2**30 - 1, 1)
        demands.append(np.clip(np.ceil((demand - SUM_NOISE) * scale), 0, 2**30))
        capacities.append(np.floor((capacity + SUM_NOISE) * scale))
    return np.reshape(demands, (-1, len(visits))), np.reshape(capacities, (-1, len(representatives))).T


def _scale(largest: float, free_capacity: int, base: int) -> float:
    """Ticks per unit: `base` × 10^a × 2^b, so that typed decimals stay exact, as fine as `free_capacity` allows."""
    most = free_capacity / max(largest, 1e-3) / base
    decimals = int(np.clip(math.floor(math.log10(most)), 0, 6))
    return base * 10**decimals * 2.0 ** math.floor(math.log2(most / 10**decimals))


def _legs(
    matrix: NDArray, visits: list[Visit], representatives: list[Vehicle]
) -> tuple[NDArray, NDArray, NDArray]:
    """A matrix's entries between visits, from each kind's start, and to each kind's end."""
    places = [visit.location for visit in visits]
    return (
        matrix[np.ix_(places, places)],
        matrix[np.ix_([vehicle.start for vehicle in representatives], places)],
        matrix[np.ix_(places, [vehicle.end for vehicle in representatives])].T,
    )


def _fill_costs(
    data: ProblemArrays, problem: Problem, visits: list[Visit], representatives: list[Vehicle], objective: str
) -> None:
    count = len(visits)
    legs = _legs(problem.distances, visits, representatives)
    longest = min(LONGEST_KM, max(leg.max(where=np.isfinite(leg), initial=1e-9) for leg in legs))
    scale = 2.0 ** math.floor(math.log2(2**47 / longest))  # the longest plan stays under 2^62
    targets = (data.distance[:count], data.distance[data.width :], data.distance_to_end)
    for target, leg in zip(targets, legs):
        np.minimum(leg, longest, out=leg)
        leg *= scale
        target[:, :count] = np.rint(leg, out=leg)
    priced = objective == "cost"
    data.types["fixed_cost"] = [vehicle.fixed_cost if priced else 0 for vehicle in representatives]
    data.types["unit_distance_cost"] = [
        (vehicle.cost_per_km if priced else 1) / scale for vehicle in representatives
    ]


def _longest_day(visits: list[Visit], representatives: list[Vehicle], legs: tuple[NDArray, ...]) -> float:
    """Minutes that hold any route: the longest shift, unless no route could fill it."""
    between, out, back = (leg.max(axis=0, where=leg < LONGEST_TRIP, initial=0) for leg in legs)
    busy = np.maximum(between, out).sum() + back.max() + sum(visit.duration for visit in visits)
    opens = np.array([visit.window[0] for visit in visits])
    days = [1.0]
    for vehicle in representatives:
        start, end = vehicle.shift
        last_wait = opens.max(where=opens <= end, initial=start)
        if vehicle.break_ and vehicle.break_[0] <= last_wait + busy:
            last_wait = max(last_wait, vehicle.break_[1])
        days.append(min(end - start, last_wait - start + busy + 1))
    return max(days)


def _fill_times(
    data: ProblemArrays, problem: Problem, visits: list[Visit], representatives: list[Vehicle]
) -> int:
    """Returns the horizon in ticks.

    Every value is rounded to an even tick. The odd tick after `break_start` then stands for the break's
    end, which tells "just before the break" from "just after" at no loss of precision.
    """
    count = len(visits)
    legs = _legs(problem.durations, visits, representatives)
    day = _longest_day(visits, representatives, legs)
    scale = _scale(day, HORIZON // 2 - 1, 60)
    horizon = 2 * math.ceil(day * scale)

    def up(minutes: ArrayLike, noise: float = SUM_NOISE) -> NDArray[np.int32]:
        ticks = np.clip(minutes, 0, 2 * day)
        return 2 * np.clip(np.ceil((ticks - noise) * scale), 0, NEVER // 2).astype(np.int32)

    def down(minutes: ArrayLike) -> NDArray[np.int32]:
        ticks = np.floor((np.clip(minutes, -day, 2 * day) + TIME_NOISE) * scale)
        return 2 * np.clip(ticks, -1, horizon // 2).astype(np.int32)

    between, out, back = map(up, legs)
    service = up([visit.duration for visit in visits])
    data.travel[:count, :count], data.travel[data.width :, :count] = between, out
    data.service[:count] = service
    _, distinct, end_of = np.unique([v.end for v in representatives], return_index=True, return_inverse=True)
    # Without the triangle inequality, a visit may be legal only because the way home is a detour.
    quickest = quickest_to_end(back[distinct], between + service)[end_of]
    opens, closes = np.array([visit.window for visit in visits]).T

    for vehicle_type, vehicle in enumerate(representatives):
        origin, break_start, resume = vehicle.shift[0], NEVER, NEVER
        if vehicle.break_ and vehicle.break_[0] < origin:
            origin = max(origin, vehicle.break_[1])
        elif vehicle.break_ and vehicle.break_[0] - origin < day:
            break_start = int(down(vehicle.break_[0] - origin))
            resume = max(break_start, int(up(vehicle.break_[1] - origin, TIME_NOISE)))
        ready = _on_work_clock(up(opens - origin, TIME_NOISE), break_start, resume, break_start + 1)
        close = _on_work_clock(down(closes - origin), break_start, resume, break_start)
        shift_end = _on_work_clock(down(vehicle.shift[1] - origin), break_start, resume, break_start)
        latest = np.minimum(close, shift_end - quickest[vehicle_type]) - service
        latest = np.where(
            (latest <= break_start) & (break_start < latest + service), break_start - service, latest
        )
        data.ready[vehicle_type, :count] = ready
        data.latest[vehicle_type, :count] = np.where(ready <= latest, latest, -1)
        data.latest_departure[vehicle_type, :count] = np.maximum(shift_end - back[vehicle_type], -1)
        data.types["break_start"][vehicle_type] = break_start
    return horizon + 1


def _on_work_clock(ticks: NDArray, break_start: int, resume: int, during_break: int) -> NDArray:
    after_break = ticks - (resume - break_start) + 1
    return np.where(ticks <= break_start, ticks, np.where(ticks < resume, during_break, after_break))
