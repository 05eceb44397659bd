"""Matrices and coordinates that a user gave, checked and made into arrays."""

import math
from typing import Any

import numpy as np

from ..errors import InputError
from . import limits
from .geometry import Matrix
from .travel import StraightLines, TravelMatrix


def _table(name: str, values: Any, limit: str) -> Matrix:
    try:
        limits.check_count(limit, len(values))
        if not isinstance(values, np.ndarray):
            values = [[math.inf if cell is None else cell for cell in row] for row in values]
        return np.ascontiguousarray(values, dtype=np.float64)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: expected rows of numbers, all of one length") from None


def to_matrix(name: str, values: Any) -> TravelMatrix:
    if isinstance(values, StraightLines):
        return values
    matrix = _table(name, values, "locations in a matrix")
    if not len(matrix):
        return matrix.reshape(0, 0)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name}: the matrix must be square, but its shape is {matrix.shape}")
    if not matrix.min() >= 0:
        row, column = np.argwhere(~(matrix >= 0))[0]
        value = matrix[row, column]
        cause = "NaN is not a number; use null for no road" if np.isnan(value) else f"{value:g} is negative"
        raise InputError(f"{name}[{row}][{column}]: {cause}")
    # Entries like 1e308 stand for "no road", and their sums would overflow.
    return np.where(matrix > 1e100, np.inf, matrix) if matrix.max() > 1e100 else matrix


def to_coordinates(values: Any, geographic: bool) -> Matrix:
    points = _table("locations", values, "locations")
    if len(points) and (points.ndim != 2 or points.shape[1] != 2):
        raise InputError("locations: expected two coordinates for each location")
    points = points.reshape(-1, 2)
    wrong = ~(np.abs(points) <= ((90, 360) if geographic else limits.MAGNITUDE)).all(axis=1)
    if wrong.any():
        row = int(wrong.argmax())
        expected = "latitude and longitude" if geographic else "point"
        raise InputError(f"locations[{row}]: {tuple(points[row].tolist())} is not a valid {expected}")
    return points
