"""Each technician's day along a common clock."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...model.plan import Route
from ...model.problem import Problem
from ...model.steps import activities
from .scales import round_step

WIDTH = 1160
LEFT = 96
RIGHT = 20
MIDDLE = 9  # of a row's bars
TICK_MINUTES = (5, 15, 30, 60, 120, 240, 720, 1440)


class TimeAxis(NamedTuple):
    first: float
    last: float

    def x(self, minutes: float) -> float:
        share = (min(max(minutes, self.first), self.last) - self.first) / (self.last - self.first)
        return round(LEFT + (WIDTH - LEFT - RIGHT) * share, 1)

    def length(self, begins: float, ends: float) -> float:
        return round(max(self.x(ends) - self.x(begins), 0.8), 1)

    def overlaps(self, begins: float, ends: float) -> bool:
        return begins <= self.last and ends >= self.first

    def lines(self, route: Route, activity: str) -> str:
        """An SVG path along the middle of the route's row."""
        spans = [(begins, ends) for what, begins, ends in activities(route.steps) if what == activity]
        return "".join(f"M{self.x(begins)} {MIDDLE}H{self.x(ends)}" for begins, ends in spans)

    @property
    def ticks(self) -> list[float]:
        step = round_step(self.last - self.first, 14, TICK_MINUTES)
        return [n * step for n in range(math.ceil(self.first / step), math.floor(self.last / step) + 1)]


def time_axis(problem: Problem, routes: Sequence[Route]) -> TimeAxis | None:
    """It runs to the end of the shifts, unless that is long after the last return."""
    if not routes:
        return None
    first = min(route.departure for route in routes)
    last = max(route.arrival for route in routes)
    working = {route.vehicle for route in routes}
    ends = [vehicle.shift[1] for vehicle in problem.vehicles if vehicle.id in working]
    return TimeAxis(first, max(first + 1, last, *(end for end in ends if end - last < (last - first) / 2)))
