"""Goods that a vehicle left with, and no longer delivers.

A re-plan takes a stock to be interchangeable, and counts only what is still to be delivered. The rest is
aboard all the same, which matters if the vehicle collects goods later.
"""

import math
from collections.abc import Iterator, Sequence

from ..model.constants import TOLERANCE
from ..model.loads import stocks_in
from ..model.problem import Problem
from ..model.records import Vehicle
from ..model.steps import Step, StepKind


def overloads(
    problem: Problem, vehicle: Vehicle, planned: Sequence[Step], steps: Sequence[Step], reloads_behind: int
) -> Iterator[str]:
    """A warning for each stock. `planned` is the old route, and `steps` the new one."""
    was, now = (_of_one_load(route, reloads_behind) for route in (planned, steps))
    demands = [step.demand or problem.visit_or_blank(step.visit).demand for step in was if step.visit]
    for stock in stocks_in(now):
        loaded = math.fsum(demand.get(stock, 0) for demand in demands)
        left = loaded - math.fsum(step.demand.get(stock, 0) for step in now)
        fullest = max(now, key=lambda step: step.load.get(stock, 0))
        most = fullest.load.get(stock, 0) + left
        if left > TOLERANCE and most > vehicle.capacity.get(stock, 0) + TOLERANCE and fullest.visit:
            yield (
                f"{vehicle.id} left with {left:g} {stock} that it no longer delivers; with those aboard "
                f"it has {most:g} after {fullest.visit}, over its capacity; lower that, and plan again"
            )


def _of_one_load(steps: Sequence[Step], reloads_before: int) -> list[Step]:
    """The visits between that reload, or the start, and the next."""
    visits = []
    reloads = 0
    for step in steps:
        reloads += step.kind is StepKind.RELOAD
        if reloads == reloads_before and step.visit:
            visits.append(step)
    return visits
