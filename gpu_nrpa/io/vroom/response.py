"""Routes as VROOM's response. Its times are the checker's, rounded to seconds as VROOM rounds them."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

from ...model.plan import Order
from ...model.problem import Problem
from ...model.steps import Step, StepKind
from .request import Request, Task, Vehicle
from .schedule import schedule_of
from .units import amounts_of, whole_seconds

Json = dict[str, Any]

_TOTALS = ("cost", "setup", "service", "duration", "waiting_time", "priority")
_AMOUNTS = ("delivery", "amount", "pickup")


def solved_routes(request: Request, problem: Problem, order: Order) -> list[Json]:
    visits_of = dict(order)
    tasks = {task.visit: task for task in request.tasks}
    routes = []
    for given, vehicle in zip(request.vehicles, problem.vehicles):
        if ids := visits_of.get(vehicle.id):
            visits = problem.stops_of(vehicle, ids)
            schedule = schedule_of(problem, vehicle, visits, vehicle.all_breaks, vehicle.shift)
            if schedule.faults:
                raise AssertionError(f"a route breaks a rule, which is a bug: {schedule.faults[0].message}")
            routes.append(route_json(request, given, [tasks[visit] for visit in ids], schedule.steps))
    return routes


def response(request: Request, routes: list[Json]) -> Json:
    """Without `computing_times` and the routes' `geometry`."""
    served = {(step["type"], step.get("id")) for route in routes for step in route["steps"]}
    unassigned = [
        {"id": task.id, **task.place.given, "type": task.type, **_described(task.description)}
        for task in request.tasks
        if (task.type, task.id) not in served
    ]
    summary: Json = {"routes": len(routes), "unassigned": len(unassigned)}
    totals = [*_TOTALS, *["distance"] * request.has_distances]
    summary |= {key: sum(route[key] for route in routes) for key in totals}
    if count := request.amount_count:
        summary |= {key: _sum([route[key] for route in routes], count) for key in _AMOUNTS}
    summary["violations"] = all_violations(routes)
    return {"code": 0, "summary": summary, "unassigned": unassigned, "routes": routes}


def all_violations(parts: Sequence[Json]) -> list[Json]:
    """Those of some steps or routes, with one entry for each cause."""
    by_cause: dict[str, Json] = {}
    for violation in [violation for part in parts for violation in part["violations"]]:
        total = by_cause.setdefault(violation["cause"], {"cause": violation["cause"]})
        if "duration" in violation:
            total["duration"] = total.get("duration", 0) + violation["duration"]
    return list(by_cause.values())


def _described(description: str) -> dict[str, str]:
    return {"description": description} if description else {}


def _sum(amounts: Sequence[Sequence[int]], count: int) -> list[int]:
    return [sum(amount[index] for amount in amounts) for index in range(count)]


def _legs(request: Request, vehicle: Vehicle, tasks: Sequence[Task], name: str) -> list[int]:
    """A matrix's entry for the trip to each task, and then to the end. Without that matrix, they are 0."""
    matrix = request.matrices[vehicle.profile].get(name)
    trips = pairwise([vehicle.start, *(task.place for task in tasks), vehicle.end])
    return [matrix.item(a.row, b.row) if a and b and matrix is not None else 0 for a, b in trips]


def route_json(request: Request, vehicle: Vehicle, tasks: Sequence[Task], timed: Sequence[Step]) -> Json:
    """`timed` are the steps of a `Schedule`."""
    steps = _steps(request, vehicle, tasks, timed)
    distance = _add_distances(steps, _legs(request, vehicle, tasks, "distances"), request.has_distances)
    totals = {key: sum(step[key] for step in steps) for key in ("setup", "service", "waiting_time")}
    duration = steps[-1]["duration"]

    costs = vehicle.costs
    travel_cost = (10 * costs["per_hour"] * duration + 36 * costs["per_km"] * distance + 18_000) // 36_000
    if "costs" in request.matrices[vehicle.profile]:
        travel_cost = sum(_legs(request, vehicle, tasks, "costs"))
    task_cost = costs["per_task_hour"] * (totals["setup"] + totals["service"]) // 3600
    cost = costs["fixed"] + travel_cost + task_cost

    route = {"vehicle": vehicle.id, "cost": cost, **_described(vehicle.description)}
    if count := request.amount_count:
        delivered = _sum([task.delivery for task in tasks], count)
        route |= {
            "delivery": delivered,
            "amount": delivered,
            "pickup": _sum([task.pickup for task in tasks], count),
        }
    route |= totals | {"duration": duration, "priority": sum(task.priority for task in tasks)}
    return (
        route | ({"distance": distance} if request.has_distances else {}) | {"steps": steps, "violations": []}
    )


def _steps(request: Request, vehicle: Vehicle, tasks: Sequence[Task], timed: Sequence[Step]) -> list[Json]:
    by_visit = {task.visit: task for task in tasks}
    ends = {StepKind.START: vehicle.start or tasks[0].place, StepKind.END: vehicle.end or tasks[-1].place}
    free = whole_seconds(timed[0].start)
    driven = 0
    steps = []
    for step in timed:
        setup = service = 0
        if step.visit:
            task = by_visit[step.visit]
            head = {"type": task.type, **_described(task.description), **task.place.given}
            head |= {"id": task.id, "job": task.id}
            service = task.service.on(vehicle)
            setup = whole_seconds(step.service) - service
        elif step.kind is StepKind.BREAK:
            given = vehicle.breaks[step.number]
            head = {"type": "break", **_described(given.description), "id": given.id}
            service = given.service
        else:
            head = {"type": step.kind.value, **ends[step.kind].given}
        arrival = max(free, whole_seconds(step.arrival))
        start = max(arrival, whole_seconds(step.start))
        driven += arrival - free
        free = start + setup + service
        head |= {"arrival": arrival, "waiting_time": start - arrival, "setup": setup, "service": service}
        load = {"load": amounts_of(step.load, request.amount_count)} if request.amount_count else {}
        steps.append(head | {"duration": driven, **load, "violations": []})
    return steps


def _add_distances(steps: list[Json], legs: Sequence[int], are_shown: bool) -> int:
    """At a break, the distance is in proportion to the driving. Returns the whole distance."""
    stops = [place for place, step in enumerate(steps) if step["type"] != "break"]
    metres = [0, *accumulate(legs)]
    for (first, last), before, leg in zip(pairwise(stops), metres, legs if are_shown else ()):
        left = steps[first]["duration"]
        for step in steps[first:last]:
            step["distance"] = before + round(
                leg * (step["duration"] - left) / max(1, steps[last]["duration"] - left)
            )
        steps[last]["distance"] = before + leg
    return metres[-1]
