"""One value of a VROOM request, checked as VROOM checks it."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, error_context, quoted
from ...model import limits
from ..json import text as json_text
from .request import LAST_SECOND, Window

MOST_PRIORITY = 100


def get(item: dict[str, Any], key: str, convert: Callable[[Any], Any], default: Any = None) -> Any:
    if key not in item:
        return default
    with error_context(key):
        return convert(item[key])


def required_id(item: Any) -> int:
    json_text.record(item, ("id",), None)
    return get(item, "id", lambda value: to_whole(value, 2**64 - 1))


def to_whole(value: Any, most: int = LAST_SECOND) -> int:
    if type(value) is not int or not 0 <= value <= most:
        raise InputError(f"expected a whole number from 0 to {most}, found {quoted(value)}")
    return value


def to_priority(value: Any) -> int:
    return to_whole(value, MOST_PRIORITY)


def to_text(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"expected a text, found {quoted(value)}")
    return value.encode(errors="replace").decode()


def to_list(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"expected a list, found {quoted(value)}")
    return value


def to_object(value: Any) -> dict[str, Any]:
    json_text.record(value, (), None)
    return value


def to_wholes(value: Any) -> list[int]:
    return list(map(to_whole, to_list(value)))


def to_wholes_by_name(value: Any) -> dict[str, int]:
    return {name: get(value, name, to_whole) for name in to_object(value)}


def to_window(value: Any) -> Window:
    ends = to_wholes(value)
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InputError(f"expected [start, end], in that order, found {quoted(value)}")
    return ends[0], ends[1]


def to_windows(value: Any) -> list[Window]:
    limits.check_count("windows", len(to_list(value)))
    windows = sorted(map(to_window, value))
    if not windows or any(first[1] >= second[0] for first, second in pairwise(windows)):
        raise InputError("expected one or more windows that do not overlap")
    return windows


def to_point(value: Any) -> tuple[float, float]:
    """Returns the latitude first."""
    if len(to_list(value)) < 2 or not all(
        type(each) in (int, float) and abs(each) < 1e9 for each in value[:2]
    ):
        raise InputError(f"expected [longitude, latitude], found {quoted(value)}")
    return value[1], value[0]


def to_speed_factor(value: Any) -> float:
    if type(value) not in (int, float) or not 0.01 <= value <= 5:
        raise InputError(f"expected a number from 0.01 to 5, found {quoted(value)}")
    return value


def to_matrix(name: str, value: Any, last_row: int) -> NDArray[np.int64]:
    values = json_text.matrix(name, value)
    wrong = ~((values >= 0) & (values <= LAST_SECOND) & (values == np.floor(values)))
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise InputError(f"{name}[{row}][{column}]: expected a whole number, found {values[row, column]:g}")
    if last_row >= len(values):
        raise InputError(f"{name} has {len(values)} rows, too few for the location_index {last_row}")
    return values.astype(np.int64)
