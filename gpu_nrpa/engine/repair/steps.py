"""The loop of ruin and recreate, under two rules of acceptance."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import HIGH
from ..jit.decorators import entry, inline
from ..jit.simd import copy
from .data import Network
from .recreate import HIGH_WEIGHT, Desk, recreate, shortfall
from .rng import below, uniform
from .ruin import crossing, exchange_tails, remove_strings
from .solution import CLOSED, Rings, append_all, remove_string

ANNEAL, SQUEEZE = range(2)
RETRIED = 6  # visits that were already absent and get another try in a step


class Regime(NamedTuple):
    rule: int
    heat: float  # in units of cost, at the first step
    cooling: float  # factor per step
    price: float  # of a unit of shortfall
    mean_removed: float
    tail_share: float
    vehicle_share: float


@inline
def _pressure(net: Network, rings: Rings, desk: Desk) -> int:
    pressure = 0
    for place in range(rings.totals[0].absent):
        visit = rings.absent[place]
        pressure += desk.absences[visit] * (HIGH_WEIGHT if net.visits[visit].priority == HIGH else 1)
    return pressure


@inline
def _pick_retries(rings: Rings, desk: Desk) -> int:
    """Move a few absent visits to the end of the list. Returns where they begin."""
    absent = rings.totals[0].absent
    first = max(0, absent - RETRIED)
    if first:
        for place in range(absent - 1, first - 1, -1):
            other = below(desk.dice, place + 1)
            rings.absent[place], rings.absent[other] = rings.absent[other], rings.absent[place]
    return first


@inline
def _ruin(net: Network, rings: Rings, desk: Desk, regime: Regime, step: int) -> None:
    count, absent = len(net.visits), rings.totals[0].absent
    seed, choice = below(desk.dice, count), uniform(desk.dice)
    if absent and below(desk.dice, 2):
        seed = rings.absent[absent - 1 - below(desk.dice, min(absent, RETRIED))]
    gap = other_gap = -1
    if rings.leave[seed] != CLOSED:
        if choice < regime.tail_share:
            gap, other_gap = seed, crossing(net, rings, seed, 1 + below(desk.dice, 4))
        elif choice < regime.tail_share + regime.vehicle_share:
            gap, other_gap = count + rings.vehicle[seed], count + below(desk.dice, len(net.vehicles))
            same = net.vehicles[gap - count].kind == net.vehicles[other_gap - count].kind
            other_gap = -1 if same or rings.leave[other_gap] == CLOSED else other_gap
    if other_gap >= 0:
        exchange_tails(net, rings, desk, gap, other_gap)
    if other_gap < 0 or below(desk.dice, 2):
        remove_strings(net, rings, desk, seed, regime.mean_removed, step)


@entry
def run_steps(
    net: Network,
    rings: Rings,
    current: Rings,
    best: Rings,
    desk: Desk,
    regime: Regime,
    first_step: int,
    steps: int,
) -> int:
    """Step from `current`, using `rings` as the workbench, and keep `best`.

    ANNEAL accepts by the Metropolis rule on cost + price × shortfall.
    SQUEEZE ignores cost and prefers to leave out the visits that have seldom been left out, so
    the hard ones find a place. It ends early if all are served.
    Returns the number of steps after which `current` served less than `best`.
    """
    heat, new, now, record = regime.heat, rings.totals[0], current.totals[0], best.totals[0]
    behind = 0
    copy(current.memory, rings.memory)
    for step in range(first_step, first_step + steps):
        first = _pick_retries(rings, desk)
        if regime.mean_removed:
            _ruin(net, rings, desk, regime, step)
        most = now.cost + regime.price * shortfall(now.missed) - heat * math.log(uniform(desk.dice))
        heat *= regime.cooling
        accepted = recreate(net, rings, desk, first, regime.price, most if regime.rule == ANNEAL else np.inf)
        if regime.rule == SQUEEZE:
            accepted = new.missed < now.missed or _pressure(net, rings, desk) < _pressure(net, current, desk)
            for place in range(new.absent):
                desk.absences[rings.absent[place]] += 1
        elif new.missed > record.missed and new.routes < now.routes:
            accepted = False  # a vehicle's fixed cost must not buy missed visits
        if accepted:
            copy(rings.memory, current.memory)
            if new.missed < record.missed or (new.missed == record.missed and new.cost < record.cost):
                copy(rings.memory, best.memory)
            if regime.rule == SQUEEZE and not new.missed:
                break
        else:
            copy(current.memory, rings.memory)
        behind += now.missed > record.missed
    return behind


@entry
def assign(net: Network, rings: Rings, vehicles: NDArray, stops: NDArray, visits: NDArray) -> None:
    """Give each of `vehicles`, in place of its route, the visits up to its entry in `stops`."""
    start = 0
    for index in range(len(vehicles)):
        depot = len(net.visits) + vehicles[index]
        if rings.after[depot] != depot:
            remove_string(net, rings, rings.after[depot], len(net.visits))
        append_all(net, rings, vehicles[index], visits[start : stops[index]])
        start = stops[index]
