"""What adapt needs to know of a sequence: at each step with a choice, the legal moves and their bias.

The decisions do not depend on the weights. A level adapts toward one sequence until it finds a better one,
so the decisions are kept for as long as the sequence is the same.
"""

from typing import Any

from numpy.typing import NDArray

from ..arrays import END, END_DEPOT, FIRST_TYPE, LANES, ProblemArrays
from ..jit.decorators import jit_inline
from ..jit.simd import copy
from ..jit.slots import state_of
from ..rules import partial_route, route
from ..rules.partial_route import CANNOT_END
from .legal import find_legal, mark_served, skip_dead_blocks, start_plan, start_route
from .policy import IDLE, SLACK, WAIT, Policy, end_penalty, first_row
from .scratch import LEGAL, Scratch

NO_MOVE = 32767  # No sequence starts with this move.


@jit_inline
def clear_decisions(scratch: Scratch) -> None:
    """Forget the decisions, which are valid only for one problem and one bias."""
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
    decision.first_block = decision.origin = 0
    decision.wait_bias = decision.slack_bias = 0
    decision.end_penalty = CANNOT_END
    for block in range(len(legal)):
        legal[block] = 0
    for vehicle_type in range(len(types)):
        is_free = used[vehicle_type] < types[vehicle_type].vehicles
        legal[vehicle_type // LANES] |= is_free << vehicle_type % LANES


@jit_inline
def _choice_of_visit(
    data: ProblemArrays, bias: NDArray, scratch: Scratch, stops: NDArray, decision: Any, legal: NDArray
) -> None:
    state = state_of(scratch.playouts, 0)
    decision.vehicle_type = state.vehicle_type
    decision.origin = state.origin
    decision.time = state.time
    decision.first_block = state.first_block
    decision.wait_bias = 0
    decision.slack_bias = bias[SLACK]
    decision.end_penalty = CANNOT_END
    for block in range(state.first_block, len(legal)):
        legal[block] = scratch.sets[block, LEGAL, 0]
    if state.origin < len(data.service):
        decision.wait_bias = bias[WAIT]
        spare_time, _, _ = partial_route.try_end(data, state, stops)
        if spare_time >= 0:
            decision.end_penalty = end_penalty(spare_time, data.coarse_shift, bias[IDLE])


@jit_inline
def replay(data: ProblemArrays, policy: Policy, moves: NDArray, scratch: Scratch) -> int:
    """Fill `scratch.decisions` and `scratch.legal` for `moves`. Returns the number of decisions."""
    if _is_cached(moves, scratch.cached_moves):
        return scratch.decision_count[0]
    width = len(data.service)
    state = state_of(scratch.playouts, 0)
    used = scratch.used[0]
    start_plan(scratch, 0)
    routes = 0
    count = 0
    for step in range(len(moves)):
        move = moves[step]
        decision = scratch.decisions[count]
        if move == END:
            break
        if move <= FIRST_TYPE:
            vehicle_type = FIRST_TYPE - move
            if len(data.types) > 1:
                _choice_of_type(data.types, used, decision, scratch.legal[count])
                decision.row = routes
                decision.played = vehicle_type
                count += 1
            state.first_row = first_row(policy, vehicle_type, start_route(data, scratch, 0, vehicle_type))
            state.first_step = step + 1
            routes += 1
            continue
        skip_dead_blocks(data, scratch.sets, 0, state)
        if find_legal(data, scratch, 0):  # A forced move has nothing to teach.
            stops = moves[state.first_step : step]
            _choice_of_visit(data, policy.bias, scratch, stops, decision, scratch.legal[count])
            decision.row = state.first_row + state.origin
            decision.played = width - 1 if move == END_DEPOT else move
            count += 1
        if move != END_DEPOT:
            mark_served(data, scratch.sets, 0, move)
            route.take_load(data, move, scratch.free_capacity, 0, 1)
            if data.uses.walk_rules:
                scratch.stops[0, state.size] = move
            partial_route.append(data, state, move)
        elif state.origin >= width:  # This vehicle served nothing, so neither can others of its type.
            used[state.vehicle_type] = data.types[state.vehicle_type].vehicles
    copy(moves, scratch.cached_moves)
    scratch.decision_count[0] = count
    return count
