"""Visits and vehicles that were given with dates, on the clock of their problem."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..errors import error_context
from .calendar import Calendar
from .fields import TIMED_FORMS, fields_of, has_dates
from .people import date_in, dated_id
from .records import Record, Vehicle
from .times import Dated


def in_minutes(group: str, records: Sequence[Record], start_date: dt.date | None) -> tuple[Record, ...]:
    calendar = Calendar(start_date)
    found = list(records)
    for position, record in enumerate(records):
        if has_dates(record):
            timed = [field.name for field in fields_of(type(record)) if field.form in TIMED_FORMS]
            with error_context(f"{group}[{position}]"):
                changes = {name: _in_minutes(getattr(record, name), calendar) for name in timed}
                found[position] = replace(record, **changes)
    return tuple(found)


def _in_minutes(value: Any, calendar: Calendar) -> Any:
    if isinstance(value, Dated):
        return calendar.minutes_of(value)
    if isinstance(value, Mapping):
        return {key: _in_minutes(part, calendar) for key, part in value.items()}
    return tuple(_in_minutes(part, calendar) for part in value) if isinstance(value, tuple) else value


def with_dated_ids(vehicles: Sequence[Vehicle], start_date: dt.date | None) -> Sequence[Vehicle]:
    """An id that is listed several times is a person's, so each of its vehicles gets its date."""
    if start_date is None:
        return vehicles
    uses = Counter(vehicle.id for vehicle in vehicles)
    fleet = []
    for vehicle in vehicles:
        date = Calendar(start_date).date_at(vehicle.shift[0])
        if date and uses[vehicle.id] > 1 and not date_in(vehicle.id):
            vehicle = replace(vehicle, id=dated_id(vehicle.id, date))
        fleet.append(vehicle)
    return fleet
