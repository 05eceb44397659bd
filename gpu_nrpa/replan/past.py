"""The part of one route that is fixed: what has begun, and the stop that the vehicle has had to leave for."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from ..model.breaks import Break, fixed_intervals, in_order
from ..model.constants import CANCELLED, DONE, TOLERANCE, Interval
from ..model.loads import goods_at
from ..model.pauses import after_trip, before_trip, service_start
from ..model.problem import Problem
from ..model.records import Vehicle, Visit
from ..model.reloads import released_too_late
from ..model.shipments import Shipment
from ..model.state import State
from ..model.steps import Step, StepKind, break_steps
from ..model.walk import assignment_faults, load_faults, walk, window_at
from .begun import BegunSteps
from .old_plan import trip_between
from .past_break import remaining_breaks


@dataclass(frozen=True)
class Past:
    vehicle: Vehicle | None  # None if the problem no longer has it.
    state: State  # It has no steps if the vehicle has not set out.
    homeward: State | None = None  # As it left for its end, if it is on that trip.
    notes: Sequence[str] = ()

    @property
    def is_driving(self) -> bool:
        """Whether its last step is a visit that it is on its way to."""
        return any(step.visit and step.status is None for step in self.state.steps[-1:])


class PastReader:
    """`planned` and `visits` are as for `BegunSteps`."""

    def __init__(
        self, problem: Problem, vehicle: str, planned: Sequence[Step], visits: Sequence[Step], now: float
    ) -> None:
        self.problem = problem
        self.now = now
        self.planned = planned
        self.planned_breaks = break_steps(planned)
        self.begun = BegunSteps(problem, vehicle, planned, visits, now)
        self.vehicle = self.begun.vehicle

    def past(self) -> Past:
        begun, vehicle = self.begun, self.vehicle
        state = self._after_begun_steps()
        past = Past(vehicle, state if len(state.steps) > 1 else state._replace(steps=()), None, begun.notes)
        if vehicle is None:
            return past
        if begun.following and (bound := self._bound(vehicle, state, begun.following)):
            return replace(past, state=bound)
        if past.state.steps and (homeward := self._homeward(vehicle, state)):
            return self._with_trip_home(past, vehicle, homeward)
        return past

    def _after_begun_steps(self) -> State:
        steps = self.begun.steps
        last = steps[-1]
        breaks = self.vehicle.all_breaks if self.vehicle else ()
        idle_from = last.end
        if self.begun.following is None:
            end = replace(last, kind=StepKind.END, visit=None)
            trip = trip_between(self.problem, self.begun.vehicle_id, last, end)
            idle_from += trip[0] if trip else 0.0
        is_still_to_leave = len(steps) == 1 and last.start >= self.now
        if not is_still_to_leave:
            timed = self.begun.with_trips(self.begun.breaks)
            breaks = remaining_breaks(breaks, self.planned_breaks, timed, self.now, idle_from)
        steps = self.begun.with_trips(fixed_intervals(breaks))
        locations = [self.problem.location_of(self.begun.vehicle_id, step) for step in steps]
        location = next((each for each in reversed(locations) if each is not None), 0)
        return State(location, max(last.end, self.now), breaks, tuple(steps))

    def _bound(self, vehicle: Vehicle, state: State, following: Step) -> State | None:
        """The state after the next visit, if the vehicle has had to leave for it and may still serve it."""
        visit = self.begun.served(following)
        before = state.steps[-1]
        if visit is None or visit.is_closed or before.end >= self.now - TOLERANCE:
            return None
        if any(self.problem.closed.get(other) == CANCELLED for other in self.problem.links.needs(visit.id)):
            return None
        driving, km = self.problem.travel_of(vehicle).trip(state.location, visit.location)
        rules = in_order([self._break_on_the_way(rule, following) for rule in state.breaks])
        breaks = fixed_intervals(rules)
        if km == float("inf") or assignment_faults(vehicle, [visit]):
            return None

        leaves = max(before.end, min(following.leaves, before_trip(following.start, driving, breaks)))
        calendar = self.problem.calendar
        if leaves >= self.now - TOLERANCE or any(released_too_late(vehicle, [visit], state.steps, calendar)):
            return None
        arrival = after_trip(leaves, driving, breaks)
        if abs(arrival - following.arrival) <= TOLERANCE:
            arrival = following.arrival
        start = self._start(visit, max(arrival, self.now), following.start, breaks)
        if start is None:
            return None
        # A vehicle that could still leave in time has not had to yet, unless it was told to leave early.
        if after_trip(self.now, driving, breaks) <= start + TOLERANCE and not before.early:
            return None
        end = start + visit.duration
        if any(not rule.is_fixed and rule.latest < end - TOLERANCE for rule in rules):
            return None
        rules = tuple(rule.not_before(end) for rule in rules)
        window = window_at(visit, start, self.problem.windows_bound)
        step = Step(StepKind.VISIT, leaves, min(arrival, start), start, end, driving, km, visit.id, window)
        served = [each.visit for each in state.steps if each.is_served]
        shipment = self.problem.shipment_of.get(visit.id)
        if shipment and not self._may_go_on_with(shipment, visit, served):
            return None
        step = replace(
            step, promise=following.promise, extra=visit.extra, **goods_at(self.problem, visit, served)
        )
        steps = (replace(state.steps[0], status=DONE), *state.steps[1:], step)
        if load_faults(vehicle, steps, calendar, len(state.steps)):
            return None
        bound = State(visit.location, end, rules, steps)
        return bound if self._can_end(vehicle, bound) else None

    def _may_go_on_with(self, shipment: Shipment, visit: Visit, served: Collection[str | None]) -> bool:
        if visit.id == shipment.pickup:
            return shipment.delivery not in self.problem.closed
        return shipment.pickup in served

    def _break_on_the_way(self, rule: Break, following: Step) -> Break:
        """A floating break that the plan has before the next visit stays there."""
        planned = next((step for step in self.planned_breaks if step.number == rule.number), None)
        if not planned or planned.start >= following.start:
            return rule
        start = rule.first_start(planned.start)
        is_allowed = start is not None and abs(start - planned.start) <= TOLERANCE
        return rule.fixed_at((planned.start, planned.start + rule.duration)) if is_allowed else rule

    def _start(
        self, visit: Visit, earliest: float, planned: float, breaks: Sequence[Interval]
    ) -> float | None:
        """As planned if that is still legal, and otherwise as soon as is."""
        wanted = [planned, *(max(earliest, opens) for opens, _ in visit.all_windows)]
        for start in [service_start(time, visit.duration, breaks) for time in wanted]:
            if start >= earliest - TOLERANCE and self.begun.is_in_window(visit, start):
                return start
        return None

    def _can_end(self, vehicle: Vehicle, state: State) -> bool:
        """Whether the route can end legally from this state, at once or by way of its old stops."""
        visits = [visit for visit in map(self.begun.visit, self.begun.later) if visit and not visit.is_closed]
        counts = range(len(visits) + 1)
        return any(not walk(self.problem, vehicle, visits[:count], state)[1] for count in counts)

    def _homeward(self, vehicle: Vehicle, state: State) -> State | None:
        """The state in which it left for its end, if it has. An open route ends with its last service."""
        last = state.steps[-1]
        if vehicle.open_end:
            return state._replace(time=last.end)
        if self.begun.following or last.kind is StepKind.RETURN:
            return None
        leaves = last.end
        *_, before, end = [last, last, *(step for step in self.planned if step.kind is not StepKind.BREAK)]
        if end.kind is StepKind.END and (before.visit, before.end) == (last.visit, last.end):
            leaves = end.leaves
        return state._replace(time=leaves) if leaves < self.now else None

    def _with_trip_home(self, past: Past, vehicle: Vehicle, homeward: State) -> Past:
        """A vehicle that is back goes on, if at all, from its end."""
        route, faults = walk(self.problem, vehicle, [], homeward)
        has_road = all(fault.rule != "no_road" for fault in faults)
        if vehicle.open_end or route.arrival > self.now or not has_road:
            return replace(past, homeward=homeward)
        back = replace(route.steps[-1], kind=StepKind.RETURN, status=DONE)
        state = past.state._replace(location=vehicle.end, steps=(*past.state.steps, back))
        return replace(past, state=state)
