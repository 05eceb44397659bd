"""HTML and SVG in which every string is text unless it was made here."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any


class Markup(str):
    """Already escaped."""


def join(*children: Any) -> Markup:
    def flat(child: Any) -> str:
        if isinstance(child, Markup):
            return child
        if isinstance(child, str) or not isinstance(child, Iterable):
            return "" if child is None else escape(str(child))
        return "".join(map(flat, child))

    return Markup(flat(children))


def tag(name: str, *children: Any, **attributes: Any) -> Markup:
    """`class_` becomes class, and `data_route` becomes data-route."""
    pairs = "".join(_attribute(key, value) for key, value in attributes.items() if value is not None)
    return Markup(f"<{name}{pairs}>{join(*children)}</{name}>")


def _attribute(key: str, value: Any) -> str:
    text = f"{value:.1f}" if isinstance(value, float) else str(value)
    return f' {key.rstrip("_").replace("_", "-")}="{escape(text)}"'


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], **attributes: Any) -> Markup:
    head = tag("thead", tag("tr", (tag("th", cell) for cell in header)))
    return tag(
        "table",
        head,
        tag("tbody", (tag("tr", (tag("td", cell) for cell in row)) for row in rows)),
        **attributes,
    )


def colour(index: int) -> str:
    """The golden angle keeps neighbouring routes' hues apart, however many there are."""
    return f"hsl({(215 + 137.5 * index) % 360:.0f} {(68, 55, 75)[index % 3]}% {(42, 34, 47)[index % 3]}%)"


def round_step(span: float, most: int, steps: Sequence[float] = ()) -> float:
    """A round step that cuts `span` into at most `most` pieces: one of `steps`, or 1, 2 or 5 × 10^n."""
    decimal = (digit * 10.0**power for power in range(-6, 30) for digit in (1, 2, 5))
    return next((step for step in (*steps, *decimal) if span <= step * most), span)
