"""One value that a user gave, checked and put in its normal form."""

import datetime as dt
import math
import re
from collections.abc import Callable, Collection, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..errors import InputError, error_context, quoted, suggestion
from . import limits
from .constants import LEVELS, NAMED_LEVELS, STATUSES, TOLERANCE, Interval
from .times import Dated, clock, parse_time, span

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def to_name(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Integral) or not str(value).strip():
        raise InputError(f"expected a name, found {quoted(value)}")
    if len(str(value)) > limits.NAME_LENGTH or _CONTROL.search(str(value)):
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


def to_count(value: Any) -> int:
    if not to_amount(value).is_integer():
        raise InputError(f"expected a whole number, found {value}")
    return int(value)


def to_flag(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"expected true or false, found {quoted(value)}")
    return bool(value)


def to_priority(value: Any) -> str | int:
    if isinstance(value, str) and value in NAMED_LEVELS:
        return value
    if isinstance(value, bool) or not isinstance(value, Real) or value not in LEVELS:
        raise InputError(f"{quoted(value)} is neither 'high', 'medium', 'low' nor a level from 1 to 5")
    return int(value)  # type: ignore[call-overload]


def to_status(value: Any) -> str:
    if not isinstance(value, str) or value not in STATUSES:
        raise InputError(f"unknown {quoted(value)}; {suggestion(str(value), STATUSES)}")
    return value


def to_time(value: Any, is_closing: bool = False) -> float:
    if isinstance(value, Dated):
        return value
    if isinstance(value, dt.date):
        value = value.isoformat()
    return parse_time(value, is_closing) if isinstance(value, str) else to_number(value)


def _time(value: Any, unbounded: float) -> float:
    return unbounded if value in (None, unbounded) else to_time(value, is_closing=unbounded > 0)


def to_interval(value: Any) -> Interval:
    if not isinstance(value, list | tuple | np.ndarray) or len(value) != 2:
        raise InputError(f"expected [from, to], found {quoted(value)}")
    opens = _time(value[0], -math.inf)
    closes = _time(value[1], math.inf)
    if isinstance(opens, Dated) != isinstance(closes, Dated) and math.isfinite(closes - opens):
        raise InputError("give both ends with their dates, or neither")
    if closes < opens:
        raise InputError(f"reversed: it ends at {clock(closes)}, before it starts at {clock(opens)}")
    return opens, closes


def to_gap(value: Any) -> Interval:
    if not isinstance(value, list | tuple | np.ndarray) or len(value) != 2:
        raise InputError(f"expected the least and the most minutes, like [30, null], found {quoted(value)}")
    least = 0.0 if value[0] is None else to_amount(value[0])
    most = math.inf if value[1] in (None, math.inf) else to_amount(value[1])
    if most < least:
        raise InputError(f"reversed: at most {most:g} minutes, but at least {least:g}")
    return least, most


def to_windows(value: Any) -> tuple[Interval, ...]:
    if not isinstance(value, list | tuple | np.ndarray) or not len(value):
        raise InputError(f"expected a list of one or more [from, to], found {quoted(value)}")
    limits.check_count("windows", len(value))
    return tuple(sorted(map(to_interval, value)))


def _with_keys(value: Any, converters: Mapping[str, Callable[[Any], Any]]) -> dict[str, Any]:
    """A mapping that has just these keys."""
    if not isinstance(value, Mapping):
        raise InputError(f"expected the keys {' and '.join(converters)}, found {quoted(value)}")
    for key in value:
        if key not in converters:
            raise InputError(f"unknown key {quoted(key)}; {suggestion(str(key), converters)}")
    converted = {}
    for key, convert in converters.items():
        if value.get(key) is None:
            raise InputError(f"the key {key!r} is missing")
        with error_context(key):
            converted[key] = convert(value[key])
    return converted


def _to_bounded_interval(value: Any) -> Interval:
    interval = to_interval(value)
    if not all(map(math.isfinite, interval)):
        raise InputError("it needs a start and an end")
    return interval


def to_break(value: Any) -> Interval | dict[str, Any] | None:
    """A break that takes no time is none."""
    if not isinstance(value, Mapping):
        starts, ends = _to_bounded_interval(value)
        return (starts, ends) if starts < ends else None
    floating = _with_keys(value, {"duration": to_amount, "window": _to_bounded_interval})
    opens, closes = floating["window"]
    if floating["duration"] > closes - opens + TOLERANCE:
        raise InputError(
            f"its {floating['duration']:g} minutes do not fit its window {span((opens, closes))}"
        )
    return floating if floating["duration"] else None


def to_overtime(value: Any) -> dict[str, float]:
    return _with_keys(value, {"after": to_amount, "cost_per_hour": to_amount})


def to_reload(value: Any) -> dict[str, Any] | None:
    """True stands for the defaults. The vehicle fills in a missing location."""
    if isinstance(value, bool):
        return to_reload({}) if value else None
    converters = {"location": to_index, "duration": to_amount, "max": to_count}
    if not isinstance(value, Mapping):
        raise InputError(f"expected any of the keys {', '.join(converters)}, found {quoted(value)}")
    reload: dict[str, Any] = {"location": None, "duration": 0.0, "max": None}
    for key, part in value.items():
        if key not in converters:
            raise InputError(f"unknown key {quoted(key)}; {suggestion(str(key), converters)}")
        with error_context(key):
            reload[key] = reload[key] if part is None else converters[key](part)
    return reload


def _amounts_by_name(value: Any, expected: str) -> dict[str, float]:
    if type(value) is dict and not value:  # A large problem would spend seconds on its empty fields.
        return {}
    if not isinstance(value, Mapping):
        raise InputError(f"expected {expected}, found {quoted(value)}")
    amounts = {}
    for name, amount in value.items():
        with error_context(name):
            amounts[to_name(name)] = to_amount(amount)
    return dict(sorted(amounts.items()))


def to_stock_limits(value: Any) -> dict[str, float]:
    return _amounts_by_name(value, 'stocks with their amounts, like {"meters": 2}')


def to_stocks(value: Any) -> dict[str, float]:
    """An amount of 0 is the same as none."""
    return {stock: amount for stock, amount in to_stock_limits(value).items() if amount}


def to_minutes_by_vehicle(value: Any) -> dict[str, float]:
    return _amounts_by_name(value, 'vehicles with their minutes, like {"T1": 45}')
