"""The figures that may differ between vehicle types. `kernels/mixed_fleet.cuh` is its twin.

In a mixed fleet, `data.service`, `travel` and `distance` are the least for any type. That suits filters and
biases, but a rule must read a type's own figure from here.
"""

from typing import Any

from ..jit.decorators import jit_inline


@jit_inline
def service_of(data: Any, vehicle_type: int, visit: int) -> int:
    if data.uses.mixed_fleet:
        return data.own_service[vehicle_type, visit]
    return data.service[visit]


@jit_inline
def overrun_of(data: Any, vehicle_type: int, visit: int) -> int:
    """By how much this type must start before `window_latest`, which allows only for the least service."""
    if data.uses.mixed_fleet:
        return (data.own_service[vehicle_type, visit] - data.service[visit]) * data.windows_hold_service
    return 0


@jit_inline
def profile_of(data: Any, vehicle_type: int) -> int:
    if data.uses.mixed_fleet:
        return data.types[vehicle_type].profile
    return 0


@jit_inline
def trip_of(data: Any, vehicle_type: int, origin: int, target: int) -> int:
    if data.uses.mixed_fleet:
        return data.profile_travel[data.types[vehicle_type].profile, origin, target]
    return data.travel[origin, target]


@jit_inline
def distance_of(data: Any, vehicle_type: int, origin: int, target: int) -> int:
    if data.uses.mixed_fleet:
        return data.profile_distance[data.types[vehicle_type].profile, origin, target]
    return data.distance[origin, target]
