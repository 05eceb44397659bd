"""The paper's comparison solver, rebuilt from its section 4.2: constructions, then local search."""

import numpy as np

from ..arrays import HIGH
from ..jit.decorators import entry, inline
from ..jit.simd import copy
from .data import Network
from .recreate import Desk, insertion_cost, recreate
from .rng import below, uniform
from .solution import CLOSED, Rings, insert, remove_string

NOISE = 0.3  # a detour looks up to this much longer than it is
DISSOLVE_ONE_IN = 5


@inline
def _keep_if_better(rings: Rings, best: Rings) -> bool:
    new, old = rings.totals[0], best.totals[0]
    better = new.missed < old.missed or (new.missed == old.missed and new.cost < old.cost - 1e-9)
    if better:
        copy(rings.memory, best.memory)
    return better


@inline
def _cheapest_insertion(net: Network, rings: Rings, desk: Desk, vehicle: int) -> tuple[int, int]:
    """The place in the absent list, and the gap, that lengthen this route least. High priority goes first."""
    depot = len(net.visits) + vehicle
    best_place, best_gap, best_cost, best_is_high = -1, -1, np.inf, False
    for place in range(rings.totals[0].absent):
        visit = rings.absent[place]
        is_high = net.visits[visit].priority == HIGH
        fits = is_high or not best_is_high
        for stock in range(len(rings.room)):
            fits = fits and net.demand[visit, stock] <= rings.room[stock, vehicle]
        gap, desk.latest[vehicle] = depot, net.latest[visit, vehicle]
        while fits and rings.leave[gap] <= desk.latest[vehicle]:
            cost: float = np.float64(insertion_cost(net, rings, desk, visit, gap))
            if cost < np.inf:
                # A route's first visit is drawn at random.
                cost = cost * (1 + NOISE * uniform(desk.dice)) if rings.size[vehicle] else uniform(desk.dice)
                if cost < best_cost or (is_high and not best_is_high):
                    best_place, best_gap, best_cost, best_is_high = place, gap, cost, is_high
            gap = rings.after[gap]
            fits = gap != depot
    return best_place, best_gap


@entry
def construct(net: Network, rings: Rings, empty: Rings, best: Rings, desk: Desk, count: int) -> None:
    """`count` times: fill one vehicle after another, in random order, until each takes no more."""
    fleet, totals = desk.ruined, rings.totals[0]
    for _ in range(count):
        copy(empty.memory, rings.memory)
        for turn in range(len(net.vehicles)):
            other = below(desk.dice, turn + 1)
            fleet[turn] = fleet[other]
            fleet[other] = turn
        for turn in range(len(net.vehicles)):
            while True:
                place, gap = _cheapest_insertion(net, rings, desk, fleet[turn])
                if place < 0:
                    break
                insert(net, rings, rings.absent[place], gap)
                totals.absent -= 1
                rings.absent[place] = rings.absent[totals.absent]
        _keep_if_better(rings, best)


@entry
def descend(net: Network, rings: Rings, best: Rings, desk: Desk, count: int) -> None:
    """`count` moves: re-insert one visit at its best place, or dissolve its route into the others."""
    for _ in range(count):
        copy(best.memory, rings.memory)
        visit, first = below(desk.dice, len(net.visits)), rings.totals[0].absent
        vehicle = rings.vehicle[visit]
        depot = len(net.visits) + vehicle
        if rings.leave[visit] == CLOSED:
            first = 0
        elif below(desk.dice, DISSOLVE_ONE_IN):
            remove_string(net, rings, visit, 1)
        else:
            remove_string(net, rings, rings.after[depot], rings.size[vehicle])
            rings.leave[depot] = CLOSED
        recreate(net, rings, desk, first, 0.0, np.inf)
        rings.leave[depot] = 0
        _keep_if_better(rings, best)
