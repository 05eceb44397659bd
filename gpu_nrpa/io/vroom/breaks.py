"""A VROOM vehicle's breaks as a problem's."""

from collections.abc import Sequence

from ...errors import InputError
from ...model.breaks import Break, GivenBreak, in_order
from ...model.limits import LIMITS
from . import request as vroom
from .units import stocks_of

LEAST_SECONDS = 0.01  # A break of no length lasts this long here, so that it still splits no service.


def as_rule(vehicle: vroom.Vehicle, number: int, windows: Sequence[vroom.Window]) -> Break:
    """The vehicle's break of this number, which starts in one of the `windows`."""
    given = vehicle.breaks[number]
    most = stocks_of(given.max_load or vehicle.capacity)
    capacity = stocks_of(vehicle.capacity)
    return Break(
        starts=tuple((opens / 60, closes / 60) for opens, closes in windows),
        duration=max(given.service, LEAST_SECONDS) / 60,
        max_load=tuple((stock, amount) for stock, amount in most.items() if amount < capacity[stock]),
        number=number,
    )


def breaks_of(vehicle: vroom.Vehicle, notes: list[str]) -> list[GivenBreak]:
    """VROOM's lie inside the shift."""
    opening, closing = vehicle.window
    rules = []
    for number, given in enumerate(vehicle.breaks):
        windows = [
            (max(opens, opening), min(closes, closing - given.service)) for opens, closes in given.windows
        ]
        rules.append(as_rule(vehicle, number, [window for window in windows if window[0] <= window[1]]))
    narrowed = in_order(rules)
    if len(narrowed) < len(rules):
        raise InputError(f"Inconsistent breaks for vehicle {vehicle.id}.")
    return [each.as_given() for each in _with_few_that_float(vehicle, list(narrowed), notes)]


def _with_few_that_float(vehicle: vroom.Vehicle, rules: list[Break], notes: list[str]) -> list[Break]:
    """Those with the least room are fixed at their earliest starts."""
    most = LIMITS["floating breaks"]
    while sum(rule.floats for rule in rules) > most:
        free = [rule for rule in rules if rule.floats and not rule.max_load]
        if not free:
            raise InputError(f"vehicle {vehicle.id}: not supported: over {most} breaks with a max_load")
        tightest = min(free, key=lambda rule: rule.latest - rule.earliest)
        rules[tightest.number] = tightest.not_after(tightest.earliest)
        rules = list(in_order(rules))
        notes.append(
            f"only {most} breaks of a vehicle may float, so the tightest others start as early as they can"
        )
    return rules
