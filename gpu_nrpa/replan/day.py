"""A day under way: what each vehicle has done, and plans of the rest joined to that."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from ..explain.reasons import explain
from ..model.checker import Verdict, summary_of, walk_routes
from ..model.constants import DONE, RELOAD, STARTED, TOLERANCE, Interval
from ..model.link_faults import check_links, reported_times
from ..model.loads import with_loads
from ..model.notes import Notice, counted, listing
from ..model.plan import Order, PlanLike, Route, Unserved, Violation, order_of
from ..model.problem import Problem
from ..model.records import Vehicle, Visit
from ..model.reloads import reload_count, tidied
from ..model.saved_plan import times_of
from ..model.service import as_served
from ..model.shipment_faults import shipment_faults
from ..model.shipments import Shipment
from ..model.state import State, first_state
from ..model.steps import Promise, Step, StepKind, end_step, start_step, stop_ids, with_breaks
from ..model.walk import priced_route, walk
from .linked_stops import waiting_for_links
from .now import Now, to_now
from .old_plan import OldPlan
from .past import Past, PastReader
from .past_break import fixed_steps
from .past_faults import past_faults
from .promises import walk_keeping
from .reports import actual_start, is_reported, without_times_of_cancelled_calls
from .undelivered import overloads
from .who_went import NOBODY, who_went


def with_past_rows(problem: Problem, plan: PlanLike, now: Now | None) -> Problem:
    """Tables leave out closed and hidden rows. Those that are the plan's past say where its vehicles are."""
    if problem.left_out_rows is None:
        return problem
    planned = (str(visit) for _, visits in order_of(plan) for visit in visits)
    needed = {visit for visit in planned if problem.closed.get(visit) == DONE}
    if now is not None:
        saved = times_of(plan)
        minutes = max(to_now(problem, now, []), -math.inf if saved.now is None else saved.now)
        needed |= {visit for visit, start in saved.starts.items() if start < minutes}
        needed |= {
            step.visit for steps in saved.steps.values() for step in steps if step.visit and step.status
        }
    return problem.with_rows(needed)


class DayState:
    """With no `now`, nothing has begun. An order here has only the visits that are not in the past."""

    def __init__(self, problem: Problem, plan: PlanLike, now: Now | None) -> None:
        self._notes: list[str] = []
        if now is not None:
            problem = with_past_rows(problem, plan, now)
        self.problem = problem = without_times_of_cancelled_calls(problem, plan, self._notes)
        self.old = OldPlan(problem, plan)
        self.now = -math.inf if now is None else to_now(problem, now, self._notes)
        if now is not None and self.old.now is not None and self.now < self.old.now - TOLERANCE:
            clock = problem.calendar.clock
            self._notes.append(
                f"now: the plan has recorded the day until {clock(self.old.now)}, which therefore counts; "
                f"to go back to {clock(self.now)}, start from an earlier plan"
            )
            self.now = self.old.now
        self._went = who_went(problem, self.old, self.now) if now is not None else {}
        self.pasts: dict[str, Past] = {}  # Of the vehicles that have set out.
        for vehicle, (planned, visits) in self._routes().items() if now is not None else ():
            past = PastReader(problem, vehicle, planned, visits, self.now).past()
            self._notes += past.notes
            if past.state.steps:
                self.pasts[vehicle] = past
        steps = (step for past in self.pasts.values() for step in past.state.steps)
        self.fixed = {step.visit for step in steps if step.visit and step.is_served}
        if problem.links:
            routes, _ = self._walked(self.old_rest, {}, {})
            times = {stop.visit: (stop.start, stop.end) for route in routes for stop in route.stops}
            self.pasts = {name: waiting_for_links(problem, past, times) for name, past in self.pasts.items()}

    def _routes(self) -> dict[str, tuple[list[Step], list[Step]]]:
        """Each vehicle's planned steps, and the stops and returns among them that are still its own.

        A visit that is reported, and pinned to a vehicle, was served by that one.
        """
        problem = self.problem
        pins = self._went
        routes: dict[str, tuple[list[Step], list[Step]]] = {}
        planned_for: dict[str, tuple[str, Step]] = {}
        for vehicle, steps in self.old.routes.items():
            own = []
            for step in steps:
                if step.visit and step.is_served:
                    planned_for[step.visit] = (vehicle, step)
                    own += [step] * (pins.get(step.visit, vehicle) == vehicle)
                elif step.kind in (StepKind.VISIT, StepKind.RELOAD, StepKind.RETURN):
                    own.append(step)
                elif step.kind is StepKind.END and step.status and step.arrival > step.leaves:
                    own.append(replace(step, kind=StepKind.RETURN))
            routes[vehicle] = (steps, own)
        gone_to = {step.visit for steps in self.old.routes.values() for step in steps}
        for visit, vehicle in pins.items():
            was_with, planned = planned_for.get(visit, (None, None))
            if vehicle not in (was_with, NOBODY) and (planned or visit not in gone_to):
                _, own = routes.setdefault(vehicle, ([start_step(self.now)], []))
                self._take_over(
                    vehicle, own, as_served(problem.visit_or_blank(visit), vehicle, False), planned
                )
        return routes

    def _take_over(self, vehicle: str, steps: list[Step], visit: Visit, planned: Step | None) -> None:
        wanted = min(planned.start, self.now) if planned else self.now
        start = actual_start(visit, wanted, self.now, self.problem.calendar)
        start = wanted if start is None else start
        step = Step(StepKind.VISIT, start, start, start, start + visit.duration, visit=visit.id)
        steps.insert(sum(each.start < start for each in steps), step)
        how = "and pinned" if visit.vehicle else "on another day"
        self._notes.append(Notice(f"{visit.id} is reported {how}, so {vehicle} is taken to have gone there"))

    @cached_property
    def to_plan(self) -> list[Visit]:
        """A reported visit that is in no past is left out too, for somebody is there already."""
        ahead = [visit for visit in self.problem.visits if visit.id not in self.fixed and not visit.is_closed]
        return ahead if math.isinf(self.now) else [visit for visit in ahead if not is_reported(visit)]

    @cached_property
    def past_times(self) -> dict[str, Interval | None]:
        """The start and the end, if they are known, of each visit that is fixed or has been reported."""
        reported = [visit for visit in self.problem.visits if is_reported(visit) and not visit.is_closed]
        times = {visit.id: reported_times(visit) for visit in reported if math.isfinite(self.now)}
        steps = (step for past in self.pasts.values() for step in past.state.steps)
        return times | {step.visit: (step.start, step.end) for step in steps if step.visit and step.is_served}

    @cached_property
    def aboard(self) -> dict[str, list[Shipment]]:
        """By vehicle, the shipments that it has picked up and not yet delivered."""
        aboard: dict[str, list[Shipment]] = {}
        for vehicle, past in self.pasts.items():
            for visit in [step.visit for step in past.state.steps if step.visit and step.is_served]:
                shipment = self.problem.shipment_of.get(visit)
                if shipment and shipment.pickup == visit and shipment.delivery not in self.fixed:
                    aboard.setdefault(vehicle, []).append(shipment)
        return aboard

    def unserved(self, routes: Sequence[Route]) -> tuple[Unserved, ...]:
        to_plan = {visit.id for visit in self.to_plan}
        detail = (
            "it has begun, but with no vehicle; pin it to the one that went, or clear its status and times"
        )
        states = {vehicle.id: self.state(vehicle) for vehicle in self.problem.vehicles}
        return tuple(
            each if each.visit in to_plan else replace(each, reason="reported", detail=detail)
            for each in explain(self.problem, routes, self.now, states)
        )

    @property
    def old_rest(self) -> Order:
        """The old plan's order without the past."""
        routes = []
        seen: set[str] = set()
        for vehicle, visits in self.old.order:
            rest = []
            past = self.pasts.get(vehicle or "")
            reloads_behind = reload_count(past.state.steps) if past else 0
            for visit in visits:
                if visit == RELOAD and reloads_behind:
                    reloads_behind -= 1
                elif visit in seen or not self._is_behind(vehicle, visit):
                    rest.append(visit)
                seen.add(visit)
            if rest := tidied(rest, past is not None):
                routes.append((vehicle, rest))
        return routes

    def _is_behind(self, vehicle: str | None, visit: str) -> bool:
        past = self.pasts.get(vehicle or "")
        went_there = past is not None and any(step.visit == visit for step in past.state.steps)
        is_elsewhere = self._went.get(visit) == NOBODY
        return visit in self.fixed or is_elsewhere or (went_there and visit in self.problem.closed)

    @property
    def old_promises(self) -> dict[str, Promise]:
        steps = (step for steps in self.old.routes.values() for step in steps)
        return {step.visit: step.promise for step in steps if step.visit and step.promise}

    def state(self, vehicle: Vehicle) -> State:
        past = self.pasts.get(vehicle.id)
        return past.state if past else first_state(vehicle, self.now)

    def verdict(self, order: Order, promises: Mapping[str, Promise] | None = None) -> Verdict:
        """Of the whole day. It keeps those of the promises that it can. The past's faults are only notes."""
        routes, violations = self._walked(order, promises or {}, {})
        link_faults: list[str] = []
        if self.problem.links:
            links = check_links(self.problem, routes, self.state, self.past_times)
            routes, violations = self._walked(order, promises or {}, links.held)
            violations += links.violations
            link_faults = links.past_faults
        going_on = {route.vehicle for route in routes if self._goes_on(route)}
        last = len(self.problem.vehicles)
        routes.sort(key=lambda route: self.problem.vehicle_index.get(route.vehicle, last))
        routes = [self._with_statuses(route) for route in routes]
        notes = [*self._account, *self._notes, *(f"the past is kept, though {each}" for each in link_faults)]
        for route in [route for route in routes if route.vehicle in self.pasts]:
            faults = past_faults(self.problem, route, self.pasts[route.vehicle], route.vehicle in going_on)
            notes += [f"the past is kept, though {fault}" for fault in faults]
            notes += self._overloads(route)
        violations += shipment_faults(self.problem, routes, self.fixed)
        served = {stop.visit for route in routes for stop in route.stops} if self.aboard else set()
        for vehicle, shipments in self.aboard.items():
            stuck = [each for each in shipments if each.delivery not in served]
            notes += [
                f"the goods from {each.pickup} stay aboard {vehicle}, for {each.delivery} is not served"
                for each in stuck
            ]
        return Verdict(summary_of(self.problem, routes), tuple(violations), tuple(routes), tuple(notes))

    def _walked(
        self, order: Order, promises: Mapping[str, Promise], held: Mapping[str, Interval]
    ) -> tuple[list[Route], list[Violation]]:
        """The routes of the order, and then those of the other vehicles that have set out."""

        def walk_on(vehicle: Vehicle, visits: Sequence[Visit]) -> tuple[Route, list[Violation]]:
            return walk_keeping(self.problem, vehicle, visits, self.state(vehicle), promises, held)

        routes, violations = walk_routes(self.problem, order, walk_on, self.fixed)
        going_on = {route.vehicle for route in routes}
        return routes + [self.ended(name) for name in self.pasts if name not in going_on], violations

    def _goes_on(self, route: Route) -> bool:
        past = self.pasts.get(route.vehicle)
        return past is None or len(stop_ids(route.steps)) > len(stop_ids(past.state.steps))

    def _overloads(self, route: Route) -> list[str]:
        past = self.pasts[route.vehicle]
        if past.vehicle is None or not any(step.pickup or step.shipped for step in route.steps):
            return []
        planned = self.old.routes.get(route.vehicle, [])
        return list(
            overloads(self.problem, past.vehicle, planned, route.steps, reload_count(past.state.steps))
        )

    def ended(self, name: str) -> Route:
        """The route of a vehicle that has set out and serves nothing more."""
        past = self.pasts[name]
        *steps, last = past.state.steps
        breaks = fixed_steps(past.state.breaks)
        if last.kind is StepKind.RETURN:
            steps.append(replace(last, kind=StepKind.END))
        elif past.vehicle:
            return walk(self.problem, past.vehicle, [], past.homeward or past.state)[0]
        else:
            steps += [last, end_step(last.end, last.end)]
        if past.vehicle is None:
            steps = with_loads(with_breaks(steps, breaks))
            return Route.of_steps(name, steps, 0.0, {}, date=self.problem.date_of(name))
        service = math.fsum(step.service for step in steps)
        return priced_route(
            self.problem, past.vehicle, with_breaks(steps, breaks), last.end - steps[0].start, service
        )

    def _with_statuses(self, route: Route) -> Route:
        """The break and the end of a route that has set out are recorded like its visits."""
        steps = list(route.steps)
        for place, step in enumerate(steps if route.vehicle in self.pasts else ()):
            is_behind = step.start < self.now - TOLERANCE and steps[place - 1].status != STARTED
            if step.kind in (StepKind.BREAK, StepKind.END) and is_behind:
                steps[place] = replace(step, status=STARTED if step.end > self.now else DONE)
        return replace(route, steps=tuple(steps))

    @cached_property
    def _account(self) -> list[str]:
        if math.isinf(self.now):
            return []
        driving = sum(past.is_driving for past in self.pasts.values())
        begun = len(self.fixed) - driving
        kept = f"{counted(begun, 'visit')} begun and {counted(driving, 'vehicle')} on the way to one"
        now = self.problem.calendar.clock(self.now)
        notes: list[str] = [Notice(f"at {now}, the plan has {kept}; those stay as they are")]
        if not self.old.has_times:
            notes.append("the plan has no times, so its past is worked out from the problem as it is now")
        planned = {visit for _, visits in self.old.order for visit in visits}
        if planned and planned.isdisjoint({*self.problem.visit_index, *self.problem.closed}):
            notes.append("the problem has none of the plan's visits; is it the plan of another day?")
        done = [visit.id for visit in self.problem.visits if visit.status == DONE]
        if elsewhere := [visit for visit in done if visit not in self.fixed]:
            notes.append(Notice(f"left out, as done by no vehicle of the plan: {listing(elsewhere)}"))
        return notes
