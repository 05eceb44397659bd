"""The layouts of Li and Lim, and of Sartori and Buriol. In both, every visit is in a shipment."""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import Any

import numpy as np

from ...errors import InputError, error_context, quoted
from ...model import limits
from ...model.geometry import Matrix
from ...model.notes import Notice
from ...model.shipments import Shipment
from .common import Lines, Node, lines_of, make_vehicle, numbers, problem_arguments, whole

_NUMBER = r"-?\d[\d.,]*"
_LI_AND_LIM = re.compile(
    rf"\s*({_NUMBER}[ \t]+){{2}}{_NUMBER}\s*\n\s*0([ \t]+{_NUMBER}){{8}}[ \t]*$", re.MULTILINE
)
_SARTORI = re.compile(r"^[ \t]*SIZE\s*:.*^[ \t]*NODES[ \t]*$", re.IGNORECASE | re.MULTILINE | re.DOTALL)
_SARTORI_REMARKS = ("LOCATION", "COMMENT", "TYPE", "DISTRIBUTION", "DEPOT", "ROUTE-TIME", "TIME-WINDOW")
_COLUMNS = ("id", "x", "y", "demand", "ready", "due", "service", "pickup", "delivery")

Row = dict[str, float]


def is_li_and_lim(head: str) -> bool:
    return bool(_LI_AND_LIM.match(head))


def is_sartori(head: str) -> bool:
    return bool(_SARTORI.search(head))


def parse_li_and_lim(content: bytes, rounding: str | None) -> dict[str, Any]:
    """The arguments of Problem."""
    (line_number, line), *lines = lines_of(content)
    with error_context(f"line {line_number}"):
        vehicles, capacity, speed = numbers(line)
        limits.check_count("vehicles", whole(vehicles, "vehicles"))
    arguments = _arguments(lines, int(vehicles), capacity, None, rounding)
    ignored = Notice(f"the speed of {speed:g} is ignored, for in this layout time equals distance")
    return arguments | {"notes": [ignored] * (speed != 1)}


def parse_sartori(content: bytes, rounding: str | None) -> dict[str, Any]:
    """The arguments of Problem. The file has minutes, which stand for the distances too."""
    lines = lines_of(content)
    header = _header(_up_to("NODES", lines))
    size = header["SIZE"]
    nodes = _up_to("EDGES", lines)
    if len(nodes) != size:
        raise InputError(f"NODES has {len(nodes)} lines, but SIZE is {size}; is the file truncated?")
    minutes = _edges(_up_to("EOF", lines), size)
    arguments = _arguments(nodes, size // 2, header["CAPACITY"], minutes, rounding)
    notes = [Notice("distances are minutes of driving, as in Sartori and Buriol's results")]
    name = {"name": header["NAME"]} if header.get("NAME") else {}
    return arguments | name | {"geographic": True, "notes": notes}


def _up_to(title: str, lines: Iterator[tuple[int, str]]) -> Lines:
    return list(takewhile(lambda line: line[1].upper() != title, lines))


def _header(lines: Lines) -> dict[str, Any]:
    header: dict[str, Any] = {}
    for line_number, line in lines:
        key, _, value = (part.strip() for part in line.partition(":"))
        with error_context(f"line {line_number}"):
            if key.upper() not in ("NAME", "SIZE", "CAPACITY", *_SARTORI_REMARKS):
                raise InputError(f"not supported: {quoted(key)}")
            if key.upper() in header:
                raise InputError(f"{key} is given twice")
            header[key.upper()] = value
            if key.upper() in ("SIZE", "CAPACITY"):
                if len(numbers(value)) != 1:
                    raise InputError(f"{key}: expected one number, found {quoted(value)}")
                header[key.upper()] = whole(numbers(value)[0], key)
    for key in {"SIZE", "CAPACITY"} - header.keys():
        raise InputError(f"{key} is missing")
    limits.check_count("locations in a matrix", header["SIZE"])
    return header


def _edges(lines: Lines, size: int) -> Matrix:
    if len(lines) != size:
        raise InputError(f"EDGES has {len(lines)} lines, but SIZE is {size}; is the file truncated?")
    matrix = np.zeros((size, size))
    for row, (line_number, line) in zip(matrix, lines):
        with error_context(f"line {line_number}"):
            values = numbers(line)
            if len(values) != size:
                raise InputError(f"expected {size} numbers, found {len(values)}")
        row[:] = values
    return matrix


def _arguments(
    lines: Lines, vehicles: int, capacity: float, km: Matrix | None, rounding: str | None
) -> dict[str, Any]:
    limits.check_count("visits", len(lines) - 1)
    if not lines:
        raise InputError("there is no depot line; is the file truncated?")
    rows = [_row(index, *line) for index, line in enumerate(lines)]
    places = [f"line {line_number}" for line_number, _ in lines]
    shipments = []
    for index, place in enumerate(places[1:], 1):
        with error_context(place):
            shipments += _shipment_from(rows, index)
    nodes = [Node(place, 0, row["ready"], row["due"], row["service"]) for place, row in zip(places, rows)]
    fleet = [make_vehicle(number, nodes, 0, capacity) for number in range(1, vehicles + 1)]
    points = np.array([(row["x"], row["y"]) for row in rows])
    arguments = problem_arguments(nodes, 1, fleet, points, km, rounding or "none")
    return arguments | {"shipments": shipments, "objective": "vehicles"}


def _row(index: int, line_number: int, line: str) -> Row:
    with error_context(f"line {line_number}"):
        values = numbers(line)
        if len(values) != len(_COLUMNS):
            raise InputError(
                f"expected 9 numbers, found {len(values)} in {quoted(line)}; is the file truncated?"
            )
        if values[0] != index:
            raise InputError(f"expected node {index}, found {values[0]:g}: a duplicate id or a gap")
    return dict(zip(_COLUMNS, values))


def _shipment_from(rows: list[Row], index: int) -> list[Shipment]:
    """There is none if the node is a delivery. Either way, the other node must agree with it."""
    row = rows[index]
    if bool(row["pickup"]) == bool(row["delivery"]):
        raise InputError("a node names either its pickup or its delivery")
    role, own_role = ("delivery", "pickup") if row["delivery"] else ("pickup", "delivery")
    other = whole(row[role], role)
    if other >= len(rows):
        raise InputError(f"its {role} is node {other}, which is missing; is the file truncated?")
    if rows[other][own_role] != index:
        raise InputError(f"its {role} is node {other}, which does not name it as its {own_role}")
    if rows[other]["demand"] != -row["demand"]:
        raise InputError(f"its demand is {row['demand']:g}, and that of its {role} is not the opposite")
    return [Shipment(str(index), str(other), {"load": row["demand"]})] if row["delivery"] else []
