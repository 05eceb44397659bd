"""Which columns are stocks, and which demand goes with which capacity."""

import difflib
import re
from collections.abc import Mapping
from typing import NamedTuple

from ....errors import quoted
from ....model.notes import listing
from ..apply.table import Column, Table
from ..cells.units import MASS, VOLUME, split_unit
from ..cells.values import as_text, unit_in
from ..mapping.schema import GOODS_PREFIXES, stock_prefix
from ..vocabulary import is_word, key_of

ANY_LOAD = "load"
_QUANTITY = re.compile(r"-?(0|[1-9]\d{0,5})([.,]\d+)?(\s?[a-z]+3?)?")
_FIRST_WORD = re.compile(r"^[^\W_]+[\W_]*")
_SECTIONS = {"visits": "demands", "vehicles": "capacities"}


class Claim(NamedTuple):
    """A column that may be a stock."""

    column: Column
    key: str  # equal for the two columns of one stock
    name: str
    is_explicit: bool  # whether it is a stock even with no partner
    unit: str | None
    measure: str | None  # such as weight, if its name or its unit says so


class Stock(NamedTuple):
    name: str
    factor: float  # into the stock's one unit


def _key(text: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", text.lower()))


def _holds_quantities(table: Table, column: Column) -> bool:
    cells = [as_text(cell) for cell in table.cells(column)]
    return sum(bool(_QUANTITY.fullmatch(cell)) for cell in cells) >= len(cells) / 2


def _claims(table: Table, table_kind: str) -> list[Claim]:
    prefix = stock_prefix(table_kind)
    claims = []
    for column in table.columns:
        text = column.meaning or column.label
        head, _, tail = _key(text).partition("_")
        if column.meaning and head != prefix:
            continue
        bare, unit = split_unit(column.label)
        typed_units = {unit_in(cell) for cell in table.cells(column) if len(as_text(cell)) < 30} - {None}
        unit = (
            column.unit
            or (unit if unit in MASS | VOLUME else None)
            or min(filter(None, typed_units), default=None)
        )
        measure = key_of(_SECTIONS[table_kind], column.label) or key_of(_SECTIONS[table_kind], bare)
        if unit in MASS | VOLUME:
            measure = "weight" if unit in MASS else "volume"
        if head == prefix or (head == "stock" and tail):
            name = _FIRST_WORD.sub("", text).strip("()[]") or ANY_LOAD
            is_explicit = head == prefix or table_kind == "vehicles"
            claims.append(
                Claim(
                    column,
                    tail or ANY_LOAD,
                    name,
                    is_explicit,
                    unit,
                    measure if tail else measure or ANY_LOAD,
                )
            )
        elif not is_word("remarks", column.label) and _holds_quantities(table, column):
            claims.append(Claim(column, _key(text), column.label, False, unit, measure))
    return claims


def assign_stocks(
    tables: Mapping[str, Table], has_capacities: bool, has_shipments: bool
) -> dict[Column, Stock]:
    """The vehicles' spelling names a stock."""
    visits, vehicles = tables["visits"], tables["vehicles"]
    goods = _goods_claims(visits) if has_capacities else {}
    demands = _claims(visits, "visits") if has_capacities else []
    demands = [claim for claim in demands if claim.column not in goods]
    capacities = _claims(vehicles, "vehicles")
    all_capacities = list(capacities)
    stocks: dict[Column, Stock] = {}

    def pair(demand: Claim, capacity: Claim, name: str) -> None:
        demands.remove(demand)
        capacities.remove(capacity)
        units = MASS if demand.unit in MASS else VOLUME
        converts = demand.unit != capacity.unit and demand.unit in units and capacity.unit in units
        for claim in (demand, capacity):
            stocks[claim.column] = Stock(name, units[claim.unit or ""] if converts else 1.0)
            claim.column.unit = claim.unit
        if not (demand.key == capacity.key and (demand.is_explicit or capacity.is_explicit)):
            both = f"{quoted(demand.column.label)} of the visits and "
            both += f"{quoted(capacity.column.label)} of the vehicles"
            tell = visits.findings.notice if demand.measure else visits.findings.warn
            tell(f"{both} are read as one stock, which a route may not overdraw")

    for demand in list(demands):
        for capacity in [each for each in capacities if each.key == demand.key][:1]:
            if visits.cells(demand.column) or vehicles.cells(capacity.column) or demand.is_explicit:
                pair(demand, capacity, capacity.name)
    for matches in (_same_measure, _either_is_any_load):
        for demand in [each for each in demands if visits.cells(each.column)]:
            partners = [capacity for capacity in capacities if matches(demand, capacity)]
            if len(partners) == 1 and sum(matches(other, partners[0]) for other in demands) == 1:
                measure = next((m for m in (demand.measure, partners[0].measure) if m != ANY_LOAD), None)
                pair(demand, partners[0], measure or ANY_LOAD)
    for column, (_, claim) in list(goods.items()):
        if not _join_goods(claim, all_capacities, capacities, stocks, visits):
            del goods[column]
    for capacity in [each for each in capacities if each.is_explicit and has_shipments]:
        capacities.remove(capacity)  # The shipments' loads may need it.
        stocks[capacity.column] = Stock(capacity.name, 1.0)
    _take_unpaired(visits, vehicles, demands, capacities, stocks)
    for kind, table in tables.items():
        for column in [column for column in table.columns if column in stocks]:
            meaning = f"{goods[column][0] if column in goods else stock_prefix(kind)}:{stocks[column].name}"
            if table.meanings.get(meaning, column) is not column:
                both = f"{quoted(table.label(meaning))} and {quoted(column.label)}"
                table.findings.errors.append(f"{table.name}: the columns {both} are the same thing")
            table.assign(column, meaning, column.unit)
    return stocks


def _goods_claims(visits: Table) -> dict[Column, tuple[str, Claim]]:
    """The columns like `pickup:crates`, each with its prefix."""
    claims = {}
    for column in visits.columns:
        bare, unit = split_unit(column.label)
        is_measure = unit in MASS | VOLUME
        text = column.meaning or (bare if is_measure else column.label)
        for prefix in GOODS_PREFIXES:
            found = re.fullmatch(rf"{prefix}(\s*:.+|[\W_].*)?", text, re.IGNORECASE | re.DOTALL)
            if not found:
                continue
            tail = found[1] or ""
            is_explicit = bool(column.meaning) or tail.strip().startswith(":")
            if is_explicit or _holds_quantities(visits, column):
                name = tail.strip().removeprefix(":").strip()
                own_unit = column.unit or (unit if is_measure else None)
                claims[column] = prefix, Claim(column, _key(tail), name, is_explicit, own_unit, None)
    return claims


def _join_goods(
    claim: Claim, capacities: list[Claim], spare: list[Claim], stocks: dict[Column, Stock], visits: Table
) -> bool:
    """Give the column its capacity's stock. Returns False if it may just as well be a remark."""
    in_use = [each for each in capacities if each.column in stocks or each.is_explicit or each.measure]
    partners = [each for each in capacities if each.key == claim.key] if claim.key else in_use
    if len(partners) != 1:
        if claim.is_explicit:
            names = listing([quoted(each.name) for each in in_use]) or "nothing"
            cause = f"{quoted(claim.column.label)} names no one stock, and the vehicles carry {names}"
            visits.findings.errors.append(f"{visits.name}: {cause}")
        return False
    (capacity,) = partners
    if capacity in spare:
        spare.remove(capacity)
        stocks[capacity.column] = Stock(capacity.name, 1.0)
        capacity.column.unit = capacity.unit
    name, factor = stocks[capacity.column]
    units = MASS if claim.unit in MASS else VOLUME
    if claim.unit in units and capacity.unit in units:
        factor *= units[claim.unit or ""] / units[capacity.unit or ""]
    stocks[claim.column] = Stock(name, factor)
    claim.column.unit = claim.unit or capacity.unit
    return True


def _same_measure(demand: Claim, capacity: Claim) -> bool:
    return demand.measure is not None and demand.measure == capacity.measure


def _either_is_any_load(demand: Claim, capacity: Claim) -> bool:
    is_named = all(claim.measure or claim.is_explicit for claim in (demand, capacity))
    return is_named and ANY_LOAD in (demand.measure, capacity.measure)


def _take_unpaired(
    visits: Table, vehicles: Table, demands: list[Claim], capacities: list[Claim], stocks: dict[Column, Stock]
) -> None:
    spare = [capacity for capacity in capacities if capacity.is_explicit]
    for demand in [each for each in demands if each.is_explicit]:
        label = quoted(demand.column.label)
        stocks[demand.column] = Stock(demand.name, 1.0)
        if similar := difflib.get_close_matches(demand.key, [each.key for each in spare], n=1, cutoff=0.8):
            visits.findings.errors.append(
                f"{visits.name}: no vehicle carries {label}; did you mean {similar[0]!r}?"
            )
        visits.findings.warn(f"the vehicles have no capacity column for {label}, so they carry none")
    for capacity in spare:
        stocks[capacity.column] = Stock(capacity.name, 1.0)
        vehicles.findings.warn(
            f"{vehicles.name}: {quoted(capacity.column.label)} limits nothing, for the visits have no such "
            f"demand; if one of their columns is, use --column 'HEADER=demand:{capacity.name}'"
        )
