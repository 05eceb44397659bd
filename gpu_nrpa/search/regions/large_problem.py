"""A problem of which only a region at a time is encoded. Everything here is linear in its size."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...engine.arrays import ProblemArrays
from ...engine.encoding import arrays_for
from ...engine.encoding.numbering import Numbering, number
from ...engine.encoding.priorities import priority_weights
from ...engine.encoding.rules import rules_in
from ...engine.encoding.scales import profile_numbers
from ...model.fleet_filter import FleetFilter
from ...model.limits import LIMITS
from ...model.nearest import Nearest
from ...model.problem import Problem
from .params import RegionParams

SAMPLE_VISITS = 256


def needs_regions(problem: Problem, params: RegionParams) -> bool:
    """Many speed factors make the matrices as large as more visits would."""
    matrices = len(profile_numbers(problem.vehicles)[0])
    visits = len(problem.visits) * math.sqrt(max(1, matrices / LIMITS["profiles"]))
    return max(visits, len(problem.vehicles)) > params.largest_whole


class LargeProblem(Numbering):
    """Visits go by their columns, and vehicles by their places in the problem's fleet."""

    def __init__(self, problem: Problem, objective: str) -> None:
        numbering = number(problem)
        super().__init__(numbering.visits, numbering.fleet)
        self.problem = problem
        self.objective = objective
        self.rules = rules_in(problem, objective, numbering)
        self.locations = np.array([visit.location for visit in self.visits], np.intp)
        self.levels = np.array([visit.level - visit.priority_points for visit in self.visits])
        # The weights of five levels can pass 64 bits.
        self.priorities = np.array(priority_weights(self.visits), object)
        type_of = self.type_by_id()
        self.type_of = [type_of[vehicle.id] for vehicle in problem.vehicles]
        self.collects_goods = problem.collects_goods
        self.fleet_filter = FleetFilter(problem)
        self.nearest_visits = Nearest(problem.travel.distances, self.locations)

    def with_partners(self, columns: NDArray[np.intp]) -> NDArray[np.intp]:
        """These visits, and then the other visit of each one's shipment."""
        if not self.problem.shipments:
            return columns
        return np.concatenate([columns, np.setdiff1d(self._partners[columns], columns)])

    @cached_property
    def _partners(self) -> NDArray[np.intp]:
        """A visit that is in no shipment is its own."""
        column_of = {visit.id: column for column, visit in enumerate(self.visits)}
        partners = np.arange(len(self.visits))
        for visit, shipment in self.problem.shipment_of.items():
            partners[column_of[visit]] = column_of[shipment.other(visit)]
        return partners

    @cached_property
    def has_windows(self) -> bool:
        """Whether any visit could have to wait, or could be late within a shift."""
        opens = min(vehicle.shift[0] for vehicle in self.problem.vehicles)
        closes = max(vehicle.shift[1] for vehicle in self.problem.vehicles)
        return any(
            visit.all_windows[0][0] > opens or visit.all_windows[0][1] < closes for visit in self.visits
        )

    @cached_property
    def data(self) -> ProblemArrays:
        """A small sample with the same rules and as many visits to a vehicle, for a back end to judge."""
        step = math.ceil(len(self.visits) / SAMPLE_VISITS)
        fleet = [[vehicle] for vehicle in self.problem.vehicles[::step][:SAMPLE_VISITS]]
        columns = np.sort(self.with_partners(np.arange(0, len(self.visits), step)))
        visits = [self.visits[column] for column in columns]
        return arrays_for(self.problem, self.objective, self.rules, Numbering(visits, fleet))
