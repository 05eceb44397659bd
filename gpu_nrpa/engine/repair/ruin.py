"""The ways to take a plan apart. Each leaves the plan legal, with more visits absent."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import LANES
from ..jit.decorators import jit_inline
from ..jit.simd import INT32_LANES, broadcast, store
from ..rules import route
from ..rules.mixed_fleet import trip_of
from .carry import carry_near
from .cost_counters import BUILD, NEIGHBOURS, SPAN, STRING, SWAP, WALK
from .edits import build_route, clear_route, cut_string, mend_route
from .linked_plan import CLOSED, NOWHERE, LinkedPlan, set_departure, set_times
from .node_arrays import RepairData
from .params import RepairParams
from .rng import OWN, ROUND, Rng, draw
from .workspace import Workspace

PERCENT = 100


@jit_inline
def _remove_string_around(
    data: RepairData, solution: LinkedPlan, rng: Rng, visit: int, longest: int, longest_spared: int
) -> None:
    """Remove a string of visits around `visit`. Half of the strings spare a stretch in their middle."""
    count = len(data.visits)
    size = solution.size[solution.vehicle[visit]]
    length = 1 + draw(rng, ROUND, min(size, longest))
    spared = 0
    if 1 < length < size and draw(rng, OWN, 2):
        spared = 1 + draw(rng, OWN, min(size - length, longest_spared))
    before = draw(rng, OWN, length + spared)
    first = visit
    for _ in range(before):
        if solution.pred[first] < count:
            first = solution.pred[first]
    last = first
    for _ in range(length + spared - 1):
        if solution.succ[last] < count:
            last = solution.succ[last]
        else:
            first = solution.pred[first]
    solution.work[STRING] += 1
    solution.work[WALK] += before
    solution.work[SPAN] += length + spared - 1
    if spared:
        tail = 1 + draw(rng, OWN, length - 1)
        for _ in range(tail - 1):
            last = solution.pred[last]
        solution.work[WALK] += tail
        cut_string(data, solution, last, tail)
        length -= tail
    if solution.departure[first] != CLOSED:
        cut_string(data, solution, first, length)
    if data.uses.walk_rules:
        mend_route(data, solution, solution.vehicle[visit])


@jit_inline
def _remove_strings(
    data: RepairData, solution: LinkedPlan, workspace: Workspace, params: RepairParams, seed: int
) -> None:
    """Cut a string of visits out of each of a few routes that pass near `seed`.

    A route that has most of the visits may lose several strings, for there are few other routes.
    Each counts as half, because a playout has a high fixed cost there.
    """
    totals = solution.totals[0]
    mean_size: Any = np.int64(np.uint32(len(data.visits) - totals.absent) // np.uint32(max(totals.routes, 1)))
    longest: int = max(1, min(params.longest_string, mean_size))
    # By SISR's formula, a ruin removes up to 4 × mean_removed / (1 + longest) strings.
    budget = draw(workspace.rng, ROUND, max(1, 4 * params.mean_removed - 1 - longest))
    for vehicle in range(0, len(workspace.ruined), INT32_LANES):
        store(workspace.ruined, vehicle, broadcast(np.int32(0)))
    for rank in range(params.neighbours):
        solution.work[NEIGHBOURS] += rank % LANES == 0
        visit = data.neighbours[seed, rank]
        if rank and visit == seed:  # The rest of the row is padding.
            break
        if solution.departure[visit] == CLOSED or workspace.ruined[solution.vehicle[visit]]:
            continue
        vehicle = solution.vehicle[visit]
        has_most = 2 * solution.size[vehicle] > len(data.visits)
        workspace.ruined[vehicle] = not has_most
        _remove_string_around(data, solution, workspace.rng, visit, longest, params.longest_spared)
        budget -= (1 + longest) // 2 if has_most else 1 + longest
        if budget < 0:
            break


@jit_inline
def _list_visits(succ: NDArray, visits: NDArray, place: int, position: int, last: int) -> int:
    """Write the visits after `position`, up to and including `last`, at `place`. Returns their end."""
    while position != last:
        position = succ[position]
        visits[place] = position
        place += 1
    return place


@jit_inline
def _swap_tails(data: RepairData, solution: LinkedPlan, visits: NDArray, position: int, other: int) -> None:
    """Two vehicles swap their stops after these positions (2-opt*).

    From the depots, they swap whole routes.
    """
    vehicle = solution.vehicle[position]
    other_vehicle = solution.vehicle[other]
    depot = len(data.visits) + vehicle
    other_depot = len(data.visits) + other_vehicle
    head_end = _list_visits(solution.succ, visits, 0, depot, position)
    middle = _list_visits(solution.succ, visits, head_end, other, solution.pred[other_depot])
    other_head_end = _list_visits(solution.succ, visits, middle, other_depot, other)
    end = _list_visits(solution.succ, visits, other_head_end, position, solution.pred[depot])
    solution.work[BUILD] += max(middle - head_end, end - other_head_end)
    clear_route(data, solution, vehicle)
    clear_route(data, solution, other_vehicle)
    build_route(data, solution, vehicle, visits[:middle])
    build_route(data, solution, other_vehicle, visits[middle:end])


@jit_inline
def _find_tail_swap(
    data: RepairData, solution: LinkedPlan, rng: Rng, params: RepairParams, visit: int
) -> int:
    """Find a position in another route whose tail can, by the times, be swapped with that after `visit`."""
    following = solution.succ[visit]
    first_rank = 1 + draw(rng, OWN, params.tail_swap_first_ranks)
    for rank in range(first_rank, min(first_rank + params.tail_swap_ranks, params.neighbours)):
        near = data.neighbours[visit, rank]
        if solution.departure[near] == CLOSED or solution.vehicle[near] == solution.vehicle[visit]:
            continue
        other = solution.pred[near]
        # This test is only a filter. `build_route` drops any stop that the other vehicle cannot make.
        trip_there = trip_of(data, solution.vehicle_type[visit], visit, near)
        trip_back = trip_of(data, solution.vehicle_type[other], other, following)
        there = solution.departure[visit] + trip_there <= solution.latest_arrival[other]
        back = solution.departure[other] + trip_back <= solution.latest_arrival[visit]
        if there and back:
            return other
    return NOWHERE


@jit_inline
def ruin(
    data: RepairData, solution: LinkedPlan, workspace: Workspace, params: RepairParams, slack: int
) -> None:
    """Remove strings around a random visit. Some rounds first swap two tails or two vehicles there.

    Others first carry a stretch, if that adds less than the `slack` by which the playout may be worse.
    """
    rng = workspace.rng
    count = len(data.visits)
    absent = solution.totals[0].absent
    choice = draw(rng, ROUND, PERCENT)
    strings_after_swap = draw(rng, ROUND, 2)
    seed = draw(rng, OWN, count)
    if absent and draw(rng, OWN, 2):
        seed = solution.absent[absent - 1 - draw(rng, OWN, min(absent, params.retries))]

    swap_percent = params.tail_swap_percent + params.vehicle_swap_percent
    solution.work[SWAP] += choice < swap_percent
    has_carried = False
    position = other = NOWHERE
    if solution.departure[seed] != CLOSED:
        is_long = solution.size[solution.vehicle[seed]] >= params.long_route
        if data.uses.walk_rules:  # A carry could put a delivery before its pickup.
            is_long &= not data.has_shipments
        if choice < params.tail_swap_percent:
            position = seed
            other = _find_tail_swap(data, solution, rng, params, seed)
        elif choice < swap_percent:
            vehicle = solution.vehicle[seed]
            other_vehicle = draw(rng, OWN, len(data.vehicles))
            if data.vehicles[vehicle].vehicle_type != data.vehicles[other_vehicle].vehicle_type:
                position = count + vehicle
                other = count + other_vehicle
        elif choice < swap_percent + params.carry_percent and is_long:
            has_carried = carry_near(data, solution, workspace, params, seed, slack)
    if other != NOWHERE:
        # A vehicle in reserve changes places with the one that it relieves, so the number of routes cannot
        # grow.
        is_in_reserve = solution.departure[other] == CLOSED
        if is_in_reserve:
            set_times(data, solution, other, route.start_times(data.types[solution.vehicle_type[other]]))
        _swap_tails(data, solution, workspace.string, position, other)
        if is_in_reserve:
            set_departure(solution, position, CLOSED)
    if strings_after_swap or not (other != NOWHERE or has_carried):
        _remove_strings(data, solution, workspace, params, seed)
