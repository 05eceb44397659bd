"""One cell's value as text, a number, a duration or a coordinate."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

from ....errors import InputError, quoted
from ....model.times import parse_clock
from ...decoding import number
from ..vocabulary import is_word, key_of
from .bare_times import DOTTED as HOURS_AND_MINUTES
from .bare_times import READINGS
from .units import DOTTED, TIME

_LIST_MARKS = re.compile(r"[,;|\n]")
_ERROR_VALUE = re.compile(
    r"#(N/[AD]|NV|DIV/0!|¡?(REF|BEZUG|VALUE|VALEUR|VALOR|WERT|NUM|NOMBRE|ZAHL|NULL?|SPILL|CALC)!|¿?(NAME|NOM|NOMBRE)\?|#{2,})"
)
_BOTH_MARKS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?!\1)([.,])\d+")
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}((?:\1\d{3})*)")  # Its mark may group thousands.
_WITH_UNIT = re.compile(r"([\d.,\s]*\d)\s*([^\W\d_]+3?)\.?")
_DURATION_PART = re.compile(r"\s*(\d+:\d\d(?::\d\d(?:\.\d+)?)?|\d*[.,]?\d+)\s*([^\W\d_]*)\.?,?")
_ANGLE = re.compile(
    r"""([NSEWO]?)\s*([+-]?\d+(?:\.\d+)?)\s*[°º]?\s*
    (?:(?<=[°º\s])(\d+(?:\.\d+)?)\s*['′’]\s*(?:(\d+(?:\.\d+)?)\s*(?:["″”]|''|′′)?)?)?\s*([NSEWO]?)""",
    re.VERBOSE,
)
_WELL_KNOWN_TEXT = re.compile(r"POINT\s*\(\s*(\S+)\s+(\S+)\s*\)", re.IGNORECASE)
_BETWEEN_COORDINATES = (r"\s*[;/|]\s*", r",\s+", r"(?<=[NS])\s*,?\s*(?=\d)", r",", r"\s+")
LONGEST_VALUE = 200  # characters of a number, a time or a coordinate


class BadCell(str):
    """A workbook's cell that holds an error, or a formula with no value. The text says which."""


def check_cell(cell: Any) -> None:
    if isinstance(cell, BadCell):
        raise InputError(cell)
    if isinstance(cell, str) and cell[:1] == "#" and _ERROR_VALUE.fullmatch(cell):
        raise InputError(f"it holds a spreadsheet's error, {cell}")


def parses(convert: Callable[[Any], Any], cell: Any) -> bool:
    try:
        convert(cell)
    except InputError:
        return False
    return True


def means_none(cell: Any) -> bool:
    if not isinstance(cell, str) or cell[:1].isdigit():
        return False
    return not cell.strip("-–—") or (cell[0] != "#" and is_word("none", cell))


def as_text(cell: Any) -> str:
    if isinstance(cell, dt.datetime) and cell.time() == dt.time():
        return cell.date().isoformat()
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def as_label(cell: Any) -> str:
    """For a cell that names something. pandas writes 11 as 11.0 in a column that has a blank."""
    text = as_text(cell)
    return text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text


def plain_text(cell: Any) -> str:
    """With full-width digits and the like in their plain forms."""
    text = as_text(cell)
    if len(text) > LONGEST_VALUE:
        raise InputError(f"{quoted(text)} is too long for a number or a time")
    return text if text.isascii() else unicodedata.normalize("NFKC", text.replace("º", "°"))


def as_names(cell: Any) -> list[str]:
    names = []
    for item in _LIST_MARKS.split(as_label(cell)):
        item = item.strip().strip("[]'\"")
        is_abbreviation = re.fullmatch(r"\w/\w", item)  # such as A/C
        names += [item] if is_abbreviation else [name.strip() for name in item.split("/")]
    return [name for name in names if not means_none(name)]


def as_flag(cell: Any) -> bool:
    text = as_label(cell)
    if not (is_word("yes", text) or is_word("no", text)):
        raise InputError(f"expected yes or no, found {quoted(cell)}")
    return is_word("yes", text)


def own_decimal(cell: Any) -> str:
    """For a value that is too small to group thousands."""
    return "," if "," in as_text(cell) else "."


def as_number(cell: Any, decimal: str | None) -> float:
    """With no `decimal` mark, a number like 1,500 is refused."""
    if type(cell) in (int, float):
        return cell
    text = plain_text(cell).strip("€$£ ")
    if found := _BOTH_MARKS.fullmatch(text):
        return number(text.replace(found[1], ""), found[2])
    if found := GROUPED.fullmatch(text):
        if decimal is None and not found[2]:
            raise InputError(
                f"{quoted(cell)} is ambiguous: its mark may be a decimal one or group thousands; write it "
                'with no thousands mark, or give the sheet decimal = "." or "," in a mapping'
            )
        text = text if found[1] == decimal else text.replace(found[1], "")
    return number(text, decimal or own_decimal(text))


def unit_in(cell: Any) -> str | None:
    """The unit that is typed after a number."""
    found = _WITH_UNIT.fullmatch(plain_text(cell)) if isinstance(cell, str) else None
    return key_of("units", found[2]) if found else None


def as_measure(cell: Any, decimal: str | None, units: Mapping[str, float], factor: float) -> float:
    """A number times `factor`, unless one of `units` is typed after it."""
    found = _WITH_UNIT.fullmatch(plain_text(cell)) if isinstance(cell, str) else None
    if found and (unit := key_of("units", found[2]) or "") in units:
        return as_number(found[1], decimal) * units[unit]
    return as_number(cell, decimal) * factor


def clock_minutes(cell: dt.time | dt.timedelta) -> float:
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(dt.date.min, cell, None) - dt.datetime.min
    whole, seconds = divmod(round(cell.total_seconds()), 60)  # a day's fraction is never exact
    return whole + seconds / 60


def as_minutes(cell: Any, decimal: str | None, bare_unit: str | None = None) -> float:
    """A duration: `45`, `1:30`, `1h 30m`, `1.5 hours` or `PT90M`."""
    if isinstance(cell, dt.time | dt.timedelta):
        return clock_minutes(cell)
    if not isinstance(cell, str) or not re.search(r"[:a-df-zA-DF-Z]", text := plain_text(cell)):
        return _in_minutes(as_number(cell, decimal), bare_unit or "min")
    text = text.removeprefix("PT")
    parts = list(_DURATION_PART.finditer(text))
    if not parts or "".join(part[0] for part in parts) != text:
        raise InputError(f"{quoted(cell)} is not a number or a duration like 1h 30m")
    minutes = 0.0
    unit: str | None = None
    for part in parts:
        amount, word = part.groups()
        follows_hours = unit == "h" and not word
        unit = "min" if follows_hours or word.lower() == "m" else key_of("units", word)
        if ":" in amount and (unit == "h" or not word):
            has_no_hours = bare_unit == "s" and not word and amount.count(":") == 1
            minutes += parse_clock(amount) / (60 if has_no_hours else 1)
        elif ":" not in amount and unit in TIME:
            mark = decimal if re.search(r"[.,]\d{3}$", amount) else own_decimal(amount)
            minutes += as_number(amount, mark) * TIME[unit]
        else:
            raise InputError(f"{quoted(cell)} is not a duration like 45, 1:30 or 1h 30m")
    return minutes


def _in_minutes(amount: float, unit: str) -> float:
    if unit != DOTTED:
        return amount * TIME[unit]
    minutes = READINGS[HOURS_AND_MINUTES](amount)
    if minutes is None:
        raise InputError(f"{amount:g} is not hours and minutes, like 1.30")
    return minutes


def as_degrees(cell: Any, hemispheres: str) -> float:
    """`-73.98`, `73,98 W` or `73°58'48"W`. `hemispheres` is "NS" or "EW"."""
    if type(cell) in (int, float):
        return cell
    text = plain_text(cell).upper().replace("\u2212", "-").replace(",", ".")
    found = _ANGLE.fullmatch(text)
    if not found:
        return as_number(cell, own_decimal(cell))
    before, degrees, minutes, seconds, after = found.groups()
    side = before + after
    if side == "O":
        raise InputError(f"{quoted(cell)} could be east (Ost) or west (ouest, oeste); write E or W")
    if side and (side not in tuple(hemispheres) or degrees[0] == "-"):
        raise InputError(f"{quoted(cell)} is not a {'latitude' if hemispheres == 'NS' else 'longitude'}")
    size = abs(float(degrees)) + float(minutes or 0) / 60 + float(seconds or 0) / 3600
    return -size if degrees[0] == "-" or side == hemispheres[1] else size


def as_point(cell: Any, lon_first: bool = False) -> tuple[float, float]:
    """Both coordinates in one cell, as (latitude, longitude)."""
    text = plain_text(cell)
    if found := _WELL_KNOWN_TEXT.fullmatch(text):
        return as_degrees(found[2], "NS"), as_degrees(found[1], "EW")
    for separator in _BETWEEN_COORDINATES:
        parts = re.split(separator, text.strip("()[] "))
        if len(parts) == 2:
            lat, lon = reversed(parts) if lon_first else parts
            return as_degrees(lat, "NS"), as_degrees(lon, "EW")
    raise InputError(f"expected a latitude and a longitude, like 48.85, 2.35; found {quoted(cell)}")
