"""VROOM's plan mode: each vehicle's `steps` keep their order, and every rule that they break is reported."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from ...errors import InputError
from ...model.breaks import Break
from ...model.plan import Route, Violation
from ...model.problem import Problem
from ...model.records import Vehicle
from ...model.shipment_faults import shipment_faults
from . import request as vroom
from .breaks import as_rule
from .request import ALWAYS, LAST_SECOND, TASK_TYPES, Request, Window, visit_id
from .response import Json, all_violations, route_json
from .schedule import schedule_of
from .units import in_minutes

_CAUSES = {"skill": "skills", "shipment": "precedence"}  # These are VROOM's words for the checker's rules.


def checked_routes(request: Request, problem: Problem) -> list[Json]:
    tasks = {task.visit: task for task in request.tasks}
    routes = []
    for given, vehicle in zip(request.vehicles, problem.vehicles):
        if own := [tasks[visit] for visit in given.given_visits]:
            routes.append(_GivenRoute(request, problem, given, vehicle, own).checked())
    return routes


def _within(windows: Sequence[Window], forced: Window) -> list[Window]:
    """Their parts in which the service may start or, if there is none, the forced time that is nearest."""
    first, last = forced
    parts = [
        (max(opens, first), min(closes, last))
        for opens, closes in windows
        if opens <= last and first <= closes
    ]
    return parts or [(first, first) if windows[0][0] <= last else (last, last)]


def _lateness(windows: Sequence[Window], start: int) -> Iterator[Json]:
    """By how much the start misses the nearest window."""
    opens, closes = min(windows, key=lambda window: max(window[0] - start, start - window[1]))
    if start < opens:
        yield {"cause": "lead_time", "duration": opens - start}
    if start > closes:
        yield {"cause": "delay", "duration": start - closes}


class _GivenRoute:
    def __init__(
        self,
        request: Request,
        problem: Problem,
        given: vroom.Vehicle,
        vehicle: Vehicle,
        tasks: list[vroom.Task],
    ) -> None:
        self.request = request
        self.problem = problem
        self.given = given
        self.vehicle = vehicle
        self.tasks = {task.visit: task for task in tasks}
        self.breaks = {each.id: each for each in given.breaks}
        self.forced = {(step.type, step.id): step.forced for step in given.steps}

    def checked(self) -> Json:
        visits = []
        for task in self.tasks.values():
            windows = _within(task.windows, self._forced(task.type, task.id))
            visits.append(
                self.problem.visit_or_blank(task.visit).replace(windows=list(map(in_minutes, windows)))
            )
        leaves = in_minutes(_within([self.given.window], self._forced("start", 0))[0])
        rules = list(self._break_rules())
        steps, walked, faults = schedule_of(self.problem, self.vehicle, visits, rules, leaves)
        steps[-1] = replace(steps[-1], start=max(steps[-1].start, self._forced("end", 0)[0] / 60))
        route = route_json(self.request, self.given, list(self.tasks.values()), steps)
        faults += self._shipment_faults(walked)

        done = 0
        for step in route["steps"]:
            done += step["type"] in TASK_TYPES
            step["violations"] = [*self._time_violations(step), *self._other_violations(step, done, faults)]
        missing = [{"cause": "missing_break"}] * (len(rules) < len(self.breaks))
        return route | {"violations": all_violations(route["steps"]) + missing}

    def _forced(self, step_type: str, identity: int) -> Window:
        forced = self.forced.get((step_type, identity), ALWAYS)
        if forced[0] > forced[1]:
            raise self._infeasible()
        return forced

    def _infeasible(self) -> InputError:
        return InputError(f"Infeasible route for vehicle {self.given.id}.")

    def _break_rules(self) -> Iterator[Break]:
        """Each stays between the tasks where it is listed, however late that makes it."""
        trip = 0
        for step in self.given.steps:
            trip += step.type in TASK_TYPES
            if step.type == "break":
                given = self.breaks[step.id]
                *earlier, last = _within(given.windows, self._forced(step.type, step.id))
                late = [(last[1] + 1, LAST_SECOND)] * (last[1] < LAST_SECOND)
                rule = as_rule(self.given, self.given.breaks.index(given), [*earlier, last, *late])
                yield rule._replace(trip=trip)

    def _shipment_faults(self, route: Route) -> list[Violation]:
        """VROOM marks both steps of a shipment that is out of order."""
        faults = shipment_faults(self.problem, [route])
        others = (self.problem.shipment_of[fault.visit or ""].other(fault.visit or "") for fault in faults)
        return faults + [replace(fault, visit=other) for fault, other in zip(faults, others)]

    def _time_violations(self, step: Json) -> Iterator[Json]:
        step_type, identity = step["type"], step.get("id", 0)
        start = step["arrival"] + step["waiting_time"]
        if start > self._forced(step_type, identity)[1]:
            raise self._infeasible()
        windows = [self.given.window]
        if step_type == "break":
            windows = self.breaks[identity].windows
        elif step_type in TASK_TYPES:
            windows = self.tasks[visit_id(step_type, identity)].windows
        return _lateness(windows, start)

    def _other_violations(self, step: Json, done: int, faults: Collection[Violation]) -> list[Json]:
        """`done` counts the tasks up to and including this step."""
        given = self.given
        is_task = step["type"] in TASK_TYPES
        max_load = self.breaks[step["id"]].max_load if step["type"] == "break" else None
        load = step.get("load", [])
        figures: dict[str, tuple[Sequence[int], Sequence[int | None]]] = {
            "load": (load, given.capacity),
            "max_load": (load, max_load or []),
            "max_tasks": ([done * is_task], [given.max_tasks]),
            "max_travel_time": ([step["duration"]], [given.max_travel_time]),
            "max_distance": ([step.get("distance", 0)], [given.max_distance]),
        }
        causes = [
            cause
            for cause, (amounts, limits) in figures.items()
            if any(amount > (math.inf if limit is None else limit) for amount, limit in zip(amounts, limits))
        ]
        own = [fault for fault in faults if is_task and fault.visit == visit_id(step["type"], step["id"])]
        causes += [_CAUSES[fault.rule] for fault in own if fault.rule in _CAUSES]
        return [{"cause": cause} for cause in dict.fromkeys(causes)]
