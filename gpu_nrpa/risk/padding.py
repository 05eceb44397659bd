"""An ordinary problem with room for delays, which any algorithm and back end can solve.

A stop with the variance V behind it needs about z·√V minutes to spare. V grows through the day, so more comes
off a window that closes late than off one that closes early. Services keep their lengths: longer ones would
no longer fit before a fixed break, though a break simply starts late on a day that runs late.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache
from statistics import NormalDist, fmean

from ..model.constants import ALWAYS, CANCELLED, TOLERANCE
from ..model.plan import Route
from ..model.problem import Problem
from ..model.records import Vehicle, Visit
from ..model.service import most_minutes
from .params import OnTimeParams
from .spreads import Spreads


class Padding:
    """`routes` show how fast variance builds up. The `fixed` visits get no padding."""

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
        self.params = params
        self.scale = 1.0
        self.off_windows: dict[str, float] = {}  # These visits need so many minutes more than the usual,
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
        self._of_route = params.carried_share * usual
        self._route_minutes = max([1.0, *(route.duration for route in routes)])
        z = max(0.0, NormalDist().inv_cdf(chance))
        z += params.skewness * spreads.service * (z**2 - 1) / 6  # This is Cornish and Fisher's correction.
        self._z = max(0.0, z)
        self._shifts = {vehicle.shift for vehicle in problem.vehicles}
        self._share_of_day = cache(self._share_before)

    def correct(self, of_windows: Mapping[str, float], of_shifts: Mapping[str, float]) -> None:
        """Add these minutes to the visits' and the vehicles' own. Those of all others fade."""
        least = -self.params.most_relief * self._minutes(self._of_route)
        kept = self.params.kept_correction
        for own, changes in ((self.off_windows, of_windows), (self.off_shifts, of_shifts)):
            corrected = {name: max(least, own.get(name, 0.0) + minutes) for name, minutes in changes.items()}
            own.update({name: kept * minutes for name, minutes in own.items()} | corrected)

    def padded(self) -> Problem:
        visits = list(map(self._visit, self.problem.visits))
        padded = self.problem.replace(visits=visits, vehicles=list(map(self._vehicle, self.problem.vehicles)))
        padded.departures = {}
        return padded

    def _minutes(self, variance: float) -> float:
        return self.scale * self._z * math.sqrt(variance)

    def _share_before(self, time: float) -> float:
        """Of a whole route, the most that a vehicle can have behind it by then."""
        openings = [opens for opens, closes in self._shifts if opens <= time <= closes]
        return min(1.0, (time - min(openings)) / self._route_minutes) if openings else 1.0

    def _vehicle(self, vehicle: Vehicle) -> Vehicle:
        opens, closes = vehicle.shift
        if self.fleet is not None and vehicle.id not in self.fleet:
            return replace(vehicle, shift=(opens, opens))
        variance = self._of_route * min(1.0, (closes - opens) / self._route_minutes)
        spare = self._minutes(variance) + self.off_shifts.get(vehicle.id, 0.0)
        return replace(vehicle, shift=(opens, max(opens, closes - max(0.0, spare))))

    def _spare(self, visit: Visit, closes: float) -> float:
        own = self._variances[visit.id] if self.problem.windows_bound == "service" else 0.0
        variance = self._of_route * self._share_of_day(closes) + own / 2
        return max(0.0, self._minutes(variance) + self.off_windows.get(visit.id, 0.0))

    def _visit(self, visit: Visit) -> Visit:
        if visit.id in self.left_out:
            return replace(visit, status=CANCELLED)
        if visit.id not in self._variances:
            return visit
        inside = most_minutes(visit) if self.problem.windows_bound == "service" else 0.0
        windows = [(opens, closes - self._spare(visit, closes)) for opens, closes in visit.all_windows]
        # If no window has that room, the vehicle must come early instead. The visit then takes up its wait.
        early = max(0.0, min(opens + inside - closes for opens, closes in windows))
        fitting = [
            (opens - early, closes)
            for opens, closes in windows
            if opens - early + inside <= closes + TOLERANCE
        ]
        windows = [(opens, max(opens, closes + (early if inside else 0.0))) for opens, closes in fitting]
        by_vehicle = {vehicle: minutes + early for vehicle, minutes in visit.duration_by_vehicle.items()}
        return replace(
            visit,
            duration=visit.duration + early,
            duration_by_vehicle=by_vehicle,
            window=ALWAYS,
            windows=windows,
        )
