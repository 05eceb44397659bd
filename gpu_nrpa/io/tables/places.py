"""The locations that tables mention, by label or by coordinates, and the matrices between them."""

from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from ...errors import InputError, error_context, quoted
from ...model import limits
from ...model.geometry import Matrix
from ..decoding import decimal_mark
from .cells import as_minutes, as_number, as_text
from .columns import TITLE_ROWS
from .sheets import Sheet

Point = tuple[bool, float, float]  # geographic or not, and the two coordinates
NO_ROAD = ("", "null", "none", "inf", "-", "x")


class Places:
    """Numbered as they come: the vehicles' starts and ends, then the visits."""

    def __init__(self) -> None:
        self._numbers: dict[Any, int] = {}
        self._labels: list[list[str]] = []  # the names that each may go by in a matrix
        self._points: list[Point | None] = []

    def of_depot(self, vehicle: str, label: str | None, point: Point | None) -> int:
        return self._add(label or point or ("vehicle", vehicle), label or vehicle, point)

    def of_visit(self, visit: str, label: str | None, point: Point | None) -> int:
        return self._add(label or ("visit", visit), label or visit, point)

    def _add(self, key: Any, label: str, point: Point | None) -> int:
        number = self._numbers.setdefault(key, len(self._points))
        if number == len(self._points):
            limits.check_count("locations", number + 1)
            self._labels.append([])
            self._points.append(point)
        if point and self._points[number] not in (None, point):
            raise InputError(f"the place {quoted(label)} has other coordinates in an earlier row")
        self._points[number] = self._points[number] or point
        if label not in self._labels[number]:
            self._labels[number].append(label)
        return number

    def travel(self, sheets: dict[str, Sheet]) -> dict[str, Any]:
        """The arguments of Problem that say where things are."""
        arguments: dict[str, Any] = {}
        for name in ("distances", "durations"):
            if name in sheets:
                with error_context(sheets[name].name):
                    arguments[name] = self._matrix(
                        sheets[name], as_minutes if name == "durations" else as_number
                    )
        points = [point for point in self._points if point]
        if len({point[0] for point in points}) > 1:
            raise InputError("some places have lat and lon and others x and y; use one kind")
        if len(points) == len(self._points):
            arguments |= {
                "locations": [point[1:] for point in points],
                "geographic": any(p[0] for p in points),
            }
        elif points and not arguments:
            label = self._labels[self._points.index(None)][0]
            raise InputError(
                f"{quoted(label)} has no coordinates, and there is no distances or durations table"
            )
        return arguments

    def _matrix(self, sheet: Sheet, convert: Any) -> Matrix:
        """Rows are origins. The first row and column hold labels, in any order; spare ones are skipped."""
        wanted = {label for labels in self._labels for label in labels}
        rows = sheet.rows()
        for _, header in islice(rows, TITLE_ROWS):
            if wanted.intersection(map(as_text, header[1:])):
                break
        else:
            raise InputError("no header row with the ids of the visits and the vehicles' starts was found")
        labels = [as_text(cell) for cell in header[1:]]
        while not labels[-1]:
            labels.pop()
        columns = self._positions(labels, "column")
        row_labels = list[str]()
        values = []
        for number, (label, *cells) in rows:
            limits.check_count("locations", len(row_labels) + 1)
            with error_context(f"row {number}"):
                if any(cell != "" for cell in cells[len(labels) :]) or (
                    sheet.decimal and len(cells) < len(labels)
                ):
                    raise InputError(f"the matrix is ragged: {len(cells)} entries for {len(labels)} columns")
                cells += [""] * (len(labels) - len(cells))
                row_labels.append(as_text(label))
                values.append(_entries(cells[: len(labels)], labels, convert)[columns])
        matrix = np.array([values[row] for row in self._positions(row_labels, "row")])
        np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal(), posinf=0))  # people leave it blank
        return matrix

    def _positions(self, found: list[str], side: str) -> list[int]:
        index: dict[str, int] = {}
        for position, label in enumerate(found):
            if index.setdefault(label, position) != position and label:
                raise InputError(f"there are two {side}s for {quoted(label)}")
        positions = []
        for labels in self._labels:
            if index.keys().isdisjoint(labels):
                raise InputError(f"there is no {side} for {quoted(labels[0])}")
            positions.append(next(index[label] for label in labels if label in index))
        unlabelled = {key[1] for key in self._numbers if isinstance(key, tuple) and key[0] == "visit"}
        for key in self._numbers:
            if isinstance(key, tuple) and key[0] == "vehicle" and key[1] in unlabelled:
                raise InputError(f"{quoted(key[1])} is both a visit and a vehicle; name the vehicle's start")
        return positions


def _entries(cells: list[Any], labels: list[str], convert: Any) -> np.ndarray:
    """Matrices come from programs, which group no thousands, so either mark is a decimal one."""
    with suppress(ValueError, TypeError, OverflowError):
        values = np.array(
            [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in cells], np.float64
        )
        if (values >= 0).all():
            return values
    values = np.full(len(cells), np.inf)
    for column, cell in enumerate(cells):
        if as_text(cell).lower() not in NO_ROAD:
            with error_context(f"column {quoted(labels[column])}"):
                values[column] = convert(
                    cell, decimal_mark([as_text(cell)], "," if "," in as_text(cell) else ".")
                )
                if values[column] < 0:
                    raise InputError(f"{values[column]:g} is negative")
    return values
