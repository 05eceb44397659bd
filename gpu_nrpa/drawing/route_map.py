"""What is drawn, and in which colours."""

import colorsys
from typing import NamedTuple

Point = tuple[float, float]  # x grows to the east, and y to the north.

UNSERVED_COLOUR = "#d11a1a"
MOST_LABELS = 30  # A longer legend would hide the map.


class Line(NamedTuple):
    label: str
    points: list[Point]
    stops: dict[str, Point]  # by label


class RouteMap(NamedTuple):
    lines: list[Line]
    depots: list[Point]
    unserved: dict[str, Point]  # by label
    aspect: float  # A unit of y is this many times as long as a unit of x.
    axes: tuple[str, str] | None  # These are the names of x and y. A sketch has none.


def colour(index: int) -> str:
    """The golden angle keeps neighbouring routes' hues apart, however many there are."""
    hue = (215 + 137.5 * index) % 360 / 360
    saturation = (0.68, 0.55, 0.75)[index % 3]
    lightness = (0.42, 0.34, 0.47)[index % 3]
    return "#" + "".join(
        f"{round(255 * part):02x}" for part in colorsys.hls_to_rgb(hue, lightness, saturation)
    )
