"""Each technician's day along a common clock."""

import math
from collections.abc import Iterator

from ...model.plan import Plan, Route
from ...model.problem import Problem
from ...model.records import Visit
from ...model.times import clock, span, spans
from ...model.values import Interval
from .markup import Markup, colour, round_step, tag

WIDTH = 1160
LEFT = 96
RIGHT = 20
TOP = 24
ROW = 32
BAR = 18
TICK_MINUTES = (5, 15, 30, 60, 120, 240, 720, 1440)


def priority_class(visit: Visit) -> str:
    return "high" if visit.level == 1 else "low"


def activities(route: Route) -> Iterator[tuple[str, float, float]]:
    """The driving and the waiting, as (what, from, to), without the break."""
    leaves = route.departure
    for stop in route.stops:
        yield from _on_duty("drive", leaves, stop.arrival, route.break_)
        yield from _on_duty("wait", stop.arrival, stop.start, route.break_)
        leaves = stop.end
    yield from _on_duty("drive", leaves, route.arrival, route.break_)


def _on_duty(
    what: str, begins: float, ends: float, break_: Interval | None
) -> Iterator[tuple[str, float, float]]:
    pieces = [(begins, min(ends, break_[0])), (max(begins, break_[1]), ends)] if break_ else [(begins, ends)]
    return ((what, low, high) for low, high in pieces if high > low)


def timeline(problem: Problem, plan: Plan) -> Markup:
    fleet = [problem.vehicles[problem.vehicle_index[route.vehicle]] for route in plan.routes]
    first = min(r.departure for r in plan.routes)
    last = max(r.arrival for r in plan.routes)
    last = max(first + 1, last, *(v.shift[1] for v in fleet if v.shift[1] - last < (last - first) / 2))

    def x(minutes: float) -> float:
        return LEFT + (WIDTH - LEFT - RIGHT) * (min(max(minutes, first), last) - first) / (last - first)

    def bar(style: str, interval: Interval, y: float, height: float, title: str) -> Markup:
        width = max(x(interval[1]) - x(interval[0]), 0.8)
        return tag(
            "rect", tag("title", title), x=x(interval[0]), y=y, width=width, height=height, class_=style
        )

    height = TOP + ROW * len(fleet)
    step = round_step(last - first, 14, TICK_MINUTES)
    drawn = []
    for tick in (n * step for n in range(math.ceil(first / step), math.floor(last / step) + 1)):
        drawn.append(tag("path", d=f"M{x(tick):.1f} {TOP - 5}V{height}", class_="grid"))
        drawn.append(tag("text", clock(tick, False), x=x(tick), y=13, class_="tick"))
    for index, (vehicle, route) in enumerate(zip(fleet, plan.routes)):
        y = TOP + ROW * index
        row = [tag("text", tag("title", vehicle.id), vehicle.id[:12], x=0, y=y + 14, class_="who")]
        row.append(bar("shift", vehicle.shift, y, BAR, f"shift {span(vehicle.shift)}"))
        if route.break_:
            times = "-".join(clock(time, False) for time in route.break_)
            row.append(bar("break", route.break_, y, BAR, f"break {times}"))
        for what, begins, ends in activities(route):
            row.append(bar(what, (begins, ends), y + 5, BAR - 10, f"{what} {ends - begins:.0f} min"))
        for number, stop in enumerate(route.stops):
            visit = problem.visits[problem.visit_index[stop.visit]]
            served = f"{clock(stop.start, False)}-{clock(stop.end, False)}"
            title = f"{visit.id}: {served}, window {spans(visit.all_windows)}"
            below = y + BAR + 2 + 2.5 * (number % 3)
            windows = [bar("window", window, below, 1.5, title) for window in visit.all_windows]
            service = bar(f"service {priority_class(visit)}", (stop.start, stop.end), y, BAR, title)
            fits = x(stop.end) - x(stop.start) >= 6 * len(visit.id) + 1
            name = tag("text", visit.id, x=(x(stop.start) + x(stop.end)) / 2, y=y + 13) if fits else None
            row.append(tag("g", windows, service, name, class_=f"stop {priority_class(visit)}"))
        drawn.append(tag("g", row, data_route=index, style=f"color:{colour(index)}"))
    keys = {"service": "service", "low": "lower priority", "drive": "drive", "wait": "wait", "break": "break"}
    keys["window"] = "window (point at a visit to see its own)"
    legend = tag(
        "p", (tag("span", tag("i", class_=key), text) for key, text in keys.items()), class_="legend"
    )
    picture = tag("svg", drawn, viewBox=f"0 0 {WIDTH} {height}", role="img", aria_label="Timeline")
    return tag("figure", legend, picture)
