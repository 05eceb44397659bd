"""The routes from above. There are no map tiles: the report works offline."""

import numpy as np
from numpy.typing import NDArray

from ...model.plan import Plan
from ...model.problem import Problem
from ...model.times import clock
from .markup import Markup, colour, join, round_step, tag

WIDTH = 820
HEIGHT = 560
MARGIN = 26
KM_PER_DEGREE = 111.2
LABELLED_VISITS = 40
Box = tuple[float, float, float, float]  # left, top, right, bottom


def route_map(problem: Problem, plan: Plan) -> Markup:
    if not len(problem.distances):
        return Markup()
    km = _kilometres(problem)
    low = km.min(axis=0)
    extent = np.maximum(np.ptp(km, axis=0), 1e-6)
    scale = float(min((np.array([WIDTH, HEIGHT]) - 2 * MARGIN) / extent))
    spots = ((km - low - extent / 2) * (scale, -scale) + (WIDTH / 2, HEIGHT / 2)).tolist()
    count = len(problem.visits)
    radius = 5.5 if count <= LABELLED_VISITS else 3.6 if count <= 500 else 2.0
    labels = _Labels(spots)

    def spot(visit: str) -> list[float]:
        return spots[problem.visits[problem.visit_index[visit]].location]

    def line(points: list[list[float]], style: str) -> Markup:
        return tag("polyline", points=" ".join(f"{x:.1f},{y:.1f}" for x, y in points), class_=style)

    def label(visit: str) -> Markup | None:
        return labels.place(visit[:14], *spot(visit)) if count <= LABELLED_VISITS else None

    drawn = []
    for index, route in enumerate(plan.routes):
        vehicle = problem.vehicles[problem.vehicle_index[route.vehicle]]
        path = [spot(stop.visit) for stop in route.stops]
        ends = [
            line([spots[vehicle.start], path[0]], "commute"),
            None if vehicle.open_end else line([path[-1], spots[vehicle.end]], "commute"),
        ]
        stops = [
            (
                tag(
                    "circle",
                    tag("title", f"{s.visit}: {route.vehicle}, {clock(s.start, False)}"),
                    cx=x,
                    cy=y,
                    r=radius,
                ),
                label(s.visit),
            )
            for s, (x, y) in zip(route.stops, path)
        ]
        drawn.append(
            tag("g", ends, line(path, "trip"), stops, data_route=index, style=f"color:{colour(index)}")
        )
    for missed in plan.unserved:
        (x, y) = spot(missed.visit)
        arm = radius + 0.5
        cross = f"M{x - arm:.1f} {y - arm:.1f}l{2 * arm} {2 * arm}m0 {-2 * arm}l{-2 * arm} {2 * arm}"
        drawn += [
            tag("path", tag("title", f"{missed.visit}: {missed.detail}"), d=cross, class_="missed"),
            join(label(missed.visit)),
        ]
    for depot in sorted({place for vehicle in problem.vehicles for place in (vehicle.start, vehicle.end)}):
        drawn.append(
            tag("rect", x=spots[depot][0] - 5, y=spots[depot][1] - 5, width=10, height=10, class_="depot")
        )
    step = round_step(WIDTH / scale, 8)
    drawn.append(tag("path", d=f"M14 {HEIGHT - 16}v5h{step * scale:.1f}v-5", class_="scale"))
    drawn.append(tag("text", f"{step:g} km", x=18, y=HEIGHT - 17))
    caption = "■ depot   ● visit   ✕ unserved   dashed: first and last trip. Lines are straight, not roads."
    if problem.locations is None:
        caption += " There are no coordinates, so this is a sketch from the distances."
    picture = tag("svg", drawn, viewBox=f"0 0 {WIDTH} {HEIGHT}", role="img", aria_label="Route map", id="map")
    return tag("figure", picture, tag("figcaption", caption))


class _Labels:
    """Each label goes on the side of its dot where it covers least."""

    LETTER, LINE, DOT = 7.5, 12, 6  # widths and heights on the map

    def __init__(self, dots: list[list[float]]) -> None:
        self._boxes = [(x - self.DOT, y - self.DOT, x + self.DOT, y + self.DOT) for x, y in dots]

    def place(self, text: str, x: float, y: float) -> Markup:
        width = self.LETTER * len(text)
        lefts = (x + self.DOT, x - self.DOT - width, x - width / 2)
        tops = (y - self.DOT - self.LINE, y + self.DOT, y - self.LINE / 2)
        box = min(
            ((left, top, left + width, top + self.LINE) for left in lefts for top in tops), key=self._harm
        )
        self._boxes.append(box)
        return tag("text", text, x=box[0], y=box[3] - 2)

    def _harm(self, box: Box) -> float:
        cut_off = _overlap(box, box) - _overlap(box, (0, 0, WIDTH, HEIGHT))
        return cut_off + sum(_overlap(box, other) for other in self._boxes)


def _overlap(a: Box, b: Box) -> float:
    return max(0, min(a[2], b[2]) - max(a[0], b[0])) * max(0, min(a[3], b[3]) - max(a[1], b[1]))


def _kilometres(problem: Problem) -> NDArray:
    if problem.locations is None:
        return _sketch(problem.distances)
    if not problem.geographic:
        return problem.locations
    lat, lon = problem.locations.T
    east = ((lon - lon[0] + 180) % 360 - 180) * np.cos(np.radians(lat.mean()))
    return KM_PER_DEGREE * np.column_stack([east, lat])


def _sketch(distances: NDArray) -> NDArray:
    """Landmark multidimensional scaling: points whose spacing is about that of the matrix."""
    landmarks = np.arange(0, len(distances), len(distances) // 60 + 1)
    km = np.minimum(distances[:, landmarks], distances[landmarks].T)
    roads = km[np.isfinite(km)]
    squares = np.minimum(km, 3 * np.percentile(roads, 75) if len(roads) else 1) ** 2
    centred = squares - squares[landmarks].mean(axis=0)
    centred = -0.5 * (centred - centred.mean(axis=1, keepdims=True))
    values, vectors = np.linalg.eigh(centred[landmarks])
    points = centred @ (vectors / np.sqrt(np.maximum(values, 1e-9)))[:, :-3:-1]
    return np.pad(points, ((0, 0), (0, 2 - points.shape[1])))
