"""VRPLIB's instances, with PyVRP's dialects. Anything that would add another rule is refused by name."""

import math
import re
from contextlib import suppress
from typing import Any

import numpy as np

from ...errors import InputError, error_context, quoted
from ...model import limits, travel
from ...model.geometry import Matrix
from ...model.notes import Notice
from .common import Lines, Node, lines_of, numbered_table, numbers, problem_arguments, whole
from .vrplib_fleet import RELOAD_DEPOT, VEHICLE_SECTIONS, read_fleet

_DIALECTS = ("SDVRPTW", "MDVRPTW", "HFVRP")
# A symmetric matrix's lower columns are its upper rows.
_LAYOUTS = {
    **{name: name for name in ("FULL_MATRIX", "LOWER_ROW", "LOWER_DIAG_ROW", "UPPER_ROW", "UPPER_DIAG_ROW")},
    "LOWER_COL": "UPPER_ROW",
    "LOWER_DIAG_COL": "UPPER_DIAG_ROW",
    "UPPER_COL": "LOWER_ROW",
    "UPPER_DIAG_COL": "LOWER_DIAG_ROW",
}
_CHOICES = {
    "TYPE": ("TSP", "ATSP", "CVRP", "ACVRP", "DCVRP", "VRPTW", "CVRPTW", "VRPB", "MTVRPTWR", *_DIALECTS),
    "EDGE_WEIGHT_TYPE": ("EUC_2D", "CEIL_2D", "EXACT_2D", "EXPLICIT"),
    "EDGE_WEIGHT_FORMAT": (*_LAYOUTS, "FUNCTION"),
    "NODE_COORD_TYPE": ("TWOD_COORDS", "NO_COORDS"),
}
_NUMBERS = ("DIMENSION", "VEHICLES", "CAPACITY", "SERVICE_TIME", "VEHICLES_MAX_DURATION", "DISTANCE")
_REMARKS = ("NAME", "COMMENT", "DISPLAY_DATA_TYPE")
_NODE_COLUMNS = {"NODE_COORD": 2, "DISPLAY_DATA": 2, "DEMAND": 1, "TIME_WINDOW": 2, "SERVICE_TIME": 1}
_NODE_COLUMNS |= {"BACKHAUL": 1, "RELEASE_TIME": 1}
_SECTIONS = (*_NODE_COLUMNS, *VEHICLE_SECTIONS, "EDGE_WEIGHT", "DEPOT")
_SECTION = re.compile(r"(\w+)_SECTION\s*:?", re.IGNORECASE)


def is_vrplib(head: str) -> bool:
    return bool(re.search(r"^\s*(DIMENSION\s*:|\w+_SECTION)", head, re.IGNORECASE | re.MULTILINE))


def parse_vrplib(content: bytes, rounding: str | None) -> dict[str, Any]:
    """The arguments of Problem."""
    header, sections = _split(content)
    if "DIMENSION" not in header:
        raise InputError("DIMENSION is missing")
    size = header["DIMENSION"]
    tables = {
        name: numbered_table(name, sections[name], (size, columns), "node")
        for name, columns in _NODE_COLUMNS.items()
        if name in sections
    }
    has_capacity = "CAPACITY" in header or "CAPACITY" in sections
    timed = header.get("TYPE", "").endswith(("TW", "TWR"))
    explicit = header.get("EDGE_WEIGHT_TYPE") == "EXPLICIT" or "EDGE_WEIGHT" in sections
    for name, needed in (
        ("DEMAND", has_capacity),
        ("TIME_WINDOW", timed),
        ("BACKHAUL", header.get("TYPE") == "VRPB"),
        ("RELEASE_TIME", header.get("TYPE") == "MTVRPTWR"),
        (RELOAD_DEPOT, header.get("TYPE") == "MTVRPTWR"),
        ("NODE_COORD", not explicit),
    ):
        if needed and name not in sections:
            raise InputError(f"{name}_SECTION is missing; is the file truncated?")
    if sections.keys() & {"DEMAND", "BACKHAUL"} and not has_capacity:
        raise InputError("CAPACITY is missing")

    depots = _depots(sections.get("DEPOT", []), size)
    order = [*depots, *sorted(set(range(size)).difference(depots))]
    demand = tables.get("DEMAND", np.zeros((size, 1)))
    windows = tables.get("TIME_WINDOW", np.full((size, 2), (0, math.inf)))
    service = tables.get("SERVICE_TIME", np.full((size, 1), header.get("SERVICE_TIME", 0.0)))
    goods = [tables.get(name, np.zeros((size, 1))) for name in ("BACKHAUL", "RELEASE_TIME")]
    rows = np.hstack([demand, windows, service, *goods]).tolist()
    nodes = [Node(f"node {node + 1}", *rows[node]) for node in order]
    points = tables.get("NODE_COORD", tables.get("DISPLAY_DATA"))
    km = None
    if explicit:
        limits.check_count("locations in a matrix", size)
        layout = header.get("EDGE_WEIGHT_FORMAT", "FULL_MATRIX")
        if layout not in _LAYOUTS:
            raise InputError(f"EDGE_WEIGHT_FORMAT: {layout} is no layout for explicit weights")
        km = _weights(sections.get("EDGE_WEIGHT", []), size, _LAYOUTS[layout])
        km = km[np.ix_(order, order)] if order != sorted(order) else km
    notes: list[str] = []
    if header.get("DISTANCE") and service.any() and "TIME_WINDOW" not in tables:
        header["VEHICLES_MAX_DURATION"] = min(
            header.pop("DISTANCE"), header.get("VEHICLES_MAX_DURATION", math.inf)
        )
        notes.append(
            Notice("DISTANCE limits a route's length with its service times, as in Christofides' instances")
        )
    if header.get("TYPE") in ("TSP", "ATSP") and header.setdefault("VEHICLES", 1) != 1:
        raise InputError(f"VEHICLES: a {header['TYPE']} has 1, but this file has {header['VEHICLES']}")
    nodes, fleet = read_fleet(header, sections, nodes, order, len(depots))
    # The conventions under which the best-known values are published.
    usual = "dimacs" if "TIME_WINDOW" in tables else "round"
    if explicit or header.get("TYPE") in _DIALECTS or header.get("EDGE_WEIGHT_TYPE") == "EXACT_2D":
        usual = "none"
    elif header.get("EDGE_WEIGHT_TYPE") == "CEIL_2D":
        usual = "ceil"
    points = None if points is None else points[order]
    arguments = problem_arguments(nodes, len(depots), fleet, points, km, rounding or usual)
    arguments["notes"] = notes
    if rounding is None and usual not in ("none", "ceil"):
        notes.append(Notice(f"distances follow --rounding {usual}, as is usual for this kind of instance"))
    if header.get("TYPE") == "VRPB":
        arguments["distances"] = arguments["durations"] = _deliveries_first(
            arguments["distances"], nodes, len(depots)
        )
        notes.append(
            Notice("as in every VRPB, a route makes a delivery first, and all of them before any pickup")
        )
    has_costs = any(name.endswith("_COST") for name in sections)
    if has_costs:
        notes.append(Notice("the vehicles' costs are read as hundredths, as in PyVRP's instances"))
    arguments["objective"] = "cost" if has_costs or header.get("TYPE") == "HFVRP" else "distance"
    return arguments | ({"name": header["NAME"]} if header.get("NAME") else {})


def _deliveries_first(km: travel.TravelMatrix, nodes: list[Node], depots: int) -> Matrix:
    """No road leads from a depot to a pickup, or from a pickup to a delivery."""
    limits.check_count("locations in a matrix", len(nodes))
    for node in nodes[depots:]:
        if node.demand and node.pickup:
            raise InputError(f"{node.place}: in a VRPB, a client has a demand or a backhaul, but not both")
    is_client = np.arange(len(nodes)) >= depots
    is_pickup = np.array([node.pickup > 0 for node in nodes]) & is_client
    matrix = travel.whole(km).copy()
    matrix[np.ix_(~is_client, is_pickup)] = np.inf
    matrix[np.ix_(is_pickup, is_client & ~is_pickup)] = np.inf
    return matrix


def _split(content: bytes) -> tuple[dict[str, Any], dict[str, Lines]]:
    header: dict[str, Any] = {}
    sections: dict[str, Lines] = {}
    unsupported: list[str] = []
    body: Lines | None = None
    for line_number, line in lines_of(content):
        if line.upper() == "EOF":
            break
        with error_context(f"line {line_number}"):
            if found := _SECTION.fullmatch(line):
                name = found[1].upper()
                body = []
                if sections.setdefault(name, body) is not body:
                    raise InputError(f"{name}_SECTION is given twice")
                if name not in _SECTIONS:
                    unsupported.append(f"{name}_SECTION (line {line_number})")
            elif ":" in line and not line.startswith("#"):
                key, value = (part.strip().strip('"') for part in line.split(":", 1))
                if refusal := _read_header(header, key.upper(), value):
                    unsupported.append(f"{refusal} (line {line_number})")
            elif body is not None and not line.startswith("#"):
                body.append((line_number, line))
                if len(body) > limits.LIMITS["rows"] + header.get("DIMENSION", 0) ** 2:
                    raise InputError("the section has more lines than DIMENSION allows")
    if unsupported:
        known = ", ".join(["TSP", "CVRP", "VRPTW", "VRPB", "MTVRPTWR", *_DIALECTS])
        raise InputError(f"not supported: {', '.join(unsupported[:12])}; the types we read are {known}")
    return header, sections


def _read_header(header: dict[str, Any], key: str, value: str) -> str | None:
    """Returns what is not supported, if anything."""
    if key in header and key not in _REMARKS:
        raise InputError(f"{key} is given twice")
    if key in _NUMBERS:
        values = numbers(value)
        if len(values) != 1:
            raise InputError(f"{key}: expected one number, found {quoted(value)}")
        header[key] = whole(values[0], key) if key in ("DIMENSION", "VEHICLES") else values[0]
        if key == "DIMENSION":
            limits.check_count("visits", header[key] - 1)
            if not header[key]:
                raise InputError("DIMENSION: there must be a depot at least")
    elif key in _CHOICES:
        header[key] = value.upper()
        return None if header[key] in _CHOICES[key] else f"{key} {value[:40]}"
    elif key in _REMARKS:
        header[key] = value
    else:
        return key[:40]
    return None


def _depots(lines: Lines, size: int) -> list[int]:
    with error_context("DEPOT_SECTION"):
        depots = [whole(node, "node") for _, line in lines for node in numbers(line) if node != -1] or [1]
        for depot in depots:
            if not 1 <= depot <= size:
                raise InputError(f"there is no node {depot}")
        if len(set(depots)) < len(depots):
            raise InputError("a depot is given twice")
    return [depot - 1 for depot in depots]


def _weight_line(line_number: int, line: str) -> Matrix:
    with suppress(ValueError):
        if np.isfinite(values := np.array(line.split(), np.float64)).all():
            return values
    with error_context(f"line {line_number}: EDGE_WEIGHT_SECTION"):
        return np.array(numbers(line))


def _weights(lines: Lines, size: int, layout: str) -> Matrix:
    values = np.concatenate([np.zeros(0), *(_weight_line(*line) for line in lines)])
    off_diagonal = "DIAG" not in layout
    expected = size * size if layout == "FULL_MATRIX" else size * (size + 1) // 2 - size * off_diagonal
    if len(values) != expected:
        raise InputError(
            f"EDGE_WEIGHT_SECTION has {len(values):,} numbers, but its {layout} needs {expected:,}"
        )
    if layout == "FULL_MATRIX":
        return values.reshape(size, size)
    lower = np.tri(size, k=-off_diagonal, dtype=bool)
    half = np.zeros((size, size))
    half[lower if layout.startswith("LOWER") else lower.T] = values
    return np.maximum(half, half.T) if values.min(initial=0) >= 0 else half
