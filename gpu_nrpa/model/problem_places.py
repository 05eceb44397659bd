"""A problem's places. This is apart from `places`, which a plan imports, because it loads NumPy."""

import numpy as np

from .geometry import Matrix, sketch
from .places import Places
from .problem import Problem


def places_of(problem: Problem) -> Places:
    geographic = problem.geographic and problem.locations is not None
    points = [(x, y) for x, y in _points(problem, geographic).tolist()] if problem.travel.size else []
    return Places(
        visits={visit.id: points[visit.location] for visit in problem.visits},
        starts={vehicle.id: points[vehicle.start] for vehicle in problem.vehicles},
        ends={vehicle.id: points[vehicle.end] for vehicle in problem.vehicles if not vehicle.open_end},
        geographic=geographic,
        is_sketch=problem.locations is None,
        reloads={each.id: points[each.reload["location"]] for each in problem.vehicles if each.reload},
    )


def _points(problem: Problem, geographic: bool) -> Matrix:
    if problem.locations is None:
        return sketch(problem.travel.distances)
    if not geographic:
        return problem.locations
    latitudes, longitudes = problem.locations.T
    turns = np.round((longitudes[0] - longitudes) / 360)  # A day may cross the date line.
    return np.column_stack([longitudes + 360 * turns, latitudes])
