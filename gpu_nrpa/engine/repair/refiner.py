"""The Python face of ruin and recreate: one plan being improved by one thread."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..arrays import LOW, Routes, aligned
from .data import RepairData
from .greedy import construct, descend
from .recreate import HIGH_WEIGHT, WORD, Workspace
from .solution import CLOSED, LinkedSolution, empty_solution
from .steps import ABSENCE_ACCEPTANCE, ANNEAL, StepParams, assign, run_steps

MEAN_REMOVED, TAIL_SHARE, VEHICLE_SHARE, BLINK_RATE = 10.0, 0.1, 0.05, 0.01


@cache
def _blinks() -> NDArray[np.int64]:
    draws = np.random.PCG64(0).random_raw(2048 * WORD) / 2**64
    return np.packbits(draws >= BLINK_RATE).view(np.int64)


class Refiner:
    def __init__(self, data: RepairData, seed: Sequence[int], blinking: bool = True) -> None:
        self.data, self.steps, self.loaded_at = data, 0, 0
        self._has_low = bool((data.visits["priority"] == LOW).any())
        self._candidate, self.current, self.best = (empty_solution(data) for _ in range(3))
        self._empty = empty_solution(data)
        count, slots = len(data.visits), data.capacity.shape[1]
        self.workspace = Workspace(
            rng=np.random.SeedSequence([word % 2**64 for word in seed]).generate_state(1, np.uint64),
            latest=aligned(slots, np.int32),
            bounds=aligned(data.travel.shape[1] + WORD, np.float32, np.inf),
            cost_estimates=np.zeros(count, np.float32),
            blinks=_blinks() if blinking else np.full_like(_blinks(), -1),
            keys=np.zeros(count, np.float32),
            absences=np.zeros(count, np.int64),
            ruined=np.full(slots, -1),
            string=np.zeros(count, np.int32),
        )

    def load(self, routes: Routes, spare: int) -> None:
        """Start from `routes`, with up to `spare` unused vehicles of each kind at hand."""
        types = self.data.vehicles["vehicle_type"]
        following = {
            vehicle_type: int(np.searchsorted(types, vehicle_type)) for vehicle_type in set(types.tolist())
        }
        vehicles = []
        for vehicle_type, _ in routes:
            vehicles.append(following[vehicle_type])
            following[vehicle_type] += 1
        self.current.memory[:], self.loaded_at = self._empty.memory, self.steps
        self._assign(vehicles, [visits for _, visits in routes])
        surplus = (
            np.arange(len(types))
            >= np.array([following[vehicle_type] for vehicle_type in types.tolist()]) + spare
        )
        self.current.departure[len(self.data.visits) + np.flatnonzero(surplus)] = CLOSED
        self.best.memory[:] = self.current.memory

    def remove_route(self, vehicle: int) -> None:
        """Take a vehicle out of service. Its visits become absent."""
        self._assign([vehicle], [[]])
        self.current.departure[len(self.data.visits) + vehicle] = CLOSED
        self.best.memory[:] = self.current.memory

    def penalty_unit(self, trip: float) -> float:
        """The price of shortfall at which missing the least important visit costs one `trip`."""
        return trip if self._has_low else trip / HIGH_WEIGHT

    def in_service(self) -> NDArray[np.bool_]:
        return self.current.departure[len(self.data.visits) :][: len(self.data.vehicles)] != CLOSED

    def anneal(
        self, steps: int, temperature: float, final_temperature: float, unserved_penalty: float
    ) -> float:
        """Returns the share of the steps that it spent serving less than its best plan does."""
        return (
            self._run(
                ANNEAL, steps, temperature, (final_temperature / temperature) ** (1 / steps), unserved_penalty
            )
            / steps
        )

    def accept_by_absences(self, steps: int) -> None:
        self._run(ABSENCE_ACCEPTANCE, steps, 0.0, 1.0, 0.0)

    def insert_unserved(self) -> None:
        """Insert what fits of the absent visits, and move nothing else."""
        self._run(ABSENCE_ACCEPTANCE, 2 * int(self.current.totals[0]["absent"]), 0.0, 1.0, 0.0, ruin=False)

    def construct(self, count: int) -> None:
        construct(self.data, self._candidate, self._empty, self.best, self.workspace, count)

    def descend(self, count: int) -> None:
        descend(self.data, self._candidate, self.best, self.workspace, count)

    def routes(self, solution: LinkedSolution) -> Routes:
        types = self.data.vehicles["vehicle_type"].tolist()
        return [(types[vehicle], visits) for vehicle, visits in self.by_vehicle(solution).items()]

    def by_vehicle(self, solution: LinkedSolution) -> dict[int, list[int]]:
        count, succ = len(self.data.visits), solution.succ.tolist()
        routes: dict[int, list[int]] = {}
        for vehicle in np.flatnonzero(solution.size).tolist():
            node, routes[vehicle] = succ[count + vehicle], []
            while node < count:
                routes[vehicle].append(node)
                node = succ[node]
        return routes

    def _assign(self, vehicles: list[int], routes: list[list[int]]) -> None:
        stops = np.cumsum([len(visits) for visits in routes], dtype=np.int32)
        visits = np.array([visit for visits in routes for visit in visits], np.int32)
        assign(self.data, self.current, np.array(vehicles, np.int32), stops, visits)

    def _run(
        self,
        rule: int,
        steps: int,
        temperature: float,
        cooling: float,
        unserved_penalty: float,
        ruin: bool = True,
    ) -> int:
        params = StepParams(
            rule,
            temperature,
            cooling,
            unserved_penalty,
            MEAN_REMOVED * ruin,
            TAIL_SHARE,
            VEHICLE_SHARE * self.data.mixed,
        )
        self.steps += steps
        return run_steps(
            self.data,
            self._candidate,
            self.current,
            self.best,
            self.workspace,
            params,
            self.steps - steps,
            steps,
        )
