"""Rows of cells -> CSV or a workbook. Text stays text: it is never a formula or a number."""

import csv
import datetime
import io
import os
import re
import sys
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ....errors import InputError, quoted
from ....model.calendar import NO_DATES, Calendar
from ....model.notes import listing
from ....model.times import clock, is_unix, to_utc
from ...decoding import without_non_characters
from .sheet import FORMULA_GUARD

Rows = Iterable[Sequence[Any]]
LONGEST_CELL = 32_767  # Excel's limit, in UTF-16 units. Python's CSV reader takes four times as much.
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")  # all but tabs and line breaks
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # a workbook reads _x0041_ as A


@dataclass(frozen=True)
class Time:
    minutes: float
    calendar: Calendar = NO_DATES

    @property
    def dated(self) -> datetime.datetime | None:
        """It with its date, if it is shown so."""
        if self.calendar.shows_date(self.minutes):
            return self.calendar.moment(self.minutes)
        return to_utc(self.minutes) if is_unix(self.minutes) else None

    @property
    def is_of_day(self) -> bool:
        return 0 <= self.minutes < 100 * 60


def _fitted(rows: Rows, table: str) -> Iterator[list[Any]]:
    """The rows with only such text as can be read again. A warning names each cell that is changed."""
    header: Sequence[Any] = ()
    replaced, cut = [], []
    for number, row in enumerate(rows, 1):
        header = header or row
        cells = list(row)
        for index, cell in enumerate(cells):
            if not isinstance(cell, str):
                continue
            clean = _CONTROL.sub(" ", without_non_characters(cell))
            cells[index] = _shortened(clean)
            if cells[index] != cell:
                place = f"row {number} under {quoted(header[index])}"
                replaced += [place] * (clean != cell)
                cut += [place] * (cells[index] != clean)
        yield cells
    for places, change in (
        (replaced, "characters that a table cannot hold are replaced"),
        (cut, f"text is cut to the {LONGEST_CELL:,} characters that a cell can hold"),
    ):
        if places:
            warnings.warn(f"in {table}, {change}: {listing(places)}", RuntimeWarning, stacklevel=2)


def _shortened(text: str) -> str:
    units = text.encode("utf-16-le")
    if len(units) <= 2 * LONGEST_CELL:
        return text
    return units[: 2 * (LONGEST_CELL - 1)].decode("utf-16-le", errors="ignore") + "…"


def to_csv(rows: Rows) -> bytes:
    """UTF-8 with a byte-order mark, which Excel needs to show accents."""

    def written(cell: Any) -> Any:
        if isinstance(cell, Time) and cell.dated:
            return cell.dated.isoformat(" ").removesuffix(":00")
        if isinstance(cell, Time):
            return clock(cell.minutes) if cell.is_of_day else cell.minutes
        # The reader skips the first spaces before it takes a guard away.
        if isinstance(cell, str) and FORMULA_GUARD.match(cell.lstrip(" ")):
            return "'" + cell.lstrip(" ")
        return cell

    text = io.StringIO()
    csv.writer(text).writerows(map(written, row) for row in _fitted(rows, "the CSV file"))
    return text.getvalue().encode("utf-8-sig")


def to_xlsx(tables: Mapping[str, Rows]) -> bytes:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    content = io.BytesIO()
    try:
        _fill(book, tables)
        for page in book.worksheets:
            page.close()
        book.save(content)
        _check_complete(content)
    except _write_errors() as error:
        _discard(book)
        raise InputError(
            f"cannot make the workbook in the temporary folder: {getattr(error, 'strerror', None) or error}; "
            "make room there, or name another with TMPDIR"
        ) from None
    return content.getvalue()


def _write_errors() -> tuple[type[Exception], ...]:
    """openpyxl keeps each sheet in a temporary file, which it writes with lxml if that is installed."""
    lxml = sys.modules.get("lxml.etree")
    return (OSError, lxml.SerialisationError) if lxml else (OSError,)


def _check_complete(content: io.BytesIO) -> None:
    """lxml does not report a failure of its last write."""
    ending = b"</worksheet>"
    with zipfile.ZipFile(content) as archive:
        for name in [name for name in archive.namelist() if name.startswith("xl/worksheets/sheet")]:
            with archive.open(name) as sheet:
                sheet.seek(-len(ending), os.SEEK_END)
                if sheet.read() != ending:
                    raise OSError("a sheet was cut short")


def _discard(book: Any) -> None:
    """Left alone, each unfinished sheet would print a traceback, and keep its temporary file."""
    for page in book.worksheets:
        with suppress(Exception):
            page._rows.close()
        with suppress(Exception):
            page._writer.close()
        with suppress(Exception):
            page._writer.cleanup()


def _width(cell: Any) -> int:
    if isinstance(cell, str):
        return len(cell)
    is_dated = isinstance(cell, datetime.date) or (isinstance(cell, Time) and cell.dated)
    return len("yyyy-mm-dd hh:mm:ss" if is_dated else "hh:mm:ss")


def _fill(book: Any, tables: Mapping[str, Rows]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def styled(page: Any, value: Any, bold: bool) -> Any:
        if isinstance(value, Time) and value.dated:
            cell = WriteOnlyCell(page, value.dated)
            cell.number_format = (
                "ddd yyyy-mm-dd hh:mm" if value.calendar.start_date else "yyyy-mm-dd hh:mm:ss"
            )
            return cell
        if isinstance(value, Time) and value.is_of_day:
            seconds = round(value.minutes * 60)
            cell = WriteOnlyCell(page, datetime.timedelta(seconds=seconds))
            cell.number_format = ("hh:mm" if seconds < 86400 else "[hh]:mm") + (":ss" if seconds % 60 else "")
            return cell
        if isinstance(value, Time):
            return value.minutes
        if value == "":
            return None
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(page, _LIKE_AN_ESCAPE.sub("_x005F_", value))
        cell.data_type = "s"
        cell.number_format = "@"
        if bold:
            cell.font = Font(bold=True)
        return cell

    for name, table in tables.items():
        page = book.create_sheet(name)
        rows = list(_fitted(table, f"the sheet {name!r}"))
        page.freeze_panes = "A2"
        for index, column in enumerate(list(zip(*rows[:200]))[:64], 1):
            widest = max(map(_width, column))
            page.column_dimensions[get_column_letter(index)].width = min(widest + 3, 70)
        for index, row in enumerate(rows):
            page.append([styled(page, value, bold=index == 0) for value in row])
