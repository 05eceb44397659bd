"""What the public layouts have in common: numbered nodes, one stock, and no units."""

import io
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, error_context
from ...model import limits
from ...model.geometry import Matrix
from ...model.plausibility import CHECKS
from ...model.records import Vehicle, Visit
from ...model.travel import ROUNDINGS, StraightLines, TravelMatrix
from ..decoding import number

Lines = list[tuple[int, str]]


class Node(NamedTuple):
    place: str
    demand: float = 0.0
    ready: float = 0.0
    due: float = math.inf  # for the start of service
    service: float = 0.0
    pickup: float = 0.0
    release: float = 0.0
    skills: tuple[str, ...] = ()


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


def numbered_rows(name: str, lines: Lines, count: int, noun: str) -> Iterator[tuple[str, int, list[float]]]:
    """A section with a line for each node or vehicle, as (place, index from 0, the other numbers)."""
    seen = set()
    for line_number, line in lines:
        place = f"line {line_number}: {name}_SECTION"
        with error_context(place):
            first, *values = numbers(line)
            if not 1 <= whole(first, noun) <= count:
                raise InputError(f"there is no {noun} {first:g}: there are {count}")
            if first in seen:
                raise InputError(f"duplicate {noun} {first:g}")
        seen.add(first)
        yield place, int(first) - 1, values
    if len(lines) < count:
        raise InputError(f"{name}_SECTION has {len(lines)} of {count} {noun}s; is the file truncated?")


def numbered_table(name: str, lines: Lines, shape: tuple[int, int], noun: str) -> Matrix:
    table = np.zeros(shape)
    for place, index, values in numbered_rows(name, lines, shape[0], noun):
        if len(values) != shape[1]:
            raise InputError(f"{place}: expected a {noun} and {shape[1]} numbers, found {len(values)}")
        table[index] = values
    return table


def make_vehicle(number: int, nodes: list[Node], depot: int, capacity: float, **rules: Any) -> Vehicle:
    """Its shift is its depot's window."""
    node = nodes[depot]
    with error_context(node.place):
        return Vehicle(str(number), depot, shift=(node.ready, node.due), capacity={"load": capacity}, **rules)


def problem_arguments(
    nodes: list[Node],
    depots: int,
    fleet: list[Vehicle],
    points: Matrix | None,
    km: Matrix | None,
    rounding: str,
) -> dict[str, Any]:
    """The arguments of Problem. The depots are the first nodes, and travel takes a minute per unit."""
    visits = []
    for index, node in enumerate(nodes[depots:], depots):
        with error_context(node.place):
            if node.due < node.ready:
                raise InputError(f"the window is reversed: due at {node.due:g}, ready at {node.ready:g}")
            window = (node.ready, node.due + node.service)
            rules: dict[str, Any] = {"skills": node.skills, "demand": {"load": node.demand}}
            rules |= {"pickup": {"load": node.pickup}} if node.pickup else {}
            visits.append(
                Visit(str(index), index, node.service, window, release=node.release or None, **rules)
            )
    matrix: TravelMatrix
    if km is not None:
        matrix = ROUNDINGS[rounding](km)
    elif points is None or not (np.abs(points) <= limits.MAGNITUDE).all():
        raise InputError("the coordinates are missing or out of range")
    else:
        matrix = StraightLines(points.copy(), rounding=rounding)
    travel = {"distances": matrix, "durations": matrix, "locations": points}
    return {
        "visits": visits,
        "vehicles": fleet,
        "first_visit_number": depots,
        "skip_checks": CHECKS,
        **travel,
    }
