"""What the user is told about the input. A note is a warning unless it is a `Notice`."""

from collections.abc import Sequence

MOST_LISTED = 8


class Notice(str):
    """A note that says how the input was read, where there is no reason to doubt it."""


def labelled(note: str) -> str:
    """As it is printed."""
    return f"{'note' if isinstance(note, Notice) else 'warning'}: {note}"


def listing(items: Sequence[object], most: int = MOST_LISTED) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


class LackOfTime(str):
    """The warning that a search was too short."""
