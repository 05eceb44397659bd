"""Orders of the rest of a day, timed by the checker and judged on simulated days."""

import copy
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.checker import Verdict
from ..model.constants import TOLERANCE, Interval
from ..model.fleet_filter import FleetFilter
from ..model.plan import Order, Plan, Route
from ..model.records import Vehicle, Visit
from ..model.reloads import without
from ..model.risk import Risk
from ..model.state import first_state
from ..model.steps import Promise, stop_ids
from ..model.walk import walk
from ..replan.day import DayState
from ..replan.departures import with_departures
from .params import OnTimeParams
from .simulation import risk_of
from .simulator import Simulator
from .spreads import Spreads

_OF_A_SERVICE = ("duration", "duration_by_vehicle", "setup", "setup_by_vehicle", "duration_spread")


class Trial(NamedTuple):
    """An order, whose vehicles leave as early as they may."""

    order: Order
    promises: Mapping[str, Promise]
    usual: Verdict  # In this one, they leave as late as they may.
    verdict: Verdict
    risk: Risk
    late_visits: dict[str, float]  # These are not on time often enough. Each has its chance.
    late_routes: dict[str, float]

    @property
    def is_safe(self) -> bool:
        return not (self.late_visits or self.late_routes)

    def is_late(self, route: Route) -> bool:
        return route.vehicle in self.late_routes or any(
            stop.visit in self.late_visits for stop in route.stops
        )


class Judge:
    def __init__(
        self,
        day: DayState,
        chance: float,
        spreads: Spreads,
        simulator: Simulator,
        seed: int,
        params: OnTimeParams,
    ) -> None:
        self.day = day
        self.chance = chance
        self.spreads = spreads
        self.simulator = simulator
        self.seed = seed
        self.params = params
        self.days = int(np.clip(params.late_days / (1 - chance), params.days, params.most_days))
        self._error = math.sqrt(chance * (1 - chance) / self.days)
        self._least_chance = chance  # Anything lower is not safe.

    def allow_for_sampling_error(self) -> None:
        """From now on, a chance is safe unless it is clearly too low."""
        self._least_chance = self.chance - self.params.allowed_errors * self._error

    def judged_again(self, trial: Trial) -> Trial:
        late_visits, late_routes = map(self._too_low, (trial.late_visits, trial.late_routes))
        return trial._replace(late_visits=late_visits, late_routes=late_routes)

    def _too_low(self, chances: Mapping[str, float]) -> dict[str, float]:
        return {name: chance for name, chance in chances.items() if chance < self._least_chance}

    def risk(self, routes: Sequence[Route], seed: int | None = None) -> Risk:
        day, seed = self.day, self.seed if seed is None else seed
        return risk_of(self.simulator, day.problem, routes, day.now, self.spreads, self.days, seed)

    def rest_of(self, plan: Plan) -> Order:
        """The plan's order without the past."""
        behind = {name: len(stop_ids(past.state.steps)) for name, past in self.day.pasts.items()}
        order = [
            (route.vehicle, stop_ids(route.steps)[behind.get(route.vehicle, 0) :]) for route in plan.routes
        ]
        return [(vehicle, stops) for vehicle, stops in order if stops]

    def timed(
        self, order: Order, promises: Mapping[str, Promise], departures: Mapping[str, float]
    ) -> Verdict:
        day = copy.copy(self.day)
        day.problem = with_departures(day.problem, departures)
        return day.verdict(order, promises)

    def trial(self, order: Order, promises: Mapping[str, Promise]) -> Trial:
        """Any visit that makes the order illegal is left out."""
        while (usual := self.timed(order, promises, {})).violations:
            first = usual.violations[0]
            order = self.without(order, [first.visit or dict(order)[first.vehicle][-1]])
        openings = {vehicle.id: vehicle.shift[0] for vehicle in self.day.problem.vehicles}
        verdict = self.timed(order, promises, openings)
        risk = self.risk(verdict.routes)
        going_on = {vehicle for vehicle, _ in order}
        visits = {each.visit: each.on_time for each in risk.visits if each.visit not in self.day.fixed}
        routes = {each.vehicle: each.on_time for each in risk.routes if each.vehicle in going_on}
        return Trial(order, promises, usual, verdict, risk, self._too_low(visits), self._too_low(routes))

    def without(self, order: Order, visits: Sequence[str]) -> Order:
        left = ((name, without(stops, visits, name in self.day.pasts)) for name, stops in order)
        return [(name, stops) for name, stops in left if stops]

    def made_safe(self, trial: Trial) -> Trial:
        """Each route that is not safe loses a visit, again and again."""
        while not trial.is_safe:
            dropped = [visit for route in trial.verdict.routes if (visit := self._to_drop(trial, route))]
            trial = self.trial(self.without(trial.order, dropped), trial.promises)
        return trial

    def _to_drop(self, trial: Trial, route: Route) -> str | None:
        """The least important visit up to the first that is late and, of several, the last.

        While a vehicle is idle, a pinned visit stays if another can go, for that vehicle may take the other.
        """
        problem = self.day.problem
        ahead = [stop.visit for stop in route.stops if stop.visit not in self.day.fixed]
        late = [place for place, visit in enumerate(ahead) if visit in trial.late_visits]
        if not late and route.vehicle not in trial.late_routes:
            return None
        causes = map(problem.visit_or_blank, reversed(ahead[: late[0] + 1] if late else ahead))
        has_idle = len(trial.verdict.routes) < len(problem.vehicles)
        return max(
            causes, key=lambda each: (has_idle and not each.vehicle, each.level, -each.priority_points)
        ).id

    def leaving_late(self, trial: Trial) -> Verdict:
        """A safe trial, in which each vehicle leaves no earlier than it needs to. All are sought at once."""
        wanted = min(1.0, self.chance + self.params.departure_errors * self._error)
        safe = {route.vehicle: route.departure for route in trial.verdict.routes}
        tried = {route.vehicle: route.departure for route in trial.usual.routes}
        unsafe = dict(tried)
        for _ in range(self.params.departure_steps + 1):
            verdict = self.timed(trial.order, trial.promises, tried)
            for vehicle, chance in self._least_chances(verdict).items():
                (safe if chance >= wanted else unsafe)[vehicle] = tried[vehicle]
            tried = {name: max(own, math.floor((own + unsafe[name]) / 2)) for name, own in safe.items()}
            if tried == safe:
                break
        verdict = self.timed(trial.order, trial.promises, safe)
        # Through a link, one vehicle's departure can make another late.
        going_on = {vehicle for vehicle, _ in trial.order if vehicle}
        chances = self._least_chances(verdict)
        return verdict if all(chances[name] >= self._least_chance for name in going_on) else trial.verdict

    def _least_chances(self, verdict: Verdict) -> dict[str, float]:
        """For each route, that of its end and of its visits that can still be changed."""
        risk = self.risk(verdict.routes)
        of_visits = {each.visit: each.on_time for each in risk.visits if each.visit not in self.day.fixed}
        return {
            route.vehicle: min([end.on_time, *(of_visits.get(stop.visit, 1.0) for stop in route.stops)])
            for route, end in zip(verdict.routes, risk.routes)
        }

    def alone(
        self, visits: Sequence[Visit], fleet: Collection[str] | None = None
    ) -> dict[str, tuple[float, str]]:
        """For each visit that some vehicle has time for, its best chance when alone, and that vehicle."""
        found = self._alone(visits, fleet, 1)  # The first choice is mostly safe.
        unsafe = [visit for visit in visits if visit.id in found and found[visit.id][0] < self.chance]
        return found | self._alone(unsafe, fleet, self.params.lone_choices)

    def _alone(
        self, visits: Sequence[Visit], fleet: Collection[str] | None, choices: int
    ) -> dict[str, tuple[float, str]]:
        if not visits:
            return {}
        problem = self.day.problem
        fleet_filter = FleetFilter(problem)
        is_asked = np.array([fleet is None or vehicle in fleet for vehicle in problem.vehicle_index], bool)
        copies: list[Visit] = []
        names, routes = [], []
        for visit in visits:
            for vehicle, window in self._lone_choices(visit, fleet_filter, is_asked)[:choices]:
                own = Visit(str(len(copies)), visit.location, window=window, release=visit.release)
                own = replace(own, **{name: getattr(visit, name) for name in _OF_A_SERVICE})
                state = first_state(vehicle, self.day.now)
                early = with_departures(problem, {vehicle.id: state.time})
                names.append(visit.id)
                copies.append(own)
                routes.append(walk(early, vehicle, [own], state)[0])
        lone = problem.replace(visits=copies, shipments=[])
        risk = risk_of(self.simulator, lone, routes, -math.inf, self.spreads, self.days, self.seed)
        best: dict[str, tuple[float, str]] = {}
        for name, stop, end in zip(names, risk.visits, risk.routes):
            best[name] = max(best.get(name, (0.0, "")), (min(stop.on_time, end.on_time), end.vehicle))
        return best

    def _lone_choices(
        self, visit: Visit, fleet_filter: FleetFilter, is_asked: np.ndarray
    ) -> list[tuple[Vehicle, Interval]]:
        """The vehicles and the windows, with those first that leave it the most time to spare."""
        able = fleet_filter.stocked(visit, np.flatnonzero(fleet_filter.qualified(visit) & is_asked))
        choices = []
        for window in [window for window in visit.all_windows if window[1] >= self.day.now]:
            lateness = fleet_filter.lateness(visit.replace(window=window), able)
            least = np.argsort(lateness, kind="stable")[: self.params.lone_vehicles]
            choices += [
                (lateness[place], able[place], window) for place in least if lateness[place] <= TOLERANCE
            ]
        return [(self.day.problem.vehicles[vehicle], window) for _, vehicle, window in sorted(choices)]
