"""Why a visit is not in the plan."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .checker import TOLERANCE, after_trip, service_start
from .geometry import quickest_to_end
from .plan import Route, Unserved
from .problem import Problem
from .records import Vehicle, Visit
from .times import clock, span

# Each test is passed by fewer vehicles than the last. The reason is the first that none passes.
_OBSTACLES = ("no_road", "window", "break")


def explain(problem: Problem, routes: Sequence[Route]) -> tuple[Unserved, ...]:
    served = {stop.visit for route in routes for stop in route.stops}
    explainer = _Explainer(problem, {route.vehicle: route for route in routes})
    return tuple(Unserved(v.id, *explainer.reason(v), v.extra) for v in problem.visits if v.id not in served)


class _Explainer:
    def __init__(self, problem: Problem, routes: dict[str, Route]) -> None:
        self.problem = problem
        self.routes = routes

    def reason(self, visit: Visit) -> tuple[str, str]:
        fleet = [vehicle for vehicle in self.problem.vehicles if visit.vehicle in (None, vehicle.id)]
        if not fleet:
            return "crowded_out", "there are no vehicles"
        skills = frozenset(visit.skills)
        skilled = [vehicle for vehicle in fleet if skills.issubset(vehicle.skills)]
        if not skilled:
            return "skill", _skill_detail(visit, fleet)
        obstacles = []
        stocked = []
        for vehicle in self._nearest_first(skilled, visit):
            if all(
                need <= vehicle.capacity.get(stock, 0) + TOLERANCE for stock, need in visit.demand.items()
            ):
                stocked.append(vehicle)
                out, back = self._direct(vehicle, visit)
                if _obstacle(vehicle, visit, out, back) is None:
                    return "crowded_out", self._crowded_detail(visit, vehicle, len(skilled))
        if not stocked:
            return "capacity", _capacity_detail(visit, skilled)
        for vehicle in stocked:
            obstacle = _obstacle(vehicle, visit, *self._quickest(vehicle, visit))
            if obstacle is None:
                return (
                    "crowded_out",
                    f"{vehicle.id} could only fit it by way of other visits, and no such route was found",
                )
            obstacles.append(obstacle)
        reason, _, detail = max(obstacles, key=lambda found: (_OBSTACLES.index(found[0]), -found[1]))
        return reason, detail + (
            f" (the nearest miss of {len(stocked)} vehicles)" if len(stocked) > 1 else ""
        )

    def _nearest_first(self, fleet: list[Vehicle], visit: Visit) -> list[Vehicle]:
        """A dispatcher asks first about whoever is free, then about whoever passes closest."""
        places, firsts = self._places_passed
        minutes = np.minimum.reduceat(self.problem.durations[places, visit.location], firsts).tolist()
        return sorted(fleet, key=lambda v: (v.id in self.routes, minutes[self.problem.vehicle_index[v.id]]))

    @cached_property
    def _places_passed(self) -> tuple[np.ndarray, np.ndarray]:
        """Every vehicle's start and stops, end to end, and where each vehicle's begin."""
        places = list[int]()
        firsts = []
        for vehicle in self.problem.vehicles:
            firsts.append(len(places))
            places += [vehicle.start, *(visit.location for visit in self._served_by(vehicle))]
        return np.array(places), np.array(firsts)

    def _served_by(self, vehicle: Vehicle) -> list[Visit]:
        stops = self.routes[vehicle.id].stops if vehicle.id in self.routes else ()
        return [self.problem.visits[self.problem.visit_index[stop.visit]] for stop in stops]

    def _direct(self, vehicle: Vehicle, visit: Visit) -> tuple[float, float]:
        minutes = self.problem.durations
        return minutes.item(vehicle.start, visit.location), minutes.item(visit.location, vehicle.end)

    def _quickest(self, vehicle: Vehicle, visit: Visit) -> tuple[float, float]:
        """Trips out and back, with any detour by way of other visits that is faster."""
        out, back = self._direct(vehicle, visit)
        if max(out, back) <= self._shortest_service:
            return out, back
        from_start, to_end = self._detours
        index = self.problem.visit_index[visit.id]
        return from_start[vehicle.start].item(index), to_end[vehicle.end].item(index)

    @cached_property
    def _shortest_service(self) -> float:
        return min(visit.duration for visit in self.problem.visits)

    @cached_property
    def _detours(self) -> tuple[dict[int, np.ndarray], dict[int, np.ndarray]]:
        visits, minutes = self.problem.visits, self.problem.durations
        places = [visit.location for visit in visits]
        services = np.array([visit.duration for visit in visits])
        starts, ends = (
            sorted({getattr(v, side) for v in self.problem.vehicles}) for side in ("start", "end")
        )
        between = minutes[np.ix_(places, places)]
        from_start = quickest_to_end(minutes[np.ix_(starts, places)], between.T + services)
        to_end = quickest_to_end(minutes[np.ix_(places, ends)].T, between + services)
        return dict(zip(starts, from_start)), dict(zip(ends, to_end))

    def _crowded_detail(self, visit: Visit, vehicle: Vehicle, skilled: int) -> str:
        others = f"; the search found no room with the {skilled - 1} other qualified" if skilled > 1 else ""
        route = self.routes.get(vehicle.id)
        if route is None:
            return f"{vehicle.id} could serve it and is unused, but the search ended first; give it more time"
        stops = self._served_by(vehicle)
        for stock, need in visit.demand.items():
            left = vehicle.capacity.get(stock, 0) - sum(stop.demand.get(stock, 0) for stop in stops)
            if need > left + TOLERANCE:
                short = f"has {left:g} {stock} left and it needs {need:g}"
                return f"{vehicle.id} could serve it, but {short}{others}"
        opens, closes = visit.window
        busy = [stop.visit for stop in route.stops if stop.start < closes and opens < stop.end]
        listed = ", ".join(busy[:3]) + (f" and {len(busy) - 3} more" if len(busy) > 3 else "")
        doing = (
            f"is busy with {listed} during its window ({span(visit.window)})" if busy else "has other visits"
        )
        return f"{vehicle.id} could serve it, but {doing}{others}"


def _obstacle(vehicle: Vehicle, visit: Visit, out: float, back: float) -> tuple[str, float, str] | None:
    """What stops `vehicle` from serving this visit alone: reason, minutes over, detail."""
    if math.isinf(out) or math.isinf(back):
        way = (
            f"from the start of {vehicle.id} to it"
            if math.isinf(out)
            else f"from it to the end of {vehicle.id}"
        )
        return "no_road", 0.0, f"no road leads {way}"
    opens, closes = visit.window
    if closes - opens < visit.duration - TOLERANCE:
        return "window", 0.0, f"its {visit.duration:g} minutes do not fit its window {span(visit.window)}"
    for reason, break_ in (("window", None), ("break", vehicle.break_)):
        end = (
            service_start(max(after_trip(vehicle.shift[0], out, break_), opens), visit.duration, break_)
            + visit.duration
        )
        back_at = after_trip(end, back, break_)
        who = f"with its break {span(break_)}, {vehicle.id}" if break_ else vehicle.id
        if end > closes + TOLERANCE:
            return (
                reason,
                end - closes,
                f"{who} could not finish before {clock(end)}; the window closes at {clock(closes)}",
            )
        if back_at > vehicle.shift[1] + TOLERANCE:
            over = back_at - vehicle.shift[1]
            shift_end = clock(vehicle.shift[1])
            return (
                reason,
                over,
                f"{who} could not be back before {clock(back_at)}; the shift ends at {shift_end}",
            )
    return None


def _skill_detail(visit: Visit, fleet: list[Vehicle]) -> str:
    absent = ", ".join(sorted(set(visit.skills).difference(*(vehicle.skills for vehicle in fleet))))
    if visit.vehicle:
        return f"it is pinned to {visit.vehicle}, which lacks {absent}"
    return (
        f"no vehicle has {absent}"
        if absent
        else f"no one vehicle has all of {', '.join(sorted(visit.skills))}"
    )


def _capacity_detail(visit: Visit, skilled: list[Vehicle]) -> str:
    for stock, need in visit.demand.items():
        most = max(vehicle.capacity.get(stock, 0) for vehicle in skilled)
        if need > most + TOLERANCE:
            return f"it needs {need:g} {stock}, and no qualified vehicle carries more than {most:g}"
    needs = ", ".join(f"{need:g} {stock}" for stock, need in visit.demand.items())
    return f"no one qualified vehicle carries all of {needs}"
