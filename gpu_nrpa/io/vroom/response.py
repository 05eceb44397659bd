"""A plan as VROOM's response."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from ...model.plan import Order
from .request import Job, Request, Vehicle
from .routes import RouteEvaluator

_TOTALS = ("cost", "setup", "service", "duration", "waiting_time", "priority")
_AMOUNTS = ("delivery", "amount", "pickup")


def response(request: Request, order: Order) -> dict[str, Any]:
    """Without `computing_times` and the routes' `geometry`."""
    evaluator = RouteEvaluator(request)
    by_id = {str(job.id): job for job in request.jobs}
    jobs_of = {int(vehicle or 0): [by_id[visit] for visit in visits] for vehicle, visits in order}
    used = [vehicle for vehicle in request.vehicles if jobs_of.get(vehicle.id)]
    if not all(evaluator.is_legal(vehicle, jobs_of[vehicle.id]) for vehicle in used):
        raise AssertionError("a route breaks one of VROOM's rules, which is a bug")
    if any(job.setup for job in request.jobs):
        evaluator.add_beside_others(jobs_of)
    routes = [
        _route(evaluator, vehicle, jobs_of[vehicle.id])
        for vehicle in request.vehicles
        if jobs_of.get(vehicle.id)
    ]
    served = {job.id for jobs in jobs_of.values() for job in jobs}
    unassigned = [
        {"id": job.id, **job.place.given, "type": "job", **_described(job.description)}
        for job in request.jobs
        if job.id not in served
    ]
    summary: dict[str, Any] = {"routes": len(routes), "unassigned": len(unassigned)}
    totals = [*_TOTALS, *["distance"] * ("distances" in request.matrices)]
    summary |= {key: sum(route[key] for route in routes) for key in totals}
    if size := len(request.vehicles[0].capacity):
        summary |= {key: _sum([route[key] for route in routes], size) for key in _AMOUNTS}
    return {"code": 0, "summary": summary | {"violations": []}, "unassigned": unassigned, "routes": routes}


def _described(description: str) -> dict[str, str]:
    return {"description": description} if description else {}


def _sum(amounts: Sequence[Sequence[int]], size: int) -> list[int]:
    return [sum(amount[index] for amount in amounts) for index in range(size)]


def _route(evaluator: RouteEvaluator, vehicle: Vehicle, jobs: list[Job]) -> dict[str, Any]:
    schedule = evaluator.schedule(vehicle, jobs)
    size = len(vehicle.capacity)
    has_distances = "distances" in evaluator.matrices
    seconds = [0, *accumulate(evaluator.legs("durations", vehicle, jobs))]
    metres = [0, *accumulate(evaluator.legs("distances" if has_distances else "durations", vehicle, jobs))]

    def step(head: dict[str, Any], done: int, times: Sequence[int], distance: int) -> dict[str, Any]:
        """`done` counts the jobs up to and including it."""
        figures = dict(zip(("arrival", "waiting_time", "setup", "service", "duration"), times))
        load = {"load": _sum([job.delivery for job in jobs[done:]], size)} if size else {}
        return head | figures | load | {"violations": []} | ({"distance": distance} if has_distances else {})

    start = vehicle.start or jobs[0].place
    steps = [step({"type": "start", **start.given}, 0, (schedule.departure, 0, 0, 0, 0), 0)]
    done = 0
    for job, *times in schedule.steps:
        if job:
            done += 1
            head = {
                "type": "job",
                **_described(job.description),
                **job.place.given,
                "id": job.id,
                "job": job.id,
            }
            steps.append(step(head, done, times, metres[done]))
        elif vehicle.break_:
            head = {"type": "break", **_described(vehicle.break_.description), "id": vehicle.break_.id}
            share = (times[-1] - seconds[done]) / max(1, seconds[done + 1] - seconds[done])
            steps.append(
                step(head, done, times, metres[done] + round(share * (metres[done + 1] - metres[done])))
            )
    end = vehicle.end or jobs[-1].place
    steps.append(step({"type": "end", **end.given}, done, (schedule.back, 0, 0, 0, seconds[-1]), metres[-1]))

    route = {"vehicle": vehicle.id, "cost": evaluator.cost(vehicle, jobs), **_described(vehicle.description)}
    if size:
        route |= {"delivery": steps[0]["load"], "amount": steps[0]["load"], "pickup": [0] * size}
    route |= {key: sum(each[key] for each in steps) for key in ("setup", "service", "waiting_time")}
    route |= {"duration": seconds[-1], "priority": sum(job.priority for job in jobs)}
    return route | ({"distance": metres[-1]} if has_distances else {}) | {"steps": steps, "violations": []}
