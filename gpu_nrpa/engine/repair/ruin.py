"""The ways to take a plan apart. Each leaves it legal, with more visits absent."""

from ..jit.decorators import inline
from .data import Network
from .recreate import Desk
from .rng import below, uniform
from .solution import CLOSED, Rings, append_all, remove_string

LONGEST_STRING = 10


@inline
def remove_strings(net: Network, rings: Rings, desk: Desk, seed: int, mean_removed: float, step: int) -> None:
    """Cut a string of visits out of each of a few routes that pass near `seed`."""
    count, totals = len(net.visits), rings.totals[0]
    longest = max(1.0, min(LONGEST_STRING, (count - totals.absent) / max(totals.routes, 1)))
    strings = int(uniform(desk.dice) * (4 * mean_removed / (1 + longest) - 1) + 1)
    for rank in range(net.neighbours.shape[1]):
        visit = net.neighbours[seed, rank]
        vehicle = rings.vehicle[visit]
        if rings.leave[visit] == CLOSED or desk.ruined[vehicle] == step:
            continue
        desk.ruined[vehicle] = step
        size = rings.size[vehicle]
        length = min(int(uniform(desk.dice) * min(size, longest) + 1), size)
        # Half the strings spare a stretch in their middle.
        spared = 1 + below(desk.dice, size - length) if 1 < length < size and below(desk.dice, 2) else 0
        first = visit
        for _ in range(below(desk.dice, length + spared)):
            if rings.before[first] < count:
                first = rings.before[first]
        last = first
        for _ in range(length + spared - 1):
            if rings.after[last] < count:
                last = rings.after[last]
            else:
                first = rings.before[first]
        if spared:
            tail = 1 + below(desk.dice, length - 1)
            for _ in range(tail - 1):
                last = rings.before[last]
            remove_string(net, rings, last, tail)
            length -= tail
        if rings.leave[first] != CLOSED:
            remove_string(net, rings, first, length)
        strings -= 1
        if strings <= 0:
            break


@inline
def _list_visits(rings: Rings, desk: Desk, place: int, gap: int, stop: int) -> int:
    """Write the visits after `gap`, up to and including the node `stop`, at `place`. Returns their end."""
    while gap != stop:
        gap = rings.after[gap]
        desk.string[place] = gap
        place += 1
    return place


@inline
def exchange_tails(net: Network, rings: Rings, desk: Desk, gap: int, other_gap: int) -> None:
    """Two vehicles swap what they do after these gaps. From their depots, that is swapping vehicles."""
    depot, other_depot = len(net.visits) + rings.vehicle[gap], len(net.visits) + rings.vehicle[other_gap]
    middle = _list_visits(rings, desk, 0, depot, gap)
    middle = _list_visits(rings, desk, middle, other_gap, rings.before[other_depot])
    end = _list_visits(rings, desk, middle, other_depot, other_gap)
    end = _list_visits(rings, desk, end, gap, rings.before[depot])
    for node in (depot, other_depot):
        if rings.after[node] != node:
            remove_string(net, rings, rings.after[node], len(net.visits))
    append_all(net, rings, rings.vehicle[depot], desk.string[:middle])
    append_all(net, rings, rings.vehicle[other_depot], desk.string[middle:end])


@inline
def crossing(net: Network, rings: Rings, visit: int, first_rank: int) -> int:
    """A gap of another route whose tail can, as far as time goes, be swapped with that after `visit`."""
    following = rings.after[visit]
    for rank in range(first_rank, min(first_rank + 16, net.neighbours.shape[1])):
        near = net.neighbours[visit, rank]
        if rings.leave[near] != CLOSED and rings.vehicle[near] != rings.vehicle[visit]:
            gap = rings.before[near]
            if (
                rings.leave[visit] + net.travel[visit, near] <= rings.deadline[gap]
                and rings.leave[gap] + net.travel[gap, following] <= rings.deadline[visit]
            ):
                return gap
    return -1
