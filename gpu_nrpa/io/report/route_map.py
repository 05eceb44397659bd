"""What the report's script needs to draw the map."""

import warnings
from typing import Any

import numpy as np

from ...model.geometry import sketch
from ...model.plan import Plan
from ...model.plausibility import strays_among
from ...model.problem import Problem
from ..roads import polyline
from ..roads.network import CREDIT, route_places, route_shapes
from .sheets import route_colours
from .tiles import tile_server


def map_data(problem: Problem, plan: Plan) -> dict[str, Any] | None:
    """A place is (latitude, longitude), or (y, x) in metres. Pop-ups copy their text from the lists."""
    if not problem.travel.size:
        return None
    strays = []
    if problem.locations is not None and problem.geographic:
        points = problem.locations.copy()
        strays = strays_among(points)
        middle = np.median(np.delete(points, strays, axis=0)[:, 1])
        points[:, 1] += 360 * np.round((middle - points[:, 1]) / 360)  # for a day across the date line
    else:
        points = (
            1000 * (sketch(problem.distances) if problem.locations is None else problem.locations)[:, ::-1]
        )

    def place_of(visit: str) -> int | None:
        return problem.visits[problem.visit_index[visit]].location if visit in problem.visit_index else None

    shapes, failure = route_shapes(problem, plan.routes)
    if failure:
        warnings.warn(failure, RuntimeWarning, stacklevel=5)
    routes = [
        {
            "colour": colour,
            "line": route_places(problem, route),
            "stops": [place_of(stop.visit) for stop in route.stops],
            "shape": None if shape is None else polyline.encode(shape),
        }
        for route, shape, colour in zip(plan.routes, shapes, route_colours(plan))
    ]
    is_geographic = problem.geographic and problem.locations is not None
    return {
        "geographic": is_geographic,
        "tiles": tile_server()._asdict() if is_geographic else None,
        "places": points.round(6 if problem.geographic else 1).tolist(),
        "strays": strays,
        "depots": sorted({place for vehicle in problem.vehicles for place in vehicle.depots}),
        "routes": routes,
        "unserved": [place_of(missed.visit) for missed in plan.unserved],
        "credit": CREDIT if any(route["shape"] for route in routes) else None,
    }
