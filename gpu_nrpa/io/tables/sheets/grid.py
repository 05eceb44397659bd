"""A sheet as a header and rows. Nothing changes a grid, so the guess and the reading share it."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest
from typing import Any, NamedTuple

from ....errors import InputError, error_context, quoted
from ....model import limits
from ....model.notes import listing
from ..cells.values import as_text
from .sheet import Cells, Sheet

TITLE_ROWS = 20  # The header may be this far down.
IsKnown = Callable[[str], bool]


@dataclass(eq=False)
class Column:
    label: str  # This is its header, as typed.
    key: str  # A header that is repeated gets a number here, as in `From #2`.


@dataclass(eq=False, slots=True)
class Row:
    number: int
    cells: dict[Column, Any]  # Blank cells are left out.
    is_hidden: bool = False


@dataclass(eq=False)
class Grid:
    name: str  # for messages
    columns: list[Column]
    rows: list[Row]
    decimal: str | None = None  # The file's separator suggests this mark.
    stray_cells: dict[Row, str] = field(default_factory=dict)  # Each has a cell under no header.
    rows_with_no_first_header: list[Row] = field(default_factory=list)

    @property
    def headers(self) -> str:
        return listing([quoted(column.label) for column in self.columns], 40)


class Header(NamedTuple):
    place: int  # among the rows that are not blank
    labels: tuple[str, ...]
    known: int


def find_header(top: list[Cells], is_known: IsKnown) -> Header:
    """The row with the most known names. A header may take two rows."""
    best = Header(0, (), 0)
    above: list[str] = []
    for place, (_, cells) in enumerate(top):
        own = [as_text(cell) for cell in cells]
        options = [own]
        if len(set(above)) > 1 and all(isinstance(cell, str) and not cell[:1].isdigit() for cell in cells):
            pairs = zip_longest(above, own, fillvalue="")
            options.append([" ".join(dict.fromkeys(pair)).strip() for pair in pairs])
        for labels in options:
            known = len({label for label in labels if label and is_known(label)})
            if known > best.known and len(set(filter(None, labels))) > 1:
                best = Header(place, tuple(labels), known)
        above = own
    return best


class Grids:
    """Reads each sheet once."""

    def __init__(self) -> None:
        self._tops: dict[Sheet, list[Cells]] = {}
        self._grids: dict[tuple[Sheet, int, tuple[str, ...]], Grid] = {}

    def top(self, sheet: Sheet) -> list[Cells]:
        """It is empty for a sheet that cannot be read, which is no error until the sheet has a role."""
        if sheet not in self._tops:
            try:
                self._tops[sheet] = list(islice(sheet.rows(), TITLE_ROWS))
            except InputError:
                return []
        return self._tops[sheet]

    def header(self, sheet: Sheet, is_known: IsKnown) -> Header:
        return find_header(self.top(sheet), is_known)

    def of(self, sheet: Sheet, is_known: IsKnown) -> Grid:
        place, labels, _ = self.header(sheet, is_known)
        if (sheet, place, labels) not in self._grids:
            with error_context(sheet.name):
                self._grids[sheet, place, labels] = read_grid(sheet, is_known)
        return self._grids[sheet, place, labels]


def read_grid(sheet: Sheet, is_known: IsKnown) -> Grid:
    source = sheet.rows()
    top = list(islice(source, TITLE_ROWS))
    place, labels, known = find_header(top, is_known)
    if not known:
        widest = max((cells for _, cells in top), key=lambda cells: sum(map(bool, cells)), default=[])
        found = listing([quoted(cell) for cell in widest if cell != ""], 40) or "nothing"
        raise InputError(f"no header row with names that we know was found, only {found}; see --column")
    columns = _columns(labels)
    grid = Grid(sheet.name, [column for column in columns if column], [], sheet.decimal)
    header = top[place][1]
    hidden = sheet.hidden_rows()
    size = 0
    for number, cells in chain(top[place + 1 :], source):
        if cells != header:  # A printed list repeats its header on each page.
            grid.rows.append(_row(grid, Row(number, {}, number in hidden), cells, columns))
            limits.check_count("rows", len(grid.rows))
            size += sum(len(cell) + 1 if isinstance(cell, str) else 1 for cell in cells)
            limits.check_size(size, limits.RECORD_BYTES, "the table")
    return grid


def _columns(labels: tuple[str, ...]) -> list[Column | None]:
    # A header may be broken over several lines of its cell.
    labels = tuple(label if label.isprintable() else " ".join(label.split()) for label in labels)
    uses = Counter[str]()
    taken = set(labels)
    columns: list[Column | None] = []
    for label in labels:
        uses[label] += 1
        key = label
        if uses[label] > 1:
            while f"{label} #{uses[label]}" in taken:
                uses[label] += 1
            key = f"{label} #{uses[label]}"
        columns.append(Column(label, key) if label else None)
    return columns


def _row(grid: Grid, row: Row, cells: list[Any], columns: list[Column | None]) -> Row:
    for place, cell in enumerate(cells):
        if cell == "":
            continue
        if column := columns[place] if place < len(columns) else None:
            row.cells[column] = cell
        elif place:
            grid.stray_cells.setdefault(row, f"{quoted(cell)} is in column {place + 1}, which has no header")
        elif not as_text(cell).isdigit():  # Digits there are an export's row numbers.
            grid.rows_with_no_first_header.append(row)
    return row
