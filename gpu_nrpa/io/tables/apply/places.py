"""The locations that tables mention, by label or by coordinates."""

from typing import Any

import numpy as np

from ....errors import InputError, quoted
from ....model import limits
from ....model.notes import listing
from ....model.plausibility import stray_warnings
from ..findings import Findings
from ..vocabulary import fold

Point = tuple[bool, float, float]  # geographic or not, and the two coordinates


class Places:
    """Numbered as they come: the vehicles' starts and ends, then the visits."""

    def __init__(self) -> None:
        self.joins_equal_points = False  # If not, a visit with no label has a location of its own.
        self._numbers: dict[Any, int] = {}
        self.labels: list[list[str]] = []  # the names that each may go by in a matrix
        self._points: list[Point | None] = []
        self._sources: list[str] = []  # where each is first mentioned

    def of_depot(self, vehicle: str, label: str | None, point: Point | None, source: str) -> int:
        return self._add(label or point or ("vehicle", vehicle), label or vehicle, point, source)

    def of_visit(self, visit: str, label: str | None, point: Point | None, source: str) -> int:
        shared_point = point if self.joins_equal_points else None
        return self._add(label or shared_point or ("visit", visit), label or visit, point, source)

    def _add(self, key: Any, label: str, point: Point | None, source: str) -> int:
        number = self._numbers.setdefault(key, len(self._points))
        if number == len(self._points):
            limits.check_count("locations", number + 1)
            self.labels.append([])
            self._points.append(point)
            self._sources.append(source)
        if point and self._points[number] not in (None, point):
            raise InputError(
                f"the place {quoted(label)} has other coordinates in an earlier row; "
                "if the column does not name places, use --column 'HEADER=remark'"
            )
        self._points[number] = self._points[number] or point
        if label not in self.labels[number]:
            self.labels[number].append(label)
        return number

    def coordinates(self, has_matrix: bool, findings: Findings) -> dict[str, Any]:
        """The arguments of Problem that say where things are."""
        points = [point for point in self._points if point]
        missing = [source for source, point in zip(self._sources, self._points) if not point]
        if len({point[0] for point in points}) > 1:
            raise InputError("some places have lat and lon and others x and y; use one kind")
        if not missing:
            locations = [point[1:] for point in points]
            is_geographic = any(point[0] for point in points)
            if is_geographic:
                findings.notes += stray_warnings(np.array(locations, float), self._sources)
            return {"locations": locations, "geographic": is_geographic}
        if points and not has_matrix:
            cause = "it has no coordinates, and there is no distances or durations table"
            findings.errors += [f"{source}: {cause}" for source in missing]
        return {}

    def positions(self, found: list[str], side: str) -> list[int]:
        """Where each place is among a matrix's labels. Their case counts only where it tells two apart."""
        index: dict[str, int] = {}
        for position, label in enumerate(found):
            if index.setdefault(label, position) != position and label:
                raise InputError(f"there are two {side}s for {quoted(label)}")
        loose = {label.casefold(): position for label, position in index.items()}
        if len(loose) < len(index):
            loose = {}
        positions = []
        absent = []
        for labels in self.labels:
            matches = [index.get(label, loose.get(label.casefold())) for label in labels]
            positions += [position for position in matches if position is not None][:1]
            absent += [quoted(labels[0])] * (matches.count(None) == len(matches))
        if absent:
            raise InputError(f"there is no {side} for {listing(absent)}")
        unlabelled = {key[1] for key in self._numbers if isinstance(key, tuple) and key[0] == "visit"}
        for key in self._numbers:
            if isinstance(key, tuple) and key[0] == "vehicle" and key[1] in unlabelled:
                raise InputError(f"{quoted(key[1])} is both a visit and a vehicle; name the vehicle's start")
        return positions

    @property
    def folded_labels(self) -> set[str]:
        return {fold(key) for key in self._numbers if isinstance(key, str)}
