"""How a search went: the result of each run, and the improvements on the way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Run:
    """The best plan of one independent run.

    Attributes:
        missed_high: Unserved visits of priority 1.
        missed_low: The other unserved visits.
        vehicles: Those with a route.
        value: The objective's last figure: the cost, the distance or the balanced work.
        playouts: Those that it played from an empty plan.
        repair_playouts: Those that it played from a plan with a few visits removed.
        order: (vehicle id, visit ids) for each route, for `check`. The plan file omits it.
    """

    missed_high: int
    missed_low: int
    vehicles: int
    value: float
    playouts: int
    repair_playouts: int
    order: Sequence[tuple[str | None, Sequence[str]]] = field(
        default=(), repr=False, metadata={"saved": False}
    )


@dataclass(frozen=True)
class Improvement:
    """A new best plan, and the effort spent when the search noticed it.

    Attributes:
        seconds: Of search.
        missed_high: Unserved visits of priority 1.
        missed_low: The other unserved visits.
        vehicles: Those with a route.
        value: The objective's last figure: the cost, the distance or the balanced work.
        playouts: Of all runs so far. It is None if it comes from a checkpoint that lacks the counts.
        repair_playouts: Likewise.
    """

    seconds: float
    missed_high: int
    missed_low: int
    vehicles: int
    value: float
    playouts: int | None = None
    repair_playouts: int | None = None


def total_effort(searches: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The keys of a plan's `search` that cover all these searches: their effort, and what cut any short."""
    total = {key: sum(each[key] for each in searches) for key in ("playouts", "repair_playouts", "seconds")}
    for search in searches:
        total |= {key: search[key] for key in ("interrupted", "fault") if search.get(key)}
    return total
