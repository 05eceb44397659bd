"""The rows that are no part of the day: hidden ones, totals, closed visits and vehicles that are off."""

import re
from collections.abc import Collection

from ....errors import quoted
from ....model.constants import CANCELLED, DONE, STATUSES
from ....model.notes import Notice
from ..cells.values import as_flag, as_text
from ..mapping.schema import Kind, kinds_of
from ..vocabulary import is_word, key_of
from .table import Column, Row, Table

UNKNOWN_VISIT_STATUS = (
    "; a re-plan takes it as done once its time has passed, so if it was not, write Cancelled"
)
_COORDINATES = (Kind.LATITUDE, Kind.LONGITUDE, Kind.POINT)


def leave_out_hidden(table: Table) -> None:
    def reason(row: Row) -> str | None:
        if row.is_hidden:
            return "left out: hidden or filtered out in the workbook"
        texts = set(row.cells.values())
        is_merged_heading = len(row.cells) > 2 and len(texts) == 1 and re.search(r"[^\W\d]", as_text(*texts))
        return Notice("left out: a heading across the table") if is_merged_heading else None

    table.leave_out(reason)


def leave_out_totals(table: Table, table_kind: str) -> None:
    kinds = kinds_of(table_kind)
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


def status_of(table: Table, row: Row) -> str | None:
    """A visit's, from its status or from a column that ticks it as done or cancelled."""
    state = key_of("statuses", table.value(row, "status", as_text) or "")
    if state not in (DONE, CANCELLED, "off") and table.value(row, "cancelled", as_flag):
        return DONE if key_of("statuses", table.label("cancelled")) == DONE else CANCELLED
    if state == "off":
        return CANCELLED
    return state if state in STATUSES else None


def leave_out_closed(table: Table, keep: Collection[str], remedy: str = "") -> dict[str, str]:
    """Returns the status of each row that is left out, by its id. `remedy` is for an unknown status."""
    statuses = {}

    def reason_unless_kept(row: Row) -> str | None:
        name = id_of(table, row)
        reason = None if name in keep else _why_closed(table, row, remedy)
        if reason:
            statuses[name] = status_of(table, row) or CANCELLED
        return reason

    table.leave_out(reason_unless_kept)
    return statuses


def id_of(table: Table, row: Row) -> str:
    return as_text(table.cell(row, "id")) if "id" in table.meanings else f"row {row.number}"


def _why_closed(table: Table, row: Row, remedy: str) -> str | None:
    if status := table.value(row, "status", as_text):
        state = key_of("statuses", status)
        if state in (DONE, CANCELLED, "off"):
            return Notice(f"left out: the status is {quoted(status)}")
        if state is None:
            table.note(row, f"planned, though we do not know the status {quoted(status)}{remedy}")
    if table.value(row, "cancelled", as_flag):
        return Notice(f"left out: marked under {quoted(table.label('cancelled'))}")
    if table.value(row, "available", as_flag) is False:
        return Notice(f"left out: no under {quoted(table.label('available'))}")
    for meaning in ("shift", "shift_start", "shift_end"):
        cell = table.cell(row, meaning)
        if isinstance(cell, str) and key_of("statuses", cell) == "off":
            return Notice(f"left out: the shift is {quoted(cell)}")
    return None
