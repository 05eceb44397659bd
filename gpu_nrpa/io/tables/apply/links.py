"""The columns `after`, `with` and `crew`, and links to rows that are not planned."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace

from ....errors import InputError, quoted
from ....model.constants import ANY_GAP, DONE
from ....model.notes import Notice
from ....model.records import Visit
from ..cells.values import as_label, as_text
from ..sheets.grid import Row
from .fleet_names import name_key
from .rows import id_of, status_of
from .words import Words

KEYS = ("after", "with")
LARGEST_CREW = 9


def as_crew(cell: object) -> int:
    text = as_label(cell)
    if not (text.isascii() and text.isdigit() and 1 <= int(text) <= LARGEST_CREW):
        raise InputError(f"expected a number of people from 1 to {LARGEST_CREW}, found {quoted(cell)}")
    return int(text)


class LinkColumns:
    """`done` has the ids of visits that may be named though their rows are gone."""

    def __init__(self, words: Words, done: Collection[str]) -> None:
        self.words = words
        self.table = table = words.table
        self.done = done
        self.is_used = not table.meanings.keys().isdisjoint((*KEYS, "crew"))
        self._rows = {id_of(words, row): row for row in table.grid.rows} if self.is_used else {}
        uses = Counter(map(name_key, self._rows))
        self._loosely = {name_key(name): name for name in self._rows if uses[name_key(name)] == 1}

    @property
    def linked_ids(self) -> set[str]:
        """These are never left out for their status, for that decides what becomes of another visit."""
        ids: set[str] = set()
        for name, row in self._rows.items():
            cells = {key: self.table.cell(row, key) for key in (*KEYS, "crew")}
            ids.update(self._id_named(cells[key]) for key in KEYS if cells[key] is not None)
            if cells["with"] is not None or as_label(cells["crew"] or 1) != "1":
                ids.add(name)
        return ids

    def target(self, row: Row, key: str) -> str | None:
        return self.table.value(row, key, self._known_id)

    def _id_named(self, cell: object) -> str:
        return (
            as_text(cell)
            if as_text(cell) in self._rows
            else self._loosely.get(name_key(cell), as_label(cell))
        )

    def _known_id(self, cell: object) -> str:
        name = self._id_named(cell)
        if name not in self._rows and name not in self.done:
            is_a_list = any(mark in name for mark in ";,|")
            remedy = (
                "a cell can name only one"
                if is_a_list
                else "if it is done and its row is gone, empty the cell"
            )
            raise InputError(f"there is no visit {quoted(name)}; {remedy}")
        return name

    def completed(self, records: dict[Row, Visit], is_earlier: Callable[[Row], bool]) -> list[Visit]:
        """With a visit for each further member of a crew, and one that is done for each link to the past."""
        if not self.is_used:
            return list(records.values())
        records = self._without_hopeless(records, is_earlier)
        visits = {visit.id: visit for visit in records.values()}
        for row, visit in records.items():
            for other in filter(None, (visit.after, visit.with_)):
                if other not in visits:
                    status = status_of(self.words, self._rows[other]) if other in self._rows else None
                    visits[other] = Visit(other, visit.location, status=status or DONE)
                    self.table.note(
                        row, Notice("it is linked to a visit of an earlier day, which is taken as done")
                    )
            for number in range(2, (self.table.value(row, "crew", as_crew) or 1) + 1):
                member = _crew_member(visit, number)
                if visits.setdefault(member.id, member) is not member:
                    self.table.refuse(
                        row, "crew", f"it needs the id {quoted(member.id)}, which another row has"
                    )
        return list(visits.values())

    def _without_hopeless(
        self, records: dict[Row, Visit], is_earlier: Callable[[Row], bool]
    ) -> dict[Row, Visit]:
        """A visit is left out if it needs one that is hidden, or is on a later day."""
        records = dict(records)
        while True:
            absent = {name for name, row in self._rows.items() if row not in records and not is_earlier(row)}
            needs = {row: absent.intersection((visit.after, visit.with_)) for row, visit in records.items()}
            if not any(needs.values()):
                return records
            for row in [row for row in needs if needs[row]]:
                self.table.note(row, f"left out: it needs {min(needs[row])}, which is left out")
                del records[row]


def _crew_member(visit: Visit, number: int) -> Visit:
    """The first member carries the goods, and is the one that is pinned or preferred."""
    visit = replace(visit, demand={}, pickup={}, release=None)
    visit = replace(visit, vehicle=None, preferred_vehicles=(), preference_cost=0.0)
    return replace(visit, id=f"{visit.id} ({number})", after=None, gap=ANY_GAP, with_=visit.id)
