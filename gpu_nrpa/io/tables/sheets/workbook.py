"""Workbooks, as spreadsheets save them -> sheets."""

import datetime as dt
import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

from ....errors import InputError
from ....model import limits
from ... import decoding
from ..cells.values import BadCell
from .sheet import Cells, Sheet

# openpyxl's streaming reader drops these, and its other reader takes several times the memory.
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row\b(?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d{1,9})"')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\b[^>]*?\bref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\b([^<>]*)>\s*<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</(?:\w+:)?f>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_STRICT = re.compile(rb"<(?:\w+:)?workbook\b[^>]*purl\.oclc\.org/ooxml/spreadsheetml/main")
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
LONGEST_TIME = dt.timedelta(days=59)  # after the calendar's start, a date is a time past 24:00
_FIRST_DAYS = {1899: dt.datetime(1899, 12, 31), 1904: dt.datetime(1904, 1, 1)}  # by the epoch's year


class _Merge(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int


def from_workbook(content: bytes) -> list[Sheet]:
    from .workbook_loader import load_with_escapes

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        limits.check_size(sum(item.file_size for item in archive.infolist()), what="the unpacked workbook")
        for item in archive.infolist():
            if "worksheets/" not in item.filename and "media/" not in item.filename:
                limits.check_size(item.file_size, limits.PART_BYTES, f"the workbook's {item.filename}")
        settings = b"".join(
            archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml")
        )
        if _STRICT.search(settings):
            raise InputError(
                "this workbook is saved as Strict Open XML, which cannot be read; "
                "save it again with the type Excel Workbook (.xlsx)"
            )
        with warnings.catch_warnings(action="ignore"):
            book = load_with_escapes(content)
        pages = [_Page(page, archive, bool(_NEVER_CALCULATED.search(settings))) for page in book.worksheets]
        return [
            Sheet(f"sheet {each.page.title!r}", each.page.title, each.rows, hidden_rows=each.hidden_rows)
            for each in pages
        ]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(
            f"not a readable .xlsx workbook; is it damaged or truncated? ({error!r:.80})"
        ) from None


def _unescaped(text: str) -> str:
    """A workbook stores a carriage return as _x000D_, and the underscore of such a text as _x005F_."""
    text, count = _ESCAPE.subn(lambda escape: chr(int(escape[1], 16)), text)
    if not count:
        return text
    # An escape is one unit of UTF-16, so an emoji takes two.
    text = text.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace")
    return decoding.unix_lines(text)


class _Page:
    def __init__(self, page: Any, archive: zipfile.ZipFile, is_uncalculated: bool) -> None:
        self.page = page
        self.archive = archive
        self.is_uncalculated = is_uncalculated  # then a program wrote it, with 0 for each formula
        self.first_day = _FIRST_DAYS[page.parent.epoch.year]

    @cached_property
    def _xml(self) -> bytes:
        return self.archive.read(self.page._worksheet_path)

    def hidden_rows(self) -> set[int]:
        return set(map(int, _HIDDEN_ROW.findall(self._xml))) if b"hidden=" in self._xml else set()

    def rows(self) -> Iterator[Cells]:
        try:
            with warnings.catch_warnings(action="ignore"):
                yield from self._rows()
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"the sheet is damaged ({error!r:.80})") from None

    def _rows(self) -> Iterator[Cells]:
        without_value = self._formulas_without_value
        merges = self._merges()
        open_merges: list[tuple[_Merge, Any]] = []
        cells_seen = 0
        self.page.reset_dimensions()  # some writers state them wrongly
        for number, row in enumerate(self.page.iter_rows(), 1):
            cells = [self._value(cell) for cell in row]
            for column, name in without_value.get(number, ()):
                cells += [""] * (column - len(cells))
                cells[column - 1] = BadCell(
                    f"cell {name}: its formula has no value; open and save the workbook"
                )
            open_merges = [(merge, value) for merge, value in open_merges if merge.bottom >= number]
            open_merges += [
                (merge, cells[merge.left - 1]) for merge in merges.get(number, ()) if merge.left <= len(cells)
            ]
            for merge, value in open_merges:
                # A number that spans columns belongs to the first, but a text heads them all.
                right = merge.right if isinstance(value, str) else merge.left
                cells += [""] * (right - len(cells))
                cells[merge.left - 1 : right] = [value] * (right - merge.left + 1)
                cells_seen += right - merge.left
            cells_seen += len(cells) + 1
            if cells_seen > limits.WORKBOOK_CELLS:
                raise InputError(f"more cells than the limit of {limits.WORKBOOK_CELLS:,}; use CSV files")
            if any(cell != "" for cell in cells):
                yield number, cells

    def _merges(self) -> dict[int, list[_Merge]]:
        """By their top rows."""
        from openpyxl.utils import range_boundaries

        merges = defaultdict(list)
        for found in _MERGED.finditer(self._xml, max(0, self._xml.rfind(b"sheetData"))):
            merge = _Merge(*range_boundaries(found[1].decode()))
            merges[merge.top].append(merge)
        return merges

    @cached_property
    def _formulas_without_value(self) -> dict[int, list[tuple[int, str]]]:
        """By row: the column and the name of each such cell."""
        from openpyxl.utils import coordinate_to_tuple

        cells = defaultdict(list)
        has_formulas = b"<f" in self._xml or b":f" in self._xml
        for attributes, value in _FORMULA.findall(self._xml) if has_formulas else ():
            is_empty = not value and b't="str"' not in attributes
            name = re.search(rb'\br="(\w+)"', attributes)
            if name and (is_empty or (self.is_uncalculated and value == b"0")):
                row, column = coordinate_to_tuple(name[1].decode())
                cells[row].append((column, name[1].decode()))
        return cells

    def _value(self, cell: Any) -> Any:
        value = cell.value
        if cell.data_type == "e":
            return BadCell(f"cell {cell.coordinate}: it holds the error {value}")
        if value is None or isinstance(value, str):
            return decoding.tidy(_unescaped(value or ""))
        if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
            return str(value).zfill(len(cell.number_format))  # the user sees 007
        if isinstance(value, dt.datetime) and value - self.first_day < LONGEST_TIME:
            return value - self.first_day
        return value
