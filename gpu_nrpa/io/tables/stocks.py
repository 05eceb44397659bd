"""Which columns of the tables are stocks."""

import difflib
import re

from ...errors import InputError, quoted
from .cells import as_text
from .columns import KNOWN_EXTRA_COLUMNS, Table
from .schema import columns_of, stock_prefix

_QUANTITY = re.compile(r"-?(0|[1-9]\d{0,5})([.,]\d+)?")
_FIRST_WORD = re.compile(r"^[^\W_]+[\W_]*")


def stock_columns(tables: dict[str, Table], notes: list[str]) -> dict[str, dict[str, str]]:
    """For each table, column key -> stock. The vehicles' spelling names the stock."""
    found = {name: _prefixed(table, stock_prefix(name)) for name, table in tables.items()}
    stocks = {stock for columns in found.values() for stock in columns.values()}
    unknown = {
        name: table.labels.keys() - columns_of(name) - found[name].keys() for name, table in tables.items()
    }
    in_both = unknown["visits"] & unknown["vehicles"]
    for key in sorted(in_both - KNOWN_EXTRA_COLUMNS - stocks):
        cells = [as_text(cell) for table in tables.values() for cell in table.cells({key})]
        quantities = [cell for cell in cells if _QUANTITY.fullmatch(cell)]
        if len(quantities) > len(cells) / 2:
            stocks.add(key)
            notes.append(f"the column {key!r} has numbers in both tables, so it is read as a stock")

    spelling = {}
    for name, table in tables.items():
        without_prefix = unknown[name] & stocks - set(found[name].values())
        found[name] |= {key: key for key in sorted(without_prefix)}
        for key, stock in found[name].items():
            label = table.labels[key]
            spelling[stock] = label if key == stock else _FIRST_WORD.sub("", label).strip("()[]") or stock
    _check_carried(tables["visits"], found["visits"], set(found["vehicles"].values()), notes)
    return {name: {key: spelling[stock] for key, stock in columns.items()} for name, columns in found.items()}


def _prefixed(table: Table, prefix: str) -> dict[str, str]:
    columns = {}
    for key in table.labels:
        head, _, stock = key.partition("_")
        if head == prefix or (head == "stock" and stock):
            columns[key] = stock or "load"
    return columns


def _check_carried(visits: Table, demands: dict[str, str], carried: set[str], notes: list[str]) -> None:
    not_needed = carried - set(demands.values())
    for key, stock in demands.items():
        if stock in carried:
            continue
        label = visits.labels[key]
        if similar := difflib.get_close_matches(stock, not_needed, n=1, cutoff=0.8):
            raise InputError(
                f"{visits.name}: no vehicle carries {quoted(label)}; did you mean {similar[0]!r}?"
            )
        notes.append(f"the vehicles have no capacity column for {label!r}, so they carry none")
