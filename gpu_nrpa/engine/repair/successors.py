"""A plan as each node's successor. Subproblems are cut out of this form, and go back, by indexing alone.

The nodes are the visits, and then a depot for each vehicle. An absent visit leads NOWHERE, and so does a
vehicle that has no route.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..arrays import ProblemArrays, Routes
from ..jit.decorators import jit_entry
from ..reloads import with_first_columns, within_pools
from .linked_plan import NOWHERE

Successors = NDArray[np.int32]  # [node]


@jit_entry
def _list_routes(succ: NDArray, ends: NDArray, visits: NDArray) -> None:
    """Write each vehicle's stops into `visits`, one route after another, and where each ends into `ends`."""
    visit_count = len(visits)
    listed = 0
    for vehicle in range(len(ends)):
        node = succ[visit_count + vehicle]
        while 0 <= node < visit_count and listed < visit_count:
            visits[listed] = node
            listed += 1
            node = succ[node]
        ends[vehicle] = listed


def list_routes(succ: NDArray, visit_count: int, vehicle_count: int) -> tuple[NDArray, NDArray]:
    """All the vehicles' stops, one route after another, and where each route ends among them."""
    stops = np.zeros(visit_count, np.int32)
    ends = np.empty(vehicle_count, np.int64)
    _list_routes(np.ascontiguousarray(succ, np.int32), ends, stops)
    return stops, ends


def routes_by_vehicle(succ: NDArray, visit_count: int, vehicle_count: int) -> dict[int, list[int]]:
    """The routes that have stops."""
    stops, ends = list_routes(succ, visit_count, vehicle_count)
    visits = stops.tolist()
    bounds = enumerate(pairwise([0, *ends.tolist()]))
    return {vehicle: visits[first:end] for vehicle, (first, end) in bounds if first < end}


def vehicles_for(data: ProblemArrays, routes: Routes) -> list[int]:
    """Each route takes the next vehicle of its type."""
    next_vehicle = data.types["first_vehicle"].tolist()
    vehicles = []
    for vehicle_type, _ in routes:
        vehicles.append(next_vehicle[vehicle_type])
        next_vehicle[vehicle_type] += 1
    return vehicles


def to_successors(data: ProblemArrays, routes: Routes) -> Successors:
    routes = within_pools(data, routes) if data.has_reloads else routes
    visit_count = data.visit_count
    nodes: list[int] = []
    following: list[int] = []
    for vehicle, (_, visits) in zip(vehicles_for(data, routes), routes):
        if visits:
            nodes += [visit_count + vehicle, *visits]
            following += [*visits, visit_count + vehicle]
    successors = np.full(visit_count + data.vehicle_count, NOWHERE, np.int32)
    successors[nodes] = following
    return successors


def to_routes(data: ProblemArrays, successors: Successors) -> Routes:
    type_of = np.arange(data.type_count).repeat(data.types["vehicles"]).tolist()
    routes = routes_by_vehicle(successors, len(successors) - len(type_of), len(type_of))
    return with_first_columns(
        data.reload_number, [(type_of[vehicle], stops) for vehicle, stops in routes.items()]
    )


def missed_in(data: ProblemArrays, successors: Successors) -> int:
    """The summed priorities of the absent visits."""
    visit_count = data.visit_count
    return int(data.priority[:visit_count] @ (successors[:visit_count] == NOWHERE))
