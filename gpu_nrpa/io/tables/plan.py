"""Plans as tables: a row per stop, then a row per unserved visit."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import astuple
from typing import Any

from ...errors import InputError
from ...model.plan import Order, Plan, Route, figures_of
from ...model.problem import Problem
from ...model.records import Vehicle, Visit
from ..decoding import tidy
from .cells import as_number, as_text
from .findings import Findings
from .problem_out import windows_text
from .sheet_writer import Time, to_csv, to_xlsx
from .sheets import Sheet
from .table import read_table
from .vocabulary import fold

_STOP_COLUMNS = ("vehicle", "stop", "visit", "arrival", "start", "end", "km")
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
        "unserved": without([name for name in (*_STOP_COLUMNS, "status") if name != "visit"], rows[stops:]),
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
    header = [*_STOP_COLUMNS, *_VISIT_COLUMNS, *_OUTCOME_COLUMNS, *optional]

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
        visit = problem.visits[problem.visit_index[visit_id]]
        window = ["" if math.isinf(time) else Time(time) for time in visit.window]
        extras: list[Any] = [windows_text(visit.windows or ())] * has_windows
        if has_breaks:
            extras += map(Time, route.break_) if route and route.break_ else ("", "")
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


def _ids_by_cell(ids: Collection[str]) -> dict[str, str]:
    """Reading tidies a cell, so an id may come back with its spaces and accents changed."""
    return {tidy(name): name for name in ids} | {name: name for name in ids}


def order_from_sheets(sheets: list[Sheet], problem: Problem) -> Order:
    """The `stop` column gives the order if every row has one, so the sheet may have been sorted."""
    if not sheets:
        raise InputError("the workbook has no sheet")
    sheet = next((sheet for sheet in sheets if fold(sheet.title) == "stops"), sheets[0])
    findings = Findings([])
    table = read_table(sheet, lambda label: fold(label) in _STOP_COLUMNS, findings)
    for column in reversed(table.columns):
        table.assign(column, fold(column.label))
    if not table.meanings.keys() >= {"vehicle", "visit"}:
        raise InputError("no header row with the columns vehicle and visit was found")
    visit_ids = _ids_by_cell(problem.visit_index)
    vehicle_ids = _ids_by_cell(problem.vehicle_index)
    routes: dict[str, list[tuple[float | None, str]]] = {}
    for row in table.rows:
        vehicle, visit = (table.value(row, name, as_text, literal=True) for name in ("vehicle", "visit"))
        place = table.value(row, "stop", lambda cell: as_number(cell, table.decimal or "."))
        if vehicle and visit:
            routes.setdefault(vehicle_ids.get(vehicle, vehicle), []).append(
                (place, visit_ids.get(visit, visit))
            )
        elif vehicle:
            table.refuse(row, "visit", "the cell is empty")
    findings.raise_errors()
    for stops in routes.values():
        if all(place is not None for place, _ in stops):
            stops.sort(key=lambda stop: stop[0] or 0)
    return [(vehicle, [visit for _, visit in stops]) for vehicle, stops in routes.items()]
