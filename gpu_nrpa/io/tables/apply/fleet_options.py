"""The vehicles that --depot, --vehicles and --shift describe."""

from collections.abc import Sequence
from typing import Any

from ....errors import InputError, error_context, quoted
from ....model import limits
from ....model.notes import counted, listing
from ....model.values import to_count
from ..cells.times import as_ranges
from ..cells.values import as_label, as_point, as_text, parses
from ..mapping.choices import REMARK, Change, Choice, SheetMapping
from ..mapping.flags import flag_text
from ..mapping.schema import slots_of
from ..options import TableOptions
from ..sheets.grid import Column, Grid, Row
from ..vocabulary import fold
from .sites import Site
from .table import Table

DEFAULT_SHIFT = "08:00-17:00"
_START_COLUMNS = ("start", "start_lat", "start_x", "start_coordinates", "start_lon_lat")


def fleet_from_options(visits: Table, options: TableOptions, has_depot: bool, unread: list[str]) -> Table:
    """For one table of stops. The names that visits are pinned to go to the first vehicles."""
    if options.vehicles is None or (options.depot is None and not has_depot):
        flags = "--vehicles N" if has_depot else "--depot LAT,LON and --vehicles N"
        others = f". If {listing(unread)} has them, name it 'vehicles'" if unread else ""
        raise InputError(
            f"there is no table of vehicles: plan these stops with {flags}, "
            f"or give a workbook or a folder that has the vehicles too{others}"
        )
    pins = visits.meanings.get("vehicle")
    pinned = [as_label(cell) for cell in visits.cells(pins)] if pins else []
    names = list({fold(name): name for name in reversed(pinned)}.values())[::-1]
    with error_context("vehicles"):
        count = to_count(options.vehicles)
        limits.check_count("vehicles", count)
        if not count:
            raise InputError("expected 1 or more, found 0")
    if pins and count < len(names):
        raise InputError(
            f"{quoted(pins.label)} names {counted(len(names), 'vehicle')} ({listing(names)}), but --vehicles "
            f"is {count}; use --vehicles {len(names)} or, to free the visits, "
            + flag_text(Change("visits", pins.key, REMARK))
        )
    numbers = [name for name in map(str, range(1, 2 * count + 1)) if name not in names]
    if options.shift is None:
        visits.findings.notice(f"the shift is taken to be {DEFAULT_SHIFT}; --shift changes it")
    return fleet_of([*names, *numbers][:count], visits)


def fleet_of(names: Sequence[str], visits: Table) -> Table:
    column = Column("id", "id")
    rows = [Row(number, {column: name}) for number, name in enumerate(names, 1)]
    sheet = SheetMapping(Choice("vehicles"), {"id": Choice("id")})
    return Table(Grid("--vehicles", [column], rows), sheet, visits.findings)


def apply_fleet_options(
    vehicles: Table, visits: Table, options: TableOptions, depots: Sequence[Site], is_made_up: bool
) -> None:
    """--depot, --shift and a depot's row stand in for columns that the vehicles lack."""
    if options.vehicles is not None and not is_made_up:
        raise InputError(f"--vehicles is for one table of stops, but {vehicles.name} lists the vehicles")
    starts = [name for name in _START_COLUMNS if name in vehicles.meanings]
    if options.depot is not None:
        _refuse_if_given(vehicles, "--depot", starts)
        _add_depot(vehicles, options, is_plane="x" in visits.meanings)
    elif depots and not starts and not (options.geocoder and "start_address" in vehicles.meanings):
        if len(depots) > 1:
            labels = listing([quoted(depot.label) for depot in depots])
            raise InputError(f"there are several depots ({labels}); name each vehicle's in a column start")
        vehicles.add_constant("the depot", "start", depots[0].label)
    add_shift(vehicles, options.shift or (DEFAULT_SHIFT if is_made_up else None))


def _add_depot(vehicles: Table, options: TableOptions, is_plane: bool) -> None:
    vehicles.add_constant("--depot", "start", "depot")
    with error_context("depot"):
        text = options.depot if isinstance(options.depot, str) else _joined(options.depot, ", ")
        if options.geocoder and not parses(as_point, text):
            vehicles.add_constant("--depot", "start_address", text)
            return
        point = as_point(text)
    for name, value in zip(("start_x", "start_y") if is_plane else ("start_lat", "start_lon"), point):
        vehicles.add_constant("--depot", name, value)


def add_shift(vehicles: Table, shift: Sequence[str] | str | None) -> None:
    if shift is None:
        return
    given = [name for name in vehicles.meanings if slots_of(name) & slots_of("shift")]
    _refuse_if_given(vehicles, "--shift", given)
    with error_context("shift"):
        text = shift if isinstance(shift, str) else _joined(shift, " - ")
        ranges = as_ranges(text)
        if not ranges or any(each.is_single or not all(each[:2]) for each in ranges):
            raise InputError(f"expected a range like {DEFAULT_SHIFT}, found {quoted(shift)}")
    vehicles.add_constant("--shift", "shift", text)


def _joined(pair: Any, separator: str) -> str:
    if not isinstance(pair, list | tuple):
        raise InputError(f"expected a text or a pair, found {quoted(pair)}")
    return separator.join(map(as_text, pair))


def _refuse_if_given(vehicles: Table, flag: str, names: list[str]) -> None:
    if names:
        raise InputError(
            f"{flag} would override the column {quoted(vehicles.label(names[0]))} of {vehicles.name}"
        )
