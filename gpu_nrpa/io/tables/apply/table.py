"""A grid, seen through its mapping."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from ....errors import InputError
from ..cells.values import as_label, check_cell, means_none
from ..findings import Findings
from ..mapping.choices import REMARK, Choice, SheetMapping
from ..mapping.names import measured_header
from ..sheets.grid import Column, Grid, Row
from ..vocabulary import key_of


class Table:
    def __init__(self, grid: Grid, sheet: SheetMapping, findings: Findings) -> None:
        self.grid = grid
        self.sheet = sheet
        self.findings = findings
        self.name = grid.name
        self.role = sheet.kind
        self.columns = list(grid.columns)
        self.rows = list(grid.rows)  # Those that are left out are dropped from here.
        self.refused: set[Row] = set()
        self.decimal = sheet.decimal.value if sheet.decimal else None
        self.constants: dict[Column, Any] = {}  # Options give these columns, with one value for all rows.
        self._cells: dict[Column, list[Any]] = {}
        self.index_columns()
        for row, cause in grid.stray_cells.items():
            self.refuse(row, None, f"{cause}; does a cell hold the separator without quotes?")
        for row in grid.rows_with_no_first_header:
            self.note(row, "the first column has no header, so it is ignored")

    def index_columns(self) -> None:
        self._named: dict[str, list[Column]] = {}
        for column in self.columns:
            self._named.setdefault(self.name_of(column), []).append(column)
        self.meanings = {name: columns[0] for name, columns in self._named.items() if name != REMARK}
        self._unit_columns = {
            measured_header(self.sheet, name): column
            for name, column in self.meanings.items()
            if name.startswith("unit:")
        }

    @cached_property
    def has_float_ids(self) -> bool:
        """Whether every id is a whole number, such as 11.0. Beside 1.1, the id 1.0 stays as it is typed."""
        column = self.meanings["id"]
        ids = (row.cells[column] for row in self.grid.rows if column in row.cells)
        return all(as_label(cell).isdigit() for cell in ids)

    def choice(self, column: Column) -> Choice:
        return self.sheet.columns.get(column.key) or Choice(REMARK)

    def name_of(self, column: Column) -> str:
        return column.key if column in self.constants else self.choice(column).value or REMARK

    def named(self, name: str) -> list[Column]:
        return self._named.get(name, [])

    def with_prefix(self, prefix: str) -> list[Column]:
        return [column for column in self.columns if self.name_of(column).partition(":")[0] == prefix]

    def add_constant(self, label: str, name: str, value: Any) -> None:
        column = Column(label, name)
        self.columns.append(column)
        self.constants[column] = value
        self.index_columns()

    def cells(self, column: Column) -> list[Any]:
        """Those that hold a value."""
        if column in self.constants:
            return [self.constants[column]]
        if column not in self._cells:
            cells = [row.cells[column] for row in self.rows if column in row.cells]
            blanks = set(filter(means_none, set(cells)))
            self._cells[column] = [cell for cell in cells if cell not in blanks] if blanks else cells
        return self._cells[column]

    def cell(self, row: Row, name: str) -> Any:
        """None if it is blank."""
        column = self.meanings.get(name)
        return None if column is None else row.cells.get(column, self.constants.get(column))

    def value(self, row: Row, name: str, convert: Callable[[Any], Any], literal: bool = False) -> Any:
        column = self.meanings.get(name)
        return None if column is None else self.value_in(row, column, convert, literal)

    def value_in(self, row: Row, column: Column, convert: Callable[[Any], Any], literal: bool = False) -> Any:
        """None if the cell is wrong, which is recorded, or blank. Unless `literal`, N/A is blank too."""
        cell = row.cells.get(column, self.constants.get(column))
        if cell is None or (not literal and means_none(cell)):
            return None
        try:
            check_cell(cell)
            return convert(cell)
        except InputError as error:
            self.refuse(row, None, f"{column.label}: {error}")
            return None

    def required(self, row: Row, name: str, convert: Callable[[Any], Any]) -> Any:
        if self.cell(row, name) is None:
            self.refuse(
                row, name, "the cell is empty" if name in self.meanings else "there is no such column"
            )
        return self.value(row, name, convert, literal=True)

    def has_unit_column(self, column: Column) -> bool:
        return column.key in self._unit_columns

    def unit(self, row: Row, column: Column) -> str | None:
        """That of the row, if another column holds it. This raises an InputError if that is unclear."""
        own = self.choice(column).unit
        if (holder := self._unit_columns.get(column.key)) is None:
            return own
        typed = as_label(row.cells.get(holder, ""))
        unit = key_of("units", typed) if typed else own
        if unit is None and as_label(row.cells.get(column, "0")) != "0":
            raise InputError(f"its unit, under {holder.label!r}, is {repr(typed) if typed else 'blank'}")
        return unit

    def label(self, name: str) -> str:
        return self.meanings[name].label if name in self.meanings else name

    def place(self, row: Row) -> str:
        return f"{self.name}, row {row.number}"

    def refuse(self, row: Row, name: str | None, cause: str) -> None:
        self.refused.add(row)
        column = f"{self.label(name)}: " if name else ""
        self.findings.errors.append(f"{self.place(row)}: {column}{cause}")

    def note(self, row: Row, text: str) -> None:
        self.findings.about_row(self.name, row.number, text)

    def leave_out(self, reason_for: Callable[[Row], str | None]) -> None:
        """Drop each row for which there is a note that says why."""
        reasons = [reason_for(row) for row in self.rows]
        for row, reason in zip(self.rows, reasons):
            if reason:
                self.note(row, reason)
        if any(reasons):
            self.set_rows([row for row, reason in zip(self.rows, reasons) if not reason])

    def set_rows(self, rows: list[Row]) -> None:
        self.rows = rows
        self._cells.clear()
