"""The load rule where the order of the stops matters. `kernels/walked_loads.cuh` is its twin."""

from typing import Any

from numpy.typing import NDArray

from ..jit.decorators import jit_inline, jit_internal
from .reloads import is_reload


@jit_inline
def loads_fit(data: Any, vehicle_type: int, stops: NDArray) -> bool:
    """Whether the load is within the capacity at every point.

    A visit's demand has been aboard since the last reload, so it raises the peak so far.
    """
    for stock in range(len(data.goods)):
        capacity = data.goods_capacity[vehicle_type, stock]
        peak = collected = shipped = 0
        for stop in stops:
            if is_reload(data, stop):
                peak = collected = 0
            goods = data.goods[stock, stop]
            collected += goods.pickup
            shipped += goods.shipped
            peak = max(peak + goods.demand, collected + shipped)
            if peak > capacity:
                return False
    return True


@jit_inline
def _load_on_trip(data: Any, stock: int, stops: NDArray, place: int) -> int:
    """What is aboard on the trip to the stop at `place` or, after the last, to the end."""
    collected = shipped = to_deliver = 0
    for earlier in stops[:place]:
        collected = 0 if is_reload(data, earlier) else collected + data.goods[stock, earlier].pickup
        shipped += data.goods[stock, earlier].shipped
    for later in stops[place:]:
        if is_reload(data, later):
            break
        to_deliver += data.goods[stock, later].demand
    return collected + shipped + to_deliver


@jit_internal
def _is_within_max_load(data: Any, vehicle_type: int, index: int, stops: NDArray, place: int) -> bool:
    for stock in range(len(data.goods)):
        if _load_on_trip(data, stock, stops, place) > data.break_max_load[vehicle_type, index, stock]:
            return False
    return True


@jit_inline
def load_allows_break(data: Any, vehicle_type: int, index: int, stops: NDArray, place: int) -> bool:
    """Whether the break of this `index` may be taken on the trip to the stop at `place`."""
    has_max_load = data.breaks[vehicle_type, index].has_max_load
    return not has_max_load or _is_within_max_load(data, vehicle_type, index, stops, place)
