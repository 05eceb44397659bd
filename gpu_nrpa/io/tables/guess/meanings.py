"""What each column means: by --column, by our own name for it, or by an ordinary name and cells that fit."""

import re
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, NamedTuple

from ....errors import InputError, quoted, suggestion
from ..apply.table import REMARK, Column, Table
from ..cells.times import Form, as_date, as_moment, as_ranges
from ..cells.units import LENGTH, TIME, split_unit
from ..cells.values import as_degrees, as_flag, as_measure, as_minutes, as_point, as_text, own_decimal, parses
from ..mapping.schema import ACTUAL_TIMES, GOODS_PREFIXES, Kind, kinds_of, slots_of, stock_prefix
from ..vocabulary import fold, key_of, lookup
from .priorities import as_priority

SAMPLE = 200  # cells, from which a column's kind is judged
LEAST_FIT = 1 / 3  # of them; the others are then errors
EARLIEST_APPOINTMENT = 5 * 60  # under a header like Time, 0:45 is a duration
_TIMED = (Kind.TIME, Kind.RANGE, Kind.BREAK, Kind.DURATION, Kind.BY_VEHICLE)
UNITS = dict.fromkeys(_TIMED, TIME) | {Kind.LENGTH: LENGTH}
OWN_NAME = 0  # a rank; the vocabulary's begin at 1
# These names of ours are common headers of remarks too, so they count only if their cells fit.
ORDINARY_WORDS = ("status", "date", *ACTUAL_TIMES, "setup", "profile", "release")
STRIPPED = 10_000  # added to the rank of a name that is only known without its brackets


class Candidate(NamedTuple):
    rank: int
    meaning: str
    unit: str | None


def candidates(table_kind: str, label: str) -> list[Candidate]:
    found = []
    header = split_unit(label)
    is_unit = header.unit is None or key_of("units", header.unit)
    for name, unit, penalty in ((label, None, 0), (*header, 0 if is_unit else STRIPPED)):
        own = [
            meaning for meaning in kinds_of(table_kind) if fold(meaning) == fold(name) and meaning != "name"
        ]
        for key, rank in [*((meaning, OWN_NAME) for meaning in own), *lookup(table_kind, name).items()]:
            meaning, implied = split_unit(key) if "(" in key else (key, None)
            found.append(Candidate(rank + penalty, meaning, unit or implied))
        if found:
            break
    return found


def _is_time(cell: Any) -> bool:
    return as_moment(cell).form is not Form.DATE_ONLY


def _is_range(cell: Any) -> bool:
    for opens, _, is_single in as_ranges(cell):
        if (
            is_single
            and opens
            and (opens.form in (Form.NUMBER, Form.DATE_ONLY) or opens.value < EARLIEST_APPOINTMENT)
        ):
            return False
    return True


def _is_place(cell: Any) -> bool:
    is_time = parses(as_moment, cell) and as_moment(cell).form is not Form.NUMBER
    return not is_time and not ("." in as_text(cell) and parses(as_point, cell))


def _is_duration(cell: Any) -> bool:
    return as_minutes(cell, own_decimal(cell)) >= 0


def is_number(cell: Any) -> bool:
    return parses(partial(as_measure, decimal=own_decimal(cell), units=LENGTH, factor=1), cell)


# Each says whether a cell fits, or raises an InputError.
_FITS: dict[Kind, Callable[[Any], Any]] = {
    Kind.PLACE: _is_place,
    Kind.TIME: _is_time,
    Kind.RANGE: _is_range,
    Kind.BREAK: lambda cell: parses(as_ranges, cell) or _is_duration(cell),
    Kind.DURATION: _is_duration,
    Kind.NUMBER: is_number,
    Kind.LENGTH: is_number,
    Kind.COUNT: lambda cell: as_text(cell).isdigit(),
    Kind.LATITUDE: lambda cell: abs(as_degrees(cell, "NS")) <= 360,
    Kind.LONGITUDE: lambda cell: abs(as_degrees(cell, "EW")) <= 360,
    Kind.POINT: as_point,
    Kind.FLAG: lambda cell: as_flag(cell) in (True, False),
    Kind.PRIORITY: lambda cell: as_text(cell).isdigit() or as_priority(cell),
    Kind.STATUS: lambda cell: key_of("statuses", as_text(cell)),
    Kind.DATE: lambda cell: as_date(cell) is not None,
}


def share_that_fits(kind: Kind, cells: list[Any]) -> float:
    fits = _FITS.get(kind, lambda cell: True)
    sample = cells[:: len(cells) // SAMPLE + 1]
    return sum(parses(fits, cell) and bool(fits(cell)) for cell in sample) / max(1, len(sample))


def settle(tables: Mapping[str, Table], columns: Mapping[str, str]) -> None:
    """Apply --column to each table that has the header and can have the name."""
    for header, name in columns.items():
        if not isinstance(header, str) or not isinstance(name, str):
            raise InputError(f"columns: expected headers with their names, found {quoted({header: name})}")
        flag = f"--column {quoted(f'{header}={name}')}"
        owners = [
            (kind, c)
            for kind, table in tables.items()
            for c in table.columns
            if fold(c.label) == fold(header)
        ]
        owners = [(kind, column) for kind, column in owners if column.label == header] or owners
        if not owners:
            found = "; ".join(f"{table.name} has {table.headers}" for table in tables.values())
            raise InputError(f"{flag}: no table has that header: {found}")
        if not sum(_settle_column(tables[kind], kind, column, name.strip(), flag) for kind, column in owners):
            kind = owners[0][0]
            known = [*kinds_of(kind), f"{stock_prefix(kind)}:NAME", REMARK]
            raise InputError(f"{flag}: {kind} have no such column; {suggestion(name, known)}")


def _settle_column(table: Table, table_kind: str, column: Column, name: str, flag: str) -> bool:
    meaning, unit = split_unit(name) if name.endswith(")") else (name, None)
    header_unit = split_unit(column.label).unit
    if unit and not key_of("units", unit):
        raise InputError(f"{flag}: unknown unit {quoted(unit)}")
    prefixes = [stock_prefix(table_kind), *(GOODS_PREFIXES if table_kind == "visits" else ())]
    if not re.fullmatch(rf"({'|'.join(prefixes)})(:.+)?", meaning):
        own = [known for known in (*kinds_of(table_kind), REMARK) if fold(known) == fold(meaning)]
        if not own:
            return False
        meaning = own[0]
    if meaning in table.meanings:
        raise InputError(f"{flag}: {quoted(table.label(meaning))} is already that")
    table.assign(column, meaning, unit or (header_unit and key_of("units", header_unit)))
    column.is_settled = True
    return True


def assign_meanings(table: Table, table_kind: str, names: Collection[str]) -> dict[Column, str]:
    """Returns why each column with a known name is unused.

    `names` are the folded ones that a cell may refer to: vehicles for visits, and profiles for vehicles.
    """
    kinds = kinds_of(table_kind)
    claims = []
    reasons: dict[Column, str] = {}
    for place, column in enumerate(table.unused):
        found = candidates(table_kind, column.label)
        cells = table.cells(column)
        fitting = [each for each in found if _fits(table, kinds[each.meaning], cells, names)]
        own = [each for each in found if each.rank == OWN_NAME and each.meaning not in ORDINARY_WORDS]
        for choice, candidate in enumerate(fitting or own):
            claims.append((candidate.rank > OWN_NAME, choice, candidate.rank, place, column, candidate))
        if (
            found
            and cells
            and not fitting
            and kinds[found[0].meaning] not in (Kind.ID, Kind.NAME, Kind.STATUS)
        ):
            reasons[column] = f"its cells do not fit {found[0].meaning}"
    for *_, column, (rank, meaning, unit) in sorted(claims, key=lambda claim: claim[:4]):
        rivals = [other for name, other in table.meanings.items() if slots_of(name) & slots_of(meaning)]
        if column.meaning:
            continue
        if rank == OWN_NAME and meaning in table.meanings and not table.meanings[meaning].is_settled:
            both = f"{quoted(table.label(meaning))} and {quoted(column.label)}"
            table.findings.errors.append(f"{table.name}: the columns {both} are the same thing")
        elif not rivals or (rank == OWN_NAME and not any(rival.is_settled for rival in rivals)):
            table.assign(column, meaning, _checked_unit(table, column, meaning, kinds[meaning], unit))
        elif kinds[meaning] not in (Kind.ID, Kind.NAME):
            reasons[column] = f"{quoted(rivals[0].label)} already gives the {meaning}"
    _name_as_id(table)
    _ends_as_shift(table)
    return {column: reason for column, reason in reasons.items() if not column.meaning}


def _fits(table: Table, kind: Kind, cells: list[Any], names: Collection[str]) -> bool:
    if not cells:
        return False
    if kind is Kind.NAME:
        return len(set(map(as_text, cells))) == len(table.rows)
    if kind in (Kind.VEHICLE, Kind.PROFILE):
        return any(fold(as_text(cell)) in names for cell in cells)
    share = share_that_fits(kind, cells)
    return share > 0 if kind is Kind.STATUS else share >= LEAST_FIT


def _checked_unit(table: Table, column: Column, meaning: str, kind: Kind, unit: str | None) -> str | None:
    units = LENGTH if meaning == "cost_per_km" else UNITS.get(kind, {})
    if unit == "m" and units is TIME:
        return "min"
    if unit and unit not in units and (units or kind in (Kind.NUMBER, Kind.PRIORITY)):
        table.findings.warn(
            f"{table.name}: {quoted(column.label)} is read as {meaning}, and {quoted(unit)} is ignored"
        )
    return unit if unit in units else None


def _name_as_id(table: Table) -> None:
    """A column of names that all differ can stand in for the ids. Otherwise it is a remark."""
    if column := table.meanings.pop("name", None):
        column.meaning = None
        if "id" not in table.meanings:
            table.assign(column, "id")


def _ends_as_shift(table: Table) -> None:
    """Numbers under Start and End label places, unless the shift has no other columns."""
    taken = {slot for name in table.meanings for slot in slots_of(name)}
    ends = {}
    for end in [end for end in ("start", "end") if f"shift_{end}" not in taken]:
        column = table.meanings.get(end)
        if not column or column.is_settled or share_that_fits(Kind.TIME, table.cells(column)) < LEAST_FIT:
            return
        ends[end] = column
    for end, column in ends.items():
        table.assign(table.meanings.pop(end), f"shift_{end}", column.unit)
