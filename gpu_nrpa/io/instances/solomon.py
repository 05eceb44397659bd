"""Solomon's layout, which Gehring and Homberger's instances share."""

import re
from typing import Any

import numpy as np

from ...errors import InputError, error_context, quoted
from ...model import limits
from .common import Node, lines_of, make_vehicle, numbers, problem_arguments, whole

_FLEET_HEADER = re.compile(r"^[ \t]*(VEHICLE[ \t]+)?NUMBER\s+CAPACITY", re.IGNORECASE | re.MULTILINE)


def is_solomon(head: str) -> bool:
    return bool(_FLEET_HEADER.search(head))


def parse_solomon(content: bytes, rounding: str | None) -> dict[str, Any]:
    """The arguments of Problem."""
    lines = lines_of(content)
    titles = []
    for _, line in lines:
        if _FLEET_HEADER.match(line):
            break
        titles += [] if line.upper() == "VEHICLE" else [line]
    line_number, line = next(lines, (0, ""))
    with error_context(f"line {line_number}" if line else "at its end"):
        fleet = numbers(line)
        if len(fleet) != 2:
            raise InputError("expected the number of vehicles and their capacity")
        vehicles = whole(fleet[0], "vehicles")

    nodes: list[Node] = []
    points = []
    for line_number, line in lines:
        if not nodes and line.upper().startswith("CUST"):
            continue
        with error_context(f"line {line_number}"):
            limits.check_count("visits", len(nodes))
            row = numbers(line)
            if len(row) != 7:
                raise InputError(
                    f"expected 7 numbers, found {len(row)} in {quoted(line)}; is the file truncated?"
                )
            if row[0] != len(nodes):
                raise InputError(f"expected customer {len(nodes)}, found {row[0]:g}: a duplicate id or a gap")
        points.append(row[1:3])
        nodes.append(Node(f"line {line_number}", demand=row[3], ready=row[4], due=row[5], service=row[6]))
    if not nodes:
        raise InputError("there is no depot line; is the file truncated?")
    limits.check_count("vehicles", vehicles)
    made = [make_vehicle(number, nodes, 0, fleet[1]) for number in range(1, vehicles + 1)]
    arguments = problem_arguments(nodes, 1, made, np.array(points), None, rounding or "none")
    return arguments | {"objective": "vehicles"} | ({"name": titles[-1]} if titles else {})
