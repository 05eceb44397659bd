"""Plans as JSON, and in the solution layouts of VRPLIB and SINTEF."""

import json
import re
from collections import Counter
from typing import Any

from ..errors import InputError, error_context, quoted
from ..model import limits
from ..model.calendar import to_date
from ..model.constants import RELOAD
from ..model.plan import PLAN_FORMAT, Order, Plan, figure_of
from ..model.problem import Problem
from ..model.reloads import tidied
from ..model.saved_plan import RouteTimes, SavedPlan, StopTimes
from ..model.steps import stop_ids
from .json.text import listed, parse, record
from .plan_steps import steps_from_json

_ROUTE = re.compile(r"\s*route\s*#?\s*(\d{1,9})\s*:(.*)", re.IGNORECASE)
_FLAT_RECORD = re.compile(r'\{\n {3}"(?:seconds|missed_high)": [^{}]*\}')  # a run or an improvement


def plan_json(document: dict[str, Any]) -> str:
    text = json.dumps(document, indent=1)
    text = _FLAT_RECORD.sub(lambda found: " ".join(found[0].split()), text)
    # One stop, one step or one point of the history, per line. Real line breaks never occur inside strings.
    text = re.sub(r"\n {4,}|\n {3}(?=[\]}])", " ", text)
    return re.sub(r'\}, \{ "(visit|kind)"', '},\n     { "\\1"', text) + "\n"


def plan_from_json(document: Any) -> SavedPlan:
    if isinstance(document, dict) and "visits" in document and "routes" not in document:
        raise InputError("this is a problem, not a plan")
    is_geojson = isinstance(document, dict) and "features" in document
    found = record(document, () if is_geojson else ("routes",), None)
    if found.get("format", PLAN_FORMAT) != PLAN_FORMAT:
        raise InputError(f"format: {quoted(found['format'])} is not one that this version of gpu-nrpa reads")
    plan = SavedPlan()
    search = found.get("search")
    plan.now = _number((search if isinstance(search, dict) else found).get("now"))
    with error_context("start_date"):
        plan.start_date = to_date(found["start_date"]) if found.get("start_date") else None
    for index, item in enumerate(_routes_of_features(found) if is_geojson else listed(found, "routes")):
        with error_context(f"routes[{index}]"):
            route = record(item, ("vehicle", "stops"), None)
            stops = [
                record(s, ("visit",), None) if isinstance(s, dict) else {"visit": s}
                for s in listed(route, "stops")
            ]
            vehicle = _id(route["vehicle"])
            plan.append((vehicle, _with_reloads([_id(stop["visit"]) for stop in stops], route, plan)))
            if route.get("steps"):
                plan.steps.setdefault(vehicle, steps_from_json(route["steps"]))
        for stop in [stop for stop in stops if _number(stop.get("start")) is not None]:
            plan.stops[_id(stop["visit"])] = StopTimes(*(_number(stop.get(key)) for key in StopTimes._fields))
        times = route.get("break")
        ends = [time for time in map(_number, times) if time is not None] if isinstance(times, list) else []
        plan.routes[vehicle] = RouteTimes(
            _number(route.get("departure")), (ends[0], ends[1]) if len(ends) == 2 else None
        )
    return plan


def _with_reloads(visits: list[str], route: dict[str, Any], plan: SavedPlan) -> list[str]:
    """Each reload comes straight after the visit that it names."""
    reloads = listed(route, "reloads") if route.get("reloads") else []
    with error_context("reloads"):
        afters = [record(each, (), None).get("after") for each in reloads]
        counts = Counter(None if after is None else _id(after) for after in afters)
    for after in sorted(each for each in counts.keys() - set(visits) if each is not None):
        plan.notes.append(f"the reload after {after} is ignored, for that is no stop of {route['vehicle']}")
    stops = [RELOAD] * counts[None]
    for visit in visits:
        stops += [visit, *[RELOAD] * counts.pop(visit, 0)]
    return stops


def _routes_of_features(document: dict[str, Any]) -> list[dict[str, Any]]:
    """In our GeoJSON, each route is followed by its stops."""
    routes: list[dict[str, Any]] = []
    for index, feature in enumerate(listed(document, "features")):
        with error_context(f"features[{index}]"):
            properties = record(record(feature, ("properties",), None)["properties"], ("kind",), None)
            if properties["kind"] == "route":
                routes.append(properties | {"stops": []})
            elif properties["kind"] == "stop":
                if not routes or properties.get("vehicle") != routes[-1].get("vehicle"):
                    raise InputError("a stop must follow its vehicle's route")
                routes[-1]["stops"].append(properties)
    return routes


def _number(value: Any) -> float | None:
    return value if type(value) in (int, float) and abs(value) <= limits.MAGNITUDE else None


def _id(value: Any) -> str:
    if type(value) not in (str, int):
        raise InputError(f"expected an id, found {quoted(value)}")
    return str(value).encode(errors="replace").decode()


def embedded_json(page: bytes) -> bytes:
    """The plan inside one of our HTML reports."""
    found = re.search(rb'<script type="application/json" id="plan">(.*?)</script>', page, re.DOTALL)
    if not found:
        raise InputError("this page holds no plan; is it truncated?")
    return found[1]


def plan_to_sol(problem: Problem, plan: Plan) -> str:
    """Route #k is the k-th vehicle's, and a visit is its place in the problem, from `first_visit_number`."""
    for route in plan.routes:
        gone = [route.vehicle] * (route.vehicle not in problem.vehicle_index)
        if gone := gone + [stop.visit for stop in route.stops if stop.visit not in problem.visit_index]:
            raise InputError(f"a .sol file has no number for {gone[0]}, which the problem no longer has")
    stops = {problem.vehicle_index[route.vehicle]: stop_ids(route.steps) for route in plan.routes}
    lines = []
    for index in range(max(stops, default=-1) + 1):
        numbers = [_number_of(problem, index, stop) for stop in stops.get(index, ())]
        lines.append(" ".join([f"Route #{index + 1}:", *map(str, numbers)]))
    # Rows are closed or deleted during the day, and then the numbers of the others change.
    if problem.account:
        for label, ids in (("Vehicles", problem.vehicle_index), ("Visits", problem.visit_index)):
            lines.append(f"{label}: {json.dumps(list(ids))}")
    lines += [f"Broken rule: {' '.join(each.message.split())}" for each in plan.violations]
    value = getattr(plan.summary, figure_of(plan.search.get("objective", "distance")))
    return "\n".join([*lines, f"Cost {round(value, 6):.15g}", ""])


def _number_of(problem: Problem, vehicle: int, stop: str) -> int:
    """The depots have the numbers before the first visit's."""
    if stop != RELOAD:
        return problem.visit_index[stop] + problem.first_visit_number
    location = problem.vehicles[vehicle].depots[-1]
    return location if location < problem.first_visit_number else 0


def is_sol(text: str) -> bool:
    return bool(
        re.search(
            r"^[ \t]*(route\s*#?\s*\d+\s*:|cost:?[ \t]+[\d.]+\s*\Z)", text, re.IGNORECASE | re.MULTILINE
        )
    )


def _listed_ids(text: str, label: str) -> list[str] | None:
    found = re.search(rf"^{label}: (\[.*)$", text, re.MULTILINE)
    if not found:
        return None
    with error_context(label):
        return list(map(_id, listed({label: parse(found[1].encode())}, label)))


def order_from_sol(text: str, problem: Problem) -> Order:
    routes = []
    for line_number, line in enumerate(text.split("\n"), 1):
        found = _ROUTE.match(line)
        stops = found[2].split() if found else []
        strays = [stop for stop in stops if not re.fullmatch(r"[0-9]{1,9}", stop)]
        if strays or (not found and re.match(r"\s*(route\s*#?\s*\d|\d)", line, re.IGNORECASE)):
            raise InputError(
                f"line {line_number}: expected a route like 'Route #1: 5 3 8', found {quoted(line)}"
            )
        if found:
            routes.append((int(found[1]), list(map(int, stops))))
    first = 0 if any(number == 0 for number, _ in routes) else 1
    listed_visits = _listed_ids(text, "Visits")
    visits = list(problem.visit_index) if listed_visits is None else listed_visits

    def visit_id(number: int) -> str:
        index = number - problem.first_visit_number
        return visits[index] if 0 <= index < len(visits) else f"#{number}"

    fleet = dict(enumerate(_listed_ids(text, "Vehicles") or problem.vehicle_index, first))
    reloading = {vehicle.id for vehicle in problem.vehicles if vehicle.reload}

    def ids_of(vehicle: str | None, stops: list[int]) -> list[str]:
        """A depot inside a route is a reload. If the vehicle cannot reload, depot 0 is ignored."""
        if vehicle not in reloading:
            return [visit_id(number) for number in stops if number]
        return tidied(
            [RELOAD if number < problem.first_visit_number else visit_id(number) for number in stops]
        )

    plan = SavedPlan((fleet.get(number), ids_of(fleet.get(number), stops)) for number, stops in routes)
    if listed_visits is None and problem.left_out_rows:
        plan.notes.append(
            "the .sol file numbers the visits without the rows that are left out; if any of those was "
            "open when it was written, it is misread, so use a plan in another format"
        )
    return plan
