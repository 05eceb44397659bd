"""The JSON problem file, read and written."""

import json
import math
import unicodedata
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any

from ...errors import InputError, error_context, quoted
from ...model import limits
from ...model.calendar import NO_DATES, Calendar
from ...model.constants import ALWAYS, Interval
from ...model.fields import Form, fields_of
from ...model.problem import Problem
from ...model.records import Vehicle, Visit
from ...model.shipments import Shipment
from ...model.times import Dated, clock, is_unix, parse_clock, parse_time
from ...model.travel import Travel, TravelMatrix, row_blocks
from .text import listed, matrix, record

_REQUIRED_KEYS = ("vehicles", "visits")
_OPTIONAL_KEYS = (
    "name",
    "locations",
    "distances",
    "durations",
    "speed",
    "objective",
    "windows_bound",
    "profiles",
    "shipments",
    "start_date",
)


def parse_problem(document: Any) -> dict[str, Any]:
    """The arguments of Problem."""
    if isinstance(document, dict) and "routes" in document and "visits" not in document:
        raise InputError("this is a plan, not a problem")
    found = record(document, _REQUIRED_KEYS, _OPTIONAL_KEYS)
    for key in ("visits", "vehicles", "locations"):
        if key in found:
            limits.check_count(key, len(listed(found, key)))
    for key in ("name", "objective", "windows_bound"):
        if not _is_a_line(found.get(key, "")):
            raise InputError(f"{key}: expected a line of text, found {quoted(found[key])}")
    found["visits"] = _records(found, "visits", Visit)
    found["vehicles"] = _records(found, "vehicles", Vehicle)
    limits.check_count("stocks", len({stock for visit in found["visits"] for stock in visit.demand}))
    if "locations" in found:
        found["locations"], found["geographic"] = _locations(found["locations"])
    if "profiles" in found:
        with error_context("profiles"):
            found["profiles"] = _profiles(record(found["profiles"], (), None))
    return found | _matrices(found)


def _matrices(found: dict[str, Any]) -> dict[str, Any]:
    return {key: matrix(key, found[key]) for key in Travel._fields if key in found}


def _profiles(given: dict[str, Any]) -> dict[str, Any]:
    limits.check_count("profiles", len(given))
    profiles = {}
    for name, item in given.items():
        with error_context(name):
            profiles[name] = _matrices(record(item, (), Travel._fields)) if isinstance(item, dict) else item
    return profiles


def _is_a_line(value: Any) -> bool:
    """Python does not count joiners and no-break spaces as printable, but names have them."""
    return isinstance(value, str) and all(
        character.isprintable() or unicodedata.category(character) in ("Cf", "Zs") for character in value
    )


def _records(document: dict[str, Any], group: str, record_type: type) -> list[Any]:
    fields = fields_of(record_type)
    required = [field.key for field in fields if field.required]
    optional = [field.key for field in fields if not field.required]
    names = {field.key: field.name for field in fields}
    records = []
    for index, item in enumerate(document[group]):
        place = f"{group}[{index}]"
        has_id = isinstance(item, dict) and isinstance(item.get("id"), str)
        with error_context(f"{place} ({item['id'][:40]})" if has_id else place):
            values = record(item, required, optional)
            try:
                records.append(record_type(**{names[key]: value for key, value in values.items()}))
            except InputError as error:  # without the record's own name for itself
                raise error.__cause__ or error from None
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
    writer = _RecordWriter(problem.calendar)
    groups: dict[str, Iterable[Any]] = {
        "vehicles": map(writer.record, problem.vehicles),
        "visits": map(writer.record, problem.visits),
    }
    if problem.shipments:
        groups["shipments"] = map(writer.record, problem.shipments)
    if problem.locations is not None:
        keys = ("lat", "lon") if problem.geographic else ("x", "y")
        groups["locations"] = (dict(zip(keys, point)) for point in problem.locations.tolist())
    parts = [f' "name": {json.dumps(problem.name)}']
    if problem.start_date:
        parts.append(f' "start_date": "{problem.start_date.isoformat()}"')
    if problem.objective != "cost":
        parts.append(f' "objective": "{problem.objective}"')
    if problem.windows_bound != "service":
        parts.append(f' "windows_bound": "{problem.windows_bound}"')
    lines = {key: (json.dumps(item, ensure_ascii=False) for item in items) for key, items in groups.items()}
    if speed := speed_in_place_of_matrices(problem):
        parts.append(f' "speed": {plain_number(speed)}')
    else:
        limits.check_count("locations in a matrix", problem.travel.size)
        lines |= {key: _rows(values) for key, values in problem.travel._asdict().items()}
    parts += [_list(key, texts) for key, texts in lines.items()]
    if problem.profiles:
        profiles = (f" {json.dumps(name)}: {_profile(travel)}" for name, travel in problem.profiles.items())
        parts.append(' "profiles": {\n' + ",\n".join(profiles) + "\n }")
    return ("{\n" + ",\n".join(parts) + "\n}\n").encode()


def _list(key: str, texts: Iterable[str]) -> str:
    return f' "{key}": [\n  ' + ",\n  ".join(texts) + "\n ]"


def _profile(travel: Travel) -> str:
    return "{\n" + ",\n".join(_list(key, _rows(values)) for key, values in travel._asdict().items()) + "}"


def speed_in_place_of_matrices(problem: Problem) -> float | None:
    """The km/h, if the problem is large and its coordinates say all the rest about its travel."""
    lines = problem.travel.large_lines()
    if lines is None or problem.given_matrices:
        return None
    return float(f"{60 / math.prod(lines[1].factors):.15g}")


def _rows(values: TravelMatrix) -> Any:
    for row in chain.from_iterable(row_blocks(values)):
        text = json.dumps(row.tolist(), separators=(",", ":"))
        yield text.replace("Infinity", "null").replace(".0,", ",").replace(".0]", "]")


def plain_time(minutes: float, calendar: Calendar = NO_DATES) -> str | float | None:
    """`HH:MM`, or a date with that, where it loses nothing. None stands for no limit."""
    if math.isinf(minutes):
        return None
    if calendar.shows_date(minutes):
        text = calendar.moment(minutes).isoformat().removesuffix(":00")
        return text if calendar.minutes_of(Dated(parse_time(text))) == minutes else minutes
    text = clock(minutes)
    is_of_day = ":" in text and not is_unix(minutes)
    return text if is_of_day and parse_clock(text) == minutes else minutes


def plain_number(value: float) -> float:
    return int(value) if float(value).is_integer() else value


def _amounts(amounts: dict[str, float]) -> dict[str, float]:
    return {stock: plain_number(amount) for stock, amount in amounts.items()}


def _reload(reload: dict[str, Any]) -> dict[str, float]:
    return {key: plain_number(part) for key, part in reload.items() if part is not None}


class _RecordWriter:
    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        # A value of any other form is written as it is.
        self._writers: dict[Form, Callable[[Any], Any]] = {
            Form.MINUTES: plain_number,
            Form.NUMBER: plain_number,
            Form.TIME: lambda time: plain_time(time, calendar),
            Form.GAP: lambda gap: [None if math.isinf(each) else plain_number(each) for each in gap],
            Form.INTERVAL: self._interval,
            Form.WINDOWS: self._windows,
            Form.BREAK: self._break,
            Form.BREAKS: lambda breaks: list(map(self._break, breaks)),
            Form.OVERTIME: _amounts,
            Form.RELOAD: _reload,
            Form.NAMES: sorted,
            Form.VEHICLES: sorted,
            Form.STOCKS: _amounts,
            Form.MINUTES_BY_VEHICLE: _amounts,
        }

    def record(self, item: Visit | Vehicle | Shipment) -> dict[str, Any]:
        written = {}
        for field in fields_of(type(item)):
            value = getattr(item, field.name)
            if field.required or value != field.default:
                written[field.key] = (
                    self._writers[field.form](value) if field.form in self._writers else value
                )
        return written

    def _ends(self, interval: Interval) -> list[Any]:
        """Both are texts or both are numbers, if either has a date."""
        calendar = self._calendar
        if not any(map(calendar.shows_date, interval)):
            return list(map(plain_time, interval))
        ends = [plain_time(time, calendar._replace(has_several_days=True)) for time in interval]
        if all(isinstance(end, str | None) for end in ends):
            return ends
        return [None if math.isinf(time) else time for time in interval]

    def _interval(self, interval: Interval) -> list[Any]:
        return [] if interval == ALWAYS else self._ends(interval)

    def _windows(self, windows: Iterable[Interval]) -> list[Any]:
        return list(map(self._ends, windows))

    def _break(self, value: Any) -> Any:
        if not isinstance(value, dict):
            return self._interval(value)
        writers: dict[str, Callable[[Any], Any]] = {
            "duration": plain_number,
            "window": self._interval,
            "windows": self._windows,
            "max_load": _amounts,
        }
        return {key: writers[key](part) for key, part in value.items()}
