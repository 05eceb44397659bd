"""How long a visit takes, which may depend on the vehicle."""

from dataclasses import replace

from .records import Visit


def service_minutes(visit: Visit, vehicle: str) -> float:
    return visit.duration_by_vehicle.get(vehicle, visit.duration)


def least_minutes(visit: Visit) -> float:
    """No vehicle takes less."""
    return min([visit.duration, *visit.duration_by_vehicle.values()])


def most_minutes(visit: Visit) -> float:
    """No vehicle takes more."""
    return max([visit.duration, *visit.duration_by_vehicle.values()])


def as_served(visit: Visit, vehicle: str) -> Visit:
    """The visit with the `duration` that it has on this vehicle."""
    if not visit.duration_by_vehicle:
        return visit
    return replace(visit, duration=service_minutes(visit, vehicle), duration_by_vehicle={})
