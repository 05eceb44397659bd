"""The times at which linked visits may start during a turn. Any starts within them keep the links."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...engine.arrays import ProblemArrays, Routes
from ...engine.encoding import Encoding, arrays_for
from ...engine.encoding.numbering import Numbering
from ...engine.encoding.rules import rules_in
from ...engine.rules.evaluate import legal_routes
from ...model import limits
from ...model.constants import ALWAYS, Interval
from ...model.link_timer import LinkTimer, Times
from ...model.links import Lag, Link
from ...model.open_visits import START_SLACK
from ...model.problem import Problem
from ...model.records import Visit
from ...model.service import as_served, held_to
from ..incumbent import served
from .new_times import Departures, NewTimes
from .params import LinkParams

Group = tuple[str, ...]


class Agreed(NamedTuple):
    """What holds for one linked visit."""

    starts: Interval
    service: float  # The links count on this many minutes,
    vehicle: str  # so the visit must take as long as it does with this vehicle.


class AgreedTimes:
    """A linked visit with no agreed time is left out of the turn, unless it needs no other visit."""

    def __init__(
        self,
        problem: Problem,
        objective: str,
        encoding: Encoding,
        params: LinkParams,
        rng: np.random.Generator,
    ) -> None:
        self.problem = problem
        self.objective = objective
        self.encoding = encoding
        self.params = params
        self.rng = rng
        self.links = problem.links
        self.column_of = {visit.id: column for column, visit in enumerate(encoding.visits)}
        self.links_of: dict[Group, list[Link]] = {}
        for link in self.links.all:
            self.links_of.setdefault(self.links.group_of[link.visit], []).append(link)
        self.agreed: dict[Group, dict[str, Agreed]] = {}
        self.inherits_priorities = True
        self.pays_for_waiting = objective == "cost" and any(each.pays_for_time for each in problem.vehicles)
        self._rules = rules_in(problem, objective, encoding)
        self._new_times = NewTimes(problem, params, rng)

    def served_in(self, routes: Routes) -> set[str]:
        """The linked visits."""
        columns = set(served(routes))
        return {visit for visit in self.links.group_of if self.column_of[visit] in columns}

    def without(self, data: ProblemArrays, routes: Routes, visits: Collection[str]) -> Routes:
        columns = {self.column_of[visit] for visit in visits}
        left = [
            (vehicle_type, [stop for stop in stops if stop not in columns]) for vehicle_type, stops in routes
        ]
        return legal_routes(data, left)

    def with_all_needs(self, data: ProblemArrays, routes: Routes) -> Routes:
        """Without the visits that need one which is not served."""
        while unmet := self.links.unmet(self.served_in(routes)):
            routes = self.without(data, routes, unmet)
        return routes

    def keeping_links(self, data: ProblemArrays, routes: Routes) -> Routes:
        """Without any visit whose link the checker would find broken."""
        while True:
            routes = self.with_all_needs(data, routes)
            timer = self._timer(routes, only_linked=True)
            present = self.served_in(routes)
            dropped = {
                visit for visit in present if visit not in timer.where or self._shares_a_route(timer, visit)
            }
            if not dropped:
                lags = {link: link.lags(timer.services) for link in self.links.all if link.visit in present}
                dropped = {link.visit for link in timer.keeping_most(timer.unlinked, lags)[2]}
            if not dropped:
                return routes
            routes = self.without(data, routes, dropped)

    def agree(self, routes: Routes, recently_served: Collection[str], retry_chance: float) -> None:
        """Move the times of the links that the routes serve, and perhaps draw new ones for the others.

        A group keeps its times if all its visits were `recently_served` under them, and are now absent.
        """
        timer = self._timer(routes, only_linked=False)
        present = {visit for visit in self.links.group_of if visit in timer.where}
        present -= {visit for visit in present if self._shares_a_route(timer, visit)}
        met = present - self.links.unmet(present)
        times = timer.unlinked
        wanted: dict[Group, list[str]] = {}
        for group in self.links_of:
            own = self.agreed.get(group, {})
            if not met.issuperset(own) and all(visit in recently_served for visit in own):
                for visit in [visit for visit in own if visit in timer.where]:
                    times = timer.bounded(times, visit, *own[visit].starts) or times
            else:
                wanted[group] = self._wanted(group, met, retry_chance)

        lags = {
            g: self._lags(g, visits, timer.services) for g, visits in wanted.items() if met.issuperset(visits)
        }
        times, kept, broken = timer.keeping_most(times, lags)
        in_place = [group for group in lags if group not in broken]
        # Where waiting is paid, a delay at random has a price, so the last turns make none.
        if self.pays_for_waiting and retry_chance <= 0:
            times = timer.with_less_waiting(times, kept)
        else:
            for index in self.rng.permutation(len(in_place)):
                times = self._delayed(timer, times, wanted[in_place[index]], kept)
        planned = {visit: timer.start(times, visit) for visit in timer.where}
        departures = self._departures(timer, planned)
        for group, visits in wanted.items():
            vehicles = {visit: timer.vehicles[timer.where[visit][0]].id for visit in visits if visit in met}
            if group in in_place:
                self.agreed[group] = self._around(planned, lags[group], timer.services, vehicles)
            else:
                tries = (self._with_one_more(group, met) for _ in range(self.params.draws))
                choices = chain([visits], tries, [[visit for visit in group if visit in met]])
                drawn = (self._drawn(group, each, planned, departures) for each in choices)
                self.agreed[group] = next(filter(None, drawn), {})

    def arrays(self) -> ProblemArrays:
        """The problem of one turn. Its columns and its vehicle types are those of the encoding."""
        visits = list(self.encoding.visits)
        types = [vehicles[0] for vehicles in self.encoding.fleet]
        allowed = np.ones((len(types), len(visits)), bool)
        agreed = {visit: own for group in self.agreed.values() for visit, own in group.items()}
        for name in self.links.group_of:
            column = self.column_of[name]
            visit = visits[column]
            if name not in agreed:
                allowed[:, column] = not self.links.needs(name)
                continue
            (first, last), service, vehicle = agreed[name]
            held = held_to(visit, (first, last + START_SLACK), service, self.problem.windows_bound)
            visits[column] = held or visit
            allowed[:, column] = held is not None
            if visit.duration_by_vehicle or visit.setup_by_vehicle:
                minutes = as_served(visit, vehicle, False).duration
                allowed[:, column] &= [as_served(visit, each.id, False).duration == minutes for each in types]
        if self.inherits_priorities:
            self._inherit_priorities(visits, agreed)
        numbering = Numbering(visits, self.encoding.fleet)
        return arrays_for(self.problem, self.objective, self._rules, numbering, allowed)

    def _inherit_priorities(self, visits: list[Visit], agreed: Collection[str]) -> None:
        """A visit is as important as any that needs it, or the engine would leave it out first."""
        waiting = list(agreed)
        for name in waiting:
            visit = visits[self.column_of[name]]
            for other in self.links.needs(name):
                needed = visits[self.column_of[other]]
                points = min(max(visit.priority_points, needed.priority_points), limits.PRIORITY_POINTS)
                if visit.level < needed.level or points > needed.priority_points:
                    level = min(visit.level, needed.level)
                    visits[self.column_of[other]] = replace(needed, priority=level, priority_points=points)
                    waiting.append(other)

    def _timer(self, routes: Routes, only_linked: bool) -> LinkTimer:
        problem = self.problem
        ahead = [
            (problem.vehicles[problem.vehicle_index[vehicle or ""]], stops, None)
            for vehicle, stops in self.encoding.order(routes)
            if not only_linked or any(stop in self.links.group_of for stop in stops)
        ]
        return LinkTimer(problem, ahead, {})

    def _shares_a_route(self, timer: LinkTimer, visit: str) -> bool:
        """Whether a visit before it in its crew has the same vehicle."""
        crew = self.links.crew(visit)
        others = [other for other in crew[: crew.index(visit)] if other in timer.where]
        return any(timer.where[other][0] == timer.where[visit][0] for other in others)

    def _wanted(self, group: Group, met: Collection[str], retry_chance: float) -> list[str]:
        """The visits that are served with all that they need, and perhaps one or all of the others."""
        wanted = [visit for visit in group if visit in met]
        if len(wanted) == len(group) or self.rng.random() >= retry_chance:
            return wanted
        return list(group) if self.rng.random() < retry_chance else self._with_one_more(group, met)

    def _with_one_more(self, group: Group, met: Collection[str]) -> list[str]:
        """Those of the group that are `met`, and any one other with all that it needs."""
        missing = [visit for visit in group if visit not in met]
        added = [missing[self.rng.integers(len(missing))]] if missing else []
        for visit in added:
            added += [other for other in self.links.needs(visit) if other not in added and other not in met]
        return [visit for visit in group if visit in met] + added

    def _lags(self, group: Group, visits: Collection[str], services: Mapping[str, float]) -> list[Lag]:
        return [lag for link in self.links_of[group] if link.visit in visits for lag in link.lags(services)]

    def _delayed(self, timer: LinkTimer, times: Times, visits: Sequence[str], lags: Sequence[Lag]) -> Times:
        """One of the visits starts later, within the slack that the routes leave."""
        if not visits:
            return times
        visit = visits[int(self.rng.integers(len(visits)))]
        start = timer.start(times, visit)
        route = timer.where[visit][0]
        room = self._new_times.last_start(visit, timer.services[visit], start) - start
        delay = self._share() * min(room, times.timetables[route].duration)
        for _ in range(self.params.halvings if delay > 0 else 0):
            if later := timer.keeping(timer.bounded(times, visit, start + delay), lags):
                return later
            delay /= 2
        return times

    def _share(self) -> float:
        """A random one. A tight route needs all of a slack or none, so those two come up often."""
        margin = self.params.extreme_odds
        return min(1.0, max(0.0, self.rng.uniform(-margin, 1 + margin)))

    def _departures(self, timer: LinkTimer, planned: Mapping[str, float]) -> Departures:
        problem = self.problem
        rows = [(index, vehicle.start, vehicle.shift[0]) for index, vehicle in enumerate(problem.vehicles)]
        for visit, (route, _) in timer.where.items():
            vehicle = problem.vehicle_index[timer.vehicles[route].id]
            rows.append(
                (vehicle, problem.visit_or_blank(visit).location, planned[visit] + timer.services[visit])
            )
        return Departures(*map(np.array, zip(*rows)))

    def _drawn(
        self, group: Group, visits: Sequence[str], planned: Mapping[str, float], departures: Departures
    ) -> dict[str, Agreed]:
        drawn = {visit: self._new_times.any_vehicle(visit) for visit in visits}
        vehicles = {visit: vehicle.id for visit, vehicle in drawn.items() if vehicle}
        if len(vehicles) < len(visits):
            return {}
        records = {visit: self.problem.visit_or_blank(visit) for visit in visits}
        services = {visit: as_served(records[visit], vehicles[visit], False).duration for visit in visits}
        lags = self._lags(group, visits, services)
        starts = self._new_times.draw(services, lags, planned, departures)
        return self._around(starts, lags, services, vehicles) if starts else {}

    def _around(
        self,
        starts: Mapping[str, float],
        lags: Sequence[Lag],
        services: Mapping[str, float],
        vehicles: Mapping[str, str],
    ) -> dict[str, Agreed]:
        """The two visits of each lag share, at random, the slack that these starts leave it."""
        bounds = dict.fromkeys(vehicles, ALWAYS)
        for first, second, minutes in lags:
            slack = max(0.0, starts[second] - starts[first] - minutes)
            last = starts[first] + math.floor(self._share() * slack)
            bounds[first] = (bounds[first][0], min(bounds[first][1], last))
            bounds[second] = (max(bounds[second][0], min(last + minutes, starts[second])), bounds[second][1])
        return {visit: Agreed(bounds[visit], services[visit], vehicles[visit]) for visit in vehicles}
