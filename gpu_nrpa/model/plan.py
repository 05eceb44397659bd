"""A plan in the user's units. The fields are the keys of the plan file."""

import datetime as dt
import math
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from fractions import Fraction
from typing import Any

from ..drawing import axes, notebook
from ..errors import InputError, quoted
from .effort import Improvement, Run
from .loads import stocks_in
from .notes import counted
from .people import person_of
from .places import Places, route_map
from .risk import Risk
from .steps import (
    Step,
    StepKind,
    break_step,
    end_step,
    first_break,
    outside,
    start_step,
    stop_ids,
    with_breaks,
)

PLAN_FORMAT = 1
OBJECTIVES = ("cost", "vehicles", "distance", "balanced")
WINDOW_BOUNDS = ("service", "start")
_LEVEL_SPAN = 2**17  # more than any count of visits

# The bare order of the stops: (vehicle id, visit ids). No vehicle id means "any vehicle".
Order = Sequence[tuple[str | None, Sequence[str]]]


@dataclass(frozen=True)
class Stop:
    """A visit in its route. Times are minutes, on the problem's clock.

    Attributes:
        visit: Its id.
        arrival: When the vehicle gets there.
        start: When the service starts.
        end: When it ends.
        distance: Kilometres from the previous stop.
        extra: The visit's own texts.
        load: What is aboard after the service, of each stock that the route carries.
    """

    visit: str
    arrival: float
    start: float
    end: float
    distance: float
    extra: Mapping[str, str] = field(default_factory=dict)
    load: Mapping[str, float] = field(default_factory=dict, compare=False)


@dataclass(frozen=True)
class Pause:
    """A break or a reload in its route.

    Attributes:
        start: When it starts.
        end: When it ends.
        after: The id of the visit that it follows, or None if it comes before the first.
    """

    start: float
    end: float
    after: str | None


@dataclass(frozen=True)
class Route:
    """One vehicle's day. Its `steps` have all of it, and the other times and distances follow from them.

    Attributes:
        vehicle: Its id.
        stops: The visits that it serves, in order.
        departure: When it leaves its start: just in time for its first service.
        arrival: When it reaches its end or, with an open end, finishes its last service.
        distance: Kilometres, from its start to its end.
        cost: All that the route costs, the fixed cost included.
        extra: The vehicle's own texts.
        duration: Minutes from its departure to its arrival.
        break_: When the first of its `breaks` starts and ends, if there is one.
        steps: Its start, visits, breaks, reloads and end, in order.
        preference_cost: The part of its cost that is for visits which prefer other vehicles.
        breaks: Those of which any part falls inside the route.
        reloads: Each ends as the vehicle leaves with its new load.
        person: Whose day it is, if the problem has dates.
        date: The day on which its shift opens, if the problem has dates.
    """

    vehicle: str
    stops: tuple[Stop, ...]
    departure: float
    arrival: float
    distance: float
    cost: float
    extra: Mapping[str, str] = field(default_factory=dict)
    duration: float = field(init=False)
    break_: tuple[float, float] | None = None
    steps: tuple[Step, ...] = field(default=(), compare=False, repr=False)
    preference_cost: float = 0.0
    breaks: tuple[Pause, ...] = field(init=False, compare=False, repr=False)
    reloads: tuple[Pause, ...] = field(init=False, compare=False, repr=False)
    person: str | None = field(default=None, repr=False)
    date: dt.date | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "duration", self.arrival - self.departure)
        # A caller may build a route from its stops, or replace them.
        served = [(step.visit, step.start, step.end) for step in self.steps if step.is_served]
        if not self.steps or served != [(stop.visit, stop.start, stop.end) for stop in self.stops]:
            object.__setattr__(self, "steps", _steps_of_stops(self))
        object.__setattr__(self, "breaks", _pauses(self.steps, StepKind.BREAK))
        object.__setattr__(self, "reloads", _pauses(self.steps, StepKind.RELOAD))

    @classmethod
    def of_steps(
        cls,
        vehicle: str,
        steps: Sequence[Step],
        cost: float,
        extra: Mapping[str, str],
        preference_cost: float = 0.0,
        date: dt.date | None = None,
    ) -> "Route":
        stops = []
        km = 0.0
        empty = dict.fromkeys(stocks_in(steps), 0.0)
        for step in steps:
            km += step.distance
            if step.visit and step.is_served:
                load = empty | dict(step.load)
                stops.append(Stop(step.visit, step.arrival, step.start, step.end, km, step.extra, load))
                km = 0.0
        distance = math.fsum(step.distance for step in steps)
        departure, arrival = steps[0].start, steps[-1].arrival
        return cls(
            vehicle,
            tuple(stops),
            departure,
            arrival,
            distance,
            cost,
            extra,
            first_break(steps),
            tuple(steps),
            preference_cost,
            person_of(vehicle) if date else None,
            date,
        )

    @property
    def driving(self) -> float:
        """Its minutes of driving."""
        return math.fsum(step.driving for step in self.steps)

    @property
    def work(self) -> float:
        """Its minutes of driving and service."""
        return math.fsum(minutes for step in self.steps for minutes in (step.driving, step.service))


def _pauses(steps: Sequence[Step], kind: StepKind) -> tuple[Pause, ...]:
    pauses = []
    after = None
    for step in steps:
        if step.kind is kind:
            pauses.append(Pause(step.start, step.end, after))
        elif step.is_served:
            after = step.visit
    return tuple(pauses)


def _steps_of_stops(route: Route) -> tuple[Step, ...]:
    breaks = [route.break_] if route.break_ else []

    def driving(leaves: float, arrival: float) -> float:
        return math.fsum(ends - begins for begins, ends in outside((leaves, arrival), breaks))

    steps = [start_step(route.departure)]
    for stop in route.stops:
        leaves = steps[-1].end
        times = (leaves, stop.arrival, stop.start, stop.end)
        minutes = driving(leaves, stop.arrival)
        steps.append(Step(StepKind.VISIT, *times, minutes, stop.distance, stop.visit, extra=stop.extra))
    leaves = steps[-1].end
    km = max(0.0, route.distance - math.fsum(stop.distance for stop in route.stops))
    steps.append(end_step(leaves, route.arrival, driving(leaves, route.arrival), km))
    return tuple(with_breaks(steps, [break_step(*each) for each in breaks]))


@dataclass(frozen=True)
class Unserved:
    """A visit that is left out.

    Attributes:
        visit: Its id.
        reason: Why, in one word, such as `skill` or `crowded_out`.
        detail: A sentence with the particulars.
        extra: The visit's own texts.
    """

    visit: str
    reason: str
    detail: str
    extra: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Change:
    """A visit whose vehicle, place in its route or start differs from the initial plan's.

    Attributes:
        visit: Its id.
        change: `added`, `moved`, `reordered`, `retimed`, `dropped` or `cancelled`.
        before: The id of the vehicle that had it, if any.
        after: The id of the vehicle that has it now, if any.
        start_before: When it was to start, if the initial plan says.
        start_after: When it starts now, if it is served.
        extra: The visit's own texts, such as a phone number.
    """

    visit: str
    change: str
    before: str | None
    after: str | None
    start_before: float | None = None
    start_after: float | None = None
    extra: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Violation:
    """A broken rule.

    Attributes:
        rule: Its name, such as `window` or `capacity`.
        vehicle: The id of the vehicle concerned, if there is one.
        visit: The id of the visit concerned, if there is one.
        message: A sentence with the particulars.
    """

    rule: str
    vehicle: str | None
    visit: str | None
    message: str


@dataclass(frozen=True)
class Summary:
    """A plan's figures.

    Attributes:
        missed_high: Unserved visits of priority 1.
        missed_low: The other unserved visits.
        vehicles: Those with a route.
        distance: Kilometres, over all routes.
        cost: Over all routes.
        missed_by_priority: Unserved visits at each of the five levels.
        balanced: The sum over the routes of (minutes of driving and service)² / the shift's minutes.
        missed_points: The `priority_points` of the unserved visits. The plan file omits a 0.
        preference_cost: The part of the cost that is for visits which prefer other vehicles.
    """

    missed_high: int
    missed_low: int
    vehicles: int
    distance: float
    cost: float
    missed_by_priority: tuple[int, ...] = ()
    balanced: float = field(default=0.0, compare=False)
    missed_points: int = 0
    preference_cost: float = 0.0

    def __post_init__(self) -> None:
        by_priority = self.missed_by_priority or (self.missed_high, 0, self.missed_low, 0, 0)
        object.__setattr__(self, "missed_by_priority", tuple(by_priority))

    def rank(self, objective: str, balance_rate: float = 0.0) -> tuple[float, ...]:
        """The key by which plans compare: lower is better.

        It is `missed_high`, one exact number for the other four levels, then the objective's figures.
        That number is `missed_low` where all of those visits have the priority "low". Each missed point
        adds more to the first than any count of visits does.

        Args:
            objective: What counts after missed visits: `cost`, `vehicles`, `distance` or `balanced`.
            balance_rate: This many times `balanced` is added to the objective's last figure.
        """
        goal = {
            "cost": (self.cost,),
            "vehicles": (self.vehicles, self.distance),
            "distance": (self.distance,),
            "balanced": (self.balanced,),
        }
        _, second, third, fourth, fifth = self.missed_by_priority
        others: Any = second * _LEVEL_SPAN + third
        if fourth or fifth:
            others += Fraction(fourth * _LEVEL_SPAN + fifth, _LEVEL_SPAN**2)
        *figures, last = goal[objective]
        last += balance_rate * self.balanced
        return (self.missed_points * _LEVEL_SPAN + self.missed_high, others, *figures, last)


@dataclass(frozen=True)
class Plan:
    """What `solve` returns.

    Attributes:
        summary: Its figures.
        routes: One for each vehicle that is used, in the fleet's order.
        unserved: The visits left out, each with its reason.
        search: The settings as they were used, and the effort spent.
        notes: How the input was read, and warnings about it.
        changes: What differs from the initial plan, or None if the search had none.
        violations: The rules that it breaks. Only a plan that `gpu-nrpa check` writes has any.
        runs: The result of each independent run, in the order of their numbers.
        history: How the best plan improved. A long one is thinned to 200 points at most.
        places: Where its stops are, for its map. The plan file omits them.
        start_date: The day whose midnight is minute 0, if the problem has dates.
        risk: How it fares on simulated days, if it was made with `on_time`.
    """

    summary: Summary
    routes: tuple[Route, ...]
    unserved: tuple[Unserved, ...] = ()
    search: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    changes: tuple[Change, ...] | None = None
    violations: tuple[Violation, ...] = ()
    runs: tuple[Run, ...] = field(default=(), compare=False)
    history: tuple[Improvement, ...] = field(default=(), compare=False)
    places: Places | None = field(default=None, compare=False, metadata={"saved": False})
    start_date: dt.date | None = None
    risk: Risk | None = None

    def __repr__(self) -> str:
        return f"<Plan: {self._headline()}>"

    def _repr_html_(self) -> str | None:
        """A notebook calls this. With None, it shows the `repr`."""
        if self.places is None:
            return None
        return notebook.to_html(self._headline(), route_map(self, self.places))

    def _headline(self) -> str:
        summary = self.summary
        served = served_count(self.routes)
        visits = counted(served + summary.missed_high + summary.missed_low, "visit")
        vehicles = counted(summary.vehicles, "vehicle")
        return f"{served:,} of {visits}, {vehicles}, {summary.distance:,.2f} km, cost {summary.cost:,.2f}"

    def plot(self, ax: Any = None) -> Any:
        """Draw the routes with matplotlib, as straight lines. Each has its vehicle's id as its label.

        Args:
            ax: The axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        if self.places is None:
            raise InputError("plot: this plan has no places, because no search made it")
        if ax is not None and not hasattr(ax, "scatter"):
            raise InputError(f"plot: expected matplotlib's Axes, found {type(ax).__name__}")
        return axes.draw(route_map(self, self.places), ax)

    @property
    def order(self) -> Order:
        """The bare order of the stops: (vehicle id, visit ids) for each route. A reload is `(reload)`."""
        return [(route.vehicle, stop_ids(route.steps)) for route in self.routes]

    def to_dict(self) -> dict[str, Any]:
        """The plan file's content."""
        return {"format": PLAN_FORMAT, **as_plain(self)}


PlanLike = Plan | Order | Mapping[str, Sequence[str]]


def served_count(routes: Sequence[Route]) -> int:
    return len({stop.visit for route in routes for stop in route.stops})


def fleet_size(vehicles: Collection[str], routes: Sequence[Route]) -> int:
    """A re-plan keeps the past of a vehicle that the problem no longer has."""
    return len({*vehicles, *(route.vehicle for route in routes)})


def needs_its_steps(plan: Plan) -> bool:
    """Whether it has a past, promises or early departures, which only its steps record."""
    steps = (step for route in plan.routes for step in route.steps)
    return "now" in plan.search or any(step.promise or step.early for step in steps)


def order_of(plan: PlanLike) -> Order:
    if isinstance(plan, Plan):
        return plan.order
    if isinstance(plan, str | os.PathLike):
        raise InputError(f"expected a plan, found {quoted(str(plan))}; read a file with read_plan")
    return list(plan.items()) if isinstance(plan, Mapping) else plan


def broken_rules(plan: Plan, route: Route, visit: str) -> list[str]:
    """The messages for one stop. Those for a whole route go with its last."""
    is_last = bool(route.stops) and visit == route.stops[-1].visit
    about = (visit, None) if is_last else (visit,)
    return [each.message for each in plan.violations if each.vehicle == route.vehicle and each.visit in about]


def figure_of(objective: str) -> str:
    """The field of a summary that an objective minimises last."""
    return "distance" if objective == "vehicles" else objective


def figures_of(summary: Summary) -> dict[str, float]:
    """One number for each name, for a table."""
    figures = as_plain(summary)
    by_priority = figures.pop("missed_by_priority")
    return figures | {f"missed_priority_{level}": count for level, count in enumerate(by_priority, 1)}


def as_plain(record: Any) -> dict[str, Any]:
    """A plan, or any part of one, as it is in the plan file."""
    if isinstance(record, Step):
        return _plain_step(record)
    pairs = [
        (each.name, getattr(record, each.name)) for each in fields(record) if each.metadata.get("saved", True)
    ]
    return {name.rstrip("_"): _plain(value) for name, value in pairs if (name, value) not in _LEFT_OUT}


_LEFT_OUT: tuple[Any, ...] = (
    ("extra", {}),
    ("load", {}),
    ("changes", None),
    ("missed_points", 0),
    ("preference_cost", 0),
    ("violations", ()),
    ("runs", ()),
    ("history", ()),
    ("person", None),
    ("date", None),
    ("start_date", None),
    ("risk", None),
)


def _plain(value: Any) -> Any:
    if isinstance(value, str | float | int | None):
        return value
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, tuple | list):
        return list(map(_plain, value))
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return as_plain(value) if is_dataclass(value) else value


def _plain_step(step: Step) -> dict[str, Any]:
    """Without its blanks, and without the visit's texts, which its stop has."""
    plain = {name: _plain(value) for name, value in vars(step).items() if value not in (None, {})}
    plain["kind"] = step.kind.value
    plain.pop("extra", None)
    for name in ("number", "early"):
        if not plain[name]:
            del plain[name]
    if step.promise:
        plain["promise"] = step.promise._asdict()
    if step.window:
        plain["window"] = [None if math.isinf(time) else time for time in step.window]
    return plain
