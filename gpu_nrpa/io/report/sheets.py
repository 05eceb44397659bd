"""Each technician's day, as the report lists it."""

import re
from collections import Counter
from itertools import count
from typing import NamedTuple

from ...drawing.route_map import colour
from ...model.plan import Plan, Route, broken_rules
from ...model.problem import Problem
from ...model.records import Vehicle, Visit
from ...model.steps import Step

NAVIGATION = "https://www.google.com/maps/dir/?api=1&destination={:.6f},{:.6f}"
_PHONE_LABEL = re.compile(
    r"phone|t[eé]l[eé]f|\bt[eé]l\b|mobil|m[oó]vil|cell|portable|handy|contact", re.IGNORECASE
)
_PHONE_NUMBER = re.compile(r"\+?(?:[\s().\-/]*[0-9]){6,15}")


class Card(NamedTuple):
    """A visit, a break, a reload or a return."""

    number: int | None  # of a stop
    step: Step
    visit: Visit | None
    navigation: str | None
    broken_rules: list[str]


class Sheet(NamedTuple):
    anchor: str  # it follows from the vehicle's id, so a link outlives a re-plan
    colour: str
    route: Route
    vehicle: Vehicle | None  # None if the problem no longer has it
    cards: list[Card]


def sheets(problem: Problem, plan: Plan) -> list[Sheet]:
    found = []
    uses = Counter[str]()
    for index, route in enumerate(plan.routes):
        name = re.sub(r"[\W_]+", "-", route.vehicle.lower()).strip("-")[:60]
        uses[name] += 1
        anchor = f"route-{name}" + (f"_{uses[name]}" if uses[name] > 1 else "")
        numbers = count(1)
        cards = [
            _card(problem, plan, route, step, next(numbers) if step.is_served else None)
            for step in route.steps[1:-1]
        ]
        position = problem.vehicle_index.get(route.vehicle)
        vehicle = None if position is None else problem.vehicles[position]
        found.append(Sheet(anchor, colour(index), route, vehicle, cards))
    return found


def _card(problem: Problem, plan: Plan, route: Route, step: Step, number: int | None) -> Card:
    if step.visit is None:
        return Card(None, step, None, None, [])
    location = problem.location_of(route.vehicle, step)
    navigation = None
    if problem.geographic and problem.locations is not None and location is not None:
        navigation = NAVIGATION.format(*problem.locations[location].tolist())
    visit = problem.visit_or_blank(step.visit)
    return Card(number, step, visit, navigation, broken_rules(plan, route, step.visit))


def urgent_level(problem: Problem) -> int | None:
    """The visits of the first level stand out, unless no visit has another."""
    levels = {visit.level for visit in problem.visits}
    return min(levels) if len(levels) > 1 else None


def phone_link(label: str, text: str) -> str | None:
    """Only digits go into the link, whatever the remark holds."""
    is_number = _PHONE_NUMBER.fullmatch(text) and (_PHONE_LABEL.search(label) or text.startswith("+"))
    # In +44 (0)20, the zero is not dialled.
    dialled = text.replace("(0)", "") if text.startswith("+") else text
    return "tel:" + re.sub(r"[^+0-9]", "", dialled) if is_number else None
