"""A VROOM request as a problem. Every legal plan of the problem is legal under VROOM's rules."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model import limits
from ...model.constants import ALWAYS
from ...model.notes import Notice
from ...model.plausibility import CHECKS
from ...model.records import Vehicle, Visit
from ...model.shipments import Shipment
from ...model.times import is_unix
from ...model.travel import straight_lines
from . import request as vroom
from .breaks import breaks_of
from .request import LAST_SECOND, Matrices, Request
from .units import in_minutes, stocks_of

REQUEST_NOTICE = Notice("read as a VROOM request: windows bound the start, and priorities add up")
FITTED_EDGES = 10_000  # Rates are fitted to about this many entries of a matrix of costs.


def all_points(request: Request, lacking: str) -> NDArray:
    """(latitude, longitude) for each row up to the last in use. One that is not in use repeats another.

    `lacking` says what they are needed for.
    """
    for place in request.places:
        if place.row not in request.points:
            raise InputError(f"{lacking}, and location_index {place.row} has no location to find it by")
    some = next(iter(request.points.values()))
    return np.array([request.points.get(row, some) for row in range(max(request.points) + 1)], float)


def lack_of(profile: str, matrices: Sequence[str]) -> str:
    return f"matrices: {profile}: `{matrices[0]}` is missing"


def estimate_matrices(request: Request, speed: float) -> None:
    """Add those that are needed and missing, along straight lines."""
    for profile, matrices in request.matrices.items():
        if missing := request.missing_matrices(profile):
            points = all_points(request, lack_of(profile, missing))
            limits.check_count("locations in a matrix", len(points))
            km = straight_lines(points, geographic=True)
            matrices.setdefault("distances", np.rint(km * 1000).astype(np.int64))
            matrices.setdefault("durations", np.rint(km * 3600 / speed).astype(np.int64))
            estimate = f"travel is estimated from the coordinates: straight lines at {speed:g} km/h"
            request.notes.append(Notice(estimate))


def without_idle_years(request: Request, travel_factor: float) -> Request:
    """Beside Unix times, a shift from 0 would put stops in 1970. It opens just early enough instead."""
    breaks = [each for vehicle in request.vehicles for each in vehicle.breaks]
    windows = [window for task in request.tasks for window in task.windows]
    windows += [window for each in breaks for window in each.windows]
    windows += [vehicle.window for vehicle in request.vehicles]
    first = min((bound for window in windows for bound in window if 0 < bound < LAST_SECOND), default=0)
    if not is_unix(first / 60):
        return request
    longest = max(
        request.matrices[each.profile]["durations"].max() * each.slowness for each in request.vehicles
    )
    work = int(longest * max(travel_factor, 1) + 1) * (len(request.tasks) + 1)
    work += max(sum(each.service for each in vehicle.breaks) for vehicle in request.vehicles)
    for task in request.tasks:
        work += sum(max([usual, *by_type.values()]) for usual, by_type in (task.setup, task.service))
    fleet = [
        each._replace(window=(max(each.window[0], first - work), each.window[1])) for each in request.vehicles
    ]
    return replace(request, vehicles=fleet)


def problem_arguments(request: Request) -> dict[str, Any]:
    """It needs `durations`. An open start is one more location, from which every trip is free."""
    size = max(place.row for place in request.places) + 1
    has_open_start = any(vehicle.start is None for vehicle in request.vehicles)
    notes = [
        REQUEST_NOTICE,
        *request.notes,
    ]

    def matrix(values: NDArray, unit: float) -> NDArray:
        return np.pad(values[:size, :size] / unit, (0, int(has_open_start)))

    profiles = {}
    rates = {}
    shared_slowness = _shared_slowness(request.vehicles)
    for profile, matrices in request.matrices.items():
        seconds = matrices["durations"][:size, :size]
        if profile in shared_slowness:  # VROOM rounds each trip to whole seconds in this way.
            seconds = (seconds * round(100 * shared_slowness[profile]) + 50) // 100
        own = profiles[profile] = {"durations": matrix(seconds, 60)}
        has_limit = any(each.max_distance is not None for each in request.vehicles if each.profile == profile)
        if "costs" in matrices and not has_limit:
            own["distances"] = matrix(matrices["costs"], 1)
            rates[profile] = (1.0, 0.0)
            notes.append(Notice("the matrix of costs stands in for the distances"))
        elif "distances" in matrices:
            own["distances"] = matrix(matrices["distances"], 1000)
        if "costs" in matrices and has_limit:
            rates[profile] = _fitted_rates(matrices, size)
            notes.append(
                "with a max_distance, the search sees the matrix of costs as rates per km and per hour"
            )

    arguments: dict[str, Any] = profiles.pop(request.vehicles[0].profile)
    if all(place.row in request.points for place in request.places):
        points = all_points(request, "")
        if (np.abs(points) <= (90, 180)).all():
            arguments |= {"locations": np.vstack([points, points[: int(has_open_start)]]), "geographic": True}
    fleet = [
        _vehicle(
            each,
            size,
            each.profile in profiles,
            each.profile in shared_slowness,
            rates.get(each.profile),
            notes,
        )
        for each in request.vehicles
    ]
    pairs = [pair for pair in pairwise(request.tasks) if pair[0].type == "pickup"]
    stops_at = Counter([*(task.place.row for task in request.tasks), *{each.start for each in fleet}])
    return arguments | {
        "visits": [_visit(task, request.vehicles, stops_at[task.place.row] == 1) for task in request.tasks],
        "vehicles": fleet,
        "shipments": [
            Shipment(first.visit, second.visit, stocks_of(first.pickup)) for first, second in pairs
        ],
        "profiles": profiles,
        "windows_bound": "start",
        "skip_checks": CHECKS,
        "notes": notes,
    }


def _shared_slowness(vehicles: Sequence[vroom.Vehicle]) -> dict[str, float]:
    """For each profile whose vehicles all have one speed. Their fleet is then not mixed, and plans faster."""
    shared = {each.profile: each.slowness for each in vehicles}
    mixed = {each.profile for each in vehicles if each.slowness != shared[each.profile]}
    return {profile: slowness for profile, slowness in shared.items() if profile not in mixed}


def _fitted_rates(matrices: Matrices, size: int) -> tuple[float, float]:
    """The costs of a km and of an hour that come nearest to the matrix of costs."""
    from scipy.optimize import nnls

    step = size * size // FITTED_EDGES + 1
    metres, seconds, costs = (
        matrices[name][:size, :size].ravel()[::step] for name in ("distances", "durations", "costs")
    )
    (per_km, per_hour), _ = nnls(np.column_stack([metres / 1000, seconds / 3600]), costs.astype(float))
    return per_km, per_hour


def _by_vehicle(seconds: vroom.Seconds, vehicles: Sequence[vroom.Vehicle]) -> tuple[float, dict[str, float]]:
    """The usual minutes, and those of each vehicle that differs."""
    own = {vehicle.name: seconds.on(vehicle) for vehicle in vehicles} if seconds.by_type else {}
    usual = seconds.usual if len(set(own.values())) != 1 else seconds.on(vehicles[0])
    return usual / 60, {name: each / 60 for name, each in own.items() if each != usual}


def _visit(task: vroom.Task, vehicles: Sequence[vroom.Vehicle], is_alone: bool) -> Visit:
    """A task that `is_alone` at its place always has its setup, which is then a part of its duration."""
    if is_alone and not (task.setup.by_type or task.service.by_type):
        service = task.service._replace(usual=task.setup.usual + task.service.usual)
        task = task._replace(setup=task.setup._replace(usual=0), service=service)
    windows = list(map(in_minutes, task.windows))
    is_single = len(windows) == 1
    duration, duration_by_vehicle = _by_vehicle(task.service, vehicles)
    setup, setup_by_vehicle = _by_vehicle(task.setup, vehicles)
    is_job = task.type == "job"
    return Visit(
        task.visit,
        task.place.row,
        duration,
        window=windows[0] if is_single and task.windows != [vroom.ALWAYS] else ALWAYS,
        windows=None if is_single else windows,
        skills=list(map(str, task.skills)),
        demand=stocks_of(task.delivery) if is_job else {},
        pickup=stocks_of(task.pickup) if is_job else {},
        extra={"description": task.description} if task.description else {},
        priority_points=task.priority,
        duration_by_vehicle=duration_by_vehicle,
        setup=setup,
        setup_by_vehicle=setup_by_vehicle,
    )


def _vehicle(
    vehicle: vroom.Vehicle,
    nowhere: int,
    has_profile: bool,
    is_speed_in_matrix: bool,
    rates: tuple[float, float] | None,
    notes: list[str],
) -> Vehicle:
    """The `rates` are per km and per hour, in place of its own, which a matrix of costs overrides."""
    start = vehicle.start.row if vehicle.start else nowhere
    costs = vehicle.costs
    per_km, per_hour = (
        (rates[0], rates[1] / vehicle.slowness) if rates else (costs["per_km"], costs["per_hour"])
    )
    breaks = breaks_of(vehicle, notes)
    is_simple = len(breaks) == 1 and (
        isinstance(breaks[0], tuple) or set(breaks[0]) == {"duration", "window"}
    )
    return Vehicle(
        vehicle.name,
        start,
        vehicle.end.row if vehicle.end else start,
        in_minutes(vehicle.window),
        break_=breaks[0] if is_simple else None,
        breaks=() if is_simple else breaks,
        skills=list(map(str, vehicle.skills)),
        capacity=stocks_of(vehicle.capacity),
        # A used vehicle takes every break, and VROOM pays for those as for tasks.
        fixed_cost=costs["fixed"]
        + costs["per_task_hour"] * sum(each.service for each in vehicle.breaks) / 3600,
        cost_per_km=per_km,
        cost_per_driving_hour=per_hour,
        cost_per_service_hour=costs["per_task_hour"],
        extra={"description": vehicle.description} if vehicle.description else {},
        max_visits=vehicle.max_tasks,
        max_driving=None if vehicle.max_travel_time is None else vehicle.max_travel_time / 60,
        max_distance=None if vehicle.max_distance is None else vehicle.max_distance / 1000,
        open_end=vehicle.end is None,
        profile=vehicle.profile if has_profile else None,
        speed_factor=1 if is_speed_in_matrix else 1 / vehicle.slowness,
    )
