"""The columns that say where a row is by naming a place, or by an address."""

import re
from collections.abc import Collection, Sequence

from ....errors import quoted
from ..apply.places import label_key
from ..cells.values import as_text
from ..mapping.choices import REMARK
from ..sheets.grid import Column
from ..vocabulary import fold
from .draft import Draft
from .fit import is_number, mostly
from .headers import address_part, has_word, hints, whose_address

_STREET = re.compile(r"\d.*[^\W\d]{3}.*[ ,]|[^\W\d]{3}.* \d|\d+ \w+|, ")
_HOUSE_NUMBERS = ("nr", "no", "num", "number", "numero")  # These count only just after the street.


def guess_place_ids(places: Draft, others: Sequence[Draft]) -> None:
    """The ids are the column that the other tables mention most."""
    if "id" in places.meanings and not places.is_guessed(places.meanings["id"]):
        return
    mentioned = {
        label_key(text)
        for draft in others
        for column in _may_name_places(draft)
        for text in draft.distinct(column)
    }
    columns = [*places.named("id"), *places.undecided]
    distinct = [column for column in columns if len(places.distinct(column)) == len(places.rows)] or columns[
        :1
    ]
    if not distinct:
        return
    best = max(
        distinct, key=lambda column: sum(label_key(text) in mentioned for text in places.distinct(column))
    )
    if best not in places.named("id"):
        for column in list(places.named("id")):
            places.reopen(column)
        places.assign(best, "id", "the other tables name their places by it")


def _may_name_places(draft: Draft) -> list[Column]:
    return [
        column for name in ("location", "start", "end", "id") for column in draft.named(name)
    ] + draft.undecided


def guess_references(draft: Draft, labels: Collection[str], headers: Collection[str]) -> None:
    """`labels` are the keys of the known places, and `headers` those of the ids in tables of places."""

    def names_places(column: Column) -> bool:
        return mostly(lambda cell: label_key(cell) in labels, draft.sample(column))

    goes_by_id = any(map(names_places, draft.named("id")))
    for column in filter(names_places, draft.undecided):
        is_end = has_word("away", column.label) or "shift_end" in hints("vehicles", column.label)
        name = (
            "location"
            if draft.role == "visits"
            else "end"
            if is_end or "start" in draft.meanings
            else "start"
        )
        is_placed = name in draft.meanings or (draft.has_coordinates and name != "end")
        is_linked = fold(column.label) in headers
        if not is_placed and (is_linked or not goes_by_id) and (name != "end" or is_end):
            draft.assign(column, name, "its cells are the ids of places")
        elif not is_placed and not mostly(is_number, draft.sample(column)):
            draft.doubt(column, "its cells look like places", name)


def _address_parts(draft: Draft) -> dict[Column, tuple[str, str]]:
    """Each column's part of an address, and the number of its line."""
    parts: dict[Column, tuple[str, str]] = {}
    for before, column in zip([None, *draft.grid.columns], draft.grid.columns):
        part = address_part(draft.role, column.label)
        if before in parts and parts[before][0] == "street" and fold(column.label) in _HOUSE_NUMBERS:
            part = "number"
        if part and column in draft.undecided:
            parts[column] = part, "".join(re.findall("[2-4]", column.label))
    return parts


def guess_addresses(draft: Draft, has_labels: bool) -> None:
    """Only one column counts for each part of an address. `has_labels` says that places have names."""
    taken: dict[tuple[str, ...], Column] = {}
    parts = _address_parts(draft)
    # A town or a region alone is no address, and may well be a rule.
    is_whole = any(part in ("street", "postcode") for part, _ in parts.values())
    for column in sorted(parts, key=lambda column: whose_address(column.label)) if is_whole else ():
        name = "address"
        if draft.role == "vehicles":
            is_end = has_word("away", column.label) or "shift_end" in hints("vehicles", column.label)
            name = "end_address" if is_end else "start_address"
        if not all(map(draft.is_guessed, draft.named(name))):
            continue
        first = taken.setdefault((name, *parts[column]), column)
        if first is column:
            draft.assign(column, name, "it is only looked up with --geocoder, for a row with no coordinates")
        elif not (draft.has_coordinates or has_labels):
            swap = (draft.change(column, name), draft.change(first, REMARK))
            draft.doubt(column, f"{quoted(first.label)} is taken as the address", swap)
    if has_labels or draft.has_coordinates:
        return
    for place, name in (("location", "address"), ("start", "start_address"), ("end", "end_address")):
        for column in filter(draft.is_guessed, list(draft.named(place))):
            if name not in draft.meanings and mostly(
                lambda cell: _STREET.search(as_text(cell)), draft.sample(column)
            ):
                draft.assign(column, name, "its cells look like addresses")
