"""A table of distances or durations. Its first row and column hold labels, in any order."""

import re
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ....errors import InputError, error_context, quoted
from ....model import limits
from ....model.geometry import Matrix
from ..cells.units import LENGTH, TIME
from ..cells.values import as_measure, as_minutes, as_text, check_cell, own_decimal
from ..findings import Findings
from ..sheets.grid import TITLE_ROWS
from ..sheets.sheet import Sheet
from .places import Places, label_key

NO_ROAD = ("null", "none", "inf", "-", "x")
TEMPLATE_CORNER = "from \\ to"
_GROUPED = r"[1-9]\d{0,2}[%s]\d{3}"


class MatrixTable(NamedTuple):
    values: Matrix  # in km or minutes
    unit: str
    is_template: bool


class _Marks:
    """Tells 1,234 with a decimal comma from 1,234 with a thousands mark, by the other cells."""

    def __init__(self) -> None:
        self.doubtful: dict[str, str] = {}  # by mark, the first such cell and its place
        self.decimal: set[str] = set()

    def see(self, number: int, cells: list[Any]) -> None:
        text = "\n".join(cell for cell in cells if isinstance(cell, str))
        for mark in [mark for mark in ".," if mark in text]:
            if mark not in self.doubtful and (
                found := re.search(rf"^{_GROUPED % mark}$", text, re.MULTILINE)
            ):
                self.doubtful[mark] = f"row {number}: {quoted(found[0])}"
            if mark not in self.decimal and re.search(
                rf"^(?!{_GROUPED % mark}$)\d*[{mark}]\d+$", text, re.MULTILINE
            ):
                self.decimal.add(mark)

    def check(self, usual: str | None) -> None:
        for mark, cell in self.doubtful.items():
            is_usual = not self.decimal and mark == (usual or ".")
            if not (self.decimal == {mark} or is_usual):
                raise InputError(
                    f"{cell} is ambiguous: its mark may group thousands; write it with no such mark"
                )


def read_matrix(sheet: Sheet, name: str, unit: str | None, places: Places, findings: Findings) -> MatrixTable:
    """Rows are origins. Spare rows and columns are skipped."""
    wanted = {label_key(label) for labels in places.labels for label in labels}
    rows = sheet.rows()
    for _, header in islice(rows, TITLE_ROWS):
        if any(label_key(cell) in wanted for cell in header[1:]):
            break
    else:
        raise InputError("no header row with the ids of the visits and the vehicles' starts was found")
    corner, *labels = map(as_text, header)
    while not labels[-1]:
        labels.pop()
    units = TIME if name == "durations" else LENGTH
    unit = unit or next(iter(units))
    columns = places.positions(labels, "column")
    own_labels = [labels[column] for column in columns]
    row_labels = list[str]()
    values = []
    marks = _Marks()
    lengths = {}
    for number, (label, *cells) in rows:
        limits.check_count("locations in a matrix", len(row_labels) + 1)
        lengths[number] = len(cells)
        with error_context(f"row {number}"):
            if any(cell != "" for cell in cells[len(labels) :]):
                raise InputError(f"the matrix is ragged: {len(cells)} entries for {len(labels)} columns")
            cells += [""] * (len(labels) - len(cells))
            cells = [cells[column] for column in columns]
            marks.see(number, cells)
            row_labels.append(as_text(label))
            values.append(_entries(cells, own_labels, units, unit))
    marks.check(sheet.decimal)
    matrix = np.array([values[row] for row in places.positions(row_labels, "row")])
    if _mirror(matrix, np.argsort(columns, kind="stable")):
        findings.notice(
            f"{sheet.name}: only half is filled in, so each trip is taken to be the same both ways"
        )
    elif sheet.is_text and (short := [number for number, length in lengths.items() if length < len(labels)]):
        raise InputError(
            f"row {short[0]}: the matrix is ragged: {lengths[short[0]]} entries for {len(labels)} columns"
        )
    np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal(), posinf=0))  # people leave it blank
    if blanks := np.count_nonzero(np.isnan(matrix)):
        findings.notice(f"{sheet.name}: its {blanks:,} blank cells mean that there is no road")
    matrix[np.isnan(matrix)] = np.inf
    return MatrixTable(matrix, unit, corner == TEMPLATE_CORNER)


def _mirror(matrix: Matrix, order: np.ndarray) -> bool:
    """Fill in a blank triangle. `order` is that of the sheet's columns."""
    blank = np.isnan(matrix)
    if not blank.any() or len(matrix) < 2:
        return False
    upper = ~np.tri(len(matrix), dtype=bool)
    in_sheet = blank[np.ix_(order, order)]
    if in_sheet[upper].all() == in_sheet.T[upper].all():
        return False
    matrix[blank] = matrix.T[blank]
    return True


def _entries(cells: list[Any], labels: list[str], units: dict[str, float], unit: str) -> np.ndarray:
    """A blank is NaN."""
    factor = units[unit]
    with suppress(ValueError, TypeError, OverflowError):
        values = np.array(
            [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in cells], np.float64
        )
        if (values >= 0).all():
            return values * factor
    values = np.full(len(cells), np.nan)
    for column, cell in enumerate(cells):
        if cell == "":
            continue
        with error_context(f"column {quoted(labels[column])}"):
            check_cell(cell)
            if as_text(cell).lower() in NO_ROAD:
                values[column] = np.inf
            elif units is TIME:
                values[column] = as_minutes(cell, own_decimal(cell), unit)
            else:
                values[column] = as_measure(cell, own_decimal(cell), units, factor)
            if values[column] < 0:
                raise InputError(f"{values[column]:g} is negative")
    return values
