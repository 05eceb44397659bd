"""Road matrices from a saved response of OSRM's table service."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, error_context, quoted
from ...model.geometry import EARTH_RADIUS_KM
from ..json import text as json_text

MATCH_KM = 0.5  # how far a waypoint may lie from a location, beyond what OSRM says it moved it


def road_matrices(content: bytes, problem: dict[str, Any]) -> dict[str, Any]:
    """`distances` and `durations` in km and minutes, in the order of the problem's locations."""
    response = json_text.record(json_text.parse(content), (), None)
    if response.get("code", "Ok") != "Ok":
        raise InputError(f"OSRM answered {quoted(response['code'])}: {quoted(response.get('message', ''))}")
    units = {key: unit for key, unit in (("durations", 60), ("distances", 1000)) if key in response}
    if not units:
        raise InputError("expected an OSRM table response, with durations or distances")
    sources, destinations = (_waypoints(response, side) for side in ("sources", "destinations"))
    matrices: dict[str, Any] = {"distances": None, "durations": None}
    for key, unit in units.items():
        values = json_text.matrix(key, response[key], None if destinations is None else len(destinations))
        if sources is not None and len(values) != len(sources):
            raise InputError(f"{key} has {len(values)} rows for {len(sources)} sources")
        if (values < -1).any():
            row, column = np.argwhere(values < -1)[0]
            raise InputError(f"{key}[{row}][{column}]: {values[row, column]:g} is negative")
        # OSRM's rounding can leave a trip between two points on one segment just under zero.
        rows, columns = _places(problem, values.shape, sources, destinations)
        matrices[key] = np.maximum(values, 0)[np.ix_(rows, columns)] / unit
    return matrices


def _waypoints(response: dict[str, Any], side: str) -> NDArray | None:
    """Rows of latitude, longitude, and km moved to reach a road."""
    if side not in response:
        return None
    rows = []
    for index, item in enumerate(json_text.listed(response, side)):
        with error_context(f"{side}[{index}]"):
            waypoint = json_text.record(item, ("location",), None)
            location = waypoint["location"]
            moved = waypoint.get("distance", 0)
            values = [*location, moved] if isinstance(location, list) else []
            if len(values) != 3 or not all(
                type(value) in (int, float) and abs(value) < 1e8 for value in values
            ):
                raise InputError("expected a location of [longitude, latitude]")
            rows.append((values[1], values[0], moved / 1000))
    return np.array(rows, float).reshape(-1, 3)


def _places(
    problem: dict[str, Any], shape: tuple[int, ...], sources: NDArray | None, destinations: NDArray | None
) -> tuple[NDArray, NDArray]:
    """The row and the column of each of the problem's locations."""
    points = problem.get("locations")
    if problem.get("geographic") and sources is not None and destinations is not None:
        points = np.array(points, float)
        return _match(points, sources, "sources"), _match(points, destinations, "destinations")
    known = next((known for known in (points, problem.get("distances")) if known is not None), None)
    size = shape[0] if known is None else len(known)
    if shape != (size, size):
        raise InputError(f"the table is {shape[0]} × {shape[1]}, but the problem has {size} locations")
    if (
        sources is not None
        and destinations is not None
        and not np.allclose(sources[:, :2], destinations[:, :2], 0, 1e-4)
    ):
        raise InputError(
            "sources and destinations differ, and the problem has no lat and lon to match them by"
        )
    return np.arange(size), np.arange(size)


def _match(points: NDArray, waypoints: NDArray, side: str) -> NDArray:
    if not len(waypoints):
        raise InputError(f"{side} is empty")
    places = []
    for index, (lat, lon) in enumerate(points):
        north = np.radians(waypoints[:, 0] - lat)
        east = np.radians((waypoints[:, 1] - lon + 180) % 360 - 180)
        away = EARTH_RADIUS_KM * np.hypot(north, east * np.cos(np.radians(lat)))
        # The right waypoint is as far from the location as OSRM says it moved it.
        misfit = np.abs(away - waypoints[:, 2])
        place = int(misfit.argmin())
        in_order = len(waypoints) == len(points) and misfit[index] <= misfit[place] + 0.02
        place = index if in_order else place
        if away[place] - waypoints[place, 2] > MATCH_KM:
            raise InputError(
                f"none of the {len(waypoints)} {side} is near location {index} (lat {lat:g}, lon {lon:g}); "
                f"the nearest is {away.min():.1f} km away. "
                "Is the table another day's, or was it asked for as lat,lon?"
            )
        places.append(place)
    return np.array(places, np.intp)
