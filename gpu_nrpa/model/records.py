"""Visits and vehicles, in the user's units. Each field is declared here and nowhere else: see `fields`."""

import math
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from ..errors import InputError
from .fields import Form, declare, fields_of, normalise
from .values import ALWAYS, Interval


@dataclass(frozen=True)
class Visit:
    """One appointment. A time is a number of minutes from any origin, or a text like "08:30".

    Args:
        id: Its name in plans and messages.
        location: Its row in the problem's matrices.
        duration: Minutes of service.
        window: (opens, closes). The whole service lies inside it. `None` leaves an end open.
        priority: "high" or "low". No number of low-priority visits outweighs a high one.
        skills: The vehicle must have all of them.
        demand: What it takes of each stock.
        vehicle: The id of the only vehicle that may serve it.
        extra: Texts that are copied to the plan, such as an address.

    Raises:
        InputError: If a value is wrong.
    """

    id: str = field(metadata=declare(Form.NAME))
    location: int = field(metadata=declare(Form.LOCATION))
    duration: float = field(default=0.0, metadata=declare(Form.MINUTES, required=True))
    window: Interval = field(default=ALWAYS, metadata=declare(Form.INTERVAL))
    priority: Literal["high", "low"] = field(default="high", metadata=declare(Form.PRIORITY))
    skills: Collection[str] = field(default=frozenset(), metadata=declare(Form.NAMES))
    demand: Mapping[str, float] = field(default_factory=dict, metadata=declare(Form.STOCKS))
    vehicle: str | None = field(default=None, metadata=declare(Form.NAME))
    extra: Mapping[str, str] = field(default_factory=dict, metadata=declare(Form.TEXTS))

    def __post_init__(self) -> None:
        normalise(self)


@dataclass(frozen=True)
class Vehicle:
    """One technician with a van. A time is a number of minutes from any origin, or a text like "08:30".

    Args:
        id: Its name in plans and messages.
        start: The location where its route starts.
        end: The location where its route ends. The default is `start`.
        shift: (opens, closes). The whole route lies inside it.
        break_: (starts, ends). Driving stops during it, and no service overlaps it.
        skills: What it is qualified for.
        capacity: What it carries of each stock. It has none of a stock that is not listed.
        fixed_cost: Paid if it serves any visit.
        cost_per_km: Paid on the whole route.
        extra: Texts that are copied to the plan, such as a phone number.

    Raises:
        InputError: If a value is wrong.
    """

    id: str = field(metadata=declare(Form.NAME))
    start: int = field(metadata=declare(Form.LOCATION))
    end: int = field(default=None, metadata=declare(Form.LOCATION))  # type: ignore[assignment]
    shift: Interval = field(default=(0.0, math.inf), metadata=declare(Form.INTERVAL, required=True))
    break_: Interval | None = field(default=None, metadata=declare(Form.INTERVAL))
    skills: Collection[str] = field(default=frozenset(), metadata=declare(Form.NAMES))
    capacity: Mapping[str, float] = field(default_factory=dict, metadata=declare(Form.STOCKS))
    fixed_cost: float = field(default=0.0, metadata=declare(Form.NUMBER))
    cost_per_km: float = field(default=1.0, metadata=declare(Form.NUMBER))
    extra: Mapping[str, str] = field(default_factory=dict, metadata=declare(Form.TEXTS))

    def __post_init__(self) -> None:
        if self.end is None:
            object.__setattr__(self, "end", self.start)
        normalise(self)
        if math.isinf(self.shift[0]):
            raise InputError("shift: it needs an opening time")
        if self.break_ is not None:
            if not all(map(math.isfinite, self.break_)):
                raise InputError("break: it needs a start and an end")
            if self.break_[0] == self.break_[1]:
                object.__setattr__(self, "break_", None)


def rules_of(vehicle: Vehicle) -> tuple[Hashable, ...]:
    """Equal for two vehicles that could swap routes."""
    rules = []
    for declared in fields_of(Vehicle):
        value = getattr(vehicle, declared.name)
        if declared.name != "id" and declared.form is not Form.TEXTS:
            rules.append(tuple(value.items()) if isinstance(value, dict) else value)
    return tuple(rules)
