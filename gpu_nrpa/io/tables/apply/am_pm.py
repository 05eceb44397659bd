"""The shifts settle what a time with no date leaves open: morning or afternoon, today or after midnight."""

import math
from collections.abc import Sequence

from ....errors import InputError
from ....model.constants import Interval
from ....model.times import clock, span
from ..cells.times import DAY, NOON, Form, Moment

LONGEST_OVERNIGHT = 16 * 60  # a longer one is more likely reversed by mistake
LAST_AFTERNOON_OPENING = 6 * 60  # "from 7:00" is in the morning, even if no shift has begun


def _options(moment: Moment) -> list[float]:
    return [moment.value, moment.value + NOON] if moment.form is Form.TWELVE_HOUR else [moment.value]


def fit_shift(opens: Moment, closes: Moment) -> Interval:
    """8:00 to 5:00 ends in the afternoon, and 22:00 to 06:00 the next morning."""
    if opens.value <= closes.value or Form.NUMBER in (opens.form, closes.form):
        return opens.value, closes.value
    for end in (*_options(closes)[1:], closes.value + DAY):
        if 0 < end - opens.value <= LONGEST_OVERNIGHT or end == DAY:
            return opens.value, end
    return opens.value, closes.value


def _meets(window: Interval, shifts: Sequence[Interval]) -> bool:
    opens, closes = window
    if opens == closes:
        return any(start <= opens <= end for start, end in shifts)
    return opens < closes and any(opens < end and start < closes for start, end in shifts)


def fit_window(opens: Moment | None, closes: Moment | None, shifts: Sequence[Interval]) -> Interval:
    """As it is written if that meets a shift. Otherwise, the one other reading that does."""
    written = (opens.value if opens else -math.inf, closes.value if closes else math.inf)
    ends = [moment for moment in (opens, closes) if moment]
    if not ends or any(moment.form is Form.NUMBER for moment in ends):
        return written
    if not (opens and closes):
        time = _fit_one_end(ends[0], shifts, is_opening=bool(opens))
        return (time, math.inf) if opens else (-math.inf, time)
    if _meets(written, shifts):
        return written
    past_midnight = closes.value == 0 or any(end > DAY for _, end in shifts)
    readings = set()
    for start in _options(opens):
        later = [*_options(closes), *[closes.value + DAY] * past_midnight]
        end = min((end for end in later if end >= start), default=math.inf)
        if end - start <= LONGEST_OVERNIGHT or end == DAY:
            readings.add((start, end))
    if written[0] <= written[1]:
        readings.add((written[0] + DAY, written[1] + DAY))
    sensible = sorted(reading for reading in readings if _meets(reading, shifts))
    if len(sensible) > 1:
        both = " or ".join(map(span, sensible[:2]))
        raise InputError(
            f"with these shifts, it could be {both}; write it with AM and PM, or as one of those"
        )
    if sensible:
        return sensible[0]
    return written if written[0] <= written[1] else min(readings, default=written)


def _fit_one_end(moment: Moment, shifts: Sequence[Interval], is_opening: bool) -> float:
    options = [*_options(moment), moment.value + DAY]
    if is_opening and moment.value >= LAST_AFTERNOON_OPENING:
        options = [moment.value, moment.value + DAY]
    if moment.value == 0 and not is_opening:
        return DAY
    sensible = [time for time in options if _meets((time, time), shifts)]
    if len(sensible) > 1 and moment.value not in sensible:
        raise InputError(
            f"with these shifts, it could be {' or '.join(map(clock, sensible))}; write one of those"
        )
    return sensible[0] if sensible else moment.value
