"""Tables of places, and the rows of the visits' table that are depots."""

from collections.abc import Sequence

from ....errors import quoted
from ....model.notes import Notice
from ..cells.values import as_text
from ..mapping.schema import DEPOT
from ..sheets.grid import Row
from .places import Places, label_key
from .sites import Site, site_of
from .words import Words


def list_places(visits: Words, others: Sequence[Words], places: Places) -> list[Site]:
    """Returns the depots. Their rows are no visits."""
    depots = []
    for words in others:
        table = words.table
        for row in table.rows:
            site = _list(words, row, places)
            if table.role == "depots" or words.of(row, "kind") == DEPOT:
                depots.append(site)

    def reason(row: Row) -> str | None:
        if visits.of(row, "kind") != DEPOT:
            return None
        depots.append(_list(visits, row, places))
        if any(visits.table.cell(row, name) is not None for name in ("window", "window_start", "window_end")):
            return "it is the depot, and no visit; its hours are ignored, so the shifts must keep to them"
        return Notice("it is the depot, and no visit; only its place is read")

    if "kind" in visits.table.meanings:
        visits.table.leave_out(reason)
    return depots


def _list(words: Words, row: Row, places: Places) -> Site:
    table = words.table
    label = table.value(row, "location", as_text) or table.value(row, "id", as_text, literal=True)
    label = label or f"{table.place(row)}"
    site = site_of(table, row, "", label, label)
    first = places.listed.setdefault(label_key(label), site)
    if first[1:3] != site[1:3]:
        table.refuse(row, None, f"the place {quoted(label)} is somewhere else in {first.source}")
    return site
