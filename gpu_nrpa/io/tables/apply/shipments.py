"""Shipments: a table with a row for each, or pairs of rows among the visits."""

from collections.abc import Collection, Mapping
from typing import Any

from ....errors import InputError, quoted
from ....model.shipments import Shipment
from ..cells.values import as_label, as_text
from ..mapping.schema import DELIVERY, PICKUP
from ..sheets.grid import Row
from .amounts import Amounts
from .places import label_key
from .rows import id_of
from .table import Table
from .words import Words

ENDS = (PICKUP, DELIVERY)


def _spellings(cell: Any) -> tuple[str, str]:
    return ("", "") if cell is None else (as_text(cell), as_label(cell))


def named_visits(table: Table) -> set[str]:
    if not table.meanings.keys() >= set(ENDS):
        raise InputError(f"{table.name}: shipments need the columns {PICKUP} and {DELIVERY}")
    return {text for row in table.rows for end in ENDS for text in _spellings(table.cell(row, end))}


def read_shipments(loads: Amounts, visits: Collection[str], hidden: Collection[str]) -> list[Shipment]:
    table = loads.table
    shipments = []
    first_rows: dict[str, int] = {}
    spellings = {label_key(visit): visit for visit in visits}
    for row in table.rows:
        ends = [min(_spellings(table.cell(row, end)), key=lambda text: text not in visits) for end in ENDS]
        if row.is_hidden or all(end in hidden and end not in visits for end in ends):
            table.note(row, "left out: it or its visits are hidden or filtered out in the workbook")
            continue
        for key, visit in zip(ENDS, ends):
            if visit not in visits:
                cause = "is hidden, but the other visit is not" if visit in hidden else "is no visit"
                if meant := spellings.get(label_key(visit)):
                    cause += f"; did you mean {quoted(meant)}?"
                table.refuse(row, key, f"{quoted(visit)} {cause}" if visit else "the cell is empty")
            elif visit in first_rows:
                table.refuse(
                    row, key, f"{quoted(visit)} is in a shipment already, in row {first_rows[visit]}"
                )
            first_rows.setdefault(visit, row.number)
        load = loads.of(row)
        for column, stock in loads.stocks.items():
            if load.get(stock.name, 0) < 0:
                table.refuse(row, None, f"{column.label}: {load[stock.name]:g} is negative")
        if row not in table.refused:
            shipments.append(Shipment(ends[0], ends[1], load))
    return shipments


def paired_rows(words: Words) -> dict[Row, Row]:
    """The delivery of each pickup that shares its cell under `shipment`. A row that is alone is no pair."""
    table = words.table
    groups: dict[str, list[Row]] = {}
    for row in table.rows if "shipment" in table.meanings else ():
        if name := table.value(row, "shipment", as_label):
            groups.setdefault(name, []).append(row)
    pairs = {}
    for name, rows in groups.items():
        by_kind = {words.of(row, "kind"): row for row in rows}
        if len(rows) == len(ENDS) and by_kind.keys() == set(ENDS):
            pairs[by_kind[PICKUP]] = by_kind[DELIVERY]
        elif len(rows) > 1:
            table.refuse(rows[1], "shipment", f"{quoted(name)} needs one row of kind pickup and one delivery")
    return pairs


def shipments_of_pairs(pairs: Mapping[Row, Row], words: Words, demands: Amounts) -> list[Shipment]:
    """The load may stand in either row, or in both."""
    table = words.table
    present = set(table.rows)
    shipments = []
    for pickup, delivery in pairs.items():
        loads = [
            {key: amount for key, amount in demands.of(row).items() if amount} for row in (pickup, delivery)
        ]
        if (pickup in present) != (delivery in present):
            table.refuse(delivery, "shipment", f"it is not on the day of its pickup, in row {pickup.number}")
        elif all(loads) and loads[0] != loads[1]:
            table.refuse(delivery, "shipment", f"its load differs from its pickup's, in row {pickup.number}")
        elif pickup in present:
            shipments.append(Shipment(id_of(words, pickup), id_of(words, delivery), loads[0] or loads[1]))
    return shipments
