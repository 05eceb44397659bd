"""A map on matplotlib's axes."""

from collections.abc import Iterable
from typing import Any

from ..extras import how_to_install
from .route_map import UNSERVED_COLOUR, Point, RouteMap, colour

ZERO_WIDTH_SPACE = "\u200b"


def draw(route_map: RouteMap, ax: Any) -> Any:
    if ax is None:
        ax = _new_axes()
    for index, line in enumerate(route_map.lines):
        style = {"color": colour(index), "marker": "o", "markersize": 3, "linewidth": 1.2}
        ax.plot(*_columns(line.points), label=_as_text(line.label), **style)
    ax.scatter(*_columns(route_map.depots), marker="s", color="black", zorder=3, label="depot")
    if route_map.unserved:
        ring = {"facecolors": "none", "edgecolors": UNSERVED_COLOUR}
        ax.scatter(*_columns(route_map.unserved.values()), zorder=3, label="unserved", **ring)
    ax.set_aspect(route_map.aspect, adjustable="datalim")
    if route_map.axes:
        ax.set(xlabel=route_map.axes[0], ylabel=route_map.axes[1])
    else:
        ax.set(xlabel="a sketch from the distances", xticks=[], yticks=[])
    return ax


def _new_axes() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError(f"plotting needs matplotlib: {how_to_install('plot')}") from None
    return pyplot.subplots()[1]


def _columns(points: Iterable[Point]) -> tuple[list[float], list[float]]:
    listed = list(points)
    return [x for x, _ in listed], [y for _, y in listed]


def _as_text(label: str) -> str:
    """matplotlib reads dollar signs as mathematics, and its legends skip a label that starts with `_`."""
    return ZERO_WIDTH_SPACE * label.startswith("_") + label.replace("$", r"\$")
