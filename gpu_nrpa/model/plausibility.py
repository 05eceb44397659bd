"""Warnings about input that is legal, but probably not what was meant."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .geometry import Matrix, kilometres_between
from .notes import MOST_LISTED
from .travel import TravelMatrix, straight_lines

if TYPE_CHECKING:
    from .problem import Problem


@dataclass(frozen=True)
class PlausibilityParams:
    sampled_places: int = 100
    least_working_day: float = 120  # In a shift of fewer minutes, short visits are no surprise.
    most_hours: float = 8  # Durations look like hours if none is above this, and most are under half of it.
    first_second: float = 3 * 3600  # Shifts that open later and last longer look like seconds.
    most_degrees: float = 3  # A day's places lie within this many degrees.
    stray_km: float = 150  # No place is a stray within this distance of the middle.
    stray_factor: float = 10  # No place is a stray within this many times the median place's distance.
    shortest_road: float = 0.6  # A road is odd below this multiple of the straight line.
    longest_road: float = 3  # A road is odd above this multiple of the straight line.
    road_slack_km: float = 2  # Short roads vary most, so both bounds give this much.
    odd_roads: float = 0.3  # A larger share of odd roads draws a warning.
    fastest_line: float = 200  # No vehicle covers a straight line at more km/h.


PARAMS = PlausibilityParams()


def _median(values: np.ndarray) -> float:
    return float(np.sort(values)[len(values) // 2]) if len(values) else 0.0


def _sample(count: int) -> slice:
    return slice(None, None, count // PARAMS.sampled_places + 1)


def _sampled_entries(matrix: TravelMatrix) -> Matrix:
    some = np.arange(len(matrix))[_sample(len(matrix))]
    return matrix[np.ix_(some, some)]


def _longest_shift(problem: "Problem") -> float:
    return max(vehicle.shift[1] - vehicle.shift[0] for vehicle in problem.vehicles)


def _trips(problem: "Problem") -> tuple[float, float]:
    """The minutes and the km/h of a typical trip."""
    km, minutes = map(_sampled_entries, problem.travel)
    roads = np.isfinite(km) & (km > 0) & (minutes > 0)
    return _median(minutes[roads]), _median(60 * km[roads] / minutes[roads])


def _times(problem: "Problem") -> list[str]:
    warnings = []
    shift = _longest_shift(problem)
    service = _median(np.array([visit.duration for visit in problem.visits]))
    opening = min(vehicle.shift[0] for vehicle in problem.vehicles)
    if shift <= 24 and service + 2 * _trips(problem)[0] > shift / 2:
        warnings.append(
            f"the longest shift lasts {shift:g} minutes: are shifts in hours or days? "
            "A bare number counts as minutes; write 08:00 for a time of day"
        )
    elif service > shift:
        warnings.append(
            f"a typical visit lasts {service:g} minutes, longer than any shift: are durations in seconds?"
        )
    elif opening >= PARAMS.first_second and PARAMS.first_second <= shift < math.inf:
        warnings.append(
            f"the longest shift lasts {shift / 1440:.1f} days: are times in seconds? "
            "Times and durations count in minutes, so divide them by 60"
        )
    closings = [
        closes for visit in problem.visits for _, closes in visit.all_windows if math.isfinite(closes)
    ]
    if closings and max(closings) <= min(24, opening):
        warnings.append(
            "every window closes within 24 minutes of midnight: are windows in hours? Write 08:00"
        )
    return warnings


def suspected_unit(minutes: np.ndarray) -> str | None:
    """`hours` or `days`, if these durations are too short to be minutes."""
    minutes = minutes[minutes > 0]
    if not len(minutes) or minutes.max() > PARAMS.most_hours or _median(minutes) > PARAMS.most_hours / 2:
        return None
    return "days" if minutes.max() < PARAMS.most_hours / 24 else "hours"


def _durations(problem: "Problem") -> list[str]:
    durations = np.array([visit.duration for visit in problem.visits])
    unit = suspected_unit(durations)
    if not unit or not PARAMS.least_working_day <= _longest_shift(problem) < math.inf:
        return []
    return [
        f"no visit lasts more than {durations.max():.3g} minutes: the durations look like {unit}. "
        "A bare number counts as minutes"
    ]


def _speeds(problem: "Problem") -> list[str]:
    shift = _longest_shift(problem)
    trip, speed = _trips(problem)
    if 0 < speed < 2.5 and trip > min(60, shift / 8):
        return [
            f"a typical trip takes {trip:g} minutes at {speed:.2g} km/h: is travel in seconds, not minutes?"
        ]
    if speed > 400:
        return [f"a typical trip goes at {speed:,.0f} km/h: are distances in metres, or durations in hours?"]
    if trip > shift > 24 and not _strays(problem):
        return [
            f"a typical trip takes {trip:g} minutes, longer than any shift: is travel in seconds or metres?"
        ]
    return []


def look_like_degrees(points: Matrix) -> bool:
    sizes = np.abs(points).max(axis=0)
    are_angles = sizes.max() <= 180 and sizes.min() <= 90 and (points % 1).any()
    return bool(are_angles and 0 < np.ptp(points, axis=0).max() <= PARAMS.most_degrees < sizes.max())


def _degrees(problem: "Problem") -> list[str]:
    points = problem.locations
    if points is None or problem.geographic or problem.given_matrices or not look_like_degrees(points):
        return []
    return [
        f"x and y count in km, so all the places are within {np.ptp(points, axis=0).max():.2g} km: they look "
        "like degrees. If so, call them lon and lat, or in Python set geographic=True"
    ]


def strays_among(points: Matrix) -> list[int]:
    """The latitudes and longitudes that lie far from the rest, or at 0, 0."""
    real = points[points.any(axis=1)]
    if not len(real):
        return []
    away = kilometres_between(points, _middle(real))
    usual = np.sort(away)[(len(away) - 1) // 2]
    return np.flatnonzero(away > max(PARAMS.stray_km, PARAMS.stray_factor * usual)).tolist()


def _middle(points: Matrix) -> Matrix:
    """The point that is nearest to the others. A median of each coordinate would mix swapped pairs."""
    some = points[_sample(len(points))]
    return some[straight_lines(some, True).sum(axis=1).argmin()]


def stray_warnings(points: Matrix, names: Sequence[str]) -> list[str]:
    strays = strays_among(points)
    if not strays:
        return []
    middle = _middle(np.delete(points, strays, axis=0))
    warnings = []
    for place in strays[:MOST_LISTED]:
        lat, lon = points[place].tolist()
        guesses = {
            "are its latitude and longitude swapped?": (lon, lat),
            "has its longitude the wrong sign?": (lat, -lon),
            "has its latitude the wrong sign?": (-lat, lon),
        }
        away = kilometres_between(np.array([(lat, lon), *guesses.values()]), middle)
        cause = next(
            (guess for guess, km in zip(guesses, away[1:]) if km < away[0] / 5), "is its geocode wrong?"
        )
        cause = cause if lat or lon else "0, 0 usually means that geocoding failed"
        warnings.append(
            f"{names[place]} is at {lat:g}, {lon:g}, {away[0]:,.0f} km from the other places: {cause}"
        )
    if len(strays) > MOST_LISTED:
        warnings.append(f"{len(strays) - MOST_LISTED} more places are as far from the rest")
    return warnings


def _strays(problem: "Problem") -> list[str]:
    if problem.locations is None or not problem.geographic:
        return []
    return stray_warnings(
        problem.locations, place_names(problem.visits, problem.vehicles, len(problem.locations))
    )


def place_names(visits: Sequence, vehicles: Sequence, count: int) -> list[str]:
    names = {vehicle.end: f"the end of {vehicle.id}" for vehicle in reversed(vehicles)}
    names |= {vehicle.start: f"the start of {vehicle.id}" for vehicle in reversed(vehicles)}
    names |= {visit.location: f"visit {visit.id}" for visit in reversed(visits)}
    return [names.get(place, f"location {place}") for place in range(count)]


def contradiction(km: TravelMatrix, points: Matrix, geographic: bool) -> str | None:
    """If these distances cannot be those of these points: `metres`, `miles` or `other places`."""
    some = _sample(len(points))
    lines = straight_lines(points[some], geographic)
    roads = _sampled_entries(km)
    known = np.isfinite(roads) & (lines > 0)
    roads, lines = roads[known], lines[known]
    if not len(roads):
        return None
    ratio = _median(roads / lines)
    too_short = roads < PARAMS.shortest_road * lines - PARAMS.road_slack_km
    too_long = roads > PARAMS.longest_road * lines + PARAMS.road_slack_km
    if (too_short | too_long).mean() > PARAMS.odd_roads:
        return "metres" if 500 < ratio < 5000 else "other places"
    return "miles" if geographic and ratio < 0.92 and _median(lines) > 1 else None


def _matrices(problem: "Problem") -> list[str]:
    points = problem.locations
    if points is None or not problem.given_matrices:
        return []
    questions = {
        "metres": "they are about 1,000 times the straight lines; are they in metres?",
        "miles": "they are shorter than the straight lines; are they in miles?",
        "other places": "are they another day's, or in another order?",
    }
    if "distances" in problem.given_matrices:
        found = contradiction(problem.travel.distances, points, problem.geographic)
        is_told = found == "metres" and _speeds(problem)
        return (
            [f"the distances contradict the coordinates: {questions[found]}"] if found and not is_told else []
        )
    some = _sample(len(points))
    too_fast = 60 * straight_lines(points[some], problem.geographic) > PARAMS.fastest_line * (
        _sampled_entries(problem.travel.durations) + 1
    )
    if problem.geographic and too_fast.mean() > PARAMS.odd_roads:
        return ["the durations contradict the coordinates: are they in hours, or another day's?"]
    return []


CHECKS: dict[str, Callable[["Problem"], list[str]]] = {
    "times": _times,
    "durations": _durations,
    "speeds": _speeds,
    "degrees": _degrees,
    "strays": _strays,
    "matrices": _matrices,
}


def doubts(problem: "Problem", skipped: Collection[str]) -> list[str]:
    if not problem.visits or not problem.vehicles:
        return []
    with np.errstate(all="ignore"):
        return [
            warning for name, check in CHECKS.items() if name not in skipped for warning in check(problem)
        ]
