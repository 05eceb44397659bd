"""A sheet as columns and rows."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest
from typing import Any

from ....errors import InputError, quoted
from ....model import limits
from ....model.notes import listing
from ..cells.values import as_text, check_cell, means_none
from ..findings import Findings
from ..sheets.sheet import Cells, Sheet

TITLE_ROWS = 20  # how far down the header may be
REMARK = "remark"


@dataclass(eq=False)
class Column:
    label: str  # its header, as typed
    meaning: str | None = None  # one of our names, or REMARK if the user says so
    unit: str | None = None
    is_settled: bool = False  # by --column


@dataclass(eq=False)
class Row:
    number: int
    cells: dict[Column, Any]  # those that are not blank
    is_hidden: bool = False
    has_error: bool = False


@dataclass
class Table:
    name: str  # for messages
    columns: list[Column]
    rows: list[Row]
    findings: Findings
    decimal: str | None
    meanings: dict[str, Column] = field(default_factory=dict)
    _cells: dict[Column, list[Any]] = field(default_factory=dict)  # of the present rows

    def assign(self, column: Column, meaning: str, unit: str | None = None) -> None:
        column.meaning = meaning
        column.unit = unit
        if meaning != REMARK:
            self.meanings[meaning] = column

    @property
    def unused(self) -> list[Column]:
        return [column for column in self.columns if column.meaning is None]

    @property
    def headers(self) -> str:
        return listing([quoted(column.label) for column in self.columns], 40)

    def cells(self, column: Column) -> list[Any]:
        """Those that hold a value."""
        if column not in self._cells:
            cells = (row.cells[column] for row in self.rows if column in row.cells)
            self._cells[column] = [cell for cell in cells if not means_none(cell)]
        return self._cells[column]

    def cell(self, row: Row, meaning: str) -> Any:
        """None if it is blank."""
        column = self.meanings.get(meaning)
        return None if column is None else row.cells.get(column)

    def value(self, row: Row, meaning: str, convert: Callable[[Any], Any], literal: bool = False) -> Any:
        """None if the cell is wrong, which is recorded, or blank. Unless `literal`, N/A is blank too."""
        cell = self.cell(row, meaning)
        if cell is None or (not literal and means_none(cell)):
            return None
        try:
            check_cell(cell)
            return convert(cell)
        except InputError as error:
            self.refuse(row, meaning, str(error))
            return None

    def label(self, meaning: str) -> str:
        return self.meanings[meaning].label if meaning in self.meanings else meaning

    def refuse(self, row: Row, meaning: str | None, cause: str) -> None:
        row.has_error = True
        column = f"{self.label(meaning)}: " if meaning else ""
        self.findings.errors.append(f"{self.name}, row {row.number}: {column}{cause}")

    def note(self, row: Row, text: str) -> None:
        self.findings.about_row(self.name, row.number, text)

    def leave_out(self, reason_for: Callable[[Row], str | None]) -> None:
        """Drop each row for which there is a note that says why."""
        reasons = [reason_for(row) for row in self.rows]
        for row, reason in zip(self.rows, reasons):
            if reason:
                self.note(row, reason)
        self.rows = [row for row, reason in zip(self.rows, reasons) if not reason]
        if any(reasons):
            self._cells.clear()


def find_header(top: list[Cells], is_known: Callable[[str], bool]) -> tuple[int, list[str], int]:
    """The place of the row with the most known names, its labels, and that count. It may take two rows."""
    best: tuple[int, list[str], int] = (0, [], 0)
    above: list[str] = []
    for place, (_, cells) in enumerate(top):
        own = [as_text(cell) for cell in cells]
        options = [own]
        if len(set(above)) > 1 and all(isinstance(cell, str) and not cell[:1].isdigit() for cell in cells):
            pairs = zip_longest(above, own, fillvalue="")
            options.append([" ".join(dict.fromkeys(pair)).strip() for pair in pairs])
        for labels in options:
            known = len({label for label in labels if label and is_known(label)})
            if known > best[2] and len(set(filter(None, labels))) > 1:
                best = (place, labels, known)
        above = own
    return best


def read_table(sheet: Sheet, is_known: Callable[[str], bool], findings: Findings) -> Table:
    source = sheet.rows()
    top = list(islice(source, TITLE_ROWS))
    place, labels, known = find_header(top, is_known)
    if not known:
        widest = max((cells for _, cells in top), key=lambda cells: sum(map(bool, cells)), default=[])
        found = listing([quoted(cell) for cell in widest if cell != ""], 40) or "nothing"
        raise InputError(f"no header row with names that we know was found, only {found}; see --column")
    columns = [Column(label) if label else None for label in labels]
    table = Table(sheet.name, [column for column in columns if column], [], findings, sheet.decimal)
    header = top[place][1]
    hidden = sheet.hidden_rows()
    size = 0
    for number, cells in chain(top[place + 1 :], source):
        if cells != header:  # a header repeated on each printed page
            table.rows.append(_row(table, Row(number, {}, number in hidden), cells, columns))
            limits.check_count("rows", len(table.rows))
            size += sum(len(cell) + 1 if isinstance(cell, str) else 1 for cell in cells)
            limits.check_size(size, limits.RECORD_BYTES, "the table")
    return table


def _row(table: Table, row: Row, cells: list[Any], columns: list[Column | None]) -> Row:
    for place, cell in enumerate(cells):
        column = columns[place] if place < len(columns) else None
        if cell != "" and column:
            row.cells[column] = cell
        elif cell != "" and place and not row.has_error:
            cause = f"{quoted(cell)} is in column {place + 1}, which has no header"
            table.refuse(row, None, f"{cause}; does a cell hold the separator without quotes?")
        elif cell != "" and not as_text(cell).isdigit():  # digits there are an export's row numbers
            table.note(row, "the first column has no header, so it is ignored")
    return row
