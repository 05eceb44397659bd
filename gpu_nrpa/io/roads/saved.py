"""Road matrices from a saved answer of OSRM, openrouteservice, GraphHopper or Valhalla."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, error_context, quoted
from ...model import limits
from ...model.geometry import Matrix, kilometres_between
from ...model.notes import Notice, counted
from ...model.plausibility import place_names
from ..json import text as json_text
from .snapping import MOST_KM, check_snapping

MATCH_KM = 0.5  # how far a waypoint may lie from a location, beyond what the router says it moved it
# OSRM can give a little under zero between two points on one segment.
LEAST_ENTRY = {"distances": -0.1, "durations": -1.0}
_PER_KM = {"m": 1000, "km": 1, "kilometers": 1, "mi": 1 / 1.609344, "miles": 1 / 1.609344}


class Answer(NamedTuple):
    router: str
    unit: str  # of its distances
    matrices: dict[str, Matrix]  # in km and minutes
    sources: NDArray | None  # rows of latitude, longitude, and km moved to reach a road (NaN if not said)
    destinations: NDArray | None


def road_matrices(content: bytes, problem: dict[str, Any], notes: list[str]) -> dict[str, Any]:
    """`distances` or `durations` or both, in the order of the problem's locations."""
    response = json_text.record(json_text.parse(content), (), None)
    answer = read_answer(response)
    rows, columns = _places(
        problem, next(iter(answer.matrices.values())).shape, answer.sources, answer.destinations
    )
    read = " and ".join(
        f"{name} in {answer.unit if name == 'distances' else 's'}" for name in answer.matrices
    )
    notes.append(Notice(f"the matrix is read as an answer of {answer.router}, with {read}"))
    if answer.sources is None or answer.destinations is None or not problem.get("geographic"):
        notes.append(
            Notice("its places are taken to be in the problem's order; in tables, the depots come first")
        )
    if answer.sources is not None and answer.destinations is not None:
        moved = np.fmax(_moved(problem, answer.sources[rows]), _moved(problem, answer.destinations[columns]))
        notes += check_snapping(moved, place_names(problem["visits"], problem["vehicles"], len(rows)))
    if guessed := response.get("fallback_speed_cells"):
        count = len(guessed) if isinstance(guessed, list) else 1
        notes.append(
            f"OSRM found no road for {counted(count, 'trip')}, and guessed them at its fallback speed"
        )
    return {name: matrix[np.ix_(rows, columns)] for name, matrix in answer.matrices.items()}


def read_answer(response: dict[str, Any]) -> Answer:
    if response.get("code", "Ok") != "Ok":
        raise InputError(f"OSRM answered {quoted(response['code'])}: {quoted(response.get('message', ''))}")
    router, unit, tables = _tables(response)
    if not tables:
        said = response.get("error") or response.get("message")
        expected = "expected a matrix of OSRM, openrouteservice, GraphHopper or Valhalla"
        raise InputError(f"the router answered {quoted(said)}" if said else expected)
    if not isinstance(unit, str) or unit not in _PER_KM:
        raise InputError(f"units: expected one of {', '.join(_PER_KM)}, found {quoted(unit)}")
    sources = _waypoints(response, "sources")
    destinations = _waypoints(response, "targets" if router == "Valhalla" else "destinations")
    matrices: dict[str, Matrix] = {}
    for name, table in tables.items():
        width = None if destinations is None else len(destinations)
        values = table if isinstance(table, np.ndarray) else json_text.matrix(name, table, width)
        shape = (len(values if sources is None else sources), values.shape[1] if width is None else width)
        if values.shape != shape or any(other.shape != shape for other in matrices.values()):
            raise InputError(f"{name} has {len(values)} rows of {values.shape[1]}, for {shape[0]} sources")
        scaled = values / (60 if name == "durations" else _PER_KM[unit])
        if (scaled < LEAST_ENTRY[name]).any():
            row, column = np.argwhere(scaled < LEAST_ENTRY[name])[0]
            raise InputError(f"{name}[{row}][{column}]: {values[row, column]:g} is negative")
        matrices[name] = np.maximum(scaled, 0)
    return Answer(router, unit, matrices, sources, destinations)


def _tables(response: dict[str, Any]) -> tuple[str, Any, dict[str, Any]]:
    """The router, the unit of its distances, and its matrices by our names."""
    router, unit, holder, time_key = "OSRM", "m", response, "durations"
    if "sources_to_targets" in response:
        router, unit, holder = "Valhalla", response.get("units", "km"), response["sources_to_targets"]
        holder = holder if isinstance(holder, dict) else _valhalla_cells(holder)
    elif "times" in response or "info" in response:
        router, time_key = "GraphHopper", "times"
    elif "metadata" in response or "snapped_distance" in repr(response.get("sources"))[:200]:
        query = json_text.record(response.get("metadata", {}), (), None).get("query", {})
        router, unit = "openrouteservice", json_text.record(query, (), None).get("units", "m")
    keys = {"durations": time_key, "distances": "distances"}
    return router, unit, {name: holder[key] for name, key in keys.items() if holder.get(key) is not None}


def _valhalla_cells(rows: Any) -> dict[str, Matrix]:
    """Its verbose form has an object for each trip."""
    try:
        limits.check_count("locations in a matrix", len(rows))
        pairs = [[(cell["time"], cell["distance"]) for cell in row] for row in rows]
        values = np.array(pairs, np.float64).reshape(len(rows), -1, 2)
    except (TypeError, KeyError, ValueError, OverflowError):
        raise InputError(
            "sources_to_targets: expected rows of one length, with a time and a distance each"
        ) from None
    values[np.isnan(values)] = np.inf
    return {"durations": values[:, :, 0], "distances": values[:, :, 1]}


def _waypoints(response: dict[str, Any], side: str) -> NDArray | None:
    if side not in response:
        return None
    items = json_text.listed(response, side)
    if len(items) == 1 and isinstance(items[0], list):  # as older versions of Valhalla write them
        items = items[0]
    rows = []
    for index, item in enumerate(items):
        with error_context(f"{side}[{index}]"):
            if item is None:
                raise InputError("the router found no road near this place")
            waypoint = json_text.record(item, (), None)
            location = waypoint.get("location", [waypoint.get("lon"), waypoint.get("lat")])
            metres = waypoint.get("distance", waypoint.get("snapped_distance"))
            values = [*location, metres or 0] if isinstance(location, list) else []
            if len(values) != 3 or not all(
                type(value) in (int, float) and abs(value) < 1e8 for value in values
            ):
                raise InputError("expected a location of [longitude, latitude]")
            rows.append((values[1], values[0], np.nan if metres is None else metres / 1000))
    return np.array(rows, float).reshape(-1, 3)


def _moved(problem: dict[str, Any], waypoints: NDArray) -> NDArray:
    """The km from each location to its waypoint: as the router says, or else as they lie."""
    if not problem.get("geographic"):
        return waypoints[:, 2]
    away = kilometres_between(waypoints[:, :2], np.array(problem["locations"], float).T)
    return np.where(np.isnan(waypoints[:, 2]), away, waypoints[:, 2])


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
    moved = np.nan_to_num(waypoints[:, 2])
    for index, (lat, lon) in enumerate(points):
        away = kilometres_between(waypoints[:, :2], np.array([lat, lon]))
        # The right waypoint is as far from the location as the router says it moved it.
        misfit = np.abs(away - moved)
        place = int(misfit.argmin())
        in_order = len(waypoints) == len(points) and misfit[index] <= misfit[place] + 0.02
        place = index if in_order else place
        # Where the router does not say, a waypoint in the right order may have moved some way.
        slack = MOST_KM if in_order and np.isnan(waypoints[place, 2]) else MATCH_KM
        if away[place] - 1.01 * moved[place] > slack:
            raise InputError(
                f"none of the {len(waypoints)} {side} is near location {index} (lat {lat:g}, lon {lon:g}); "
                f"the nearest is {away.min():.1f} km away. "
                "Is the table another day's, or was it asked for as lat,lon?"
            )
        places.append(place)
    return np.array(places, np.intp)
