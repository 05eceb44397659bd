"""Which day a file is about. Days are numbers, as from `date.toordinal`."""

import datetime as dt
from collections.abc import Collection, Sequence
from typing import Any

from ....errors import InputError, error_context, quoted
from ....model import limits
from ....model.calendar import to_date
from ....model.constants import Interval
from ....model.notes import listing
from ..cells.times import DAY, Date
from ..mapping.schema import DATE_ORDERS


def day_text(day: int) -> str:
    return dt.date.fromordinal(max(day, 1)).isoformat()


def asked_days(date: Any, dates: Any) -> list[int]:
    """Those of --date or of --dates."""
    if date is not None and dates is not None:
        raise InputError("give either --date or --dates, not both")
    if date is None and dates is None:
        return []
    if dates is None:
        with error_context("date"):
            return [to_date(date.date() if isinstance(date, dt.datetime) else date).toordinal()]
    ends = dates.split("..") if isinstance(dates, str) else dates
    with error_context("dates"):
        if not isinstance(ends, list | tuple) or len(ends) != 2:
            raise InputError(
                f"expected the first and the last, like 2027-03-01..2027-03-05, found {quoted(dates)}"
            )
        first, last = (to_date(end).toordinal() for end in ends)
        if last < first:
            raise InputError(f"reversed: the last is {day_text(last)}, and the first {day_text(first)}")
        limits.check_count("days", last - first + 1)
    return list(range(first, last + 1))


def day_numbers(dates: Collection[Date], asked: Collection[int], order: str | None) -> dict[Date, int]:
    """With no `order`, the dates themselves must settle it. With one date, it seldom matters."""
    if order:
        days = {date: date.day_first if order == DATE_ORDERS[0] else date.month_first for date in dates}
        for date in [date for date, day in days.items() if not day]:
            raise InputError(f"{date.text} is no date with the {order}, as the mapping's dates are")
        return days
    readings = [{date: date.day_first for date in dates}, {date: date.month_first for date in dates}]
    readings = [reading for reading in readings if all(reading.values())]
    example = " and ".join(sorted({date.text for date in dates})[:2])
    if not readings:
        raise InputError(f"the dates, such as {example}, are not all valid; write them like 2026-03-01")
    met = [len(set(asked).intersection(reading.values())) for reading in readings]
    readings = [reading for reading, count in zip(readings, met) if count == max(met)]
    if readings[0] == readings[-1] or len({date[:2] for date in dates}) == 1:
        return readings[0]
    if asked and all(date[0] == date[1] for date in dates if date[0] in asked or date[1] in asked):
        return readings[0]
    raise InputError(
        f"{example} could be day first or month first; write them like 2026-03-01, or set dates in a mapping"
    )


def common_day(windows: Sequence[Interval], days: Collection[int], hours: Interval) -> int:
    """The one day on which shifts of these `hours` could meet every window. Windows count from day 0."""
    if len(days) == 1 and hours[1] <= DAY:
        return min(days)

    def met(day: int, span: Interval) -> int:
        return sum(opens < day * DAY + span[1] and day * DAY + span[0] <= closes for opens, closes in windows)

    whole_day = (0, max(DAY, hours[1]))
    nearby = sorted({day - before for day in sorted(days)[:400] for before in (0, 1)})
    possible = [day for day in nearby if met(day, whole_day) == len(windows)]
    most = max((met(day, hours) for day in possible), default=0)
    best = [day for day in possible if met(day, hours) == most]
    if len(best) == 1 or len(days) == 1:
        return best[-1] if best else min(days)
    found = listing([day_text(day) for day in sorted(days)])
    raise InputError(
        f"the visits are on several dates ({found}); choose one with --date, give the shifts dates, "
        f"or plan them all with --dates {day_text(min(days))}..{day_text(max(days))}"
    )
