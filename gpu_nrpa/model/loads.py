"""What a vehicle has aboard along its route.

A visit's demand is aboard from the start, and its pickup stays aboard to the end.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .steps import Step

if TYPE_CHECKING:  # A plan imports this module, and must not load NumPy.
    from .records import Visit


def goods_at(visit: "Visit") -> dict[str, Any]:
    """The fields of the visit's step that say what it does to the load."""
    return {"demand": visit.demand, "pickup": visit.pickup}


def needs_of(visit: "Visit") -> dict[str, float]:
    """The room for each stock that a vehicle needs, if it serves only this visit."""
    stocks = sorted({*visit.demand, *visit.pickup})
    return {stock: max(visit.demand.get(stock, 0), visit.pickup.get(stock, 0)) for stock in stocks}


def stocks_in(steps: Sequence[Step]) -> list[str]:
    return sorted({stock for step in steps for stock in (*step.demand, *step.pickup)})


def loads_after(steps: Sequence[Step], stock: str) -> list[float]:
    """What is aboard after each step. The first step is the start."""
    loads = []
    to_deliver = 0.0
    for step in reversed(steps):
        loads.append(to_deliver)
        to_deliver += step.demand.get(stock, 0.0)
    loads.reverse()
    collected = 0.0
    for place, step in enumerate(steps):
        collected += step.pickup.get(stock, 0.0)
        loads[place] += collected
    return loads


def peak_load(steps: Sequence[Step], stock: str) -> float:
    return max(loads_after(steps, stock), default=0.0)


def collected(steps: Sequence[Step], stock: str) -> float:
    """The pickups that are aboard after these steps."""
    return math.fsum(step.pickup.get(stock, 0) for step in steps)


def with_loads(steps: Sequence[Step]) -> list[Step]:
    """A step's load leaves out the stocks of which nothing is aboard."""
    by_stock = {stock: loads_after(steps, stock) for stock in stocks_in(steps)}
    loaded = []
    for place, step in enumerate(steps):
        load = {stock: loads[place] for stock, loads in by_stock.items() if loads[place]}
        loaded.append(step if load == step.load else replace(step, load=load))
    return loaded
