"""A table whose mapping is being guessed."""

from typing import Any

from ..apply.table import Table
from ..cells.values import as_label
from ..findings import Findings
from ..mapping.choices import REMARK, Change, Choice, Correction, SheetMapping, word_key
from ..mapping.schema import slots_of
from ..sheets.grid import Column, Grid
from .params import PARAMS


class Draft(Table):
    """What reading it would tell the user is dropped, for the reading itself comes later."""

    def __init__(self, grid: Grid, sheet: SheetMapping, notices: list[str]) -> None:
        super().__init__(grid, sheet, Findings([]))
        self.tell = Findings(notices).notice
        self._word_keys: dict[Column, set[str]] = {}
        self.rejected: dict[Column, tuple[str, str | None]] = {}  # why, and any name that it could still have

    @property
    def undecided(self) -> list[Column]:
        return [column for column in self.grid.columns if column.key not in self.sheet.columns]

    def is_guessed(self, column: Column) -> bool:
        return not self.choice(column).is_settled

    def assign(self, column: Column, name: str | None, reason: str, unit: str | None = None) -> Choice:
        is_new_name = (name or REMARK) != self.name_of(column)
        choice = self.sheet.columns[column.key] = Choice(name, reason, unit)
        if is_new_name:
            self.index_columns()
        return choice

    def rename(self, column: Column, name: str) -> None:
        self.choice(column).value = name
        self.index_columns()

    def reopen(self, column: Column) -> None:
        del self.sheet.columns[column.key]
        self.index_columns()

    def doubt(self, column: Column, reason: str, *alternatives: str | Correction) -> None:
        """A column that is still undecided becomes a remark. What the user has settled is never doubted."""
        if self.is_guessed(column):
            choice = self.sheet.columns.setdefault(column.key, Choice(REMARK))
            choice.reason = reason
            choice.is_doubtful = True
            choice.alternatives = [
                (self.change(column, each),) if isinstance(each, str) else each for each in alternatives
            ]

    def add_word(self, column: Column, word: str, choice: Choice, *alternatives: str) -> None:
        """A word that the user has settled stays as it is."""
        words = self.sheet.words.setdefault(column.key, {})
        if column not in self._word_keys:
            self._word_keys[column] = set(map(word_key, words))
        if word_key(word) not in self._word_keys[column]:
            self._word_keys[column].add(word_key(word))
            choice.alternatives = [(self.change(column, value, word),) for value in alternatives]
            words[word] = choice

    def change(self, column: Column, value: str, word: str | None = None) -> Change:
        return Change(self.role, column.key, value, word)

    def has(self, name: str) -> bool:
        """Whether some column gives any part of it."""
        return any(slots_of(name) & slots_of(other) for other in self.meanings)

    @property
    def has_coordinates(self) -> bool:
        return self.has("start_coordinates" if self.role == "vehicles" else "coordinates")

    def sample(self, column: Column) -> list[Any]:
        cells = self.cells(column)
        return cells[:: len(cells) // PARAMS.sampled_cells + 1]

    def distinct(self, column: Column) -> list[str]:
        """Its texts, in the order in which they come."""
        return list(dict.fromkeys(map(as_label, dict.fromkeys(self.cells(column)))))

    def has_blanks(self, column: Column) -> bool:
        return len(self.cells(column)) < len(self.rows)
