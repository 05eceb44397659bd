"""What a header alone suggests."""

import re
from functools import lru_cache
from typing import NamedTuple

from ..cells.units import split_unit, unit_named
from ..mapping.schema import ACTUAL_TIMES, PLACE_ROLES, TABLE_ONLY, kinds_of
from ..vocabulary import fold, header_words, is_word, key_of, keys_in, lookup

OWN_NAME = 0  # The ranks of the vocabulary's phrases begin at 1.
STRIPPED = 10_000  # This is added to the rank of a name that is known only without its brackets.
BY_KEYWORD = 20_000
PLAIN = "plain"
# These names of ours are common headers of remarks too, so they count only if their cells fit.
ORDINARY_WORDS = (
    "status",
    "date",
    *ACTUAL_TIMES,
    "setup",
    "profile",
    "release",
    "done",
    "off",
    "after",
    "with",
    "leave",
    *TABLE_ONLY["visits"],
)
_KEYWORDS = {"visits": "visit_keywords", "vehicles": "vehicle_keywords"}
_ORDINAL = re.compile(r"[ _.#]*(?<!\d)(?:([1-5])(?:st|nd|rd|th)?(?!\d)|\bsecond\b)[_.]*", re.IGNORECASE)


class Candidate(NamedTuple):
    rank: int
    name: str
    unit: str | None = None


@lru_cache(maxsize=2**12)
def candidates(role: str, label: str) -> tuple[Candidate, ...]:
    """The likeliest comes first."""
    if role in PLACE_ROLES:
        return tuple(each for each in candidates("visits", label) if each.name in kinds_of(role))
    found = _listed(role, label)
    if not found and role in _KEYWORDS:
        found = _numbered(role, label) or _by_keyword(role, label)
    return tuple(found)


def _listed(role: str, label: str) -> list[Candidate]:
    found = []
    header = split_unit(label)
    is_unit = header.unit is None or unit_named(header.unit)
    for text, unit, penalty in ((label, None, 0), (*header, 0 if is_unit else STRIPPED)):
        own = [name for name in kinds_of(role) if fold(name) == fold(text) and name != "name"]
        phrases = {} if role == "shipments" else lookup(role, text)
        for key, rank in [*((name, OWN_NAME) for name in own), *phrases.items()]:
            name, implied = split_unit(key) if "(" in key else (key, None)
            found.append(Candidate(rank + penalty, name, unit or implied))
        if found:
            break
    return found


def _numbered(role: str, label: str) -> list[Candidate]:
    """`Window 2` is a second window, and `Skill 2` has more skills."""
    number = _ORDINAL.search(label)
    if not number:
        return []
    suffix = "" if number[1] == "1" else f"_{number[1] or 2}"
    if re.search(r"\.[1-4]$", label):  # pandas numbers a repeated header from 1.
        suffix = f"_{int(label[-1]) + 1}"
    bare = f"{label[: number.start()]} {label[number.end() :]}".strip()
    found = []
    for rank, name, unit in _listed(role, bare) or _by_keyword(role, bare):
        if name in ("skills", "window", "window_start", "window_end"):
            found.append(Candidate(rank + 1, name if name == "skills" else name + suffix, unit))
    return found


def _by_keyword(role: str, label: str) -> list[Candidate]:
    text, unit = split_unit(label)
    if not all(lookup(_KEYWORDS[role], word) for word in header_words(text)):
        return []
    names = hints(role, text)
    if role == "vehicles" and len(names) == 2 and (end := _end_named(names)):
        names = [end]
    if len(names) > 1 and "window" in names:
        names.remove("window")
    if sorted(name[-3:] for name in names) == ["lat", "lon"]:
        names = [names[0][:-3] + "coordinates"]
    return [Candidate(BY_KEYWORD, names[0], unit)] if len(names) == 1 else []


def _end_named(names: list[str]) -> str | None:
    """`End location lat` has the words of both an end and a latitude."""
    for side in ("start", "end"):
        others = [name for name in names if name != f"shift_{side}"]
        if len(others) == 1 and others[0].startswith("start_"):
            return others[0].replace("start", side)
    return None


def hints(role: str, label: str) -> list[str]:
    """The names that any word of the header points to."""
    return [name for name in keys_in(_KEYWORDS.get(role, "visit_keywords"), label) if name != PLAIN]


def has_word(key: str, label: str) -> bool:
    """Whether a word of the header is listed under `key` in [words]."""
    return key in keys_in("words", label)


def is_longitude_first(label: str) -> bool:
    axes = [name for name in hints("visits", label) if name in ("lat", "lon")]
    return axes == ["lon", "lat"] or bool(re.search("(lon|long|lng)lat", fold(label)))


def topic_of(label: str) -> str | None:
    """A key of [topics], if the header is about something that is no rule of a visit."""
    if is_word("order_dates", label):
        return "history"
    measures = [key for key in keys_in("demands", label) if key != "load"]
    if measures or re.match(r"(no\.?|number|nb\.?|#) (of|de) ", label, re.IGNORECASE):
        return None
    topics = keys_in("topics", label)
    return next((topic for topic in ("history", "money", "size", "reference") if topic in topics), None)


def address_part(role: str, label: str) -> str | None:
    """A key of [address_parts], if the header names no more than that and whose address it is."""
    parts = []
    for word in header_words(label):
        part = key_of("address_parts", word)
        is_plain = PLAIN in lookup(_KEYWORDS.get(role, "visit_keywords"), word)
        if (
            part is None
            and not is_plain
            and not (role == "vehicles" and (hints(role, word) or has_word("away", word)))
        ):
            return None
        parts += [part] if part not in (None, PLAIN) else []
    # In `Address city`, the last word counts.
    return parts[-1] if parts else None


def is_known(role: str, label: str) -> bool:
    stocks = {"visits": "demands", "vehicles": "capacities"}.get(role)
    is_stock = stocks is not None and key_of(stocks, split_unit(label).name) is not None
    return bool(candidates(role, label)) or is_stock


def whose_address(label: str) -> int:
    """The lowest is the likeliest to be the visit's own address."""
    return has_word("other_address", label) - has_word("own_address", label)
