"""An ordinary problem with room for delays, which any algorithm and back end can solve.

A stop with the variance V behind it needs about z·√V minutes to spare. The tangent to that curve is a sum: a
constant, which comes off each window and shift, and a term for each stop, which is added to its service.
Waiting then absorbs the padding just as it absorbs a delay.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from statistics import NormalDist, fmean

from ..model.constants import ALWAYS, CANCELLED, TOLERANCE
from ..model.plan import Route
from ..model.problem import Problem
from ..model.records import Vehicle, Visit
from ..model.service import most_minutes
from .params import OnTimeParams
from .spreads import Spreads


class Padding:
    """`routes` show how long the trips are. The `fixed` visits get no padding."""

    def __init__(
        self,
        problem: Problem,
        routes: Sequence[Route],
        fixed: Collection[str],
        chance: float,
        spreads: Spreads,
        params: OnTimeParams,
    ) -> None:
        self.problem = problem
        self.scale = 1.0
        self.params = params
        self.off_windows: dict[str, float] = {}  # These visits need so many minutes more than the constant,
        self.off_shifts: dict[str, float] = {}  # and so do these vehicles. Either may be below 0.
        self.left_out: set[str] = set()
        self.fleet: Collection[str] | None = None  # If this is set, only these vehicles may work.
        trips = [step.driving for route in routes for step in route.steps if step.visit]
        of_trip = spreads.travel**2 * fmean(trip**2 for trip in trips or [0.0])
        self._variances = {
            visit.id: of_trip + (spreads.of_visit(visit) * most_minutes(visit)) ** 2
            for visit in problem.visits
            if visit.id not in fixed and not visit.status
        }
        totals = [sum(self._variances.get(stop.visit, 0) for stop in route.stops) for route in routes]
        # A long route counts for more, as it has more stops.
        usual = sum(total**2 for total in totals) / sum(totals) if any(totals) else 0.0
        self._deviation = math.sqrt(params.route_share * usual) or 1.0
        z = max(0.0, NormalDist().inv_cdf(chance))
        z += params.skewness * spreads.service * (z**2 - 1) / 6  # This is Cornish and Fisher's correction.
        self._z = max(0.0, z) if usual else 0.0

    @property
    def constant(self) -> float:
        return self.scale * self._z * self._deviation / 2

    def of_service(self, visit: str) -> float:
        return self.scale * self._z * self._variances.get(visit, 0) / self._deviation / 2

    def correct(self, of_windows: Mapping[str, float], of_shifts: Mapping[str, float]) -> None:
        """Add these minutes to the visits' and the vehicles' own. Those of all others fade."""
        least = -self.params.most_relief * self.constant
        for own, changes in ((self.off_windows, of_windows), (self.off_shifts, of_shifts)):
            corrected = {name: max(least, own.get(name, 0.0) + minutes) for name, minutes in changes.items()}
            own.update(
                {name: self.params.kept_correction * minutes for name, minutes in own.items()} | corrected
            )

    def padded(self) -> Problem:
        visits = list(map(self._visit, self.problem.visits))
        padded = self.problem.replace(visits=visits, vehicles=list(map(self._vehicle, self.problem.vehicles)))
        padded.departures = {}
        return padded

    def _vehicle(self, vehicle: Vehicle) -> Vehicle:
        opens, closes = vehicle.shift
        if self.fleet is not None and vehicle.id not in self.fleet:
            return replace(vehicle, shift=(opens, opens))
        return replace(
            vehicle, shift=(opens, max(opens, closes - self.constant - self.off_shifts.get(vehicle.id, 0.0)))
        )

    def _visit(self, visit: Visit) -> Visit:
        if visit.id in self.left_out:
            return replace(visit, status=CANCELLED)
        if visit.id not in self._variances:
            return visit
        added = self.of_service(visit.id)
        inside = most_minutes(visit) + added if self.problem.windows_bound == "service" else 0.0
        spare = self.constant + self.off_windows.get(visit.id, 0.0)
        windows = [(opens, closes - spare) for opens, closes in visit.all_windows]
        # If no window has that room, the vehicle must come early instead. The visit then takes up its wait.
        early = max(0.0, min(opens + inside - closes for opens, closes in windows))
        fitting = [
            (opens, closes) for opens, closes in windows if opens - early + inside <= closes + TOLERANCE
        ]
        windows = [(opens - early, closes + (early if inside else 0.0)) for opens, closes in fitting]
        added += early
        by_vehicle = {vehicle: minutes + added for vehicle, minutes in visit.duration_by_vehicle.items()}
        windows = [(opens, max(opens, closes)) for opens, closes in windows]
        return replace(
            visit,
            duration=visit.duration + added,
            duration_by_vehicle=by_vehicle,
            window=ALWAYS,
            windows=windows,
        )
