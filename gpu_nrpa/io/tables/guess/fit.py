"""Whether cells fit a kind of column."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from ....errors import InputError
from ..apply.links import as_crew
from ..cells.days import as_days, is_whole_day
from ..cells.times import Form, as_moment, as_ranges, as_tick
from ..cells.units import LENGTH
from ..cells.values import (
    as_degrees,
    as_flag,
    as_label,
    as_measure,
    as_minutes,
    as_point,
    as_text,
    own_decimal,
    parses,
)
from ..mapping.schema import Kind
from ..vocabulary import key_of
from .params import PARAMS
from .priorities import is_priority

_QUANTITY = re.compile(r"-?(0|[1-9]\d{0,5})([.,]\d+)*(\s?[a-z]+3?)?")


def is_number(cell: Any) -> bool:
    return parses(partial(as_measure, decimal=own_decimal(cell), units=LENGTH, factor=1), cell)


def is_quantity(cell: Any) -> bool:
    return bool(_QUANTITY.fullmatch(as_text(cell)))


def is_time_of_day(cell: Any) -> bool:
    """A bare number is none."""
    return parses(as_moment, cell) and as_moment(cell).form in (Form.CLOCK, Form.TWELVE_HOUR)


def is_late_clock(cell: Any) -> bool:
    """Such a cell is too long for a duration, though it could be read as one."""
    has_colon = ":" in as_text(cell)
    return has_colon and is_time_of_day(cell) and as_moment(cell).value >= PARAMS.earliest_appointment


def _is_range(cell: Any) -> bool:
    for opens, _, is_single in as_ranges(cell):
        is_early = opens and opens.value < PARAMS.earliest_appointment and not opens.date
        if is_single and opens and (opens.form in (Form.NUMBER, Form.DATE_ONLY) or is_early):
            return False
    return True


def _is_place(cell: Any) -> bool:
    is_time = parses(as_moment, cell) and as_moment(cell).form is not Form.NUMBER
    return not is_time and not ("." in as_text(cell) and parses(as_point, cell))


def _is_duration(cell: Any) -> bool:
    return as_minutes(cell, own_decimal(cell)) >= 0


# Each says whether a cell fits, or raises an InputError.
_FITS: dict[Kind, Callable[[Any], Any]] = {
    Kind.PLACE: _is_place,
    Kind.TIME: lambda cell: as_moment(cell).form is not Form.DATE_ONLY,
    Kind.RANGE: _is_range,
    Kind.BREAK: lambda cell: parses(as_ranges, cell) or _is_duration(cell),
    Kind.DURATION: _is_duration,
    Kind.NUMBER: is_number,
    Kind.LENGTH: is_number,
    Kind.COUNT: lambda cell: as_label(cell).isdigit(),
    Kind.LATITUDE: lambda cell: abs(as_degrees(cell, "NS")) <= 360,
    Kind.LONGITUDE: lambda cell: abs(as_degrees(cell, "EW")) <= 360,
    Kind.POINT: as_point,
    Kind.FLAG: lambda cell: parses(as_flag, cell),
    Kind.TICK: lambda cell: parses(as_tick, cell),
    Kind.PRIORITY: is_priority,
    Kind.STATUS: lambda cell: key_of("statuses", as_text(cell)),
    Kind.STOP: lambda cell: key_of("stop_kinds", as_text(cell)),
    Kind.DATE: as_days,
    Kind.ONE_DATE: is_whole_day,
    Kind.CREW: as_crew,
}


def share(test: Callable[[Any], Any], cells: list[Any]) -> float:
    """Of the cells that pass. One that raises an InputError does not."""
    passing = {cell for cell in set(cells) if passes(test, cell)}
    return sum(cell in passing for cell in cells) / max(1, len(cells))


def passes(test: Callable[[Any], Any], cell: Any) -> bool:
    try:
        return bool(test(cell))
    except InputError:
        return False


def share_that_fits(kind: Kind, cells: list[Any]) -> float:
    return share(_FITS.get(kind, lambda cell: True), cells)


def mostly(test: Callable[[Any], Any], cells: list[Any]) -> bool:
    return share(test, cells) > PARAMS.most
