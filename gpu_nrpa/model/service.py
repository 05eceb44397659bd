"""How long a visit takes, which may depend on the vehicle and on where that comes from."""

from dataclasses import replace

from .constants import ALWAYS, TOLERANCE, Interval
from .people import figure_for
from .records import Visit


def service_minutes(visit: Visit, vehicle: str) -> float:
    """Without the setup."""
    return figure_for(vehicle, visit.duration_by_vehicle, visit.duration)


def setup_minutes(visit: Visit, vehicle: str) -> float:
    return figure_for(vehicle, visit.setup_by_vehicle, visit.setup)


def has_setup(visit: Visit) -> bool:
    return bool(visit.setup or visit.setup_by_vehicle)


def least_minutes(visit: Visit) -> float:
    """No vehicle takes less."""
    return min([visit.duration, *visit.duration_by_vehicle.values()])


def most_minutes(visit: Visit) -> float:
    """No vehicle takes more."""
    longest_setup = max([visit.setup, *visit.setup_by_vehicle.values()])
    return longest_setup + max([visit.duration, *visit.duration_by_vehicle.values()])


def as_served(visit: Visit, vehicle: str, is_there: bool) -> Visit:
    """The visit with the whole `duration` that it has on this vehicle.

    There is no setup if the vehicle `is_there` already.
    """
    if not (visit.duration_by_vehicle or has_setup(visit)):
        return visit
    minutes = service_minutes(visit, vehicle) + (0 if is_there else setup_minutes(visit, vehicle))
    return replace(visit, duration=minutes, duration_by_vehicle={}, setup=0.0, setup_by_vehicle={})


def held_to(visit: Visit, starts: Interval, minutes: float, windows_bound: str) -> Visit | None:
    """The visit with its windows narrowed to these `starts`, for a service of so many `minutes`.

    None if no window has room for that.
    """
    service = minutes if windows_bound == "service" else 0.0
    windows = [
        (max(opens, starts[0]), min(closes, starts[1] + service)) for opens, closes in visit.all_windows
    ]
    windows = [
        (opens, max(opens, closes)) for opens, closes in windows if opens + service <= closes + TOLERANCE
    ]
    return replace(visit, window=ALWAYS, windows=windows) if windows else None
