"""Fills the templates. They escape every value, and only our own assets are marked as safe."""

from collections.abc import Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

import jinja2
from xstatic.pkg import leaflet

from ...model.notes import Notice, listing
from ...model.plan import PLAN_FORMAT, Plan, as_plain, fleet_size, is_replanned, served_count
from ...model.problem import Problem
from ...model.records import Visit
from ...model.times import clock, span, spans
from . import convergence, timeline
from .route_map import map_data
from .sheets import phone_link, sheets, urgent_level

TEMPLATES = Path(__file__).with_name("templates")


def render(problem: Problem, plan: Plan) -> str:
    working = {route.vehicle for route in plan.routes}
    unserved = [
        (index, missed, problem.visit_or_blank(missed.visit)) for index, missed in enumerate(plan.unserved)
    ]
    page = _environment().get_template("page.html")
    return page.render(
        problem=problem,
        plan=plan,
        fleet_size=fleet_size(problem.vehicle_index, plan.routes),
        served=served_count(plan.routes),
        shows_loads=problem.collects_goods,
        sheets=sheets(problem, plan),
        urgent_level=urgent_level(problem),
        phone_link=phone_link,
        idle=listing([vehicle.id for vehicle in problem.vehicles if vehicle.id not in working], 20),
        unserved=sorted(unserved, key=lambda row: (row[2].level, -row[2].priority_points)),
        notices=[note for note in plan.notes if isinstance(note, Notice)],
        warnings=[note for note in plan.notes if not isinstance(note, Notice)],
        axis=timeline.time_axis(problem, plan),
        charts=convergence.charts(plan),
        map=map_data(problem, plan),
        saved=_saved(problem, plan),
    )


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
        "clock": partial(clock, seconds=False),
        "period": lambda step: span((step.start, step.end), seconds=False),
        "windows": lambda visit: spans(visit.all_windows),
        "hours": lambda minutes: "{}h{:02}".format(*divmod(round(minutes), 60)),
        "number": format,
        "remarks": lambda extra: " · ".join(f"{label}: {text}" for label, text in extra.items()),
        "amounts": _amounts,
        "needs": _needs,
        "sentence": lambda note: f"{note[:1].upper()}{note[1:]}{'.' * (note[-1:] != '?')}",
    }
    environment.globals |= {"timeline": timeline, "convergence": convergence, "asset": _asset}
    return environment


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
    release = "" if visit.release is None else f"released at {clock(visit.release, False)}"
    return ", ".join(filter(None, [*sorted(visit.skills), demand, release, pickup, shipped]))


def _asset(name: str) -> str:
    folder = Path(leaflet.BASE_DIR) if name.startswith("leaflet") else TEMPLATES
    return (folder / name).read_text(encoding="utf-8").partition("//# sourceMappingURL")[0]


def _saved(problem: Problem, plan: Plan) -> dict[str, Any]:
    """So that `check` and `--initial` can read the report."""
    routes = []
    has_steps = is_replanned(plan) or any(vehicle.breaks or vehicle.reload for vehicle in problem.vehicles)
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
    return {"format": PLAN_FORMAT, "now": plan.search.get("now"), "routes": routes}
