"""The coordinates that a plan's DataFrames have beyond its sheets."""

from collections.abc import Mapping
from typing import Any

from ....model.problem import Problem
from ..mapping.schema import GEOGRAPHIC_AXES, PLANE_AXES

Table = list[list[Any]]  # The first row is the header.


def with_coordinates(problem: Problem, tables: dict[str, Table]) -> dict[str, Table]:
    if problem.locations is None:
        return tables
    axes = GEOGRAPHIC_AXES if problem.geographic else PLANE_AXES
    points = problem.locations.tolist()
    of_visits = {visit.id: points[visit.location] for visit in problem.visits}
    starts = {vehicle.id: points[vehicle.start] for vehicle in problem.vehicles}
    ends = {vehicle.id: points[vehicle.end] for vehicle in problem.vehicles if not vehicle.open_end}
    routes = _extended(tables["routes"], "vehicle", starts, [f"start_{axis}" for axis in axes])
    return tables | {
        "stops": _extended(tables["stops"], "visit", of_visits, list(axes)),
        "unserved": _extended(tables["unserved"], "visit", of_visits, list(axes)),
        "routes": _extended(routes, "vehicle", ends, [f"end_{axis}" for axis in axes]),
    }


def _extended(table: Table, key: str, points: Mapping[str, list[float]], names: list[str]) -> Table:
    header, *rows = table
    column = header.index(key)
    # The user's own texts keep their columns, even if one has the name of an axis.
    while not set(names).isdisjoint(header):
        names = [f"location_{name}" for name in names]
    return [[*header, *names], *([*row, *points.get(row[column], ("", ""))] for row in rows)]
