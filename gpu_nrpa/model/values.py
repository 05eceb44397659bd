"""One value that a user gave, checked and put in its normal form."""

import math
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..errors import InputError, error_context, quoted
from . import limits
from .times import clock, parse_clock

Interval = tuple[float, float]
ALWAYS: Interval = (-math.inf, math.inf)


def to_name(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Integral) or not str(value).strip():
        raise InputError(f"expected a name, found {quoted(value)}")
    has_control = any(letter < " " or "\x7f" <= letter <= "\x9f" for letter in str(value))
    if len(str(value)) > limits.NAME_LENGTH or has_control:
        raise InputError(f"{quoted(value)} is too long for a name, or has a control character")
    return _text(str(value))


def _text(value: str) -> str:
    try:
        value.encode()
    except UnicodeEncodeError:
        raise InputError(f"{quoted(value)} is not valid Unicode") from None
    return value


def to_names(value: Any) -> frozenset[str]:
    if isinstance(value, str | Mapping) or not isinstance(value, Collection):
        raise InputError(f"expected a list of names, found {quoted(value)}")
    return frozenset(map(to_name, value))


def to_texts(value: Any) -> dict[str, str]:
    if not isinstance(value, Mapping):
        raise InputError(f"expected names with their texts, found {quoted(value)}")
    return {to_name(key): _text(str(text)) for key, text in value.items() if text is not None}


def to_number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or value != value:
        raise InputError(f"expected a number, found {'NaN' if value != value else quoted(value)}")
    if abs(value) > limits.MAGNITUDE:  # type: ignore[operator]
        raise InputError(f"{quoted(value)} is over the limit of {limits.MAGNITUDE:g}")
    return float(value)


def to_amount(value: Any) -> float:
    if to_number(value) < 0:
        raise InputError(f"{value:g} is negative")
    return float(value)


def to_index(value: Any) -> int:
    if not to_amount(value).is_integer():
        raise InputError(f"expected a location's number, found {value}")
    return int(value)


def to_priority(value: Any) -> str:
    if value not in ("high", "low"):
        raise InputError(f"{quoted(value)} is neither 'high' nor 'low'")
    return value


def _time(value: Any, unbounded: float) -> float:
    if isinstance(value, str):
        return parse_clock(value)
    return unbounded if value in (None, unbounded) else to_number(value)


def to_interval(value: Any) -> Interval:
    if not isinstance(value, list | tuple | np.ndarray) or len(value) != 2:
        raise InputError(f"expected [from, to], found {quoted(value)}")
    opens = _time(value[0], -math.inf)
    closes = _time(value[1], math.inf)
    if closes < opens:
        raise InputError(f"reversed: it ends at {clock(closes)}, before it starts at {clock(opens)}")
    return opens, closes


def to_stocks(value: Any) -> dict[str, float]:
    if not isinstance(value, Mapping):
        raise InputError(f'expected stocks with their amounts, like {{"meters": 2}}, found {quoted(value)}')
    amounts = {}
    for stock, amount in value.items():
        with error_context(stock):
            amounts[to_name(stock)] = to_amount(amount)
    return {stock: amounts[stock] for stock in sorted(amounts) if amounts[stock]}
