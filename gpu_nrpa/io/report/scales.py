"""Round steps for axes."""

from collections.abc import Sequence


def round_step(span: float, most: int, steps: Sequence[float] = ()) -> float:
    """A round step that cuts `span` into at most `most` pieces: one of `steps`, or 1, 2 or 5 × 10^n."""
    decimal = (digit * 10.0**power for power in range(-6, 30) for digit in (1, 2, 5))
    return next((step for step in (*steps, *decimal) if span <= step * most), span)
