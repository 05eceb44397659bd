"""Plans as tables: a row per stop, then a row per unserved visit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import Any

from ...model.plan import Plan, Route, broken_rules, figures_of
from ...model.problem import Problem
from ...model.records import Vehicle, Visit
from .problem_out import windows_text
from .sheet_writer import Time, to_csv, to_xlsx
from .vocabulary import fold

STOP_COLUMNS = ("vehicle", "stop", "visit", "arrival", "start", "end", "km")
_VISIT_COLUMNS = ("window_start", "window_end", "priority")
_OUTCOME_COLUMNS = ("status", "reason", "detail")


def plan_to_csv(problem: Problem, plan: Plan) -> bytes:
    return to_csv(_rows(problem, plan))


def plan_to_xlsx(problem: Problem, plan: Plan) -> bytes:
    return to_xlsx(plan_tables(problem, plan))


def plan_tables(problem: Problem, plan: Plan) -> dict[str, Any]:
    header, *rows = _rows(problem, plan)
    stops = len(rows) - len(plan.unserved)

    def without(names: Sequence[str], table: list[list[Any]]) -> list[list[Any]]:
        kept = [index for index, name in enumerate(header) if name not in names]
        return [[row[index] for index in kept] for row in (header, *table)]

    tables: dict[str, Any] = {
        "stops": without(_OUTCOME_COLUMNS, rows[:stops]),
        "unserved": without([name for name in (*STOP_COLUMNS, "status") if name != "visit"], rows[stops:]),
        "routes": [
            ["vehicle", "stops", "leaves", "back", "km", "cost", "minutes", "break_start", "break_end"],
            *map(_route_row, plan.routes),
        ],
        "summary": [
            ["figure", "value"],
            *figures_of(plan.summary).items(),
            *(["note", note] for note in plan.notes),
        ],
    }
    if plan.violations:
        tables["violations"] = [["rule", "vehicle", "visit", "message"], *map(astuple, plan.violations)]
    if plan.changes is not None:
        tables["changes"] = [["visit", "change", "before", "after"], *map(astuple, plan.changes)]
    return tables


def _route_row(route: Route) -> list[Any]:
    times = [Time(route.departure), Time(route.arrival)]
    figures = [round(route.distance, 3), round(route.cost, 2), round(route.duration, 2)]
    break_ = map(Time, route.break_) if route.break_ else ("", "")
    return [route.vehicle, len(route.stops), *times, *figures, *break_]


def _rows(problem: Problem, plan: Plan) -> list[list[Any]]:
    has_windows = any(visit.windows for visit in problem.visits)
    has_breaks = any(isinstance(vehicle.break_, Mapping) for vehicle in problem.vehicles)
    optional = ["windows"] * has_windows + ["break_start", "break_end"] * has_breaks
    optional += ["broken_rules"] * bool(plan.violations)
    header = [*STOP_COLUMNS, *_VISIT_COLUMNS, *_OUTCOME_COLUMNS, *optional]

    def add_extras(owner: str, records: Sequence[Visit] | Sequence[Vehicle]) -> list[str]:
        labels = list(dict.fromkeys(label for record in records for label in record.extra))
        for label in labels:
            while fold(label) in map(fold, header):
                label = f"{owner} {label}"
            header.append(label)
        return labels

    of_visits = add_extras("visit's", problem.visits)
    of_vehicles = add_extras("vehicle's", problem.vehicles)

    def row(stop: list[Any], visit_id: str, outcome: list[str], route: Route | None) -> list[Any]:
        visit = problem.visit_or_blank(visit_id)
        window = ["" if math.isinf(time) else Time(time) for time in visit.window]
        extras: list[Any] = [windows_text(visit.windows or ())] * has_windows
        if has_breaks:
            extras += map(Time, route.break_) if route and route.break_ else ("", "")
        if plan.violations:
            extras.append("; ".join(broken_rules(plan, route, visit_id) if route else ()))
        extras += [visit.extra.get(label, "") for label in of_visits]
        extras += [route.extra.get(label, "") if route else "" for label in of_vehicles]
        return [*stop, *window, visit.priority, *outcome, *extras]

    rows = [header]
    for route in plan.routes:
        for number, stop in enumerate(route.stops, 1):
            times = map(Time, (stop.arrival, stop.start, stop.end))
            cells = [route.vehicle, number, stop.visit, *times, round(stop.distance, 3)]
            rows.append(row(cells, stop.visit, ["served", "", ""], route))
    for missed in plan.unserved:
        cells = ["", "", missed.visit, "", "", "", ""]
        rows.append(row(cells, missed.visit, ["unserved", missed.reason, missed.detail], None))
    return rows
