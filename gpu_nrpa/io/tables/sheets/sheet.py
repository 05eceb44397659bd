"""Sheets of cells, and how CSV files become them."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from ....errors import InputError
from ....model import limits
from ... import decoding

FORMULA_GUARD = re.compile(r"'*[=+\-@\t\r]")  # text that a spreadsheet would run gets a ' in front
Cells = tuple[int, list[Any]]  # a row's number as the user sees it, and its cells; a blank cell is ""


@dataclass(eq=False)
class Sheet:
    name: str  # for messages
    title: str  # the sheet's name, or the file's stem
    rows: Callable[[], Iterator[Cells]]  # those that are not blank
    decimal: str | None = None  # the mark that `1.234` or `1,234` has here, if the file settles it
    hidden_rows: Callable[[], Collection[int]] = tuple
    is_text: bool = False  # if not, a row may leave out its last blank cells


def table_files(folder: Path) -> list[Path]:
    try:
        tables = [path for path in folder.iterdir() if path.suffix.lower() in (".csv", ".tsv", ".txt")]
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    # macOS keeps a file's attributes in `._NAME`, on shared and USB drives and in zips.
    return sorted(path for path in tables if not path.name.startswith("._"))


def from_folder(folder: Path, notes: list[str]) -> list[Sheet]:
    return [_lazy_csv(path, notes) for path in table_files(folder)]


def _lazy_csv(path: Path, notes: list[str]) -> Sheet:
    """A file is only read if it turns out to be one of the tables."""

    @cache
    def load() -> Sheet:
        return from_csv(path, decoding.read_bytes(path), notes)

    def rows() -> Iterator[Cells]:
        sheet.decimal = load().decimal
        return load().rows()

    sheet = Sheet(path.name, path.stem, rows, is_text=True)
    return sheet


def from_csv(path: Path, content: bytes, notes: list[str]) -> Sheet:
    content = decoding.to_utf8(content, notes).rstrip(b"\x1a")
    head = decoding.unix_lines(content[:200_000].decode(errors="ignore"))
    declared = re.match(r'"?sep=(.)"?\n', head, re.IGNORECASE)
    delimiter = declared[1] if declared and declared[1] != '"' else _delimiter(head)

    def rows() -> Iterator[Cells]:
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

    return Sheet(path.name, path.stem, rows, {",": ".", ";": ","}.get(delimiter), is_text=True)


def _unguarded(cell: str) -> str:
    return cell[1:] if FORMULA_GUARD.match(cell) else cell


def _delimiter(head: str) -> str:
    """The one that gives the first rows a steady width. Decimal commas cannot fake that in the header."""

    def fit(delimiter: str) -> tuple[bool, bool, int]:
        try:
            rows = [row for row in islice(csv.reader(io.StringIO(head), delimiter=delimiter), 40) if any(row)]
        except csv.Error:
            return False, False, 0
        labelled = any(
            cell.strip().lower() in ("id", "visit", "vehicle") for row in rows if len(row) > 1 for cell in row
        )
        # A remark with many lines could otherwise outvote the header of a plan.
        is_plan = bool(rows) and {"vehicle", "visit"} <= set(rows[0])
        return is_plan, labelled, sum(len(row) > 1 for row in rows)

    return max(";\t|,", key=fit)
