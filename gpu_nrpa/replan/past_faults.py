"""Where a past that is kept no longer agrees with the problem."""

from ..model.checker import assignment_faults, limit_faults
from ..model.plan import Route
from ..model.times import clock, span, spans
from ..model.values import TOLERANCE
from .past import SECOND, Past


def past_faults(past: Past, route: Route, driving: float, windows_bound: str) -> list[str]:
    """`route` is the whole of it."""
    vehicle = past.vehicle
    faults = []
    for stop, visit in zip(past.stops, past.visits):
        if visit is None:
            is_last = stop is past.stops[-1] and vehicle
            where = f"; {past.vehicle_id} is taken to be at the last place that it has" if is_last else ""
            faults.append(f"the problem no longer has {stop.visit}{where}")
            continue
        last = stop.end if windows_bound == "service" else stop.start
        if not any(
            opens - SECOND <= stop.start and last <= closes + SECOND for opens, closes in visit.all_windows
        ):
            faults.append(
                f"{visit.id}, at {clock(stop.start, False)}, misses its window {spans(visit.all_windows)}"
            )
        if abs(stop.end - stop.start - visit.duration) > 2 * SECOND:
            faults.append(
                f"{visit.id} took {stop.end - stop.start:.0f} minutes, and now lasts {visit.duration:g}"
            )
    if vehicle is None:
        return [
            f"the problem no longer has {past.vehicle_id}, whose route ends there and is not costed",
            *faults,
        ]
    faults += [fault.message for fault in assignment_faults(vehicle, past.known_visits)]
    rule = vehicle.break_rule
    for stop in past.stops if rule else ():
        if rule and stop.start < rule.earliest + rule.duration - SECOND and rule.latest + SECOND < stop.end:
            faults.append(f"{stop.visit} runs into the break of {vehicle.id}, until {clock(stop.end, False)}")
    if past.departure < vehicle.shift[0] - SECOND:
        faults.append(
            f"{vehicle.id} left at {clock(past.departure, False)}, before its shift {span(vehicle.shift)}"
        )
    if len(route.stops) == len(past.stops):
        if route.arrival > vehicle.shift[1] + TOLERANCE:
            faults.append(f"{vehicle.id} is back at {clock(route.arrival, False)}, after its shift")
        faults += [
            f.message
            for f in limit_faults(vehicle, route.duration, driving, route.distance, len(route.stops))
        ]
    return faults
