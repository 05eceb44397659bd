"""Which reading the bare numbers among the times have."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ....model.constants import Interval
from ....model.times import clock
from ..cells.bare_times import DAYS, HOURS, MILITARY, MINUTES, READINGS
from ..cells.times import DAY, NOON
from ..mapping.choices import Choice

EARLIEST_MILITARY_SHIFT = 500  # a shift that opens at a lower number counts in minutes
ROUND_MINUTES = (15, 5)  # people book at multiples of these


Read = dict[str, list[float]]  # the times, by reading


class Readings(NamedTuple):
    numbers: Sequence[float]
    times: Read  # Only the likeliest readings are here.


def _possible(numbers: Sequence[float]) -> Read:
    found: Read = {}
    for name, reading in READINGS.items():
        times = [time for time in map(reading, numbers) if time is not None]
        if len(times) == len(numbers) and times not in found.values():
            found[name] = times
    return found


def _best(read: Read, merit: Callable[[list[float]], float]) -> Read:
    most = max(map(merit, read.values()))
    return {name: times for name, times in read.items() if merit(times) == most}


def _roundest(read: Read) -> Read:
    for step in ROUND_MINUTES:
        if kept := {name: times for name, times in read.items() if not any(time % step for time in times)}:
            return kept
    return read


def readings_of_shifts(openings: Sequence[float], numbers: Sequence[float]) -> Readings:
    """The shifts open at bare numbers. One reading then holds for all the `numbers` of the file."""
    read = _possible(numbers)
    if min(openings) < EARLIEST_MILITARY_SHIFT:
        read.pop(MILITARY, None)
    if max(openings) == 0:  # a clock that starts with the shifts
        return Readings(numbers, {MINUTES: list(numbers)})
    if HOURS in read:
        read = {name: times for name, times in read.items() if name != MINUTES}
        read = {DAYS: read[DAYS]} if DAYS in read else read
    return Readings(numbers, _roundest(read))


def readings_of_windows(ranges: Sequence[Interval], day: Interval) -> Readings:
    """The shifts are times of day, and span `day`. A range with one end has it twice."""
    numbers = [number for ends in ranges for number in ends]
    opens, closes = day

    def overlapping(times: list[float]) -> int:
        pairs = zip(times[::2], times[1::2])
        return sum(
            any(a + later <= closes and max(a, b) + later >= opens for later in _delays(a)) for a, b in pairs
        )

    def inside(times: list[float]) -> int:
        return sum(any(opens <= time + later <= closes for later in _delays(time)) for time in times)

    return Readings(numbers, _best(_roundest(_best(_possible(numbers), overlapping)), inside))


def _delays(time: float) -> tuple[int, ...]:
    """A time may turn out to be in the afternoon, or after midnight."""
    return (0, NOON, DAY) if 60 <= time < NOON else (0, DAY)


def choice_of(readings: Readings) -> Choice:
    numbers, read = readings
    names = list(read)
    if len(names) == 1:
        return Choice(names[0], f"{numbers[0]:g} is {clock(read[names[0]][0])}")
    place = next(place for place, pair in enumerate(zip(*read.values())) if pair[0] != pair[1])
    both = " or ".join(f"{clock(read[name][place])} ({name})" for name in names[:2])
    doubt = f"the time {numbers[place]:g} could be {both}"
    if MINUTES not in read or max(read[MINUTES]) > DAY:
        return Choice(None, doubt)
    return Choice(MINUTES, f"{doubt}, and is read as the first", is_doubtful=True)
