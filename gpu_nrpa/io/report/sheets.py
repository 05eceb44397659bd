"""Each technician's day, as the report lists it."""

import re
from collections import Counter
from typing import NamedTuple

from ...model.plan import Plan, Route, Stop, broken_rules
from ...model.problem import Problem
from ...model.records import Vehicle, Visit
from .scales import colour
from .timeline import activities

NAVIGATION = "https://www.google.com/maps/dir/?api=1&destination={:.6f},{:.6f}"


class Card(NamedTuple):
    number: int
    stop: Stop
    visit: Visit
    navigation: str | None
    broken_rules: list[str]


class Sheet(NamedTuple):
    anchor: str  # it follows from the vehicle's id, so a link outlives a re-plan
    colour: str
    route: Route
    vehicle: Vehicle | None  # None if the problem no longer has it
    cards: list[Card]
    cards_before_break: int | None
    driving: float  # minutes
    load: dict[str, float]


def sheets(problem: Problem, plan: Plan) -> list[Sheet]:
    found = []
    uses = Counter[str]()
    for index, route in enumerate(plan.routes):
        name = re.sub(r"[\W_]+", "-", route.vehicle.lower()).strip("-")[:60]
        uses[name] += 1
        anchor = f"route-{name}" + (f"_{uses[name]}" if uses[name] > 1 else "")
        cards = [_card(problem, plan, route, number) for number in range(1, len(route.stops) + 1)]
        before_break = route.break_ and sum(stop.start < route.break_[1] - 1e-6 for stop in route.stops)
        driving = sum(ends - begins for what, begins, ends in activities(route) if what == "drive")
        load = {stock: sum(card.visit.demand.get(stock, 0) for card in cards) for stock in problem.stocks}
        position = problem.vehicle_index.get(route.vehicle)
        vehicle = None if position is None else problem.vehicles[position]
        found.append(Sheet(anchor, colour(index), route, vehicle, cards, before_break, driving, load))
    return found


def _card(problem: Problem, plan: Plan, route: Route, number: int) -> Card:
    stop = route.stops[number - 1]
    visit = problem.visit_or_blank(stop.visit)
    navigation = None
    if problem.geographic and problem.locations is not None and stop.visit in problem.visit_index:
        navigation = NAVIGATION.format(*problem.locations[visit.location].tolist())
    return Card(number, stop, visit, navigation, broken_rules(plan, route, stop.visit))
