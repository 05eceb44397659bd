"""A vehicle at some time of its day, from which a walk can go on."""

import math
from typing import NamedTuple

from .breaks import Break
from .records import Vehicle
from .steps import Step


class State(NamedTuple):
    """Where a walk begins."""

    location: int
    time: float  # The vehicle leaves no earlier.
    breaks: tuple[Break, ...]  # A break that has been taken is a fixed one in the past.
    steps: tuple[Step, ...] = ()  # Those behind it, but for the breaks. With none, the departure is free.


def first_state(vehicle: Vehicle, now: float = -math.inf) -> State:
    """Of a vehicle that has not set out."""
    return State(vehicle.start, max(vehicle.shift[0], now), vehicle.all_breaks)
