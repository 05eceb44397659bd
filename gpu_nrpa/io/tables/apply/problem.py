"""The planner's tables -> a problem. docs/tables.md describes them.

Every column is used, carried along or refused, and the user is told which.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from ....errors import InputError, error_context, quoted
from ....model import limits
from ....model.notes import Notice, counted
from ....model.plausibility import contradiction
from ....model.profiles import USUAL_PROFILE
from ...roads.router import ROAD_PROFILES
from ..cells.values import as_names, as_text
from ..findings import Findings
from ..guess.meanings import assign_meanings, candidates, settle
from ..guess.roles import assign_roles, profile_sheets
from ..guess.stocks import assign_stocks
from ..guess.unused import warn_of_unused
from ..mapping.schema import RECORD_TYPES, Kind, kinds_of, slots_of
from ..options import TableOptions
from ..sheets.sheet import Sheet
from ..vocabulary import fold
from . import dates
from . import rows as row_filter
from . import shipments as shipments_in
from .fleet_names import fleet_names
from .fleet_options import apply_fleet_options, fleet_from_options
from .matrix import MatrixTable, read_matrix
from .records import RecordReader, Shared
from .table import REMARK, TITLE_ROWS, Column, Table, find_header, read_table
from .times import Times

_DEFAULT_UNITS = {
    Kind.DURATION: "min",
    Kind.BY_VEHICLE: "min",
    Kind.LENGTH: "km",
    Kind.PRIORITY: "1 or high comes first",
}


def parse_tables(
    sheets: list[Sheet], options: TableOptions, windows_bound: str | None, has_roads: bool, notes: list[str]
) -> dict[str, Any]:
    """The arguments of Problem, its `account`, and the closed ids and hidden texts that are `left_out`."""
    findings = Findings(notes)
    try:
        arguments = _parse(sheets, options, windows_bound, has_roads, findings)
    except InputError as error:  # one that ends the reading, after any that did not
        findings.errors.append(str(error))
    findings.close()
    return arguments


def _parse(
    sheets: list[Sheet], options: TableOptions, bound: str | None, has_roads: bool, findings: Findings
) -> dict[str, Any]:
    if not isinstance(options.columns or {}, Mapping):
        raise InputError(f"columns: expected headers with their names, found {quoted(options.columns)}")
    settled = {fold(str(header)) for header in options.columns or ()}

    def is_known(table_kind: str, label: str) -> bool:
        return fold(label) in settled or bool(candidates(table_kind, label))

    tests = {kind: partial(is_known, kind) for kind in RECORD_TYPES}
    shipments = None
    if of_shipments := shipments_in.shipments_sheet(sheets):
        sheets = [sheet for sheet in sheets if sheet is not of_shipments]
        with error_context(of_shipments.name):
            shipments = shipments_in.shipments_table(of_shipments, findings)
    shipped = shipments_in.named_visits(shipments) if shipments else set()
    of_profiles = _sheets_of_profiles(sheets)
    roles = assign_roles([sheet for sheet in sheets if sheet not in of_profiles], tests, findings)
    names = [
        USUAL_PROFILE,
        *(ROAD_PROFILES if has_roads else ()),
        *(name for _, name in of_profiles.values()),
    ]
    profiles = {name.casefold(): name for name in names}
    tables = {}
    for kind in [kind for kind in RECORD_TYPES if kind in roles]:
        with error_context(roles[kind].name):
            tables[kind] = read_table(roles[kind], tests[kind], findings)
    everyone = list(tables["vehicles"].rows) if "vehicles" in tables else []
    hidden = {as_text(cell) for row in tables["visits"].rows if row.is_hidden for cell in row.cells.values()}
    if of_profiles and "vehicles" in tables:  # The column then counts whatever its cells are.
        for column in [column for column in tables["vehicles"].unused if fold(column.label) == "profile"][:1]:
            tables["vehicles"].assign(column, "profile")
    has_matrix = bool(of_profiles or roles.keys() - tables.keys())
    reasons, closed = _assign_columns(
        tables, options, has_matrix, {fold(name) for name in names[1:]}, shipped
    )
    visits, vehicles = tables["visits"], tables["vehicles"]
    stocks = assign_stocks(tables, has_capacities="vehicles" in roles, has_shipments=bool(shipments))
    shared = Shared(Times(visits, vehicles, options.date), stocks, bound, profiles)
    shared.places.joins_equal_points = not visits.meanings.keys().isdisjoint(("setup", "setup_by_vehicle"))
    for kind, table in tables.items():
        limits.check_count(kind, len(table.rows))

    fleet = RecordReader("vehicles", vehicles, shared).read()
    shared.fleet = fleet_names(vehicles, everyone or vehicles.rows, fleet)
    arguments: dict[str, Any] = {"visits": list(RecordReader("visits", visits, shared).read().values())}
    arguments["vehicles"] = list(fleet.values())
    if shipments and not findings.errors:
        ids = {visit.id for visit in arguments["visits"]}
        carried = sorted({stocks[column].name for column in vehicles.columns if column in stocks})
        with error_context(shipments.name):
            arguments["shipments"] = shipments_in.read_shipments(shipments, ids, hidden, carried)
    matrices: dict[str, MatrixTable] = {}
    for name in [name for name in ("distances", "durations") if name in roles and not findings.errors]:
        with error_context(roles[name].name):
            matrices[name] = read_matrix(roles[name], name, shared.places, findings)
    arguments["profiles"] = {} if findings.errors else _read_profiles(of_profiles, shared, findings)
    _warn_of_columns(tables, reasons, shared, matrices)
    travel = {} if findings.errors else shared.places.coordinates(has_matrix, findings)
    matrices = _unless_stale(matrices, travel, findings)
    account = [_account(kind, table) for kind, table in tables.items() if kind in roles]
    account += [Notice(f"{roles[name].name} is read as {name}, in {m.unit}") for name, m in matrices.items()]
    if shared.times.day:
        account.append(Notice(f"times count from the start of {dates.day_text(shared.times.day)}"))
    has_unit = "duration" in visits.meanings and visits.meanings["duration"].unit
    travel |= {name: matrix.values for name, matrix in matrices.items()}
    skip_checks = ["strays", *["durations"] * bool(has_unit)]
    return arguments | travel | {"account": account, "skip_checks": skip_checks, "left_out": (closed, hidden)}


def _sheets_of_profiles(sheets: list[Sheet]) -> dict[Sheet, tuple[str, str]]:
    """A title like `durations old` is no profile's, unless some table has a column of profiles."""
    titled = profile_sheets(sheets)
    for sheet in [sheet for sheet in sheets if sheet not in titled] if titled else ():
        with suppress(InputError):
            top = list(islice(sheet.rows(), TITLE_ROWS))
            if find_header(top, lambda label: fold(label) == "profile")[2]:
                return titled
    return {}


def _read_profiles(
    sheets: Mapping[Sheet, tuple[str, str]], shared: Shared, findings: Findings
) -> dict[str, dict[str, Any]]:
    profiles: dict[str, dict[str, Any]] = {}
    for sheet, (name, profile) in sheets.items():
        with error_context(sheet.name):
            matrix = read_matrix(sheet, name, shared.places, findings)
        profiles.setdefault(shared.profiles[profile.casefold()], {})[name] = matrix.values
        findings.notice(f"{sheet.name} is read as the {name} of the profile {profile}, in {matrix.unit}")
    return profiles


def _assign_columns(
    tables: dict[str, Table],
    options: TableOptions,
    has_matrix: bool,
    profiles: Collection[str],
    shipped: Collection[str],
) -> tuple[dict[Column, str], dict[str, str]]:
    """Also adds the vehicles if only options describe them.

    Returns why some columns are unused, and the status of each closed visit that is left out. One that is
    `shipped` is never left out for its status, for that decides what becomes of the other visit of its
    shipment.
    """
    settle(tables, options.columns or {})
    visits = tables["visits"]
    keep = set(options.keep)
    for row in visits.rows if keep else ():  # which column has the ids is not yet known
        row.is_hidden = row.is_hidden and keep.isdisjoint(map(as_text, row.cells.values()))
    for table in tables.values():
        row_filter.leave_out_hidden(table)
    is_made_up = "vehicles" not in tables
    reasons = {} if is_made_up else assign_meanings(tables["vehicles"], "vehicles", profiles)
    names = {
        fold(as_text(cell)) for row in tables.get("vehicles", visits).rows for cell in row.cells.values()
    }
    reasons |= assign_meanings(visits, "visits", names)
    for kind, table in tables.items():
        row_filter.leave_out_totals(table, kind)
    closed = row_filter.leave_out_closed(visits, {*keep, *shipped}, row_filter.UNKNOWN_VISIT_STATUS)
    if not is_made_up:
        row_filter.leave_out_closed(tables["vehicles"], ())
    if is_made_up:
        pinned = visits.cells(visits.meanings["vehicle"]) if "vehicle" in visits.meanings else []
        tables["vehicles"] = fleet_from_options(visits, options, pinned)
        if skills := visits.meanings.pop("skills", None):
            skills.meaning = None
            reasons[skills] = "no table says which vehicles have them"
    else:
        _count_or_stock(visits, tables["vehicles"])
    apply_fleet_options(tables["vehicles"], visits, options, is_made_up)
    _check_needed(visits, tables["vehicles"], has_matrix)
    return reasons, closed


def _count_or_stock(visits: Table, vehicles: Table) -> None:
    """A header like Quantity counts the vehicles, unless the visits have it too."""
    count = vehicles.meanings.get("count")
    if count is None or count.is_settled or fold(count.label) == "count":
        return
    if any(fold(column.label) == fold(count.label) for column in visits.unused):
        vehicles.meanings.pop("count").meaning = None


def _check_needed(visits: Table, vehicles: Table, has_matrix: bool) -> None:
    findings = visits.findings
    lacking = []
    slots = {slot for table in (visits, vehicles) for name in table.meanings for slot in slots_of(name)}
    if not slots >= slots_of("shift") and vehicles.rows:
        lacking.append((vehicles, "the shifts (shift_start and shift_end); --shift can stand in"))
    if not has_matrix and "lat" in slots and not ("start_lat" in slots or "start" in slots) and vehicles.rows:
        lacking.append((vehicles, "where the vehicles start (start_lat and start_lon); --depot can stand in"))
    if (
        not has_matrix
        and "start_lat" in slots
        and not ("lat" in slots or "location" in slots)
        and visits.rows
    ):
        lacking.append((visits, "where the visits are (lat and lon); addresses are not looked up"))
    messages = [
        f"{table.name}: no column gives {what}. "
        f"Its headers are {table.headers}; name one with --column 'HEADER=name'"
        for table, what in lacking
    ]
    if messages:
        findings.errors += messages[:-1]
        raise InputError(messages[-1])
    for table in (visits, vehicles):
        if "id" not in table.meanings:
            findings.warn(
                f"{table.name}: no column gives the ids, so the row numbers do; see --column 'HEADER=id'"
            )
    if "duration" not in visits.meanings:
        findings.warn(f"{visits.name}: no column gives the durations, so visits take no time; see --column")
    if "window_start" in slots and "window_end" not in slots:
        flag = quoted(f"{visits.label('window_start')}=window")
        findings.warn(
            f"{visits.name}: {quoted(visits.label('window_start'))} is read as the earliest start, with no "
            f"latest; if it is a fixed appointment, use --column {flag}"
        )


def _warn_of_columns(
    tables: Mapping[str, Table],
    reasons: dict[Column, str],
    shared: Shared,
    matrices: Mapping[str, MatrixTable],
) -> None:
    visits, vehicles = tables["visits"], tables["vehicles"]
    labels = {fold(label) for matrix in matrices.values() for label in matrix.labels}
    for kind, other in (("visits", vehicles), ("vehicles", visits)):
        skills = other.cells(other.meanings["skills"]) if "skills" in other.meanings else []
        names = {"skills": {fold(name) for cell in set(skills) for name in as_names(cell)}}
        names["places"] = labels | shared.places.folded_labels
        if kind == "visits":
            names["vehicles"] = {fold(name) for name in shared.fleet.ids.values() if name}
        warn_of_unused(tables[kind], kind, reasons, names)
    pins = visits.meanings.get("vehicle")
    if pins and pins.label != "vehicle" and (count := len(visits.cells(pins))):
        visits.findings.notice(
            f"{visits.name}: {quoted(pins.label)} pins {counted(count, 'visit')}, each to its vehicle; "
            f"--column {quoted(f'{pins.label}=remark')} frees them"
        )


def _unless_stale(
    matrices: dict[str, MatrixTable], travel: dict[str, Any], findings: Findings
) -> dict[str, MatrixTable]:
    """A template's made-up matrices must not outlive the coordinates that they were made for."""
    km = matrices.get("distances")
    if not (km and travel.get("geographic") and all(matrix.is_template for matrix in matrices.values())):
        return matrices
    if contradiction(km.values, np.array(travel["locations"], float), True) != "other places":
        return matrices
    findings.warn(
        "the template's distances and durations contradict the coordinates, so they are not used; "
        "delete them or, to use them all the same, empty their top left cells"
    )
    return {}


def _account(table_kind: str, table: Table) -> Notice:
    used = []
    for column in [column for column in table.columns if column.meaning not in (None, REMARK)]:
        meaning = column.meaning or ""
        kind = kinds_of(table_kind).get(meaning)
        unit = column.unit or (kind and _DEFAULT_UNITS.get(kind))
        if kind is Kind.VEHICLE:
            unit = f"pins {counted(len(table.cells(column)), 'visit')}"
        text = meaning if column.label == meaning else f"{quoted(column.label)} as {meaning}"
        used.append(f"{text} ({unit})" if unit else text)
    carried = [quoted(column.label) for column in table.columns if column.meaning in (None, REMARK)]
    remarks = f"; only carried along: {', '.join(carried)}" if carried else ""
    return Notice(
        f"{table.name} has {counted(len(table.rows), table_kind[:-1])}; used: {', '.join(used)}{remarks}"
    )
