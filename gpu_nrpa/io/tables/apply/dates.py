"""Which day a file is about. Days are numbers, as from `date.toordinal`."""

import datetime as dt
from collections.abc import Collection, Sequence

from ....errors import InputError, quoted
from ....model.constants import Interval
from ....model.notes import listing
from ..cells.times import DAY, Date
from ..mapping.schema import DATE_ORDERS


def day_text(day: int) -> str:
    return dt.date.fromordinal(max(day, 1)).isoformat()


def asked_day(date: dt.date | str | None) -> int | None:
    if date is None or isinstance(date, dt.date):
        return date.toordinal() if date else None
    try:
        return dt.date.fromisoformat(date).toordinal()
    except (TypeError, ValueError):
        raise InputError(f"date: expected one like 2026-03-01, found {quoted(date)}") from None


def day_numbers(dates: Collection[Date], asked: int | None, order: str | None) -> dict[Date, int]:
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
    readings = [reading for reading in readings if asked in reading.values()] or readings
    if readings[0] == readings[-1] or len({date[:2] for date in dates}) == 1:
        return readings[0]
    if asked and all(date[0] == date[1] for date in dates if asked in date[:2]):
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
        f"the visits are on several dates ({found}); choose one with --date, or give the shifts dates"
    )
