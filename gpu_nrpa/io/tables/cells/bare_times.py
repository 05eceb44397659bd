"""The ways to read a bare number as a time of day: 510, 8.5, 8.30 and 830 may all be 08:30."""

from collections.abc import Callable

MINUTES = "minutes since midnight"
HOURS = "hours"
DOTTED = "hours.minutes"
MILITARY = "hhmm"
DAYS = "fractions of a day"
LAST_HOUR = 36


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
UNITS = {MINUTES: "min", HOURS: "h", DOTTED: "h.mm", MILITARY: "hhmm", DAYS: "days"}
