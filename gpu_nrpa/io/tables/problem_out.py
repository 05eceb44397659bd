"""A problem as the planner's tables: what `generate` writes for people to fill in."""

import math
from collections.abc import Iterator
from typing import Any

from ...model.problem import Interval, Matrix, Problem
from ..json.problem import plain_number, plain_time
from .sheet_writer import Rows, Time


def problem_tables(problem: Problem) -> dict[str, Rows]:
    labels = _labels(problem)
    axes = () if problem.locations is None else ("lat", "lon") if problem.geographic else ("x", "y")
    stocks = sorted({*problem.stocks, *(stock for vehicle in problem.vehicles for stock in vehicle.capacity)})
    shared = any(labels[visit.location] != visit.id for visit in problem.visits)

    def point(prefix: str, location: int) -> dict[str, Any]:
        return (
            {}
            if problem.locations is None
            else dict(zip((prefix + a for a in axes), problem.locations[location].tolist()))
        )

    def amounts(prefix: str, given: Any) -> dict[str, Any]:
        return {f"{prefix}:{stock}": plain_number(given.get(stock, 0)) or "" for stock in stocks}

    visits = [
        {"id": v.id, **({"location": labels[v.location]} if shared else {}), **point("", v.location)}
        | {**_times("window", v.window), "duration": plain_number(v.duration), "priority": v.priority}
        | {
            "skills": ", ".join(sorted(v.skills)),
            "vehicle": v.vehicle or "",
            **amounts("demand", v.demand),
            **v.extra,
        }
        for v in problem.visits
    ]
    vehicles = [
        {
            "id": v.id,
            "start": labels[v.start],
            **point("start_", v.start),
            "end": labels[v.end],
            **point("end_", v.end),
        }
        | {**_times("shift", v.shift), **_times("break", v.break_), "skills": ", ".join(sorted(v.skills))}
        | {"fixed_cost": plain_number(v.fixed_cost), "cost_per_km": plain_number(v.cost_per_km)}
        | {**amounts("capacity", v.capacity), **v.extra}
        for v in problem.vehicles
    ]
    return {
        "visits": _rows(visits, ("id", "duration")),
        "vehicles": _rows(vehicles, ("id", "start")),
        "distances": _matrix(problem.distances, labels),
        "durations": _matrix(problem.durations, labels),
    }


def _labels(problem: Problem) -> dict[int, str]:
    labels: dict[int, str] = {}
    for location in sorted({place for vehicle in problem.vehicles for place in (vehicle.start, vehicle.end)}):
        labels[location] = f"depot {len(labels) + 1}"
        while labels[location] in problem.visit_index:
            labels[location] += "+"
    visits_at: dict[int, list[str]] = {}
    for visit in problem.visits:
        visits_at.setdefault(visit.location, []).append(visit.id)
    return labels | {location: ids[0] for location, ids in visits_at.items() if location not in labels}


def _times(name: str, interval: Interval | None) -> dict[str, Any]:
    def cell(minutes: float) -> Any:
        return (
            "" if math.isinf(minutes) else Time(minutes) if isinstance(plain_time(minutes), str) else minutes
        )

    return dict(zip((f"{name}_start", f"{name}_end"), map(cell, interval or (math.inf, math.inf))))


def _rows(records: list[dict[str, Any]], least: tuple[str, ...]) -> list[list[Any]]:
    header = list(dict.fromkeys(key for record in records for key in record)) or list(least)
    return [header, *([record.get(key, "") for key in header] for record in records)]


def _matrix(values: Matrix, labels: dict[int, str]) -> Iterator[list[Any]]:
    yield ["from \\ to", *labels.values()]
    for location, label in labels.items():
        row = values[location, list(labels)].tolist()
        yield [label, *("null" if math.isinf(value) else plain_number(value) for value in row)]
