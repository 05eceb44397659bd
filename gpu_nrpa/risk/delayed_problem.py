"""The problem that an attempt solves. Its routes must absorb a delay: see `engine.rules.delays`.

A time with the standard deviation σ is exceeded by over z·σ only on the days that may be late. So each trip
and each service adds z times its spread, as a share of its length.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import fields, replace
from statistics import NormalDist, fmean

from ..model.constants import ALWAYS, CANCELLED, Interval
from ..model.delays import DelayedVisit
from ..model.problem import Problem
from ..model.records import Vehicle, Visit
from ..model.service import least_minutes
from .params import OnTimeParams
from .spreads import Spreads


class DelayedProblem:
    """The `fixed` visits stay as they are."""

    def __init__(
        self,
        problem: Problem,
        fixed: Collection[str],
        chance: float,
        spreads: Spreads,
        is_paid: bool,
        params: OnTimeParams,
    ) -> None:
        self.problem = problem
        self.fixed = fixed
        self.spreads = spreads
        self.params = params
        self.scale = 1.0  # This multiplies z. At 0 there are no delays.
        self.extra_delays: dict[str, float] = {}  # These visits have so many minutes of delay besides.
        self.off_shifts: dict[str, float] = {}  # These vehicles must be back so many minutes sooner.
        self.left_out: set[str] = set()
        self.fleet: Collection[str] | None = None  # If this is set, only these vehicles may work.
        z = max(0.0, NormalDist().inv_cdf(chance))
        z += params.skewness * spreads.service * (z**2 - 1) / 6  # This is Cornish and Fisher's correction.
        self.z = max(0.0, z, params.least_z + params.least_z_slope * z)
        variance = fmean([(spreads.of_visit(visit) * visit.duration) ** 2 for visit in problem.visits] or [0])
        self._deviation_before = math.sqrt(params.earlier_stops * variance) if is_paid else 0.0

    def correct(self, of_visits: Mapping[str, float], of_shifts: Mapping[str, float]) -> None:
        """Add these minutes. A correction that was not enough grows first."""
        for own, changes in ((self.extra_delays, of_visits), (self.off_shifts, of_shifts)):
            for name, minutes in changes.items():
                own[name] = self.params.failed_correction * own.get(name, 0.0) + minutes

    def as_problem(self) -> Problem:
        visits = list(map(self._visit, self.problem.visits))
        delayed = self.problem.replace(
            visits=visits, vehicles=list(map(self._vehicle, self.problem.vehicles))
        )
        delayed.departures = {}
        return delayed

    def _vehicle(self, vehicle: Vehicle) -> Vehicle:
        opens, closes = vehicle.shift
        if self.fleet is not None and vehicle.id not in self.fleet:
            return replace(vehicle, shift=(opens, opens))
        return replace(vehicle, shift=(opens, max(opens, closes - self.off_shifts.get(vehicle.id, 0.0))))

    def _visit(self, visit: Visit) -> Visit:
        if visit.id in self.left_out:
            return replace(visit, status=CANCELLED)
        if visit.id in self.fixed or visit.status or not self.scale:
            return visit
        z = self.scale * self.z
        own = {each.name: getattr(visit, each.name) for each in fields(Visit)}
        own |= {"window": ALWAYS, "windows": self._windows(visit, z)}
        return DelayedVisit(
            **own,
            service_share=z * self.spreads.of_visit(visit),
            trip_share=z * self.spreads.travel,
            extra_delay=self.extra_delays.get(visit.id, 0.0),
            real_closes=tuple(closes for _, closes in visit.all_windows),
        )

    def _windows(self, visit: Visit, z: float) -> list[Interval]:
        """Each loses the room that the service's own delay needs, so a vehicle waits for one that has it.

        Where hours are paid, each also loses some of what is left. The search prices a route as if it left at
        the last moment, and would otherwise not see what an early departure costs.
        """
        service = least_minutes(visit) if self.problem.windows_bound == "service" else 0.0
        own = z * self.spreads.of_visit(visit) * service
        further = math.hypot(own, z * self._deviation_before) - own
        windows = []
        for opens, closes in visit.all_windows:
            closes = max(opens, closes - own)
            room = max(0.0, closes - opens - service)
            windows.append((opens, closes - min(further, room / 2)))
        return windows
