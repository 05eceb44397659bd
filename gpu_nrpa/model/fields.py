"""How a field of `Visit` or `Vehicle` is declared.

Validation, JSON keys, table columns, the template, the fingerprint and what makes two vehicles
identical all follow from those declarations. Each of them has one case for each `Form`.
"""

import dataclasses
from collections.abc import Callable
from enum import Enum, auto
from functools import cache
from typing import Any, NamedTuple

from ..errors import InputError
from . import values
from .breaks import to_breaks
from .times import Dated


class Form(Enum):
    NAME = auto()
    VISIT = auto()  # the id of another
    GAP = auto()  # the least and the most minutes
    LOCATION = auto()  # a row of the matrices
    MINUTES = auto()
    NUMBER = auto()
    COUNT = auto()
    FLAG = auto()
    TIME = auto()
    INTERVAL = auto()
    WINDOWS = auto()  # several intervals
    BREAK = auto()  # an interval, or a duration and its window
    BREAKS = auto()
    OVERTIME = auto()
    RELOAD = auto()
    PRIORITY = auto()
    STATUS = auto()
    NAMES = auto()
    STOCKS = auto()  # an amount for each stock
    VEHICLES = auto()  # their ids
    MINUTES_BY_VEHICLE = auto()
    TEXTS = auto()  # carried into the plan, and no part of any rule


TIMED_FORMS = (Form.TIME, Form.INTERVAL, Form.WINDOWS, Form.BREAK, Form.BREAKS)
_CONVERTERS: dict[Form, Callable[[Any], Any]] = {
    Form.NAME: values.to_name,
    Form.VISIT: values.to_name,
    Form.GAP: values.to_gap,
    Form.LOCATION: values.to_index,
    Form.MINUTES: values.to_amount,
    Form.NUMBER: values.to_amount,
    Form.COUNT: values.to_count,
    Form.FLAG: values.to_flag,
    Form.TIME: values.to_time,
    Form.INTERVAL: values.to_interval,
    Form.WINDOWS: values.to_windows,
    Form.BREAK: values.to_break,
    Form.BREAKS: to_breaks,
    Form.OVERTIME: values.to_overtime,
    Form.RELOAD: values.to_reload,
    Form.PRIORITY: values.to_priority,
    Form.STATUS: values.to_status,
    Form.NAMES: values.to_names,
    Form.STOCKS: values.to_stocks,
    Form.VEHICLES: values.to_names,
    Form.MINUTES_BY_VEHICLE: values.to_minutes_by_vehicle,
    Form.TEXTS: values.to_texts,
}


class Field(NamedTuple):
    name: str  # in Python
    key: str  # in files
    form: Form
    default: Any
    required: bool  # in files
    rare: bool  # a template has its column only if it is in use


def declare(form: Form, *, required: bool = False, rare: bool = False) -> dict[str, Any]:
    """The metadata of a dataclass field. A field with no default is always `required` in files."""
    return {"form": form, "required": required, "rare": rare}


@cache
def _declared_fields(record_type: Any) -> tuple[Field, ...]:
    declared = []
    for field in dataclasses.fields(record_type):
        if "form" not in field.metadata:  # added by a user's subclass
            continue
        default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        required = field.metadata["required"] or default is dataclasses.MISSING
        key = field.name.rstrip("_")
        declared.append(
            Field(field.name, key, field.metadata["form"], default, required, field.metadata["rare"])
        )
    return tuple(declared)


fields_of: Callable[[type], tuple[Field, ...]] = _declared_fields  # mypy takes no class for hashable


def normalise(record: object) -> None:
    """Check each field of a frozen record, and put it in its normal form."""
    for field in fields_of(type(record)):
        value = getattr(record, field.name)
        if value is field.default and (value is None or field.rare):
            continue
        try:
            value = _CONVERTERS[field.form](value)
        except InputError as error:
            raise InputError(f"{field.key}: {error}") from None
        object.__setattr__(record, field.name, value)
        if field.form in TIMED_FORMS and _is_dated(value):
            object.__setattr__(record, "_has_dates", True)


def _is_dated(value: Any) -> bool:
    if isinstance(value, tuple | dict):
        return any(map(_is_dated, value.values() if isinstance(value, dict) else value))
    return isinstance(value, Dated)


def has_dates(record: object) -> bool:
    """Whether any of its times is `Dated`. That is noted once, for a large problem is often copied."""
    return hasattr(record, "_has_dates")
