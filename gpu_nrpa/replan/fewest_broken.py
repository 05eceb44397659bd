"""Where serving more visits means breaking promises: orders that break few of them.

The search knows a promise only as a window, so it holds all or none. This works between the two.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..model.constants import ALWAYS, RELOAD, Interval
from ..model.plan import Order, Route
from ..model.records import Visit
from ..model.reloads import without
from ..model.steps import Promise
from ..model.walk import assignment_faults
from .day import DayState
from .promises import broken_promises, walk_keeping

Routes = dict[str, list[str]]  # The visits that are not in the past, by vehicle.


class _Price(NamedTuple):
    broken: float
    cost: float


@dataclass
class FewestBroken:
    day: DayState
    objective: str
    promises: Mapping[str, Promise]
    is_late: Callable[[], bool]

    def best(self, orders: Sequence[Order]) -> Order:
        """The legal one that misses the least, then breaks the fewest, then costs the least."""
        return min(orders, key=self._rank)

    def _rank(self, order: Order) -> tuple[float, ...]:
        verdict = self.day.verdict(order, self.promises)
        high, others, *figures = verdict.summary.rank(self.objective, self.day.problem.balance_rate)
        return (
            not verdict.legal,
            high,
            others,
            len(broken_promises(verdict.routes, self.promises)),
            *figures,
        )

    def serving_as_many(self, held: Order, free: Order, initial: Order) -> list[Order]:
        """Orders that try to serve as many as `free` does, and stay close to `held`."""
        if self._rank(free)[:3] >= self._rank(held)[:3]:
            return []
        routes = _routes(held)
        wanted = (_served(free) | _served(initial)) - _served(held)
        visits = [visit for visit in self.day.to_plan if visit.id in wanted]
        for visit in sorted(visits, key=lambda visit: (visit.level, -visit.priority_points)):
            self._insert(routes, visit, ALWAYS, math.inf)
        return [list(routes.items()), self._only_what_serves_more(held, free)]

    def _only_what_serves_more(self, held: Order, free: Order) -> Order:
        """`free`, with the routes of `held` put back wherever no visit is lost by that."""
        routes = _routes(free)
        old = _routes(held)
        rank = self._rank(free)
        for vehicles in _exchanging_vehicles(old, routes):
            if self.is_late():
                break
            trial = routes | {vehicle: old.get(vehicle, []) for vehicle in vehicles}
            if (trial_rank := self._rank(list(trial.items()))) <= rank:
                routes, rank = trial, trial_rank
        return list(routes.items())

    def restored(self, order: Order) -> Order:
        """Each visit whose promise is broken moves to where it is kept, if that breaks fewer in all."""
        problem = self.day.problem
        routes = _routes(order)
        for visit in broken_promises(self.day.verdict(order, self.promises).routes, self.promises):
            vehicle = next(name for name, visits in routes.items() if visit in visits)
            others = without(routes[vehicle], [visit], vehicle in self.day.pasts)
            saved = self._price(vehicle, routes[vehicle]).broken - self._price(vehicle, others).broken
            trial = routes | {vehicle: others}
            if self._insert(
                trial, problem.visits[problem.visit_index[visit]], self.promises[visit][:2], saved
            ):
                routes = trial
        return list(routes.items())

    def _insert(self, routes: Routes, visit: Visit, near: Interval, too_many: float) -> bool:
        """Where, `near` those times, it breaks the fewest promises, unless that is `too_many`."""
        problem = self.day.problem
        if visit.id in problem.shipment_of or visit.id in problem.links.group_of:  # It cannot move alone.
            return False
        best: tuple[_Price, str, list[str]] | None = None
        for vehicle in problem.vehicles:
            if self.is_late():
                break
            if assignment_faults(vehicle, [visit]):
                continue
            stops = routes.get(vehicle.id, [])
            before = self._price(vehicle.id, stops)
            for position in self._positions(vehicle.id, stops, near):
                longer = [*stops[:position], visit.id, *stops[position:]]
                after = self._price(vehicle.id, longer)
                added = _Price(after.broken - before.broken, after.cost - before.cost)
                is_better = added.broken < too_many and (best is None or added < best[0])
                if is_better and self._keeps_links(routes | {vehicle.id: longer}):
                    best = (added, vehicle.id, longer)
        if best:
            routes[best[1]] = best[2]
        return best is not None

    def _keeps_links(self, routes: Routes) -> bool:
        return not self.day.problem.links or self.day.verdict(list(routes.items())).legal

    def _positions(self, vehicle: str, stops: list[str], near: Interval) -> Iterator[int]:
        route = self._route(vehicle, stops) if stops else None
        ahead = [step.start for step in route.steps if step.has_service][-len(stops) :] if route else []
        starts = [-math.inf, *ahead, math.inf]
        for position in range(len(ahead) + 1):
            if starts[position] <= near[1] and near[0] <= starts[position + 1]:
                yield position

    def _route(self, vehicle: str, stops: list[str]) -> Route | None:
        """None if it is not legal."""
        problem = self.day.problem
        own = problem.vehicles[problem.vehicle_index[vehicle]]
        visits = problem.stops_of(own, stops)
        route, faults = walk_keeping(problem, own, visits, self.day.state(own), self.promises)
        return None if faults else route

    def _price(self, vehicle: str, stops: list[str]) -> _Price:
        if not stops and vehicle not in self.day.pasts:
            return _Price(0, 0.0)
        route = self._route(vehicle, stops)
        if route is None:
            return _Price(math.inf, math.inf)
        return _Price(len(broken_promises([route], self.promises)), route.cost)


def _routes(order: Order) -> Routes:
    return {vehicle: list(visits) for vehicle, visits in order if vehicle}


def _served(order: Order) -> set[str]:
    return {visit for _, visits in order for visit in visits}


def _exchanging_vehicles(first: Routes, second: Routes) -> list[set[str]]:
    """Groups of vehicles whose routes differ between the two, and that exchange no visit with another."""
    vehicle_of = {visit: vehicle for vehicle, visits in first.items() for visit in visits if visit != RELOAD}
    groups: list[set[str]] = []
    for vehicle in first | second:
        if first.get(vehicle, []) != second.get(vehicle, []):
            group = {vehicle, *(vehicle_of.get(visit, vehicle) for visit in second.get(vehicle, []))}
            joined = [other for other in groups if other & group]
            groups = [other for other in groups if not other & group] + [group.union(*joined)]
    return groups
