"""Visits and vehicles, in the user's units. Each field is declared here and nowhere else: see `fields`."""

import math
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

from ..errors import InputError, quoted, suggestion
from . import limits
from .breaks import Break, GivenBreak, break_of_given
from .constants import ALWAYS, ANY_GAP, CANCELLED, DONE, NAMED_LEVELS, Interval
from .fields import Form, declare, fields_of, normalise
from .people import is_among
from .times import clock

Record = TypeVar("Record", "Visit", "Vehicle")


class BreakRule(NamedTuple):
    """A break of either form. A fixed one has `earliest` equal to `latest`."""

    earliest: float  # start
    latest: float  # start
    duration: float

    @property
    def is_fixed(self) -> bool:
        return self.earliest == self.latest


@dataclass(frozen=True)
class Visit:
    """One appointment. A time is a number of minutes from any origin, or a text like "08:30".

    If the problem has a `start_date`, a time may also be like "2027-03-02T09:00", or a `datetime`. Wherever a
    vehicle is named, the name of a person stands for each of their days.

    Args:
        id: Its name in plans and messages.
        location: Its row in the problem's matrices.
        duration: Minutes of service.
        window: (opens, closes). The whole service lies inside it, or only its start if the problem's
            `windows_bound` says so. `None` leaves an end open.
        priority: A level from 1, the first, to 5; or "high" (1), "medium" (2) or "low" (3). No number
            of visits outweighs one of a better level.
        skills: The vehicle must have all of them.
        demand: What it takes of each stock.
        vehicle: The id of the only vehicle that may serve it.
        extra: Texts that are copied to the plan, such as an address.
        windows: Several windows, in place of `window`. The service uses one of them.
        priority_points: From 0 to 100, in place of `priority`. They add up, as VROOM's priorities do: the
            better plan misses fewer points and, at a tie, fewer visits.
        status: "done", "started" or "cancelled". In a re-plan it outranks the old plan's times. A visit
            that is done or cancelled is never planned again, and is not missed.
        actual_start: When its service really started.
        actual_end: When it really ended or, if it is under way, is expected to.
        duration_by_vehicle: Minutes of service by vehicle id, in place of `duration` for those vehicles.
        preferred_vehicles: The ids of the vehicles that should serve it.
        preference_cost: Added to the plan's cost if another vehicle does.
        excluded_vehicles: The ids of the vehicles that may not serve it.
        setup: Minutes added before the service, unless the vehicle's previous stop, or its start, has the
            same location. For windows, breaks and costs they are part of the service.
        setup_by_vehicle: Minutes by vehicle id, in place of `setup` for those vehicles.
        pickup: What is collected there of each stock, after the `demand` is unloaded.
        release: The vehicle that carries its `demand` leaves its start, or its reload, no earlier.
        after: The id of another visit. This one is served only if that one is, by anyone and on any day, and
            starts after it ends.
        gap: The least and the most minutes from that end to this start. `None` sets no limit.
        with_: The id of another visit. Both start at the same time, with different vehicles, or neither is
            served.
        duration_spread: The coefficient of variation of its service, in place of a simulation's usual one.

    Raises:
        InputError: If a value is wrong.
    """

    id: str = field(metadata=declare(Form.NAME))
    location: int = field(metadata=declare(Form.LOCATION))
    duration: float = field(default=0.0, metadata=declare(Form.MINUTES, required=True))
    window: Interval = field(default=ALWAYS, metadata=declare(Form.INTERVAL))
    priority: str | int = field(default="high", metadata=declare(Form.PRIORITY))
    skills: Collection[str] = field(default=frozenset(), metadata=declare(Form.NAMES))
    demand: Mapping[str, float] = field(default_factory=dict, metadata=declare(Form.STOCKS))
    vehicle: str | None = field(default=None, metadata=declare(Form.NAME))
    extra: Mapping[str, str] = field(default_factory=dict, metadata=declare(Form.TEXTS))
    windows: Sequence[Interval] | None = field(default=None, metadata=declare(Form.WINDOWS))
    priority_points: int = field(default=0, metadata=declare(Form.COUNT, rare=True))
    status: str | None = field(default=None, metadata=declare(Form.STATUS, rare=True))
    actual_start: float | None = field(default=None, metadata=declare(Form.TIME, rare=True))
    actual_end: float | None = field(default=None, metadata=declare(Form.TIME, rare=True))
    duration_by_vehicle: Mapping[str, float] = field(
        default_factory=dict, metadata=declare(Form.MINUTES_BY_VEHICLE, rare=True)
    )
    preferred_vehicles: Collection[str] = field(
        default=frozenset(), metadata=declare(Form.VEHICLES, rare=True)
    )
    preference_cost: float = field(default=0.0, metadata=declare(Form.NUMBER, rare=True))
    excluded_vehicles: Collection[str] = field(
        default=frozenset(), metadata=declare(Form.VEHICLES, rare=True)
    )
    setup: float = field(default=0.0, metadata=declare(Form.MINUTES, rare=True))
    setup_by_vehicle: Mapping[str, float] = field(
        default_factory=dict, metadata=declare(Form.MINUTES_BY_VEHICLE, rare=True)
    )
    pickup: Mapping[str, float] = field(default_factory=dict, metadata=declare(Form.STOCKS, rare=True))
    release: float | None = field(default=None, metadata=declare(Form.TIME, rare=True))
    after: str | None = field(default=None, metadata=declare(Form.VISIT, rare=True))
    gap: Interval = field(default=ANY_GAP, metadata=declare(Form.GAP, rare=True))
    with_: str | None = field(default=None, metadata=declare(Form.VISIT, rare=True))
    duration_spread: float | None = field(default=None, metadata=declare(Form.NUMBER, rare=True))

    def __post_init__(self) -> None:
        _validate(self)

    def _check_together(self) -> None:
        if self.windows is not None and self.window != ALWAYS:
            raise InputError("give either window or windows, not both")
        if self.priority_points > limits.PRIORITY_POINTS:
            raise InputError(
                f"priority_points: {self.priority_points} is over the limit of {limits.PRIORITY_POINTS}"
            )
        for vehicle in sorted(self.excluded_vehicles):
            if vehicle == self.vehicle:
                raise InputError(f"excluded_vehicles: it is pinned to {quoted(vehicle)}")
            if vehicle in self.preferred_vehicles:
                raise InputError(f"excluded_vehicles: {quoted(vehicle)} is preferred too")
        if (self.duration_spread or 0) > limits.SPREAD:
            limit = f"the limit of {limits.SPREAD}; a spread of 25% is 0.25"
            raise InputError(f"duration_spread: {self.duration_spread:g} is over {limit}")
        if self.gap != ANY_GAP and self.after is None:
            raise InputError("gap: it counts from the end of another visit, so it needs `after`")
        start, end = self.actual_start, self.actual_end
        if start is not None and end is not None and type(start) is type(end) and end < start:
            raise InputError(f"actual_end: {clock(end)} is before the actual_start, {clock(start)}")

    def replace(self, **changes: Any) -> "Visit":
        """A copy with some arguments changed. A new `window` or `windows` takes the place of either.

        Args:
            changes: Any of a visit's arguments.
        """
        if "window" in changes or changes.get("windows"):
            changes = {"window": ALWAYS, "windows": None} | changes
        return _replaced(self, changes)

    @property
    def is_closed(self) -> bool:
        """Whether it is done or cancelled."""
        return self.status in (DONE, CANCELLED)

    @property
    def level(self) -> int:
        """Its priority as a number from 1 to 5."""
        return NAMED_LEVELS[self.priority] if isinstance(self.priority, str) else self.priority

    @property
    def all_windows(self) -> Sequence[Interval]:
        """Its one window or its several, in the order in which they open."""
        return self.windows or (self.window,)


@dataclass(frozen=True)
class Vehicle:
    """One technician with a van. A time is a number of minutes from any origin, or a text like "08:30".

    Args:
        id: Its name in plans and messages. If the problem has a `start_date`, a person may be listed once
            for each of their days. The problem then names those vehicles like "Ann 2027-03-01".
        start: The location where its route starts.
        end: The location where its route ends. The default is `start`.
        shift: (opens, closes). The whole route lies inside it.
        break_: (starts, ends); or {"duration": minutes, "window": (opens, closes)} for one that may fall
            anywhere inside its window. Driving stops during it, and no service overlaps it.
        skills: What it is qualified for.
        capacity: What it carries of each stock. It has none of a stock that is not listed.
        fixed_cost: Paid if it serves any visit.
        cost_per_km: Paid on the whole route.
        extra: Texts that are copied to the plan, such as a phone number.
        max_duration: The most minutes from its departure, which is free within the shift, to its return.
        max_distance: The most kilometres in its route.
        max_visits: The most stops in its route.
        cost_per_hour: Paid on the route's duration.
        overtime: {"after": minutes, "cost_per_hour": rate}, paid on top on the duration beyond `after`.
        open_end: Whether its route ends with its last service, with no trip to `end`.
        count: How many such vehicles there are. If above 1, a problem names them ID-1, ID-2 and so on.
        max_driving: The most minutes of driving in its route.
        cost_per_driving_hour: Paid on the driving alone.
        cost_per_service_hour: Paid on the services alone.
        profile: The name of the problem's profile by whose matrices it travels.
        speed_factor: Its travel times are divided by this.
        breaks: Several, in place of `break_`, which are taken in order. A floating one may have `windows` in
            place of `window`, and a `max_load` by stock, above which it may not be taken.
        reload: {"location": its start, "duration": 0, "max": no limit}, with any key left out. Between two
            visits it may call there, to drop its pickups and to load the demands of the next visits.

    Raises:
        InputError: If a value is wrong.
    """

    id: str = field(metadata=declare(Form.NAME))
    start: int = field(metadata=declare(Form.LOCATION))
    end: int = field(default=None, metadata=declare(Form.LOCATION))  # type: ignore[assignment]
    shift: Interval = field(default=(0.0, math.inf), metadata=declare(Form.INTERVAL, required=True))
    break_: Interval | Mapping[str, Any] | None = field(default=None, metadata=declare(Form.BREAK))
    skills: Collection[str] = field(default=frozenset(), metadata=declare(Form.NAMES))
    capacity: Mapping[str, float] = field(default_factory=dict, metadata=declare(Form.STOCKS))
    fixed_cost: float = field(default=0.0, metadata=declare(Form.NUMBER))
    cost_per_km: float = field(default=1.0, metadata=declare(Form.NUMBER))
    extra: Mapping[str, str] = field(default_factory=dict, metadata=declare(Form.TEXTS))
    max_duration: float | None = field(default=None, metadata=declare(Form.MINUTES))
    max_distance: float | None = field(default=None, metadata=declare(Form.NUMBER))
    max_visits: int | None = field(default=None, metadata=declare(Form.COUNT))
    cost_per_hour: float = field(default=0.0, metadata=declare(Form.NUMBER))
    overtime: Mapping[str, float] | None = field(default=None, metadata=declare(Form.OVERTIME))
    open_end: bool = field(default=False, metadata=declare(Form.FLAG))
    count: int = field(default=1, metadata=declare(Form.COUNT))
    max_driving: float | None = field(default=None, metadata=declare(Form.MINUTES, rare=True))
    cost_per_driving_hour: float = field(default=0.0, metadata=declare(Form.NUMBER, rare=True))
    cost_per_service_hour: float = field(default=0.0, metadata=declare(Form.NUMBER, rare=True))
    profile: str | None = field(default=None, metadata=declare(Form.NAME, rare=True))
    speed_factor: float = field(default=1.0, metadata=declare(Form.NUMBER, rare=True))
    breaks: Sequence[GivenBreak] = field(default=(), metadata=declare(Form.BREAKS, rare=True))
    reload: Mapping[str, Any] | None = field(default=None, metadata=declare(Form.RELOAD, rare=True))

    def __post_init__(self) -> None:
        if self.end is None:
            object.__setattr__(self, "end", self.start)
        _validate(self)
        if self.reload and self.reload["location"] is None:
            object.__setattr__(self, "reload", {**self.reload, "location": self.start})

    def _check_together(self) -> None:
        if math.isinf(self.shift[0]):
            raise InputError("shift: it needs an opening time")
        if self.break_ and self.breaks:
            raise InputError("give either break or breaks, not both")
        if not self.count:
            raise InputError("count: it must be 1 or more")
        if not 1 / limits.SPEED_FACTOR <= self.speed_factor <= limits.SPEED_FACTOR:
            bounds = f"{1 / limits.SPEED_FACTOR:g} to {limits.SPEED_FACTOR:g}"
            raise InputError(f"speed_factor: expected {bounds}, found {self.speed_factor:g}")

    def replace(self, **changes: Any) -> "Vehicle":
        """A copy with some arguments changed. An end or a reload at its start moves with a new `start`.

        A new `break_` or `breaks` takes the place of either.

        Args:
            changes: Any of a vehicle's arguments.
        """
        if "break_" in changes or "breaks" in changes:
            changes = {"break_": None, "breaks": ()} | changes
        if self.reload and self.reload["location"] == self.start:
            changes = {"reload": {**self.reload, "location": None}} | changes
        return _replaced(self, {"end": None} | changes if self.end == self.start else changes)

    @property
    def break_rule(self) -> BreakRule | None:
        """Its first break, fixed or floating, as the earliest start, the latest start and the duration."""
        return next((BreakRule(each.earliest, each.latest, each.duration) for each in self.all_breaks), None)

    @property
    def all_breaks(self) -> tuple[Break, ...]:
        """Its one break or its several, each with the intervals in which it may start."""
        given = (self.break_,) if self.break_ else self.breaks
        return tuple(break_of_given(each, number) for number, each in enumerate(given))

    @property
    def depots(self) -> tuple[int, ...]:
        """The locations of its start, its end and any reload."""
        return (self.start, self.end, self.reload["location"]) if self.reload else (self.start, self.end)

    @property
    def pays_for_time(self) -> bool:
        """Whether a longer route can cost more."""
        return bool(self.cost_per_hour or (self.overtime and self.overtime["cost_per_hour"]))

    @property
    def duration_counts(self) -> bool:
        """Whether a route's duration has a cost or a limit."""
        return self.pays_for_time or self.max_duration is not None


def _replaced(record: Record, changes: dict[str, Any]) -> Record:
    names = [declared.name for declared in fields_of(type(record))]
    for name in changes.keys() - set(names):
        raise InputError(f"replace: unknown {quoted(name)}; {suggestion(name, names)}")
    return replace(record, **changes)


def _validate(record: Visit | Vehicle) -> None:
    try:
        normalise(record)
        record._check_together()
    except InputError as error:
        is_printable = isinstance(record.id, str | int) and str(record.id).isprintable()
        name = f" {str(record.id)[:40]}" if is_printable else ""
        raise InputError(f"{type(record).__name__.lower()}{name}: {error}") from error


def names_of(vehicle: Vehicle) -> list[str]:
    """The ids of the vehicles that it stands for."""
    if vehicle.count == 1:
        return [vehicle.id]
    limits.check_count("vehicles", vehicle.count)
    return [f"{vehicle.id}-{number}" for number in range(1, vehicle.count + 1)]


def named_vehicles(visit: Visit) -> Iterator[tuple[str, str, Hashable]]:
    """Each vehicle that a visit names: the key that does, the vehicle's id, and any figure for it."""
    if visit.vehicle is not None:
        yield "vehicle", visit.vehicle, None
    for key in ("duration_by_vehicle", "setup_by_vehicle"):
        for vehicle, minutes in getattr(visit, key).items():
            yield key, vehicle, minutes
    for key in ("preferred_vehicles", "excluded_vehicles"):
        for vehicle in sorted(getattr(visit, key)):
            yield key, vehicle, None


def preference_cost(visit: Visit, vehicle: str) -> float:
    """What the plan pays if this vehicle serves the visit."""
    is_passed_over = visit.preferred_vehicles and not is_among(vehicle, visit.preferred_vehicles)
    return visit.preference_cost if is_passed_over else 0.0


def rules_of(vehicle: Vehicle) -> tuple[Hashable, ...]:
    """Equal for two vehicles that could swap routes."""
    rules: list[Hashable] = []
    for declared in fields_of(Vehicle):
        value = getattr(vehicle, declared.name)
        if declared.form is Form.BREAKS:
            rules.append(value and vehicle.all_breaks)
        elif declared.name != "id" and declared.form is not Form.TEXTS:
            rules.append(tuple(value.items()) if isinstance(value, dict) else value)
    return tuple(rules)
