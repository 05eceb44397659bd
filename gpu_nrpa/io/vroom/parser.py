"""The JSON of a VROOM request -> a `Request`."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from ...errors import InputError, error_context, quoted, suggestion
from ...model import limits
from ..json import text as json_text
from ..json.text import listed
from . import values
from .request import ALWAYS, LAST_SECOND, TASK_TYPES, Break, GivenStep, Place, Request, Seconds, Task, Vehicle
from .values import get, required_id, to_list, to_object, to_text, to_whole, to_wholes, to_windows

_TOP_KEYS = {"jobs", "shipments", "vehicles", "matrices", "matrix", "options", "meta"}
_TASK_KEYS = {
    *("id", "description", "location", "location_index", "setup", "service", "setup_per_type"),
    *("service_per_type", "time_windows"),
}
_SHIPMENT_KEYS = {"pickup", "delivery", "amount", "skills", "priority"}
_VEHICLE_KEYS = {
    *("id", "description", "profile", "start", "start_index", "end", "end_index", "capacity", "skills"),
    *("type", "time_window", "breaks", "speed_factor", "max_tasks", "max_travel_time", "max_distance"),
    *("costs", "steps"),
}
_BREAK_KEYS = {"id", "description", "time_windows", "service", "max_load"}
_STEP_KEYS = {"type", "id", "service_at", "service_after", "service_before"}
_STEP_TYPES = ("start", *TASK_TYPES, "break", "end")
_COSTS = {"fixed": 0, "per_hour": 3600, "per_task_hour": 0, "per_km": 0}
_MATRICES = ("durations", "distances", "costs")


def is_request(document: Any) -> bool:
    return (
        isinstance(document, dict)
        and "visits" not in document
        and bool(document.keys() & {"jobs", "shipments"})
    )


def parse_request(document: Any) -> Request:
    json_text.record(document, ("vehicles",), None)
    return _Parser(document).request


def _records(group: str, items: list[Any], parse: Callable[[Any], Any]) -> list[Any]:
    records = []
    for index, item in enumerate(items):
        with error_context(f"{group}[{index}]"):
            records.append(parse(item))
    return records


class _Parser:
    def __init__(self, document: dict[str, Any]) -> None:
        self.request = request = Request()
        self.rows: dict[tuple[float, float], int] = {}  # of coordinates, where there are no indices
        self.has_matrices = "matrices" in document or "matrix" in document
        self.ignored = set(document) - _TOP_KEYS
        self.task_ids: set[tuple[str, int]] = set()
        self.vehicle_ids: Counter[int] = Counter()
        self.amount_count: int | None = None
        vehicles = listed(document, "vehicles")
        jobs, shipments = (get(document, key, to_list, []) for key in ("jobs", "shipments"))
        if not vehicles or not (jobs or shipments):
            raise InputError("No task defined." if vehicles else "No vehicle defined.")
        limits.check_count("vehicles", len(vehicles))
        limits.check_count("visits", len(jobs) + 2 * len(shipments))
        request.vehicles = _records("vehicles", vehicles, self._vehicle)
        request.tasks = _records("jobs", jobs, self._job)
        request.tasks += [task for pair in _records("shipments", shipments, self._shipment) for task in pair]
        self._check_steps()
        self._read_matrices(document)
        if self.ignored:
            request.notes.append(f"unknown keys are ignored, as by VROOM: {quoted(sorted(self.ignored))}")

    def _place(self, item: dict[str, Any], key: str) -> Place | None:
        point = get(item, key, values.to_point)
        row = get(item, f"{key}_index", to_whole)
        if point is None and row is None:
            return None
        if (row is None) == self.has_matrices:
            cause = "it is needed with matrices" if self.has_matrices else "there are no matrices"
            raise InputError(f"{key}_index: {cause}")
        given = {} if point is None else {"location": item[key][:2]}
        if row is None:
            row = self.rows.setdefault(point, len(self.rows))
        else:
            given["location_index"] = row
        if point:
            self.request.points.setdefault(row, point)
        return Place(row, given)

    def _to_amounts(self, value: Any) -> list[int]:
        amounts = to_wholes(value)
        if len(amounts) != self.amount_count:
            raise InputError(f"it has {len(amounts)} amounts, and the first vehicle {self.amount_count}")
        return amounts

    def _amounts(self, item: dict[str, Any], key: str) -> list[int]:
        return get(item, key, self._to_amounts, [0] * (self.amount_count or 0))

    def _vehicle(self, item: Any) -> Vehicle:
        identity = required_id(item)
        self.vehicle_ids[identity] += 1
        self.ignored |= item.keys() - _VEHICLE_KEYS
        start, end = self._place(item, "start"), self._place(item, "end")
        if not (start or end):
            raise InputError("it needs a start or an end")
        if self.amount_count is None:
            self.amount_count = len(get(item, "capacity", to_wholes, []))
            limits.check_count("stocks", self.amount_count)
        costs = get(item, "costs", to_object, {})
        self.ignored |= costs.keys() - _COSTS.keys()
        with error_context("costs"):
            costs = {key: get(costs, key, to_whole, default) for key, default in _COSTS.items()}
        count = self.vehicle_ids[identity]
        return Vehicle(
            id=identity,
            name=str(identity) if count == 1 else f"{identity} ({count})",
            description=get(item, "description", to_text, ""),
            type=get(item, "type", to_text, ""),
            profile=get(item, "profile", to_text, "car"),
            speed_factor=get(item, "speed_factor", values.to_speed_factor, 1),
            start=start,
            end=end,
            capacity=self._amounts({"capacity": []} | item, "capacity"),
            skills=frozenset(get(item, "skills", to_wholes, ())),
            window=get(item, "time_window", values.to_window, ALWAYS),
            breaks=self._breaks(get(item, "breaks", to_list, [])),
            max_tasks=get(item, "max_tasks", to_whole),
            max_travel_time=get(item, "max_travel_time", to_whole),
            max_distance=get(item, "max_distance", to_whole),
            costs=costs,
            steps=_records("steps", get(item, "steps", to_list, []), self._step),
        )

    def _breaks(self, items: list[Any]) -> list[Break]:
        limits.check_count("breaks", len(items))
        breaks = _records("breaks", items, self._break)
        for identity, count in Counter(each.id for each in breaks).items():
            if count > 1:
                raise InputError(f"breaks: duplicate id {identity}")
        return sorted(breaks, key=lambda each: each.windows[0])

    def _break(self, item: Any) -> Break:
        identity = required_id(item)
        self.ignored |= item.keys() - _BREAK_KEYS
        return Break(
            identity,
            get(item, "description", to_text, ""),
            get(item, "time_windows", to_windows, [ALWAYS]),
            get(item, "service", to_whole, 0),
            get(item, "max_load", self._to_amounts),
        )

    def _step(self, item: Any) -> GivenStep:
        step_type = json_text.record(item, ("type",), None)["type"]
        if step_type not in _STEP_TYPES:
            raise InputError(f"type: unknown {quoted(step_type)}; {suggestion(str(step_type), _STEP_TYPES)}")
        self.ignored |= item.keys() - _STEP_KEYS
        at = get(item, "service_at", to_whole)
        forced = (get(item, "service_after", to_whole, 0), get(item, "service_before", to_whole, LAST_SECOND))
        if at is not None:
            forced = (max(at, forced[0]), min(at, forced[1]))
        return GivenStep(step_type, 0 if step_type in ("start", "end") else required_id(item), forced)

    def _job(self, item: Any) -> Task:
        task = self._task("job", item, item, _TASK_KEYS | _SHIPMENT_KEYS)
        key = "delivery" if item.keys() & {"delivery", "pickup"} else "amount"
        return task._replace(delivery=self._amounts(item, key), pickup=self._amounts(item, "pickup"))

    def _shipment(self, item: Any) -> tuple[Task, Task]:
        json_text.record(item, ("pickup", "delivery"), None)
        self.ignored |= item.keys() - _SHIPMENT_KEYS
        amount = self._amounts(item, "amount")
        with error_context("pickup"):
            pickup = self._task("pickup", item["pickup"], item, _TASK_KEYS)
        with error_context("delivery"):
            delivery = self._task("delivery", item["delivery"], item, _TASK_KEYS)
        return pickup._replace(pickup=amount), delivery._replace(delivery=amount)

    def _task(self, task_type: str, item: Any, owner: dict[str, Any], keys: set[str]) -> Task:
        """The `owner` is the job itself or the shipment. The task has no amounts yet."""
        identity = required_id(item)
        if (task_type, identity) in self.task_ids:
            raise InputError(f"duplicate id {identity}")
        self.task_ids.add((task_type, identity))
        self.ignored |= item.keys() - keys
        place = self._place(item, "location")
        if place is None:
            raise InputError("it needs a location or a location_index")

        def seconds(key: str) -> Seconds:
            return Seconds(
                get(item, key, to_whole, 0), get(item, f"{key}_per_type", values.to_wholes_by_name, {})
            )

        nothing = [0] * (self.amount_count or 0)
        return Task(
            task_type,
            identity,
            description=get(item, "description", to_text, ""),
            place=place,
            setup=seconds("setup"),
            service=seconds("service"),
            windows=get(item, "time_windows", to_windows, [ALWAYS]),
            skills=frozenset(get(owner, "skills", to_wholes, ())),
            priority=get(owner, "priority", values.to_priority, 0),
            delivery=nothing,
            pickup=nothing,
        )

    def _check_steps(self) -> None:
        unplaced = set(self.task_ids)
        for vehicle in self.request.vehicles:
            breaks = {("break", each.id) for each in vehicle.breaks}
            for step_type, identity, _ in vehicle.steps:
                known = breaks if step_type == "break" else unplaced
                if step_type not in ("start", "end") and (step_type, identity) not in known:
                    step = f"{step_type} {identity}"
                    raise InputError(f"vehicle {vehicle.id}: steps: {step} is unknown, or listed twice")
                known.discard((step_type, identity))

    def _read_matrices(self, document: dict[str, Any]) -> None:
        request = self.request
        old_form = {"car": {"durations": document["matrix"]}} if "matrix" in document else {}
        by_profile = get(document, "matrices", to_object, old_form)
        last_row = max(place.row for place in request.places)
        profiles = dict.fromkeys(vehicle.profile for vehicle in request.vehicles)
        limits.check_count("profiles", len(profiles))
        for profile in profiles:
            with error_context("matrices"):
                given = get(by_profile, profile, to_object, {})
            with error_context(f"matrices: {profile}"):
                names = [name for name in _MATRICES if name in given]
                request.matrices[profile] = {
                    name: values.to_matrix(name, given[name], last_row) for name in names
                }
        for each in request.vehicles:
            has_own_rates = each.costs["per_hour"] != _COSTS["per_hour"] or each.costs["per_km"]
            if has_own_rates and "costs" in request.matrices[each.profile]:
                raise InputError(f"vehicle {each.id}: a matrix of costs cannot go with per_hour or per_km")
