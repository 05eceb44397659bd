"""The columns that say where a row is by naming a place, or by an address."""

import re
from collections.abc import Collection, Sequence

from ..apply.places import label_key
from ..cells.values import as_text
from ..sheets.grid import Column
from ..vocabulary import fold
from .draft import Draft
from .fit import is_number, mostly
from .headers import address_part, has_word, hints

_STREET = re.compile(r"\d.*[^\W\d]{3}.*[ ,]|[^\W\d]{3}.* \d|\d+ \w+|, ")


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


def guess_addresses(draft: Draft, has_labels: bool) -> None:
    """Only the first column counts for each part of an address. `has_labels` says that places have names."""
    taken = set()
    parts = {column: address_part(draft.role, column.label) for column in draft.undecided}
    for column, part in parts.items():
        name = "address"
        if draft.role == "vehicles":
            is_end = has_word("away", column.label) or "shift_end" in hints("vehicles", column.label)
            name = "end_address" if is_end else "start_address"
        is_settled = not all(map(draft.is_guessed, draft.named(name)))
        # A town or a region alone is no address, and may well be a rule.
        is_whole = any(other in ("street", "postcode") for other in parts.values())
        if part and is_whole and not is_settled and (name, part) not in taken:
            taken.add((name, part))
            draft.assign(column, name, "it is only looked up with --geocoder, for a row with no coordinates")
    if has_labels or draft.has_coordinates:
        return
    for place, name in (("location", "address"), ("start", "start_address"), ("end", "end_address")):
        for column in filter(draft.is_guessed, list(draft.named(place))):
            if name not in draft.meanings and mostly(
                lambda cell: _STREET.search(as_text(cell)), draft.sample(column)
            ):
                draft.assign(column, name, "its cells look like addresses")
