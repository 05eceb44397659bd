"""What adapt needs to know of a sequence: at each step with a choice, the legal moves and their bias.

None of it depends on the weights. A level adapts toward one sequence until it finds a better one,
so the lessons are kept for as long as the sequence is the same.
"""

from typing import Any

from numpy.typing import NDArray

from ..arrays import END, END_DEPOT, FIRST_TYPE, LANES, ProblemArrays
from ..jit.decorators import jit_inline
from ..jit.simd import copy
from .moves import (
    LEGAL,
    Policy,
    RoutePosition,
    Scratch,
    begin_plan,
    begin_route,
    end_penalty,
    find_legal,
    first_live_block,
    mark_served,
    service_end,
    take_load,
)

CANNOT_END = -1  # in place of a penalty
NO_MOVE = 32767  # no sequence starts with it


@jit_inline
def clear_decisions(scratch: Scratch) -> None:
    """Lessons hold for one problem and one bias."""
    scratch.cached_moves[0] = NO_MOVE


@jit_inline
def _is_cached(moves: NDArray, cached_moves: NDArray) -> bool:
    for step in range(len(moves)):
        if moves[step] != cached_moves[step]:
            return False
        if moves[step] == END:
            break
    return True


@jit_inline
def _choice_of_type(types: NDArray, used: NDArray, decision: Any, legal: NDArray) -> None:
    decision.first_block = decision.origin = decision.wait_bias = decision.slack_bias = 0
    decision.end_penalty = CANNOT_END
    for block in range(len(legal)):
        legal[block] = 0
    for vehicle_type in range(len(types)):
        legal[vehicle_type // LANES] |= (
            used[vehicle_type] < types[vehicle_type].vehicles
        ) << vehicle_type % LANES


@jit_inline
def _choice_of_visit(
    data: ProblemArrays, bias: NDArray, sets: NDArray, position: RoutePosition, decision: Any, legal: NDArray
) -> None:
    vehicle_type, origin, now, first_block = position
    decision.vehicle_type, decision.origin, decision.now, decision.first_block = position
    decision.wait_bias, decision.slack_bias, decision.end_penalty = 0, bias[1], CANNOT_END
    for block in range(first_block, len(sets)):
        legal[block] = sets[block, LEGAL, 0]
    if origin < len(data.service):
        decision.wait_bias = bias[0]
        if now <= data.latest_departure[vehicle_type, origin]:
            decision.end_penalty = end_penalty(
                data.latest_departure[vehicle_type, origin] - now, data.coarse_shift, bias[2]
            )


@jit_inline
def replay(data: ProblemArrays, policy: Policy, moves: NDArray, scratch: Scratch) -> int:
    """Fill `scratch.decisions` and `scratch.legal` for `moves`. Returns the number of lessons."""
    if _is_cached(moves, scratch.cached_moves):
        return scratch.decision_count[0]
    width, used = len(data.service), scratch.used[0]
    begin_plan(scratch, 0)
    route = vehicle_type = first_row = origin = now = first_block = count = 0
    for step in range(len(moves)):
        move, decision, legal = moves[step], scratch.decisions[count], scratch.legal[count]
        if move == END:
            break
        if move <= FIRST_TYPE:
            vehicle_type = FIRST_TYPE - move
            if len(data.types) > 1:
                _choice_of_type(data.types, used, decision, legal)
                decision.row, decision.played, count = route, vehicle_type, count + 1
            first_row = policy.fleet_rows + policy.vehicle_stride * (
                data.types[vehicle_type].first_vehicle + used[vehicle_type]
            )
            route, origin, now, first_block = route + 1, width + vehicle_type, 0, 0
            begin_route(data.capacity, scratch, 0, vehicle_type)
            continue
        first_block = first_live_block(data, scratch.sets, 0, (vehicle_type, origin, now, first_block))
        position = (vehicle_type, origin, now, first_block)
        if find_legal(data, scratch, 0, position):  # else the move was forced, and there is nothing to learn
            _choice_of_visit(data, policy.bias, scratch.sets, position, decision, legal)
            decision.row, decision.played = first_row + origin, width - 1 if move == END_DEPOT else move
            count += 1
        if move != END_DEPOT:
            mark_served(scratch.sets, 0, move)
            take_load(data.demand, scratch.free_capacity, 0, move, 1)
            arrival = now + data.travel[origin, move]
            now = service_end(
                arrival,
                data.ready[vehicle_type, move],
                data.service[move],
                data.types[vehicle_type].break_start,
            )
            origin = move
        elif origin >= width:
            used[vehicle_type] = data.types[vehicle_type].vehicles
    copy(moves, scratch.cached_moves)
    scratch.decision_count[0] = count
    return count
