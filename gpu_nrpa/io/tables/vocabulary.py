"""Looks phrases up in `vocabulary.toml`."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib import resources
from typing import Any

LONGEST_PHRASE = 100  # characters
_PART = re.compile(r"\{(\w+)\}")


@cache
def _document() -> dict[str, Any]:
    return tomllib.loads((resources.files(__package__) / "vocabulary.toml").read_text(encoding="utf-8"))


@cache
def _filler() -> frozenset[str]:
    return frozenset(_document()["filler"].split(", "))


def words_of(text: str) -> list[str]:
    """In lower case, without accents or punctuation."""
    text = re.sub("#|n[°º]", " no ", text[:LONGEST_PHRASE].casefold())
    letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", "".join(letters))


@lru_cache(maxsize=2**14)
def fold(text: str) -> str:
    """The same for phrases that differ only in how they are typed. A symbol stands for itself."""
    words = words_of(text)
    return (
        "".join(word for word in words if word not in _filler()) or "".join(words) or text.strip(" \n\ufe0f")
    )


@cache
def _expanded(entry: str) -> list[str]:
    """Its phrases, folded, with each {part} replaced in every way."""
    phrases = []
    for phrase in entry.split(","):
        variants = [""]
        for index, piece in enumerate(_PART.split(phrase)):
            choices = _expanded(_document()["parts"][piece]) if index % 2 else [fold(piece)]
            variants = [variant + choice for variant in variants for choice in choices]
        phrases += variants
    return phrases


@cache
def _index(section: str) -> dict[str, dict[str, int]]:
    index: dict[str, dict[str, int]] = {}
    for key, entry in _document()[section].items():
        for rank, phrase in enumerate(_expanded(entry), 1):
            index.setdefault(phrase, {}).setdefault(key, rank)
    return index


def lookup(section: str, text: str) -> dict[str, int]:
    """The keys that list this phrase, each with its place in the list, from 1."""
    return _index(section).get(fold(text), {})


def key_of(section: str, text: str) -> str | None:
    return next(iter(lookup(section, text)), None)


def is_word(key: str, cell: Any) -> bool:
    """Whether the cell is one of the phrases under `key` in [words]."""
    return isinstance(cell, str) and key in lookup("words", cell)


@lru_cache(maxsize=2**12)
def header_words(label: str) -> tuple[str, ...]:
    """Its words, which capitals may set apart as in `DurationType`, without the fillers."""
    spaced = re.sub(r"(?<=[a-zà-ÿ])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=[^\W\d])(?=\d)", " ", label)
    return tuple(word for word in words_of(spaced) if word not in _filler())


def keys_in(section: str, label: str) -> list[str]:
    """The keys that list any word of a header, in the order of its words."""
    return list(dict.fromkeys(key for word in header_words(label) for key in lookup(section, word)))
