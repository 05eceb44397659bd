"""A plan under repair, and the edits that keep it legal.

Each gap knows when the vehicle can leave its first node and by when it must reach its second.
Later arrivals never allow earlier departures, break or no break, so those two times decide any
insertion exactly, in constant time.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import NEVER, aligned
from ..jit.decorators import inline, routine
from ..nrpa.moves import service_end
from .data import DEPOT_DEADLINE, Network

CLOSED = 2 * NEVER  # `leave` of a gap that takes no visit: an unserved visit's, or a retired vehicle's

TOTALS = np.dtype([("cost", "f8"), ("missed", "i8"), ("routes", "i8"), ("absent", "i8")])


class Rings(NamedTuple):
    memory: NDArray[np.int32]  # all the rest are views of it, so one copy saves or restores a plan
    totals: NDArray[Any]  # [1] of TOTALS
    after: NDArray[np.int32]  # [node]
    before: NDArray[np.int32]  # [node]
    vehicle: NDArray[np.int32]  # [node]
    leave: NDArray[np.int32]  # [gap]
    deadline: NDArray[np.int32]  # [gap]
    saving: NDArray[np.float32]  # [gap] its trip's cost; for an empty route, minus the fixed cost
    absent: NDArray[np.int32]  # the unserved visits, in the first `totals.absent` places
    size: NDArray[np.int32]  # [vehicle]
    room: NDArray[np.int32]  # [stock, vehicle]


def empty_rings(net: Network) -> Rings:
    """The plan that serves nothing."""
    count, fleet, nodes = len(net.visits), len(net.vehicles), net.travel.shape[1]
    slots = net.capacity.shape[1]
    lengths = [16, *[nodes] * 7, slots, net.capacity.size]
    memory = aligned(sum(lengths), np.int32)
    head, after, before, vehicle, leave, deadline, saving, absent, size, room = np.split(
        memory, np.cumsum(lengths)[:-1]
    )
    totals, depots = head[:8].view(TOTALS), slice(count, count + fleet)
    after[depots] = before[depots] = np.arange(count, count + fleet)
    vehicle[depots] = np.arange(fleet)
    leave[:] = CLOSED
    leave[depots], deadline[depots] = 0, DEPOT_DEADLINE
    saving.view(np.float32)[depots] = -net.vehicles["fixed_cost"]
    servable = np.flatnonzero(net.visits["priority"])
    absent[: len(servable)] = servable
    totals["absent"], totals["missed"] = len(servable), net.visits["priority"].sum()
    room[:] = net.capacity.ravel()
    saving, room = saving.view(np.float32), room.reshape(net.capacity.shape)
    return Rings(memory, totals, after, before, vehicle, leave, deadline, saving, absent, size, room)


@inline
def _link(net: Network, rings: Rings, first: int, second: int, vehicle: int) -> None:
    """Make `second` follow `first`, and account for the trip."""
    rings.after[first], rings.before[second] = second, first
    model = net.vehicles[vehicle]
    rings.saving[first] = -model.fixed_cost if first == second else model.rate * net.distance[first, second]
    rings.totals[0].cost += rings.saving[first]


@inline
def _retime(net: Network, rings: Rings, first: int, last: int, vehicle: int) -> None:
    """Push departures forward from the gap `first`, and deadlines back from the gap `last`."""
    count, pause = len(net.visits), net.vehicles[vehicle].pause
    node, visit = first, rings.after[first]
    now: Any = np.int64(rings.leave[first])
    while visit < count:
        now = service_end(
            now + net.travel[node, visit], net.ready[visit, vehicle], net.visits[visit].service, pause
        )
        if now == rings.leave[visit]:
            break
        rings.leave[visit] = now
        node, visit = visit, rings.after[visit]
    visit, node, due = last, rings.after[last], np.int64(rings.deadline[last])
    while visit < count:
        service = net.visits[visit].service
        due = min(due - net.travel[visit, node] - service, net.latest[visit, vehicle])
        due = pause - service if (due <= pause) & (pause < due + service) else due
        visit, node = rings.before[visit], visit
        if due == rings.deadline[visit] and node != last:
            break
        rings.deadline[visit] = due


@routine
def insert(net: Network, rings: Rings, visit: int, gap: int) -> None:
    """The caller has found it legal, and takes it off the absent list."""
    vehicle, following, totals = rings.vehicle[gap], rings.after[gap], rings.totals[0]
    totals.cost -= rings.saving[gap]
    totals.missed -= net.visits[visit].priority
    totals.routes += rings.size[vehicle] == 0
    rings.size[vehicle] += 1
    for stock in range(len(rings.room)):
        rings.room[stock, vehicle] -= net.demand[visit, stock]
    rings.vehicle[visit], rings.deadline[visit] = vehicle, rings.deadline[gap]
    _link(net, rings, gap, visit, vehicle)
    _link(net, rings, visit, following, vehicle)
    _retime(net, rings, gap, visit, vehicle)


@routine
def remove_string(net: Network, rings: Rings, first: int, length: int) -> None:
    """Take out up to `length` visits from `first` on, and more if the shortcut is slower or has no road."""
    count, vehicle, totals = len(net.visits), rings.vehicle[first], rings.totals[0]
    gap, following, deadline = rings.before[first], first, 0
    totals.cost -= rings.saving[gap]
    while gap != following:
        if following < count and length > 0:
            length -= 1
        elif rings.leave[gap] + net.travel[gap, following] <= deadline:
            break
        if following < count:
            visit, deadline, following = following, rings.deadline[following], rings.after[following]
            totals.cost -= rings.saving[visit]
        else:
            visit, gap = gap, rings.before[gap]
            totals.cost -= rings.saving[gap]
        rings.leave[visit] = CLOSED
        rings.absent[totals.absent] = visit
        totals.absent += 1
        totals.missed += net.visits[visit].priority
        rings.size[vehicle] -= 1
        for stock in range(len(rings.room)):
            rings.room[stock, vehicle] += net.demand[visit, stock]
    totals.routes -= gap == following
    rings.deadline[gap] = deadline
    _link(net, rings, gap, following, vehicle)
    _retime(net, rings, gap, gap, vehicle)


@routine
def append_all(net: Network, rings: Rings, vehicle: int, visits: NDArray) -> None:
    """Give an empty vehicle these absent visits in this order, but for those that would break a rule.

    Unlike single insertions, this finds routes that are legal only as a whole.
    """
    depot, totals, pause = len(net.visits) + vehicle, rings.totals[0], net.vehicles[vehicle].pause
    last, homeward = depot, depot
    for visit in visits:
        arrival = rings.leave[last] + net.travel[last, visit]
        fits = arrival <= net.latest[visit, vehicle]
        for stock in range(len(rings.room)):
            fits = fits and net.demand[visit, stock] <= rings.room[stock, vehicle]
        if fits:
            rings.leave[visit] = service_end(
                arrival, net.ready[visit, vehicle], net.visits[visit].service, pause
            )
            rings.deadline[visit], rings.vehicle[visit] = -1, vehicle
            totals.cost -= rings.saving[last] if last == depot else 0.0
            totals.missed -= net.visits[visit].priority
            rings.size[vehicle] += 1
            for stock in range(len(rings.room)):
                rings.room[stock, vehicle] -= net.demand[visit, stock]
            _link(net, rings, last, visit, vehicle)
            last = visit
            if rings.leave[visit] + net.travel[visit, depot] <= DEPOT_DEADLINE:
                homeward = visit
    if last == depot:
        return
    kept = 0
    for place in range(totals.absent):
        rings.absent[kept] = rings.absent[place]
        kept += rings.leave[rings.absent[place]] == CLOSED
    totals.absent, totals.routes = kept, totals.routes + 1
    _link(net, rings, last, depot, vehicle)
    rings.deadline[last], rings.deadline[depot] = DEPOT_DEADLINE, -1
    if homeward == last:
        _retime(net, rings, last, last, vehicle)
    else:
        remove_string(net, rings, rings.after[homeward], rings.size[vehicle])
