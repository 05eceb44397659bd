"""A plan's table of stops, which the user may have edited -> its order and its times."""

import math
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from ...errors import InputError
from ...model.notes import listing
from ...model.problem import Problem
from ...model.saved_plan import RouteTimes, SavedPlan, StopTimes
from ..decoding import tidy
from .cells import as_number, as_text, own_decimal
from .findings import Findings
from .plan import STOP_COLUMNS
from .sheets import Sheet
from .table import Row, Table, read_table
from .time_cells import as_moment
from .vocabulary import fold

SECOND = 1 / 60


def _ids_by_cell(ids: Collection[str]) -> dict[str, str]:
    """Reading tidies a cell, so an id may come back with its spaces and accents changed."""
    return {tidy(name): name for name in ids} | {name: name for name in ids}


def _table(sheet: Sheet, names: Collection[str]) -> Table:
    table = read_table(sheet, lambda label: fold(label) in names, Findings([]))
    for column in reversed(table.columns):
        table.assign(column, fold(column.label))
    return table


def _time(table: Table, row: Row, name: str, notes: list[str]) -> float | None:
    """A time that cannot be read is no error, for the order does not need it."""
    cell = table.cell(row, fold(name))
    if cell is None:
        return None
    with suppress(InputError):
        moment = as_moment(cell)
        if moment.date is None and math.isfinite(moment.value):
            return moment.value
    notes.append(f"row {row.number}: {name}: {as_text(cell)[:40]!r} is no time of day, so it is ignored")
    return None


def plan_from_sheets(sheets: list[Sheet], problem: Problem) -> SavedPlan:
    """The `stop` column gives the order if every row has one, so the sheet may have been sorted."""
    if not sheets:
        raise InputError("the workbook has no sheet")
    by_title = {fold(sheet.title): sheet for sheet in sheets}
    table = _table(by_title.get("stops", sheets[0]), STOP_COLUMNS)
    if not table.meanings.keys() >= {"vehicle", "visit"}:
        raise InputError("no header row with the columns vehicle and visit was found")
    visit_ids = _ids_by_cell(problem.visit_index)
    vehicle_ids = _ids_by_cell(problem.vehicle_index)
    plan = SavedPlan()
    routes: dict[str, list[tuple[float | None, str]]] = {}
    rows: dict[str, Row] = {}
    for row in table.rows:
        vehicle, visit = (table.value(row, name, as_text, literal=True) for name in ("vehicle", "visit"))
        place = table.value(row, "stop", lambda cell: as_number(cell, table.decimal or "."))
        if vehicle and not visit:
            table.refuse(row, "visit", "the cell is empty")
        if visit:
            rows[visit := visit_ids.get(visit, visit)] = row
        if vehicle and visit:
            routes.setdefault(vehicle := vehicle_ids.get(vehicle, vehicle), []).append((place, visit))
            _read_times(table, row, vehicle, visit, plan)
    table.findings.raise_errors()
    for vehicle, stops in routes.items():
        plan.append((vehicle, _in_order(vehicle, stops, plan.notes)))
    others = {
        fold(name): by_title[name]
        for name in ("routes", "unserved")
        if name in by_title and "stops" in by_title
    }
    listed = set(rows)
    with suppress(InputError):  # the order does not need these sheets
        if "routes" in others:
            _read_departures(_table(others["routes"], ("vehicle", "leaves")), vehicle_ids, plan)
        if "unserved" in others:
            unserved = _table(others["unserved"], ("visit", "reason"))
            listed |= {visit_ids.get(as_text(unserved.cell(row, "visit")), "") for row in unserved.rows}
    if absent := [visit for visit in problem.visit_index if visit not in listed]:
        plan.notes.append(f"the plan has no row for {listing(absent)}, which is therefore unserved")
    plan.notes += _ignored_rules(table, rows, problem)
    return plan


def _read_times(table: Table, row: Row, vehicle: str, visit: str, plan: SavedPlan) -> None:
    times = [_time(table, row, name, plan.notes) for name in ("arrival", "start", "end")]
    km = None
    with suppress(InputError):
        km = as_number(cell := table.cell(row, "km"), own_decimal(cell))
    if times[1] is not None:
        plan.stops[visit] = StopTimes(*times, distance=km if km is not None and 0 <= km < math.inf else None)  # type: ignore[misc]
    starts, ends = (_time(table, row, name, plan.notes) for name in ("break_start", "break_end"))
    if starts is not None and ends is not None:
        plan.routes.setdefault(vehicle, RouteTimes(None, (starts, ends)))


def _read_departures(table: Table, vehicle_ids: dict[str, str], plan: SavedPlan) -> None:
    for row in table.rows:
        vehicle = as_text(table.cell(row, "vehicle"))
        leaves, starts, ends = (
            _time(table, row, name, []) for name in ("leaves", "break_start", "break_end")
        )
        break_ = None if starts is None or ends is None else (starts, ends)
        plan.routes[vehicle_ids.get(vehicle, vehicle)] = RouteTimes(leaves, break_)


def _in_order(vehicle: str, stops: list[tuple[float | None, str]], notes: list[str]) -> list[str]:
    by_row = [visit for _, visit in stops]
    by_number = [visit for _, visit in sorted(stops, key=lambda stop: stop[0] or 0)]
    numbered = [place is not None for place, _ in stops]
    if any(numbered) and not all(numbered):
        notes.append(f"some rows of {vehicle} have no stop number, so the order of the rows counts")
    if not all(numbered):
        return by_row
    if moved := [visit for visit, other in zip(by_row, by_number) if visit != other]:
        notes.append(
            f"the rows of {vehicle} are not in the order of their stop numbers ({listing(moved)}); "
            "the rows' order is ignored, so to change the route, change the numbers or empty them"
        )
    return by_number


def _ignored_rules(table: Table, rows: dict[str, Row], problem: Problem) -> list[str]:
    """The plan repeats some of the problem's cells, and editing them there changes nothing."""
    differing = []
    for visit in [visit for visit in problem.visits if visit.id in rows]:
        row = rows[visit.id]
        priority: Any = table.cell(row, "priority")
        if priority is not None and as_text(priority).lower() != str(visit.priority):
            differing.append(f"the priority of {visit.id}")
        window = [_time(table, row, name, []) for name in ("window_start", "window_end")]
        if any(time is not None and abs(time - own) > SECOND for time, own in zip(window, visit.window)):
            differing.append(f"the window of {visit.id}")
    return [f"these differ from the problem's, and are ignored: {listing(differing)}"] * bool(differing)
