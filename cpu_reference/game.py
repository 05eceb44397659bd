"""Routing as a one-player game: states, legal moves, move codes, bias and score."""

from typing import Any

import numpy as np
from numba import njit

HOME, FIRST_KIND, END = -1, -2, -32768  # a visit is its own column; kind k is FIRST_KIND - k
NO_KIND = -1

POSITION = np.dtype([(name, "i8") for name in ("kind", "vehicle", "origin", "now", "routes")])
State = tuple[Any, np.ndarray, np.ndarray, np.ndarray]  # position, unserved, vehicles used, room


@njit
def root(t: Any) -> State:
    position = np.zeros(1, POSITION)
    position[0].kind = NO_KIND
    return position, t.priority > 0, np.zeros(len(t.kinds), np.int64), np.zeros(len(t.demand), np.int64)


@njit
def legal_moves(t: Any, state: State) -> list[int]:
    """Empty when the game is over."""
    here, unserved, used, room = state[0][0], state[1], state[2], state[3]
    moves = [0 for _ in range(0)]
    if here.kind == NO_KIND:
        for kind in range(len(t.kinds)):
            if used[kind] < t.kinds[kind].vehicles and unserved.any():
                moves.append(FIRST_KIND - kind)
        return moves
    for visit in range(len(unserved)):
        legal = unserved[visit] and here.now + t.travel[here.origin, visit] <= t.latest[here.kind, visit]
        for stock in range(len(room)):
            legal = legal and t.demand[stock, visit] <= room[stock]
        if legal:
            moves.append(visit)
    if not moves or (here.origin < len(unserved) and here.now <= t.leave_by[here.kind, here.origin]):
        moves.append(HOME)
    return moves


@njit
def play(t: Any, state: State, move: int) -> None:
    here, unserved, used, room = state[0][0], state[1], state[2], state[3]
    if move <= FIRST_KIND:
        kind = FIRST_KIND - move
        here.kind, here.origin, here.now = kind, len(unserved) + kind, 0
        here.vehicle = t.kinds[kind].first_vehicle + used[kind]
        here.routes += 1
        used[kind] += 1
        for stock in range(len(room)):
            room[stock] = t.capacity[kind, stock]
    elif move == HOME:
        if here.origin >= len(unserved):  # it could serve nothing, so neither can its twins
            used[here.kind] = t.kinds[here.kind].vehicles
        here.kind = NO_KIND
    else:
        start = max(here.now + t.travel[here.origin, move], t.ready[here.kind, move])
        pause = t.kinds[here.kind].pause
        if start <= pause < start + t.service[move]:
            start = pause + 1
        here.origin, here.now = move, start + t.service[move]
        unserved[move] = False
        for stock in range(len(room)):
            room[stock] -= t.demand[stock, move]


@njit
def code(t: Any, policy: Any, state: State, move: int) -> int:
    """The move's place in the flat policy: (from, to, vehicle), or (route number, kind)."""
    here, width = state[0][0], len(t.service)
    if move <= FIRST_KIND:
        return here.routes * width + FIRST_KIND - move
    row = policy.fleet_rows + policy.vehicle_stride * here.vehicle + here.origin
    return row * width + (width - 1 if move == HOME else move)


@njit
def bias(t: Any, policy: Any, state: State, move: int) -> int:
    """Shun long waits, visits that could be left for later, and going home with time to spare."""
    here, shift = state[0][0], t.rough_shift
    per_wait, per_slack, per_idle = policy.bias[0], policy.bias[1], policy.bias[2]
    if move <= FIRST_KIND:
        return 0
    if move == HOME:
        return -(((t.leave_by[here.kind, here.origin] - here.now) >> shift) * per_idle >> 14)
    arrival = (here.now >> shift) + (t.travel[here.origin, move] >> shift)
    start = max(arrival, t.ready[here.kind, move] >> shift)
    wait = start - arrival if here.origin < len(t.service) else 0
    slack = (t.latest[here.kind, move] >> shift) - start
    return -(wait * per_wait >> 14) - (slack * per_slack >> 16)


@njit
def score(t: Any, sequence: list[int]) -> tuple[float, float]:
    """(rank, cost). A route counts up to its last stop from which it can get home."""
    state = root(t)
    here = state[0][0]
    missed, vehicles, cost = t.priority.sum(), 0, 0.0
    driven = served = route_distance = route_served = 0
    for move in sequence:
        if move == HOME and route_served:
            missed, vehicles = missed - route_served, vehicles + 1
            cost += t.kinds[here.kind].fixed_cost + t.kinds[here.kind].rate * route_distance
        if move < 0:
            driven = served = route_distance = route_served = 0
        else:
            driven, served = driven + t.distance[here.origin, move], served + t.priority[move]
        play(t, state, move)
        if move >= 0 and here.now <= t.leave_by[here.kind, move]:
            route_distance, route_served = driven + t.home_distance[here.kind, move], served
    return float(missed * 65536 + vehicles * t.vehicle_rank), cost
