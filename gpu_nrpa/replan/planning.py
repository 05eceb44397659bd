"""Planning the rest of a day, given a way to solve an ordinary problem."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..model.changes import changes_between
from ..model.checker import Verdict
from ..model.constants import RELOAD
from ..model.delays import has_delays
from ..model.effort import total_effort
from ..model.notes import counted, listing
from ..model.plan import Order, Plan, figure_of
from ..model.problem import Assignments, Problem
from ..model.problem_places import places_of
from ..model.reloads import tidied, without
from ..model.steps import Promise
from .day import DayState
from .fewest_broken import FewestBroken
from .promises import broken_promises, no_earlier_than_told, promise_around
from .remainder import Remainder

# Under `keep_times`, the shares of the time limit for the search that holds every promise and for the
# one that follows it. The remainder is for restoring promises.
HOLDING_SHARE = 0.5
SECOND_SHARE = 0.4


@dataclass
class Replanner:
    """`search` solves a problem from an initial order, in a share of the time limit.

    Its last argument turns a plan of that problem into one of the whole day, for `progress`.
    """

    day: DayState
    objective: str
    search: Callable[[Problem, Order, float, Callable[[Plan], Plan]], Plan]
    has_time_limit: bool
    is_late: Callable[[], bool]
    move_cost: float | None = None
    keep_times: float | None = None
    _searched: list[Plan] = field(default_factory=list)  # These are plans of the rest of the day.

    def plan(self) -> Plan:
        day = self.day
        initial = self._initial()
        old = day.verdict(initial)
        if self.move_cost is None:
            self.move_cost = 0.0 if math.isinf(day.now) else self._usual_move_cost(old)
        if self.keep_times is None:
            found = day.verdict(self._solved(initial, initial, {}, 1.0))
            goal = (self.objective, day.problem.balance_rate)
            is_no_better = old.summary.rank(*goal) <= found.summary.rank(*goal)
            may_stay = old.legal and not has_delays(day.to_plan)
            return self._plan(old if may_stay and is_no_better else found, [])
        return self._keeping_times(initial, self.keep_times)

    def _initial(self) -> Order:
        """The rest of the old plan, without what the problem no longer has."""
        day = self.day
        unplaced = {visit.id for visit in day.to_plan}
        routes: dict[str | None, list[str]] = {}
        for vehicle, visits in day.old_rest:
            for visit in visits:
                if vehicle in day.problem.vehicle_index and (visit in unplaced or visit == RELOAD):
                    unplaced.discard(visit)
                    routes.setdefault(vehicle, []).append(visit)
        tidy = ((vehicle, tidied(stops, vehicle in day.pasts)) for vehicle, stops in routes.items())
        return [(vehicle, stops) for vehicle, stops in tidy if stops]

    def _usual_move_cost(self, old: Verdict) -> float:
        """The mean cost of a stop in the old plan, without the fixed costs."""
        figure = figure_of(self.objective)
        total = getattr(old.summary, figure)
        if figure == "cost":
            used = {route.vehicle for route in old.routes}
            total -= sum(vehicle.fixed_cost for vehicle in self.day.problem.vehicles if vehicle.id in used)
        return max(0.0, total) / max(1, sum(len(route.stops) for route in old.routes))

    def _solved(self, initial: Order, start: Order, promises: Mapping[str, Promise], share: float) -> Order:
        """A legal order. The search begins at `start`, and pays for moves away from `initial`."""
        remainder = Remainder(self.day, self.objective, promises, start)
        owners = {visit: name for name, visits in remainder.anchored(initial) for visit in visits if name}
        owners.pop(RELOAD, None)
        remainder.problem.assignments = Assignments(owners, self.move_cost or 0.0)

        def whole_day(so_far: Plan) -> Plan:
            order = self._legal(remainder.without_anchors(so_far.order))
            return self._plan(self.day.verdict(order, promises), [], searched=[so_far])

        found = self.search(remainder.problem, remainder.anchored(start), share, whole_day)
        runs = [replace(run, order=remainder.without_anchors(run.order)) for run in found.runs]
        self._searched.append(replace(found, runs=tuple(runs)))
        return self._legal(remainder.without_anchors(found.order))

    def _legal(self, order: Order) -> Order:
        # Rarely, a route breaks a rule because it lacks its anchor or has used its head start.
        while violations := self.day.verdict(order).violations:
            first = violations[0]
            dropped = first.visit or dict(order)[first.vehicle][-1]
            order = [(name, without(visits, [dropped], name in self.day.pasts)) for name, visits in order]
        return order

    def _keeping_times(self, initial: Order, minutes: float) -> Plan:
        """Promises are given up only for a plan that serves more."""
        day = self.day
        starts = day.old.starts
        before = day.old_promises
        all_promises = {
            visit: promise_around(start, minutes, before.get(visit)) for visit, start in starts.items()
        }
        promises = {visit.id: all_promises[visit.id] for visit in day.to_plan if visit.id in starts}
        possible = {visit: promise for visit, promise in promises.items() if promise.latest >= day.now}
        chooser = FewestBroken(day, self.objective, promises, self.is_late)

        held = self._solved(initial, initial, possible, HOLDING_SHARE)
        options = [held] if has_delays(day.to_plan) else [initial, held]
        has_time = not self.is_late()
        if has_time and sum(visit != RELOAD for _, visits in held for visit in visits) < len(day.to_plan):
            free = self._solved(initial, held, {}, SECOND_SHARE)
            options += chooser.serving_as_many(held, free, initial)
        elif has_time and self.has_time_limit:
            options.append(self._solved(initial, held, possible, SECOND_SHARE))
        order = chooser.restored(chooser.best(options))

        kept: dict[str, Promise] = {}
        routes = {route.vehicle: route for route in day.verdict(order, promises).routes}
        for vehicle in [vehicle for vehicle in day.problem.vehicles if vehicle.id in routes]:
            kept |= no_earlier_than_told(day.problem, vehicle, day.state(vehicle), routes[vehicle.id], starts)
        verdict = day.verdict(order, kept)
        notes = []
        # A visit that a vehicle is on its way to cannot be planned, but its promise may be broken too.
        ahead = {step.visit for route in verdict.routes for step in route.steps if not step.status}
        if broken := [visit for visit in broken_promises(verdict.routes, all_promises) if visit in ahead]:
            notes.append(
                f"keep-times: to serve more visits, {counted(len(broken), 'promise')} of {minutes:g} minutes "
                f"could not be kept: {listing(broken)}"
            )
        return self._plan(verdict, notes, broken)

    def _plan(
        self, verdict: Verdict, notes: list[str], broken: Collection[str] = (), searched: Sequence[Plan] = ()
    ) -> Plan:
        searched = searched or self._searched
        day = self.day
        problem = day.problem
        return Plan(
            verdict.summary,
            verdict.routes,
            day.unserved(verdict.routes),
            self._record([plan.search for plan in searched]),
            (*problem.account, *problem.notes, *verdict.notes, *notes),
            changes_between(problem, day.old.order, day.old.starts, verdict.routes, broken),
            runs=searched[0].runs,
            history=searched[0].history,
            places=places_of(problem),
            start_date=problem.start_date,
        )

    def _record(self, records: list[Mapping[str, Any]]) -> dict[str, Any]:
        """The first search's settings and history, and the effort of all."""
        record = {**records[0], **total_effort(records)}
        record["move_cost"] = self.move_cost
        if self.keep_times is not None:
            record["keep_times"] = self.keep_times
        if math.isfinite(self.day.now):
            record["now"] = self.day.now
        return record
