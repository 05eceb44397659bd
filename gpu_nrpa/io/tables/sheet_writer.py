"""Rows of cells -> CSV or a workbook. Text stays text: it is never a formula or a number."""

import csv
import datetime
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...model.times import clock
from .sheets import FORMULA_GUARD

Rows = Iterable[Sequence[Any]]


@dataclass(frozen=True)
class Time:
    minutes: float

    @property
    def is_of_day(self) -> bool:
        return 0 <= self.minutes < 100 * 60


def to_csv(rows: Rows) -> bytes:
    """UTF-8 with a byte-order mark, which Excel needs to show accents."""

    def written(cell: Any) -> Any:
        if isinstance(cell, Time):
            return clock(cell.minutes) if cell.is_of_day else cell.minutes
        return "'" + cell if isinstance(cell, str) and FORMULA_GUARD.match(cell) else cell

    text = io.StringIO()
    csv.writer(text).writerows(map(written, row) for row in rows)
    return text.getvalue().encode("utf-8-sig")


def to_xlsx(tables: Mapping[str, Rows]) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def styled(page: Any, value: Any, bold: bool) -> Any:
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
        text = ILLEGAL_CHARACTERS_RE.sub(" ", value).replace("\ufffe", "").replace("\uffff", "")
        cell = WriteOnlyCell(page, text)
        cell.data_type = "s"
        cell.number_format = "@"
        if bold:
            cell.font = Font(bold=True)
        return cell

    book = openpyxl.Workbook(write_only=True)
    for name, table in tables.items():
        page = book.create_sheet(name)
        rows = list(table)
        page.freeze_panes = "A2"
        for index, column in enumerate(list(zip(*rows[:200]))[:64], 1):
            widest = max(len(cell) if isinstance(cell, str) else 8 for cell in column)
            page.column_dimensions[get_column_letter(index)].width = min(widest + 3, 70)
        for index, row in enumerate(rows):
            page.append([styled(page, value, bold=index == 0) for value in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
