"""Units, as headers name them."""

import re
from typing import NamedTuple

from ..vocabulary import key_of

# Each unit in ours: minutes, km, kg and cubic metres.
TIME = {"min": 1.0, "h": 60.0, "s": 1 / 60, "days": 1440.0, "hhmm": 1.0}
LENGTH = {"km": 1.0, "mi": 1.609344, "m": 0.001}
MASS = {"kg": 1.0, "t": 1000.0, "lb": 0.45359237, "g": 0.001}
VOLUME = {"m3": 1.0, "litres": 0.001, "ft3": 0.028316846592}

DOTTED = "h.mm"  # In this unit, 1.30 is 90 minutes.

_BRACKETS = re.compile(r"(.*?\S)\s*[(\[]([^()\[\]]*)[)\]]\s*")
_LAST_WORD = re.compile(
    r"(.*?\S)(?:[\s_,]+(?:in|en))?(?:[\s_,]+|(?<=[a-z])(?=[A-Z]))(hh:mm|[^\W_]+|[€$£])\.?"
)
_PREPOSITION = re.compile(r"^(in|en)\s+", re.IGNORECASE)


class Header(NamedTuple):
    name: str
    unit: str | None = None  # a key of [units], or whatever else was in the brackets


def unit_named(text: str) -> str | None:
    text = _PREPOSITION.sub("", text.strip())
    return DOTTED if re.fullmatch(r"hh?\.mm", text, re.IGNORECASE) else key_of("units", text)


def family_of(unit: str | None) -> dict[str, float]:
    """The units of weight or of volume, if it is one of them."""
    return MASS if unit in MASS else VOLUME if unit in VOLUME else {}


def split_unit(label: str) -> Header:
    """`Duration (hours)` and `duration_h` both give (duration, h)."""
    label = label[:200]
    if found := _BRACKETS.fullmatch(label):
        unit = unit_named(found[2]) or found[2]
    elif (found := _LAST_WORD.fullmatch(label)) and key_of("units", found[2]):
        unit = key_of("units", found[2])
    else:
        return Header(label)
    return Header(found[1], None if unit == "none" else unit)
