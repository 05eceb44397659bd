"""The account of the columns: what each was read as."""

from ....errors import quoted
from ....model.notes import Notice, counted
from ..mapping.choices import REMARK, Change
from ..mapping.schema import LARGEST_FIRST, Kind, kind_of
from ..sheets.grid import Column
from .table import Table
from .words import Words

_DEFAULT_UNITS = {Kind.DURATION: "min", Kind.BY_VEHICLE: "min", Kind.LENGTH: "km"}


def account_of(table: Table, looks_up_addresses: bool) -> Notice:
    used = []
    carried = []
    for column in table.columns:
        name = table.name_of(column)
        if name == REMARK or (kind_of(table.role, name) is Kind.ADDRESS and not looks_up_addresses):
            carried.append(quoted(column.label))
            continue
        text = name if column.label == name else f"{quoted(column.label)} as {name}"
        detail = _detail(table, column)
        used.append(f"{text} ({detail})" if detail else text)
    fate = "only carried along" if table.role in ("visits", "vehicles") else "not used"
    remarks = f"; {fate}: {', '.join(carried)}" if carried else ""
    count = counted(
        len({row.number for row in table.rows}), "row" if table.role == "leave" else table.role[:-1]
    )
    return Notice(f"{table.name} has {count}; used: {', '.join(used)}{remarks}")


def _detail(table: Table, column: Column) -> str | None:
    kind = kind_of(table.role, table.name_of(column))
    unit = table.choice(column).unit
    if kind is Kind.VEHICLE:
        return f"pins {counted(len(table.cells(column)), 'visit')}"
    if kind is Kind.PRIORITY:
        return "the largest comes first" if unit == LARGEST_FIRST else "1 or high comes first"
    if table.has_unit_column(column):
        return "in each row's unit"
    return unit or (kind and _DEFAULT_UNITS.get(kind))


def tell_of_pins(visits: Words) -> None:
    table = visits.table
    column = table.meanings.get("vehicle")
    if column and column.label != "vehicle" and (count := len(table.cells(column))):
        flag = visits.advice.flags((Change(table.role, column.key, REMARK),))
        pins = f"{quoted(column.label)} pins {counted(count, 'visit')}"
        table.findings.notice(f"{table.name}: {pins}, each to its vehicle; {flag} frees them")
