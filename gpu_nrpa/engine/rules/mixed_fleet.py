"""The figures that may differ between vehicle types. `kernels/mixed_fleet.cuh` is its twin.

In a mixed fleet, `data.service` is the least that any type takes. That suits filters and biases, but a rule
must read a type's own figure from here.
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
