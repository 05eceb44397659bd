"""The rows that are no part of the day: hidden ones, totals, closed visits and vehicles that are off."""

import re
from collections.abc import Collection

from ....errors import quoted
from ....model.constants import CANCELLED, DONE, STARTED
from ....model.notes import Notice
from ..cells.times import as_tick
from ..cells.values import as_flag, as_label, as_text
from ..mapping.schema import OFF, Kind, kinds_of
from ..sheets.grid import Column, Row
from ..vocabulary import is_word, key_of
from .table import Table
from .words import Words

_COORDINATES = (Kind.LATITUDE, Kind.LONGITUDE, Kind.POINT)
_CLOSING = ("status", "done", "cancelled", "off", "available", "shift", "shift_start", "shift_end")


def leave_out_non_records(table: Table, keep: Collection[str]) -> None:
    """A hidden place or trip may still be needed, and a hidden shipment is dealt with when it is read."""
    if table.role in ("visits", "vehicles"):
        leave_out_hidden(table, keep)
    leave_out_totals(table)


def texts_of(row: Row) -> set[str]:
    """Its id is among them."""
    return {text for cell in row.cells.values() for text in (as_text(cell), as_label(cell))}


def leave_out_hidden(table: Table, keep: Collection[str]) -> None:
    kept = set(keep if table.role == "visits" else ())

    def reason(row: Row) -> str | None:
        if row.is_hidden and kept.isdisjoint(texts_of(row)):
            return "left out: hidden or filtered out in the workbook"
        texts = set(row.cells.values())
        is_merged_heading = len(row.cells) > 2 and len(texts) == 1 and re.search(r"[^\W\d]", as_text(*texts))
        return Notice("left out: a heading across the table") if is_merged_heading else None

    table.leave_out(reason)


def leave_out_totals(table: Table) -> None:
    kinds = kinds_of(table.role)
    places = [
        column
        for name, column in table.meanings.items()
        if kinds.get(name) in _COORDINATES or (name.endswith(("x", "y")) and kinds.get(name) is Kind.LENGTH)
    ]

    def reason(row: Row) -> str | None:
        first = as_text(next(iter(row.cells.values()), ""))
        is_last = row is table.rows[-1]
        if any(column in row.cells for column in places):  # a customer may be called Total
            is_total = is_last and is_word("totals", first) and _sums_its_columns(table, row, places)
        elif is_word("totals", first.partition(" ")[0] if places else first) or is_word("totals", first):
            is_total = bool(places) or is_last
        else:
            has_no_id = "id" in table.meanings and table.cell(row, "id") is None
            is_total = is_last and has_no_id and _sums_its_columns(table, row, table.columns)
        return Notice("left out: totals") if is_total else None

    table.leave_out(reason)


def _sums_its_columns(table: Table, last: Row, columns: list[Column]) -> bool:
    for column in [column for column in columns if column in last.cells]:
        try:
            *above, total = (float(as_text(each).replace(",", ".")) for each in table.cells(column))
        except ValueError:
            return False
        if abs(sum(above) - total) > 1e-6 * abs(total):
            return False
    return True


def _closing(words: Words, row: Row) -> tuple[str, str] | None:
    """The status of a row that is closed, and what says so."""
    table = words.table
    for column in table.named("status"):
        status = words.meaning(row, column)
        if status in (DONE, CANCELLED, OFF):
            return (
                DONE if status == DONE else CANCELLED,
                f"the status is {quoted(as_label(row.cells.get(column, '')))}",
            )
    for name in ("done", "cancelled", "off"):
        for column in table.named(name):
            if table.value_in(row, column, as_tick):
                return DONE if name == "done" else CANCELLED, f"marked under {quoted(column.label)}"
    if table.role == "visits":
        return None
    if table.value(row, "available", as_flag) is False:
        return CANCELLED, f"no under {quoted(table.label('available'))}"
    for name in ("shift", "shift_start", "shift_end"):
        cell = table.cell(row, name)
        if isinstance(cell, str) and key_of("statuses", cell) == OFF:
            return CANCELLED, f"the shift is {quoted(cell)}"
    return None


def status_of(words: Words, row: Row) -> str | None:
    if closing := _closing(words, row):
        return closing[0]
    statuses = [words.meaning(row, column) for column in words.table.named("status")]
    return STARTED if STARTED in statuses else None


def leave_out_closed(words: Words, keep: Collection[str]) -> dict[str, str]:
    """Returns the status of each row that is left out, by its id."""
    statuses = {}

    def reason(row: Row) -> str | None:
        closing = _closing(words, row)
        if closing is None or (name := id_of(words, row)) in keep:
            return None
        statuses[name] = closing[0]
        return Notice(f"left out: {closing[1]}")

    if not words.table.meanings.keys().isdisjoint(_CLOSING):
        words.table.leave_out(reason)
    return statuses


def id_of(words: Words, row: Row) -> str:
    table = words.table
    if (cell := table.cell(row, "id")) is not None:
        return as_label(cell) if table.has_float_ids else as_text(cell)
    if "id" not in table.meanings and (shipment := table.cell(row, "shipment")) is not None:
        return f"{as_label(shipment)} {words.of(row, 'kind') or row.number}"
    return f"row {row.number}"
