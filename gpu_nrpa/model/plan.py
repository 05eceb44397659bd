"""A plan in the user's units. The fields are the keys of the plan file."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

PLAN_FORMAT = 1
OBJECTIVES = ("cost", "vehicles", "distance")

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
        departure: When it leaves its start.
        arrival: When it reaches its end.
        distance: Kilometres, from its start to its end.
        cost: All that the route costs, the fixed cost included.
        extra: The vehicle's own texts.
    """

    vehicle: str
    stops: tuple[Stop, ...]
    departure: float
    arrival: float
    distance: float
    cost: float
    extra: Mapping[str, str] = field(default_factory=dict)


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
class Summary:
    """A plan's figures.

    Attributes:
        missed_high: Unserved visits of high priority.
        missed_low: The other unserved visits.
        vehicles: Those with a route.
        distance: Kilometres, over all routes.
        cost: Over all routes.
    """

    missed_high: int
    missed_low: int
    vehicles: int
    distance: float
    cost: float

    def rank(self, objective: str) -> tuple[float, ...]:
        """The key by which plans compare: lower is better.

        Args:
            objective: What counts after missed visits: `cost`, `vehicles` or `distance`.
        """
        goal = {
            "cost": (self.cost,),
            "vehicles": (self.vehicles, self.distance),
            "distance": (self.distance,),
        }
        return (self.missed_high, self.missed_low, *goal[objective])


@dataclass(frozen=True)
class Plan:
    """What `solve` returns.

    Attributes:
        summary: Its figures.
        routes: One for each vehicle that is used, in the fleet's order.
        unserved: The visits left out, each with its reason.
        search: The settings as they were used, and the effort spent.
        notes: Warnings about the input.
        changes: What differs from the initial plan, or None if the search had none.
    """

    summary: Summary
    routes: tuple[Route, ...]
    unserved: tuple[Unserved, ...] = ()
    search: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    changes: tuple[Change, ...] | None = None

    @property
    def order(self) -> Order:
        """The bare order of the stops: (vehicle id, visit ids) for each route."""
        return [(route.vehicle, [stop.visit for stop in route.stops]) for route in self.routes]

    def to_dict(self) -> dict[str, Any]:
        """The plan file's content."""
        return {"format": PLAN_FORMAT, **asdict(self, dict_factory=_without_blanks)}


PlanLike = Plan | Order | Mapping[str, Sequence[str]]


def order_of(plan: PlanLike) -> Order:
    if isinstance(plan, Plan):
        return plan.order
    return list(plan.items()) if isinstance(plan, Mapping) else plan


def _without_blanks(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    return {
        key: list(value) if isinstance(value, tuple) else value
        for key, value in pairs
        if (key, value) not in (("extra", {}), ("changes", None))
    }
