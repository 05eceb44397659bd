"""A plan in the user's units. The fields are the keys of the plan file."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from typing import Any

PLAN_FORMAT = 1
OBJECTIVES = ("cost", "vehicles", "distance", "balanced")
WINDOW_BOUNDS = ("service", "start")
_LEVEL_SPAN = 2**14  # more than any count of visits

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
    """

    visit: str
    arrival: float
    start: float
    end: float
    distance: float
    extra: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Route:
    """One vehicle's day.

    Attributes:
        vehicle: Its id.
        stops: In order.
        departure: When it leaves its start: just in time for its first service.
        arrival: When it reaches its end or, with an open end, finishes its last service.
        distance: Kilometres, from its start to its end.
        cost: All that the route costs, the fixed cost included.
        extra: The vehicle's own texts.
        duration: Minutes from its departure to its arrival.
        break_: When its break starts and ends, if any of it falls inside the route.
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

    def __post_init__(self) -> None:
        object.__setattr__(self, "duration", self.arrival - self.departure)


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
    """A visit whose vehicle, or place in its route, differs from the initial plan's.

    Attributes:
        visit: Its id.
        change: `added`, `moved`, `reordered`, `dropped` or `cancelled`.
        before: The id of the vehicle that had it, if any.
        after: The id of the vehicle that has it now, if any.
    """

    visit: str
    change: str
    before: str | None
    after: str | None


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
    """

    missed_high: int
    missed_low: int
    vehicles: int
    distance: float
    cost: float
    missed_by_priority: tuple[int, ...] = ()
    balanced: float = field(default=0.0, compare=False)
    missed_points: int = 0

    def __post_init__(self) -> None:
        by_priority = self.missed_by_priority or (self.missed_high, 0, self.missed_low, 0, 0)
        object.__setattr__(self, "missed_by_priority", tuple(by_priority))

    def rank(self, objective: str) -> tuple[float, ...]:
        """The key by which plans compare: lower is better.

        It is `missed_high`, one exact number for the other four levels, then the objective's figures.
        That number is `missed_low` where all of those visits have the priority "low". Each missed point
        adds more to the first than any count of visits does.

        Args:
            objective: What counts after missed visits: `cost`, `vehicles`, `distance` or `balanced`.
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
        return (self.missed_points * _LEVEL_SPAN + self.missed_high, others, *goal[objective])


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
    """

    summary: Summary
    routes: tuple[Route, ...]
    unserved: tuple[Unserved, ...] = ()
    search: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    changes: tuple[Change, ...] | None = None
    violations: tuple[Violation, ...] = ()

    @property
    def order(self) -> Order:
        """The bare order of the stops: (vehicle id, visit ids) for each route."""
        return [(route.vehicle, [stop.visit for stop in route.stops]) for route in self.routes]

    def to_dict(self) -> dict[str, Any]:
        """The plan file's content."""
        return {"format": PLAN_FORMAT, **as_plain(self)}


PlanLike = Plan | Order | Mapping[str, Sequence[str]]


def order_of(plan: PlanLike) -> Order:
    if isinstance(plan, Plan):
        return plan.order
    return list(plan.items()) if isinstance(plan, Mapping) else plan


def broken_rules(plan: Plan, route: Route, visit: str) -> list[str]:
    """The messages for one stop. Those for a whole route go with its last."""
    about = (visit, None) if visit == route.stops[-1].visit else (visit,)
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
    return asdict(record, dict_factory=_without_blanks)


def _without_blanks(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    return {
        key.rstrip("_"): list(value) if isinstance(value, tuple) else value
        for key, value in pairs
        if (key, value) not in (("extra", {}), ("changes", None), ("missed_points", 0), ("violations", ()))
    }
