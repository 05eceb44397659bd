"""A route under VROOM's own rules, in whole seconds: its times, its limits and its cost."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from .problem import travel_seconds
from .request import Job, Request, Vehicle, Window


class Step(NamedTuple):
    job: Job | None  # None for the break
    arrival: int
    waiting: int
    setup: int
    service: int
    driven: int  # seconds since the start


class Schedule(NamedTuple):
    departure: int
    steps: list[Step]
    back: int


def _start(windows: Sequence[Window], arrival: int) -> int | None:
    return next((max(opens, arrival) for opens, closes in windows if arrival <= closes), None)


class RouteEvaluator:
    """Times and prices the routes of one request."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.matrices = request.matrices | {"durations": travel_seconds(request)}

    def legs(self, name: str, vehicle: Vehicle, jobs: Sequence[Job]) -> list[int]:
        """A matrix's entry for the trip to each job, and then to the end."""
        places = [vehicle.start, *(job.place for job in jobs), vehicle.end]
        matrix = self.matrices[name]
        return [matrix.item(here.row, there.row) if here and there else 0 for here, there in pairwise(places)]

    @staticmethod
    def setups(vehicle: Vehicle, jobs: Sequence[Job]) -> list[int]:
        before = [vehicle.start, *(job.place for job in jobs)]
        return [0 if place and place.row == job.place.row else job.setup for place, job in zip(before, jobs)]

    def cost(self, vehicle: Vehicle, jobs: Sequence[Job]) -> int:
        if not jobs:
            return 0
        costs = vehicle.costs
        if "costs" in self.matrices:
            travel = sum(self.legs("costs", vehicle, jobs))
        else:
            metres = sum(self.legs("distances", vehicle, jobs)) if costs["per_km"] else 0
            seconds = sum(self.legs("durations", vehicle, jobs))
            travel = (10 * costs["per_hour"] * seconds + 36 * costs["per_km"] * metres + 18_000) // 36_000
        busy = sum(self.setups(vehicle, jobs)) + sum(job.service for job in jobs)
        busy += vehicle.break_.service if vehicle.break_ else 0
        return costs["fixed"] + travel + costs["per_task_hour"] * busy // 3600

    def is_legal(self, vehicle: Vehicle, jobs: Sequence[Job]) -> bool:
        loads = map(sum, zip(*(job.delivery for job in jobs)))
        if any(load > most for load, most in zip(loads, vehicle.capacity)):
            return False
        if not all(job.skills <= vehicle.skills for job in jobs):
            return False
        if vehicle.max_tasks is not None and len(jobs) > vehicle.max_tasks:
            return False
        for name, most in (("durations", vehicle.max_travel_time), ("distances", vehicle.max_distance)):
            if most is not None and sum(self.legs(name, vehicle, jobs)) > most:
                return False
        return any(
            self._walk(vehicle, jobs, vehicle.window[0], leg) for leg in self._break_legs(vehicle, jobs)
        )

    def schedule(self, vehicle: Vehicle, jobs: Sequence[Job]) -> Schedule:
        """A legal route ends as early as it can, and then leaves as late as that allows."""
        opens = vehicle.window[0]
        earliest = {leg: self._walk(vehicle, jobs, opens, leg) for leg in self._break_legs(vehicle, jobs)}
        back = min(found.back for found in earliest.values() if found)
        options = []
        for leg in [leg for leg, found in earliest.items() if found and found.back == back]:

            def is_too_late(departure: int, leg: int = leg) -> bool:
                found = self._walk(vehicle, jobs, departure, leg)
                return found is None or found.back > back

            departure = opens + bisect_left(range(opens, back + 1), True, key=is_too_late) - 1
            options.append(self._walk(vehicle, jobs, departure, leg))
        return max(filter(None, options), key=lambda option: option.departure)

    @staticmethod
    def _break_legs(vehicle: Vehicle, jobs: Sequence[Job]) -> Sequence[int]:
        return range(len(jobs) + 1) if vehicle.break_ else (-1,)

    def _walk(self, vehicle: Vehicle, jobs: Sequence[Job], departure: int, break_leg: int) -> Schedule | None:
        """The break is taken as soon as it may be on that leg. None if some window is missed."""
        now = departure
        driven = 0
        steps = []
        setups = self.setups(vehicle, jobs)
        for leg, trip in enumerate(self.legs("durations", vehicle, jobs)):
            if vehicle.break_ and leg == break_leg:
                start = _start(vehicle.break_.windows, now)
                if start is None:
                    return None
                before = min(trip, start - now)
                driven += before
                trip -= before
                steps.append(
                    Step(None, now + before, start - now - before, 0, vehicle.break_.service, driven)
                )
                now = start + vehicle.break_.service
            now += trip
            driven += trip
            if leg < len(jobs):
                job = jobs[leg]
                start = _start(job.windows, now)
                if start is None:
                    return None
                steps.append(Step(job, now, start - now, setups[leg], job.service, driven))
                now = start + setups[leg] + job.service
        return Schedule(departure, steps, now) if now <= vehicle.window[1] else None

    def add_beside_others(self, routes: dict[int, list[Job]]) -> None:
        """Insert the unassigned jobs that fit beside a stop at their own place, where a setup is skipped."""
        served = {job.id for jobs in routes.values() for job in jobs}
        for job in sorted(self.request.jobs, key=lambda job: -job.priority):
            if job.id in served:
                continue
            options = []
            for vehicle in self.request.vehicles:
                jobs = routes.get(vehicle.id, [])
                places = [vehicle.start, *(each.place for each in jobs), None]
                beside = [place is not None and place.row == job.place.row for place in places]
                for position in [at for at in range(len(jobs) + 1) if beside[at] or beside[at + 1]]:
                    longer = [*jobs[:position], job, *jobs[position:]]
                    if self.is_legal(vehicle, longer):
                        options.append(
                            (self.cost(vehicle, longer) - self.cost(vehicle, jobs), vehicle.id, longer)
                        )
            if options:
                _, identity, routes[identity] = min(options, key=lambda option: option[:2])
