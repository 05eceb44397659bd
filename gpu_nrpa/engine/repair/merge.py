"""Merging a batch: its playouts start from one plan, and those that do not conflict are all applied.

A playout *claims* each route that it has changed, and each absent visit that it has served. Two playouts
conflict if they have a claim in common. `kernels/repair_merge.cuh` does the same on a device.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..jit.decorators import jit_inline, jit_internal
from ..rules import route
from .edits import build_route, clear_route
from .linked_plan import CLOSED, NOWHERE, LinkedPlan, set_departure, set_times
from .node_arrays import RepairData

INDEX_BITS = 9
MAX_BATCH = 2**INDEX_BITS
CHANGE_BITS = 21  # A rank holds the change in value in this many bits, so that it fits 32.
CHANGE_SHIFT = 8  # That drops this many of the change's lowest bits.


class Batch(NamedTuple):
    """The playouts of a round that have passed the rule of acceptance."""

    successors: NDArray[np.int16]  # [playout, node]
    is_better: NDArray[np.bool_]  # [playout] whether it ranks above the current plan
    is_merged: NDArray[np.bool_]  # [playout]
    ranks: NDArray[np.int64]  # These are in ascending order, and each ends in its playout's index.
    # A claim is named by a node: the route's depot, or the absent visit.
    claims: NDArray[np.int16]  # [playout, place] NOWHERE ends the list.
    is_claimed: NDArray[np.bool_]  # [node]
    stops: NDArray[np.int32]  # room to list one route


def batch_for(data: RepairData, size: int) -> Batch:
    nodes = len(data.travel)
    return Batch(
        successors=np.empty((size, nodes), np.int16),
        is_better=np.empty(size, np.bool_),
        is_merged=np.empty(size, np.bool_),
        ranks=np.empty(size, np.int64),
        claims=np.empty((size, nodes + 1), np.int16),
        is_claimed=np.empty(nodes, np.bool_),
        stops=np.empty(len(data.visits), np.int32),
    )


@jit_inline
def _successor(plan: LinkedPlan, node: int) -> int:
    return NOWHERE if plan.departure[node] == CLOSED else plan.succ[node]


@jit_inline
def _list_claims(data: RepairData, batch: Batch, index: int, current: LinkedPlan) -> int:
    """Returns their number."""
    visit_count = len(data.visits)
    count = 0
    for node in range(len(batch.is_claimed)):
        batch.is_claimed[node] = False
    for node in range(len(batch.is_claimed)):
        if batch.successors[index, node] == _successor(current, node):
            continue
        claim = node if current.departure[node] == CLOSED else visit_count + current.vehicle[node]
        if not batch.is_claimed[claim]:
            batch.is_claimed[claim] = True
            batch.claims[index, count] = claim
            count += 1
    batch.claims[index, count] = NOWHERE
    return count


@jit_inline
def _rank(is_reordering: bool, change: int, index: int) -> int:
    """The cheapest go first. Those that only reorder one route go last, or they would claim every route."""
    half = 1 << CHANGE_BITS - 1
    clipped = min(max(change >> CHANGE_SHIFT, -half), half - 1)
    return (is_reordering << CHANGE_BITS | clipped + half) << INDEX_BITS | index


@jit_internal
def add_playout(
    data: RepairData, batch: Batch, index: int, played: LinkedPlan, current: LinkedPlan, change: int
) -> bool:
    """Make it the batch's playout `index`, unless it has changed nothing. The lowest `change` ranks first."""
    for node in range(len(batch.is_claimed)):
        batch.successors[index, node] = _successor(played, node)
    claims = _list_claims(data, batch, index, current)
    if not claims:
        return False
    new = played.totals[0]
    old = current.totals[0]
    batch.is_better[index] = (new.missed, new.cost) < (old.missed, old.cost)
    rank = _rank(claims == 1 and new.absent == old.absent, change, index)
    place = index
    while place > 0 and batch.ranks[place - 1] > rank:
        batch.ranks[place] = batch.ranks[place - 1]
        place -= 1
    batch.ranks[place] = rank
    return True


@jit_internal
def choose(batch: Batch, count: int) -> None:
    """Take the playouts in order of rank, except those that conflict with one already taken."""
    for node in range(len(batch.is_claimed)):
        batch.is_claimed[node] = False
    for place in range(count):
        index = batch.ranks[place] & MAX_BATCH - 1
        claims = batch.claims[index]
        end = 0
        while claims[end] != NOWHERE and not batch.is_claimed[claims[end]]:
            end += 1
        batch.is_merged[index] = claims[end] == NOWHERE
        if batch.is_merged[index]:
            for claim in claims[:end]:
                batch.is_claimed[claim] = True


@jit_internal
def apply(data: RepairData, batch: Batch, index: int, plan: LinkedPlan) -> None:
    """Give `plan` the routes that this playout claims."""
    visit_count = len(data.visits)
    successors = batch.successors[index]
    for depot in batch.claims[index]:
        if depot == NOWHERE:
            break
        if depot >= visit_count:
            clear_route(data, plan, depot - visit_count)
    for depot in batch.claims[index]:
        if depot == NOWHERE:
            break
        if depot < visit_count:
            continue
        if successors[depot] == NOWHERE:
            set_departure(plan, depot, CLOSED)
            continue
        set_times(data, plan, depot, route.start_times(data.types[plan.vehicle_type[depot]]))
        size = 0
        node = successors[depot]
        while node != depot:
            batch.stops[size] = node
            size += 1
            node = successors[node]
        build_route(data, plan, depot - visit_count, batch.stops[:size])
