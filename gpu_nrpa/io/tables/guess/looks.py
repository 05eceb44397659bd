"""What the cells of a column look like, whatever its header says."""

import re
from collections.abc import Collection, Mapping
from enum import StrEnum
from typing import Any

from ....model.plausibility import PARAMS as PLAUSIBILITY
from ..apply.fleet_names import name_key
from ..cells.values import BadCell, as_degrees, as_names, as_text
from ..mapping.schema import OFF, Kind
from ..vocabulary import key_of
from .fit import is_number, is_time_of_day, mostly, passes, share_that_fits
from .params import PARAMS

_PHONE_OR_CODE = re.compile(r"\+?\(?\d[\d\s().-]{6,}|0\d{4,}")
_HOURS = re.compile(r"\d{4}\s*-\s*\d{4}|[\d.]{1,5}\s*-\s*[\d.]{1,5}(?<!\d{4})")
_DEGREES = re.compile(r"[-+NSEW]?\s?\d{1,3}([.,]\d{2,}|°.*)\s?[NSEW]?")


class Look(StrEnum):
    ERRORS = "errors, or formulas with no value"
    TIMES = "times"
    DATES = "dates"
    RANGES = "ranges of times"
    DURATIONS = "durations"
    STATUS = "a status"
    PRIORITIES = "priorities"
    VEHICLES = "vehicles"
    VISITS = "the ids of other visits"
    SKILLS = "skills"
    POINTS = "coordinates"
    DEGREES = "degrees"
    TICKS = "yes or no"
    QUANTITIES = "quantities"
    MIXED = "values for a rule"  # such as 45 and 1h30


def look_of(cells: list[Any], is_text: bool, known: Mapping[Look, Collection[str]]) -> Look | None:
    """`known` has the keys of the other table's vehicles and skills.

    If the header says that the column `is_text`, as for a telephone, its numbers mean nothing.
    """
    if any(isinstance(cell, BadCell) for cell in cells):
        return Look.ERRORS
    others = [cell for cell in cells if not is_number(cell)]
    ranges = [cell for cell in others if not _is_code(cell) or (not is_text and _HOURS.fullmatch(cell))]
    words = [text for text in map(as_text, others) if len(text) > 1]
    counts: dict[Look, float] = {
        Look.TIMES: sum(map(is_time_of_day, others)),
        Look.DATES: _fitting(Kind.DATE, others),
        Look.RANGES: _fitting(Kind.RANGE, ranges),
        Look.DURATIONS: _fitting(Kind.DURATION, others),
        Look.STATUS: _fitting(Kind.STATUS, words),
        Look.PRIORITIES: sum(map(_is_priority_word, words)),
    }
    for look, names in known.items():
        texts = others if is_text else cells
        counts[look] = sum(any(name_key(name) in names for name in as_names(cell)) for cell in texts)
    if any(key_of("statuses", word) in ("cancelled", OFF) for word in words):
        counts[Look.STATUS] = len(cells)  # One such row among unknown words is reason enough.
    if not is_text:
        counts[Look.POINTS] = _fitting(Kind.POINT, [cell for cell in others if "." in as_text(cell)])
        counts[Look.DEGREES] = len(cells) if _are_degrees(cells) else 0
        counts[Look.TICKS] = len(cells) if share_that_fits(Kind.FLAG, cells) == 1 else 0
        counts[Look.QUANTITIES] = sum(map(_is_quantity, cells))
    for look, count in counts.items():
        if count > PARAMS.most * len(cells):
            return look
    is_mixed = len(others) < len(cells) and sum(counts.values()) > PARAMS.most * len(cells)
    return Look.MIXED if is_mixed and not is_text else None


def _fitting(kind: Kind, cells: list[Any]) -> float:
    return share_that_fits(kind, cells) * len(cells)


def _is_priority_word(word: str) -> bool:
    return bool(key_of("priorities", word) or re.fullmatch("[Pp][0-5]", word))


def _is_code(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_PHONE_OR_CODE.fullmatch(cell))


def _is_quantity(cell: Any) -> bool:
    text = as_text(cell)
    if is_number(cell):
        return not re.fullmatch(r"\+?[\d\s]{7,}|0\d{4,}", text)
    found = re.fullmatch(r"[\d.,]+\s*(\w+)", text)
    return bool(found and key_of("units", found[1]))


def _angle(cell: Any) -> float:
    return as_degrees(cell, "NS" if re.search("[NS]", as_text(cell)) else "EW")


def _are_degrees(cells: list[Any]) -> bool:
    """A day's places are near each other, and their degrees have several decimals."""
    if not mostly(lambda cell: _DEGREES.fullmatch(as_text(cell)), cells):
        return False
    angles = [_angle(cell) for cell in cells if passes(lambda cell: abs(_angle(cell)) <= 180, cell)]
    return bool(angles) and max(angles) - min(angles) <= PLAUSIBILITY.most_degrees
