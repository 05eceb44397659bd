"""A map as HTML with no script and no link, so it shows offline and in a notebook that is not trusted."""

from collections.abc import Callable
from html import escape

from .route_map import MOST_LABELS, UNSERVED_COLOUR, Point, RouteMap, colour

WIDTH = 640
HEIGHT = 480
MARGIN = 12
# Without these classes, Jupyter would set the text between two dollar signs as mathematics.
PLAIN_TEXT = "tex2jax_ignore mathjax_ignore"


def to_html(headline: str, route_map: RouteMap) -> str:
    legend = [
        f'<span style="color:{colour(index)}">■</span>&nbsp;{escape(line.label)}'
        for index, line in enumerate(route_map.lines[:MOST_LABELS])
    ]
    if len(route_map.lines) > MOST_LABELS:
        legend.append(f"and {len(route_map.lines) - MOST_LABELS:,} more")
    caption = "Black: a depot. Red ring: unserved. Lines are straight, not roads."
    if route_map.axes is None:
        caption += " There are no coordinates, so this is a sketch from the distances."
    return (
        f'<div class="{PLAIN_TEXT}" style="max-width:{WIDTH}px"><p>{escape(headline)}</p>{_svg(route_map)}'
        f"<p>{' &ensp;'.join(legend)}</p><p><small>{caption}</small></p></div>"
    )


def _svg(route_map: RouteMap) -> str:
    to_pixels = _projection(route_map)

    def circle(label: str, point: Point, style: str) -> str:
        x, y = to_pixels(point)
        return f'<circle cx="{x}" cy="{y}" {style}><title>{escape(label)}</title></circle>'

    shapes = []
    for index, line in enumerate(route_map.lines):
        own = colour(index)
        points = " ".join(f"{x},{y}" for x, y in map(to_pixels, line.points))
        title = f"<title>{escape(line.label)}</title>"
        shapes.append(
            f'<polyline points="{points}" fill="none" stroke="{own}" stroke-width="1.5">{title}</polyline>'
        )
        shapes += [circle(label, point, f'r="3" fill="{own}"') for label, point in line.stops.items()]
    ring = f'r="4" fill="white" stroke="{UNSERVED_COLOUR}" stroke-width="2"'
    shapes += [circle(label, point, ring) for label, point in route_map.unserved.items()]
    for x, y in map(to_pixels, route_map.depots):
        shapes.append(f'<rect x="{x - 4:.1f}" y="{y - 4:.1f}" width="8" height="8" fill="black"/>')
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" role="img" '
        f'aria-label="Route map" style="width:100%;background:white">{"".join(shapes)}</svg>'
    )


def _projection(route_map: RouteMap) -> Callable[[Point], Point]:
    """It centres the map, at the largest scale at which every point is in view."""
    on_lines = [point for line in route_map.lines for point in line.points]
    xs, ys = zip(*([*on_lines, *route_map.depots, *route_map.unserved.values()] or [(0, 0)]))
    middle_x = (min(xs) + max(xs)) / 2
    middle_y = (min(ys) + max(ys)) / 2
    across = (max(xs) - min(xs)) / (WIDTH - 2 * MARGIN)
    down = (max(ys) - min(ys)) * route_map.aspect / (HEIGHT - 2 * MARGIN)
    per_pixel = max(across, down) or 1.0

    def to_pixels(point: Point) -> Point:
        x = WIDTH / 2 + (point[0] - middle_x) / per_pixel
        y = HEIGHT / 2 - (point[1] - middle_y) * route_map.aspect / per_pixel
        return round(x, 1), round(y, 1)

    return to_pixels
