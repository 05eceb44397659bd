"""The columns that link visits: `after`, `with`, their gaps, and `crew`."""

from collections.abc import Collection

from ..apply.fleet_names import name_key
from ..cells.values import as_flag, parses
from ..mapping.schema import Kind
from ..sheets.grid import Column
from ..vocabulary import fold
from .draft import Draft
from .fit import is_number, mostly, share_that_fits
from .params import PARAMS

_COMMON_WORDS = ("after", "apres", "with")  # These headers may also be about times or people.


def share_naming_rows(draft: Draft, column: Column) -> float:
    """The share of its cells that name other rows, by any column whose cells all differ."""
    rows = [row for row in draft.rows if column in row.cells][: PARAMS.sampled_cells]
    most = 0
    for other in draft.named("id") or draft.columns:
        if other is not column and len(draft.distinct(other)) == len(draft.rows):
            ids = set(map(name_key, draft.distinct(other)))
            named = [(name_key(row.cells[column]), name_key(row.cells[other])) for row in rows]
            most = max(most, sum(name in ids and name != own for name, own in named))
    return most / max(1, len(rows))


def may_be_links(draft: Draft, column: Column) -> bool:
    cells = draft.sample(column)
    words = [cell for cell in cells if not is_number(cell)]
    is_something_else = any(share_that_fits(kind, words) > PARAMS.most for kind in (Kind.TIME, Kind.DATE))
    if is_something_else or mostly(lambda cell: parses(as_flag, cell), words):
        return share_naming_rows(draft, column) == 1
    if fold(column.label) not in _COMMON_WORDS:
        return True
    if words:
        return fold(column.label) != "with" or share_naming_rows(draft, column) > 0
    has_before = any(fold(other.label) == "before" for other in draft.columns)
    return share_naming_rows(draft, column) == 1 and not has_before


def settle_links(visits: Draft, vehicles: Collection[str] | None) -> None:
    """`vehicles` has the keys of their ids, if a table lists them."""
    for name in ("gap_min", "gap_max"):
        column = visits.meanings.get(name)
        if column and "after" not in visits.meanings and visits.is_guessed(column) and column.label != name:
            visits.reopen(column)
    column = visits.meanings.get("crew")
    if not column or not visits.is_guessed(column) or fold(column.label) != "crew":
        return
    if vehicles is None:
        visits.doubt(column, "its numbers may name the vehicles", "vehicle")
    elif "vehicle" not in visits.meanings and all(
        name_key(text) in vehicles for text in visits.distinct(column)
    ):
        visits.assign(column, "vehicle", "")
        visits.doubt(column, "its numbers may say how many people a visit needs", "crew")
