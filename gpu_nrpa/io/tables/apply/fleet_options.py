"""The vehicles that --depot, --vehicles and --shift describe."""

from typing import Any

from ....errors import InputError, error_context, quoted
from ....model import limits
from ....model.values import to_count
from ..cells.times import as_ranges
from ..cells.values import as_point, as_text
from ..mapping.schema import slots_of
from ..options import TableOptions
from ..vocabulary import fold
from .table import Column, Row, Table

DEFAULT_SHIFT = "08:00-17:00"
_START_COLUMNS = ("start", "start_lat", "start_x", "start_coordinates", "start_lon_lat")


def fleet_from_options(visits: Table, options: TableOptions, pinned: list[Any]) -> Table:
    """For one table of stops. The names in `pinned` go to the first vehicles."""
    if options.depot is None or options.vehicles is None:
        raise InputError(
            "there is no table of vehicles: plan these stops with --depot LAT,LON and --vehicles N, "
            "or give a workbook or a folder that has the vehicles too"
        )
    with error_context("vehicles"):
        count = to_count(options.vehicles)
        limits.check_count("vehicles", count)
        names = list({fold(as_text(cell)): as_text(cell) for cell in reversed(pinned)}.values())[::-1]
        if count < max(1, len(names)):
            raise InputError(f"expected {max(1, len(names))} or more, found {count}")
    numbers = [name for name in map(str, range(1, 2 * count + 1)) if name not in names]
    column = Column("id", "id")
    rows = [Row(number, {column: name}) for number, name in enumerate([*names, *numbers][:count], 1)]
    if options.shift is None:
        visits.findings.notice(f"the shift is taken to be {DEFAULT_SHIFT}; --shift changes it")
    return Table("--vehicles", [column], rows, visits.findings, ".", {"id": column})


def apply_fleet_options(vehicles: Table, visits: Table, options: TableOptions, is_made_up: bool) -> None:
    """--depot and --shift stand in for columns that the vehicles lack."""
    if options.vehicles is not None and not is_made_up:
        raise InputError(f"--vehicles is for one table of stops, but {vehicles.name} lists the vehicles")
    if options.depot is not None:
        _refuse_if_given(vehicles, "--depot", [name for name in _START_COLUMNS if name in vehicles.meanings])
        with error_context("depot"):
            point = as_point(
                options.depot if isinstance(options.depot, str) else _joined(options.depot, ", ")
            )
        axes = ("start_x", "start_y") if "x" in visits.meanings else ("start_lat", "start_lon")
        for meaning, value in (("start", "depot"), *zip(axes, point)):
            _add_column(vehicles, "--depot", meaning, value)
    shift = options.shift or (DEFAULT_SHIFT if is_made_up else None)
    if shift is not None:
        _refuse_if_given(
            vehicles, "--shift", [name for name in vehicles.meanings if slots_of(name) & slots_of("shift")]
        )
        text = shift if isinstance(shift, str) else _joined(shift, " - ")
        with error_context("shift"):
            ranges = as_ranges(text)
            if len(ranges) != 1 or ranges[0].is_single or not all(ranges[0][:2]):
                raise InputError(f"expected a range like {DEFAULT_SHIFT}, found {quoted(shift)}")
        _add_column(vehicles, "--shift", "shift", text)


def _joined(pair: Any, separator: str) -> str:
    if not isinstance(pair, list | tuple):
        raise InputError(f"expected a text or a pair, found {quoted(pair)}")
    return separator.join(map(as_text, pair))


def _refuse_if_given(vehicles: Table, flag: str, meanings: list[str]) -> None:
    if meanings:
        raise InputError(
            f"{flag} would override the column {quoted(vehicles.label(meanings[0]))} of {vehicles.name}"
        )


def _add_column(table: Table, label: str, meaning: str, value: Any) -> None:
    column = Column(label)
    table.columns.append(column)
    table.assign(column, meaning)
    for row in table.rows:
        row.cells[column] = value
