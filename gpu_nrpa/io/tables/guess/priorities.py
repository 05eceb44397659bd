"""A column of priorities, in words, numbers or ticks."""

import re
from typing import Any

from ....errors import InputError, quoted
from ....model.constants import LEVELS, NAMED_LEVELS
from ....model.notes import Notice
from ..apply.table import Table
from ..cells.values import as_text, parses
from ..vocabulary import is_word, key_of

WORDS = ("urgent", "high", "medium", "low", "lowest")
_LEVEL = re.compile(r"(?:p|prio\w*)?\s*([1-5])(?:\s*[-:.(]?\s*[^\W\d].*)?", re.IGNORECASE)


def as_priority(cell: Any) -> str | int:
    """A level, one of WORDS, or "yes" or "no"."""
    text = as_text(cell)
    if found := _LEVEL.fullmatch(text):
        return int(found[1])
    word = key_of("priorities", text) or next((word for word in ("yes", "no") if is_word(word, text)), None)
    if word is None or text == "0":
        raise InputError(f"{quoted(cell)} is neither a level from 1 (first) to 5 nor a word like high or low")
    return word


def read_priorities(table: Table) -> dict[str | int | None, str | int]:
    """The priority for each result of `as_priority` in the column, and under None for a blank."""
    if "priority" not in table.meanings:
        return {None: "high"}
    cells = table.cells(table.meanings["priority"])
    typed = {as_text(cell): as_priority(cell) for cell in set(cells) if parses(as_priority, cell)}
    found = set(typed.values())
    has_blanks = len(cells) < len(table.rows)
    levels: dict[str | int | None, str | int] = {name: name for name in NAMED_LEVELS}
    levels |= {level: level for level in LEVELS}
    levels |= {"urgent": "high", "lowest": 4, "yes": "high", "no": "low", None: "high"}
    if {"urgent", "high"} <= found:
        levels |= {word: level for level, word in enumerate(WORDS, 1)}
    if "yes" in found:
        levels[None] = "low"
    elif "urgent" in found:
        levels[None] = levels["medium"]
    assumed = [
        f"{text!r} is {levels[word]}"
        for text, word in sorted(typed.items())
        if text.lower() != str(levels[word])
    ]
    place = f"{table.name}: {table.label('priority')}"
    if assumed:
        blank = [f"a blank is {levels[None]}"] * has_blanks
        table.findings.notes.append(Notice(f"{place}: {', '.join([*assumed[:12], *blank])}"))
    if has_blanks and found & {"high", 1} and levels[None] == "high":
        table.findings.warn(f"{place}: a blank counts as the first level, like high; write low if it is not")
    return levels
