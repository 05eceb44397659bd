"""Travel as a list, with a row for each trip."""

from functools import partial

import numpy as np

from ....errors import InputError, error_context, quoted
from ....model import limits
from ....model.geometry import Matrix
from ....model.notes import counted
from ..cells.units import LENGTH
from ..cells.values import as_label, as_measure, as_minutes
from .matrix import NO_ROAD
from .places import Places
from .table import Table

_MATRICES = {"distance": "distances", "duration": "durations"}


def read_trips(table: Table, places: Places) -> dict[str, Matrix]:
    with error_context(table.name):
        if not table.meanings.keys() >= {"from", "to"} or table.meanings.keys().isdisjoint(_MATRICES):
            raise InputError("a list of trips needs the columns from, to, and duration or distance")
        ends = [[table.required(row, name, as_label) or "" for row in table.rows] for name in ("from", "to")]
        labels = list(dict.fromkeys(ends[0] + ends[1]))
        limits.check_count("locations in a matrix", len(labels))
        wanted = places.positions(labels, "trip")
    numbers = {label: number for number, label in enumerate(labels)}
    pairs = [(numbers[origin], numbers[destination]) for origin, destination in zip(*ends)]
    matrices = {}
    for name in [name for name in _MATRICES if name in table.meanings]:
        matrix = _matrix(table, name, pairs, labels)[np.ix_(wanted, wanted)]
        matrices[_MATRICES[name]] = _completed(matrix, table, name, [labels[number] for number in wanted])
    return matrices


def _matrix(table: Table, name: str, pairs: list[tuple[int, int]], labels: list[str]) -> Matrix:
    """A trip that is not listed is NaN."""
    unit = table.choice(table.meanings[name]).unit
    convert = partial(as_minutes, decimal=table.decimal, bare_unit=unit)
    if name == "distance":
        convert = partial(as_measure, decimal=table.decimal, units=LENGTH, factor=LENGTH[unit or "km"])
    matrix = np.full((len(labels), len(labels)), np.nan)
    for row, pair in zip(table.rows, pairs):
        has_no_road = as_label(table.cell(row, name) or "").lower() in NO_ROAD
        value = np.inf if has_no_road else table.value(row, name, convert)
        if value is None:
            continue
        if value < 0:
            table.refuse(row, name, f"{value:g} is negative")
        elif not (np.isnan(matrix[pair]) or matrix[pair] == value):
            origin, destination = (quoted(labels[end]) for end in pair)
            table.refuse(row, name, f"an earlier row has another for {origin} to {destination}")
        matrix[pair] = value
    return matrix


def _completed(matrix: Matrix, table: Table, name: str, labels: list[str]) -> Matrix:
    is_same_place = np.equal.outer(np.array(labels), np.array(labels))
    matrix[is_same_place & np.isnan(matrix)] = 0
    one_way = np.isnan(matrix) & ~np.isnan(matrix.T)
    if count := int(one_way.sum()):
        matrix[one_way] = matrix.T[one_way]
        table.findings.notice(
            f"{table.name}: for {counted(count, 'trip')}, the {name} is that of the way back"
        )
    if len(missing := np.argwhere(np.isnan(matrix))):
        origin, destination = (quoted(labels[end]) for end in missing[0])
        table.findings.warn(
            f"{table.name}: no {name} is listed for {counted(len(missing), 'trip')}, such as {origin} to "
            f"{destination}, so they have no road; write x for a trip that has none"
        )
    matrix[np.isnan(matrix)] = np.inf
    return matrix
