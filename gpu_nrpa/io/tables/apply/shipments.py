"""The table `shipments`: a row for each, with its two visits and its load."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial
from itertools import islice

from ....errors import InputError, quoted
from ....model.notes import Notice, counted, listing
from ....model.shipments import Shipment
from ..cells.values import as_measure, as_text, own_decimal
from ..findings import Findings
from ..sheets.sheet import Sheet
from ..vocabulary import fold
from .table import TITLE_ROWS, Row, Table, find_header, read_table

TITLE = "shipments"
ENDS = ("pickup", "delivery")
LOAD = "load"


def _is_an_end(label: str) -> bool:
    return fold(label) in map(fold, ENDS)


def shipments_sheet(sheets: list[Sheet]) -> Sheet | None:
    """That title is a usual one for the visits too, so the headers decide."""
    for sheet in [sheet for sheet in sheets if sheet.title.strip().lower() == TITLE and len(sheets) > 1]:
        with suppress(InputError):
            if find_header(list(islice(sheet.rows(), TITLE_ROWS)), _is_an_end)[2] == len(ENDS):
                return sheet
    return None


def shipments_table(sheet: Sheet, findings: Findings) -> Table:
    table = read_table(sheet, _is_an_end, findings)
    for column in table.columns:
        if end := next((end for end in ENDS if fold(end) == fold(column.label)), None):
            table.assign(column, end)
    return table


def named_visits(table: Table) -> set[str]:
    return {as_text(cell) for end in ENDS for cell in table.cells(table.meanings[end])}


def read_shipments(
    table: Table, visits: Collection[str], hidden: Collection[str], stocks: Collection[str]
) -> list[Shipment]:
    loads = _assign_loads(table, stocks)
    shipments = []
    first_rows: dict[str, int] = {}
    for row in table.rows:
        ends = [as_text(table.cell(row, end) or "") for end in ENDS]
        if row.is_hidden or all(end in hidden and end not in visits for end in ends):
            table.note(row, "left out: it or its visits are hidden or filtered out in the workbook")
            continue
        for key, visit in zip(ENDS, ends):
            if visit not in visits:
                cause = "is hidden, but the other visit is not" if visit in hidden else "is no visit"
                table.refuse(row, key, f"{quoted(visit)} {cause}" if visit else "the cell is empty")
            elif visit in first_rows:
                table.refuse(
                    row, key, f"{quoted(visit)} is in a shipment already, in row {first_rows[visit]}"
                )
            first_rows.setdefault(visit, row.number)
        load = _load(table, row, loads)
        if not row.has_error:
            shipments.append(Shipment(ends[0], ends[1], load))
    table.findings.notes.append(Notice(f"{table.name} has {counted(len(shipments), 'shipment')}"))
    return shipments


def _assign_loads(table: Table, stocks: Collection[str]) -> dict[str, str]:
    """Returns the stock of each column like `load:crates`, by its meaning."""
    loads = {}
    for column in list(table.unused):
        prefix, _, name = map(str.strip, column.label.partition(":"))
        if prefix.lower() != LOAD:
            table.findings.warn(f"{table.name}: the column {quoted(column.label)} is not used")
            continue
        matches = [stock for stock in stocks if not name or stock.casefold() == name.casefold()]
        if len(matches) != 1 or f"{LOAD}:{matches[0]}" in loads:
            carried = listing([quoted(stock) for stock in stocks]) or "nothing"
            raise InputError(f"{quoted(column.label)} names no one stock, and the vehicles carry {carried}")
        table.assign(column, f"{LOAD}:{matches[0]}")
        loads[f"{LOAD}:{matches[0]}"] = matches[0]
    return loads


def _load(table: Table, row: Row, loads: Mapping[str, str]) -> dict[str, float]:
    load = {}
    for meaning, stock in loads.items():
        decimal = table.decimal or own_decimal(table.cell(row, meaning))
        load[stock] = table.value(row, meaning, partial(as_measure, decimal=decimal, units={}, factor=1)) or 0
        if load[stock] < 0:
            table.refuse(row, meaning, f"{load[stock]:g} is negative")
    return load
