"""Fills the templates. They escape every value, and only our own assets are marked as safe."""

import datetime as dt
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from jinja2.runtime import Context
from xstatic.pkg import leaflet

from ...model.calendar import Calendar, DayView, date_text
from ...model.notes import Notice
from ...model.people import is_among, person_of
from ...model.plan import (
    PLAN_FORMAT,
    Plan,
    as_plain,
    fleet_size,
    needs_its_steps,
    served_count,
)
from ...model.price_texts import price_texts
from ...model.problem import Problem
from ...model.records import Visit
from ...model.risk import VisitRisk, chance_text
from ...model.steps import Step
from .. import contacts
from . import convergence, timeline, week
from .route_map import map_data
from .sheets import sheets, urgent_level

TEMPLATES = Path(__file__).with_name("templates")


def render(problem: Problem, plan: Plan) -> str:
    unserved = [
        (index, missed, problem.visit_or_blank(missed.visit)) for index, missed in enumerate(plan.unserved)
    ]
    values = _of_sheets(problem, plan)
    has_several_days = values["calendar"].has_several_days
    page = _environment().get_template("page.html")
    return page.render(
        values,
        fleet_size=fleet_size(problem.vehicle_index, plan.routes),
        served=served_count(plan.routes),
        days=week.days(problem, values["sheets"], has_several_days),
        people=week.people(problem, values["sheets"]) if has_several_days else [],
        vehicle_of={stop.visit: route.vehicle for route in plan.routes for stop in route.stops},
        unserved=sorted(unserved, key=lambda row: (row[2].level, -row[2].priority_points)),
        prices=price_texts(plan),
        notices=[note for note in plan.notes if isinstance(note, Notice)],
        warnings=[note for note in plan.notes if not isinstance(note, Notice)],
        charts=convergence.charts(plan),
        map=map_data(problem, plan),
        saved=_saved(problem, plan),
    )


def render_for(person: str, problem: Problem, plan: Plan) -> str:
    """Only the cards. The problem and the plan must be that person's own."""
    return _environment().get_template("person.html").render(_of_sheets(problem, plan), person=person)


def _of_sheets(problem: Problem, plan: Plan) -> dict[str, Any]:
    return {
        "problem": problem,
        "plan": plan,
        "calendar": problem.calendar.with_days(route.date for route in plan.routes),
        "shows_loads": problem.collects_goods,
        "sheets": sheets(problem, plan),
        "urgent_level": urgent_level(problem),
        "person": None,
        "risks": {each.visit: each for each in plan.risk.visits} if plan.risk else {},
    }


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters |= {
        "clock": _clock,
        "period": _period,
        "windows": _windows,
        "date": date_text,
        "chance": chance_text,
        "likely": _likely,
        "person": person_of,
        "hours": lambda minutes: "{}h{:02}".format(*divmod(round(minutes), 60)),
        "number": format,
        "remarks": lambda extra: " · ".join(f"{label}: {text}" for label, text in extra.items()),
        "amounts": _amounts,
        "needs": _needs,
        "sentence": lambda note: f"{note[:1].upper()}{note[1:]}{'.' * (note[-1:] != '?')}",
    }
    environment.globals |= {"timeline": timeline, "convergence": convergence, "contacts": contacts}
    environment.globals |= {"asset": _asset, "is_among": is_among}
    return environment


def _printer(context: Context, date: dt.date | None) -> Calendar | DayView:
    """Times on that `date` go without it."""
    calendar: Calendar = context["calendar"]
    return calendar.on_day(date) if date else calendar


@jinja2.pass_context
def _clock(context: Context, minutes: float, date: dt.date | None = None) -> str:
    return _printer(context, date).clock(minutes, seconds=False)


@jinja2.pass_context
def _period(context: Context, step: Step, date: dt.date | None) -> str:
    return _printer(context, date).span((step.start, step.end), seconds=False)


@jinja2.pass_context
def _likely(context: Context, risk: VisitRisk, date: dt.date | None = None) -> str:
    printer = _printer(context, date)
    if round(risk.start_p10) == round(risk.start_p90):
        return printer.clock(risk.start_p50, seconds=False)
    return printer.span((risk.start_p10, risk.start_p90), seconds=False)


@jinja2.pass_context
def _windows(context: Context, visit: Visit, step: Step | None = None, date: dt.date | None = None) -> str:
    """Over several days, a stop shows only the window in which it is served."""
    calendar: Calendar = context["calendar"]
    if calendar.has_several_days and step and step.window:
        return _printer(context, date).span(step.window)
    return calendar.spans(visit.all_windows)


def _amounts(amounts: Mapping[str, float]) -> str:
    return ", ".join(f"{amount:g} {stock}" for stock, amount in amounts.items() if amount)


def _needs(visit: Visit, problem: Problem) -> str:
    shipped = ""
    if shipment := problem.shipment_of.get(visit.id):
        load = _amounts(shipment.load) or "goods"
        is_pickup = visit.id == shipment.pickup
        shipped = (
            f"pick up {load} for {shipment.delivery}"
            if is_pickup
            else f"deliver {load} from {shipment.pickup}"
        )
    demand = _amounts(visit.demand)
    demand = f"deliver {demand}" if demand and problem.collects_goods else demand
    pickup = f"collect {_amounts(visit.pickup)}" if visit.pickup else ""
    release = "" if visit.release is None else f"released at {problem.calendar.clock(visit.release, False)}"
    return ", ".join(filter(None, [*sorted(visit.skills), demand, release, pickup, shipped]))


def _asset(name: str) -> str:
    folder = Path(leaflet.BASE_DIR) if name.startswith("leaflet") else TEMPLATES
    return (folder / name).read_text(encoding="utf-8").partition("//# sourceMappingURL")[0]


def _saved(problem: Problem, plan: Plan) -> dict[str, Any]:
    """So that `check` and `--initial` can read the report."""
    routes = []
    has_steps = needs_its_steps(plan) or bool(problem.links)
    has_steps |= any(vehicle.breaks or vehicle.reload for vehicle in problem.vehicles)
    for route in plan.routes:
        stops = [
            {key: value for key, value in vars(stop).items() if key not in ("extra", "load")}
            for stop in route.stops
        ]
        saved = {
            "vehicle": route.vehicle,
            "departure": route.departure,
            "break": route.break_,
            "stops": stops,
        }
        saved |= {"reloads": list(map(as_plain, route.reloads))} if route.reloads else {}
        routes.append(saved | ({"steps": list(map(as_plain, route.steps))} if has_steps else {}))
    dated = {"start_date": problem.start_date.isoformat()} if problem.start_date else {}
    return {"format": PLAN_FORMAT, **dated, "now": plan.search.get("now"), "routes": routes}
