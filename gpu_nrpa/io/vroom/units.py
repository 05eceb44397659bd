"""VROOM's seconds and amounts, and a problem's minutes and stocks."""

import math
from collections.abc import Mapping, Sequence

from ...model.constants import Interval
from .request import LAST_SECOND, Window

HALF_SECOND = 0.5001  # A time that is a half in exact arithmetic is rounded up, whatever its last bits are.


def in_minutes(window: Window) -> Interval:
    return window[0] / 60, math.inf if window[1] == LAST_SECOND else window[1] / 60


def whole_seconds(minutes: float) -> int:
    return math.floor(60 * minutes + HALF_SECOND)


def _stock(index: int) -> str:
    return f"amount {index + 1}"


def stocks_of(amounts: Sequence[int]) -> dict[str, float]:
    return {_stock(index): amount for index, amount in enumerate(amounts)}


def amounts_of(stocks: Mapping[str, float], count: int) -> list[int]:
    return [round(stocks.get(_stock(index), 0)) for index in range(count)]
