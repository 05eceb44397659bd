"""The routes by day and by person."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

from ...model.notes import listing
from ...model.people import person_of
from ...model.problem import Problem
from .sheets import Sheet, anchors
from .timeline import TimeAxis, time_axis

MOST_IDLE = 20


class Day(NamedTuple):
    date: dt.date | None  # This is None if the plan has only one day.
    sheets: list[Sheet]
    axis: TimeAxis | None
    idle: str  # These work that day, and have no route.


class Person(NamedTuple):
    name: str
    anchor: str
    sheets: list[Sheet]  # by date
    works_on: set[dt.date | None]

    def sheets_on(self, date: dt.date) -> list[Sheet]:
        return [sheet for sheet in self.sheets if sheet.route.date == date]


def days(problem: Problem, sheets: Sequence[Sheet], has_several_days: bool) -> list[Day]:
    working = {sheet.route.vehicle for sheet in sheets}
    of_day: dict[dt.date | None, tuple[list[Sheet], list[str]]] = {}
    for sheet in sheets:
        of_day.setdefault(sheet.route.date if has_several_days else None, ([], []))[0].append(sheet)
    for vehicle in [vehicle for vehicle in problem.vehicle_index if vehicle not in working]:
        date = problem.date_of(vehicle) if has_several_days else None
        of_day.setdefault(date, ([], []))[1].append(person_of(vehicle) if date else vehicle)
    found = [
        Day(date, own, time_axis(problem, [sheet.route for sheet in own]), listing(idle, MOST_IDLE))
        for date, (own, idle) in of_day.items()
    ]
    return sorted(found, key=lambda day: day.date or dt.date.max)


def people(problem: Problem, sheets: Sequence[Sheet]) -> list[Person]:
    names = dict.fromkeys([*map(person_of, problem.vehicle_index), *(sheet.person for sheet in sheets)])
    found = {name: Person(name, anchor, [], set()) for name, anchor in zip(names, anchors("person", names))}
    for vehicle in problem.vehicle_index:
        found[person_of(vehicle)].works_on.add(problem.date_of(vehicle))
    for sheet in sorted(sheets, key=lambda sheet: sheet.route.departure):
        found[sheet.person].sheets.append(sheet)
    return list(found.values())
