"""What the encodings of time, load and distance have in common."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.geometry import quickest_to_end
from ...model.problem import Problem
from ...model.records import Vehicle, Visit
from ...model.travel import has_shortcuts

SUM_NOISE = 2e-11  # A sum of the user's floats may be off by this much, and that must not cost a tick.
MOST_DECIMALS = 6


def ticks_per_unit(largest: float, most_ticks: int, base: int) -> float:
    """The finest scale that `most_ticks` allows. Its form, `base` × 10^a × 2^b, keeps decimals exact."""
    most = most_ticks / max(largest, 1e-3) / base
    decimals = int(np.clip(math.floor(math.log10(most)), 0, MOST_DECIMALS))
    return base * 10**decimals * 2.0 ** math.floor(math.log2(most / 10**decimals))


def profile_numbers(types: Sequence[Vehicle]) -> tuple[list[Vehicle], NDArray[np.intp]]:
    """One vehicle for each pair of a profile and a speed factor, and each type's number among those."""
    firsts = {(vehicle.profile, vehicle.speed_factor): vehicle for vehicle in types}
    numbers = {key: number for number, key in enumerate(firsts)}
    return list(firsts.values()), np.array([numbers[v.profile, v.speed_factor] for v in types], np.intp)


class Legs(NamedTuple):
    """Copies of the entries of a matrix that a route can use."""

    between: list[NDArray]  # [profile][visit, visit]
    from_start: NDArray  # [type, visit]
    to_end: NDArray  # [type, visit]

    @property
    def arrays(self) -> list[NDArray]:
        return [*self.between, self.from_start, self.to_end]


def legs_of(
    problem: Problem, unit: Literal["km", "minutes"], visits: list[Visit], types: list[Vehicle]
) -> Legs:
    places = [visit.location for visit in visits]
    starts = np.array([vehicle.start for vehicle in types])
    ends = np.array([vehicle.end for vehicle in types])
    legs = Legs([], np.empty((len(types), len(visits))), np.empty((len(types), len(visits))))
    profiles, profile_of = profile_numbers(types)
    for profile, vehicle in enumerate(profiles):
        entries = getattr(problem.travel_of(vehicle), unit)
        is_own = profile_of == profile
        legs.between.append(entries(np.ix_(places, places)))
        legs.from_start[is_own] = entries(np.ix_(starts[is_own], places))
        legs.to_end[is_own] = entries(np.ix_(places, ends[is_own])).T
    legs.to_end[[vehicle.open_end for vehicle in types]] = 0
    return legs


def may_have_shortcuts(problem: Problem) -> bool:
    """Whether a way by other locations might be shorter or quicker than the direct one."""
    return bool(problem.profiles) or any(map(has_shortcuts, problem.travel))


def by_profile(least: NDArray, profiles: NDArray) -> NDArray:
    """The matrices to fill in. Unless the fleet is mixed, the `least` over the profiles is the only one."""
    return profiles if len(profiles) else least[np.newaxis]


def fill_least(least: NDArray, profiles: NDArray) -> None:
    if len(profiles) > 1:
        profiles.min(axis=0, out=least)


def by_detours(direct: NDArray, hops: NDArray) -> NDArray:
    """Call `quickest_to_end` once for each distinct row, because many vehicle types share a depot."""
    distinct: dict[bytes, int] = {}
    first_alike = [distinct.setdefault(row.tobytes(), index) for index, row in enumerate(direct)]
    rows, row_of = np.unique(first_alike, return_inverse=True)
    return quickest_to_end(direct[rows], hops)[row_of]
