"""The route evaluator for Python callers: whole lists of routes in one compiled call."""

from itertools import chain

import numpy as np
from numpy.typing import NDArray

from ..arrays import NO_VISIT, ProblemArrays, Routes
from ..jit.decorators import jit_entry
from . import partial_route, route

ROUTE = np.dtype(
    [
        ("vehicle_type", "i8"),
        ("first", "i8"),  # The route's stops begin at this place in the list of all stops.
        ("size", "i8"),
        ("kept", "i8"),  # This many stops break no rule, but the route may have to end before the last.
        ("cost", "f8"),
    ]
)


@jit_entry
def _make_legal(
    data: ProblemArrays, routes: NDArray, stops: NDArray, states: NDArray, free_capacity: NDArray
) -> None:
    """Skip each stop that breaks a rule. End each route at the last stop from which it can legally end."""
    state = states[0]
    for index in range(len(routes)):
        entry = routes[index]
        given = stops[entry.first : entry.first + entry.size]
        size = 0
        entry.size = 0
        partial_route.start(data, state, entry.vehicle_type)
        route.start_load(data, entry.vehicle_type, free_capacity, 0)
        for place in range(len(given)):
            visit = given[place]
            if not (
                partial_route.can_append(data, state, visit) and route.can_load(data, visit, free_capacity, 0)
            ):
                continue
            if data.uses.walk_rules and not partial_route.passes_walk(data, state, given, visit, 0):
                continue
            route.take_load(data, visit, free_capacity, 0, 1)
            partial_route.append(data, state, visit)
            given[size] = visit
            size += 1
            entry.kept = size
            spare_time, distance, time_cost = partial_route.try_end(data, state, given[:size])
            if spare_time >= 0:
                entry.size = size
                entry.cost = route.distance_cost(data.types[entry.vehicle_type], distance) + time_cost


def _evaluate(data: ProblemArrays, routes: Routes) -> tuple[NDArray, NDArray]:
    entries = np.zeros(len(routes), ROUTE)
    entries["vehicle_type"] = [vehicle_type for vehicle_type, _ in routes]
    entries["size"] = [len(visits) for _, visits in routes]
    entries["first"] = np.cumsum(entries["size"]) - entries["size"]
    stops = np.fromiter(chain.from_iterable(visits for _, visits in routes), np.int16)
    states = np.zeros(1, partial_route.PARTIAL_ROUTE)
    _make_legal(data, entries, stops, states, np.empty((data.dimension_count, 1), np.int32))
    return entries, stops


def _listed(entries: NDArray, stops: NDArray, size: str) -> Routes:
    visits = stops.tolist()
    listed = entries[["vehicle_type", "first", size]].tolist()
    return [(vehicle_type, visits[first : first + count]) for vehicle_type, first, count in listed if count]


def cut_back(data: ProblemArrays, routes: Routes) -> Routes:
    """Each route up to the last stop from which it can end, as a playout counts it."""
    return _listed(*_evaluate(data, routes), "size")


def legal_routes(data: ProblemArrays, routes: Routes) -> Routes:
    """`routes` without the stops that break a rule, and without empty routes."""
    # A pickup whose delivery is dropped must go too, or its route could not end after it.
    while data.has_shipments:
        kept = _listed(*_evaluate(data, routes), "kept")
        routes = [(vehicle_type, _without_lone_pickups(data, stops)) for vehicle_type, stops in kept]
        if routes == kept:
            break
    return cut_back(data, routes)


def _without_lone_pickups(data: ProblemArrays, stops: list[int]) -> list[int]:
    deliveries = {NO_VISIT, *stops}
    return [stop for stop in stops if data.delivery_of[stop] in deliveries]


def route_costs(data: ProblemArrays, routes: Routes) -> list[float]:
    """The cost of each of these legal routes."""
    entries, _ = _evaluate(data, routes)
    assert entries["size"].tolist() == [len(visits) for _, visits in routes], "a route breaks a rule"
    return entries["cost"].tolist()
