"""Columns that no rule reads. One that looks as if a rule should is refused, or draws a warning."""

import difflib
import re
from collections.abc import Collection, Mapping
from typing import Any

from ....errors import quoted
from ..apply.table import Column, Table
from ..cells.times import Form, as_moment
from ..cells.values import BadCell, as_names, as_text, parses
from ..mapping.schema import Kind, kinds_of, stock_prefix
from ..vocabulary import fold, is_word, key_of, words_of
from .meanings import SAMPLE, candidates, is_number, share_that_fits

MOST = 0.5  # of a column's cells, from which it looks like something
NEAR = 0.8  # the likeness of a misspelling
_PHONE_OR_CODE = re.compile(r"\+?\(?\d[\d\s().-]{6,}|0\d{4,}")
_HOURS = re.compile(r"\d{4}\s*-\s*\d{4}|[\d.]{1,5}\s*-\s*[\d.]{1,5}(?<!\d{4})")
_EXAMPLE_NAMES = {  # for visits, and for vehicles
    "dates": ("date", "date"),
    "times": ("window_start", "shift_start"),
    "ranges of times": ("window", "break"),
    "durations": ("duration", "break_duration"),
    "a status": ("status", "status"),
    "priorities": ("priority", "status"),
    "coordinates": ("coordinates", "start_coordinates"),
    "quantities": ("demand:NAME", "capacity:NAME"),
    "yes or no": ("priority", "open_end"),
    "vehicles": ("vehicle", "id"),
    "skills": ("skills", "skills"),
    "places": ("location", "end"),
}


def warn_of_unused(
    table: Table, table_kind: str, reasons: Mapping[Column, str], names: Mapping[str, Collection[str]]
) -> None:
    """`names` has the folded vehicles, skills and places that the rest of the file mentions."""
    for column in table.unused:
        cells = table.cells(column)
        is_remark = is_word("remarks", column.label)
        is_known = is_remark or candidates(table_kind, column.label)
        if not is_known and _refuse_misspelling(table, table_kind, column):
            continue
        look = _look(cells[:: len(cells) // SAMPLE + 1], is_remark, names)
        if not (look or column in reasons):
            continue
        why = reasons.get(column) or f"its cells look like {look}"
        if look and column not in reasons:
            name = _EXAMPLE_NAMES.get(look, ("NAME", "NAME"))[table_kind == "vehicles"]
        else:
            name = "NAME"
        advice = f"say what it is with {_flag(column, name)}, or confirm with {_flag(column, 'remark')}"
        table.findings.warn(f"{table.name}: the column {quoted(column.label)} is not used: {why}; {advice}")


def _flag(column: Column, name: str) -> str:
    return f"--column {quoted(f'{column.label}={name}')}"


def _look(cells: list[Any], is_remark: bool, names: Mapping[str, Collection[str]]) -> str | None:
    def most(count: float) -> bool:
        return count > MOST * len(cells)

    def fitting(kind: Kind, some: list[Any]) -> float:
        return share_that_fits(kind, some) * len(some)

    if any(isinstance(cell, BadCell) for cell in cells):
        return "errors, or formulas with no value"
    numbers = [cell for cell in cells if is_number(cell)]
    others = [cell for cell in cells if not is_number(cell)]
    forms = [as_moment(cell).form for cell in others if parses(as_moment, cell)]
    ranges = [cell for cell in others if not _is_code(cell) or (not is_remark and _HOURS.fullmatch(cell))]
    words = [as_text(cell) for cell in others if len(as_text(cell)) > 1]
    counts = {
        "times": sum(form in (Form.CLOCK, Form.TWELVE_HOUR) for form in forms),
        "dates": fitting(Kind.DATE, others),
        "ranges of times": fitting(Kind.RANGE, ranges),
        "durations": fitting(Kind.DURATION, others),
        "a status": fitting(Kind.STATUS, words),
        "priorities": sum(
            bool(key_of("priorities", word) or re.fullmatch("[Pp][1-5]", word)) for word in words
        ),
    }
    if not is_remark:
        quantities = [
            cell for cell in cells if re.match(r"[-+€$£NSEW]?\s?[\d.]", as_text(cell)) and _is_quantity(cell)
        ]
        counts["coordinates"] = fitting(Kind.POINT, [cell for cell in others if "." in as_text(cell)])
        counts["quantities"] = len(quantities) + fitting(Kind.PRIORITY, words)
        counts["yes or no"] = fitting(Kind.FLAG, others)
        for look, known in names.items():
            counts[look] = sum(any(fold(name) in known for name in as_names(cell)) for cell in cells)
    found = next((look for look, count in counts.items() if most(count)), None)
    # A mix, such as 45 and 1h30, or 1 and high.
    return found or (
        "values for a rule" if numbers and not is_remark and most(sum(counts.values())) else None
    )


def _is_code(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_PHONE_OR_CODE.fullmatch(cell))


def _is_quantity(cell: Any) -> bool:
    text = as_text(cell)
    if is_number(cell):
        return not re.fullmatch(r"\+?[\d\s]{7,}|0\d{4,}", text)
    has_unit = (found := re.fullmatch(r"[\d.,]+\s*(\w+)", text)) and key_of("units", found[1])
    return bool(has_unit or "°" in text or re.fullmatch(r"[NSEW]?\s?[\d.,]+\s?[NSEW]?", text))


def _refuse_misspelling(table: Table, table_kind: str, column: Column) -> bool:
    """A misspelt rule must not be carried along as if it were an address."""
    head, *tail = words_of(column.label) or [""]
    key = "_".join([head, *tail])
    known = [name for name in kinds_of(table_kind) if name not in table.meanings and len(name) > 2]
    known = [name for name in known if name not in ("status", "date", "name", "cancelled", "available", key)]
    nearest = difflib.get_close_matches(key, known, n=1, cutoff=NEAR)
    nearest += [name for name in known if sorted(name) == sorted(key)]
    prefix = stock_prefix(table_kind)
    if tail and head != prefix and difflib.get_close_matches(head, ("demand", "capacity"), cutoff=NEAR):
        stock = re.sub(r"^[^\W_]+[\W_]*", "", column.label)
        nearest = [f"{prefix}:{stock}"]
    if nearest:
        table.findings.errors.append(
            f"{table.name}: unknown column {quoted(column.label)}; did you mean {nearest[0]!r}? "
            f"If it is only a remark, use {_flag(column, 'remark')}"
        )
    return bool(nearest)
