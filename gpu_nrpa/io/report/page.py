"""The report's sections, in the order a dispatcher asks: how did it go, who was missed, who goes where."""

import json
from collections.abc import Mapping
from importlib import resources
from typing import Any

from ...model.plan import PLAN_FORMAT, Plan, Route
from ...model.problem import Problem
from ...model.records import Vehicle, Visit
from ...model.times import clock, spans
from .convergence import convergence
from .markup import Markup, colour, join, table, tag
from .route_map import route_map
from .timeline import activities, priority_class, timeline

_REASONS = {
    "skill": "Skill",
    "capacity": "Stock",
    "window": "Window",
    "break": "Break",
    "limit": "Route limit",
    "no_road": "No road",
    "crowded_out": "Crowded out",
}


def render(problem: Problem, plan: Plan) -> str:
    sections = {
        "Routes": tag("div", route_map(problem, plan), _fleet(problem, plan), class_="routes"),
        "Timeline": timeline(problem, plan) if plan.routes else None,
        "Unserved": _unserved(problem, plan),
        "Changes": _changes(plan),
        "Search": join(_effort(plan), convergence(plan)),
        "Sheets": join(_sheet(problem, route, index) for index, route in enumerate(plan.routes)),
    }
    shown = {title: content for title, content in sections.items() if content}
    links = tag(
        "nav",
        (tag("a", title, href=f"#{title.lower()}") for title in shown),
        tag("button", "Print", id="print"),
    )
    body = [
        tag("header", tag("h1", problem.name), links),
        _figures(problem, plan),
        (tag("p", note[:1].upper() + note[1:] + ".", class_="note") for note in plan.notes),
        (tag("section", tag("h2", title), content, id=title.lower()) for title, content in shown.items()),
        tag("script", _order(plan), type="application/json", id="plan"),
        tag("script", _asset("report.js")),
    ]
    meta = Markup(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    )
    head = tag("head", meta, tag("title", f"{problem.name}: plan"), tag("style", _asset("report.css")))
    return f"<!doctype html>\n{tag('html', head, tag('body', body), lang='en')}\n"


def _asset(name: str) -> Markup:
    return Markup((resources.files(__package__) / name).read_text(encoding="utf-8"))


def _order(plan: Plan) -> Markup:
    """So that `check` and `--initial` can read the report."""
    routes = [{"vehicle": vehicle, "stops": stops} for vehicle, stops in plan.order]
    return Markup(json.dumps({"format": PLAN_FORMAT, "routes": routes}).replace("<", "\\u003c"))


def _visit(problem: Problem, visit: str) -> Visit:
    return problem.visits[problem.visit_index[visit]]


def _vehicle(problem: Problem, route: Route) -> Vehicle:
    return problem.vehicles[problem.vehicle_index[route.vehicle]]


def _remarks(extra: Mapping[str, str]) -> str:
    return " · ".join(f"{label}: {text}" for label, text in extra.items())


def _priority_note(visit: Visit) -> str:
    if visit.level == 1:
        return ""
    return (
        f" ({visit.priority} priority)" if isinstance(visit.priority, str) else f" (priority {visit.level})"
    )


def _hours(minutes: float) -> str:
    return "{}h{:02}".format(*divmod(round(minutes), 60))


def _figures(problem: Problem, plan: Plan) -> Markup:
    summary = plan.summary
    visits = len(problem.visits)
    cards = [
        (f"{visits - len(plan.unserved)} / {visits}", "visits served", ""),
        (summary.missed_high, "high priority missed", "bad" if summary.missed_high else "good"),
        (summary.missed_low, "lower priority missed", "warn" if summary.missed_low else "good"),
        (f"{summary.vehicles} / {len(problem.vehicles)}", "technicians", ""),
        (f"{summary.distance:,.1f}", "km", ""),
        (f"{summary.cost:,.2f}", "cost", ""),
    ]
    return tag(
        "div",
        (tag("div", tag("b", value), label, class_=tone) for value, label, tone in cards),
        class_="figures",
    )


def _fleet(problem: Problem, plan: Plan) -> Markup:
    rows = []
    for index, route in enumerate(plan.routes):
        driving = sum(ends - begins for what, begins, ends in activities(route) if what == "drive")
        name = tag("a", tag("i", style=f"background:{colour(index)}"), route.vehicle, href=f"#sheet-{index}")
        cells = (
            name,
            len(route.stops),
            f"{route.distance:,.0f}",
            _hours(driving),
            clock(route.arrival, False),
        )
        rows.append(tag("tr", (tag("td", cell) for cell in cells), data_route=index))
    header = tag("tr", (tag("th", cell) for cell in ("Technician", "Visits", "km", "Driving", "Back")))
    working = {route.vehicle for route in plan.routes}
    idle = [vehicle.id for vehicle in problem.vehicles if vehicle.id not in working]
    listed = ", ".join(idle[:20]) + (f" and {len(idle) - 20} more" if len(idle) > 20 else "")
    unused = tag("p", f"Not needed: {listed}") if idle else None
    return tag("div", tag("table", tag("thead", header), tag("tbody", rows)), unused, class_="fleet")


def _unserved(problem: Problem, plan: Plan) -> Markup:
    if not plan.unserved:
        return tag("p", "Every visit is served.")
    rows = []
    for missed in sorted(plan.unserved, key=lambda missed: _visit(problem, missed.visit).level):
        visit = _visit(problem, missed.visit)
        priority = tag("span", visit.priority, class_=f"pill {priority_class(visit)}")
        who = join(tag("b", visit.id), tag("small", _remarks(visit.extra)))
        rows.append(
            (
                who,
                priority,
                spans(visit.all_windows),
                f"{visit.duration:g} min",
                _REASONS[missed.reason],
                missed.detail,
            )
        )
    return table(("Visit", "Priority", "Window", "Takes", "Reason", "Why"), rows)


def _changes(plan: Plan) -> Markup | None:
    if not plan.changes:
        return None if plan.changes is None else tag("p", "Nothing changed from the initial plan.")
    return table(
        ("Visit", "Change", "Was with", "Now with"),
        ((c.visit, c.change, c.before, c.after) for c in plan.changes),
    )


def _effort(plan: Plan) -> Markup | None:
    search = plan.search
    if "algorithm" not in search:
        return None
    ending = " It was interrupted." if search.get("interrupted") else ""
    return tag(
        "p",
        f"Algorithm {search['algorithm']} on the {search['backend']} back end, seed {search['seed']}: "
        f"{search['playouts']:,} playouts in {search['seconds']:.1f} s. "
        f"Serving more comes first, so cost can rise.{ending}",
    )


def _sheet(problem: Problem, route: Route, index: int) -> Markup:
    vehicle = _vehicle(problem, route)
    visits = [_visit(problem, stop.visit) for stop in route.stops]
    rows: list[tuple[float, tuple[Any, ...]]] = []
    for number, (stop, visit) in enumerate(zip(route.stops, visits), 1):
        needs = ", ".join(
            [*sorted(visit.skills), *(f"{amount:g} {stock}" for stock, amount in visit.demand.items())]
        )
        who = join(
            tag("b", visit.id),
            _priority_note(visit),
            tag("small", _remarks(visit.extra)),
        )
        service = tag("b", f"{clock(stop.start, False)}-{clock(stop.end, False)}")
        cells = (
            number,
            who,
            clock(stop.arrival, False),
            service,
            spans(visit.all_windows),
            f"{stop.distance:.1f}",
            needs,
            "☐",
        )
        rows.append((stop.start, cells))
    if route.break_:
        times = "-".join(clock(time, False) for time in route.break_)
        rows.append((route.break_[0], ("", tag("em", "Break"), "", times, "", "", "", "")))
    rows.sort(key=lambda row: row[0])
    loads = {stock: sum(visit.demand.get(stock, 0) for visit in visits) for stock in problem.stocks}
    load = ", ".join(f"{amount:g} {stock}" for stock, amount in loads.items() if amount)
    ending = "finish" if vehicle.open_end else "back"
    day = f"Leave {clock(route.departure, False)}, {ending} {clock(route.arrival, False)}"
    facts = day, f"{route.distance:,.1f} km", load and f"Load: {load}", _remarks(vehicle.extra)
    return tag(
        "article",
        tag("h3", tag("i", style=f"background:{colour(index)}"), vehicle.id, tag("span", problem.name)),
        tag("p", " · ".join(filter(None, facts))),
        table(
            ("#", "Visit", "Arrive", "Service", "Window", "km", "Needs", "Done"), (cells for _, cells in rows)
        ),
        id=f"sheet-{index}",
    )
