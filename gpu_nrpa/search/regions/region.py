"""A region: some neighbouring routes, unserved visits and idle vehicles, as a problem with its own arrays."""

from collections import defaultdict
from collections.abc import Collection, Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.arrays import NO_VISIT, Routes
from ...engine.encoding import arrays_for
from ...engine.encoding.numbering import Numbering
from ...engine.reloads import first_reloads
from ...engine.rules.evaluate import legal_routes
from ...model.records import Vehicle
from .large_problem import LargeProblem

Columns = NDArray[np.intp]


class Member(NamedTuple):
    """A vehicle's route, which may be empty, or one stretch of it."""

    vehicle: int
    visits: Columns
    rules: Vehicle  # Those of a stretch are what the rest of its route leaves.
    first_stop: int | None = None  # This is the place in the route where a stretch begins.
    reloaded: Collection[int] = ()  # Each of these visits follows a reload.

    @property
    def is_stretch(self) -> bool:
        return self.first_stop is not None

    def stops(self, columns: Columns, reload: int) -> list[int]:
        """The `columns` of its visits, with the column `reload` for each reload."""
        stops = []
        for visit, column in zip(self.visits.tolist(), columns.tolist()):
            stops += [reload, column] if visit in self.reloaded and reload != NO_VISIT else [column]
        return stops


@dataclass(frozen=True)
class Region:
    members: list[Member]
    unserved: Columns

    @property
    def visits(self) -> Columns:
        return np.concatenate([self.unserved, *(member.visits for member in self.members)])


class EncodedRegion:
    """Its `routes` are the region's, in the columns and the vehicle types of its `data`."""

    def __init__(self, large: LargeProblem, region: Region) -> None:
        self.region = region
        self.columns = np.sort(region.visits)
        by_type: dict[Hashable, list[Member]] = defaultdict(list)
        for member in region.members:
            key = (member.vehicle, member.first_stop) if member.is_stretch else large.type_of[member.vehicle]
            by_type[key].append(member)
        self._members = list(by_type.values())
        self.data = arrays_for(large.problem, large.objective, large.rules, self._numbering(large))
        self.routes: Routes = [
            (vehicle_type, member.stops(self.columns.searchsorted(member.visits), reload))
            for vehicle_type, (members, reload) in enumerate(zip(self._members, first_reloads(self.data)))
            for member in members
            if len(member.visits)
        ]
        self._reload = len(large.visits)

    def _numbering(self, large: LargeProblem) -> Numbering:
        """A stretch with no visit would seem to cost nothing, so a skill ties its first visit to it."""
        visits = [large.visits[column] for column in self.columns.tolist()]
        fleet = [[member.rules for member in members] for members in self._members]
        for vehicle_type, (member, *_) in enumerate(self._members):
            if member.is_stretch:
                skill = f"stretch {vehicle_type} of the region"
                first = self.columns.searchsorted(member.visits[0])
                visits[first] = replace(visits[first], skills={*visits[first].skills, skill})
                fleet[vehicle_type] = [replace(member.rules, skills={*member.rules.skills, skill})]
        return Numbering(visits, fleet)

    def illegal_vehicles(self) -> set[int]:
        """Each region rounds to its own ticks, so a route that is legal by a hair may not be legal here."""
        legal = {tuple(visits) for _, visits in legal_routes(self.data, self.routes)}
        members = [member for members in self._members for member in members if len(member.visits)]
        return {
            member.vehicle for member, (_, visits) in zip(members, self.routes) if tuple(visits) not in legal
        }

    def members_with(self, routes: Routes) -> list[tuple[Member, Columns]]:
        """Each member with its stops in these routes. The column after the last visit's is any reload."""
        columns = np.append(self.columns, self._reload)
        by_type = defaultdict(list)
        for vehicle_type, stops in routes:
            by_type[vehicle_type].append(columns.take(stops, mode="clip"))
        return [
            (member, by_type[vehicle_type].pop() if by_type[vehicle_type] else self.columns[:0])
            for vehicle_type, members in enumerate(self._members)
            for member in members
        ]
