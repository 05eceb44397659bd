"""Routing as a one-player game: states, legal moves, move codes, bias and score."""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

# A visit is its own column, and starting a route of vehicle type k is FIRST_TYPE - k.
END_DEPOT = -1
FIRST_TYPE = -2
END = -32768
NO_TYPE = -1

FLEET_SPAN = 65536  # more than any count of vehicles
WAIT_BITS = 14  # fraction bits of the terms of the bias
SLACK_BITS = 16
IDLE_BITS = 14

ROUTE = np.dtype([(name, "i8") for name in ("vehicle_type", "vehicle", "origin", "time", "number")])


class GameState(NamedTuple):
    route: np.ndarray  # [1] of ROUTE: the one under way
    unserved: np.ndarray  # [visit]
    used: np.ndarray  # [type] vehicles
    free_capacity: np.ndarray  # [dimension]


@njit
def root(data: Any) -> GameState:
    route = np.zeros(1, ROUTE)
    route[0].vehicle_type = NO_TYPE
    used = np.zeros(len(data.types), np.int64)
    return GameState(route, data.priority > 0, used, np.zeros(len(data.demand), np.int64))


@njit
def spare_time(data: Any, route: Any) -> int:
    """What is left of the shift if the route ends now."""
    back = route.time + data.travel_to_end[route.vehicle_type, route.origin]
    return data.types[route.vehicle_type].shift_end - back


@njit
def legal_moves(data: Any, state: GameState) -> list[int]:
    """Empty when the game is over."""
    route = state.route[0]
    moves = [0 for _ in range(0)]
    if route.vehicle_type == NO_TYPE:
        for vehicle_type in range(len(data.types)):
            if state.used[vehicle_type] < data.types[vehicle_type].vehicles and state.unserved.any():
                moves.append(FIRST_TYPE - vehicle_type)
        return moves
    for visit in range(len(state.unserved)):
        arrival = route.time + data.travel[route.origin, visit]
        legal = state.unserved[visit] and arrival <= data.latest[route.vehicle_type, visit]
        for dimension in range(len(data.demand)):
            legal = legal and data.demand[dimension, visit] <= state.free_capacity[dimension]
        if legal:
            moves.append(visit)
    has_stops = route.origin < len(state.unserved)
    if not moves or (has_stops and spare_time(data, route) >= 0):
        moves.append(END_DEPOT)
    return moves


@njit
def apply_move(data: Any, state: GameState, move: int) -> None:
    route = state.route[0]
    width = len(state.unserved)
    if move <= FIRST_TYPE:
        vehicle_type = FIRST_TYPE - move
        route.vehicle_type = vehicle_type
        route.vehicle = data.types[vehicle_type].first_vehicle + state.used[vehicle_type]
        route.origin = width + vehicle_type
        route.time = 0
        route.number += 1
        state.used[vehicle_type] += 1
        for dimension in range(len(data.demand)):
            state.free_capacity[dimension] = data.capacity[vehicle_type, dimension]
    elif move == END_DEPOT:
        if route.origin >= width:  # it could serve nothing, so neither can others of its type
            state.used[route.vehicle_type] = data.types[route.vehicle_type].vehicles
        route.vehicle_type = NO_TYPE
    else:
        start = max(route.time + data.travel[route.origin, move], data.ready[route.vehicle_type, move])
        break_start = data.types[route.vehicle_type].break_start
        if start <= break_start < start + data.service[move]:
            start = break_start + 1
        route.origin = move
        route.time = start + data.service[move]
        state.unserved[move] = False
        for dimension in range(len(data.demand)):
            state.free_capacity[dimension] -= data.demand[dimension, move]


@njit
def code(data: Any, policy: Any, state: GameState, move: int) -> int:
    """The move's place in the flat policy: (from, to, vehicle), or (route number, vehicle type)."""
    route = state.route[0]
    width = len(data.service)
    if move <= FIRST_TYPE:
        return route.number * width + FIRST_TYPE - move
    row = policy.fleet_rows + policy.vehicle_stride * route.vehicle + route.origin
    return row * width + (width - 1 if move == END_DEPOT else move)


@njit
def bias(data: Any, policy: Any, state: GameState, move: int) -> int:
    """Shun long waits, visits that could be left for later, and ending a route with time to spare."""
    route = state.route[0]
    shift = data.coarse_shift
    per_wait = policy.bias[0]
    per_slack = policy.bias[1]
    per_idle = policy.bias[2]
    if move <= FIRST_TYPE:
        return 0
    if move == END_DEPOT:
        return -((spare_time(data, route) >> shift) * per_idle >> IDLE_BITS)
    arrival = (route.time >> shift) + (data.travel[route.origin, move] >> shift)
    start = max(arrival, data.ready[route.vehicle_type, move] >> shift)
    wait = start - arrival if route.origin < len(data.service) else 0
    slack = (data.latest[route.vehicle_type, move] >> shift) - start
    return -(wait * per_wait >> WAIT_BITS) - (slack * per_slack >> SLACK_BITS)


@njit
def score(data: Any, sequence: list[int]) -> tuple[float, float]:
    """(rank, cost). A route counts up to its last stop from which it can end."""
    state = root(data)
    route = state.route[0]
    missed = data.priority.sum()
    vehicles = 0
    cost = 0.0
    distance = served = kept_distance = kept_served = 0
    for move in sequence:
        if move == END_DEPOT and kept_served:
            vehicle_type = data.types[route.vehicle_type]
            missed -= kept_served
            vehicles += 1
            cost += vehicle_type.fixed_cost + vehicle_type.unit_distance_cost * kept_distance
        if move < 0:
            distance = served = kept_distance = kept_served = 0
        else:
            distance += data.distance[route.origin, move]
            served += data.priority[move]
        apply_move(data, state, move)
        if move >= 0 and spare_time(data, route) >= 0:
            kept_distance = distance + data.distance_to_end[route.vehicle_type, move]
            kept_served = served
    return float(missed * FLEET_SPAN + vehicles * data.vehicle_rank), cost
