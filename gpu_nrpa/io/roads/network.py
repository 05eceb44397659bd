"""Real roads for a problem, from an extract or a server."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, RoadsError
from ...model import limits
from ...model.geometry import Matrix
from ...model.matrices import to_coordinates
from ...model.notes import Notice, counted
from ...model.plan import Route
from ...model.plausibility import place_names
from ...model.problem import Problem
from ..files import PathLike
from .router import ROAD_PROFILES, Progress, RoadTable, Router
from .snapping import MOST_KM, check_snapping

CREDIT = "© OpenStreetMap contributors"
_MEANS = {"car": "by car", "bicycle": "by bicycle", "foot": "on foot"}


def is_url(roads: PathLike) -> bool:
    return isinstance(roads, str) and "://" in roads


def open_router(roads: PathLike) -> Router:
    from .extract import Extract
    from .server import Server

    return Server(os.fspath(roads)) if is_url(roads) else Extract(Path(roads))


def checked_table(
    router: Router,
    points: Matrix,
    names: list[str],
    notes: list[str],
    progress: Progress,
    most_km: float = MOST_KM,
) -> RoadTable:
    limits.check_count("locations in a matrix", len(points))
    points = to_coordinates(points, geographic=True).copy()
    points[:, 1] = np.where(np.abs(points[:, 1]) > 180, (points[:, 1] + 180) % 360 - 180, points[:, 1])
    table = router.table(points, progress)
    notes += check_snapping(table.moved_metres / 1000, names, most_km)
    notes.append(Notice(f"travel is {_MEANS[router.mode]}, on the roads of {router.name} ({CREDIT})"))
    if missing := int(np.isinf(table.seconds).sum()):
        notes.append(f"no road is known for {counted(missing, 'trip')}")
    return table


def road_arguments(
    router: Router, problem: dict[str, Any], notes: list[str], progress: Progress
) -> dict[str, Any]:
    """The matrices for these arguments of Problem."""
    points = problem.get("locations")
    if not problem.get("geographic") or points is None:
        raise InputError("roads: every place needs a latitude and a longitude")
    if problem.get("distances") is not None or problem.get("durations") is not None:
        notes.append(Notice("the roads replace the problem's own matrices"))
    names = place_names(problem["visits"], problem["vehicles"], len(points))

    def matrices(own: Router) -> dict[str, Matrix]:
        table = checked_table(own, points, names, notes, progress)
        return {"distances": table.metres / 1000, "durations": table.seconds / 60}

    by_car = matrices(router)
    profiles = dict(problem.get("profiles") or {})
    profiles.pop("car", None)
    for name in sorted(
        {vehicle.profile for vehicle in problem["vehicles"]} & (ROAD_PROFILES.keys() - {"car"})
    ):
        profiles[name] = matrices(router.for_profile(name))
        if len(points) > 1 and np.array_equal(profiles[name]["durations"], by_car["durations"]):
            notes.append(
                f"{router.name} gives the same times for {name} as for a car; it may have only one profile"
            )
    return by_car | {"profiles": profiles}


def route_places(problem: Problem, route: Route) -> list[int]:
    """The locations of its steps, but for those that the problem no longer has."""
    places = [problem.location_of(route.vehicle, step) for step in route.steps]
    return [place for place in places if place is not None]


def route_shapes(problem: Problem, routes: tuple[Route, ...]) -> tuple[list[Matrix | None], str | None]:
    """Each route's way along the roads, if known. A failure must not cost the plan, so it is returned."""
    shapes: list[Matrix | None] = [None] * len(routes)
    if problem.router is None or problem.locations is None:
        return shapes, None
    try:
        for index, route in enumerate(routes):
            if len(places := route_places(problem, route)) > 1:
                place = problem.vehicle_index.get(route.vehicle)
                router = problem.router.for_profile(
                    None if place is None else problem.vehicles[place].profile
                )
                shapes[index] = router.shape(problem.locations[places])
    except RoadsError as error:
        return shapes, f"some routes are drawn as straight lines: {error}"
    return shapes, None
