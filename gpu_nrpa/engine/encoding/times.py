"""Minutes as ticks: trips and services, and the windows and breaks of the basic rules."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...model.breaks import Break, in_order
from ...model.constants import Interval
from ...model.delays import most_delay
from ...model.people import person_of
from ...model.problem import Problem
from ...model.records import BreakRule, Vehicle, Visit
from ...model.service import least_minutes, most_minutes
from ...model.travel import StraightLines
from ...row_slices import row_slices
from ..arrays import HORIZON, NEVER, ProblemArrays
from ..rules import route
from .scales import (
    SUM_NOISE,
    Legs,
    by_detours,
    by_profile,
    fill_least,
    legs_of,
    may_have_shortcuts,
    ticks_per_unit,
)

TIME_NOISE = 1e-7  # The user's times may be off by this many minutes, and that must not cost a tick.
LONGEST_TRIP = 1e8  # An open-ended shift is not stretched to fit a trip of more minutes than this.


class Clock:
    """Rounds minutes to even ticks. The odd ones are kept for `route.on_work_clock`."""

    def __init__(self, day: float) -> None:
        self.day = day
        self.scale = ticks_per_unit(day, HORIZON // 2 - 1, base=60)
        self.horizon = 2 * math.ceil(day * self.scale)

    def up(self, minutes: ArrayLike, noise: float = SUM_NOISE) -> NDArray[np.int32]:
        pairs = np.ceil((np.clip(minutes, 0, 2 * self.day) - noise) * self.scale)
        return 2 * np.clip(pairs, 0, NEVER // 2).astype(np.int32)

    def down(self, minutes: ArrayLike) -> NDArray[np.int32]:
        pairs = np.floor((np.clip(minutes, -self.day, 2 * self.day) + TIME_NOISE) * self.scale)
        return 2 * np.clip(pairs, -1, self.horizon // 2).astype(np.int32)


def start_windows(visit: Visit, windows_bound: str) -> list[Interval]:
    """The intervals in which the visit's service may start.

    A window that is too short gives a reversed one.
    """
    service = least_minutes(visit) if windows_bound == "service" else 0.0
    return [(opens, closes - service) for opens, closes in visit.all_windows]


def window_ends(visits: Sequence[Visit]) -> tuple[NDArray, NDArray]:
    """When each window of each visit opens and closes. None opens before the visit's release."""
    opens, closes = np.array([window for visit in visits for window in visit.all_windows]).T
    releases = [-math.inf if v.release is None else v.release for v in visits for _ in v.all_windows]
    return np.maximum(opens, releases), closes


def fill_trips(data: ProblemArrays, clock: Clock, legs: Legs, detours: bool) -> None:
    """Without the triangle inequality, a visit may be legal only by `detours` on the way to the end."""
    count = legs.to_end.shape[1]
    to_end = clock.up(legs.to_end)
    data.travel_to_end[:, :count] = to_end
    data.quickest_to_end[:, :count] = to_end
    matrices = by_profile(data.travel, data.profile_travel)
    matrices[:, data.width :, :count] = clock.up(legs.from_start)
    for matrix, minutes in zip(matrices, legs.between):
        for rows in row_slices(count, count):
            matrix[:count, :count][rows] = clock.up(minutes[rows])
    fill_least(data.travel, data.profile_travel)
    if detours:
        data.quickest_to_end[:, :count] = by_detours(
            to_end, data.travel[:count, :count] + data.service[:count]
        )


def fill_services(
    data: ProblemArrays,
    clock: Clock,
    visits: list[Visit],
    types: list[Vehicle],
    shared_locations: Collection[int],
) -> None:
    """A setup is part of the service, except at the `shared_locations`."""
    count = len(visits)
    if not data.uses.mixed_fleet:
        data.service[:count] = clock.up([visit.duration + visit.setup for visit in visits])
        return
    durations = _by_type(types, [(visit.duration, visit.duration_by_vehicle) for visit in visits])
    setups = _by_type(types, [(visit.setup, visit.setup_by_vehicle) for visit in visits])
    is_shared = np.array([visit.location in shared_locations for visit in visits])
    data.own_service[:, :count] = clock.up(durations + setups * ~is_shared)
    data.service[:] = data.own_service.min(axis=0)
    if is_shared.any():
        data.setup[:, :count] = clock.up(durations + setups) - data.own_service[:, :count]


def _by_type(types: list[Vehicle], figures: list[tuple[float, Mapping[str, float]]]) -> NDArray[np.float64]:
    """[type, visit] Each visit has a usual figure, and others by vehicle id."""
    types_of = defaultdict(list)  # The stretches of one route share its vehicle's id.
    for vehicle_type, vehicle in enumerate(types):
        for name in {vehicle.id, person_of(vehicle.id)}:
            types_of[name].append(vehicle_type)
    table = np.tile([usual for usual, _ in figures], (len(types), 1))
    for column, (_, by_vehicle) in enumerate(figures):
        for name in sorted(by_vehicle.keys() & types_of.keys()):  # A person sorts before their days.
            table[types_of[name], column] = by_vehicle[name]
    return table


def services_of(data: ProblemArrays, vehicle_type: int) -> NDArray:
    return data.own_service[vehicle_type] if data.uses.mixed_fleet else data.service


def fill_times(data: ProblemArrays, problem: Problem, visits: list[Visit], types: list[Vehicle]) -> int:
    """Fill in the times under the basic rules. Returns a tick that no legal time reaches."""
    count = len(visits)
    minutes = problem.travel.durations
    has_all_roads = isinstance(minutes, StraightLines) and not (minutes.origins_only or minutes.is_made)
    if has_all_roads and not problem.profiles and _time_never_binds(visits, types):
        return _fill_no_times(data, count)
    legs = legs_of(problem, "minutes", visits, types)
    spans = useful_spans(visits, types, legs)
    clock = Clock(max(1.0, *(end - start for start, end in spans)))
    fill_services(data, clock, visits, types, ())
    fill_trips(data, clock, legs, may_have_shortcuts(problem))
    if _time_never_binds(visits, types):
        # With no time to keep, an edit of a route changes no other stop, and costs far less.
        for ticks in (
            data.travel,
            data.profile_travel,
            data.travel_to_end,
            data.quickest_to_end,
            data.service,
            data.own_service,
        ):
            ticks[ticks < NEVER] = 0
    opens, closes = np.array([visit.all_windows[0] for visit in visits]).T

    @cache  # Many vehicle types share their hours.
    def on_own_clock(span_start: float, closing: float, rule: BreakRule | None) -> tuple[Any, ...]:
        origin, break_start, break_end = _break_in_ticks(rule, span_start, clock)
        ready = route.on_work_clock(clock.up(opens - origin, TIME_NOISE), break_start, break_end, True)
        close = route.on_work_clock(clock.down(closes - origin), break_start, break_end, False)
        shift_end = route.on_work_clock(clock.down(closing - origin), break_start, break_end, False)
        return ready, close, shift_end, break_start

    for vehicle_type, (vehicle, span) in enumerate(zip(types, spans)):
        ready, close, shift_end, break_start = on_own_clock(span[0], vehicle.shift[1], vehicle.break_rule)
        latest_end = shift_end - data.quickest_to_end[vehicle_type, :count]
        service = services_of(data, vehicle_type)[:count]
        limit = np.minimum(close - service * data.windows_hold_service, latest_end - service)
        latest = route.latest_start(limit, service, break_start)
        data.ready[vehicle_type, :count] = ready
        data.latest[vehicle_type, :count] = np.where(ready <= latest, latest, -1)
        data.types["shift_end"][vehicle_type] = shift_end
        data.types["break_start"][vehicle_type] = break_start
    return clock.horizon + 1


def _fill_no_times(data: ProblemArrays, count: int) -> int:
    """Every trip and service takes no time, and every visit is in time."""
    data.travel_to_end[:, :count] = 0
    data.latest[:, :count] = HORIZON
    data.types["shift_end"] = HORIZON
    data.types["break_start"] = NEVER
    return HORIZON + 1


def _time_never_binds(visits: list[Visit], types: list[Vehicle]) -> bool:
    closings = [*(vehicle.shift[1] for vehicle in types), *(visit.all_windows[0][1] for visit in visits)]
    return min(closings) == math.inf


def _break_in_ticks(rule: BreakRule | None, origin: float, clock: Clock) -> tuple[float, int, int]:
    """The minute at which the vehicle's clock starts, and the ticks from then to the break's two ends."""
    if not rule or rule.earliest - origin >= clock.day:
        return origin, NEVER, NEVER
    starts = rule.earliest
    ends = starts + rule.duration
    if starts < origin:
        return max(origin, ends), NEVER, NEVER
    break_start = int(clock.down(starts - origin))
    return origin, break_start, max(break_start, int(clock.up(ends - origin, TIME_NOISE)))


def useful_spans(visits: list[Visit], types: list[Vehicle], legs: Legs) -> list[Interval]:
    """Each vehicle type's shift, without the time at either end that no route can use."""
    *inward, to_end = (leg.max(axis=0, where=leg < LONGEST_TRIP, initial=0) for leg in legs.arrays)
    busy = np.max(inward, axis=0).sum() + to_end.max() + sum(map(most_minutes, visits))
    busy += 2 * most_delay(visits, busy)  # It may take a longer wait than the delay to absorb it.
    opens, closes = window_ends(visits)

    @cache
    def span_of(shift: Interval, breaks: tuple[Break, ...]) -> Interval:
        start, end = shift
        last_wait = opens.max(where=opens <= end, initial=start)
        start = _useful_start(start, breaks, closes.min(where=closes >= start, initial=last_wait), busy)
        for rule in breaks:
            if rule.earliest <= last_wait + busy or any(each.max_load for each in breaks):
                last_wait = max(last_wait, rule.starts[-1][0]) + rule.duration
        return start, min(end, last_wait + busy + 1)

    return [span_of(vehicle.shift, in_order(vehicle.all_breaks)) for vehicle in types]


def _useful_start(opening: float, breaks: Sequence[Break], first_close: float, busy: float) -> float:
    """A vehicle that could do all the work before anything closes gains nothing by leaving earlier."""
    start = first_close - busy - 1
    if any(rule.max_load or rule.earliest + rule.duration > start for rule in breaks):
        first_deadline = min(first_close, *(rule.starts[0][1] for rule in breaks))
        start = first_deadline - sum(rule.duration for rule in breaks) - busy - 1
    # Whole minutes keep the user's times on ticks.
    return opening + max(0, math.floor(start - opening))
