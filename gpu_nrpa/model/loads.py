"""What a vehicle has aboard along its route.

A visit's demand is aboard from the start or the last reload, and its pickup stays aboard to the next reload
or the end. A shipment's load is aboard between its two visits.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .steps import Step, StepKind, since_last_reload, start_step

if TYPE_CHECKING:  # A plan imports this module, and must not load NumPy.
    from .problem import Problem
    from .records import Visit

DECIMALS = 10  # Beyond these, what is left of the shipments that have been delivered is rounding.


def goods_at(problem: "Problem", visit: "Visit", served: Collection[str | None]) -> dict[str, Any]:
    """The fields of its step that say what the visit does to the load, after those that are `served`."""
    shipment = problem.shipment_of.get(visit.id)
    goods = {"demand": visit.demand, "pickup": visit.pickup, "shipped": {}}
    if shipment is None:
        return goods
    if visit.id == shipment.pickup:
        return goods | {"shipped": shipment.load}
    if shipment.pickup in served:
        return goods | {"shipped": {stock: -amount for stock, amount in shipment.load.items()}}
    return goods | {"demand": shipment.added_to(visit.demand)}


def needs_of(problem: "Problem", visit: "Visit") -> dict[str, float]:
    """The room for each stock that a vehicle needs for this visit, just before it or just after."""
    before, after = visit.demand, visit.pickup
    if shipment := problem.shipment_of.get(visit.id):
        is_pickup = visit.id == shipment.pickup
        before, after = (
            (before, shipment.added_to(after)) if is_pickup else (shipment.added_to(before), after)
        )
    return {stock: max(before.get(stock, 0), after.get(stock, 0)) for stock in sorted({*before, *after})}


def stocks_in(steps: Sequence[Step]) -> list[str]:
    return sorted({stock for step in steps for stock in (*step.demand, *step.pickup, *step.shipped)})


def loads_after(steps: Sequence[Step], stock: str) -> list[float]:
    """What is aboard after each step. The first step is the start."""
    loads = []
    to_deliver = 0.0
    reload = StepKind.RELOAD  # Looking this up is slow, and every check comes here for each stock.
    for step in reversed(steps):
        loads.append(to_deliver)
        to_deliver = 0.0 if step.kind is reload else to_deliver + step.demand.get(stock, 0.0)
    loads.reverse()
    if not any(step.pickup or step.shipped for step in steps):
        return loads
    collected = shipped = 0.0
    for place, step in enumerate(steps):
        collected = 0.0 if step.kind is StepKind.RELOAD else collected + step.pickup.get(stock, 0.0)
        shipped = round(shipped + step.shipped.get(stock, 0.0), DECIMALS)
        loads[place] += collected + shipped
    return loads


def peak_load(steps: Sequence[Step], stock: str) -> float:
    """Since the last reload."""
    return max(loads_after(steps, stock)[len(steps) - len(since_last_reload(steps)) :], default=0.0)


def collected(steps: Sequence[Step], stock: str) -> float:
    """The pickups that are aboard after these steps."""
    return math.fsum(step.pickup.get(stock, 0) for step in since_last_reload(steps))


def loads_on_trips(behind: Sequence[Step], goods: Sequence[dict[str, Any]]) -> list[Mapping[str, float]]:
    """What is aboard on the trip to each of some more stops, and then to the end.

    `goods` has those fields of each stop's step that decide the load.
    """
    behind = behind or [start_step(0)]
    steps = [*behind, *(Step(leaves=0, arrival=0, start=0, end=0, **each) for each in goods)]
    return [step.load for step in with_loads(steps)[len(behind) - 1 :]]


def with_loads(steps: Sequence[Step]) -> list[Step]:
    """A step's load leaves out the stocks of which nothing is aboard."""
    by_stock = {stock: loads_after(steps, stock) for stock in stocks_in(steps)}
    loaded = []
    for place, step in enumerate(steps):
        load = {stock: loads[place] for stock, loads in by_stock.items() if loads[place]}
        loaded.append(step if load == step.load else _with_load(step, load))
    return loaded


def _with_load(step: Step, load: Mapping[str, float]) -> Step:
    """As `dataclasses.replace`, which would take a fifth of the time of a check."""
    loaded = object.__new__(Step)
    vars(loaded).update(vars(step), load=load)
    return loaded
