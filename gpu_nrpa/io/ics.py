"""A plan as an iCalendar file, with an event for each visit.

Its times name no zone, as the plan's do not. A change of daylight saving therefore moves none of them.
"""

import datetime as dt
import re
import uuid

from ..errors import InputError
from ..model.people import person_of
from ..model.plan import Plan, Route
from ..model.problem import Problem
from ..model.steps import Step

_UIDS = uuid.UUID("5d0f7c3e-41b6-4a7d-9c58-2e8a6b1f0d94")  # The events' ids are made from this one.
_FIRST_SEQUENCE = dt.datetime(2020, 1, 1, tzinfo=dt.UTC)
_LINE_END = re.compile(r"\r\n?|[\x0b\x0c\x85\u2028\u2029]")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f]")


def check_has_dates(problem: Problem) -> None:
    if problem.start_date is None:
        remedy = "give --date" if problem.account else 'give it a "start_date"'
        raise InputError(f"a calendar needs dates, and the problem has none; {remedy}")


def plan_to_ics(problem: Problem, plan: Plan, person: str | None) -> bytes:
    """Unless it is one `person`'s, each title says whose visit it is."""
    import icalendar

    check_has_dates(problem)
    calendar = icalendar.Calendar()
    calendar.add("prodid", "-//gpu-nrpa//plan//EN")
    calendar.add("version", "2.0")
    written = dt.datetime.now(dt.UTC)
    for route in plan.routes:
        for step in [step for step in route.steps if step.is_served]:
            event = icalendar.Event()
            event.add("dtstamp", written)
            # A calendar replaces an event only with one whose sequence is higher.
            event.add("sequence", int((written - _FIRST_SEQUENCE).total_seconds()))
            for name, value in _properties(problem, route, step, person is None).items():
                event.add(name, _as_text(value) if isinstance(value, str) else value)
            calendar.add_component(event)
    return calendar.to_ical()


def _properties(problem: Problem, route: Route, step: Step, names_person: bool) -> dict[str, object]:
    from .contacts import address_in

    calendar = problem.calendar
    start, end = calendar.moment(step.start, False), calendar.moment(step.end, False)
    lines = [f"{label}: {text}" for label, text in step.extra.items()]
    lines += [f"Window: {calendar.on_day(start.date()).span(step.window, False)}"] if step.window else []
    lines += [f"Starts {link}" for link in problem.links.of(step.visit or "")]
    properties: dict[str, object] = {
        "uid": str(uuid.uuid5(_UIDS, f"{start.date()} {step.visit}")),
        "summary": f"{person_of(route.vehicle)}: {step.visit}" if names_person else step.visit,
        "dtstart": start,
        "dtend": end if end > start else None,  # With no end, an event takes no time.
        "location": address_in(step.extra),
        "description": "\n".join(lines),
    }
    location = problem.location_of(route.vehicle, step)
    if problem.geographic and problem.locations is not None and location is not None:
        properties["geo"] = tuple(problem.locations[location].round(6).tolist())
    return {name: value for name, value in properties.items() if value}


def _as_text(text: str) -> str:
    """The library escapes only one kind of line end, and it would take a typed \\N for another."""
    return _CONTROL.sub(" ", _LINE_END.sub("\n", text)).replace("\\N", "\\\u200bN")
