"""Which sheet is which table."""

import difflib
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import islice

from ....errors import InputError, quoted
from ....model.notes import listing
from ..apply.table import TITLE_ROWS, find_header
from ..cells.units import split_unit
from ..findings import Findings
from ..sheets.sheet import TABLES, Sheet
from ..vocabulary import key_of, words_of

LEAST_KNOWN = 2  # headers, for a sheet to be told by them alone
PROFILE_NAME = r"\w[\w-]{0,20}"  # A workbook takes no longer title.


def profile_sheets(sheets: list[Sheet]) -> dict[Sheet, tuple[str, str]]:
    """The matrix and the profile of each sheet with a title like `durations bike`."""
    pattern = rf"(distances|durations)[ _-]({PROFILE_NAME})"
    titles = {sheet: re.fullmatch(pattern, sheet.title.strip(), re.IGNORECASE) for sheet in sheets}
    return {
        sheet: (found[1].lower(), found[2])
        for sheet, found in titles.items()
        if found and not key_of("units", found[2]) and not key_of("sheets", sheet.title)
    }


def _role_by_name(title: str) -> tuple[int, str | None]:
    """Also how surely: 0 for our own name, 1 for an ordinary one, 2 for one word of a longer name."""
    if title.strip().lower() in TABLES:
        return 0, title.strip().lower()
    if role := key_of("sheets", title) or key_of("sheets", split_unit(title).name):
        return 1, role
    roles = {key_of("sheets", word) for word in words_of(title)} - {None}
    return 2, roles.pop() if len(roles) == 1 else None


def assign_roles(
    sheets: list[Sheet], is_known: Mapping[str, Callable[[str], bool]], findings: Findings
) -> dict[str, Sheet]:
    """By their names or, failing that, by their headers. `is_known` tests a header, by table."""
    roles: dict[str, Sheet] = {}
    named = {sheet: _role_by_name(sheet.title) for sheet in sheets}
    for role in TABLES:
        claims = [sheet for sheet in sheets if named[sheet][1] == role]
        claims = [sheet for sheet in claims if named[sheet][0] == min(named[each][0] for each in claims)]
        if len(claims) > 1:
            raise InputError(
                f"both {claims[0].name} and {claims[1].name} could be the {role}; name one {role!r}"
            )
        if claims and (named[claims[0]][0] < 2 or role in is_known):
            roles[role] = claims[0]
    if len(sheets) == 1 and "vehicles" in roles and named[sheets[0]][0]:
        roles = {}
    spare = [sheet for sheet in sheets if sheet not in roles.values()]
    for sheet in spare:
        for meant in difflib.get_close_matches(
            sheet.title.lower(), set(TABLES) - roles.keys(), n=1, cutoff=0.85
        ):
            raise InputError(f"{sheet.name} is not a table we read; did you mean {meant!r}?")
    if is_known.keys() - roles.keys():
        by_headers = {
            sheet: "visits" if len(sheets) == 1 else _role_by_headers(sheet, is_known) for sheet in spare
        }
        for role in [role for role in is_known if role not in roles]:
            claims = [sheet for sheet in spare if by_headers[sheet] == role]
            if len(claims) > 1:
                raise InputError(
                    f"{listing([s.name for s in claims])} could each be the {role}; name one {role!r}"
                )
            if claims:
                roles[role] = claims[0]
    if "visits" not in roles:
        found = listing([quoted(sheet.title) for sheet in sheets]) or "none"
        raise InputError(f"there is no table named 'visits', or like it; found: {found}")
    if unread := [sheet.name for sheet in sheets if sheet not in roles.values()]:
        findings.warn(f"not read: {listing(unread)}")
    return roles


def _role_by_headers(sheet: Sheet, is_known: Mapping[str, Callable[[str], bool]]) -> str | None:
    with suppress(InputError):
        top = list(islice(sheet.rows(), TITLE_ROWS))
        counts = {role: find_header(top, test)[2] for role, test in is_known.items()}
        best = max(counts, key=counts.__getitem__)
        return best if counts[best] >= LEAST_KNOWN and len(set(counts.values())) > 1 else None
    return None
