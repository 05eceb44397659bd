"""Greedy insertion: each absent visit goes into its cheapest legal gap."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import HIGH
from ..jit.decorators import inline, routine
from ..jit.simd import larger, load, lowest_bit, store, to_bits, where
from ..nrpa.moves import service_end
from .data import VECTOR, Network
from .rng import Dice, below, bits, uniform
from .solution import Rings, insert

NOWHERE = -1
WORD = 64  # gaps whose bits share an integer
_TOLLS = np.array([np.inf, 0], np.float32)  # on an illegal and on a legal insertion
HIGH_WEIGHT = 8  # how many low-priority visits a high one is worth while steering; never when ranking


class Desk(NamedTuple):
    """Working memory."""

    dice: Dice
    latest: NDArray[np.int32]  # [vehicle] for the visit at hand; -1 where it does not fit
    bounds: NDArray[np.float32]  # [gap] the least that the visit at hand could cost there
    guesses: NDArray[np.float32]  # [visit] about what its insertion has cost lately
    blinks: NDArray[np.int64]  # masks that hide about one gap in a hundred
    keys: NDArray[np.float32]  # [place in the absent list]
    absences: NDArray[np.int64]  # [visit] how often it has been left out
    ruined: NDArray[np.int64]  # [vehicle] the last step that cut into its route
    string: NDArray[np.int32]  # two routes' visits


@inline
def insertion_cost(net: Network, rings: Rings, desk: Desk, visit: int, gap: int) -> np.float32:
    """Exact, and infinite if it would break a rule. It has no branch to mispredict."""
    vehicle, following = rings.vehicle[gap], rings.after[gap]
    model, arrival = net.vehicles[vehicle], rings.leave[gap] + net.travel_in[visit, gap]
    leave = service_end(arrival, net.ready[visit, vehicle], net.visits[visit].service, model.pause)
    legal = (arrival <= desk.latest[vehicle]) & (leave + net.travel[visit, following] <= rings.deadline[gap])
    cost = model.rate * (net.distance_in[visit, gap] + net.distance[visit, following]) - rings.saving[gap]
    return cost + _TOLLS[np.int64(legal)]


@inline
def find_room(net: Network, rings: Rings, desk: Desk, visit: int) -> None:
    """Fill `desk.latest`."""
    for vehicle in range(0, len(desk.latest), VECTOR):
        latest = load(net.latest, (visit, vehicle))
        for stock in range(len(rings.room)):
            latest = where(net.demand[visit, stock] <= load(rings.room, (stock, vehicle)), latest, -1)
        store(desk.latest, vehicle, latest)


@routine
def cheapest_gap(net: Network, rings: Rings, desk: Desk, visit: int, blink: int) -> int:
    """Bound every gap's cost from contiguous rows, and price only those that could win.

    The gaps bounded under the visit's usual cost go first; the best of them rules out most others.
    `blink` is where to start in the table of blinks.
    """
    find_room(net, rings, desk, visit)
    job, gaps = net.visits[visit], len(rings.leave)
    ready, latest, least_stay, least_onward = job.ready, job.latest, job.least_stay, job.least_onward
    for gap in range(0, gaps, VECTOR):
        arrival = load(rings.leave, gap) + load(net.travel_in, (visit, gap))
        in_time = (arrival <= latest) & (larger(arrival, ready) <= load(rings.deadline, gap) - least_stay)
        bound = (load(net.distance_in, (visit, gap)) + least_onward) * net.least_rate - load(
            rings.saving, gap
        )
        store(desk.bounds, gap, where(in_time, bound, np.inf))

    best, best_gap = np.float32(np.inf), NOWHERE
    low, high = np.float32(-np.inf), desk.guesses[visit]
    while low < best:
        for first in range(0, gaps, WORD):
            hopeful = 0
            for lane in range(0, WORD, VECTOR):
                bound = load(desk.bounds, first + lane)
                hopeful |= to_bits((low <= bound) & (bound < min(high, best))) << lane
            hopeful &= desk.blinks[blink + first // WORD]
            while hopeful:
                gap = first + lowest_bit(hopeful)
                hopeful &= hopeful - 1
                cost = insertion_cost(net, rings, desk, visit, gap)
                best_gap += (gap - best_gap) * (cost < best)
                best = min(best, cost)
        low, high = high, np.float32(np.inf)
    if best_gap != NOWHERE:
        desk.guesses[visit] = min(best, desk.guesses[visit] + least_onward)
    return best_gap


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
