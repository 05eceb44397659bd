"""Statuses, priorities and kinds of stop, by the words of the mapping."""

from ....errors import quoted
from ....model.constants import LEVELS
from ....model.notes import Notice
from ..cells.values import as_label
from ..mapping.advice import Advice
from ..mapping.choices import BLANK, Change, Choice, word_key
from ..mapping.schema import DELIVERY, LARGEST_FIRST, OPEN, WORD_VALUES, Kind, kind_of
from ..sheets.grid import Column, Row
from .table import Table

MOST_TOLD = 12  # words in the note on a column of priorities
_IF_BLANK = {Kind.STATUS: OPEN, Kind.STOP: DELIVERY}


class Words:
    """What the cells of one table's columns of words mean."""

    def __init__(self, table: Table, advice: Advice) -> None:
        self.table = table
        self.advice = advice
        self._met: dict[Column, dict[str, Choice]] = {}
        self._listed = {
            header: {word_key(word): choice for word, choice in words.items()}
            for header, words in table.sheet.words.items()
        }

    def meaning(self, row: Row, column: Column) -> str | None:
        """None for a word that has no meaning. Only its first row is named in the error."""
        word = self.table.value_in(row, column, as_label) or BLANK
        met = self._met.setdefault(column, {})
        is_first = word not in met and word_key(word) not in map(word_key, met)
        if word not in met:
            met[word] = self._choice(column, word)
        choice = met[word]
        if choice.value is None:
            self.table.refused.add(row)
            if is_first:
                self.table.refuse(row, None, self.advice.of_word(self.table.sheet, column.key, word, choice))
        elif choice.is_doubtful:
            self.table.note(row, self.advice.of_word(self.table.sheet, column.key, word, choice))
        return choice.value

    def of(self, row: Row, name: str) -> str | None:
        column = self.table.meanings.get(name)
        return None if column is None else self.meaning(row, column)

    def _choice(self, column: Column, word: str) -> Choice:
        table = self.table
        listed = self._listed.get(column.key, {})
        if choice := listed.get(word_key(word)):
            return choice
        kind = kind_of(table.role, table.name_of(column))
        if word == BLANK and kind in _IF_BLANK:
            return Choice(_IF_BLANK[kind])
        own = word_key(word)
        if own in WORD_VALUES[kind] and (kind is not Kind.PRIORITY or _follows_order(own, listed)):
            is_reversed = own.isdigit() and table.choice(column).unit == LARGEST_FIRST
            return Choice(str(len(LEVELS) + 1 - int(own)) if is_reversed else own)
        values = [value for value in WORD_VALUES[kind] if kind is not Kind.PRIORITY or value.isdigit()]
        alternatives = [(Change(table.role, column.key, value, word),) for value in values]
        reason = f"it is new to the mapping, so add it under words.{quoted(column.key)}"
        return Choice(None, reason, alternatives=list(alternatives))

    def tell_priorities(self) -> None:
        if (column := self.table.meanings.get("priority")) is None:
            return
        met = self._met.get(column, {})
        assumed = [
            f"{word!r} is {choice.value}"
            for word, choice in sorted(met.items())
            if word != BLANK and word.lower() != choice.value
        ]
        if assumed:
            blank = [f"a blank is {met[BLANK].value}"] if BLANK in met else []
            told = ", ".join([*assumed[:MOST_TOLD], *blank])
            self.table.findings.notes.append(Notice(f"{self.table.name}: {column.label}: {told}"))


def _follows_order(priority: str, listed: dict[str, Choice]) -> bool:
    """Our own priorities need no entry, unless the entries of their sort make another scale."""
    return not any(word.isdigit() == priority.isdigit() for word in listed if word != BLANK)
