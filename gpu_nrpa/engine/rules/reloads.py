"""Where reloads may come, and when a load is released. `kernels/reloads.cuh` is its twin."""

from typing import Any

from numba import int64
from numpy.typing import NDArray

from ..arrays import NEVER
from ..jit.decorators import jit_inline


@jit_inline
def is_reload(data: Any, stop: int) -> bool:
    return data.reload_number[stop] > 0


@jit_inline
def reloads_are_between_visits(data: Any, stops: NDArray, ends: bool) -> bool:
    """Unless the route `ends`, its last stop may be a reload."""
    follows_visit = False
    for stop in stops:
        if is_reload(data, stop) and not follows_visit:
            return False
        follows_visit = not is_reload(data, stop)
    return follows_visit or not ends


@jit_inline
def release_of_load(data: Any, stops: NDArray, first: int) -> int:
    """The latest release among the visits from the place `first` up to the next reload."""
    release = 0
    for stop in stops[first:]:
        if is_reload(data, stop):
            break
        release = max(release, data.release[stop])
    return release


@jit_inline
def first_departure(data: Any, vehicle_type: int, stops: NDArray) -> int:
    """The vehicle waits for its first load. If it has that load already, it cannot wait for any of it."""
    record = data.types[vehicle_type]
    release = release_of_load(data, stops, 0) if data.has_releases else 0
    if record.loaded_at < 0:
        return max(int64(record.shift_start), release)
    return int64(record.shift_start) if release <= record.loaded_at else NEVER
