"""Sharing a plan's routes and unserved visits out among subproblems, by how near they are to each other.

A *unit* is a route or an unserved visit. A card waits while this runs, so it is compiled.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arrays import NO_VISIT, ProblemArrays, without_deliveries
from .jit.decorators import jit_entry, jit_inline
from .repair.rng import OWN, WORD_MASK, Rng, draw, uniform

FREE = -1  # This is the subproblem of a unit that is in none.


class PartitionParams(NamedTuple):
    """This is a named tuple, so that compiled code can read it."""

    jitter: float = 1.5  # Routes look up to this factor further than they are, so that subproblems vary.
    unserved_attraction: float = 0.3  # It multiplies the distance of unserved visits when they are the aim.
    visits_per_unserved: int = 2  # Of a subproblem's size, at most one in this many is an unserved visit.
    visits_per_leftover: int = 3  # What is left joins the last subproblem if it is under its size over this.
    unserved_per_spare: int = 2  # This many unserved visits earn a subproblem one more spare vehicle.
    spare_reloads: int = 16  # A subproblem has up to this many unused nodes for new reloads.


class _Units(NamedTuple):
    visits: NDArray[np.int32]  # These are all the units' visits, one unit after another.
    bounds: NDArray[np.int64]  # [unit] Its visits run from its own bound to the next.
    route_count: int  # The routes come first.
    separations: NDArray[np.float64]  # [unit] from the seed of the subproblem that is being made
    subproblem_of: NDArray[np.int64]  # [unit]


def share_out(
    data: ProblemArrays,
    stops: NDArray,
    route_sizes: NDArray,
    size: int,
    rng: np.random.Generator,
    params: PartitionParams,
    around_unserved: bool,
) -> tuple[NDArray, NDArray]:
    """Make subproblems of about `size` visits, with two routes at least where there are two.

    `stops` has one route after another. With `around_unserved`, subproblems are made only until every
    unserved visit is in one. Returns the subproblem of each route, and that of each visit.
    """
    is_unserved = data.servable
    is_unserved[stops] = False
    unserved = without_deliveries(data, np.flatnonzero(is_unserved))
    sizes = np.concatenate([route_sizes, np.ones(len(unserved), np.int64)]).astype(np.int64)
    units = _Units(
        visits=np.concatenate([stops, unserved]).astype(np.int32),
        bounds=np.concatenate([[0], sizes.cumsum()]),
        route_count=len(route_sizes),
        separations=np.empty(len(sizes)),
        subproblem_of=np.full(len(sizes), FREE, np.int64),
    )
    _share_out(data.distance, units, int(size), around_unserved, params, rng.integers(WORD_MASK, size=2))
    by_visit = np.full(data.visit_count, FREE, np.int64)
    by_visit[units.visits] = units.subproblem_of.repeat(sizes)
    join_deliveries(data, by_visit)
    return units.subproblem_of[: units.route_count], by_visit


def join_deliveries(data: ProblemArrays, by_visit: NDArray) -> None:
    """Put each delivery in the subproblem of its pickup."""
    if data.has_shipments:
        pickups = np.flatnonzero(data.delivery_of != NO_VISIT)
        by_visit[data.delivery_of[pickups]] = by_visit[pickups]


def spare_vehicles(
    by_route: NDArray, by_visit: NDArray, route_sizes: NDArray, spare: int, params: PartitionParams
) -> NDArray:
    """How many idle vehicles each subproblem should get, given what `share_out` has returned."""
    visits = np.bincount(by_visit - FREE)[1:]
    served = np.bincount(by_route - FREE, route_sizes, len(visits) + 1)[1:].astype(np.int64)
    return spare + (visits - served) // params.unserved_per_spare * bool(spare)


@jit_inline
def _free_visits(units: _Units, first: int, end: int) -> int:
    count = 0
    for unit in range(first, end):
        if units.subproblem_of[unit] == FREE:
            count += units.bounds[unit + 1] - units.bounds[unit]
    return count


@jit_inline
def _draw_seed(units: _Units, first: int, rng: Rng) -> int:
    """A visit of one of the free units from `first` on, or FREE if there is none."""
    end = len(units.subproblem_of)
    place = draw(rng, OWN, _free_visits(units, first, end))
    for unit in range(first, end):
        if units.subproblem_of[unit] == FREE:
            size = units.bounds[unit + 1] - units.bounds[unit]
            if place < size:
                return units.visits[units.bounds[unit] + place]
            place -= size
    return FREE


@jit_inline
def _separate(units: _Units, distances: NDArray, attraction: float, jitter: float, rng: Rng) -> None:
    """A unit's separation is the distance to its nearest visit plus the mean distance to its visits."""
    for unit in range(len(units.subproblem_of)):
        if units.subproblem_of[unit] != FREE:
            continue
        nearest = np.inf
        total = 0.0
        for place in range(units.bounds[unit], units.bounds[unit + 1]):
            distance = np.float64(distances[units.visits[place]])
            nearest = min(nearest, distance)
            total += distance
        separation = nearest + total / (units.bounds[unit + 1] - units.bounds[unit])
        factor = 1.0 if unit < units.route_count else attraction
        units.separations[unit] = separation * factor * (1 + (jitter - 1) * uniform(rng))


@jit_inline
def _nearest_free(units: _Units, end: int) -> int:
    nearest = FREE
    for unit in range(end):
        is_free = units.subproblem_of[unit] == FREE
        if is_free and (nearest == FREE or units.separations[unit] < units.separations[nearest]):
            nearest = unit
    return nearest


@jit_inline
def _fill(units: _Units, subproblem: int, size: int, params: PartitionParams) -> None:
    """Give the subproblem the nearest free units, until it has enough."""
    unit_count = len(units.subproblem_of)
    served_left = _free_visits(units, 0, units.route_count)
    most_unserved = max(1, size // params.visits_per_unserved)
    unserved_left = min(_free_visits(units, units.route_count, unit_count), most_unserved)
    visits = routes = 0
    while served_left or unserved_left:
        has_enough = visits >= size and routes >= 2
        if has_enough and served_left + unserved_left >= size // params.visits_per_leftover:
            return
        unit = _nearest_free(units, unit_count if unserved_left else units.route_count)
        units.subproblem_of[unit] = subproblem
        unit_size = units.bounds[unit + 1] - units.bounds[unit]
        visits += unit_size
        if unit < units.route_count:
            routes += 1
            served_left -= unit_size
        else:
            unserved_left -= 1


@jit_entry
def _share_out(
    distance: NDArray, units: _Units, size: int, around_unserved: bool, params: PartitionParams, rng: Rng
) -> None:
    first_seed = units.route_count if around_unserved else 0
    attraction = params.unserved_attraction if around_unserved else 1.0
    for subproblem in range(len(units.subproblem_of)):
        seed = _draw_seed(units, first_seed, rng)
        if seed == FREE:
            return
        _separate(units, distance[seed], attraction, params.jitter, rng)
        _fill(units, subproblem, size, params)
