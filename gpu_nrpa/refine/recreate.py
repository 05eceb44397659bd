"""Greedy insertion: each absent visit goes into its cheapest legal gap."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..native.jit import inline, routine
from ..native.lanes import (
    counting,
    from_bits,
    gather,
    larger,
    least,
    load,
    lowest_bit,
    spread,
    store,
    to_bits,
    where,
)
from ..tensors import HIGH
from .dice import Dice, below, bits, uniform
from .network import VECTOR, Network
from .rings import Rings, insert

NOWHERE = -1
HIGH_WEIGHT = 8  # how many low-priority visits a high one is worth while steering; never when ranking


class Desk(NamedTuple):
    """Working memory, and the fleet's figures in arrays that can be gathered from."""

    dice: Dice
    pauses: NDArray[np.int32]  # [vehicle]
    rates: NDArray[np.float32]  # [vehicle]
    latest: NDArray[np.int32]  # [vehicle] for the visit at hand; -1 where it does not fit
    blinks: NDArray[np.uint16]  # masks that hide about one gap in a hundred
    keys: NDArray[np.float32]  # [place in the absent list]
    absences: NDArray[np.int64]  # [visit] how often it has been left out
    ruined: NDArray[np.int64]  # [vehicle] the last step that cut into its route
    string: NDArray[np.int32]  # two routes' visits


@routine
def cheapest_gap(net: Network, rings: Rings, desk: Desk, visit: int, blink: int) -> int:
    """`blink` is where to start in the table of blinks."""
    for vehicle in range(0, len(desk.latest), VECTOR):
        latest = load(net.latest, (visit, vehicle))
        for stock in range(len(rings.room)):
            latest = where(net.demand[visit, stock] <= load(rings.room, (stock, vehicle)), latest, -1)
        store(desk.latest, vehicle, latest)

    job = net.visits[visit]
    ready, latest_of_any, service, least_stay = job.ready, job.latest, job.service, job.least_stay
    best, best_gap = spread(np.float32(np.inf)), spread(np.int32(NOWHERE))
    for gap in range(0, len(rings.leave), VECTOR):
        arrival, deadline = (
            load(rings.leave, gap) + load(net.travel_in, (visit, gap)),
            load(rings.deadline, gap),
        )
        start = larger(arrival, ready)
        legal = (arrival <= latest_of_any) & (start <= deadline - least_stay)
        if not to_bits(legal):  # most gaps end here, before the costly gathers
            continue
        vehicle, following = load(rings.vehicle, gap), load(rings.after, gap)
        legal = (
            legal & from_bits(desk.blinks[blink + (gap >> 4)]) & (arrival <= gather(desk.latest, 0, vehicle))
        )
        detour = load(net.distance_in, (visit, gap)) + gather(net.distance, (visit, 0), following)
        pause = spread(desk.pauses[0])
        if net.mixed:
            start, pause = (
                larger(arrival, gather(net.ready, (visit, 0), vehicle)),
                gather(desk.pauses, 0, vehicle),
            )
            detour = detour * gather(desk.rates, 0, vehicle)
        start = where((start <= pause) & (pause < start + service), pause + 1, start)
        legal = legal & (start + service <= deadline - gather(net.travel, (visit, 0), following))
        cost = detour - load(rings.saving, gap)
        wins = legal & (cost < best)
        best, best_gap = where(wins, cost, best), where(wins, counting(np.int32(gap)), best_gap)
    store(desk.latest, 0, best_gap)
    return desk.latest[lowest_bit(to_bits(best == least(best)))]


@inline
def _sort_absent(net: Network, rings: Rings, desk: Desk, first: int) -> None:
    """Order the absent list from `first` on by a rule drawn at random. The last is inserted first."""
    rule, high_first = below(desk.dice, 16), below(desk.dice, 4) > 0
    for place in range(first, rings.totals[0].absent):
        visit = rings.absent[place]
        job = net.visits[visit]
        key = uniform(desk.dice)
        if rule >= 5:
            key *= 0.01
            key += job.bulk if rule < 9 else job.remoteness if rule < 12 else job.tightness
        if rule == 15:
            key = 1.0 - job.remoteness
        key += 2.0 * (high_first & (job.priority == HIGH))
        while place > first and desk.keys[place - 1] > key:
            rings.absent[place], desk.keys[place] = rings.absent[place - 1], desk.keys[place - 1]
            place -= 1
        rings.absent[place], desk.keys[place] = visit, key


@inline
def shortfall(missed: int) -> int:
    """Summed priorities on the softer scale by which the search steers."""
    return (missed >> 16) * HIGH_WEIGHT + (missed & HIGH - 1)


@inline
def recreate(net: Network, rings: Rings, desk: Desk, first: int, price: float, most: float) -> bool:
    """Insert what can be of the absent list from `first` on.

    Gives up, with False, once cost + price × shortfall is bound to exceed `most`. The plan is
    then fit only to be overwritten.
    """
    _sort_absent(net, rings, desk, first)
    totals = rings.totals[0]
    hopeless = totals.missed
    for place in range(first, totals.absent):
        hopeless -= net.visits[rings.absent[place]].priority
    for place in range(totals.absent - 1, first - 1, -1):
        visit = rings.absent[place]
        gap = cheapest_gap(net, rings, desk, visit, bits(desk.dice) & 1023)
        if gap == NOWHERE:
            hopeless += net.visits[visit].priority
        else:
            insert(net, rings, visit, gap)
            totals.absent -= 1
            rings.absent[place] = rings.absent[totals.absent]
        if totals.cost + price * shortfall(hopeless) > most:
            return False
    return True
