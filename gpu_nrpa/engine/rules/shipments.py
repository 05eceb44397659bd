"""The shipment rule for a route that is built stop by stop. `kernels/partial_route.cuh` has its twin."""

from typing import Any

from numpy.typing import NDArray

from ..arrays import NO_VISIT
from ..jit.decorators import jit_inline


@jit_inline
def _is_among(stops: NDArray, visit: int) -> bool:
    found = False
    for stop in stops:
        found |= stop == visit
    return found


@jit_inline
def is_picked_up(data: Any, stops: NDArray, visit: int) -> bool:
    """A delivery may come only after its pickup."""
    return data.pickup_of[visit] == NO_VISIT or _is_among(stops, data.pickup_of[visit])


@jit_inline
def change_aboard(data: Any, visit: int) -> int:
    """The change in the number of shipments aboard. A route may end only with none."""
    return int(data.delivery_of[visit] != NO_VISIT) - int(data.pickup_of[visit] != NO_VISIT)


@jit_inline
def add_open_deliveries(data: Any, stops: NDArray, size: int) -> int:
    """Follow the first `size` stops with the deliveries that they still owe. Returns the new size.

    They come in the order of their columns, which is that of their deadlines.
    """
    count = size
    for place in range(size):
        delivery = data.delivery_of[stops[place]]
        if delivery == NO_VISIT or _is_among(stops[place:size], delivery):
            continue
        slot = count
        while slot > size and stops[slot - 1] > delivery:
            stops[slot] = stops[slot - 1]
            slot -= 1
        stops[slot] = delivery
        count += 1
    return count
