"""A sheet's header: which column is which, and which look like mistakes."""

import difflib
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ...errors import InputError, quoted
from ...model import limits
from .cells import as_text
from .sheets import Row, Sheet

TITLE_ROWS = 20  # how far down the header may be
_WORDS = {
    "latitude": "lat",
    "longitude": "lon",
    "lng": "lon",
    "long": "lon",
    "skill": "skills",
    "lunch": "break",
}
_ENDS = {"from": "start", "open": "start", "opens": "start", "to": "end", "close": "end", "closes": "end"}
_OUR_UNITS = re.compile(
    r"[\s_]*[(\[]?\b(?:in )?(min|mins|minutes|km|hh:mm|€|eur|usd)\b[)\]]?$|_(min|minutes)$"
)
# Common columns that happen to resemble ours, or to hold numbers in both tables.
KNOWN_EXTRA_COLUMNS = {
    *("state", "status", "phone", "mobile", "tel", "telephone", "zip", "postcode", "postal_code", "zone"),
    *("team", "name", "notes", "address", "floor", "area", "region", "sector", "number", "date"),
    *("lot", "donation", "country", "county", "account", "counter", "amount", "discount"),
}


@dataclass(frozen=True)
class Table:
    name: str
    labels: dict[str, str]  # each column's key -> its header as typed
    records: list[tuple[int, dict[str, Any]]]  # row number, and the cells that are not blank
    decimal: str | None

    def cells(self, keys: Collection[str]) -> list[Any]:
        return [cell for _, record in self.records for key, cell in record.items() if key in keys]


def column_key(header: Any) -> str:
    """`Window From (hh:mm)` -> `window_start`."""
    text = as_text(header).strip().lower()
    text = text if text.endswith("per km") else _OUR_UNITS.sub("", text) or text
    words = [_WORDS.get(word, word) for word in re.split(r"[\W_]+", text) if word]
    if len(words) == 2 and words[0] in ("window", "shift", "break"):
        words[1] = _ENDS.get(words[1], words[1])
    return "_".join(words) or text


def read_table(sheet: Sheet, needed: Collection[str], aliases: Mapping[str, str], counted_as: str) -> Table:
    """The header is the first row that has all the `needed` columns."""
    rows = sheet.rows()
    number, header, keys = _find_header(rows, needed, aliases)
    labels: dict[str, str] = {}
    for key, label in zip(keys, map(as_text, header)):
        if key in labels:
            raise InputError(
                f"row {number}: the columns {quoted(labels[key])} and {quoted(label)} are the same thing"
            )
        if key:
            labels[key] = label
    records = []
    for row in rows:
        if row[1] != header:  # a header repeated on each printed page
            records.append((row[0], _record(row, keys, labels)))
            limits.check_count(counted_as, len(records))
    return Table(sheet.name, labels, records, sheet.decimal)


def _find_header(
    rows: Iterator[Row], needed: Collection[str], aliases: Mapping[str, str]
) -> tuple[int, list[Any], list[str]]:
    for number, header in islice(rows, TITLE_ROWS):
        keys = [aliases.get(key, key) for key in map(column_key, header)]
        if set(needed) <= set(keys) and len(list(filter(None, keys))) > 1:
            return number, header, keys
    plural = "s" * (len(needed) > 1)
    raise InputError(f"no header row with the column{plural} {' and '.join(needed)} was found")


def _record(row: Row, keys: list[str], labels: dict[str, str]) -> dict[str, Any]:
    number, cells = row
    for column, cell in enumerate(cells):
        # A first column with no header is an export's row numbers.
        if cell != "" and column and (column >= len(keys) or not keys[column]):
            raise InputError(
                f"row {number}: {quoted(cell)} is in column {column + 1}, which has no header; "
                "does a cell hold the separator without quotes?"
            )
    return {key: cell for key, cell in zip(keys, cells) if key and cell != ""}


def refuse_near_misses(table: Table, extras: Collection[str], known: Collection[str], prefix: str) -> None:
    """A misspelt constraint must not be carried along as if it were an address."""
    for key in sorted(set(extras) - KNOWN_EXTRA_COLUMNS):
        head, _, tail = key.partition("_")
        nearest = difflib.get_close_matches(key[:100], known, n=1, cutoff=0.8)
        nearest += [name for name in known if sorted(name) == sorted(key)]
        if tail and difflib.get_close_matches(head[:100], ("demand", "capacity"), cutoff=0.8):
            nearest = [f"{prefix}:{tail}"]
        elif head in ("duration", "window", "shift", "break") and head in known:
            nearest = nearest or difflib.get_close_matches(key[:100], known, n=1, cutoff=0)
        if nearest:
            raise InputError(
                f"unknown column {quoted(table.labels[key])}; did you mean {nearest[0]!r}? "
                "If it is only a remark, give it a name less like ours"
            )
