"""The plan of a large problem. Regions change it a few routes at a time."""

import numpy as np

from ...engine.arrays import Score
from ...engine.rules.evaluate import legal_routes
from ...model.checker import check
from ...model.constants import RELOAD
from ...model.delays import has_delays
from ...model.limits import WHOLE_VISITS
from ...model.plan import Order
from ..incumbent import Solution
from .large_problem import LargeProblem
from .region import Columns, EncodedRegion, Member, Region

UNSERVED = -1


class LargePlan:
    """It is always legal. `order` is its start, without the stops that break a rule."""

    def __init__(self, large: LargeProblem, order: Order = ()) -> None:
        self.large = large
        problem = large.problem
        self.routes: dict[int, Columns] = {}  # by vehicle
        self.sizes = np.zeros(len(problem.vehicles), np.intp)
        self.vehicle_of = np.full(len(large.visits), UNSERVED, np.intp)
        self.stop_of = np.zeros(len(large.visits), np.intp)  # This is each visit's place in its route.
        self._reloaded: dict[int, set[int]] = {}  # By vehicle, these are the visits that follow a reload.
        self.cost = 0.0  # This is the objective's last figure.
        if order:
            self._load(order)

    def member(self, vehicle: int) -> Member:
        visits = self.routes.get(vehicle, np.zeros(0, np.intp))
        return Member(
            vehicle, visits, self.large.problem.vehicles[vehicle], None, self._reloaded.get(vehicle, ())
        )

    def put_back(self, changes: list[tuple[Member, Columns]], added_cost: float) -> None:
        """Give each member its new stops."""
        if any(member.is_stretch and not len(visits) for member, visits in changes):
            return
        routes: dict[int, Columns] = {}
        # The last stretch of a route goes back first, so that the others keep their places.
        for member, visits in sorted(changes, key=lambda change: -(change[0].first_stop or 0)):
            self.vehicle_of[member.visits] = UNSERVED
            if member.first_stop is not None:
                route = routes.get(member.vehicle, self.routes[member.vehicle])
                end = member.first_stop + len(member.visits)
                visits = np.concatenate([route[: member.first_stop], visits, route[end:]])
            routes[member.vehicle] = visits
        for vehicle, visits in routes.items():
            self._set_route(vehicle, visits)
        self.cost += added_cost

    def solution(self) -> Solution:
        large = self.large
        missed = int(large.priorities[self.vehicle_of == UNSERVED].sum())
        vehicles = len(self.routes) if large.objective == "vehicles" else 0
        routes = [(large.type_of[vehicle], self._stops(vehicle)) for vehicle in self.routes]
        return Solution(Score(missed, vehicles, self.cost), routes)

    def _stops(self, vehicle: int) -> list[int]:
        visits = self.routes[vehicle]
        return (
            self.member(vehicle).stops(visits, len(self.large.visits))
            if self._reloaded[vehicle]
            else visits.tolist()
        )

    def _set_route(self, vehicle: int, stops: Columns) -> None:
        is_reload = stops == len(self.large.visits)
        self._reloaded[vehicle] = set(stops[1:][is_reload[:-1]].tolist())
        visits = stops[~is_reload]
        self.routes.pop(vehicle, None)
        if len(visits):
            self.routes[vehicle] = visits
        self.sizes[vehicle] = len(visits)
        self.vehicle_of[visits] = vehicle
        self.stop_of[visits] = np.arange(len(visits))

    def _load(self, order: Order) -> None:
        """The checker finds the routes to mend, for encoding them all would take far longer."""
        large, problem = self.large, self.large.problem
        column_of = {visit.id: column for column, visit in enumerate(large.visits)}
        for name, ids in order:
            vehicle = problem.vehicle_index.get(name or "")
            if vehicle is not None and vehicle not in self.routes:
                reload = len(large.visits)
                stops = [reload if id == RELOAD else column_of.pop(id, UNSERVED) for id in ids]
                self._set_route(vehicle, np.array([stop for stop in stops if stop != UNSERVED], np.intp))
        verdict = check(problem, self._order())
        broken = [problem.vehicle_index[violation.vehicle or ""] for violation in verdict.violations]
        if has_delays(large.visits):
            broken = list(self.routes)
        for vehicle in dict.fromkeys(broken):
            self._mend(vehicle)
        summary = check(problem, self._order()).summary if broken else verdict.summary
        self.cost = summary.rank(large.objective, problem.balance_rate)[-1]

    def _mend(self, vehicle: int) -> None:
        member = self.member(vehicle)
        kept = member._replace(visits=member.visits[:WHOLE_VISITS])
        encoded = EncodedRegion(self.large, Region([kept], member.visits[:0]))
        ((_, visits),) = encoded.members_with(legal_routes(encoded.data, encoded.routes))
        self.put_back([(member, visits)], 0.0)

    def _order(self) -> Order:
        ids = [*(visit.id for visit in self.large.visits), RELOAD]
        vehicles = self.large.problem.vehicles
        return [
            (vehicles[vehicle].id, [ids[stop] for stop in self._stops(vehicle)]) for vehicle in self.routes
        ]
