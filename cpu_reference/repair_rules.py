"""What a repair playout stands on: its random numbers, and a subproblem's routes with their integer costs."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from . import legs, routes
from .arithmetic import splitmix64

WORD = 2**32
COUNTER_STEP = 0x9E3779B9
PLAYOUT_STRIDE = 0x632BE5AB
SHARE_ONE = 2**30  # a vehicle's share of the highest cost per km
MAX_ADDED_TIME_COST = 2**28
MAX_TIME_COST = 2**42


class Draws:
    """Whole numbers under `count`. The `shared` ones are the same for every playout of a round."""

    def __init__(self, key: int, round_number: int, index: int) -> None:
        job_key, search_key = divmod(key, WORD)
        self._own, self._shared = divmod(int(splitmix64(job_key, round_number)), WORD)
        self._own += search_key + index * PLAYOUT_STRIDE

    def shared(self, count: int) -> int:
        self._shared += COUNTER_STEP
        return _hashed(self._shared, count)

    def own(self, count: int) -> int:
        self._own += COUNTER_STEP
        return _hashed(self._own, count)

    @staticmethod
    def of_visit(noise: int, visit: int, count: int) -> int:
        return _hashed(noise + visit * COUNTER_STEP, count)


def _hashed(counter: int, count: int) -> int:
    bits = counter % WORD
    bits = (bits ^ (bits >> 16)) * 0x7FEB352D % WORD
    bits = (bits ^ (bits >> 15)) * 0x2C1B3C6D % WORD
    return bits * count // WORD


@njit(nogil=True)
def judge(data: Any, vehicle_type: int, stops: np.ndarray) -> tuple[int, bool, bool, float]:
    """The fields of a `_Verdict`, with the cost of time as a float."""
    time = routes.earliest_time(data, vehicle_type, stops, False)
    if time >= legs.NEVER or not routes.can_load(data, vehicle_type, stops):
        return legs.NEVER, False, False, 0.0
    if not len(stops):
        return time, True, True, 0.0
    ends_in_time = routes.earliest_time(data, vehicle_type, stops, True) <= data.types[vehicle_type].shift_end
    if not routes.can_end(data, vehicle_type, stops):
        return time, ends_in_time, False, 0.0
    return time, True, True, routes.time_cost(data, vehicle_type, stops)


class _Verdict(NamedTuple):
    departure: int  # from the last stop
    ends_in_time: bool  # without the walk's rules
    is_legal: bool
    time_cost: int


class Subproblem:
    """`repair_data` is laid out like gpu_nrpa's RepairData. `nodes` are its visits, then its depots."""

    def __init__(
        self, data: Any, repair_data: Any, nodes: list[int], visit_count: int, neighbours: int
    ) -> None:
        self.data = data
        self.repair_data = repair_data
        self.nodes = nodes
        self.visit_count = visit_count
        columns = nodes[:visit_count]
        self.vehicles = repair_data.vehicles[np.array(nodes[visit_count:]) - len(repair_data.visits)]
        self.types = self.vehicles["vehicle_type"].tolist()
        self.priorities = repair_data.visits["priority"][columns].tolist()
        self.weights = repair_data.visits["weight"][columns].tolist()
        self.importances = repair_data.visits["importance"][columns].tolist()
        self.ranks = repair_data.order_ranks[columns].tolist()
        local = {column: visit for visit, column in enumerate(columns)}
        known = repair_data.neighbours[columns].tolist()
        self.neighbours = [[local[near] for near in row if near in local][:neighbours] for row in known]
        self.is_walked = len(data.setup) > 0
        pickups = [column for column in columns if data.has_shipments and data.delivery_of[column] >= 0]
        self.delivery_of = {local[column]: local[data.delivery_of[column]] for column in pickups}
        self.partner_of = self.delivery_of | {
            delivery: pickup for pickup, delivery in self.delivery_of.items()
        }
        self.reloads = [
            local[column] for column in columns if data.has_reloads and data.reload_number[column]
        ]
        self._verdicts: dict[tuple[int, ...], _Verdict] = {}

    def depot(self, vehicle: int) -> int:
        return self.visit_count + vehicle

    def is_legal(self, vehicle: int, stops: Sequence[int]) -> bool:
        return self._verdict(vehicle, stops).is_legal

    def ends_in_time(self, vehicle: int, stops: Sequence[int]) -> bool:
        return self._verdict(vehicle, stops).ends_in_time

    def is_in_time_and_loaded(self, vehicle: int, stops: Sequence[int]) -> bool:
        return self._verdict(vehicle, stops).departure < legs.NEVER

    def route_cost(self, vehicle: int, stops: Sequence[int]) -> int:
        fixed_cost = int(self.vehicles["fixed_cost"][vehicle]) if stops else 0
        return fixed_cost + self._distance_cost(vehicle, stops) + self._verdict(vehicle, stops).time_cost

    def added_cost(self, vehicle: int, stops: Sequence[int], longer: Sequence[int]) -> int:
        """As an insertion sees it, in 32 bits."""
        opening_cost = 0 if stops else int(self.vehicles["opening_cost"][vehicle])
        time_cost = self._verdict(vehicle, longer).time_cost - self._verdict(vehicle, stops).time_cost
        time_cost = max(-MAX_ADDED_TIME_COST, min(time_cost, MAX_ADDED_TIME_COST))
        # A new reload is not taken for a shortcut, and it loses a tie.
        direct = [stop for stop in longer if stop in stops or stop not in self.reloads]
        distance_cost = max(self._distance_cost(vehicle, longer), self._distance_cost(vehicle, direct))
        distance_cost += len(longer) - len(direct)
        return opening_cost + time_cost + distance_cost - self._distance_cost(vehicle, stops)

    def free_reload(self, vehicle: int, used: Collection[int], draw: int) -> int | None:
        """The first that is unused and suits the vehicle, from a drawn one on."""
        turned = [self.reloads[(draw + step) % len(self.reloads)] for step in range(len(self.reloads))]
        suited = [node for node in turned if self.data.latest[self.types[vehicle], self.nodes[node]] >= 0]
        return next((node for node in suited if node not in used), None)

    def reaches(self, vehicle: int, head: Sequence[int], other: int, tail: Sequence[int]) -> bool:
        """Whether one vehicle, after `head`, is at `tail` by when the other, rested, would have to be."""
        data = self.data
        vehicle_type = self.types[other]
        record = data.types[vehicle_type]
        arrival = int(record["shift_end"])
        following = self.depot(other)
        for visit in reversed(tail):
            column = self.nodes[visit]
            service = int(legs.service_of.py_func(data, vehicle_type, column))
            arrival = min(
                arrival - self._trip(other, visit, following) - service,
                int(data.latest[vehicle_type, column]),
            )
            if arrival <= record["break_start"] < arrival + service:
                arrival = int(record["break_start"]) - service
            if data.window_ready.shape[1]:
                longer_by = (service - int(data.service[column])) * data.windows_hold_service
                starts = np.minimum(data.window_latest[column] - longer_by, arrival)
                arrival = int(starts.max(where=data.window_ready[column] <= starts, initial=-1))
            following = visit
        last = head[-1] if head else self.depot(vehicle)
        return self._verdict(vehicle, head).departure + self._trip(vehicle, last, following) <= arrival

    def may_precede(self, visit: int, other: int) -> bool:
        """Whether the earliest end of one service, on any vehicle, is by the latest start of the other."""
        visits = self.repair_data.visits
        column = self.nodes[visit]
        return bool(
            visits["ready"][column] + self.data.service[column] <= visits["latest"][self.nodes[other]]
        )

    def distance(self, vehicle: int, first: int, second: int) -> int:
        return self._entry(
            self.repair_data.distance, self.repair_data.profile_distance, vehicle, first, second
        )

    def _trip(self, vehicle: int, first: int, second: int) -> int:
        return self._entry(self.repair_data.travel, self.repair_data.profile_travel, vehicle, first, second)

    def _entry(self, usual: np.ndarray, profiles: np.ndarray, vehicle: int, first: int, second: int) -> int:
        matrix = profiles[self.data.types["profile"][self.types[vehicle]]] if len(profiles) else usual
        return int(matrix[self.nodes[first], self.nodes[second]])

    def _distance_cost(self, vehicle: int, stops: Sequence[int]) -> int:
        share = int(self.vehicles["distance_share"][vehicle])
        nodes = (self.depot(vehicle), *stops, self.depot(vehicle))
        return sum(self.distance(vehicle, *edge) * share // SHARE_ONE for edge in pairwise(nodes))

    def _verdict(self, vehicle: int, stops: Sequence[int]) -> _Verdict:
        route = (vehicle, *stops)
        if route not in self._verdicts:
            columns = np.array([self.nodes[visit] for visit in stops], np.int64)
            *verdict, time_cost = judge(self.data, self.types[vehicle], columns)
            scaled = int(min(time_cost * self.repair_data.cost_scale, MAX_TIME_COST))
            self._verdicts[route] = _Verdict._make((*verdict, scaled))
        return self._verdicts[route]
