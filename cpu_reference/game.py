"""Routing as a one-player game: states, legal moves, move codes, bias and score."""

from typing import Any, NamedTuple

import numpy as np

from . import routes, walk
from .compiled import inner, without_allocation
from .legs import NEVER

# A visit is its own column, and starting a route of vehicle type k is FIRST_TYPE - k.
END_DEPOT = -1
FIRST_TYPE = -2
END = -32768
NO_TYPE = -1

WAIT_BITS = 14  # fraction bits of the terms of the bias
SLACK_BITS = 16
IDLE_BITS = 14

ROUTE = np.dtype(
    [(name, "i8") for name in ("vehicle_type", "vehicle", "origin", "time", "spare_time", "size", "number")]
)


class GameState(NamedTuple):
    route: np.ndarray  # [1] of ROUTE: the one under way
    unserved: np.ndarray  # [visit]
    used: np.ndarray  # [type] vehicles
    stops: np.ndarray  # of the route under way, in the first `route.size` places


@inner
def root(data: Any) -> GameState:
    route = np.zeros(1, ROUTE)
    route[0].vehicle_type = NO_TYPE
    used = np.zeros(len(data.types), np.int64)
    return GameState(route, data.priority > 0, used, np.zeros(2 * len(data.service), np.int64))


@inner
def _could_deliver_all(data: Any, vehicle_type: int, stops: np.ndarray) -> bool:
    whole = walk.with_open_deliveries(data, stops)
    if len(whole) == len(stops):
        return True
    if not (routes.can_load(data, vehicle_type, whole) and walk.may_go_on(data, vehicle_type, whole, True)):
        return False
    max_duration = data.types[vehicle_type].max_duration
    return max_duration == NEVER or walk.least_duration(data, vehicle_type, whole) <= max_duration


@inner
def legal_moves(data: Any, state: GameState) -> list[int]:
    """Empty when the game is over."""
    route = state.route[0]
    moves = [0 for _ in range(0)]
    if route.vehicle_type == NO_TYPE:
        for vehicle_type in range(len(data.types)):
            if state.used[vehicle_type] < data.types[vehicle_type].vehicles and state.unserved.any():
                moves.append(FIRST_TYPE - vehicle_type)
        return moves
    longer = state.stops[: route.size + 1]
    for visit in range(len(state.unserved)):
        longer[route.size] = visit
        is_on_offer = state.unserved[visit] or (data.has_reloads and data.reload_number[visit] == 1)
        may_come_next = is_on_offer and routes.may_go_on(data, route.vehicle_type, longer)
        if may_come_next and (not data.looks_ahead or _could_deliver_all(data, route.vehicle_type, longer)):
            moves.append(visit)
    if not moves or (route.size > 0 and routes.can_end(data, route.vehicle_type, longer[:-1])):
        moves.append(END_DEPOT)
    return moves


@without_allocation
def apply_move(data: Any, state: GameState, move: int) -> None:
    route = state.route[0]
    width = len(state.unserved)
    if move <= FIRST_TYPE:
        vehicle_type = FIRST_TYPE - move
        route.vehicle_type = vehicle_type
        route.vehicle = data.types[vehicle_type].first_vehicle + state.used[vehicle_type]
        route.origin = width + vehicle_type
        route.time = data.types[vehicle_type].shift_start
        route.number += 1
        state.used[vehicle_type] += 1
        route.size = 0
    elif move == END_DEPOT:
        if route.origin >= width:  # it could serve nothing, so neither can others of its type
            state.used[route.vehicle_type] = data.types[route.vehicle_type].vehicles
        route.vehicle_type = NO_TYPE
    else:
        state.stops[route.size] = move
        route.size += 1
        stops = state.stops[: route.size]
        state.unserved[move] = False
        route.origin = move
        route.time = routes.earliest_time(data, route.vehicle_type, stops, False)
        back = routes.earliest_time(data, route.vehicle_type, stops, True)
        route.spare_time = data.types[route.vehicle_type].shift_end - back


@without_allocation
def code(data: Any, policy: Any, state: GameState, move: int) -> int:
    """The move's place in the flat policy: (layer, from, to), or (route number, vehicle type)."""
    route = state.route[0]
    width = len(data.service)
    if move <= FIRST_TYPE:
        return route.number * width + FIRST_TYPE - move
    layer = policy.type_stride * route.vehicle_type + policy.vehicle_stride * route.vehicle
    row = policy.fleet_rows + layer + route.origin
    return row * width + (width - 1 if move == END_DEPOT else move)


@without_allocation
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
        return -((route.spare_time >> shift) * per_idle >> IDLE_BITS)
    arrival = (route.time >> shift) + (data.travel[route.origin, move] >> shift)
    start = max(arrival, data.ready[route.vehicle_type, move] >> shift)
    wait = start - arrival if route.origin < len(data.service) else 0
    slack = (data.latest[route.vehicle_type, move] >> shift) - start
    return -(wait * per_wait >> WAIT_BITS) - (slack * per_slack >> SLACK_BITS)


@inner
def score(data: Any, sequence: np.ndarray) -> tuple[int, int, float]:
    """(missed, vehicles, cost). A route counts up to its last stop from which it can end."""
    missed = data.priority.sum()
    vehicles = 0
    cost = 0.0
    vehicle_type = NO_TYPE
    first = 0
    for step, move in enumerate(sequence):
        if move <= FIRST_TYPE:
            vehicle_type = FIRST_TYPE - move
            first = step + 1
        elif move == END_DEPOT:
            stops = sequence[first:step]
            while len(stops) and not routes.can_end(data, vehicle_type, stops):
                stops = stops[:-1]
            if len(stops):
                for visit in stops:
                    missed -= data.priority[visit]
                vehicles += 1
                cost += routes.cost(data, vehicle_type, stops)
    return missed, vehicles * data.minimises_vehicles, cost
