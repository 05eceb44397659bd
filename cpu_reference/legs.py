"""The trips and the services of a route."""

from typing import Any

from .compiled import without_allocation

Stops = Any  # an array of visits

NEVER = 2**29  # later than any legal time


@without_allocation
def trip_to(data: Any, vehicle_type: int, stops: Stops, place: int) -> int:
    """To the stop at `place` or, after the last, to the end."""
    if place == len(stops):
        return data.travel_to_end[vehicle_type, stops[place - 1]]
    origin = stops[place - 1] if place else len(data.service) + vehicle_type
    travel = (
        data.profile_travel[data.types[vehicle_type].profile] if len(data.profile_travel) else data.travel
    )
    return travel[origin, stops[place]]


@without_allocation
def distance_to(data: Any, vehicle_type: int, stops: Stops, place: int) -> int:
    origin = stops[place - 1] if place else len(data.service) + vehicle_type
    if len(data.profile_distance):
        return data.profile_distance[data.types[vehicle_type].profile, origin, stops[place]]
    return data.distance[origin, stops[place]]


@without_allocation
def service_of(data: Any, vehicle_type: int, visit: int) -> int:
    return data.own_service[vehicle_type, visit] if len(data.own_service) else data.service[visit]
