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
    visit: str
    arrival: float
    start: float
    end: float
    distance: float  # from the previous stop
    extra: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Route:
    vehicle: str
    stops: tuple[Stop, ...]
    departure: float
    arrival: float  # at the vehicle's end
    distance: float
    cost: float
    extra: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Unserved:
    visit: str
    reason: str
    detail: str
    extra: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Change:
    """A visit whose vehicle, or place in its route, differs from the initial plan's."""

    visit: str
    change: str  # added, moved, reordered, dropped or cancelled
    before: str | None
    after: str | None


@dataclass(frozen=True)
class Summary:
    missed_high: int
    missed_low: int
    vehicles: int
    distance: float
    cost: float

    def rank(self, objective: str) -> tuple[float, ...]:
        """The key by which plans compare: lower is better."""
        goal = {
            "cost": (self.cost,),
            "vehicles": (self.vehicles, self.distance),
            "distance": (self.distance,),
        }
        return (self.missed_high, self.missed_low, *goal[objective])


@dataclass(frozen=True)
class Plan:
    summary: Summary
    routes: tuple[Route, ...]
    unserved: tuple[Unserved, ...] = ()
    search: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    changes: tuple[Change, ...] | None = None  # None unless the search had an initial plan

    @property
    def order(self) -> Order:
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
