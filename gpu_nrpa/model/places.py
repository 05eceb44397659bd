"""Where a plan's stops are, so that the plan can be drawn without its problem."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..drawing.route_map import Line, Point, RouteMap
from .steps import StepKind

if TYPE_CHECKING:
    from .plan import Plan, Route

LEAST_COSINE = 0.01  # At a pole, a degree of longitude has no length.


@dataclass(frozen=True)
class Places:
    """Points on a map, as (x, y) or as (longitude, latitude).

    Attributes:
        visits: By id.
        starts: By the vehicle's id.
        ends: By the vehicle's id. An open end has none.
        geographic: Whether the points are in degrees.
        is_sketch: Whether the problem has no coordinates, so that the points only follow its distances.
        reloads: By the vehicle's id.
    """

    visits: Mapping[str, Point]
    starts: Mapping[str, Point]
    ends: Mapping[str, Point]
    geographic: bool
    is_sketch: bool
    reloads: Mapping[str, Point] = field(default_factory=dict)


def route_map(plan: "Plan", places: Places) -> RouteMap:
    """A re-plan's past may have a visit or a vehicle that the problem no longer has. Those are left out."""
    depots = list(dict.fromkeys([*places.starts.values(), *places.ends.values(), *places.reloads.values()]))
    aspect = 1.0
    if places.geographic and depots:
        aspect = 1 / max(math.cos(math.radians(depots[0][1])), LEAST_COSINE)
    axes = ("longitude", "latitude") if places.geographic else ("x", "y")
    return RouteMap(
        lines=[_line(route, places) for route in plan.routes],
        depots=depots,
        unserved={
            each.visit: places.visits[each.visit] for each in plan.unserved if each.visit in places.visits
        },
        aspect=aspect,
        axes=None if places.is_sketch else axes,
    )


def _line(route: "Route", places: Places) -> Line:
    points = []
    for step in route.steps:
        if step.visit is not None:
            points.append(places.visits.get(step.visit))
        elif step.kind is StepKind.START:
            points.append(places.starts.get(route.vehicle))
        elif step.kind is StepKind.RELOAD:
            points.append(places.reloads.get(route.vehicle))
        elif step.kind is not StepKind.BREAK:
            points.append(places.ends.get(route.vehicle))
    stops = {stop.visit: places.visits[stop.visit] for stop in route.stops if stop.visit in places.visits}
    return Line(route.vehicle, [point for point in points if point is not None], stops)
