"""Reloads in a route. Each begins a new *load*: the demands of the visits up to the next reload."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from .calendar import Calendar
from .constants import RELOAD, TOLERANCE
from .records import Vehicle, Visit
from .steps import Step, StepKind, since_last_reload


@dataclass(frozen=True)
class ReloadStop(Visit):
    """A reload among a route's visits. For times and costs it is a service."""


def reload_stop(vehicle: Vehicle) -> ReloadStop:
    rule = vehicle.reload or {"location": vehicle.start, "duration": 0}
    return ReloadStop(RELOAD, rule["location"], rule["duration"])


def most_reloads(vehicle: Vehicle) -> float:
    if vehicle.reload is None:
        return 0
    return math.inf if vehicle.reload["max"] is None else vehicle.reload["max"]


def reload_count(steps: Sequence[Step]) -> int:
    return sum(step.kind is StepKind.RELOAD for step in steps)


def first_load(visits: Sequence[Visit]) -> Iterator[Visit]:
    """The visits before the first reload."""
    for visit in visits:
        if isinstance(visit, ReloadStop):
            return
        yield visit


def first_release(visits: Sequence[Visit]) -> float:
    """When all the goods of the first load are there."""
    return max(
        (visit.release for visit in first_load(visits) if visit.release is not None), default=-math.inf
    )


def with_releases(visits: Sequence[Visit]) -> list[Visit]:
    """Each reload gets a window, so that it ends no earlier than the release of its load."""
    held = list(visits)
    for place, visit in enumerate(visits):
        if isinstance(visit, ReloadStop):
            held[place] = replace(
                visit, window=(first_release(visits[place + 1 :]) - visit.duration, math.inf)
            )
    return held


def loaded_at(steps: Sequence[Step]) -> float:
    """When a vehicle with these steps behind it left with the load that it has."""
    return since_last_reload(steps)[0].end


def released_too_late(
    vehicle: Vehicle, visits: Sequence[Visit], behind: Sequence[Step], calendar: Calendar
) -> Iterator[tuple[str, str]]:
    """Each visit whose goods cannot be aboard a vehicle that has set out, with a message."""
    left = loaded_at(behind) if behind else math.inf
    for visit in first_load(visits):
        if visit.release is not None and visit.release > left + TOLERANCE:
            released = f"the goods of {visit.id} are released at {calendar.clock(visit.release)}"
            yield visit.id, f"{released}, after the loading of {vehicle.id} at {calendar.clock(left)}"


def wrong_reloads(vehicle: Vehicle, visits: Sequence[Visit], behind: Sequence[Step]) -> Iterator[str]:
    """A message for each rule on reloads that the rest of a route breaks."""
    ids = [visit.id for visit in visits]
    count = sum(isinstance(visit, ReloadStop) for visit in visits)
    total = count + reload_count(behind)
    if count and vehicle.reload is None:
        yield f"{vehicle.id} reloads, but it has no `reload`"
    elif count and total > most_reloads(vehicle):
        yield f"the route of {vehicle.id} has {total} reloads, over its max of {most_reloads(vehicle)}"
    if count and ids != tidied(ids, bool(behind)):
        yield f"{vehicle.id} has a reload that is not between two visits"


def tidied(stops: Sequence[str], has_set_out: bool = False) -> list[str]:
    """Without the reloads that are not between two visits. A route that `has_set_out` may begin with one."""
    kept: list[str] = []
    for stop in stops:
        may_reload = kept[-1] != RELOAD if kept else has_set_out
        if stop != RELOAD or may_reload:
            kept.append(stop)
    return kept[:-1] if kept[-1:] == [RELOAD] else kept


def without(stops: Sequence[str], visits: Collection[str], has_set_out: bool = False) -> list[str]:
    """The stops without these visits, and without any reload that only they needed."""
    return tidied([stop for stop in stops if stop not in visits], has_set_out)
