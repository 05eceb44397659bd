"""Closed and hidden rows are no visits of a problem, but a re-plan needs those that are in its past.

They are read only then, since they may be many, lack a place, or be missing from a matrix.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model.problem import Problem
from ..model.records import Vehicle
from ..model.travel import unless_edited


@dataclass
class TableRows:
    statuses: Mapping[str, str]  # `done` or `cancelled`, by id
    hidden: Collection[str]  # The texts of the hidden rows, among which are their ids.
    read_keeping: Callable[[Collection[str]], Problem] | None
    as_read: Problem

    def __getstate__(self) -> dict[str, Any]:
        """A problem can be pickled, but the open sheets cannot."""
        return vars(self) | {"read_keeping": None}

    def added_to(self, problem: Problem, visits: Collection[str]) -> Problem:
        wanted = {visit for visit in visits if visit in self.statuses or visit in self.hidden}
        if not wanted or not self.read_keeping or problem.travel.size != self.as_read.travel.size:
            return problem
        fuller = self.read_keeping(wanted)
        fuller.balance_rate, fuller.departures = problem.balance_rate, problem.departures
        changes: dict[str, Any] = {
            name: getattr(problem, name) for name in ("name", "objective", "windows_bound")
        }
        return fuller.replace(**changes, **self._edits(problem, fuller))

    def _edits(self, problem: Problem, fuller: Problem) -> dict[str, Any]:
        """What the caller has changed since the reading, in the locations of the fuller problem."""
        as_read = self.as_read
        moved = {visit.location: fuller.visit_or_blank(visit.id).location for visit in as_read.visits}
        for old, new in zip(as_read.vehicles, fuller.vehicles):
            moved |= dict(zip(old.depots, new.depots))
        edits: dict[str, Any] = {}
        if (problem.visits, problem.vehicles) != (as_read.visits, as_read.vehicles):
            edits["vehicles"] = [_moved(vehicle, moved) for vehicle in problem.vehicles]
            edits["visits"] = [replace(visit, location=moved[visit.location]) for visit in problem.visits]
            for visit in fuller.visits:
                if visit.id not in as_read.visit_index and visit.id not in problem.visit_index:
                    pin = visit.vehicle if visit.vehicle in problem.vehicles_named else None
                    edits["visits"].append(replace(visit, vehicle=pin))
        if "visits" in edits or problem.shipments != as_read.shipments:
            edits["shipments"] = problem.shipments
        old_places, new_places = list(moved), list(moved.values())
        for name in ("distances", "durations"):
            if unless_edited(getattr(problem.travel, name)) is not getattr(as_read.travel, name):
                edits[name] = getattr(fuller, name).copy()
                edits[name][np.ix_(new_places, new_places)] = getattr(problem, name)[
                    np.ix_(old_places, old_places)
                ]
        return edits


def _moved(vehicle: Vehicle, moved: Mapping[int, int]) -> Vehicle:
    reload = vehicle.reload and {**vehicle.reload, "location": moved[vehicle.reload["location"]]}
    return replace(vehicle, start=moved[vehicle.start], end=moved[vehicle.end], reload=reload)
