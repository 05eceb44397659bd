"""Plans as tables: a row per visit in a route, then a row per unserved visit."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple
from itertools import count
from typing import Any

from ....model.calendar import Calendar
from ....model.plan import Change, Pause, Plan, Route, broken_rules, figures_of
from ....model.price_texts import price_texts
from ....model.problem import Problem
from ....model.records import Vehicle, Visit
from ....model.risk import Risk
from ....model.steps import Step
from ...json.problem import plain_number
from ..problem_out import windows_text
from ..sheets.writer import Time, to_csv, to_xlsx
from ..vocabulary import fold
from . import steps_column

STOP_COLUMNS = ("vehicle", "stop", "visit", "arrival", "start", "end", "km")
_VISIT_COLUMNS = ("window_start", "window_end", "priority")
PROGRESS = "progress"
PERSON, DATE = "person", "date"
PLAN_DATE = "plan_date"  # A plan of one day has this, for its times have no dates.
RELOAD_AFTER = "reload_after"  # Its cell has the times of the reload that follows the row's visit.
_OUTCOME_COLUMNS = ("status", "reason", "detail")


def plan_to_csv(problem: Problem, plan: Plan) -> bytes:
    return to_csv(_rows(problem, plan, True))


def plan_to_xlsx(problem: Problem, plan: Plan) -> bytes:
    return to_xlsx(plan_tables(problem, plan))


def plan_tables(problem: Problem, plan: Plan, with_steps: bool = True) -> dict[str, Any]:
    header, *rows = _rows(problem, plan, with_steps)
    stops = len(rows) - len(plan.unserved)

    def without(names: Sequence[str], table: list[list[Any]]) -> list[list[Any]]:
        kept = [index for index, name in enumerate(header) if name not in names]
        return [[row[index] for index in kept] for row in (header, *table)]

    of_stops_only: tuple[str, ...] = (*STOP_COLUMNS, "status", PROGRESS, RELOAD_AFTER, steps_column.STEPS)
    calendar = problem.calendar.with_days(route.date for route in plan.routes)
    of_stops_only += tuple(_day_columns(calendar))
    of_stops_only += tuple(f"load:{stock}" for stock in problem.stocks)
    tables: dict[str, Any] = {
        "stops": without(_OUTCOME_COLUMNS, rows[:stops]),
        "unserved": without([name for name in of_stops_only if name != "visit"], rows[stops:]),
        "routes": [
            ["vehicle", "stops", "leaves", "back", "km", "cost", "minutes", "break_start", "break_end"]
            + [PERSON, DATE] * calendar.has_several_days,
            *(_route_row(route, calendar) for route in plan.routes),
        ],
        "summary": [
            ["figure", "value"],
            *figures_of(plan.summary).items(),
            *(["note", note] for note in (*price_texts(plan), *plan.notes)),
        ],
    }
    if plan.risk:
        tables["risk"] = _risk_rows(plan, plan.risk, calendar)
    if plan.violations:
        tables["violations"] = [["rule", "vehicle", "visit", "message"], *map(astuple, plan.violations)]
    if plan.changes is not None:
        tables["changes"] = _change_rows(plan.changes, calendar)
    return tables


def _day_columns(calendar: Calendar) -> list[str]:
    return [PERSON, DATE] if calendar.has_several_days else [PLAN_DATE] * bool(calendar.start_date)


def _risk_rows(plan: Plan, risk: Risk, calendar: Calendar) -> list[list[Any]]:
    """The riskiest come first. A route's end has no visit, and only the time by which it has mostly come."""
    stops = {stop.visit: (route.vehicle, stop.start) for route in plan.routes for stop in route.stops}
    rows: list[list[Any]] = []
    for each in risk.visits:
        vehicle, planned = stops[each.visit]
        times = (planned, each.start_p10, each.start_p50, each.start_p90)
        rows.append([vehicle, each.visit, each.on_time, *(Time(time, calendar) for time in times)])
    for route, end in zip(plan.routes, risk.routes):
        rows.append(
            [
                end.vehicle,
                "(end)",
                end.on_time,
                Time(route.arrival, calendar),
                "",
                "",
                Time(end.end_p90, calendar),
            ]
        )
    return [
        ["vehicle", "visit", "on_time", "planned", "p10", "p50", "p90"],
        *sorted(rows, key=lambda row: row[2]),
    ]


def _change_rows(changes: Sequence[Change], calendar: Calendar) -> list[list[Any]]:
    """With the visits' own texts, for among them is the number to ring."""
    header = ["visit", "change", "before", "after", "start_before", "start_after"]
    labels = _add_labels(header, "visit's", changes)
    rows: list[list[Any]] = [header]
    for change in changes:
        starts = [
            "" if time is None else Time(time, calendar) for time in (change.start_before, change.start_after)
        ]
        texts = [change.extra.get(label, "") for label in labels]
        rows.append([change.visit, change.change, change.before, change.after, *starts, *texts])
    return rows


def _add_labels(
    header: list[str], owner: str, records: Sequence[Visit | Vehicle | Change], reserved: Sequence[str] = ()
) -> list[str]:
    """Adds a column for each of the records' texts, renamed if it must be. Returns their own labels."""
    labels = list(dict.fromkeys(label for record in records for label in record.extra))
    for label in labels:
        while fold(label) in map(fold, [*header, *reserved]):
            label = f"{owner} {label}"
        header.append(label)
    return labels


def _route_row(route: Route, calendar: Calendar) -> list[Any]:
    times = [Time(route.departure, calendar), Time(route.arrival, calendar)]
    figures = [round(route.distance, 3), round(route.cost, 2), round(route.duration, 2)]
    break_ = [Time(time, calendar) for time in route.break_] if route.break_ else ["", ""]
    day = [route.person, route.date] * calendar.has_several_days
    return [route.vehicle, len(route.stops), *times, *figures, *break_, *day]


def _rows(problem: Problem, plan: Plan, with_steps: bool) -> list[list[Any]]:
    has_windows = any(visit.windows for visit in problem.visits)
    has_breaks = any(isinstance(vehicle.break_, Mapping) for vehicle in problem.vehicles)
    calendar = problem.calendar.with_days(route.date for route in plan.routes)
    day_columns = _day_columns(calendar)
    optional = day_columns + ["windows"] * has_windows + ["break_start", "break_end"] * has_breaks
    has_break_lists = any(vehicle.breaks for vehicle in problem.vehicles)
    optional += ["breaks"] * has_break_lists
    has_reloads = problem.has_reloads or any(route.reloads for route in plan.routes)
    optional += [RELOAD_AFTER] * has_reloads
    stocks = problem.stocks if problem.collects_goods or has_reloads else []
    loads = [f"load:{stock}" for stock in stocks]
    optional += loads + ["broken_rules"] * bool(plan.violations)
    optional += ["links"] * bool(problem.links)
    now = plan.search.get("now")
    optional += [PROGRESS] * (now is not None)
    record = [steps_column.STEPS] * (with_steps and steps_column.is_needed(problem, plan))
    header = [*STOP_COLUMNS, *_VISIT_COLUMNS, *_OUTCOME_COLUMNS, *optional]
    of_visits = _add_labels(header, "visit's", problem.visits, record)
    of_vehicles = _add_labels(header, "vehicle's", problem.vehicles, record)
    header += record

    def described(visit_id: str, outcome: list[str], route: Route | None, step: Step | None) -> list[Any]:
        """The cells that follow those of the stop."""
        visit = problem.visit_or_blank(visit_id)
        window = ["" if math.isinf(time) else Time(time, calendar) for time in visit.window]
        day = {PERSON: route and route.person, DATE: route and route.date, PLAN_DATE: route and route.date}
        extras: list[Any] = [day[name] or "" for name in day_columns]
        extras += [windows_text(visit.windows or (), calendar)] * has_windows
        if has_breaks:
            extras += [Time(time, calendar) for time in route.break_] if route and route.break_ else ("", "")
        if has_break_lists:
            extras.append(_pauses_text(route, route.breaks, visit_id, calendar) if route else "")
        if has_reloads:
            extras.append(_pauses_text(route, route.reloads, visit_id, calendar) if route else "")
        extras += [plain_number(round(step.load.get(stock, 0), 6)) if step else "" for stock in stocks]
        if plan.violations:
            extras.append("; ".join(broken_rules(plan, route, visit_id) if route else ()))
        if problem.links:
            extras.append("; ".join(map(str, problem.links.of(visit_id))))
        if now is not None:
            extras.append((step and step.status) or "")
        extras += [visit.extra.get(label, "") for label in of_visits]
        extras += [route.extra.get(label, "") if route else "" for label in of_vehicles]
        return [*window, visit.priority, *outcome, *extras]

    rows: list[list[Any]] = [header]
    for route in plan.routes:
        numbers = count(1)
        steps = [step for step in route.steps if step.visit]
        records = (
            steps_column.step_cells(route.vehicle, route.steps, now, problem.start_date) if record else []
        )
        for place, (step, km) in enumerate(zip(steps, _kms(route))):
            times = [Time(time, calendar) for time in (step.arrival, step.start, step.end)]
            cells = [route.vehicle, next(numbers) if step.is_served else "", step.visit, *times, round(km, 3)]
            outcome = ["served" if step.is_served else "cancelled", "", ""]
            rows.append(
                [*cells, *described(step.visit or "", outcome, route, step), *records[place : place + 1]]
            )
    for missed in plan.unserved:
        cells = ["", "", missed.visit, "", "", "", ""]
        outcome = ["unserved", missed.reason, missed.detail]
        rows.append([*cells, *described(missed.visit, outcome, None, None), *[""] * len(record)])
    return rows


def _pauses_text(route: Route, pauses: Sequence[Pause], visit: str, calendar: Calendar) -> str:
    """Those between this visit and the next. The first visit's row also has any before it."""
    follows = (visit, None) if route.stops and visit == route.stops[0].visit else (visit,)
    span = calendar.on_day(route.date).span
    return "; ".join(span((each.start, each.end), seconds=False) for each in pauses if each.after in follows)


def _kms(route: Route) -> Iterator[float]:
    """For each visit, the km since the one before, by way of any return or reload."""
    km = 0.0
    for step in route.steps:
        km += step.distance
        if step.visit:
            yield km
            km = 0.0
