"""A VROOM request, once it is checked. Times are seconds, and distances are metres."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Window = tuple[int, int]
LAST_SECOND = 2**32 - 1
ALWAYS: Window = (0, LAST_SECOND)
TASK_TYPES = ("job", "pickup", "delivery")


class Place(NamedTuple):
    row: int  # of the matrices
    given: dict[str, Any]  # its `location` and `location_index`, to echo


class Seconds(NamedTuple):
    """A task's setup or its service."""

    usual: int
    by_type: dict[str, int]

    def on(self, vehicle: "Vehicle") -> int:
        return self.by_type.get(vehicle.type, self.usual)


def visit_id(task_type: str, task_id: int) -> str:
    """A pickup or a delivery may have the id of a job."""
    return str(task_id) if task_type == "job" else f"{task_type} {task_id}"


class Task(NamedTuple):
    """A job, or one step of a shipment. The amount of a shipment is its `pickup` and then its `delivery`."""

    type: str
    id: int
    description: str
    place: Place
    setup: Seconds
    service: Seconds
    windows: list[Window]
    skills: frozenset[int]
    priority: int
    delivery: list[int]
    pickup: list[int]

    @property
    def visit(self) -> str:
        return visit_id(self.type, self.id)


class Break(NamedTuple):
    id: int
    description: str
    windows: list[Window]
    service: int
    max_load: list[int] | None


class GivenStep(NamedTuple):
    """One of a vehicle's `steps`."""

    type: str
    id: int
    forced: Window  # In plan mode, its service starts within this.


class Vehicle(NamedTuple):
    id: int
    name: str  # This is its id in the problem. Vehicles may share an `id`, as the parts of a split shift do.
    description: str
    type: str
    profile: str
    speed_factor: float
    start: Place | None
    end: Place | None
    capacity: list[int]
    skills: frozenset[int]
    window: Window
    breaks: list[Break]  # They are in the order in which they are taken.
    max_tasks: int | None
    max_travel_time: int | None
    max_distance: int | None
    costs: dict[str, int]
    steps: list[GivenStep]

    @property
    def needs_distances(self) -> bool:
        return bool(self.costs["per_km"]) or self.max_distance is not None

    @property
    def slowness(self) -> float:
        """VROOM multiplies its travel times by this, rather than divide them by the speed factor."""
        return math.floor(100 / self.speed_factor + 0.5) / 100

    @property
    def given_visits(self) -> list[str]:
        return [visit_id(step.type, step.id) for step in self.steps if step.type in TASK_TYPES]


Matrices = dict[str, NDArray[np.int64]]  # These are any of `durations`, `distances` and `costs`.


@dataclass
class Request:
    tasks: list[Task] = field(default_factory=list)  # Each pickup comes just before its delivery.
    vehicles: list[Vehicle] = field(default_factory=list)
    matrices: dict[str, Matrices] = field(default_factory=dict)  # It has each profile that is in use.
    points: dict[int, tuple[float, float]] = field(default_factory=dict)  # (latitude, longitude) by row
    notes: list[str] = field(default_factory=list)

    @property
    def places(self) -> list[Place]:
        ends = [place for vehicle in self.vehicles for place in (vehicle.start, vehicle.end) if place]
        return ends + [task.place for task in self.tasks]

    @property
    def amount_count(self) -> int:
        return len(self.vehicles[0].capacity)

    @property
    def has_distances(self) -> bool:
        return all("distances" in matrices for matrices in self.matrices.values())

    def missing_matrices(self, profile: str, wants_distances: bool = False) -> list[str]:
        """The names of those that the profile needs and lacks."""
        wants_distances |= any(each.needs_distances for each in self.vehicles if each.profile == profile)
        needed = ["durations", *["distances"] * wants_distances]
        return [name for name in needed if name not in self.matrices[profile]]
