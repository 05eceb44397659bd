"""Setups. At a location of its own a visit always has its setup, which is then just part of its service."""

from collections import Counter

from ...model.problem import Problem
from ...model.service import has_setup


def locations_that_save_setups(problem: Problem) -> frozenset[int]:
    """Those at which a vehicle might be already when it comes to a visit with a setup."""
    with_setups = {visit.location for visit in problem.visits if has_setup(visit)}
    if not with_setups:
        return frozenset()
    uses = Counter(problem.original_of(visit.location) for visit in problem.visits)
    uses.update(problem.original_of(vehicle.start) for vehicle in problem.vehicles)
    uses.update(vehicle.reload["location"] for vehicle in problem.vehicles if vehicle.reload)
    return frozenset(location for location in with_setups if uses[location] > 1)
