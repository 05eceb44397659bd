"""Travel estimated from coordinates, coordinates sketched from travel, and the quickest detours."""

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

EARTH_RADIUS_KM = 6371.0088
ROWS_AT_ONCE = 16  # so that the steps in between stay in the cache
Matrix = NDArray[np.float64]


def straight_lines(points: Matrix, geographic: bool = False) -> Matrix:
    """Kilometres between all points: on the plane, or along great circles."""
    if geographic:
        lat, lon = np.radians(points).T
        points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    lines = np.zeros((len(points), len(points)))
    for first in range(0, len(points), ROWS_AT_ONCE):
        rows = lines[first : first + ROWS_AT_ONCE]
        for axis in points.T:
            rows += np.subtract.outer(axis[first : first + ROWS_AT_ONCE], axis) ** 2
        np.sqrt(rows, out=rows)
        if geographic:
            rows[:] = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(rows / 2, 1))
    return lines


def kilometres_between(points: Matrix, point: Matrix) -> Matrix:
    """Along great circles, from each (latitude, longitude) to `point`, or to its own column of `point`."""
    lat, lon = np.radians(points).T
    own_lat, own_lon = np.radians(point)
    squares = (
        np.sin((lat - own_lat) / 2) ** 2 + np.cos(lat) * np.cos(own_lat) * np.sin((lon - own_lon) / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(squares, 0, 1)))


def estimate_travel(
    km: Matrix | None, minutes: Matrix | None, points: Matrix | None, geographic: bool, speed: float
) -> tuple[Matrix, Matrix, str]:
    """Fill in the missing matrices. Also returns a sentence that says how."""
    if km is not None:
        return km, km * (60 / speed), f"durations are estimated from the distances at {speed:g} km/h"
    if minutes is not None:
        return (
            minutes * (speed / 60),
            minutes,
            f"distances are estimated from the durations at {speed:g} km/h",
        )
    if points is None:
        raise InputError("travel is unknown: give distances and durations, or locations")
    km = straight_lines(points, geographic)
    note = f"travel is estimated from the coordinates: straight lines at {speed:g} km/h"
    return km, km * (60 / speed), note


def quickest_to_end(direct: NDArray, hops: NDArray) -> NDArray:
    """The least time from each visit to each end (a row of `direct`), by way of other visits.

    `hops[a, b]` is the trip from a to b plus the service at b. On large problems only each visit's
    nearest hops are tried, which keeps the work near that of one pass over the matrix.
    """
    ends, visits = direct.shape
    if not direct.size:
        return direct
    tried = int(np.clip(20_000_000 // direct.size, min(8, visits), visits))
    if tried < visits:
        nearest = np.argpartition(hops, tried - 1, axis=1)[:, :tried]
        hops = np.take_along_axis(hops, nearest, axis=1)
    quickest = direct.copy()
    for end in range(ends):
        for _ in range(max(4, min(visits, 200_000_000 // (direct.size * tried)))):
            onward = quickest[end][nearest] if tried < visits else quickest[end]
            by_detour = (hops + onward).min(axis=1)
            if not (by_detour < quickest[end]).any():
                break
            np.minimum(quickest[end], by_detour, out=quickest[end])
    return quickest


def sketch(distances: Matrix) -> Matrix:
    """Landmark multidimensional scaling: points whose spacing is about that of the matrix."""
    landmarks = np.arange(0, len(distances), len(distances) // 60 + 1)
    km = np.minimum(distances[:, landmarks], distances[landmarks].T)
    roads = km[np.isfinite(km)]
    squares = np.minimum(km, 3 * np.percentile(roads, 75) if len(roads) else 1) ** 2
    centred = squares - squares[landmarks].mean(axis=0)
    centred = -0.5 * (centred - centred.mean(axis=1, keepdims=True))
    values, vectors = np.linalg.eigh(centred[landmarks])
    points = centred @ (vectors / np.sqrt(np.maximum(values, 1e-9)))[:, :-3:-1]
    return np.pad(points, ((0, 0), (0, 2 - points.shape[1])))
