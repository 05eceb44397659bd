"""The texts that say what a column means, like `duration (h)`. --column and the file share them."""

import re
from collections.abc import Collection

from ....errors import InputError, quoted, suggestion
from ..cells.units import DOTTED, LENGTH, MASS, TIME, VOLUME, unit_named
from ..vocabulary import fold
from .choices import REMARK, Choice, Origin, SheetMapping
from .schema import DAY_PREFIXES, ORDERS, PREFIXES, STOCK_PREFIXES, WORD_VALUES, Kind, kind_of, kinds_of

_TIMED = (Kind.TIME, Kind.RANGE, Kind.BREAK, Kind.DURATION, Kind.BY_VEHICLE)
_WITH_BRACKET = re.compile(r"(.*?\S)\s*\(([^()]*)\)", re.DOTALL)
_PLACEHOLDERS = ("NAME", "HEADER", "DAY")


def units_of(role: str, name: str) -> Collection[str]:
    kind = kind_of(role, name)
    if kind in _TIMED:
        return (*TIME, DOTTED)
    if kind is Kind.LENGTH or name == "cost_per_km":
        return LENGTH
    if kind is Kind.AMOUNT:
        return MASS | VOLUME | LENGTH | TIME
    return ORDERS if kind is Kind.PRIORITY else ()


def fitting_unit(role: str, name: str, unit: str | None) -> str | None:
    units = units_of(role, name)
    if unit == "m" and DOTTED in units:
        return "min"
    return unit if unit in units else None


def is_repeatable(name: str) -> bool:
    return name in (
        REMARK,
        "skills",
        "skill",
        "status",
        "cancelled",
        "done",
        "off",
        "leave",
    ) or name.endswith("address")


def parse_name(role: str, text: str) -> tuple[str | None, str | None]:
    """The name and the unit. The name is None if a table of this role has no such column."""
    typed, bracket = text.strip(), ""
    found = _WITH_BRACKET.fullmatch(typed)
    # A name that the user makes up may end in a bracket of its own.
    if found and (":" not in typed or not found[2] or (unit_named(found[2]) and typed[:5] != "unit:")):
        typed, bracket = found[1], found[2].strip()
    name = _own_name(role, typed)
    if name is None or not bracket or unit_named(bracket) == "none":
        return name, None
    unit = fitting_unit(role, name, unit_named(bracket) or bracket.lower())
    if unit is None:
        units = ", ".join(units_of(role, name))
        raise InputError(f"unknown unit {quoted(bracket)}; {name} takes {units or 'none'}")
    return name, unit


def _own_name(role: str, typed: str) -> str | None:
    prefix, colon, tail = (part.strip() for part in typed.partition(":"))
    prefix = prefix.lower()
    if colon and tail and prefix in PREFIXES[role]:
        if tail in _PLACEHOLDERS:
            raise InputError(f"put a real name in the place of {tail}")
        return f"{prefix}:{tail}"
    if not colon and prefix in PREFIXES[role] and prefix in (*STOCK_PREFIXES, "skill"):
        return prefix
    own = {fold(name): name for name in (*kinds_of(role), REMARK)}
    # One flag then serves a header that both the visits and the vehicles have.
    of_start = own.get(f"start{fold(typed)}") if role == "vehicles" else None
    return own.get(fold(typed)) or (of_start if fold(typed) in ("lat", "lon", "x", "y") else None)


def _with_placeholder(prefix: str) -> str:
    return f"{prefix}:{'DAY' if prefix in DAY_PREFIXES else 'NAME'}"


def unknown_name(role: str, text: str) -> str:
    known = [*kinds_of(role), *map(_with_placeholder, PREFIXES[role]), REMARK]
    return f"{role} have no column {quoted(text)}; {suggestion(text, known)}"


def check_sheet(sheet: SheetMapping) -> None:
    """The user's choices must fit together. Each has its place as its reason."""
    headers: dict[str, str] = {}
    for header, choice in sheet.columns.items():
        name = choice.value or REMARK
        if not is_repeatable(name) and headers.setdefault(name, header) != header and choice.is_settled:
            raise InputError(f"{choice.reason}: {quoted(headers[name])} is already the {name}")
        if name.startswith("unit:"):
            measured = measured_header(sheet, name)
            if measured is None or not units_of(sheet.kind, sheet.columns[measured].value or REMARK):
                wanted = quoted(name.removeprefix("unit:"))
                raise InputError(
                    f"{choice.reason}: no column {wanted} is read as a duration, length or stock"
                )
    for header, words in sheet.words.items():
        for choice in words.values():
            _check_word(sheet, header, choice)


def _check_word(sheet: SheetMapping, header: str, choice: Choice) -> None:
    name = sheet.columns[header].value or REMARK
    # A file's words stay harmless when its column is given another name.
    values = WORD_VALUES.get(kind_of(sheet.kind, name))
    if values is None and choice.origin is Origin.FLAG:
        raise InputError(f"{choice.reason}: {quoted(header)} is not read as a status, a priority or a kind")
    if values and choice.value not in (None, *values):
        raise InputError(f"{choice.reason}: expected one of {', '.join(values)} for a {name}")


def measured_header(sheet: SheetMapping, name: str) -> str | None:
    """The column whose units a column named `unit:HEADER` holds."""
    wanted = name.removeprefix("unit:")
    similar = (header for header in sheet.columns if fold(header) == fold(wanted))
    return wanted if wanted in sheet.columns else next(similar, None)
