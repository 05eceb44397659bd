"""The dates of a problem. Its times are those of the wall clock, so each day has 1,440 minutes."""

import datetime as dt
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from ..errors import InputError, quoted
from . import times
from .constants import SECOND, Interval
from .times import DAY, Dated

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")  # `strftime` would follow the locale.
MOST_DAYS = 36_500  # A time that is further from the start is shown as a number.
YEARS = range(1900, 2200)


def to_date(value: Any) -> dt.date:
    date = value
    if isinstance(value, str):
        try:
            date = dt.date.fromisoformat(value.strip())
        except ValueError:
            date = None
    elif isinstance(value, dt.datetime):
        date = value.date() if value.time() == dt.time() else None
    if not isinstance(date, dt.date) or date.year not in YEARS:
        raise InputError(f"expected a date like 2027-03-01, found {quoted(value)}")
    return date


def date_text(date: dt.date) -> str:
    return f"{WEEKDAYS[date.weekday()]} {date.isoformat()}"


class Calendar(NamedTuple):
    """It prints every time that people read. With no `start_date`, it prints them as `times` does."""

    start_date: dt.date | None = None
    has_several_days: bool = False  # Otherwise, the times of the first day go without their date.

    def minutes_of(self, time: Dated) -> float:
        if self.start_date is None:
            raise InputError(f"{times.clock(time)} has a date, so the problem needs a start_date")
        return round((time - times.from_utc(self.start_date.toordinal(), 0)) * 60, 4) / 60

    def midnight_of(self, date: dt.date) -> float:
        """The minute at which that day starts."""
        assert self.start_date
        return (date - self.start_date).days * DAY

    def has_date(self, minutes: float) -> bool:
        return self.start_date is not None and abs(minutes) < MOST_DAYS * DAY

    def moment(self, minutes: float, seconds: bool = True) -> dt.datetime:
        """To the second, or else to the minute."""
        assert self.start_date
        whole = round(minutes * 60) if seconds else round(minutes) * 60
        return dt.datetime.combine(self.start_date, dt.time()) + dt.timedelta(seconds=whole)

    def date_at(self, minutes: float) -> dt.date | None:
        return self.moment(minutes).date() if self.has_date(minutes) else None

    def shows_date(self, minutes: float) -> bool:
        return self.has_date(minutes) and (self.has_several_days or not 0 <= minutes < DAY - SECOND)

    def with_days(self, dates: Iterable[dt.date | None]) -> "Calendar":
        """For routes on these dates. A re-plan of the last day may still have those of the days before it."""
        has_others = any(date not in (None, self.start_date) for date in dates)
        return self._replace(has_several_days=self.has_several_days or has_others)

    def on_day(self, date: dt.date | None) -> "DayView":
        """For a list that has this date above it."""
        return DayView(self, date)

    def clock(self, minutes: float, seconds: bool = True) -> str:
        """Like `Fri 2027-03-05 09:00`."""
        return self.on_day(self._plain_day).clock(minutes, seconds)

    def span(self, interval: Interval, seconds: bool = True) -> str:
        return self.on_day(self._plain_day).span(interval, seconds)

    def spans(self, intervals: Iterable[Interval]) -> str:
        """Hours that come again on each of several days are given once."""
        intervals = list(intervals)
        daily = sorted({(opens % DAY, closes - opens + opens % DAY) for opens, closes in intervals})
        if all(self.has_date(time) for interval in intervals for time in interval):
            days = sorted({int(opens // DAY) for opens, _ in intervals})
            is_daily = len(days) > 2 and len(intervals) == len(daily) * (days[-1] - days[0] + 1)
            if is_daily and max(closes for _, closes in daily) <= DAY:
                return f"{times.spans(daily)} on each day, {self.span((days[0] * DAY, (days[-1] + 1) * DAY))}"
        return " or ".join(map(self.span, intervals))

    @property
    def _plain_day(self) -> dt.date | None:
        return None if self.has_several_days else self.start_date


NO_DATES = Calendar()


class DayView(NamedTuple):
    """The times of one day go without their date."""

    calendar: Calendar
    date: dt.date | None

    def clock(self, minutes: float, seconds: bool = True) -> str:
        if not self.calendar.has_date(minutes):
            return times.clock(minutes, seconds)
        moment = self.calendar.moment(minutes, seconds)
        return self._on(moment.date(), _time_of_day(moment))

    def span(self, interval: Interval, seconds: bool = True) -> str:
        opens, closes = interval
        if not all(math.isinf(time) or self.calendar.has_date(time) for time in interval):
            return times.span(interval, seconds)
        if math.isinf(closes):
            return "any time" if math.isinf(opens) else f"from {self.clock(opens, seconds)}"
        last = self.calendar.moment(closes, seconds)
        last_date, last_time = last.date(), _time_of_day(last)
        if last.time() == dt.time() and opens < closes:
            last_date, last_time = last_date - dt.timedelta(days=1), "24:00"
        if math.isinf(opens) and last_time == "24:00" and self.calendar.has_several_days:
            return f"until the end of {date_text(last_date)}"
        if math.isinf(opens):
            return f"until {self._on(last_date, last_time)}"
        first = self.calendar.moment(opens, seconds)
        if first.time() == dt.time() and last_time == "24:00" and self.calendar.has_several_days:
            return " to ".join(map(date_text, dict.fromkeys((first.date(), last_date))))
        if first.date() == last_date:
            return f"{self.clock(opens, seconds)}-{last_time}"
        return f"{self.clock(opens, seconds)} to {date_text(last_date)} {last_time}"

    def _on(self, date: dt.date, time: str) -> str:
        return time if date == self.date else f"{date_text(date)} {time}"


def _time_of_day(moment: dt.datetime) -> str:
    return moment.time().isoformat().removesuffix(":00")


def calendar_for(start_date: dt.date | None, openings: Iterable[float]) -> Calendar:
    """`openings` are those of the shifts."""
    return Calendar(start_date, start_date is not None and any(not 0 <= time < DAY for time in openings))
