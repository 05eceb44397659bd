"""`now` as the user gives it -> minutes on the problem's clock."""

import datetime as dt
import math
import re
from contextlib import suppress
from numbers import Real

from ..errors import InputError, error_context, quoted
from ..io.tables.cells.times import as_date, as_moment
from ..model.calendar import Calendar, date_text
from ..model.constants import Interval
from ..model.notes import Notice
from ..model.problem import Problem, first_unix_time
from ..model.times import DAY, clock, from_utc, is_unix, parse_clock
from ..model.values import to_number

Now = float | str | dt.time | dt.date
YEAR = 365 * DAY
_MAY_BE_AFTERNOON = re.compile(r"\s*([1-9]|1[01]):[\d:.]+\s*")  # It has no leading 0, and no AM or PM.
_HAS_YEAR = re.compile(r"\d[-/.]\d\d?[-/.]\d\d|[^\W\d]{3}.*\d{4}")


def to_now(problem: Problem, now: Now, notes: list[str]) -> float:
    """Where it could mean several times, the shifts settle which. `notes` says so."""
    shifts = [vehicle.shift for vehicle in problem.vehicles] or [(0.0, math.inf)]
    hours = (min(opens for opens, _ in shifts), max(closes for _, closes in shifts))
    if not is_unix(hours[0]) and (first := first_unix_time(problem)):  # A shift may be open from 0.
        hours = (min(first - first % DAY, hours[1]), hours[1])
    calendar = problem.calendar
    with error_context("now"):
        if isinstance(now, Real):
            minutes = _of_number(to_number(now), hours, notes)
        elif isinstance(now, str | dt.time | dt.date):
            minutes = _of_text(now if isinstance(now, str) else now.isoformat(), hours, calendar, notes)
        else:
            raise InputError("expected a time like 11:00")
    time, span = calendar.clock(minutes), calendar.span(hours)
    if minutes < hours[0]:
        notes.append(f"now: {time} is before every shift ({span}), so nothing has begun")
    elif minutes > hours[1]:
        notes.append(f"now: {time} is after every shift ({span}), so nothing more is planned")
    return minutes


def _of_number(number: float, hours: Interval, notes: list[str]) -> float:
    """A VROOM request counts in seconds, and its user may too."""
    opens, closes = hours
    last = closes if math.isfinite(closes) else opens + YEAR
    margin = DAY if is_unix(opens) else 0
    if number > last + DAY and opens - margin <= number / 60 <= last + margin:
        notes.append(Notice(f"now: {number:.12g} is read as seconds, which is {clock(number / 60)}"))
        return number / 60
    return number


def _of_text(text: str, hours: Interval, calendar: Calendar, notes: list[str]) -> float:
    opens, closes = hours
    if is_unix(opens):
        return _of_unix_text(text, hours, notes)
    if (dated := _with_its_day(text.strip(), hours, calendar, notes)) is not None:
        return dated
    minutes = parse_clock(text)
    later = [minutes + DAY / 2] * bool(_MAY_BE_AFTERNOON.fullmatch(text))
    later += [minutes + DAY] * math.isfinite(closes)  # After midnight on a night shift, 02:00 is 26:00.
    fitting = [reading for reading in later if minutes < opens <= reading <= closes]
    if calendar.has_several_days:
        minutes = next((reading for reading in fitting if reading < DAY), minutes)
        example = calendar.moment(minutes).isoformat(" ", "minutes")
        notes.append(
            f"now: {text.strip()} has no date, so it is read as {calendar.clock(minutes)}; "
            f"for another day, write it like '{example}'"
        )
    elif fitting:
        minutes = fitting[0]
        notes.append(Notice(f"now: {text.strip()} is read as {calendar.clock(minutes)}, to fit the shifts"))
    return minutes


def _with_its_day(text: str, hours: Interval, calendar: Calendar, notes: list[str]) -> float | None:
    """It is read as a cell would be, or as a day of the week and a time. None if it names no day."""
    word, _, time = text.partition(" ")
    weekday = None
    with suppress(InputError):
        weekday = as_date(word.rstrip(","))
    has_date = bool(_HAS_YEAR.search(text))
    if not has_date and not isinstance(weekday, int):
        return None
    if calendar.start_date is None:
        raise InputError(f"{quoted(text)} names a day, but the problem has no dates; write it like 11:00")
    first = calendar.start_date.toordinal()
    planned = range(first + int(hours[0] // DAY), first + int(min(hours[1], hours[0] + YEAR) // DAY) + 1)
    if has_date:
        moment = as_moment(text)
        if moment.date is None:
            raise InputError(f"{quoted(text)} is not a time; write it like '{calendar.start_date} 11:00'")
        if moment.zone is not None:
            notes.append(f"now: the zone of {text} is ignored, for the plan's times are local")
        readings = {day for day in moment.date[:2] if isinstance(day, int) and day}
        days = sorted(readings.intersection(planned) or readings)
        minutes = moment.value
    else:
        days = [day for day in planned if dt.date.fromordinal(day).weekday() == weekday]
        minutes = parse_clock(time) if time else 0.0
    if len(days) != 1:
        choices = " or ".join(date_text(dt.date.fromordinal(day)) for day in days[:2])
        cause = f"could be on {choices}" if days else "is on none of the problem's days"
        raise InputError(f"{quoted(text)} {cause}; write it like '{calendar.start_date} 11:00'")
    midnight = (days[0] - first) * DAY
    if _MAY_BE_AFTERNOON.fullmatch(text.rpartition(" ")[2]) and minutes < hours[0] % DAY:
        raise InputError(
            f"{quoted(text)} could be in the morning or the afternoon; write the hour with 2 digits"
        )
    return midnight + minutes


def _of_unix_text(text: str, hours: Interval, notes: list[str]) -> float:
    with suppress(ValueError):
        moment = dt.datetime.fromisoformat(text.strip())
        offset = moment.utcoffset() or dt.timedelta()
        since_midnight = moment - moment.replace(hour=0, minute=0, second=0, microsecond=0) - offset
        return from_utc(moment.toordinal(), since_midnight.total_seconds() / 60)
    opens, closes = hours
    minutes = opens - opens % DAY + parse_clock(text)
    next_day = minutes + DAY
    if minutes >= opens and next_day <= closes < math.inf:
        raise InputError(f"{quoted(text)} could be on several days; write it like '{clock(minutes)}'")
    if minutes < opens and next_day <= closes < math.inf:
        minutes = next_day
    notes.append(Notice(f"now: the times are Unix times, so {text.strip()} is read as {clock(minutes)} UTC"))
    return minutes
