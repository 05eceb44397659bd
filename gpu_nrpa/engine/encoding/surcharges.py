"""Surcharges: what a vehicle type pays for serving a visit that should have another vehicle."""

import numpy as np

from ...model.people import person_of
from ...model.problem import Assignments, Problem
from ...model.records import Vehicle, Visit
from ..arrays import ProblemArrays
from .scales import ticks_per_unit

MOST_UNITS = 2**30  # The surcharges of any route sum to no more than about this.


def has_surcharges(problem: Problem, objective: str) -> bool:
    if problem.assignments and problem.assignments.move_cost:
        return True
    return objective == "cost" and any(map(_has_preference, problem.visits))


def _has_preference(visit: Visit) -> bool:
    return bool(visit.preferred_vehicles and visit.preference_cost)


def fill_surcharges(
    data: ProblemArrays,
    visits: list[Visit],
    types: list[Vehicle],
    objective: str,
    assignments: Assignments | None,
) -> None:
    """An unassigned visit pays the move cost on every vehicle, so it cannot displace another for free."""
    move_cost = assignments.move_cost if assignments else 0.0
    if not move_cost and not (objective == "cost" and any(map(_has_preference, visits))):
        return
    ids = np.array([vehicle.id for vehicle in types])
    people = np.array([person_of(vehicle.id) for vehicle in types])
    costs = np.zeros((len(types), len(visits)))
    for column, visit in enumerate(visits):
        if assignments:
            costs[ids != assignments.vehicles.get(visit.id, ""), column] += move_cost
        if objective == "cost" and _has_preference(visit):
            names = list(visit.preferred_vehicles)
            costs[~(np.isin(ids, names) | np.isin(people, names)), column] += visit.preference_cost
    scale = ticks_per_unit(costs.max(axis=0).sum(), MOST_UNITS, 1)
    data.surcharge[:, : len(visits)] = np.rint(costs * scale)
    data.types["unit_surcharge"] = 1 / scale
    data.types["has_route_rules"] = 1
