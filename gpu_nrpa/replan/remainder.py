"""The rest of a day as an ordinary problem, so that every algorithm and back end can solve it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

from ..model.breaks import Break, in_order
from ..model.constants import SECOND, TOLERANCE, Interval
from ..model.loads import collected, peak_load
from ..model.open_visits import open_visits
from ..model.plan import Order
from ..model.plausibility import CHECKS
from ..model.problem import Problem, balance_rate_of
from ..model.records import Vehicle, Visit
from ..model.reloads import loaded_at, reload_count
from ..model.service import held_to, least_minutes, most_minutes
from ..model.shipments import Shipment
from ..model.state import State
from ..model.steps import Promise
from ..model.travel import Travel, with_origins
from ..model.walk import walk
from .day import DayState
from .promises import LEAST_SLACK

HEAD_START = 0.002  # Minutes: more than a route's rounding in the search, and far less than a second.


@dataclass(frozen=True)
class Anchor(Visit):
    """Stands for a route's past. It outranks every visit, so the route goes on and its way home counts."""

    @property
    def level(self) -> int:
        return 0


class Remainder:
    """In `problem`, a vehicle that has set out starts at a location of its own, with its `Anchor`.

    One more anchor there picks up each shipment that the vehicle has aboard.

    `start` is the order from which the search will begin.
    """

    def __init__(self, day: DayState, objective: str, promises: Mapping[str, Promise], start: Order) -> None:
        self._old_routes = dict(start)
        self.day = day
        self.objective = objective
        whole = day.problem
        self.anchors: dict[str, list[Anchor]] = {}
        self._carried: dict[str, Shipment] = {}  # These are by their real pickups.
        self._origins: list[int] = []
        fleet = [self._vehicle(vehicle, day.state(vehicle)) for vehicle in whole.vehicles]
        visits = [self._visit(visit, promises.get(visit.id)) for visit in day.to_plan]
        stuck = {
            each.delivery
            for aboard in day.aboard.values()
            for each in aboard
            if each.pickup not in self._carried
        }
        visits = [visit for visit in visits if visit.id not in stuck]
        now = day.now if day.pasts else math.inf
        visits, shipments = open_visits(whole, visits, self._carried, day.past_times, now)
        self.problem = Problem(
            [*visits, *chain(*self.anchors.values())],
            fleet,
            *self._with_origins(whole.travel),
            name=whole.name,
            windows_bound=whole.windows_bound,
            skip_checks=CHECKS,
            start_date=whole.start_date,
            shipments=[*shipments, *self._carried.values()],
            profiles={name: self._with_origins(travel) for name, travel in whole.profiles.items()},
        )
        self.problem.balance_rate = whole.balance_rate
        self.problem.copied_locations = dict(enumerate(self._origins, whole.travel.size))
        self.problem.loaded_at = {name: loaded_at(day.pasts[name].state.steps) for name in self.anchors}

    def _with_origins(self, travel: Travel) -> Travel:
        return Travel(*(with_origins(matrix, self._origins) for matrix in travel))

    def anchored(self, order: Order) -> Order:
        """An order of the day's rest, as one of `problem`."""
        routes = {name: [anchor.id for anchor in anchors] for name, anchors in self.anchors.items()}
        for name, visits in order:
            routes.setdefault(name or "", []).extend(visits)
        return list(routes.items())

    def without_anchors(self, order: Order) -> Order:
        anchors = {anchor.id for anchor in chain(*self.anchors.values())}
        routes = [(name, [visit for visit in visits if visit not in anchors]) for name, visits in order]
        return [(name, visits) for name, visits in routes if visits]

    def _visit(self, visit: Visit, promise: Promise | None) -> Visit:
        if promise is None:
            return visit
        minutes = self._minutes_at_start.get(visit.id, visit.duration)
        return held_to(visit, promise[:2], minutes, self.day.problem.windows_bound) or visit

    @cached_property
    def _minutes_at_start(self) -> dict[str, float]:
        """How long each service is in the order from which the search will begin."""
        routes = self.day.verdict(list(self._old_routes.items())).routes
        varying = {visit.id for visit in self.day.to_plan if least_minutes(visit) < most_minutes(visit)}
        stops = (stop for route in routes for stop in route.stops)
        return {stop.visit: stop.end - stop.start for stop in stops if stop.visit in varying}

    def _vehicle(self, vehicle: Vehicle, state: State) -> Vehicle:
        """What it has left of its shift, its break and its limits."""
        steps = state.steps
        opens, closes = vehicle.shift
        if not steps:
            if state.time > closes:
                return _unusable(vehicle, state.time)
            return replace(vehicle, shift=(state.time, closes))

        departure = steps[0].start
        free, breaks = _after_breaks(self._with_head_start(vehicle, state))
        if vehicle.max_duration is not None:
            closes = min(closes, departure + vehicle.max_duration)
        driving = sum(step.driving for step in steps)
        limits = {
            "max_distance": sum(step.distance for step in steps),
            "max_driving": driving,
            "max_visits": sum(step.is_served for step in steps),
        }
        left: dict[str, Any] = {
            name: getattr(vehicle, name) - used
            for name, used in limits.items()
            if getattr(vehicle, name) is not None
        }
        if free > closes or any(amount < -TOLERANCE for amount in left.values()):
            return _unusable(vehicle, free)

        left = {name: max(0, amount) for name, amount in left.items()}

        # Under `balanced`, the anchor has the work so far, and the shift keeps its length.
        is_balanced = balance_rate_of(self.day.problem, self.objective) > 0
        opens = min(free, closes - (vehicle.shift[1] - opens)) if is_balanced else free
        work = min(driving + sum(step.service for step in steps), free - opens)
        overtime = vehicle.overtime
        if overtime:
            overtime = {**overtime, "after": max(0.0, overtime["after"] - (free - work - departure))}
        to_plan = {visit.id for visit in self.day.to_plan} if vehicle.id in self.day.aboard else set()
        aboard = self.day.aboard.get(vehicle.id, [])
        stuck = [shipment.load for shipment in aboard if shipment.delivery not in to_plan]
        capacity = {
            stock: max(0.0, most - sum(load.get(stock, 0) for load in stuck))
            for stock, most in vehicle.capacity.items()
        }
        start = self._add_anchor(vehicle, state, capacity, free, work)
        for shipment in [shipment for shipment in aboard if shipment.delivery in to_plan]:
            anchor = self._new_anchor(vehicle, start, 0, (free, free + LEAST_SLACK))
            self._carried[shipment.pickup] = replace(shipment, pickup=anchor.id)
        if vehicle.reload and vehicle.reload["max"] is not None:
            left["reload"] = {**vehicle.reload, "max": max(0, vehicle.reload["max"] - reload_count(steps))}
        if "max_visits" in left:
            left["max_visits"] += len(self.anchors[vehicle.id])
        return replace(
            vehicle,
            start=start,
            end=start if vehicle.open_end else vehicle.end,
            shift=(opens, closes),
            break_=None,
            breaks=[each.as_given() for each in breaks],
            capacity=capacity,
            fixed_cost=0,
            max_duration=None,
            overtime=overtime,
            **left,
        )

    def _with_head_start(self, vehicle: Vehicle, state: State) -> State:
        """A plan with paid hours leaves so late that some bound is met exactly.

        The search rounds each trip up, and would then drop a visit. So such a route sets out a hair earlier.
        """
        problem = self.day.problem
        visits = problem.stops_of(vehicle, self._old_routes.get(vehicle.id, ()))
        is_legal = visits and not walk(problem, vehicle, visits, state)[1]
        is_tight = is_legal and walk(problem, vehicle, visits, _shifted(state, HEAD_START))[1]
        return _shifted(state, -HEAD_START) if is_tight else state

    def _add_anchor(
        self, vehicle: Vehicle, state: State, capacity: Mapping[str, float], free: float, work: float
    ) -> int:
        """Returns its location. Its window pins the departure, but is wide enough to hold a tick.

        No road leads to that location, so nothing can come before the anchor.
        """
        whole = self.day.problem
        location = whole.travel.size + len(self._origins)
        self._origins.append(state.location)
        closes = free if whole.windows_bound == "service" else free - work
        # What is still to deliver has been aboard since the last reload, so it comes on top of the peak load.
        room = {stock: vehicle.capacity[stock] - peak_load(state.steps, stock) for stock in capacity}
        demand = {stock: min(most, max(0, most - room[stock])) for stock, most in capacity.items()}
        pickup = {stock: min(most, collected(state.steps, stock)) for stock, most in capacity.items()}
        self._new_anchor(
            vehicle, location, work, (free - work, closes + LEAST_SLACK), demand=demand, pickup=pickup
        )
        return location

    def _new_anchor(
        self, vehicle: Vehicle, location: int, work: float, window: Interval, **goods: Any
    ) -> Anchor:
        anchors = self.anchors.setdefault(vehicle.id, [])
        name = f"anchor {len(self._origins)}" + (f".{len(anchors)}" if anchors else "")
        while name in self.day.problem.visit_index:
            name += "+"
        anchors.append(Anchor(name, location, work, window, vehicle=vehicle.id, **goods))
        return anchors[-1]


def _shifted(state: State, minutes: float) -> State:
    """A break that has begun, or may begin at once, moves with it."""

    def moved(rule: Break) -> Break:
        if rule.earliest > state.time:
            return rule
        if rule.is_fixed:
            return rule.shifted(minutes)
        (opens, closes), *later = rule.starts
        return rule._replace(starts=((min(opens + minutes, closes), closes), *later))

    return state._replace(time=state.time + minutes, breaks=tuple(map(moved, state.breaks)))


def _unusable(vehicle: Vehicle, time: float) -> Vehicle:
    """It stays in the fleet, for visits may be pinned to it."""
    return replace(vehicle, shift=(time, time), break_=None, breaks=(), max_visits=0)


def _after_breaks(state: State) -> tuple[float, Sequence[Break]]:
    """When the vehicle is free, after any breaks that cannot wait, and the breaks that it is then owed."""
    free = state.time
    breaks = list(in_order(state.breaks))
    while breaks and breaks[0].latest <= free + SECOND:
        free = max(free, breaks[0].earliest + breaks[0].duration)
        breaks.pop(0)
    return free, breaks
