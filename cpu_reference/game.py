"""Routing as a one-player game: states, legal moves, move codes, bias and score."""

from typing import Any

import numpy as np
from numba import njit

END_DEPOT, FIRST_TYPE, END = -1, -2, -32768  # a visit is its own column; kind k is FIRST_TYPE - k
NO_TYPE = -1

POSITION = np.dtype([(name, "i8") for name in ("vehicle_type", "vehicle", "origin", "now", "routes")])
GameState = tuple[Any, np.ndarray, np.ndarray, np.ndarray]  # position, unserved, vehicles used, room


@njit
def root(data: Any) -> GameState:
    position = np.zeros(1, POSITION)
    position[0].vehicle_type = NO_TYPE
    return (
        position,
        data.priority > 0,
        np.zeros(len(data.types), np.int64),
        np.zeros(len(data.demand), np.int64),
    )


@njit
def legal_moves(data: Any, state: GameState) -> list[int]:
    """Empty when the game is over."""
    here, unserved, used, free_capacity = state[0][0], state[1], state[2], state[3]
    moves = [0 for _ in range(0)]
    if here.vehicle_type == NO_TYPE:
        for vehicle_type in range(len(data.types)):
            if used[vehicle_type] < data.types[vehicle_type].vehicles and unserved.any():
                moves.append(FIRST_TYPE - vehicle_type)
        return moves
    for visit in range(len(unserved)):
        legal = (
            unserved[visit]
            and here.now + data.travel[here.origin, visit] <= data.latest[here.vehicle_type, visit]
        )
        for dimension in range(len(free_capacity)):
            legal = legal and data.demand[dimension, visit] <= free_capacity[dimension]
        if legal:
            moves.append(visit)
    if not moves or (
        here.origin < len(unserved) and here.now <= data.latest_departure[here.vehicle_type, here.origin]
    ):
        moves.append(END_DEPOT)
    return moves


@njit
def apply_move(data: Any, state: GameState, move: int) -> None:
    here, unserved, used, free_capacity = state[0][0], state[1], state[2], state[3]
    if move <= FIRST_TYPE:
        vehicle_type = FIRST_TYPE - move
        here.vehicle_type, here.origin, here.now = vehicle_type, len(unserved) + vehicle_type, 0
        here.vehicle = data.types[vehicle_type].first_vehicle + used[vehicle_type]
        here.routes += 1
        used[vehicle_type] += 1
        for dimension in range(len(free_capacity)):
            free_capacity[dimension] = data.capacity[vehicle_type, dimension]
    elif move == END_DEPOT:
        if here.origin >= len(unserved):  # it could serve nothing, so neither can its twins
            used[here.vehicle_type] = data.types[here.vehicle_type].vehicles
        here.vehicle_type = NO_TYPE
    else:
        start = max(here.now + data.travel[here.origin, move], data.ready[here.vehicle_type, move])
        break_start = data.types[here.vehicle_type].break_start
        if start <= break_start < start + data.service[move]:
            start = break_start + 1
        here.origin, here.now = move, start + data.service[move]
        unserved[move] = False
        for dimension in range(len(free_capacity)):
            free_capacity[dimension] -= data.demand[dimension, move]


@njit
def code(data: Any, policy: Any, state: GameState, move: int) -> int:
    """The move's place in the flat policy: (from, to, vehicle), or (route number, kind)."""
    here, width = state[0][0], len(data.service)
    if move <= FIRST_TYPE:
        return here.routes * width + FIRST_TYPE - move
    row = policy.fleet_rows + policy.vehicle_stride * here.vehicle + here.origin
    return row * width + (width - 1 if move == END_DEPOT else move)


@njit
def bias(data: Any, policy: Any, state: GameState, move: int) -> int:
    """Shun long waits, visits that could be left for later, and going home with time to spare."""
    here, shift = state[0][0], data.coarse_shift
    per_wait, per_slack, per_idle = policy.bias[0], policy.bias[1], policy.bias[2]
    if move <= FIRST_TYPE:
        return 0
    if move == END_DEPOT:
        return -(
            ((data.latest_departure[here.vehicle_type, here.origin] - here.now) >> shift) * per_idle >> 14
        )
    arrival = (here.now >> shift) + (data.travel[here.origin, move] >> shift)
    start = max(arrival, data.ready[here.vehicle_type, move] >> shift)
    wait = start - arrival if here.origin < len(data.service) else 0
    slack = (data.latest[here.vehicle_type, move] >> shift) - start
    return -(wait * per_wait >> 14) - (slack * per_slack >> 16)


@njit
def score(data: Any, sequence: list[int]) -> tuple[float, float]:
    """(rank, cost). A route counts up to its last stop from which it can get home."""
    state = root(data)
    here = state[0][0]
    missed, vehicles, cost = data.priority.sum(), 0, 0.0
    driven = served = route_distance = route_served = 0
    for move in sequence:
        if move == END_DEPOT and route_served:
            missed, vehicles = missed - route_served, vehicles + 1
            cost += (
                data.types[here.vehicle_type].fixed_cost
                + data.types[here.vehicle_type].unit_distance_cost * route_distance
            )
        if move < 0:
            driven = served = route_distance = route_served = 0
        else:
            driven, served = driven + data.distance[here.origin, move], served + data.priority[move]
        apply_move(data, state, move)
        if move >= 0 and here.now <= data.latest_departure[here.vehicle_type, move]:
            route_distance, route_served = driven + data.distance_to_end[here.vehicle_type, move], served
    return float(missed * 65536 + vehicles * data.vehicle_rank), cost
