"""The amounts of stocks, each in one unit across the tables."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

from ....errors import InputError, quoted
from ..cells.units import family_of
from ..cells.values import as_measure
from ..mapping.schema import STOCK_PREFIXES, stock_of
from ..sheets.grid import Column, Row
from .table import Table


class Stock(NamedTuple):
    name: str
    unit: str | None  # A column with no unit is in this one, which is the vehicles' if they have any.
    size: float  # This is the problem's unit, in kg or cubic metres.


def stocks_of(tables: Iterable[Table]) -> dict[Column, Stock]:
    """The first table's spelling names a stock. One that has several units is kept in kg or cubic metres."""
    names: dict[str, str] = {}
    units: dict[str, list[str]] = {}
    keys = {}
    for table in tables:
        for column in [column for prefix in STOCK_PREFIXES for column in _stock_columns(table, prefix)]:
            name = stock_of(table.name_of(column))
            keys[column] = key = name.casefold()
            names.setdefault(key, name)
            units.setdefault(key, []).extend(filter(family_of, filter(None, [table.choice(column).unit])))
    stocks = {}
    for key, found in units.items():
        unit = found[0] if found else None
        family = family_of(unit)
        is_mixed = any(other != unit and other in family for other in found)
        stocks[key] = Stock(names[key], unit, 1.0 if is_mixed else family.get(unit or "", 1.0))
    return {column: stocks[key] for column, key in keys.items()}


def _stock_columns(table: Table, prefix: str) -> list[Column]:
    is_a_visit = (table.role, prefix) == ("shipments", "pickup")
    return [] if is_a_visit else table.with_prefix(prefix)


class Amounts:
    """Reads the columns with one prefix, such as `demand`."""

    def __init__(self, table: Table, prefix: str, stocks: Mapping[Column, Stock]) -> None:
        self.table = table
        self.stocks = {column: stocks[column] for column in _stock_columns(table, prefix)}

    def of(self, row: Row) -> dict[str, float]:
        amounts = {}
        for column, stock in self.stocks.items():
            if column in row.cells:
                amounts[stock.name] = (
                    self.table.value_in(row, column, partial(self._amount, row, column)) or 0
                )
            elif self.table.role == "vehicles" and not column.label.lower().startswith("capacity:"):
                self.table.note(row, f"{quoted(column.label)} is blank, so the vehicle carries none")
        return amounts

    def _amount(self, row: Row, column: Column, cell: Any) -> float:
        stock = self.stocks[column]
        factors = {unit: size / stock.size for unit, size in family_of(stock.unit).items()}
        unit = self.table.unit(row, column) or stock.unit
        if unit not in (*factors, stock.unit, self.table.choice(column).unit):
            raise InputError(
                f"its unit, {unit}, cannot be converted to that of the stock {quoted(stock.name)}"
            )
        return as_measure(cell, self.table.decimal, factors, factors.get(unit or "", 1.0))
