"""A mapping: all that must be decided about some tables before they can be read."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

REMARK = "remark"
BLANK = "(blank)"  # This word stands for an empty cell.


class Origin(Enum):
    GUESS = auto()
    FLAG = auto()
    FILE = auto()


class Change(NamedTuple):
    """What one --column says."""

    role: str
    header: str
    value: str
    word: str | None = None


Correction = tuple[Change, ...]  # These changes go together.


@dataclass
class Choice:
    value: str | None  # Reading refuses None, and gives the reason.
    reason: str = ""  # If the user made the choice, this says where.
    unit: str | None = None
    is_doubtful: bool = False  # Reading then warns.
    alternatives: list[Correction] = field(default_factory=list)  # The likeliest comes first.
    origin: Origin = Origin.GUESS

    @property
    def is_settled(self) -> bool:
        return self.origin is not Origin.GUESS

    @property
    def is_open(self) -> bool:
        return self.is_doubtful or self.value is None

    @property
    def text(self) -> str:
        """As --column and the file write it."""
        return with_unit(self.value or "", self.unit)


def with_unit(name: str, unit: str | None) -> str:
    if unit:
        return f"{name} ({unit})"
    # The bracket that ends a stock's name must not be taken for its unit.
    return f"{name} ()" if name.endswith(")") else name


@dataclass
class SheetMapping:
    role: Choice  # A matrix has its unit here.
    columns: dict[str, Choice] = field(default_factory=dict)  # by header
    words: dict[str, dict[str, Choice]] = field(default_factory=dict)  # by header, and then by word
    decimal: Choice | None = None

    @property
    def kind(self) -> str:
        """Its role, without any profile."""
        return (self.role.value or "").partition(":")[0]


@dataclass
class TableMapping:
    sheets: dict[str, SheetMapping] = field(default_factory=dict)  # by title
    settings: dict[str, Choice] = field(default_factory=dict)  # `schema.SETTINGS` lists them.
    notices: list[str] = field(default_factory=list)  # The guess tells these, and they are not saved.
    crowding_doubts: list[str] = field(default_factory=list)  # They matter only if a visit is crowded out.


def word_key(word: str) -> str:
    """Case and spacing make no difference to a word."""
    return " ".join(word.casefold().split())
