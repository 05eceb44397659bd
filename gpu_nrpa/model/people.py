"""A person who works on several days is a vehicle on each, with an id like `Ann 2027-03-01`."""

import datetime as dt
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import lru_cache

from . import limits

_DATED_ID = re.compile(r"(?P<name>.+) (?P<date>[0-9]{4}-[0-9]{2}-[0-9]{2})(?P<number>-[0-9]+)?")


def dated_id(person: str, date: dt.date) -> str:
    return f"{person} {date.isoformat()}"


@lru_cache(maxsize=2 * limits.LIMITS["vehicles"])
def _parts(vehicle: str) -> tuple[str, dt.date | None]:
    if found := _DATED_ID.fullmatch(vehicle):
        with suppress(ValueError):
            return found["name"] + (found["number"] or ""), dt.date.fromisoformat(found["date"])
    return vehicle, None


def person_of(vehicle: str) -> str:
    """The id without its date."""
    return _parts(vehicle)[0]


def date_in(vehicle: str) -> dt.date | None:
    return _parts(vehicle)[1]


def meets_pin(vehicle: str, pin: str | None) -> bool:
    """A pin names a vehicle, or a person on any of their days."""
    return pin is None or pin == vehicle or pin == person_of(vehicle)


def is_among(vehicle: str, names: Collection[str]) -> bool:
    return bool(names) and (vehicle in names or person_of(vehicle) in names)


def figure_for(vehicle: str, figures: Mapping[str, float], usual: float) -> float:
    """One for the very day outranks the person's."""
    return figures.get(vehicle, figures.get(person_of(vehicle), usual)) if figures else usual
