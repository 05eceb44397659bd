"""The columns of reloads.

A reload is a stop with no priority, which only some vehicle types may make. A linked plan needs a node for
each one, so reloads that are alike have a *pool* of columns in a row. Playouts, and `Routes`, use the first
column of a pool for them all.
"""

from collections import Counter
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from .arrays import NO_VISIT, ProblemArrays, Routes
from .rules.evaluate import legal_routes


def first_reloads(data: ProblemArrays) -> list[int]:
    """For each vehicle type, the first column of its pool, or NO_VISIT."""
    if not data.has_reloads:
        return [NO_VISIT] * data.type_count
    is_own = (data.reload_number == 1) & (data.latest >= 0)
    return np.where(is_own.any(axis=1), is_own.argmax(axis=1), NO_VISIT).tolist()


def with_reloads_of(data: ProblemArrays, visits: NDArray, types: Iterable[int], count: int = 1) -> NDArray:
    """The ascending `visits`, with no other reloads than the first `count` in the pools of these types."""
    if not data.has_reloads:
        return visits
    numbers = data.reload_number
    is_wanted = (numbers > 0) & (numbers <= count) & (data.latest[list(types)] >= 0).any(axis=0)
    return np.concatenate([visits[numbers[visits] == 0], np.flatnonzero(is_wanted)])


def with_first_columns(reload_number: NDArray, routes: Routes) -> Routes:
    """Each reload gets the first column of its pool."""
    if not reload_number.any():
        return routes
    firsts = (np.arange(len(reload_number)) - np.maximum(reload_number - 1, 0)).tolist()
    return [(vehicle_type, [firsts[stop] for stop in stops]) for vehicle_type, stops in routes]


def with_own_columns(reload_number: NDArray, routes: Routes) -> Routes:
    """Each reload gets a column of its own. A route ends early if its pool has run out."""
    if not reload_number.any():
        return routes
    numbers = [*reload_number.tolist(), 0]
    taken: Counter[int] = Counter()
    numbered = []
    for vehicle_type, stops in with_first_columns(reload_number, routes):
        own = []
        for stop in stops:
            column = stop + taken[stop]
            if numbers[stop] and numbers[column] != taken[stop] + 1:
                break
            taken[stop] += bool(numbers[stop])
            own.append(column)
        numbered.append((vehicle_type, own))
    return numbered


def within_pools(data: ProblemArrays, routes: Routes) -> Routes:
    """Legal routes with a column for each reload. Only a playout can have made more than a pool holds."""
    numbered = with_own_columns(data.reload_number, routes)
    is_cut = any(len(own) < len(stops) for (_, own), (_, stops) in zip(numbered, routes))
    return legal_routes(data, numbered) if is_cut else numbered
