"""Kinds of row among the visits: deliveries, pickups, depots, and the pairs that make a shipment."""

from collections import defaultdict
from collections.abc import Iterable

from ..apply.shipments import ENDS
from ..cells.values import as_flag, as_label, as_text, parses
from ..mapping.choices import Choice
from ..mapping.schema import DELIVERY, DEPOT, PICKUP
from ..sheets.grid import Column, Row
from ..vocabulary import fold, key_of, keys_in
from .draft import Draft
from .headers import hints
from .params import PARAMS

_LETTERS = {"d": DELIVERY, "p": PICKUP, "t": DELIVERY}  # T is a task.
_BOTH_KINDS = tuple(map(fold, ("P/D", "D/P", "pickup/delivery", "delivery/pickup")))
Kinds = dict[str, str | None]  # by word


def guess_kinds(draft: Draft) -> None:
    if "kind" not in draft.meanings:
        for column in [column for column in draft.undecided if _changes_something(draft, column)][:1]:
            draft.assign(column, "kind", "it marks pickups or a depot")
    for column in draft.named("kind"):
        kinds = _kinds_of_words(draft, column)
        for word, kind in kinds.items():
            _add_kind(draft, column, word, kind)
        if draft.role == "visits" and "shipment" not in draft.meanings:
            _guess_shipments(draft, _links(draft, column, kinds))
    if "kind" not in draft.meanings and draft.role == "visits":
        _doubt_depot_rows(draft)


def _has_demands_of_both_kinds(draft: Draft) -> bool:
    """Where the pickups have columns of their own, a row's kind adds nothing to them."""
    return bool(draft.with_prefix("demand")) and not draft.with_prefix("pickup")


def _changes_something(draft: Draft, column: Column) -> bool:
    """A column of other types stays a remark, for each new word of a kind has to be settled."""
    kinds = _kinds_of_words(draft, column)
    found = set(kinds.values())
    is_named = "kind" in hints("visits", column.label) or fold(column.label) == PICKUP
    if is_named and DEPOT in found and (len(found) > 1 or draft.has_blanks(column)):
        return True
    if not found or draft.with_prefix("pickup"):
        return False
    has_demands = _has_demands_of_both_kinds(draft)
    if None in found:
        return PICKUP in found and is_named and has_demands
    if PICKUP in found:
        return is_named or has_demands or DELIVERY in found
    return is_named and has_demands  # Another day may have pickups.


def _kinds_of_words(draft: Draft, column: Column) -> Kinds:
    words = draft.distinct(column)
    if len(words) > PARAMS.most_words and column.key not in draft.sheet.columns:
        return {}
    if fold(column.label) == PICKUP and all(parses(as_flag, word) for word in words):
        return {word: PICKUP if as_flag(word) else DELIVERY for word in words}
    is_named = "kind" in hints("visits", column.label) or fold(column.label) in _BOTH_KINDS
    if is_named and {word.lower() for word in words} <= _LETTERS.keys():
        return {word: _LETTERS[word.lower()] for word in words}
    return {word: key_of("stop_kinds", word) for word in words}


def _add_kind(draft: Draft, column: Column, word: str, kind: str | None) -> None:
    rows = [row for row in draft.rows if as_label(row.cells.get(column, "")) == word]
    # A warehouse may also be a customer.
    if kind == DEPOT and fold(word) != DEPOT and _has_any(draft, rows, "duration", "demand"):
        draft.add_word(column, word, Choice(DELIVERY, "it may be a depot", is_doubtful=True), DEPOT)
    elif kind is None and _has_demands_of_both_kinds(draft) and _has_any(draft, rows, "demand"):
        draft.add_word(column, word, Choice(DELIVERY, "its load may be collected", is_doubtful=True), PICKUP)
    elif kind == PICKUP and draft.with_prefix("pickup"):
        draft.add_word(column, word, Choice(DELIVERY, "other columns say what is collected"))
    else:
        draft.add_word(column, word, Choice(kind or DELIVERY))


def _has_any(draft: Draft, rows: Iterable[Row], *prefixes: str) -> bool:
    """Whether these rows have more than zeros in these columns."""
    columns = [column for prefix in prefixes for column in draft.with_prefix(prefix)]
    return any(as_text(row.cells.get(column, "")).strip("0.,:-") for row in rows for column in columns)


def _doubt_depot_rows(draft: Draft) -> None:
    """A table with no column of kinds may still list its depot, as its first or last row."""
    for column in [*draft.named("id"), *draft.undecided]:
        for row in draft.rows[:1] + draft.rows[1:][-1:]:
            is_named_so = key_of("stop_kinds", as_label(row.cells.get(column, ""))) == DEPOT
            if is_named_so and not _has_any(draft, [row], "duration", "demand"):
                reason = f"row {row.number} may be the depot, and is planned as a visit"
                if column in draft.undecided and len(draft.distinct(column)) < len(draft.rows):
                    draft.doubt(column, reason, "kind")
                else:
                    draft.doubt(
                        column, f"{reason}; if it is, delete it, or write depot in a new column `kind`"
                    )
                return


def _links(draft: Draft, of_kinds: Column, kinds: Kinds) -> list[Column]:
    """The columns of references in which each cell that is repeated stands in one pickup and one delivery."""
    references = [
        column
        for column in draft.undecided
        if "reference" in keys_in("topics", column.label)
        or key_of("sheets", column.label) == "visits"
        or _names_shipments(column)
    ]
    links = []
    for column in [*filter(draft.is_guessed, draft.named("id")), *references]:
        groups = defaultdict(list)
        for row in [row for row in draft.rows if column in row.cells]:
            kind = kinds.get(as_label(row.cells.get(of_kinds, "")))
            groups[as_label(row.cells[column])].append(kind or DELIVERY)
        repeated = [sorted(group) for group in groups.values() if len(group) > 1]
        if repeated and all(group == sorted(ENDS) for group in repeated):
            links.append(column)
    return links


def _names_shipments(column: Column) -> bool:
    return fold(column.label).startswith("shipment")


def _guess_shipments(draft: Draft, links: list[Column]) -> None:
    for column in links[:1]:
        if column in draft.named("id") or _names_shipments(column):
            draft.assign(column, "shipment", "each cell that is repeated is in one pickup and one delivery")
        else:
            draft.doubt(column, "it may link each pickup to its delivery", "shipment")
