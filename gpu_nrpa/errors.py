"""The errors that a user can cause, and helpers that make their messages precise."""

import difflib
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any


class InputError(ValueError):
    """A file or an argument is wrong. The message names the place and the cause."""


class RoadsError(InputError):
    """The roads cannot be had, or do not reach the places."""


class BackendError(RuntimeError):
    """The back end that was asked for cannot run, or failed while running."""


@contextmanager
def error_context(place: object) -> Iterator[None]:
    """Put `place` in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def quoted(value: object) -> str:
    """A user's value, quoted and short enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def suggestion(word: str, known: Iterable[str]) -> str:
    choices = list(known)
    nearest = difflib.get_close_matches(word.lower()[:100], choices, n=1, cutoff=0.5)
    return f"did you mean {nearest[0]!r}?" if nearest else f"expected one of: {', '.join(choices[:12])}"


def checked_number(name: str, value: Any, number_type: type, least: float, most: float) -> Any:
    """`value` as a plain int or float."""
    is_number = type(value) is int or isinstance(value, number_type)  # The second test is slow.
    if not is_number or not least <= value <= most:
        wanted = "a whole number" if number_type is Integral else "a number"
        if math.isfinite(least):
            wanted += f" from {least} " + (f"to the limit of {most:,}" if math.isfinite(most) else "up")
        raise InputError(f"{name.replace('_', '-')}: expected {wanted}, found {quoted(value)}")
    return int(value) if number_type is Integral else float(value)
