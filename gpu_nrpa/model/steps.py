"""A route as a list of typed steps. Writers and re-planning read these, and work nothing out again."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple

from .constants import CANCELLED, RELOAD, TOLERANCE, Interval


class StepKind(StrEnum):
    START = "start"
    VISIT = "visit"
    BREAK = "break"
    RELOAD = "reload"
    RETURN = "return"  # The vehicle reached its end, and a re-plan sent it out again.
    END = "end"


class Promise(NamedTuple):
    """The times between which `keep_times` holds a visit's start."""

    earliest: float
    latest: float
    told: float  # The start that it was first held to, so that small moves do not add up.


@dataclass(frozen=True)
class Step:
    """One thing that a vehicle does, with the trip that leads to it. Times are minutes.

    A break has no trip and no place of its own. It may pause the trip to the step after it.

    Attributes:
        kind: `start`, `visit`, `break`, `reload`, `return` or `end`.
        leaves: When the trip to it begins.
        arrival: When that trip ends.
        start: When its service or its break starts.
        end: When that ends.
        driving: The minutes of the trip, without any break.
        distance: The kilometres of the trip.
        visit: The id of its visit.
        window: The visit's window in which it is served.
        demand: What it takes of each stock.
        load: What is aboard after it.
        status: In a re-plan, `done` or `started`; or `cancelled` for a visit that the vehicle went to
            and did not serve. None if it is yet to come.
        promise: How `keep_times` holds its start.
        extra: The visit's own texts.
        pickup: What it collects of each stock.
        shipped: The load of a shipment that it picks up or, as negative amounts, delivers.
        number: For a break, its place among the vehicle's breaks, from 0.
        early: For a start, the minutes by which the vehicle leaves sooner than it must, to be on time.
    """

    kind: StepKind
    leaves: float
    arrival: float
    start: float
    end: float
    driving: float = 0.0
    distance: float = 0.0
    visit: str | None = None
    window: Interval | None = None
    demand: Mapping[str, float] = field(default_factory=dict)
    load: Mapping[str, float] = field(default_factory=dict)
    status: str | None = None
    promise: Promise | None = None
    extra: Mapping[str, str] = field(default_factory=dict)
    pickup: Mapping[str, float] = field(default_factory=dict)
    shipped: Mapping[str, float] = field(default_factory=dict)
    number: int = 0
    early: float = 0.0

    @property
    def is_served(self) -> bool:
        """Whether it is a visit that counts as served."""
        return self.kind is StepKind.VISIT and self.status != CANCELLED

    @property
    def has_service(self) -> bool:
        """Whether it is a served visit or a reload."""
        return self.is_served or self.kind is StepKind.RELOAD

    @property
    def service(self) -> float:
        """Its minutes of service."""
        return self.end - self.start if self.has_service else 0.0


def start_step(departure: float, early: float = 0.0) -> Step:
    return Step(StepKind.START, departure, departure, departure, departure, early=early)


def end_step(leaves: float, arrival: float, driving: float = 0.0, distance: float = 0.0) -> Step:
    return Step(StepKind.END, leaves, arrival, arrival, arrival, driving, distance)


def break_step(starts: float, ends: float, number: int = 0) -> Step:
    return Step(StepKind.BREAK, starts, starts, starts, ends, number=number)


def with_breaks(steps: Sequence[Step], breaks: Sequence[Step]) -> list[Step]:
    """The steps from a start to an end, with each break in its place if any of it falls between those."""
    steps = list(steps)
    for each in breaks:
        if each.end > steps[0].start + TOLERANCE and each.start + TOLERANCE < steps[-1].arrival:
            steps.insert(1 + sum(step.start < each.end - TOLERANCE for step in steps[1:-1]), each)
    return steps


def since_last_reload(steps: Sequence[Step]) -> Sequence[Step]:
    """That reload comes first or, if there is none, the start."""
    reloads = [place for place, step in enumerate(steps) if step.kind is StepKind.RELOAD]
    return steps[max(reloads, default=0) :]


def stop_ids(steps: Sequence[Step]) -> list[str]:
    """The served visits and the reloads, as an order lists them."""
    return [step.visit or RELOAD for step in steps if step.has_service]


def break_steps(steps: Sequence[Step]) -> list[Step]:
    return [step for step in steps if step.kind is StepKind.BREAK]


def intervals_of(steps: Sequence[Step]) -> list[Interval]:
    return [(step.start, step.end) for step in steps]


def first_break(steps: Sequence[Step]) -> Interval | None:
    return next(iter(intervals_of(break_steps(steps))), None)


def activities(steps: Sequence[Step]) -> Iterator[tuple[str, float, float]]:
    """The driving and the waiting, as (what, from, to), without the breaks."""
    breaks = intervals_of(break_steps(steps))
    for before, step in pairwise(step for step in steps if step.kind is not StepKind.BREAK):
        waited_until = step.start if step.has_service else step.end
        spans = [
            ("wait", before.end, step.leaves),
            ("drive", step.leaves, step.arrival),
            ("wait", step.arrival, waited_until),
        ]
        for what, begins, ends in spans:
            yield from ((what, *piece) for piece in outside((begins, ends), breaks))


def outside(interval: Interval, holes: Sequence[Interval]) -> list[Interval]:
    """The pieces of an interval that lie in none of the holes, which are in order."""
    begins, ends = interval
    pieces = []
    for opens, closes in holes:
        pieces.append((begins, min(ends, opens)))
        begins = max(begins, closes)
    return [(low, high) for low, high in [*pieces, (begins, ends)] if high > low]
