"""A VROOM request as a problem. Every legal plan of the problem is legal under VROOM's rules."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model import limits
from ...model.constants import ALWAYS
from ...model.notes import Notice
from ...model.plausibility import CHECKS
from ...model.records import Vehicle, Visit
from ...model.travel import straight_lines
from . import request as vroom
from .request import LAST_SECOND, Request, Window


def travel_seconds(request: Request) -> NDArray[np.int64]:
    """With the speed factor, rounded as VROOM does."""
    return (request.matrices["durations"] * math.floor(100 / request.speed_factor + 0.5) + 50) // 100


def all_points(request: Request) -> NDArray:
    """(latitude, longitude) for each row up to the last in use. One that is not in use repeats another."""
    for place in request.places:
        if place.row not in request.points:
            raise InputError(f"location_index {place.row}: there is no matrix for it, and it has no location")
    some = next(iter(request.points.values()))
    return np.array([request.points.get(row, some) for row in range(max(request.points) + 1)], float)


def estimate_matrices(request: Request, speed: float) -> None:
    """Add those that are needed and missing, along straight lines."""
    if "durations" in request.matrices and ("distances" in request.matrices or not request.needs_distances):
        return
    points = all_points(request)
    limits.check_count("locations in a matrix", len(points))
    km = straight_lines(points, geographic=True)
    request.matrices.setdefault("distances", np.rint(km * 1000).astype(np.int64))
    request.matrices.setdefault("durations", np.rint(km * 3600 / speed).astype(np.int64))
    request.notes.append(
        Notice(f"travel is estimated from the coordinates: straight lines at {speed:g} km/h")
    )


def problem_arguments(request: Request) -> dict[str, Any]:
    """It needs `durations`. An open start is one more location, from which every trip is free."""
    size = max(place.row for place in request.places) + 1
    seconds = travel_seconds(request)[:size, :size]
    has_open_start = any(vehicle.start is None for vehicle in request.vehicles)
    notes = [
        Notice("read as a VROOM request: windows bound the start, and priorities add up"),
        *request.notes,
    ]

    def matrix(values: NDArray, unit: float) -> NDArray:
        return np.pad(values[:size, :size] / unit, (0, int(has_open_start)))

    arguments: dict[str, Any] = {
        "durations": matrix(seconds, 60),
        "windows_bound": "start",
        "skip_checks": CHECKS,
    }
    if "costs" in request.matrices:
        arguments["distances"] = matrix(request.matrices["costs"], 1)
        notes.append(Notice("the matrix of costs stands in for the distances"))
    elif "distances" in request.matrices:
        arguments["distances"] = matrix(request.matrices["distances"], 1000)
    if all(place.row in request.points for place in request.places):
        points = all_points(request)
        if (np.abs(points) <= (90, 180)).all():
            arguments |= {"locations": np.vstack([points, points[: int(has_open_start)]]), "geographic": True}
    first = _first_useful_second(request, int(seconds.max()))
    fleet = [_vehicle(request, vehicle, size, first, notes) for vehicle in request.vehicles]
    return arguments | {"visits": list(map(_visit, request.jobs)), "vehicles": fleet, "notes": notes}


def _first_useful_second(request: Request, longest_trip: int) -> int:
    """No vehicle need leave before this. With Unix times, a shift from 0 would make ticks coarse."""
    breaks = [vehicle.break_ for vehicle in request.vehicles if vehicle.break_]
    windows = [window for job in request.jobs for window in job.windows]
    windows += [window for each in breaks for window in each.windows]
    windows += [vehicle.window for vehicle in request.vehicles]
    bounds = [bound for window in windows for bound in window if 0 < bound < LAST_SECOND]
    work = sum(job.setup + job.service + longest_trip for job in request.jobs)
    work += longest_trip + max((each.service for each in breaks), default=0)
    return max(0, min(bounds, default=0) - work)


def _minutes(window: Window) -> tuple[float, float]:
    return window[0] / 60, math.inf if window[1] == LAST_SECOND else window[1] / 60


def _stocks(amounts: list[int]) -> dict[str, float]:
    return {f"amount {index + 1}": amount for index, amount in enumerate(amounts)}


def _visit(job: vroom.Job) -> Visit:
    """The setup always counts, though VROOM skips it after a stop at the same place."""
    windows = list(map(_minutes, job.windows))
    is_single = len(windows) == 1
    return Visit(
        str(job.id),
        job.place.row,
        (job.setup + job.service) / 60,
        window=windows[0] if is_single and job.windows != [vroom.ALWAYS] else ALWAYS,
        windows=None if is_single else windows,
        skills=list(map(str, job.skills)),
        demand=_stocks(job.delivery),
        extra={"description": job.description or None},  # type: ignore[dict-item]
        priority_points=job.priority,
    )


def _vehicle(request: Request, vehicle: vroom.Vehicle, nowhere: int, first: int, notes: list[str]) -> Vehicle:
    start = vehicle.start.row if vehicle.start else nowhere
    shift = (max(vehicle.window[0], first), vehicle.window[1])
    has_costs = "costs" in request.matrices
    return Vehicle(
        str(vehicle.id),
        start,
        vehicle.end.row if vehicle.end else start,
        _minutes(shift),
        _break(vehicle, shift, notes),
        skills=list(map(str, vehicle.skills)),
        capacity=_stocks(vehicle.capacity),
        fixed_cost=vehicle.costs["fixed"],
        cost_per_km=1 if has_costs else vehicle.costs["per_km"],
        cost_per_driving_hour=0 if has_costs else vehicle.costs["per_hour"],
        cost_per_service_hour=vehicle.costs["per_task_hour"],
        extra={"description": vehicle.description or None},  # type: ignore[dict-item]
        max_visits=vehicle.max_tasks,
        max_driving=None if vehicle.max_travel_time is None else vehicle.max_travel_time / 60,
        max_distance=None if vehicle.max_distance is None else vehicle.max_distance / 1000,
        open_end=vehicle.end is None,
    )


def _break(vehicle: vroom.Vehicle, shift: Window, notes: list[str]) -> dict[str, Any] | None:
    """VROOM's lies inside the shift. One of no length lasts a second here, so it splits no service."""
    if vehicle.break_ is None:
        return None
    length = vehicle.break_.service
    starts = [
        (max(opens, shift[0]), min(closes, shift[1] - length)) for opens, closes in vehicle.break_.windows
    ]
    starts = [window for window in starts if window[0] <= window[1]]
    if not starts:
        raise InputError(f"Inconsistent breaks for vehicle {vehicle.id}.")
    if len(starts) > 1:
        notes.append("where a break has several windows, the search uses only the widest")
    opens, closes = max(starts, key=lambda window: window[1] - window[0])
    length = max(length, 1)
    return {"duration": length / 60, "window": (opens / 60, (closes + length) / 60)}
