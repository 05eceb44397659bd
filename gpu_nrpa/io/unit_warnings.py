"""Warnings about input that is legal but probably in the wrong unit."""

import math

import numpy as np

from ..model.problem import Problem


def unit_warnings(problem: Problem) -> list[str]:
    if not problem.visits or not problem.vehicles:
        return []
    warnings = []
    shift = max(vehicle.shift[1] - vehicle.shift[0] for vehicle in problem.vehicles)
    service = _median(np.array([visit.duration for visit in problem.visits]))
    stride = len(problem.distances) // 100 + 1
    km = problem.distances[::stride, ::stride]
    minutes = problem.durations[::stride, ::stride]
    roads = np.isfinite(km) & (km > 0) & (minutes > 0)
    trip = _median(minutes[roads])
    speed = _median(60 * km[roads] / minutes[roads])
    if shift <= 24 and service + 2 * trip > shift / 2:
        warnings.append(
            f"the longest shift lasts {shift:g} minutes: are shifts in hours or days? "
            "A bare number counts as minutes; write 08:00 for a time of day"
        )
    elif service > shift:
        warnings.append(
            f"a typical visit lasts {service:g} minutes, longer than any shift: are durations in seconds?"
        )
    windows = [window for visit in problem.visits for window in visit.all_windows if math.isfinite(window[1])]
    opening = min(vehicle.shift[0] for vehicle in problem.vehicles)
    if windows and max(closes for _, closes in windows) <= min(24, opening):
        warnings.append(
            "every window closes within 24 minutes of midnight: are windows in hours? Write 08:00"
        )
    if 0 < speed < 2.5 and trip > min(60, shift / 8):
        warnings.append(
            f"a typical trip takes {trip:g} minutes at {speed:.2g} km/h: is travel in seconds, not minutes?"
        )
    elif speed > 400:
        warnings.append(
            f"a typical trip goes at {speed:,.0f} km/h: are distances in metres, or durations in hours?"
        )
    elif trip > shift > 24:
        warnings.append(
            f"a typical trip takes {trip:g} minutes, longer than any shift: is travel in seconds or metres?"
        )
    return warnings


def _median(values: np.ndarray) -> float:
    return float(np.sort(values)[len(values) // 2]) if len(values) else 0.0
