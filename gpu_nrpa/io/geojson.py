"""A plan as GeoJSON: a line for each route, and a point for each stop and each unserved visit."""

import json
import math
import warnings
from collections import defaultdict
from itertools import pairwise
from typing import Any

from ..errors import InputError
from ..model.plan import PLAN_FORMAT, Plan, as_plain
from ..model.problem import Problem
from .roads.network import CREDIT, route_places, route_shapes

NOT_DEGREES = (
    "the GeoJSON has the problem's plain x and y, which a map will take for longitudes and latitudes; "
    "give the places lat and lon, or tell the map's program their coordinate system"
)


def _longitude(degrees: float) -> float:
    return degrees if abs(degrees) <= 180 else (degrees + 180) % 360 - 180


def cut_at_the_date_line(line: list[list[float]]) -> list[list[list[float]]]:
    """RFC 7946 asks for this, or a map draws the trip the long way round the globe."""
    pieces = [line[:1]]
    for (lon, lat), after in pairwise(line):
        if abs(after[0] - lon) > 180:
            edge = math.copysign(180, lon)
            width = after[0] + 2 * edge - lon
            crossing = lat + (after[1] - lat) * (edge - lon) / width if width else lat
            pieces[-1].append([edge, crossing])
            pieces.append([[-edge, crossing]])
        pieces[-1].append(after)
    return pieces


def check_has_coordinates(problem: Problem) -> None:
    if problem.locations is None:
        raise InputError("GeoJSON needs coordinates, and the problem has none")


def plan_to_geojson(problem: Problem, plan: Plan) -> bytes:
    """The stops' order is kept too, for `check`."""
    check_has_coordinates(problem)
    assert problem.locations is not None
    positions = problem.locations.tolist()
    if problem.geographic:
        positions = [[_longitude(lon), lat] for lat, lon in positions]
    else:
        warnings.warn(NOT_DEGREES, RuntimeWarning, stacklevel=4)
    broken = defaultdict(list)
    for violation in plan.violations:
        broken[violation.visit, violation.vehicle].append(violation.message)

    def feature(kind: str, geometry: Any, properties: dict[str, Any]) -> dict[str, Any]:
        messages = broken.get((properties.get("visit"), properties.get("vehicle")))
        properties = {"kind": kind, **properties} | ({"violations": messages} if messages else {})
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    def point(visit: str) -> dict[str, Any] | None:
        if visit not in problem.visit_index:
            return None
        return {
            "type": "Point",
            "coordinates": positions[problem.visits[problem.visit_index[visit]].location],
        }

    shapes, failure = route_shapes(problem, plan.routes)
    if failure:
        warnings.warn(failure, RuntimeWarning, stacklevel=4)
    features = []
    for route, shape in zip(plan.routes, shapes):
        line = (
            [positions[place] for place in route_places(problem, route)]
            if shape is None
            else shape[:, ::-1].tolist()
        )
        pieces = cut_at_the_date_line(line) if problem.geographic else [line]
        geometry = None
        if len(pieces) > 1:
            geometry = {"type": "MultiLineString", "coordinates": pieces}
        elif len(line) > 1:
            geometry = {"type": "LineString", "coordinates": pieces[0]}
        features.append(feature("route", geometry, as_plain(route) | {"stops": len(route.stops)}))
        for number, stop in enumerate(route.stops, 1):
            properties = {
                "vehicle": route.vehicle,
                "stop": number,
                **as_plain(stop),
                "time": problem.calendar.clock(stop.start, False),
            }
            features.append(feature("stop", point(stop.visit), properties))
    features += [feature("unserved", point(missed.visit), as_plain(missed)) for missed in plan.unserved]
    head = {"type": "FeatureCollection", "name": problem.name, "format": PLAN_FORMAT}
    head |= {"start_date": problem.start_date.isoformat()} if problem.start_date else {}
    head |= {"now": plan.search["now"]} if "now" in plan.search else {}
    head |= {"attribution": CREDIT} if problem.router else {}
    lines = ",\n".join(json.dumps(each, ensure_ascii=False) for each in features)
    return f'{json.dumps(head)[:-1]}, "features": [\n{lines}\n]}}\n'.encode()
