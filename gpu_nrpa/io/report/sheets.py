"""Each technician's day, as the report lists it."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import count
from typing import NamedTuple

from ...drawing.route_map import colour
from ...model.people import person_of
from ...model.plan import Plan, Route, broken_rules
from ...model.problem import Problem
from ...model.records import Vehicle, Visit
from ...model.steps import Step

NAVIGATION = "https://www.google.com/maps/dir/?api=1&destination={:.6f},{:.6f}"


class Card(NamedTuple):
    """A visit, a break, a reload or a return."""

    number: int | None  # of a stop
    step: Step
    visit: Visit | None
    navigation: str | None
    broken_rules: list[str]


class Sheet(NamedTuple):
    number: int  # of its route in the plan
    anchor: str  # it follows from the vehicle's id, so a link outlives a re-plan
    colour: str
    route: Route
    vehicle: Vehicle | None  # None if the problem no longer has it
    cards: list[Card]

    @property
    def person(self) -> str:
        return self.route.person or self.route.vehicle


def anchors(kind: str, names: Iterable[str]) -> list[str]:
    """An id for each name, which only has letters and digits of it."""
    found = []
    uses = Counter[str]()
    for name in names:
        plain = re.sub(r"[\W_]+", "-", name.lower()).strip("-")[:60]
        uses[plain] += 1
        found.append(f"{kind}-{plain}" + (f"_{uses[plain]}" if uses[plain] > 1 else ""))
    return found


def route_colours(plan: Plan) -> list[str]:
    """A person has the same on each day."""
    numbers: dict[str, int] = {}
    people = (person_of(route.vehicle) if route.date else route.vehicle for route in plan.routes)
    return [colour(numbers.setdefault(person, len(numbers))) for person in people]


def sheets(problem: Problem, plan: Plan) -> list[Sheet]:
    found = []
    colours = route_colours(plan)
    own_anchors = anchors("route", (route.vehicle for route in plan.routes))
    for index, route in enumerate(plan.routes):
        numbers = count(1)
        cards = [
            _card(problem, plan, route, step, next(numbers) if step.is_served else None)
            for step in route.steps[1:-1]
        ]
        position = problem.vehicle_index.get(route.vehicle)
        vehicle = None if position is None else problem.vehicles[position]
        found.append(Sheet(index, own_anchors[index], colours[index], route, vehicle, cards))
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
