"""A *carry* takes a stretch of any length to another position in its route, as it is or reversed.

These are the moves of 2-opt and Or-opt. A long route needs them, because a removed string is short.
"""

from typing import NamedTuple

from numpy.typing import NDArray

from ..jit.decorators import jit_inline, jit_internal
from ..rules.mixed_fleet import distance_of
from .cost_counters import BUILD, CARRY, WALK
from .edits import build_route, clear_route
from .linked_plan import CLOSED, NOWHERE, LinkedPlan
from .node_arrays import RepairData
from .params import RepairParams
from .rng import OWN, draw
from .workspace import Workspace


class Carry(NamedTuple):
    """All three are places in the list of the route's nodes, which starts and ends with its depot."""

    first: int
    last: int
    position: int  # The stretch goes after this node. If that is where it is, it is reversed in place.
    is_reversed: bool


@jit_inline
def _list_nodes(solution: LinkedPlan, depot: int, nodes: NDArray, places: NDArray) -> None:
    node = depot
    for place in range(solution.size[solution.vehicle[depot]] + 2):
        nodes[place] = node
        places[node] = place
        node = solution.succ[node]


@jit_inline
def _place_of(solution: LinkedPlan, places: NDArray, vehicle: int, visit: int) -> int:
    is_in_route = solution.departure[visit] != CLOSED and solution.vehicle[visit] == vehicle
    return places[visit] if is_in_route else NOWHERE


@jit_inline
def _reversal(seed: int, near: int, is_after: bool) -> Carry:
    """The reversal in place that joins these two places, by their edges on the side of `is_after`."""
    first = min(seed, near) + is_after
    return Carry(first, max(seed, near) + is_after - 1, first - 1, True)


@jit_inline
def _may_be_tried(data: RepairData, nodes: NDArray, carry: Carry) -> bool:
    """The last stop that it moves comes to precede the first, which their windows must allow."""
    if carry.first >= carry.last or carry.first <= carry.position <= carry.last:
        return False
    earlier = nodes[min(carry.first, carry.position + 1)]
    later = nodes[max(carry.last, carry.position)]
    return data.visits[later].ready + data.service[later] <= data.visits[earlier].latest


@jit_inline
def _added_distance(data: RepairData, vehicle_type: int, nodes: NDArray, carry: Carry) -> int:
    """That of the edges that change. A reversed stretch may itself be longer, which acceptance will see."""
    first, last = nodes[carry.first], nodes[carry.last]
    before, after = nodes[carry.first - 1], nodes[carry.last + 1]
    head, tail = (last, first) if carry.is_reversed else (first, last)
    position, following = nodes[carry.position], nodes[carry.position + 1]
    added = (
        distance_of(data, vehicle_type, position, head)
        - distance_of(data, vehicle_type, before, first)
        - distance_of(data, vehicle_type, last, after)
    )
    if position == before:
        return added + distance_of(data, vehicle_type, tail, after)
    return (
        added
        + distance_of(data, vehicle_type, tail, following)
        + distance_of(data, vehicle_type, before, after)
        - distance_of(data, vehicle_type, position, following)
    )


@jit_inline
def _find_carry(
    data: RepairData, solution: LinkedPlan, workspace: Workspace, params: RepairParams, seed: int, most: int
) -> Carry:
    """The shortest carry that puts a near visit next to `seed`, if it adds less distance than `most`.

    The stretch runs from that visit to where the gap that it leaves can be closed by a short edge.
    """
    nodes, places = workspace.route_nodes, workspace.places
    vehicle = solution.vehicle[seed]
    is_after = draw(workspace.rng, OWN, 2) == 1  # The near visit comes after the seed, or else before it.
    first_rank = 1 + draw(workspace.rng, OWN, 1 + draw(workspace.rng, OWN, params.carry_first_ranks))
    position = places[seed] + is_after - 1
    best = Carry(NOWHERE, NOWHERE, NOWHERE, False)
    for rank in range(first_rank, min(first_rank + params.carry_ranks, params.neighbours)):
        near = _place_of(solution, places, vehicle, data.neighbours[seed, rank])
        if near == NOWHERE or near == places[seed]:
            continue
        for option in range(1 + 2 * params.carry_closing_ranks):
            carry = _reversal(places[seed], near, is_after)
            if option:
                is_reversed = option % 2 == 0
                is_first = is_after != is_reversed  # Of the stretch's stops, the near visit is the first.
                outside = nodes[near - 1 if is_first else near + 1]
                if outside >= len(data.visits):
                    continue
                beyond = _place_of(solution, places, vehicle, data.neighbours[outside, (option + 1) // 2])
                first, last = (near, beyond - 1) if is_first else (beyond + 1, near)
                if beyond == NOWHERE or position == first - 1:
                    continue
                carry = Carry(first, last, position, is_reversed)
            if _may_be_tried(data, nodes, carry):
                added = _added_distance(data, solution.vehicle_type[seed], nodes, carry)
                if added < most:
                    most = added
                    best = carry
    return best


@jit_inline
def _list_carried(nodes: NDArray, size: int, carry: Carry, visits: NDArray) -> None:
    listed = 0
    for place in range(size + 1):
        if place and not carry.first <= place <= carry.last:
            visits[listed] = nodes[place]
            listed += 1
        if place == carry.position:
            for step in range(carry.last - carry.first + 1):
                visits[listed] = nodes[carry.last - step if carry.is_reversed else carry.first + step]
                listed += 1


@jit_internal
def carry_near(
    data: RepairData, solution: LinkedPlan, workspace: Workspace, params: RepairParams, seed: int, most: int
) -> bool:
    """Returns whether it has found a carry. The stops that are then too late become absent."""
    vehicle = solution.vehicle[seed]
    size = solution.size[vehicle]
    _list_nodes(solution, len(data.visits) + vehicle, workspace.route_nodes, workspace.places)
    solution.work[CARRY] += 1
    solution.work[WALK] += size
    carry = _find_carry(data, solution, workspace, params, seed, most)
    if carry.first == NOWHERE:
        return False
    solution.work[BUILD] += size - min(carry.first - 1, carry.position)
    _list_carried(workspace.route_nodes, size, carry, workspace.string)
    clear_route(data, solution, vehicle)
    build_route(data, solution, vehicle, workspace.string[:size])
    return True
