"""What bare numbers mean as times of day: 510, 8.5, 8.30 and 830 may all be 08:30."""

from collections.abc import Callable, Sequence

from ....errors import InputError
from ....model.constants import Interval
from ....model.times import clock
from ..cells.times import DAY, NOON
from ..findings import Findings

MINUTES = "minutes since midnight"
HOURS = "hours"
DOTTED = "hours.minutes"
MILITARY = "hhmm"
DAYS = "fractions of a day"
LAST_HOUR = 36
EARLIEST_MILITARY_SHIFT = 500  # a shift that opens at a lower number counts in minutes
ROUND_MINUTES = (15, 5)  # people book at multiples of these


def _hours_and_minutes(hundredths: float) -> float | None:
    hours, minutes = divmod(round(hundredths, 6), 100)
    return hours * 60 + minutes if 0 <= hours <= LAST_HOUR and minutes < 60 and minutes % 1 == 0 else None


# Each gives minutes since midnight, or None for a number that it cannot read.
READINGS: dict[str, Callable[[float], float | None]] = {
    MINUTES: lambda value: value,
    HOURS: lambda value: round(value * 3600) / 60 if 0 <= value <= LAST_HOUR else None,
    DOTTED: lambda value: _hours_and_minutes(value * 100),
    MILITARY: lambda value: _hours_and_minutes(value) if value >= 100 or not value else None,
    DAYS: lambda value: round(value * 86400) / 60 if 0 <= value < 2 else None,
}
Read = dict[str, list[float]]  # the times, by reading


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


def reading_of_shifts(openings: Sequence[float], numbers: Sequence[float], findings: Findings) -> str:
    """The shifts open at bare numbers. One reading then holds for all the `numbers` of the file."""
    read = _possible(numbers)
    if min(openings) < EARLIEST_MILITARY_SHIFT:
        read.pop(MILITARY, None)
    if max(openings) == 0:  # a clock that starts with the shifts
        return MINUTES
    if HOURS in read:
        read = {name: times for name, times in read.items() if name != MINUTES}
        read = {DAYS: read[DAYS]} if DAYS in read else read
    return _choose(_roundest(read), numbers, findings)


def reading_of_windows(ranges: Sequence[Interval], day: Interval, findings: Findings) -> str:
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

    return _choose(_best(_roundest(_best(_possible(numbers), overlapping)), inside), numbers, findings)


def _delays(time: float) -> tuple[int, ...]:
    """A time may turn out to be in the afternoon, or after midnight."""
    return (0, NOON, DAY) if 60 <= time < NOON else (0, DAY)


def _choose(read: Read, numbers: Sequence[float], findings: Findings) -> str:
    names = list(read)
    if len(names) == 1:
        if names[0] != MINUTES:
            findings.notice(f"times are read as {names[0]}: {numbers[0]:g} is {clock(read[names[0]][0])}")
        return names[0]
    place = next(place for place, pair in enumerate(zip(*read.values())) if pair[0] != pair[1])
    both = " or ".join(f"{clock(read[name][place])} ({name})" for name in names[:2])
    doubt = f"the time {numbers[place]:g} could be {both}"
    advice = "write times like 08:30, or end their headers with (min) or (hhmm)"
    if MINUTES not in read or max(read[MINUTES]) > DAY:
        raise InputError(f"{doubt}; {advice}")
    findings.warn(f"{doubt}, and is read as the first; {advice}")
    return MINUTES
