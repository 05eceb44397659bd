"""Sheets and their mapping -> the arguments of a problem."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....errors import InputError, error_context, quoted
from ....model import limits
from ....model.geometry import Matrix
from ....model.notes import Notice
from ....model.plausibility import contradiction
from ....model.profiles import USUAL_PROFILE
from ....model.records import Vehicle, Visit
from ....model.shipments import Shipment
from ...roads.router import ROAD_PROFILES
from ..cells.values import as_label
from ..findings import Findings
from ..mapping.advice import Advice
from ..mapping.choices import TableMapping
from ..mapping.matching import has_header
from ..mapping.schema import COLUMN_ROLES, MATRICES, PLACE_ROLES, stock_of
from ..options import TableOptions
from ..sheets.grid import Grids, Row
from ..sheets.sheet import Sheet
from . import dates, rows, shipments
from .account import account_of, tell_of_pins
from .amounts import Amounts, stocks_of
from .depots import list_places
from .fleet_names import fleet_names
from .fleet_options import apply_fleet_options, fleet_from_options
from .links import LinkColumns
from .matrix import MatrixTable, read_matrix
from .needed import check_needed, warn_of_no_durations
from .places import LookUp, Places
from .records import RecordReader, Shared
from .rota import Rota
from .table import Table
from .times import Times
from .trips import read_trips
from .words import Words


@dataclass
class Source:
    """All that a reading takes, but for the mapping."""

    sheets: dict[str, Sheet]  # by title
    grids: Grids
    options: TableOptions
    windows_bound: str | None = None
    has_roads: bool = False
    has_saved_matrix: bool = False
    look_up: LookUp | None = None


class ProblemReader:
    def __init__(self, source: Source, mapping: TableMapping, findings: Findings) -> None:
        self.source = source
        self.mapping = mapping
        self.findings = findings
        advice = Advice(mapping)
        self.words = [
            Words(Table(source.grids.of(source.sheets[title], has_header(sheet)), sheet, findings), advice)
            for title, sheet in mapping.sheets.items()
            if sheet.kind in COLUMN_ROLES
        ]
        self.tables = {words.table.role: words for words in self.words}
        self.matrices = {title: sheet for title, sheet in mapping.sheets.items() if sheet.kind in MATRICES}
        self.has_matrix = bool(self.matrices) or "trips" in self.tables or source.has_saved_matrix
        self.visits = self.tables["visits"]
        has_setups = not self.visits.table.meanings.keys().isdisjoint(("setup", "setup_by_vehicle"))
        self.places = Places(joins_equal_points=has_setups)
        self.account: list[str] = []

    def setting(self, key: str) -> str | None:
        choice = self.mapping.settings.get(key)
        return choice.value if choice else None

    def read(self) -> dict[str, Any]:
        """Beside Problem's own are its `account`, and the closed ids and hidden texts that are `left_out`."""
        options = self.source.options
        visits = self.visits.table
        hidden = {text for row in visits.rows if row.is_hidden for text in rows.texts_of(row)}
        for words in self.words:
            rows.leave_out_non_records(words.table, options.keep)
        pairs = shipments.paired_rows(self.visits)
        links = LinkColumns(self.visits, options.done)
        closed = rows.leave_out_closed(self.visits, {*options.keep, *self._shipped(pairs), *links.linked_ids})
        vehicles, absent = self._vehicles()
        people = _listed_people(vehicles.table, [*vehicles.table.rows, *absent])
        bound = self.source.windows_bound or self.setting("windows_bound")
        rota = Rota(vehicles.table, self.tables["leave"].table if "leave" in self.tables else None, absent)
        asked = dates.asked_days(options.date, options.dates)
        times = Times(visits, rota, asked, self.setting("bare_times"), self.setting("dates"))
        stocks = stocks_of([vehicles.table, *(words.table for words in self.words if words is not vehicles)])
        shared = Shared(times, links, stocks, self.places, self._profiles(), bound, options.duration)
        shared.paired = {*pairs, *pairs.values()}
        for table in (visits, vehicles.table):
            limits.check_count(table.role, len(table.rows))

        fleet = RecordReader(vehicles, shared).read()
        shared.fleet = fleet_names(vehicles.table, fleet)
        records = links.completed(RecordReader(self.visits, shared).read(), times.days.is_earlier)
        self.visits.tell_priorities()
        tell_of_pins(self.visits)
        self._check_stocks(vehicles.table)
        self.findings.stop_at_errors()
        arguments: dict[str, Any] = {"visits": records, "vehicles": list(fleet.values())}
        arguments["shipments"] = self._shipments(pairs, records, hidden, shared)
        arguments |= self._travel(shared, arguments["vehicles"])
        accounts = [account_of(words.table, self.source.look_up is not None) for words in self.words]
        days = [dates.day_text(day) for day in times.days.days]
        planned = f"the plan is for {' to '.join(dict.fromkeys(days[:1] + days[-1:]))}"
        arguments["account"] = [*accounts, *self.account, *[Notice(planned)] * bool(days)]
        arguments["listed_people"] = people
        arguments["start_date"] = times.days.start_date
        return arguments | {"left_out": (closed, hidden)} | ({"windows_bound": bound} if bound else {})

    def _shipped(self, pairs: dict[Row, Row]) -> set[str]:
        """These are never left out for their status, for that decides what becomes of the other visit."""
        ids = {rows.id_of(self.visits, row) for pair in pairs.items() for row in pair}
        return ids | (
            shipments.named_visits(self.tables["shipments"].table) if "shipments" in self.tables else set()
        )

    def _vehicles(self) -> tuple[Words, list[Row]]:
        """And the rows that are left out because they are off."""
        absent: list[Row] = []
        options = self.source.options
        visits = self.visits.table
        of_places = [words for words in self.words if words.table.role in PLACE_ROLES]
        depots = list_places(self.visits, of_places, self.places)
        if vehicles := self.tables.get("vehicles"):
            listed = vehicles.table.rows
            rows.leave_out_closed(vehicles, ())
            present = set(vehicles.table.rows)
            absent = [row for row in listed if row not in present]
        else:
            unread = [
                self.source.sheets[title].name
                for title, sheet in self.mapping.sheets.items()
                if sheet.kind == "ignored"
            ]
            vehicles = Words(fleet_from_options(visits, options, bool(depots), unread), self.visits.advice)
        apply_fleet_options(vehicles.table, visits, options, depots, "vehicles" not in self.tables)
        check_needed(visits, vehicles.table, self.has_matrix, bool(of_places))
        if options.duration is None:
            warn_of_no_durations(visits, self.visits.advice)
        return vehicles, absent

    def _profiles(self) -> dict[str, str]:
        of_sheets = [(sheet.role.value or "").partition(":")[2] for sheet in self.matrices.values()]
        names = [USUAL_PROFILE, *(ROAD_PROFILES if self.source.has_roads else ()), *filter(None, of_sheets)]
        return {name.casefold(): name for name in names}

    def _check_stocks(self, vehicles: Table) -> None:
        carried = {
            stock_of(vehicles.name_of(column)).casefold() for column in vehicles.with_prefix("capacity")
        }
        for words in self.words:
            table = words.table
            prefixes = {"visits": ("demand", "pickup"), "shipments": ("load",)}.get(table.role, ())
            for column in [column for prefix in prefixes for column in table.with_prefix(prefix)]:
                if stock_of(table.name_of(column)).casefold() not in carried:
                    label = quoted(column.label)
                    self.findings.warn(
                        f"the vehicles have no capacity column for {label}, so they carry none"
                    )

    def _shipments(
        self, pairs: dict[Row, Row], visits: list[Visit], hidden: set[str], shared: Shared
    ) -> list[Shipment]:
        demands = Amounts(self.visits.table, "demand", shared.stocks)
        found = shipments.shipments_of_pairs(pairs, self.visits, demands)
        if "shipments" in self.tables:
            loads = Amounts(self.tables["shipments"].table, "load", shared.stocks)
            found += shipments.read_shipments(loads, {visit.id for visit in visits}, hidden)
        return found

    def _travel(self, shared: Shared, fleet: list[Vehicle]) -> dict[str, Any]:
        own: dict[str, MatrixTable] = {}
        profiles: dict[str, dict[str, Matrix]] = {}
        told = {}
        for title, mapping in self.matrices.items():
            sheet = self.source.sheets[title]
            name, _, profile = (mapping.role.value or "").partition(":")
            with error_context(sheet.name):
                matrix = read_matrix(sheet, name, mapping.role.unit, self.places, self.findings)
            if profile:
                profiles.setdefault(shared.profiles[profile.casefold()], {})[name] = matrix.values
                self.findings.notice(
                    f"{sheet.name} is read as the {name} of the profile {profile}, in {matrix.unit}"
                )
            else:
                own[name] = matrix
                told[name] = Notice(f"{sheet.name} is read as {name}, in {matrix.unit}")
        used = {vehicle.profile for vehicle in fleet}
        for profile in [profile for profile in profiles if profile not in used]:
            self.findings.warn(f"no vehicle has the profile {profile}, so its matrices are not used")
        listed: dict[str, Matrix] = {}
        for table in [words.table for words in self.words if words.table.role == "trips"]:
            for name, values in read_trips(table, self.places).items():
                if name in listed or name in own:
                    raise InputError(f"both {table.name} and another table give the {name}")
                listed[name] = values
        self.findings.stop_at_errors()  # No address is sent for tables that cannot be read.
        if self.source.look_up:
            self.places.look_up_addresses(self.source.look_up, self.findings)
            self.findings.stop_at_errors()
        travel = self.places.coordinates(self.has_matrix, self.findings)
        own = {} if self._is_stale(own, travel) else own
        self.account += [told[name] for name in own]
        return (
            travel | listed | {name: matrix.values for name, matrix in own.items()} | {"profiles": profiles}
        )

    def _is_stale(self, matrices: dict[str, MatrixTable], travel: dict[str, Any]) -> bool:
        """A template's made-up matrices must not outlive the coordinates that they were made for."""
        km = matrices.get("distances")
        if not (km and travel.get("geographic") and all(matrix.is_template for matrix in matrices.values())):
            return False
        if contradiction(km.values, np.array(travel["locations"], float), True) != "other places":
            return False
        self.findings.warn(
            "the template's distances and durations contradict the coordinates, so they are not used; "
            "delete them or, to use them all the same, empty their top left cells"
        )
        return True


def _listed_people(vehicles: Table, rows: list[Row]) -> list[str]:
    """Those who are off, or on leave on every day, as well as those who work."""
    cells = (vehicles.cell(row, "id") for row in rows if vehicles.cell(row, "count") is None)
    return [as_label(cell) for cell in cells if cell is not None]
