"""Distances between coordinates, coordinates sketched from travel, and the quickest detours."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from .travel import TravelMatrix

EARTH_RADIUS_KM = 6371.0088
Matrix = NDArray[np.float64]


def in_space(points: Matrix, geographic: bool) -> Matrix:
    """[axis, point] Latitudes and longitudes become points on the unit sphere."""
    if not geographic:
        return np.ascontiguousarray(points.T)
    lat, lon = np.radians(points).T
    return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def kilometres_apart(axes: Matrix, origins: NDArray, ends: NDArray, geographic: bool) -> Matrix:
    """Between points of `in_space`: on the plane, or along great circles. The indices are broadcast."""
    squares = np.square(axes[0][origins] - axes[0][ends])
    for axis in axes[1:]:
        squares += np.square(axis[origins] - axis[ends])
    chords = np.sqrt(squares)
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1)) if geographic else chords


def kilometres_between(points: Matrix, point: Matrix) -> Matrix:
    """Along great circles, from each (latitude, longitude) to `point`, or to its own column of `point`."""
    lat, lon = np.radians(points).T
    own_lat, own_lon = np.radians(point)
    squares = (
        np.sin((lat - own_lat) / 2) ** 2 + np.cos(lat) * np.cos(own_lat) * np.sin((lon - own_lon) / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(squares, 0, 1)))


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


def sketch(distances: "TravelMatrix") -> Matrix:
    """Landmark multidimensional scaling: points whose spacing is about that of the matrix."""
    landmarks = np.arange(0, len(distances), len(distances) // 60 + 1)
    locations = np.arange(len(distances))
    km = np.minimum(distances[np.ix_(locations, landmarks)], distances[np.ix_(landmarks, locations)].T)
    roads = km[np.isfinite(km)]
    squares = np.minimum(km, 3 * np.percentile(roads, 75) if len(roads) else 1) ** 2
    centred = squares - squares[landmarks].mean(axis=0)
    centred = -0.5 * (centred - centred.mean(axis=1, keepdims=True))
    values, vectors = np.linalg.eigh(centred[landmarks])
    points = centred @ (vectors / np.sqrt(np.maximum(values, 1e-9)))[:, :-3:-1]
    return np.pad(points, ((0, 0), (0, 2 - points.shape[1])))
