"""The JSON problem file, read and written."""

import json
import math
from collections.abc import Iterable
from typing import Any

from ...errors import InputError, error_context, quoted
from ...model import limits
from ...model.problem import ALWAYS, Interval, Matrix, Problem, Vehicle, Visit
from ...model.times import clock, parse_clock
from .text import listed, matrix, record

_PROBLEM_KEYS = ("vehicles", "visits"), ("name", "locations", "distances", "durations", "speed", "objective")
_VEHICLE_KEYS = (
    ("id", "start", "shift"),
    ("end", "break", "skills", "capacity", "fixed_cost", "cost_per_km", "extra"),
)
_VISIT_KEYS = ("id", "location", "duration"), ("window", "priority", "skills", "demand", "vehicle", "extra")


def parse_problem(document: Any) -> dict[str, Any]:
    """The arguments of Problem."""
    if isinstance(document, dict) and "routes" in document and "visits" not in document:
        raise InputError("this is a plan, not a problem")
    found = record(document, *_PROBLEM_KEYS)
    for key in ("visits", "vehicles", "locations"):
        if key in found:
            limits.check_count(key, len(listed(found, key)))
    for key in ("name", "objective"):
        if not isinstance(found.get(key, ""), str) or not found.get(key, "").isprintable():
            raise InputError(f"{key}: expected a line of text, found {quoted(found[key])}")
    found["visits"] = _records(found, "visits", Visit, _VISIT_KEYS)
    found["vehicles"] = _records(found, "vehicles", Vehicle, _VEHICLE_KEYS)
    limits.check_count("stocks", len({stock for visit in found["visits"] for stock in visit.demand}))
    if "locations" in found:
        found["locations"], found["geographic"] = _locations(found["locations"])
    return found | {key: matrix(key, found[key]) for key in ("distances", "durations") if key in found}


def _records(document: dict[str, Any], group: str, kind: type, keys: tuple[Any, Any]) -> list[Any]:
    records = []
    for index, item in enumerate(document[group]):
        named = isinstance(item, dict) and isinstance(item.get("id"), str)
        with error_context(f"{group}[{index}]" + (f" ({item['id'][:40]})" if named else "")):
            values = record(item, *keys)
            records.append(kind(**{"break_" if key == "break" else key: values[key] for key in values}))
    return records


def _locations(items: list[Any]) -> tuple[list[list[float]], bool]:
    geographic = bool(items) and isinstance(items[0], dict) and not items[0].keys().isdisjoint(("lat", "lon"))
    keys = ("lat", "lon") if geographic else ("x", "y")
    for index, item in enumerate(items):
        with error_context(f"locations[{index}]"):
            for key, value in record(item, keys, ()).items():
                if type(value) not in (int, float):
                    raise InputError(f"{key}: expected a number, found {quoted(value)}")
    return [[item[key] for key in keys] for item in items], geographic


def problem_to_json(problem: Problem) -> bytes:
    """One record or matrix row per line."""
    groups: dict[str, Iterable[Any]] = {
        "vehicles": map(_vehicle, problem.vehicles),
        "visits": map(_visit, problem.visits),
    }
    if problem.locations is not None:
        keys = ("lat", "lon") if problem.geographic else ("x", "y")
        groups["locations"] = (dict(zip(keys, point)) for point in problem.locations.tolist())
    parts = [f' "name": {json.dumps(problem.name)}']
    if problem.objective != "cost":
        parts.append(f' "objective": "{problem.objective}"')
    lines = {key: (json.dumps(item, ensure_ascii=False) for item in items) for key, items in groups.items()}
    lines |= {key: _rows(getattr(problem, key)) for key in ("distances", "durations")}
    parts += [f' "{key}": [\n  ' + ",\n  ".join(texts) + "\n ]" for key, texts in lines.items()]
    return ("{\n" + ",\n".join(parts) + "\n}\n").encode()


def _rows(values: Matrix) -> Any:
    for row in values:
        text = json.dumps(row.tolist(), separators=(",", ":"))
        yield text.replace("Infinity", "null").replace(".0,", ",").replace(".0]", "]")


def plain_time(minutes: float) -> str | float | None:
    """`HH:MM` where that loses nothing, and None for no limit."""
    if math.isinf(minutes):
        return None
    text = clock(minutes)
    return text if ":" in text and parse_clock(text) == minutes else minutes


def plain_number(value: float) -> float:
    return int(value) if float(value).is_integer() else value


def _times(interval: Interval | None) -> list[Any] | None:
    return None if interval in (None, ALWAYS) else [plain_time(time) for time in interval or ()]


def _vehicle(vehicle: Vehicle) -> dict[str, Any]:
    head = {"id": vehicle.id, "start": vehicle.start, "end": vehicle.end, "shift": _times(vehicle.shift)}
    capacity = {stock: plain_number(amount) for stock, amount in vehicle.capacity.items()}
    rules = {"break": _times(vehicle.break_), "skills": sorted(vehicle.skills), "capacity": capacity}
    costs = {"fixed_cost": plain_number(vehicle.fixed_cost), "cost_per_km": plain_number(vehicle.cost_per_km)}
    return head | _given(rules) | costs | _given({"extra": vehicle.extra})


def _visit(visit: Visit) -> dict[str, Any]:
    head = {"id": visit.id, "location": visit.location, "duration": plain_number(visit.duration)}
    demand = {stock: plain_number(amount) for stock, amount in visit.demand.items()}
    rules = {"window": _times(visit.window), "priority": visit.priority, "skills": sorted(visit.skills)}
    return head | _given({**rules, "demand": demand, "vehicle": visit.vehicle, "extra": visit.extra})


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value}
