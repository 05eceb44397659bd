"""What the Solomon and VRPLIB layouts have in common: one depot, one stock, identical vehicles."""

import io
import math
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, error_context
from ...model import limits
from ...model.geometry import Matrix, straight_lines
from ...model.records import Vehicle, Visit
from ..decoding import number

ROUNDINGS: dict[str, Callable[[Matrix], Matrix]] = {
    "none": lambda km: km,
    "round": lambda km: np.floor(km + 0.5),
    "trunc": np.floor,
    "dimacs": lambda km: np.floor(km * 10 + 1e-9) / 10,
}


class Node(NamedTuple):
    place: str
    demand: float = 0.0
    ready: float = 0.0
    due: float = math.inf  # for the start of service
    service: float = 0.0


def lines_of(content: bytes) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, with their numbers, without decoding a large file at once."""
    for line_number, line in enumerate(io.TextIOWrapper(io.BytesIO(content), "utf-8"), 1):
        if line := line.strip("\x1a").strip():
            yield line_number, line


def numbers(line: str) -> list[float]:
    # Cells are set apart by blanks, so a comma can only be a decimal mark.
    values = []
    for cell in line.split():
        has_decimal_comma = "," in cell and not re.search(r",\d{3}$", cell)
        values.append(number(cell, "," if has_decimal_comma else "."))
    return values


def whole(value: float, what: str) -> int:
    if value < 0 or not value.is_integer():
        raise InputError(f"{what}: expected a whole number, found {value:g}")
    return int(value)


def problem_arguments(
    nodes: list[Node], vehicles: int, capacity: float, points: Matrix | None, km: Matrix | None, rounding: str
) -> dict[str, Any]:
    """The arguments of Problem. `nodes[0]` is the depot, and travel takes a minute per unit."""
    limits.check_count("vehicles", vehicles)
    depot = nodes[0]
    visits = []
    for index, node in enumerate(nodes[1:], 1):
        with error_context(node.place):
            if node.due < node.ready:
                raise InputError(f"the window is reversed: due at {node.due:g}, ready at {node.ready:g}")
            window = (node.ready, node.due + node.service)
            visits.append(Visit(str(index), index, node.service, window, demand={"load": node.demand}))
    with error_context(depot.place):
        fleet = [
            Vehicle(str(index), 0, shift=(depot.ready, depot.due), capacity={"load": capacity})
            for index in range(1, vehicles + 1)
        ]
    if km is None:
        if points is None or not (np.abs(points) <= limits.MAGNITUDE).all():
            raise InputError("the coordinates are missing or out of range")
        km = straight_lines(points)
    km = ROUNDINGS[rounding](km)
    return {"visits": visits, "vehicles": fleet, "distances": km, "durations": km, "locations": points}
