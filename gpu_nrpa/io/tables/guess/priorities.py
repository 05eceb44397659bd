"""The scale and the words of a column of priorities."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from ....errors import quoted
from ....model import limits
from ....model.constants import LEVELS
from ..cells.units import split_unit
from ..cells.values import as_label
from ..mapping.choices import BLANK, Choice
from ..mapping.flags import flag_text
from ..mapping.schema import LARGEST_FIRST, SMALLEST_FIRST
from ..sheets.grid import Column
from ..vocabulary import is_word, key_of, words_of
from .draft import Draft
from .params import PARAMS

RANKS = ("urgent", "high", "medium", "low", "lowest")
_NUMBERED = re.compile(r"(?:p|prio[^\W\d]*)?\s*(\d{1,9})(?:\s*[-:.(]?\s*([^\W\d].*))?", re.IGNORECASE)
_FIRST = re.compile(r"most|top|first|best|high|urgen|criti|import|hoch|höch|haut|alt[ao]", re.IGNORECASE)
_LAST = re.compile(r"least|last|low|niedrig|bas|baj[ao]", re.IGNORECASE)


def _number(word: str) -> int | None:
    """That of `2`, `P2` or `2 - High`."""
    found = _NUMBERED.fullmatch(word)
    return int(found[1]) if found else None


def _rank(word: str) -> str | None:
    return key_of("priorities", word) or next((each for each in ("yes", "no") if is_word(each, word)), None)


def is_priority(cell: Any) -> bool:
    return _number(as_label(cell)) is not None or _rank(as_label(cell)) is not None


def guess_priorities(draft: Draft, crowding_doubts: list[str]) -> None:
    if (column := draft.meanings.get("priority")) is None:
        return
    choice = draft.choice(column)
    words = draft.distinct(column)
    is_ticked = "0" in words and set(words) <= {"0", "1"}
    numbers = {word: number for word in words if (number := _number(word)) is not None and not is_ticked}
    ranks = _ranks([word for word in words if word not in numbers])
    order = choice.unit or _stated_order(column.label, list(numbers))
    is_own_scale = set(numbers.values()) <= set(LEVELS)
    if numbers and all(map(str.isdigit, words)) and order is None and not choice.is_settled:
        if (
            not is_own_scale
            and max(numbers.values()) <= limits.PRIORITY_POINTS
            and not draft.has("priority_points")
        ):
            _take_as_points(draft, column, max(numbers.values()))
            return
        if not is_own_scale:
            draft.doubt(column, "the smallest is taken to come first", f"priority ({LARGEST_FIRST})")
        elif column.label != "priority" and len(numbers) > 1:
            crowding_doubts.append(_doubt_if_crowded(draft, column))
    choice.unit = order
    settled = {
        each.value: word for word, each in draft.sheet.words.get(column.key, {}).items() if word in numbers
    }
    for word, level in _levels_of_numbers(numbers, order).items():
        rival = settled.get(str(level), word)
        if numbers[rival] != numbers[word]:
            draft.add_word(
                column, word, Choice(str(level), f"that is the level of {rival} too", is_doubtful=True)
            )
        # Our own levels need no entries, so their order can be turned round in one place.
        elif not (is_own_scale and word.isdigit()):
            draft.add_word(column, word, Choice(str(level)))
    for word, rank in ranks.items():
        draft.add_word(column, word, Choice(_level_of_rank(rank, ranks.values())))
    for word in [word for word in words if word not in numbers and word not in ranks]:
        draft.add_word(column, word, Choice(None, "rank it from 1, the first, to 5"), *map(str, LEVELS))
    if draft.has_blanks(column):
        _add_blank(draft, column, set(ranks.values()), bool(numbers))


def _doubt_if_crowded(draft: Draft, column: Column) -> str:
    turned, kept = (draft.change(column, f"priority ({order})") for order in (LARGEST_FIRST, SMALLEST_FIRST))
    draft.choice(column).reason = "1 is taken to come first"
    draft.choice(column).alternatives = [(turned,)]
    return (
        f"the numbers under {quoted(column.label)} decide who is left out, and 1 is taken to come first; "
        f"if the largest does, use {flag_text(turned)}; or confirm the guess with {flag_text(kept)}"
    )


def _stated_order(label: str, numbered: Sequence[str]) -> str | None:
    """From a header like `Priority (5 = most urgent)`, or from cells like `5 - Critical` and `1 - Low`."""
    ranked = []
    for word in numbered:
        found = _NUMBERED.fullmatch(word)
        if found and (rank := key_of("priorities", (found[2] or "").strip(")"))):
            ranked.append((int(found[1]), RANKS.index(rank)))
    if len({rank for _, rank in ranked}) > 1:
        return LARGEST_FIRST if min(ranked)[1] > max(ranked)[1] else SMALLEST_FIRST
    remark = " ".join(words_of(split_unit(label).unit or ""))
    for found in re.finditer(r"(\d+|higher|larger|bigger|lower|smaller) (\D+)", remark):
        is_large = int(found[1]) > 1 if found[1].isdigit() else found[1] not in ("lower", "smaller")
        if _LAST.search(found[2]) or _FIRST.search(found[2]):
            is_first = not _LAST.search(found[2])
            return LARGEST_FIRST if is_large == is_first else SMALLEST_FIRST
    return None


def _take_as_points(draft: Draft, column: Column, largest: int) -> None:
    draft.assign(column, "priority_points", "its numbers are no levels from 1 to 5")
    draft.tell(f"{draft.name}: {quoted(column.label)} is read as points, so the largest comes first")
    if largest <= PARAMS.longest_short_scale:
        draft.doubt(column, "on so short a scale the smallest may come first", f"priority ({SMALLEST_FIRST})")


def _levels_of_numbers(numbers: dict[str, int], order: str | None) -> dict[str, int]:
    """Another scale than 1 to 5 is spread over those levels, in its order."""
    used = set(numbers.values())
    scale = sorted(LEVELS if used <= set(LEVELS) else used, reverse=order == LARGEST_FIRST)
    steps = max(len(scale), len(LEVELS))
    levels = {number: 1 + place * len(LEVELS) // steps for place, number in enumerate(scale)}
    return {word: levels[numbers[word]] for word in sorted(numbers, key=numbers.__getitem__)}


def _ranks(words: list[str]) -> dict[str, str]:
    ranks = {word: rank for word in words if (rank := _rank(word))}
    letters = {word.lower() for word in words}
    if letters & {"l", "m", "h"} and not letters & {"a", "b"}:  # C is then critical, and not the third grade.
        ranks |= {word: "urgent" for word in words if word.lower() == "c"}
    return ranks


def _level_of_rank(rank: str, ranks: Collection[str]) -> str:
    """Our three words serve, unless the column tells urgent from high."""
    if rank in RANKS and "urgent" in ranks and "high" in ranks:
        return str(RANKS.index(rank) + 1)
    return {"urgent": "high", "lowest": "4", "yes": "high", "no": "low"}.get(rank, rank)


def _add_blank(draft: Draft, column: Column, ranks: set[str], has_numbers: bool) -> None:
    if "yes" in ranks:
        draft.add_word(column, BLANK, Choice("low", "it is not ticked"))
    elif "urgent" in ranks:
        draft.add_word(column, BLANK, Choice(_level_of_rank("medium", ranks), "it is not marked as urgent"))
    elif not has_numbers and ranks <= {"low", "lowest", "no"}:
        draft.add_word(column, BLANK, Choice("high", "only low priorities are marked"))
    elif draft.choice(column).unit == LARGEST_FIRST:
        draft.add_word(column, BLANK, Choice("5", "it then comes last", is_doubtful=True), "1", "3")
    else:
        others = ("5", "3") if has_numbers else ("low", "medium")
        draft.add_word(column, BLANK, Choice("high", "it then comes first", is_doubtful=True), *others)
