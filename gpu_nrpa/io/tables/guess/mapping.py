"""The steps of the guess, in their order."""

from ...roads.router import ROAD_PROFILES
from ..apply import rows
from ..apply.fleet_names import name_key
from ..apply.fleet_options import DEFAULT_SHIFT, add_shift, fleet_of
from ..apply.places import label_key
from ..apply.problem import Source
from ..apply.table import Table
from ..apply.words import Words
from ..mapping.advice import Advice
from ..mapping.choices import SheetMapping, TableMapping
from ..mapping.flags import checked_flags, settle
from ..mapping.matching import has_header, match_columns, match_sheets
from ..mapping.schema import COLUMN_ROLES, DEPOT, MATRICES, PLACE_ROLES
from ..sheets.grid import IsKnown, Row
from ..vocabulary import fold
from . import formats, places, skills, units
from .draft import Draft
from .headers import address_part, is_known
from .kinds import guess_kinds
from .links import settle_links
from .meanings import assign_meanings
from .priorities import guess_priorities
from .roles import RoleGuess, matrix_header
from .rota import guess_days
from .statuses import guess_statuses
from .stocks import guess_stocks
from .unused import explain_unused


def guess_mapping(source: Source, saved: TableMapping | None = None) -> TableMapping:
    """What `saved` and --column say stays, and only the rest is guessed."""
    return _Guess(source, saved or TableMapping()).run()


class _Guess:
    def __init__(self, source: Source, saved: TableMapping) -> None:
        self.source = source
        self.mapping = TableMapping(settings=dict(saved.settings))
        flags = checked_flags(source.options.columns)
        self.flagged = {fold(part) for header in flags for part in (header, header.partition(".")[2])}
        self.drafts = self._drafts(match_sheets(saved, source.sheets, source.grids))
        settle([(draft.sheet, draft.grid) for draft in self.drafts], flags)
        for draft in self.drafts:
            draft.index_columns()
        self.visits = self.of_role("visits")[0]
        self.vehicles = next(iter(self.of_role("vehicles")), None)
        self.depots: list[Row] = []  # These rows of the visits are no visits.
        self.records = self.of_role("visits", "vehicles")

    def _test_for(self, role: str) -> IsKnown:
        def test(label: str) -> bool:
            is_address = role not in ("trips", "shipments", "leave") and address_part(role, label) == "street"
            return fold(label) in self.flagged or is_known(role, label) or is_address

        return test

    def _drafts(self, known: dict[str, SheetMapping]) -> list[Draft]:
        sheets, grids = self.source.sheets, self.source.grids
        roles = RoleGuess(
            sheets, grids, self._test_for, {title: each.role for title, each in known.items()}
        ).guess()
        drafts = []
        for title, source in sheets.items():
            sheet = known.get(title) or SheetMapping(roles[title])
            if sheet.kind in COLUMN_ROLES:
                grid = grids.of(source, has_header(sheet) if title in known else self._test_for(sheet.kind))
                sheet, _ = match_columns(sheet, grid)
                drafts.append(Draft(grid, sheet, self.mapping.notices))
            self.mapping.sheets[title] = sheet
        return drafts

    def of_role(self, *roles: str) -> list[Draft]:
        return [draft for draft in self.drafts if draft.role in roles]

    def run(self) -> TableMapping:
        self._headers()
        self._goods_and_skills()
        self._words()
        self._places()
        self._formats()
        self._leftovers()
        for draft in self.drafts:
            draft.sheet.columns = {column.key: draft.choice(column) for column in draft.grid.columns}
        return self.mapping

    def _headers(self) -> None:
        options = self.source.options
        for draft in self.records:
            rows.leave_out_hidden(draft, options.keep)
        fleet = None
        if self.vehicles:
            guess_days(self.vehicles)
            self._profiles(self.vehicles)
            fleet = {
                name_key(text) for column in self.vehicles.columns for text in self.vehicles.distinct(column)
            }
        for draft in [draft for draft in self.drafts if draft is not self.vehicles]:
            assign_meanings(draft, fleet, options.date is not None, options.dates is not None)
        ids = (
            [self.vehicles.distinct(column) for column in self.vehicles.named("id")] if self.vehicles else []
        )
        settle_links(self.visits, {name_key(text) for own in ids for text in own} if self.vehicles else None)
        for draft in self.drafts:
            rows.leave_out_totals(draft)
        for column in (
            [] if self.vehicles else list(filter(self.visits.is_guessed, self.visits.named("skills")))
        ):
            self.visits.reopen(column)
            self.visits.doubt(column, "no table says which vehicles have them")

    def _profiles(self, vehicles: Draft) -> None:
        of_sheets = [(sheet.role.value or "").partition(":")[2] for sheet in self.mapping.sheets.values()]
        if any(of_sheets):  # The column then counts whatever its cells are.
            for column in [column for column in vehicles.undecided if fold(column.label) == "profile"][:1]:
                vehicles.assign(column, "profile", "")
        names = [*filter(None, of_sheets), *(ROAD_PROFILES if self.source.has_roads else ())]
        assign_meanings(vehicles, set(map(name_key, names)), False, self.source.options.dates is not None)

    def _goods_and_skills(self) -> None:
        if self.vehicles:
            skills.guess_ticked_skills(self.visits, self.vehicles)
            guess_stocks(self.visits, self.vehicles, next(iter(self.of_role("shipments")), None))
        for draft in self.of_role("visits", "vehicles", "shipments"):
            units.guess_unit_columns(draft)
        if self.vehicles:
            units.guess_missing_units(self.visits, self.vehicles)

    def _words(self) -> None:
        visits = self.visits
        for draft in self.of_role("visits", *PLACE_ROLES):
            guess_kinds(draft)
        for draft in self.records:
            guess_statuses(draft)
        advice = Advice(self.mapping)
        kinds = Words(visits, advice)
        self.depots = [row for row in visits.rows if kinds.of(row, "kind") == DEPOT]
        depots = set(self.depots)
        visits.leave_out(lambda row: DEPOT if row in depots else None)
        guess_priorities(visits, self.mapping.crowding_doubts)
        for draft in self.records:
            rows.leave_out_closed(Words(draft, advice), self.source.options.keep)

    def _places(self) -> None:
        listed = self.of_role(*PLACE_ROLES)
        for draft in listed:
            places.guess_addresses(draft, has_labels=True)
            places.guess_place_ids(draft, self.records)
        named = [(draft, "id") for draft in listed]
        named += [(draft, name) for draft in self.of_role("trips") for name in ("from", "to")]
        texts = [
            text for draft, name in named for column in draft.named(name) for text in draft.distinct(column)
        ]
        texts += [self.visits.cell(row, "id") for row in self.depots]
        for title, sheet in self.mapping.sheets.items():
            if sheet.kind in MATRICES and (top := self.source.grids.top(self.source.sheets[title])):
                texts += top[matrix_header(top)][1][1:]
        labels = set(map(label_key, texts))
        headers = {fold(draft.label("id")) for draft in listed} - {"id"}
        for draft in self.records:
            places.guess_references(draft, labels, headers)
            has_shared_labels = any(other.has_coordinates and other.has("location") for other in self.records)
            places.guess_addresses(draft, bool(labels) or has_shared_labels)
        if not self.source.has_saved_matrix and len(labels) <= len(self.depots):
            units.doubt_plane(self.drafts)

    def _formats(self) -> None:
        options = self.source.options
        for draft in self.drafts:
            formats.guess_decimal(draft)
        fleet: Table = self.vehicles or fleet_of(["1"], self.visits)
        if not (self.vehicles and self.vehicles.has("shift")):
            add_shift(fleet, options.shift or (None if self.vehicles else DEFAULT_SHIFT))
        settings = self.mapping.settings
        written = formats.written_with_numbers(self.visits, fleet)
        if written and "bare_times" not in settings:
            settings["bare_times"] = formats.guess_bare_times(written, self.visits, fleet)
        if "dates" not in settings and (
            order := formats.guess_date_order([self.visits, fleet, *self.of_role("leave")])
        ):
            settings["dates"] = order
        is_open = "windows_bound" not in settings and self.source.windows_bound is None
        if is_open and (bound := formats.guess_windows_bound(self.visits)):
            settings["windows_bound"] = bound
        units.doubt_durations(self.visits, formats.has_short_shifts(written, settings.get("bare_times")))
        formats.doubt_starts(self.visits, options.duration is not None)

    def _leftovers(self) -> None:
        visits, vehicles = self.visits, self.vehicles
        if vehicles:
            skills.doubt_shared_words(visits, vehicles)
        others = {"visits": vehicles, "shipments": vehicles, "vehicles": visits}
        for draft in self.drafts:
            explain_unused(draft, others.get(draft.role))
