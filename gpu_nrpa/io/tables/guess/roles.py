"""Which sheet is which table."""

import difflib
import re
from collections.abc import Callable

from ....errors import InputError, quoted
from ....model.notes import listing
from ..cells.units import LENGTH, TIME, split_unit
from ..cells.values import as_text
from ..mapping.choices import Choice
from ..mapping.schema import IGNORED, MATRICES, PLACE_ROLES, PROFILE_NAME, RECORD_TYPES
from ..sheets.grid import Grids, IsKnown
from ..sheets.sheet import Cells, Sheet
from ..vocabulary import fold, key_of, lookup, words_of
from .headers import address_part, candidates
from .params import PARAMS

_MAIN_ROLES = (*RECORD_TYPES, *MATRICES)
_OWN_NAME, _ORDINARY_NAME, _ONE_WORD = range(3)  # These say how surely a title gives a role.


def _role_by_title(title: str) -> tuple[int, str | None]:
    if title.strip().lower() in _MAIN_ROLES:
        return _OWN_NAME, title.strip().lower()
    if role := key_of("sheets", title) or key_of("sheets", split_unit(title).name):
        return _ORDINARY_NAME, role
    roles = {key_of("sheets", word) for word in words_of(title)} - {None}
    if roles & set(_MAIN_ROLES):
        roles -= {*PLACE_ROLES, "leave"}
    return _ONE_WORD, roles.pop() if len(roles) == 1 else None


class RoleGuess:
    def __init__(
        self,
        sheets: dict[str, Sheet],
        grids: Grids,
        test_for: Callable[[str], IsKnown],
        known: dict[str, Choice],
    ) -> None:
        """`test_for` gives a role's test of a header, and `known` has the roles that are settled."""
        self.sheets = sheets
        self.grids = grids
        self.test_for = test_for
        self.roles = dict(known)
        self.named = {title: _role_by_title(sheet.title) for title, sheet in sheets.items()}

    @property
    def spare(self) -> list[str]:
        return [title for title in self.sheets if title not in self.roles]

    def holder(self, role: str) -> str | None:
        return next((title for title, choice in self.roles.items() if choice.value == role), None)

    def guess(self) -> dict[str, Choice]:
        if len(self.sheets) > 1:
            self._side_tables()
        self._by_titles()
        self._by_headers()
        if (visits := self.holder("visits")) is None:
            found = listing([quoted(sheet.title) for sheet in self.sheets.values()]) or "none"
            raise InputError(f"there is no table named 'visits', or like it; found: {found}")
        for title in self.spare:
            is_wanted = self.named[title][1] in PLACE_ROLES or not self._has_places(visits)
            if is_wanted and self._has_places(title):
                role = "depots" if self.named[title][1] == "depots" else "places"
                self.roles[title] = Choice(role, "it has coordinates or addresses")
            else:
                self.roles[title] = Choice(IGNORED, "it is no table that we know", is_doubtful=True)
        for title, choice in self.roles.items():
            if (choice.value or "").startswith(MATRICES) and not choice.is_settled:
                choice.unit = _matrix_unit(
                    self.sheets[title].title, self.grids.top(self.sheets[title]), choice
                )
        return self.roles

    def _names(self, title: str, role: str) -> set[str]:
        labels = self.grids.header(self.sheets[title], self.test_for(role)).labels
        return {each.name for label in labels for each in candidates(role, label)}

    def _has_places(self, title: str) -> bool:
        labels = self.grids.header(self.sheets[title], self.test_for("places")).labels
        has_address = any(address_part("places", label) == "street" for label in labels)
        return has_address or not self._names(title, "places").isdisjoint(
            ("lat", "x", "coordinates", "lon_lat")
        )

    def _side_tables(self) -> None:
        for title in self.spare:
            own = self.sheets[title].title.strip()
            profile = re.fullmatch(rf"(distances|durations)[ _-]({PROFILE_NAME})", own, re.IGNORECASE)
            # That title is a usual one for the visits too, so the headers decide.
            if own.lower() == "shipments" and self._names(title, "shipments") == {"pickup", "delivery"}:
                self.roles[title] = Choice("shipments")
            elif (
                profile
                and not key_of("units", profile[2])
                and not key_of("sheets", own)
                and self._has_profiles()
            ):
                self.roles[title] = Choice(f"{profile[1].lower()}:{profile[2]}", "by its name")
            elif (
                self.named[title][1] == "leave" and self.holder("leave") is None and self._lists_leave(title)
            ):
                self.roles[title] = Choice("leave", "by its name")
            elif self._lists_trips(title):
                self.roles[title] = Choice("trips", "each row is a trip")
        for title in [
            title for title in self.spare if "places" in lookup("sheets", self.sheets[title].title)
        ]:
            others = [other for other in self.sheets if other != title and self.named[other][1] == "visits"]
            if any("places" not in lookup("sheets", other) for other in others) and self._has_places(title):
                self.roles[title] = Choice("places", "another table has the visits")

    def _has_profiles(self) -> bool:
        """A title like `durations old` is no profile's, unless some table has a column of profiles."""
        headers = (
            self.grids.header(sheet, lambda label: fold(label) == "profile") for sheet in self.sheets.values()
        )
        return any(header.known for header in headers)

    def _lists_leave(self, title: str) -> bool:
        names = self._names(title, "leave")
        return "id" in names and not names.isdisjoint(("date", "from"))

    def _lists_trips(self, title: str) -> bool:
        if self.named[title][1] in RECORD_TYPES:
            return False
        header = self.grids.header(self.sheets[title], self.test_for("trips"))
        names = self._names(title, "trips")
        is_only_that = header.known == len(header.labels)
        is_named = self.named[title][1] in MATRICES
        return {"from", "to"} < names and (is_named or is_only_that)

    def _by_titles(self) -> None:
        for role in [role for role in _MAIN_ROLES if self.holder(role) is None]:
            claims = [title for title in self.spare if self.named[title][1] == role]
            claims = [
                title
                for title in claims
                if self.named[title][0] == min(self.named[each][0] for each in claims)
            ]
            if len(claims) > 1:
                first, second = (self.sheets[title].name for title in claims[:2])
                raise InputError(f"both {first} and {second} could be the {role}; name one {role!r}")
            for title in claims:
                sureness = self.named[title][0]
                is_only_table = len(self.sheets) == 1 and role == "vehicles" and sureness != _OWN_NAME
                if (sureness != _ONE_WORD or role in RECORD_TYPES) and not is_only_table:
                    self.roles[title] = Choice(role, "" if sureness == _OWN_NAME else "by its name")
        lacking = [role for role in _MAIN_ROLES if self.holder(role) is None]
        for title in self.spare:
            for meant in difflib.get_close_matches(title.lower(), lacking, n=1, cutoff=PARAMS.near_title):
                raise InputError(f"{self.sheets[title].name} is not a table we read; did you mean {meant!r}?")

    def _by_headers(self) -> None:
        for role in [role for role in RECORD_TYPES if self.holder(role) is None]:
            claims = [title for title in self.spare if self._role_by_headers(title) == role]
            claims = [title for title in claims if self.named[title][1] not in PLACE_ROLES] or claims * (
                role == "visits"
            )
            if len(claims) > 1:
                names = listing([self.sheets[title].name for title in claims])
                raise InputError(f"{names} could each be the {role}; name one {role!r}")
            if claims:
                self.roles[claims[0]] = Choice(role, "by its headers")

    def _role_by_headers(self, title: str) -> str | None:
        if len(self.sheets) == 1:
            return "visits"
        counts = {
            role: self.grids.header(self.sheets[title], self.test_for(role)).known for role in RECORD_TYPES
        }
        best = max(counts, key=counts.__getitem__)
        if counts[best] < PARAMS.least_known_headers:
            return None
        if len(set(counts.values())) > 1:
            return best
        # In a title like `delivery vans`, the last word says what the rows are.
        last = key_of("sheets", (words_of(title) or [""])[-1])
        return last if last in counts else None


def matrix_header(top: list[Cells]) -> int:
    """The place of the row with its labels. A title above it is shorter."""
    widths = [sum(cell != "" for cell in cells[1:]) for _, cells in top]
    return next((place for place, width in enumerate(widths) if 2 * width > max(widths)), 0)


def _matrix_unit(title: str, top: list[Cells], role: Choice) -> str:
    """The first that the corner, the sheet's name or a title names."""
    units = TIME if (role.value or "").startswith("durations") else LENGTH
    place = matrix_header(top)
    corner = [as_text(cells[0]) for _, cells in top[place : place + 1]]
    texts = [*corner, title, *(as_text(cell) for _, cells in top[:place] for cell in cells)]
    named = (
        key_of("units", word) for text in texts for word in words_of(text) if word != "s" or len(text) < 16
    )
    return next((unit for unit in named if unit in units and unit != "days"), None) or next(iter(units))
