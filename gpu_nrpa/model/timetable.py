"""The checker's times for one order of stops: the departure, each service, the breaks and the return.

A floating break is tried as a fixed one at each place where it could start. Times count from the
time of the state, which keeps full precision however large the user's are.
"""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, groupby, zip_longest
from typing import NamedTuple

from .breaks import Break, in_order
from .constants import TOLERANCE, Interval
from .pauses import after_trip, before_trip, service_start
from .records import Vehicle, Visit
from .state import State, first_state
from .steps import Promise

DECIMALS = 8  # of a minute, to which durations compare; the rest is rounding
MOST_DEPARTURES = 20  # After this many, the search for the earliest that keeps a duration ends.


class TakenBreak(NamedTuple):
    rule: Break
    interval: Interval
    trip: int | None  # It is over before the service after this trip. With None, it is wherever it falls.


class Timetable(NamedTuple):
    departure: float
    arrivals: list[float]
    starts: list[float]
    back: float
    breaks: Sequence[TakenBreak]  # Any others come after the return.
    late: dict[int, str]  # by stop, the rule that it breaks: `window`, or `break` if it is late for that
    misses_shift: bool
    overloaded: list[Break]  # These are taken with more than their `max_load` aboard.

    @property
    def fault_count(self) -> int:
        return len(self.late) + self.misses_shift + len(self.overloaded)

    @property
    def duration(self) -> float:
        return self.back - self.departure


class _Partial(NamedTuple):
    """One way to place the breaks among the stops so far."""

    rank: tuple[float, float]  # The way whose services start earlier comes first.
    breaks: tuple[TakenBreak, ...]
    now: float
    fault_count: int


def _shortest_first(timetable: Timetable) -> tuple[float, float, list[float]]:
    return round(timetable.duration, DECIMALS), round(timetable.departure, DECIMALS), timetable.starts


class RouteTimer:
    """`trips` has the minutes to each visit, and then to the route's end. `promised` is by visit.

    `loads` has what is aboard on each trip. Only a break with a `max_load` needs it.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        visits: Sequence[Visit],
        trips: Sequence[float],
        windows_bound: str,
        state: State | None = None,
        promised: Sequence[Promise | None] = (),
        loads: Sequence[Mapping[str, float]] = (),
    ) -> None:
        state = state or first_state(vehicle)
        origin = state.time
        self.has_left = bool(state.steps)
        self.trips = trips
        self.loads = loads
        self.services = [visit.duration for visit in visits]
        self.shift_end = vehicle.shift[1] - origin
        self.breaks = in_order([each.shifted(-origin) for each in state.breaks])
        self.only_time_counts = not any(each.max_load or each.trip is not None for each in self.breaks)
        self.start_windows = []  # by stop, the intervals in which its service may start
        for visit, promise in zip_longest(visits, promised):
            service = visit.duration if windows_bound == "service" else 0.0
            windows = [(opens - origin, closes - origin - service) for opens, closes in visit.all_windows]
            if promise:
                first, last = promise.earliest - origin, promise.latest - origin
                windows = [(max(opens, first), min(closes, last)) for opens, closes in windows]
            self.start_windows.append(windows)

    def within(self, bounds: Mapping[int, Interval]) -> "RouteTimer":
        """A timer for which some stops must start between these times."""
        timer = copy.copy(self)
        timer.start_windows = list(self.start_windows)
        for stop, (first, last) in bounds.items():
            windows = self.start_windows[stop]
            timer.start_windows[stop] = [(max(opens, first), min(closes, last)) for opens, closes in windows]
        return timer

    def earliest_legal(self, max_duration: float) -> Timetable | None:
        """As `earliest`, but the vehicle leaves later if the route would otherwise last too long."""
        not_before = 0.0
        for _ in range(MOST_DEPARTURES):
            legal = [option for option in self._options(not_before) if not option.fault_count]
            fitting = [option for option in legal if option.duration <= max_duration + TOLERANCE]
            if fitting or not legal or self.has_left:
                return min(fitting, key=lambda option: (option.starts, option.back), default=None)
            not_before = min(option.back for option in legal) - max_duration
        shortest = self.shortest()
        return shortest if shortest.duration <= max_duration + TOLERANCE else None

    def leaving_at(self, departure: float) -> Timetable:
        """As `earliest`, but the vehicle leaves just then, and waits at its first stop if it must."""
        times = self.earliest(departure)
        arrival = after_trip(departure, self.trips[0], [each.interval for each in times.breaks])
        arrivals = [min(arrival, times.starts[0]), *times.arrivals[1:]]
        return times._replace(departure=departure, arrivals=arrivals)

    def without_breaks(self) -> Timetable:
        return self._walk(0.0, ())

    def earliest(self, not_before: float = 0.0) -> Timetable:
        """Every service as early as it can be. If no timetable is legal, one with the fewest faults."""
        return min(
            self._options(not_before), key=lambda option: (option.fault_count, option.starts, option.back)
        )

    def shortest(self) -> Timetable:
        """The earliest of the legal timetables that have the least duration, if there is any."""
        if self.has_left:
            return min(self._options(0.0), key=lambda option: (option.fault_count, _shortest_first(option)))
        best = self.earliest()
        work = math.fsum([*self.trips, *self.services])
        for departure in [] if best.fault_count else [0.0, *self._departures()]:
            if best.duration <= work + TOLERANCE and departure > best.departure:
                break
            legal = [option for option in self._options(departure) if not option.fault_count]
            if not legal:
                break
            best = min(best, *legal, key=_shortest_first)
        return best

    def _options(self, not_before: float) -> list[Timetable]:
        """One for each way to place the breaks that no other way beats."""
        if not any(each.floats for each in self.breaks):
            fixed = [TakenBreak(each, each.interval, None) for each in self.breaks if each.interval]
            return [self._walk(not_before, fixed)]
        partials = [_Partial((0, 0), (), not_before, 0)]
        for trip in range(len(self.trips)):
            if len(partials) == 1 and len(partials[0].breaks) == len(self.breaks):
                break
            partials = _unbeaten(
                [longer for partial in partials for longer in self._continued(partial, trip)]
            )
        partials.sort(key=lambda partial: [each.interval for each in partial.breaks] + [(math.inf, math.inf)])
        return [
            self._walk(not_before, partial.breaks, self.breaks[len(partial.breaks) :]) for partial in partials
        ]

    def _continued(self, partial: _Partial, trip: int) -> Iterator[_Partial]:
        """With none of the next breaks on this trip, then one, and so on.

        Each is taken as soon as it may be.
        """
        breaks, faults = partial.breaks, partial.fault_count
        free = partial.now if trip else -math.inf  # A break may begin before the departure.
        while True:
            intervals = [each.interval for each in breaks if each.trip == trip]
            start = end = after_trip(partial.now, self.trips[trip], intervals)
            is_late = False
            if trip < len(self.services):
                start, is_late = self._start(trip, max(start, free), ())
                end = start + self.services[trip]
            following = self.breaks[len(breaks) :]
            own_trip = following[0].trip if following else None
            if not following or (end <= following[0].latest + TOLERANCE and own_trip != trip):
                is_last = trip == len(self.services)
                overloads = sum(self._is_overloaded(each, trip) for each in following) if is_last else 0
                yield _Partial((partial.rank[0], start), breaks, end, faults + is_late + overloads)
            begins = following[0].first_start(free) if following else None
            if begins is None or own_trip not in (None, trip):
                return
            if self.only_time_counts and trip < len(self.services) and end <= begins:
                return  # The next trip can have it at the same time.
            free = begins + following[0].duration
            breaks += (TakenBreak(following[0], (begins, free), trip),)
            faults += self._is_overloaded(following[0], trip)

    def _is_overloaded(self, rule: Break, trip: int | None) -> bool:
        return bool(rule.max_load and self.loads) and trip is not None and not rule.allows(self.loads[trip])

    def _departures(self) -> list[float]:
        """In order, those from which a vehicle that never waits meets some bound exactly.

        The shortest timetable leaves at one of these, or as the shift opens.
        """
        ends = [each.earliest + each.duration for each in self.breaks]
        departures = set(ends)
        for first, (after, before) in enumerate(zip([0.0, *ends], [*ends, math.inf])):
            if any(each.max_load for each in self.breaks[: first + 1]):
                before = math.inf
            found = self._departures_before(self.breaks[first:])
            departures.update(each for each in found if after - TOLERANCE <= each <= before + TOLERANCE)
        return sorted(departure for departure in departures if 0 < departure < math.inf)

    def _departures_before(self, breaks: Sequence[Break]) -> Iterator[float]:
        """Those for a vehicle that has yet to take these breaks."""
        pauses = list(accumulate((each.duration for each in breaks), initial=0.0))
        work = 0.0
        ending = [(self.shift_end, math.inf), *((each.latest, math.inf) for each in breaks)]
        for trip, service, windows in zip(self.trips, [*self.services, 0.0], [*self.start_windows, ending]):
            for each, pause in zip(breaks, pauses):
                for opens, closes in each.starts:
                    yield from (closes - work - pause, opens - work - trip - pause, opens - work - pause)
            work += trip
            yield from (bound - work - pause for window in windows for bound in window for pause in pauses)
            work += service

    def _start(self, stop: int, ready: float, breaks: Sequence[Interval]) -> tuple[float, bool]:
        """The earliest start of the service, and whether that is too late for every window."""
        for opens, closes in self.start_windows[stop]:
            start = service_start(max(ready, opens), self.services[stop], breaks)
            if start <= closes + TOLERANCE:
                return start, False
        return start, True

    def _walk(self, not_before: float, breaks: Sequence[TakenBreak], left: Sequence[Break] = ()) -> Timetable:
        """The breaks that are `left` come after the return."""
        intervals = [each.interval for each in breaks]
        rested_at = {each.trip: each.interval[1] for each in breaks}
        now = not_before
        arrivals = []
        starts = []
        late = {}
        for stop, (trip, service) in enumerate(zip(self.trips, self.services)):
            arrival = after_trip(now, trip, intervals)
            start, is_late = self._start(stop, max(arrival, rested_at.get(stop, arrival)), intervals)
            if is_late:
                late[stop] = "window" if self._start(stop, arrival, ())[1] else "break"
            arrivals.append(arrival)
            starts.append(start)
            now = start + service
        back = after_trip(now, self.trips[-1], intervals)

        departure = not_before
        if not self.has_left:  # It leaves just in time.
            departure = max(before_trip(starts[0], self.trips[0], intervals), not_before)
            arrivals[0] = min(after_trip(departure, self.trips[0], intervals), starts[0])
        overloaded = [each.rule for each in breaks if self._is_overloaded(each.rule, each.trip)]
        overloaded += [each for each in left if self._is_overloaded(each, len(starts))]
        misses_shift = back > self.shift_end + TOLERANCE
        return Timetable(departure, arrivals, starts, back, breaks, late, misses_shift, overloaded)


def _unbeaten(partials: list[_Partial]) -> list[_Partial]:
    """Those for which no other has as many breaks, is free no later, and has fewer faults or comes first."""
    if len(partials) == 1:
        return partials
    partials.sort(key=lambda each: (each.rank, [taken.interval for taken in each.breaks]))
    ranked = [
        partial._replace(rank=(rank, 0))
        for rank, (_, equals) in enumerate(groupby(partials, key=lambda each: each.rank))
        for partial in equals
    ]
    kept: list[_Partial] = []
    for partial in sorted(ranked, key=lambda each: each.fault_count):
        if not any(len(other.breaks) == len(partial.breaks) and other.now <= partial.now for other in kept):
            kept.append(partial)
    return kept
