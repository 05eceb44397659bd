"""Colours for routes, and round steps for axes."""

from collections.abc import Sequence


def colour(index: int) -> str:
    """The golden angle keeps neighbouring routes' hues apart, however many there are."""
    return f"hsl({(215 + 137.5 * index) % 360:.0f} {(68, 55, 75)[index % 3]}% {(42, 34, 47)[index % 3]}%)"


def round_step(span: float, most: int, steps: Sequence[float] = ()) -> float:
    """A round step that cuts `span` into at most `most` pieces: one of `steps`, or 1, 2 or 5 × 10^n."""
    decimal = (digit * 10.0**power for power in range(-6, 30) for digit in (1, 2, 5))
    return next((step for step in (*steps, *decimal) if span <= step * most), span)
