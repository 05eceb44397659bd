"""CSV files and workbooks -> rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from ...errors import InputError, error_context
from ...model import limits
from .. import decoding

TABLES = ("visits", "vehicles", "distances", "durations")
FORMULA_GUARD = re.compile(r"'*[=+\-@\t\r]")  # text that a spreadsheet would run gets a ' in front
Row = tuple[int, list[Any]]  # its number as the user sees it, and its cells; a blank cell is ""


@dataclass(frozen=True)
class Sheet:
    name: str  # for messages
    rows: Callable[[], Iterator[Row]]  # those that are not blank
    decimal: str | None = None  # the mark that `1.234` or `1,234` has here, if the file settles it


def table_files(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if path.suffix.lower() in (".csv", ".tsv", ".txt"))
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None


def from_folder(folder: Path, notes: list[str]) -> dict[str, Sheet]:
    sheets: dict[str, Sheet] = {}
    for path in table_files(folder):
        name = path.stem.strip().lower()
        if name in sheets:
            raise InputError(f"both {sheets[name].name} and {path.name} could be the {name}; keep one")
        sheets[name] = _lazy_csv(path, name in TABLES[:2], notes)
    return sheets


def _lazy_csv(path: Path, holds_records: bool, notes: list[str]) -> Sheet:
    if not holds_records:  # a matrix is only read once the counts are known to be within the limits
        return Sheet(path.name, lambda: from_csv(path.name, decoding.read_bytes(path), notes).rows(), ".")
    with error_context(path.name):
        return from_csv(path.name, decoding.read_bytes(path, limits.RECORD_BYTES), notes)


def from_csv(name: str, content: bytes, notes: list[str]) -> Sheet:
    content = decoding.to_utf8(content, notes).rstrip(b"\x1a")
    head = decoding.unix_lines(content[:200_000].decode(errors="ignore"))
    declared = re.match(r'"?sep=(.)"?\n', head, re.IGNORECASE)
    delimiter = declared[1] if declared and declared[1] != '"' else _delimiter(head)

    def rows() -> Iterator[Row]:
        text = io.TextIOWrapper(io.BytesIO(content), "utf-8", newline=None)
        reader = csv.reader(text, delimiter=delimiter, skipinitialspace=delimiter != " ")
        quotes = content.count(b'"')
        tidy = str.strip if content.isascii() else decoding.tidy  # the same, and quicker for a matrix
        try:
            for number, cells in enumerate(reader, 1):
                limits.check_count("columns", len(cells))
                limits.check_count("rows", number // 20)  # blank rows are cheap, but not free
                if quotes % 2 and any(cell.endswith("\n") or cell.count("\n") > 8 for cell in cells):
                    raise InputError(f"row {number}: a quote is opened and never closed")
                cells = [_unguarded(tidy(cell)) if cell[:1] == "'" else tidy(cell) for cell in cells]
                if any(cells) and not (declared and number == 1):
                    yield number, cells
        except csv.Error as error:
            raise InputError(f"line {reader.line_num}: not valid CSV: {error}") from None

    return Sheet(name, rows, "." if delimiter == "," else "," if delimiter == ";" else None)


def _unguarded(cell: str) -> str:
    return cell[1:] if FORMULA_GUARD.match(cell) else cell


def _delimiter(head: str) -> str:
    """The one that gives the first rows a steady width. Decimal commas cannot fake that in the header."""

    def fit(delimiter: str) -> tuple[int, int]:
        try:
            rows = [row for row in islice(csv.reader(io.StringIO(head), delimiter=delimiter), 40) if any(row)]
        except csv.Error:
            return 0, 0
        labelled = any(
            cell.strip().lower() in ("id", "visit", "vehicle") for row in rows if len(row) > 1 for cell in row
        )
        return labelled, sum(len(row) > 1 for row in rows)

    return max(";\t|,", key=fit)


def from_workbook(content: bytes) -> dict[str, Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            limits.check_size(
                sum(item.file_size for item in archive.infolist()), what="the unpacked workbook"
            )
            for item in archive.infolist():
                if "worksheets/" not in item.filename and "media/" not in item.filename:
                    limits.check_size(item.file_size, limits.RECORD_BYTES, f"the workbook's {item.filename}")
        with warnings.catch_warnings(action="ignore"):
            books = [
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only)
                for only in (True, False)
            ]
        pages = zip(*(book.worksheets for book in books))
        return {page.title.strip().lower(): _worksheet(page, formulas) for page, formulas in pages}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(
            f"not a readable .xlsx workbook; is it damaged or truncated? ({error!r:.80})"
        ) from None


def _worksheet(page: Any, formulas: Any) -> Sheet:
    def rows() -> Iterator[Row]:
        cells_seen = 0
        try:
            page.reset_dimensions()  # some writers state them wrongly
            for number, row in enumerate(page.iter_rows(), 1):
                cells_seen += len(row)
                if cells_seen > limits.WORKBOOK_CELLS:
                    raise InputError(f"more cells than the limit of {limits.WORKBOOK_CELLS:,}; use CSV files")
                for cell in row:
                    # A formula that no spreadsheet has worked out must not read as a blank.
                    if (
                        cell.value is None
                        and cell.data_type == "n"
                        and hasattr(cell, "coordinate")
                        and uncalculated(cell)
                    ):
                        raise InputError(
                            f"cell {cell.coordinate}: its formula has no value; open and save the workbook"
                        )
                cells = [_value(cell) for cell in row]
                if any(cell != "" for cell in cells):
                    yield number, cells
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"the sheet is damaged ({error!r:.80})") from None

    found: list[set[tuple[int, int]]] = []

    def uncalculated(cell: Any) -> bool:
        if not found:
            formulas.reset_dimensions()
            every = (cell for row in islice(formulas.iter_rows(), limits.LIMITS["rows"]) for cell in row)
            found.append({(cell.row, cell.column) for cell in every if cell.data_type == "f"})
        return (cell.row, cell.column) in found[0]

    return Sheet(f"sheet {page.title!r}", rows)


def _value(cell: Any) -> Any:
    value = cell.value
    if value is None or isinstance(value, str):
        return decoding.tidy(value or "")
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # the user sees 007
    return value
