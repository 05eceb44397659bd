"""What adapt needs to know of a sequence: at each step with a choice, the legal moves and their bias.

None of it depends on the weights. A level adapts toward one sequence until it finds a better one,
so the lessons are kept for as long as the sequence is the same.
"""

from typing import Any

from numpy.typing import NDArray

from ..arrays import END, FIRST_KIND, HOME, LANES, Tensors
from ..jit.decorators import inline
from ..jit.simd import copy
from .moves import (
    LEGAL,
    Policy,
    Scratch,
    State,
    begin_plan,
    begin_route,
    find_legal,
    first_live_block,
    home_penalty,
    service_end,
    strike_off,
    unload,
)

NO_WAY_HOME = -1  # in place of a penalty
NO_MOVE = 32767  # no sequence starts with it


@inline
def forget_lessons(scratch: Scratch) -> None:
    """Lessons hold for one problem and one bias."""
    scratch.studied[0] = NO_MOVE


@inline
def _is_studied(moves: NDArray, studied: NDArray) -> bool:
    for step in range(len(moves)):
        if moves[step] != studied[step]:
            return False
        if moves[step] == END:
            break
    return True


@inline
def _choice_of_kind(kinds: NDArray, used: NDArray, lesson: Any, legal: NDArray) -> None:
    lesson.first_block = lesson.origin = lesson.wait_bias = lesson.slack_bias = 0
    lesson.home_penalty = NO_WAY_HOME
    for block in range(len(legal)):
        legal[block] = 0
    for kind in range(len(kinds)):
        legal[kind // LANES] |= (used[kind] < kinds[kind].vehicles) << kind % LANES


@inline
def _choice_of_visit(
    t: Tensors, bias: NDArray, sets: NDArray, state: State, lesson: Any, legal: NDArray
) -> None:
    kind, origin, now, first_block = state
    lesson.kind, lesson.origin, lesson.now, lesson.first_block = state
    lesson.wait_bias, lesson.slack_bias, lesson.home_penalty = 0, bias[1], NO_WAY_HOME
    for block in range(first_block, len(sets)):
        legal[block] = sets[block, LEGAL, 0]
    if origin < len(t.service):
        lesson.wait_bias = bias[0]
        if now <= t.leave_by[kind, origin]:
            lesson.home_penalty = home_penalty(t.leave_by[kind, origin] - now, t.rough_shift, bias[2])


@inline
def study(t: Tensors, policy: Policy, moves: NDArray, scratch: Scratch) -> int:
    """Fill `scratch.lessons` and `scratch.legal` for `moves`. Returns the number of lessons."""
    if _is_studied(moves, scratch.studied):
        return scratch.lesson_count[0]
    width, used = len(t.service), scratch.used[0]
    begin_plan(scratch, 0)
    route = kind = first_row = origin = now = first_block = count = 0
    for step in range(len(moves)):
        move, lesson, legal = moves[step], scratch.lessons[count], scratch.legal[count]
        if move == END:
            break
        if move <= FIRST_KIND:
            kind = FIRST_KIND - move
            if len(t.kinds) > 1:
                _choice_of_kind(t.kinds, used, lesson, legal)
                lesson.row, lesson.played, count = route, kind, count + 1
            first_row = policy.fleet_rows + policy.vehicle_stride * (t.kinds[kind].first_vehicle + used[kind])
            route, origin, now, first_block = route + 1, width + kind, 0, 0
            begin_route(t.capacity, scratch, 0, kind)
            continue
        first_block = first_live_block(t, scratch.sets, 0, (kind, origin, now, first_block))
        state = (kind, origin, now, first_block)
        if find_legal(t, scratch, 0, state):  # else the move was forced, and there is nothing to learn
            _choice_of_visit(t, policy.bias, scratch.sets, state, lesson, legal)
            lesson.row, lesson.played = first_row + origin, width - 1 if move == HOME else move
            count += 1
        if move != HOME:
            strike_off(scratch.sets, 0, move)
            unload(t.demand, scratch.room, 0, move, 1)
            arrival = now + t.travel[origin, move]
            now = service_end(arrival, t.ready[kind, move], t.service[move], t.kinds[kind].pause)
            origin = move
        elif origin >= width:
            used[kind] = t.kinds[kind].vehicles
    copy(moves, scratch.studied)
    scratch.lesson_count[0] = count
    return count
