"""Which region comes next. Regions that are being searched share no vehicle and no visit."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...model.limits import WHOLE_VISITS
from .large_plan import UNSERVED, LargePlan
from .params import RegionParams
from .region import Columns, Member, Region
from .stretches import may_be_cut, stretches_of
from .vehicles import VehicleDraw

NO_PIN = -1
QUERY_GROWTH = 4  # If the nearest visits do not fill a region, this many times more are looked at.


class RegionChooser:
    """Only one thread may use it at a time."""

    def __init__(self, plan: LargePlan, params: RegionParams, rng: np.random.Generator) -> None:
        self.plan = plan
        self.large = plan.large
        self.params = params
        self.rng = rng
        self._is_free_vehicle = np.ones(len(plan.sizes), bool)
        self._is_free_visit = np.ones(len(plan.vehicle_of), bool)
        self._draw = VehicleDraw(self.large, params, rng)
        self._turn = 0
        self._last_turns = rng.random(len(plan.vehicle_of))  # The fractions break ties.
        self._is_untried = plan.vehicle_of == UNSERVED
        named = self.large.problem.vehicles_named
        pins = np.array([named[visit.vehicle][0] if visit.vehicle else NO_PIN for visit in self.large.visits])
        self._is_pinned = pins != NO_PIN
        # A vehicle with no other stops than these is as good as idle, if they are few.
        pinned_stops = np.bincount(pins[self._is_pinned], minlength=len(plan.sizes))
        self._pinned_stops = np.minimum(pinned_stops, params.most_pinned_when_idle)
        # Going from the edge inwards leaves few scattered visits, and remote places choose vehicles first.
        depot = self.large.problem.vehicles[0].start
        self._remoteness = self.large.problem.travel.distances[depot, self.large.locations]

    def next_for_insertion(self) -> Region | None:
        """Unserved visits that have been in no region yet, with their share of the idle vehicles.

        Pinned visits go first, for their vehicles would otherwise be full by their turn.
        """
        pinned = self._is_untried & self._is_pinned
        is_wanted = pinned if pinned.any() else self._is_untried.copy()
        untried = np.flatnonzero(is_wanted)
        if not len(untried):
            return None
        size = self.params.first_plan_visits
        seed = untried[self._remoteness[untried].argmax()]
        near = self._nearest(seed, size, lambda near: is_wanted[near])
        unserved = self.large.with_partners(near[is_wanted[near]])
        self._is_untried[unserved] = False
        if pinned.any():
            return self._take([], unserved)

        has_room = self.plan.sizes <= self._pinned_stops
        share = math.ceil(np.count_nonzero(has_room) * len(unserved) / len(untried))
        members = list(
            map(self.plan.member, self._draw.idle(seed, unserved, min(share, len(unserved)), has_room))
        )
        if self.plan.routes and (not members or self._has_few_vehicles()):
            drawn = {member.vehicle for member in members}
            passing = self._routes_among(self._neighbourhood(seed, size, unserved=0), size)
            members += [member for member in passing if member.vehicle not in drawn]
        return self._take(members, unserved)

    def next_for_annealing(self) -> Region | None:
        """The routes and the unserved visits around the visit whose last turn is the longest ago."""
        free = np.flatnonzero(self._is_free_visit)
        if not len(free):
            return None
        params = self.params
        seed = free[self._last_turns[free].argmin()]
        most_unserved = params.visits // params.visits_per_unserved
        near = self._neighbourhood(seed, params.visits, most_unserved)
        members = self._routes_among(near, params.visits)
        unserved = self.rng.permutation(near[self.plan.vehicle_of[near] == UNSERVED])
        stamped = np.concatenate([[seed], unserved, *(member.visits for member in members)])
        self._turn += 1
        self._last_turns[stamped] = self._turn + self.rng.random(len(stamped))

        unserved = unserved[np.argsort(self.large.levels[unserved], kind="stable")][:most_unserved]
        unserved = self.large.with_partners(unserved)
        count = params.idle_vehicles + len(unserved) // params.unserved_per_idle
        wanting = np.concatenate([unserved[: count // 2], self.rng.permutation(near)])
        members += map(self.plan.member, self._draw.idle(seed, wanting, count, self._is_idle()))
        return self._take(members, unserved)

    def release(self, region: Region) -> None:
        self._set_free(region, True)

    def _is_idle(self) -> NDArray[np.bool_]:
        return self._is_free_vehicle & (self.plan.sizes == 0)

    def _has_few_vehicles(self) -> bool:
        """If so, one new route for each region would not be enough."""
        return len(self.plan.sizes) * self.params.first_plan_visits < 2 * len(self.plan.vehicle_of)

    def _is_cut(self, vehicle: int, size: int) -> bool:
        return self.plan.sizes[vehicle] > size and may_be_cut(
            self.large, self.large.problem.vehicles[vehicle]
        )

    def _nearest(self, seed: int, size: int, sizes_of: Callable[[Columns], NDArray]) -> Columns:
        """The free visits nearest to `seed`, until they bring `size`. `sizes_of` says what each brings."""
        count = 2 * size
        while True:
            near = self.large.nearest_visits.to(self.large.locations[seed], count)
            near = np.concatenate([[seed], near[self._is_free_visit[near] & (near != seed)]])
            totals = np.cumsum(sizes_of(near))
            if totals[-1] >= size or count >= len(self._is_free_visit):
                return near[: totals.searchsorted(size) + 1]
            count *= QUERY_GROWTH

    def _neighbourhood(self, seed: int, size: int, unserved: int) -> Columns:
        """Visits that bring `size` with their routes. Only the first `unserved` without a route count."""

        def sizes_of(near: Columns) -> NDArray:
            vehicles = self.plan.vehicle_of[near]
            is_unserved = vehicles == UNSERVED
            sizes = (is_unserved & (is_unserved.cumsum() <= unserved)).astype(np.intp)
            for vehicle, first in zip(*np.unique(vehicles, return_index=True)):
                if vehicle == UNSERVED:
                    continue
                if self._is_cut(vehicle, size):
                    sizes[vehicles == vehicle] = 1
                else:  # However long a route is, there is room for a second.
                    sizes[first] = min(self.plan.sizes[vehicle], size // 2)
            return sizes

        return self._nearest(seed, size, sizes_of)

    def _routes_among(self, near: Columns, size: int) -> list[Member]:
        plan = self.plan
        vehicles = plan.vehicle_of[near]
        members: list[Member] = []
        room = WHOLE_VISITS - 2 * size
        for vehicle in dict.fromkeys(vehicles[vehicles != UNSERVED].tolist()):
            if self._is_cut(vehicle, size):
                stops = np.sort(plan.stop_of[near[vehicles == vehicle]])
                members += stretches_of(
                    self.large, vehicle, plan.routes[vehicle], stops, self.params.shortest_stretch
                )
            elif plan.sizes[vehicle] <= room:
                room -= plan.sizes[vehicle]
                members.append(plan.member(vehicle))
        return members

    def _take(self, members: list[Member], unserved: Columns) -> Region:
        """Add vehicles for the unserved visits. One with a pin or a rare skill would seldom meet its own."""
        may_join = self._is_free_vehicle & (self.plan.sizes <= self.params.visits)
        may_join[[member.vehicle for member in members]] = False
        room = self.params.visits
        for vehicle in self._draw.for_unserved(unserved, may_join):
            if self.plan.sizes[vehicle] <= room:
                room -= self.plan.sizes[vehicle]
                members.append(self.plan.member(vehicle))
        region = Region(members, unserved)
        self._set_free(region, False)
        return region

    def _set_free(self, region: Region, is_free: bool) -> None:
        self._is_free_visit[region.visits] = is_free
        for vehicle in {member.vehicle for member in region.members}:
            self._is_free_vehicle[vehicle] = is_free
            self._is_free_visit[self.plan.member(vehicle).visits] = is_free
