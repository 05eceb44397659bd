"""A plan as a file gives it: the order of its stops, and whatever the file says of their times."""

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .constants import Interval
from .plan import Plan, PlanLike, Route
from .steps import Step, stop_ids


class StopTimes(NamedTuple):
    arrival: float | None = None
    start: float | None = None
    end: float | None = None
    distance: float | None = None


class RouteTimes(NamedTuple):
    departure: float | None = None
    break_: Interval | None = None


class SavedPlan(list[tuple[str | None, Sequence[str]]]):
    """An `Order`, which also has what the file says of its times.

    `stops` and `routes` are what the user sees, and may have rounded or edited. `steps` are exact.
    """

    def __init__(self, order: Iterable[tuple[str | None, Sequence[str]]] = ()) -> None:
        super().__init__(order)
        self.stops: dict[str, StopTimes] = {}  # by visit
        self.routes: dict[str, RouteTimes] = {}  # by vehicle
        self.steps: dict[str, list[Step]] = {}  # by vehicle
        self.now: float | None = None  # of the re-plan that made it
        self.start_date: dt.date | None = None  # Its times count from that day's midnight.
        self.notes: list[str] = []  # what of the file is guessed or ignored
        self.differences: list[str] = []  # from the problem, which only a check need mention

    @property
    def starts(self) -> dict[str, float]:
        """By visit, for those that have one."""
        return {visit: times.start for visit, times in self.stops.items() if times.start is not None}

    @classmethod
    def of_routes(cls, routes: Sequence[Route], now: float | None = None) -> "SavedPlan":
        saved = cls((route.vehicle, stop_ids(route.steps)) for route in routes)
        saved.now = now
        for route in routes:
            saved.routes[route.vehicle] = RouteTimes(route.departure, route.break_)
            saved.stops |= {s.visit: StopTimes(s.arrival, s.start, s.end, s.distance) for s in route.stops}
            saved.steps[route.vehicle] = list(route.steps)
        return saved


def times_of(plan: PlanLike) -> SavedPlan:
    """One with no times if `plan` is a bare order."""
    if isinstance(plan, Plan):
        saved = SavedPlan.of_routes(plan.routes, plan.search.get("now"))
        saved.start_date = plan.start_date
        return saved
    return plan if isinstance(plan, SavedPlan) else SavedPlan()
