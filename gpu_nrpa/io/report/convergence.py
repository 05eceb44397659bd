"""How the best plan improved while the search ran."""

import math
from collections.abc import Sequence

from ...model.plan import Plan, figure_of
from .markup import Markup, round_step, tag

WIDTH = 380
HEIGHT = 170
LEFT = 62
BOTTOM = 24
PAD = 12


def convergence(plan: Plan) -> Markup | None:
    history = plan.search.get("history")
    if not history:
        return None
    times = [point[0] for point in history]
    seconds = max(plan.search.get("seconds", 0), times[-1], 1e-3)
    curves = {
        "Missed visits": [point[1] + point[2] for point in history],
        "Vehicles": [point[3] for point in history],
        figure_of(plan.search.get("objective", "distance")).capitalize(): [point[4] for point in history],
    }
    return tag(
        "div", (_chart(title, times, values, seconds) for title, values in curves.items()), class_="charts"
    )


def _chart(title: str, times: Sequence[float], values: Sequence[float], seconds: float) -> Markup:
    step = round_step(
        max(max(values) - min(values), max(values) * 1e-6, 2 * isinstance(values[0], int), 1e-3), 3
    )
    low = math.floor(min(values) / step)
    high = max(math.ceil(max(values) / step), low + 1)

    def x(time: float) -> float:
        return LEFT + (WIDTH - LEFT - PAD) * time / seconds

    def y(value: float) -> float:
        return PAD + (HEIGHT - BOTTOM - PAD) * (high - value / step) / (high - low)

    drawn = []
    for level in (n * step for n in range(low, high + 1)):
        drawn.append(tag("path", d=f"M{LEFT} {y(level):.1f}H{WIDTH - PAD}", class_="grid"))
        drawn.append(tag("text", f"{level:,.8g}", x=LEFT - 6, y=y(level) + 4, class_="level"))
    tick = round_step(seconds, 5)
    drawn += [
        tag("text", f"{n * tick:g} s", x=x(n * tick), y=HEIGHT - 6, class_="tick")
        for n in range(int(seconds / tick) + 1)
    ]
    stairs = "".join(f"H{x(time):.1f}V{y(value):.1f}" for time, value in zip(times, values))
    drawn.append(
        tag("path", d=f"M{x(times[0]):.1f} {y(values[0]):.1f}{stairs}H{x(seconds):.1f}", class_="curve")
    )
    return tag(
        "figure",
        tag("h3", title),
        tag("svg", drawn, viewBox=f"0 0 {WIDTH} {HEIGHT}", role="img", aria_label=title),
    )
