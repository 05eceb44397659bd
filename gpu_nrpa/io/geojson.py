"""A plan as GeoJSON: a line for each route, and a point for each stop and each unserved visit."""

import json
import warnings
from collections import defaultdict
from typing import Any

from ..errors import InputError
from ..model.plan import PLAN_FORMAT, Plan, as_plain
from ..model.problem import Problem
from ..model.times import clock
from .roads.network import CREDIT, route_places, route_shapes


def check_has_coordinates(problem: Problem) -> None:
    if problem.locations is None:
        raise InputError("GeoJSON needs coordinates, and the problem has none")


def plan_to_geojson(problem: Problem, plan: Plan) -> bytes:
    """Plain x and y are written as they are. The stops' order is kept too, for `check`."""
    check_has_coordinates(problem)
    assert problem.locations is not None
    positions = (problem.locations[:, ::-1] if problem.geographic else problem.locations).tolist()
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
        warnings.warn(failure, RuntimeWarning, stacklevel=3)
    features = []
    for route, shape in zip(plan.routes, shapes):
        line = (
            [positions[place] for place in route_places(problem, route)]
            if shape is None
            else shape[:, ::-1].tolist()
        )
        geometry = {"type": "LineString", "coordinates": line} if len(line) > 1 else None
        features.append(feature("route", geometry, as_plain(route) | {"stops": len(route.stops)}))
        for number, stop in enumerate(route.stops, 1):
            properties = {
                "vehicle": route.vehicle,
                "stop": number,
                **as_plain(stop),
                "time": clock(stop.start, False),
            }
            features.append(feature("stop", point(stop.visit), properties))
    features += [feature("unserved", point(missed.visit), as_plain(missed)) for missed in plan.unserved]
    head = {"type": "FeatureCollection", "name": problem.name, "format": PLAN_FORMAT}
    head |= {"attribution": CREDIT} if problem.router else {}
    lines = ",\n".join(json.dumps(each, ensure_ascii=False) for each in features)
    return f'{json.dumps(head)[:-1]}, "features": [\n{lines}\n]}}\n'.encode()
