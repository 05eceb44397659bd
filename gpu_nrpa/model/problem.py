"""A routing problem in the user's units: kilometres and minutes. It validates itself."""

import copy
import datetime as dt
import math
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from numpy.typing import ArrayLike

from ..errors import InputError, error_context, quoted, suggestion
from . import limits
from .calendar import calendar_for, to_date
from .constants import RELOAD
from .dated_records import in_minutes, with_dated_ids
from .fields import Form, fields_of
from .fingerprint import fingerprint
from .geometry import Matrix
from .links import Links
from .matrices import to_coordinates, to_matrix
from .notes import Notice
from .people import date_in, person_of
from .plan import OBJECTIVES, WINDOW_BOUNDS
from .plausibility import doubts
from .profiles import check_profiles_exist, to_profiles
from .records import Vehicle, Visit, named_vehicles, names_of
from .reloads import most_reloads, reload_stop
from .shipments import Shipment, to_shipments
from .steps import Step, StepKind
from .times import is_unix
from .travel import Travel, TravelMatrix, VehicleTravel, estimate_travel, whole, with_the_same_roads
from .values import to_amount

DEFAULT_SPEED = 50.0  # km/h

_LOCATION_FIELDS = {
    group: [field for field in fields_of(record) if field.form is Form.LOCATION]
    for group, record in (("visits", Visit), ("vehicles", Vehicle))
}
_REPLACEABLE = (
    "visits",
    "vehicles",
    "distances",
    "durations",
    "name",
    "objective",
    "windows_bound",
    "profiles",
    "shipments",
    "start_date",
)


class Assignments(NamedTuple):
    """What steers a re-plan toward the old one. It is no part of a plan's cost."""

    vehicles: Mapping[str, str]  # by visit
    move_cost: float  # in the objective's units, for each visit on any other vehicle


class RoadShapes(Protocol):
    def shape(self, points: Matrix) -> Matrix:
        """The latitudes and longitudes of the roads through these, in order."""

    def for_profile(self, profile: str | None) -> "RoadShapes":
        """The roads of that profile."""


class LeftOutRows(Protocol):
    """The rows of a table that are no visits of its problem, because they are closed or hidden."""

    @property
    def statuses(self) -> Mapping[str, str]:
        """`done` or `cancelled`, by id."""

    def added_to(self, problem: "Problem", visits: Collection[str]) -> "Problem":
        """A copy that also has those of these visits that the table has."""


class Problem:
    """Visits, vehicles and the roads between their locations.

    Args:
        visits: The appointments. Their ids must differ.
        vehicles: The fleet. Their ids must differ. One with a `count` stands for that many.
        distances: Kilometres, with a row for each origin. `inf` or `None` means no road.
        durations: Minutes, laid out the same way. A missing matrix is estimated from the other
            one, or else from `locations`.
        locations: Two coordinates for each location: (x, y) in km, or (latitude, longitude).
        geographic: Whether `locations` are latitudes and longitudes.
        speed: In km/h, for travel that has to be estimated.
        name: For the titles of reports.
        objective: What `solve` minimises after missed visits, unless it is told otherwise:
            `cost`, `vehicles`, `distance` or `balanced`.
        notes: What the user should be told about the input. Estimates add to them.
        windows_bound: `service` if the whole service must lie inside a window, or `start` if only its
            start must.
        skip_checks: The plausibility checks not to make, of `times`, `durations`, `speeds`, `degrees`,
            `strays` and `matrices`. What the others find is added to `notes`.
        profiles: Other matrices by name, like {"bike": {"durations": ..., "distances": ...}}, for the
            vehicles that name them. One with no distances has the problem's own.
        shipments: Pairs of visits that one vehicle serves in order. Each is a `Shipment`, or a mapping
            with its keys.
        start_date: Like "2027-03-01". Minute 0 is that day's midnight, and plans show dates.

    Attributes:
        visits: A tuple. Assigning to it, or to `vehicles`, checks the problem again.
        visit_index: Each visit's place in `visits`, by id.
        vehicle_index: Each vehicle's place in `vehicles`, by id.
        vehicles_named: The places in `vehicles` of those that an id or a person's name stands for.
        calendar: It turns minutes into dates, and prints times.
        links: What the visits' `after` and `with_` say, gathered.
        shipment_of: The shipment of each visit that has one, by id.
        travel: The two matrices. Those that follow from `locations` take no room there.
        stocks: The names of the stocks that some visit needs or hands over.
        account: How its tables were read: each column's meaning and unit.
        router: Where maps get the shapes of its roads, if it was read with any.
        given_matrices: Those of `distances` and `durations` that are no estimates.
        first_visit_number: The number of the first visit in a `.sol` file.
        left_out_rows: The closed and hidden rows of its tables, which a re-plan may need.

    Raises:
        InputError: If a value is wrong. The message names the place and the cause.
    """

    def __init__(
        self,
        visits: Sequence[Visit],
        vehicles: Sequence[Vehicle],
        distances: ArrayLike | TravelMatrix | None = None,
        durations: ArrayLike | TravelMatrix | None = None,
        *,
        locations: ArrayLike | None = None,
        geographic: bool = False,
        speed: float = DEFAULT_SPEED,
        name: str = "problem",
        objective: str = "cost",
        notes: Sequence[str] = (),
        windows_bound: str = "service",
        skip_checks: Collection[str] = (),
        profiles: Mapping[str, Mapping[str, ArrayLike] | Travel] | None = None,
        shipments: Sequence[Shipment | Mapping[str, Any]] = (),
        start_date: dt.date | str | None = None,
    ) -> None:
        self.windows_bound = windows_bound
        self.first_visit_number = 1
        self.name = name
        self.objective = objective
        self.geographic = geographic
        self.notes = list(notes)
        self.account: list[str] = []
        self.crowding_doubts: Sequence[str] = ()  # A plan warns of these if a visit is crowded out.
        self.router: RoadShapes | None = None
        self.assignments: Assignments | None = None
        self.listed_people: Sequence[
            str
        ] = ()  # Its tables have these, even if they work on none of its days.
        self.balance_rate = 0.0  # Under `fairness`, the search adds this many times `balanced` to the cost.
        self.departures: Mapping[str, float] = {}  # These vehicles leave by these times, where they may.
        self.left_out_rows: LeftOutRows | None = None
        self.copied_locations: Mapping[int, int] = {}  # A re-plan copies those where its vehicles are.
        self.loaded_at: Mapping[
            str, float
        ] = {}  # In a re-plan, these vehicles left with a load at these times.
        self._set_records(visits, vehicles, shipments, start_date)
        self.locations = None if locations is None else to_coordinates(locations, geographic)
        has_own_travel = any(given is not None for given in (distances, durations, locations))
        if profiles and not has_own_travel and all(vehicle.profile for vehicle in self.vehicles):
            distances, durations = next(iter(to_profiles(profiles, None, to_speed(speed), []).values()))
        self.travel = self._travel(distances, durations, speed)
        self.profiles = to_profiles(profiles, self.travel, to_speed(speed), self.notes) if profiles else {}
        self._check_references()
        if ignored := [v.id for v in self.vehicles if v.open_end and v.end != v.start]:
            self.notes.append(f"{ignored[0]} has an open end, so its end location is not used")
        if idle := [v.id for v in self.visits if v.preferred_vehicles and not v.preference_cost]:
            self.notes.append(
                f"{idle[0]} has preferred_vehicles but no preference_cost, so they count for nothing"
            )
        self.notes += list(_limits_on_nothing(self.vehicles))[:1]
        self.notes = list(dict.fromkeys([*self.notes, *doubts(self, skip_checks)]))

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {len(self.visits)} visits, {len(self.vehicles)} vehicles>"

    @property
    def visits(self) -> tuple[Visit, ...]:
        """The appointments."""
        return self._visits

    @visits.setter
    def visits(self, visits: Sequence[Visit]) -> None:
        vars(self).update(vars(self.replace(visits=visits)))

    @property
    def vehicles(self) -> tuple[Vehicle, ...]:
        """The fleet, with one vehicle for each of a `count`."""
        return self._vehicles

    @vehicles.setter
    def vehicles(self, vehicles: Sequence[Vehicle]) -> None:
        vars(self).update(vars(self.replace(vehicles=vehicles)))

    @property
    def shipments(self) -> tuple[Shipment, ...]:
        """The pairs of visits that one vehicle serves in order."""
        return self._shipments

    @shipments.setter
    def shipments(self, shipments: Sequence[Shipment]) -> None:
        vars(self).update(vars(self.replace(shipments=shipments)))

    @property
    def start_date(self) -> dt.date | None:
        """The day whose midnight is minute 0, if it has dates."""
        return self.calendar.start_date

    @start_date.setter
    def start_date(self, start_date: dt.date | str | None) -> None:
        vars(self).update(vars(self.replace(start_date=start_date)))

    @property
    def distances(self) -> Matrix:
        """Kilometres. If they follow from the coordinates, the matrix is made when it is first asked for."""
        return whole(self.travel.distances)

    @distances.setter
    def distances(self, distances: Matrix) -> None:
        self.travel = self.travel._replace(distances=distances)

    @property
    def durations(self) -> Matrix:
        """Minutes, laid out and made as `distances` are."""
        return whole(self.travel.durations)

    @durations.setter
    def durations(self, durations: Matrix) -> None:
        self.travel = self.travel._replace(durations=durations)

    @property
    def collects_goods(self) -> bool:
        """Whether a vehicle's load can rise on its way."""
        return any(visit.pickup for visit in self.visits) or any(each.load for each in self.shipments)

    @property
    def has_reloads(self) -> bool:
        """Whether any vehicle may reload."""
        return any(map(most_reloads, self.vehicles))

    @cached_property
    def closed(self) -> dict[str, str]:
        """By id, the status of each visit that is done or cancelled. It has the tables' rows too."""
        rows = self.left_out_rows.statuses if self.left_out_rows else {}
        left_out = {visit: status for visit, status in rows.items() if visit not in self.visit_index}
        return left_out | {
            visit.id: visit.status for visit in self.visits if visit.status and visit.is_closed
        }

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some arguments changed. It is checked again, but not for plausibility.

        It shares the matrices and the records that are not changed, so do not edit those in place.

        Args:
            changes: Any of `visits`, `vehicles`, `distances`, `durations`, `name`, `objective`,
                `windows_bound`, `profiles`, `shipments` and `start_date`.

        Raises:
            InputError: If a value is wrong.
        """
        for name in changes.keys() - set(_REPLACEABLE):
            if name in ("locations", "geographic", "speed"):
                raise InputError(f"replace: travel may rest on {name}, so make a new Problem instead")
            raise InputError(f"replace: unknown {quoted(name)}; {suggestion(name, _REPLACEABLE)}")
        given = {name: getattr(self, name) for name in _REPLACEABLE if name not in Travel._fields}
        given |= self.travel._asdict() | changes
        changed = copy.copy(self)
        changed.notes = list(self.notes)
        changed.name = given["name"]
        changed.objective = given["objective"]
        changed.windows_bound = given["windows_bound"]
        changed._set_records(given["visits"], given["vehicles"], given["shipments"], given["start_date"])
        if changes.keys() & {"distances", "durations"}:
            changed.travel = changed._travel(given["distances"], given["durations"], DEFAULT_SPEED)
        changed.profiles = to_profiles(given["profiles"] or {}, changed.travel, DEFAULT_SPEED, changed.notes)
        changed._check_references()
        return changed

    def with_rows(self, visits: Collection[str]) -> "Problem":
        """The problem with these visits too, if its tables have them in closed or hidden rows.

        Args:
            visits: Their ids.
        """
        lacking = set(visits).difference(self.visit_index)
        return self.left_out_rows.added_to(self, lacking) if lacking and self.left_out_rows else self

    def location_of(self, vehicle: str, step: Step) -> int | None:
        """None for a break, for an open end, and for a visit or a vehicle that the problem no longer has.

        Args:
            vehicle: The id of the step's vehicle.
            step: Any step of its route.
        """
        if step.visit is not None:
            return (
                self.visits[self.visit_index[step.visit]].location if step.visit in self.visit_index else None
            )
        if step.kind is StepKind.BREAK or vehicle not in self.vehicle_index:
            return None
        own = self.vehicles[self.vehicle_index[vehicle]]
        if step.kind is StepKind.START:
            return own.start
        if step.kind is StepKind.RELOAD:
            return reload_stop(own).location
        return None if own.open_end else own.end

    def date_of(self, vehicle: str) -> dt.date | None:
        """The day on which its shift opens, if the problem has dates.

        Args:
            vehicle: Its id. That gives the date if the problem no longer has the vehicle.
        """
        if self.start_date is None:
            return None
        if vehicle not in self.vehicle_index:
            return date_in(vehicle)
        return self.calendar.date_at(self.vehicles[self.vehicle_index[vehicle]].shift[0])

    def travel_of(self, vehicle: Vehicle) -> VehicleTravel:
        """Its profile's matrices, or else the problem's own, with its speed factor.

        Args:
            vehicle: Any of the fleet.
        """
        return VehicleTravel(self.profiles.get(vehicle.profile or "", self.travel), vehicle.speed_factor)

    def original_of(self, location: int) -> int:
        """The location itself, unless a re-plan has made it as a copy of another.

        Args:
            location: Its number.
        """
        return self.copied_locations.get(location, location)

    def visit_or_blank(self, visit: str) -> Visit:
        """A re-plan keeps a stop that has begun, even if the problem no longer has its visit.

        Args:
            visit: Its id.
        """
        return self.visits[self.visit_index[visit]] if visit in self.visit_index else Visit(visit, 0)

    def stops_of(self, vehicle: Vehicle, ids: Sequence[str]) -> list[Visit]:
        """The records of a route's stops, with one for each reload.

        Args:
            vehicle: Any of the fleet.
            ids: Its part of an order.
        """
        return [
            reload_stop(vehicle) if stop == RELOAD else self.visits[self.visit_index[stop]] for stop in ids
        ]

    def fingerprint(self) -> str:
        """A digest of everything that decides which plans are legal and what they cost."""
        return fingerprint(self)

    def _set_records(
        self, visits: Sequence[Visit], vehicles: Sequence[Vehicle], shipments: Any, start_date: Any
    ) -> None:
        with error_context("start_date"):
            start_date = None if start_date is None else to_date(start_date)
        self._visits = in_minutes("visits", _records("visits", visits, Visit), start_date)
        vehicles = in_minutes("vehicles", _records("vehicles", vehicles, Vehicle), start_date)
        self._vehicles = _one_by_one(with_dated_ids(vehicles, start_date))
        self.calendar = calendar_for(start_date, (vehicle.shift[0] for vehicle in self.vehicles))
        vars(self).pop("closed", None)
        limits.check_count("visits", len(self.visits))
        self.visit_index = _positions("visits", self.visits)
        if RELOAD in self.visit_index:
            raise InputError(
                f"visits[{self.visit_index[RELOAD]}]: id: in a plan, {RELOAD} stands for a reload"
            )
        self.links = Links(self.visits, self.visit_index)
        self._shipments = to_shipments(shipments, self.visit_index)
        self.shipment_of = {visit: each for each in self.shipments for visit in (each.pickup, each.delivery)}
        stocks = {stock for visit in self.visits for stock in (*visit.demand, *visit.pickup)}
        self.stocks = sorted(stocks.union(*(each.load for each in self.shipments)))
        limits.check_count("stocks", len(set(self.stocks).union(*(v.capacity for v in self.vehicles))))
        check_objective(self.objective, self.vehicles)
        has_points = any(visit.priority_points for visit in self.visits)
        if has_points and any(visit.level > 1 for visit in self.visits):
            raise InputError("visits: give either priority_points or priorities, not both")
        if self.windows_bound not in WINDOW_BOUNDS:
            hint = suggestion(str(self.windows_bound), WINDOW_BOUNDS)
            raise InputError(f"windows_bound: unknown {quoted(self.windows_bound)}; {hint}")
        self.vehicle_index = _positions("vehicles", self.vehicles)
        self.vehicles_named: dict[str, list[int]] = {}
        for vehicle, position in self.vehicle_index.items():
            for name in {vehicle, person_of(vehicle)}:
                self.vehicles_named.setdefault(name, []).append(position)

    def _travel(self, distances: Any, durations: Any, speed: float) -> Travel:
        km = None if distances is None else to_matrix("distances", distances)
        minutes = None if durations is None else to_matrix("durations", durations)
        sizes = {"distances": km, "durations": minutes, "locations": self.locations}
        found = {name: len(array) for name, array in sizes.items() if array is not None}
        self.given_matrices = tuple(name for name in found if name != "locations")
        if len(set(found.values())) > 1:
            raise InputError(
                "sizes differ: " + ", ".join(f"{name} has {n} rows" for name, n in found.items())
            )
        if km is None or minutes is None:
            (km, minutes), note = estimate_travel(
                km, minutes, self.locations, self.geographic, to_speed(speed)
            )
            self.notes.append(Notice(note))
        return with_the_same_roads(km, minutes)

    def _check_references(self) -> None:
        size = self.travel.size
        groups: dict[str, Sequence[Visit | Vehicle]] = {"visits": self.visits, "vehicles": self.vehicles}
        for group, records in groups.items():
            for position, record in enumerate(records):
                for field in _LOCATION_FIELDS[group]:
                    location = getattr(record, field.name)
                    if location >= size:
                        raise InputError(
                            f"{group}[{position}] ({record.id}): {field.key}: there is no location "
                            f"{location}; the {size} locations are numbered from 0"
                        )
        for position, each in enumerate(self.vehicles):
            if each.reload and each.reload["location"] >= size:
                raise InputError(
                    f"vehicles[{position}] ({each.id}): reload: there is no location "
                    f"{each.reload['location']}; the {size} locations are numbered from 0"
                )
        check_profiles_exist(self.vehicles, self.profiles)
        for position, visit in enumerate(self.visits):
            for key, vehicle, _ in named_vehicles(visit):
                if vehicle not in self.vehicles_named:
                    is_a_group = f"{vehicle}-1" in self.vehicles_named
                    hint = f"; name each of them, as in {quoted(f'{vehicle}-1')}" if is_a_group else ""
                    raise InputError(
                        f"visits[{position}] ({visit.id}): {key}: there is no vehicle {quoted(vehicle)}{hint}"
                    )


def _limits_on_nothing(vehicles: Sequence[Vehicle]) -> Iterator[str]:
    for vehicle in [vehicle for vehicle in vehicles if vehicle.breaks or isinstance(vehicle.break_, Mapping)]:
        for stock in {stock for rule in vehicle.all_breaks for stock, _ in rule.max_load} - set(
            vehicle.capacity
        ):
            yield f"a break of {vehicle.id} has a max_load of {quoted(stock)}, a stock that it does not carry"


def require_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        hint = "; read a file with gpu_nrpa.read" if isinstance(problem, str | os.PathLike) else ""
        raise InputError(f"problem: expected a Problem, found {type(problem).__name__}{hint}")


def require_playable(problem: Problem) -> None:
    if not problem.visits or not problem.vehicles:
        raise InputError("there is nothing to play: the problem needs a visit and a vehicle")


def refuse_links(problem: Problem, by: str) -> None:
    for visit, other, gap in problem.links.all[:1]:
        key = "with" if gap is None else "after"
        raise InputError(f"{by} cannot keep links, and {visit} is `{key}` {other}; use the algorithm `auto`")


def first_unix_time(problem: Problem) -> float | None:
    """The earliest of its shifts' and windows' bounds that counts from 1970, if any does."""
    intervals = [vehicle.shift for vehicle in problem.vehicles]
    intervals += [window for visit in problem.visits for window in visit.all_windows]
    return min((time for interval in intervals for time in interval if is_unix(time)), default=None)


def to_speed(speed: Any) -> float:
    with error_context("speed"):
        if to_amount(speed) == 0:
            raise InputError("must be above 0")
    return float(speed)


def balance_rate_of(problem: Problem, objective: str) -> float:
    """What the search pays for each unit of `balanced`."""
    return 1.0 if objective == "balanced" else problem.balance_rate


def check_objective(objective: str, vehicles: Sequence[Vehicle]) -> None:
    if objective not in OBJECTIVES:
        raise InputError(f"objective: unknown {quoted(objective)}; {suggestion(objective, OBJECTIVES)}")
    for vehicle in vehicles if objective == "balanced" else ():
        if math.isinf(vehicle.shift[1]):
            raise InputError(
                f"vehicle {vehicle.id}: shift: it needs a closing time, for the objective `balanced` "
                "and a fairness share the work in proportion to the shifts"
            )


def _records(group: str, given: Any, record_type: type) -> tuple[Any, ...]:
    if not isinstance(given, Iterable):
        raise InputError(f"{group}: expected a list of {record_type.__name__}, found {quoted(given)}")
    records = tuple(given)
    for position, record in enumerate(records):
        if not isinstance(record, record_type):
            raise InputError(
                f"{group}[{position}]: expected a {record_type.__name__}, found {quoted(record)}"
            )
    return records


def _one_by_one(vehicles: Sequence[Vehicle]) -> tuple[Vehicle, ...]:
    limits.check_count("vehicles", sum(vehicle.count for vehicle in vehicles))
    fleet = []
    for vehicle in vehicles:
        if vehicle.count == 1:
            fleet.append(vehicle)
        else:
            fleet += [replace(vehicle, id=name, count=1) for name in names_of(vehicle)]
    return tuple(fleet)


def _positions(group: str, records: Sequence[Visit | Vehicle]) -> dict[str, int]:
    index: dict[str, int] = {}
    for position, record in enumerate(records):
        first = index.setdefault(record.id, position)
        if first != position:
            raise InputError(
                f"{group}[{position}]: duplicate id {quoted(record.id)}, also at {group}[{first}]"
            )
    return index
