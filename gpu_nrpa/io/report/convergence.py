"""How the best plan improved while the search ran."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...model.plan import Plan, figure_of
from .scales import round_step

WIDTH = 380
HEIGHT = 170
LEFT = 62
BOTTOM = 24
PAD = 12


class Chart(NamedTuple):
    title: str
    levels: list[tuple[float, float]]  # a value and its y
    ticks: list[tuple[float, float]]  # seconds and their x
    curve: str  # an SVG path


def charts(plan: Plan) -> list[Chart]:
    history = plan.search.get("history")
    if not history:
        return []
    times = [point[0] for point in history]
    seconds = max(plan.search.get("seconds", 0), times[-1], 1e-3)
    figure = figure_of(plan.search.get("objective", "distance")).capitalize()
    figure += " and fairness" * ("fairness" in plan.search and figure != "Balanced")
    curves = {
        "Missed visits": [point[1] + point[2] for point in history],
        "Vehicles": [point[3] for point in history],
        figure: [point[4] for point in history],
    }
    return [_chart(title, times, values, seconds) for title, values in curves.items()]


def _chart(title: str, times: Sequence[float], values: Sequence[float], seconds: float) -> Chart:
    step = round_step(
        max(max(values) - min(values), max(values) * 1e-6, 2 * isinstance(values[0], int), 1e-3), 3
    )
    low = math.floor(min(values) / step)
    high = max(math.ceil(max(values) / step), low + 1)

    def x(time: float) -> float:
        return LEFT + (WIDTH - LEFT - PAD) * time / seconds

    def y(value: float) -> float:
        return PAD + (HEIGHT - BOTTOM - PAD) * (high - value / step) / (high - low)

    tick = round_step(seconds, 5)
    levels = [(n * step, round(y(n * step), 1)) for n in range(low, high + 1)]
    ticks = [(n * tick, round(x(n * tick), 1)) for n in range(int(seconds / tick) + 1)]
    stairs = "".join(f"H{x(time):.1f}V{y(value):.1f}" for time, value in zip(times, values))
    return Chart(title, levels, ticks, f"M{x(times[0]):.1f} {y(values[0]):.1f}{stairs}H{x(seconds):.1f}")
