"""The vehicles that join a region besides those whose routes pass through it."""

from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np
from numpy.typing import NDArray

from .large_problem import LargeProblem
from .params import RegionParams
from .region import Columns


@dataclass
class VehicleDraw:
    large: LargeProblem
    params: RegionParams
    rng: np.random.Generator

    def idle(self, seed: int, visits: Columns, count: int, is_idle: NDArray[np.bool_]) -> list[int]:
        """Up to `count` idle vehicles. The visits take turns to draw a qualified one that starts near."""
        large, params = self.large, self.params
        fleet_filter, km = large.fleet_filter, large.problem.travel.distances
        idle = np.flatnonzero(is_idle)
        if len(idle) <= count:
            return idle.tolist()
        share = len(is_idle) * len(visits) / len(large.visits)
        choice = max(params.least_idle_choice, int(params.idle_choice_factor * share))
        if len(idle) > choice:
            away = self._jittered(km[fleet_filter.starts[idle], large.locations[seed]])
            idle = idle[np.argpartition(away, choice)[:choice]]

        drawing = list(islice(cycle(visits[:: max(1, len(visits) // (2 * count))].tolist()), count))
        starts, start_of = np.unique(fleet_filter.starts[idle], return_inverse=True)
        from_starts = km[np.ix_(starts, large.locations[drawing])].T
        is_left = np.ones(len(idle), bool)
        drawn = []
        for column, away in zip(drawing, from_starts):
            places = np.flatnonzero(is_left & fleet_filter.qualified(large.visits[column])[idle])
            if len(places):
                place = places[self._jittered(away[start_of[places]]).argmin()]
                is_left[place] = False
                drawn.append(int(idle[place]))
        return drawn

    def for_unserved(self, unserved: Columns, may_join: NDArray[np.bool_]) -> list[int]:
        """The vehicle of each pinned visit, and a likely one for each of the first few others."""
        fleet_filter = self.large.fleet_filter
        visits = [self.large.visits[column] for column in unserved.tolist()]
        pinned = [visit for visit in visits if visit.vehicle is not None]
        others = [visit for visit in visits if visit.vehicle is None][: self.params.helped_visits]
        km = self.large.problem.travel.distances
        may_join = may_join.copy()
        drawn = []
        for visit in (*pinned, *others):
            able = fleet_filter.stocked(visit, np.flatnonzero(may_join & fleet_filter.qualified(visit)))
            able = able[fleet_filter.lateness(visit, able) <= 0]
            if len(able):
                vehicle = able[self._jittered(km[fleet_filter.starts[able], visit.location]).argmin()]
                may_join[vehicle] = False
                drawn.append(int(vehicle))
        return drawn

    def _jittered(self, km: NDArray) -> NDArray:
        """The addend breaks ties at a distance of 0."""
        return (km + 1e-9) * self.rng.uniform(1, self.params.jitter, len(km))
