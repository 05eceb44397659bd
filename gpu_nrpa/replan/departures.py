"""A plan that is made to be on time has vehicles leave early. Checking it or re-planning it keeps that."""

import copy
from collections.abc import Mapping

from ..model.plan import PlanLike
from ..model.problem import Problem
from ..model.saved_plan import times_of


def with_departures(problem: Problem, departures: Mapping[str, float]) -> Problem:
    changed = copy.copy(problem)
    changed.departures = departures
    return changed


def with_departures_of(problem: Problem, plan: PlanLike) -> Problem:
    routes = times_of(plan).steps.items()
    early = {vehicle: steps[0].start for vehicle, steps in routes if steps and steps[0].early}
    return with_departures(problem, early) if early else problem
