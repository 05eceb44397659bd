"""What a vehicle has left after its past, as a vehicle of an ordinary problem."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from ..model.records import Vehicle, Visit
from ..model.timetable import after_trip
from ..model.values import TOLERANCE, Interval
from .past import Past


@dataclass(frozen=True)
class Anchor(Visit):
    """Stands for a route's past. It outranks every visit, so the route goes on and its way home counts."""

    @property
    def level(self) -> int:
        return 0


class Remainder(NamedTuple):
    vehicle: Vehicle
    anchor: Anchor
    past_break: Interval | None  # one that is taken, or is under way


def _break(past: Past, vehicle: Vehicle, free: float) -> tuple[Interval | None, Interval | dict | None]:
    """The break as it is taken by the time that the vehicle is `free`, or else as it is still owed."""
    rule = vehicle.break_rule
    planned = past.planned_break
    is_overrun = planned and any(
        s.start < planned[1] - TOLERANCE and planned[0] + TOLERANCE < s.end for s in past.stops
    )
    if planned and planned[0] < free - TOLERANCE and not is_overrun:
        return planned, None
    if rule is None:
        return None, None
    if rule.earliest + rule.duration <= past.departure + TOLERANCE:
        return (rule.earliest, rule.earliest + rule.duration), None
    if rule.latest < free - TOLERANCE:  # it gets what is left of its last chance
        return (rule.latest, rule.latest + rule.duration), None
    opens = min(max(rule.earliest, free), rule.latest)
    if opens == rule.latest:
        return None, (opens, opens + rule.duration)
    return None, {"duration": rule.duration, "window": (opens, rule.latest + rule.duration)}


def remainder(past: Past, now: float, location: int, windows_bound: str, keeps_shift: bool) -> Remainder:
    """`location` is the vehicle's own. With `keeps_shift`, its work and its shift are the whole day's."""
    vehicle = past.vehicle
    assert vehicle
    free = max(past.ends, now)
    taken, owed = _break(past, vehicle, free)
    free = max(free, taken[1]) if taken else free
    minutes_home, km_home = past.trip_to_end or (0.0, 0.0)
    driving = past.driving + minutes_home
    work = max(0.0, min(driving + past.service, free - vehicle.shift[0])) if keeps_shift else 0.0
    elapsed = free - work - past.departure

    def left(limit: float | None, used: float) -> float | None:
        return None if limit is None else max(0.0, limit - used)

    loads = {
        stock: sum(visit.demand.get(stock, 0) for visit in past.known_visits) for stock in vehicle.capacity
    }
    overtime = vehicle.overtime and {
        **vehicle.overtime,
        "after": max(0.0, vehicle.overtime["after"] - elapsed),
    }
    remaining = replace(
        vehicle,
        start=location,
        end=location if vehicle.open_end else vehicle.end,
        shift=(min(vehicle.shift[0], free) if keeps_shift else free, max(free, vehicle.shift[1])),
        break_=owed,
        capacity={stock: max(0.0, amount - loads[stock]) for stock, amount in vehicle.capacity.items()},
        fixed_cost=0,
        max_duration=left(vehicle.max_duration, elapsed),
        max_distance=left(vehicle.max_distance, past.distance + km_home),
        max_driving=left(vehicle.max_driving, driving),
        max_visits=None if vehicle.max_visits is None else max(0, vehicle.max_visits - len(past.stops)) + 1,
        overtime=overtime,
    )
    window = (free - work, free if windows_bound == "service" else free - work)
    return Remainder(
        remaining, Anchor(past.stops[-1].visit, location, work, window, vehicle=vehicle.id), taken
    )


def not_set_out(vehicle: Vehicle, now: float) -> Vehicle:
    opens, closes = vehicle.shift
    if now <= opens:
        return vehicle
    return (
        replace(vehicle, shift=(now, closes))
        if now <= closes
        else replace(vehicle, shift=(now, now), max_visits=0)
    )


def way_home(past: Past, minutes: float, now: float) -> tuple[float, Interval | None]:
    """When a route with no more stops is back, and its break."""
    vehicle = past.vehicle
    assert vehicle
    taken, owed = _break(past, vehicle, max(past.ends, now))
    break_ = taken or owed
    if isinstance(break_, dict):
        opens, closes = break_["window"]
        can_wait = past.ends + minutes <= closes - break_["duration"] + TOLERANCE
        break_ = None if can_wait else (opens, opens + break_["duration"])
    if break_ and break_[0] < past.ends < break_[1]:  # an overrun took its start
        break_ = (past.ends, break_[1])
    return after_trip(past.ends, minutes, break_), break_
