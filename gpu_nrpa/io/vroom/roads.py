"""Roads for a VROOM request."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, RoadsError
from ..roads import polyline
from ..roads.network import checked_table
from ..roads.router import Progress, Router
from .problem import all_points, lack_of
from .request import Matrices, Request

SNAPPING_KM = 35.0  # how far from a road VROOM lets a place be

Routers = Callable[[str], Router | None]  # by profile


def add_matrices(request: Request, routers: Routers, wants_geometry: bool, progress: Progress) -> None:
    """Ask for those that are needed and missing."""
    for profile, matrices in request.matrices.items():
        missing = request.missing_matrices(profile, wants_geometry)
        if not missing and not wants_geometry:
            continue
        points = all_points(request, lack_of(profile, missing) if missing else "-g needs each route's shape")
        router = routers(profile)
        if router is None:
            what = f"the {' and '.join(missing) or 'geometry'} of the profile {profile}"
            raise RoadsError(
                f"the request needs roads for {what}: give a server with -a and -p, or --roads REGION.osm.pbf"
            )
        if missing:
            found = _matrices(request, router, points, progress)
            matrices |= {name: found[name] for name in missing}


def _matrices(request: Request, router: Router, points: NDArray, progress: Progress) -> Matrices:
    names = [f"[{lon:g},{lat:g}]" for lat, lon in points.tolist()]
    table = checked_table(router, points, names, request.notes, progress, SNAPPING_KM)
    if np.isinf(table.seconds).any():
        origin, target = np.argwhere(np.isinf(table.seconds))[0]
        raise RoadsError(f"Unfound route(s) from location {names[origin]} to location {names[target]}")
    found = {"durations": table.seconds, "distances": table.metres}
    return {name: np.floor(matrix + 0.5).astype(np.int64) for name, matrix in found.items()}


def add_geometry(
    request: Request, routes: list[dict[str, Any]], used: Collection[str], routers: Routers
) -> None:
    """`used` has the names of the routes' vehicles."""
    for route, vehicle in zip(routes, [each for each in request.vehicles if each.name in used]):
        router = routers(vehicle.profile)
        assert router is not None
        steps = [step for step in route["steps"] if step["type"] != "break"]
        if not all("location" in step for step in steps):
            raise InputError(f"-g needs a location for each step of vehicle {route['vehicle']}")
        points = np.array([step["location"][::-1] for step in steps], float)
        route["geometry"] = polyline.encode(router.shape(points))
