"""The load rule where the order of the stops matters. `kernels/walked_loads.cuh` is its twin."""

from typing import Any

from numpy.typing import NDArray

from ..jit.decorators import jit_inline


@jit_inline
def loads_fit(data: Any, vehicle_type: int, stops: NDArray) -> bool:
    """Whether the load is within the capacity at every point.

    A visit's demand has been aboard all the way to it, so it raises the peak so far.
    """
    for stock in range(len(data.goods)):
        capacity = data.goods_capacity[vehicle_type, stock]
        peak = collected = 0
        for stop in stops:
            goods = data.goods[stock, stop]
            collected += goods.pickup + goods.shipped
            peak = max(peak + goods.demand, collected)
            if peak > capacity:
                return False
    return True
