"""The Python face of ruin and recreate: one plan being improved by one thread."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..arrays import LOW, Routes, aligned
from .data import Network
from .greedy import construct, descend
from .recreate import HIGH_WEIGHT, WORD, Desk
from .solution import CLOSED, Rings, empty_rings
from .steps import ANNEAL, SQUEEZE, Regime, assign, run_steps

MEAN_REMOVED, TAIL_SHARE, VEHICLE_SHARE, BLINK_RATE = 10.0, 0.1, 0.05, 0.01


@cache
def _blinks() -> NDArray[np.int64]:
    draws = np.random.PCG64(0).random_raw(2048 * WORD) / 2**64
    return np.packbits(draws >= BLINK_RATE).view(np.int64)


class Refiner:
    def __init__(self, net: Network, seed: Sequence[int], blinking: bool = True) -> None:
        self.net, self.steps, self.loaded_at = net, 0, 0
        self._has_low = bool((net.visits["priority"] == LOW).any())
        self._bench, self.current, self.best = (empty_rings(net) for _ in range(3))
        self._empty = empty_rings(net)
        count, slots = len(net.visits), net.capacity.shape[1]
        self.desk = Desk(
            dice=np.random.SeedSequence([word % 2**64 for word in seed]).generate_state(1, np.uint64),
            latest=aligned(slots, np.int32),
            bounds=aligned(net.travel.shape[1] + WORD, np.float32, np.inf),
            guesses=np.zeros(count, np.float32),
            blinks=_blinks() if blinking else np.full_like(_blinks(), -1),
            keys=np.zeros(count, np.float32),
            absences=np.zeros(count, np.int64),
            ruined=np.full(slots, -1),
            string=np.zeros(count, np.int32),
        )

    def load(self, routes: Routes, spare: int) -> None:
        """Start from `routes`, with up to `spare` unused vehicles of each kind at hand."""
        kinds = self.net.vehicles["kind"]
        following = {kind: int(np.searchsorted(kinds, kind)) for kind in set(kinds.tolist())}
        vehicles = []
        for kind, _ in routes:
            vehicles.append(following[kind])
            following[kind] += 1
        self.current.memory[:], self.loaded_at = self._empty.memory, self.steps
        self._assign(vehicles, [visits for _, visits in routes])
        surplus = np.arange(len(kinds)) >= np.array([following[kind] for kind in kinds.tolist()]) + spare
        self.current.leave[len(self.net.visits) + np.flatnonzero(surplus)] = CLOSED
        self.best.memory[:] = self.current.memory

    def retire(self, vehicle: int) -> None:
        """Take a vehicle out of service. Its visits become absent."""
        self._assign([vehicle], [[]])
        self.current.leave[len(self.net.visits) + vehicle] = CLOSED
        self.best.memory[:] = self.current.memory

    def price_unit(self, trip: float) -> float:
        """The price of shortfall at which missing the least important visit costs one `trip`."""
        return trip if self._has_low else trip / HIGH_WEIGHT

    def in_service(self) -> NDArray[np.bool_]:
        return self.current.leave[len(self.net.visits) :][: len(self.net.vehicles)] != CLOSED

    def anneal(self, steps: int, heat: float, final_heat: float, price: float) -> float:
        """Returns the share of the steps that it spent serving less than its best plan does."""
        return self._run(ANNEAL, steps, heat, (final_heat / heat) ** (1 / steps), price) / steps

    def squeeze(self, steps: int) -> None:
        self._run(SQUEEZE, steps, 0.0, 1.0, 0.0)

    def fill_in(self) -> None:
        """Insert what fits of the absent visits, and move nothing else."""
        self._run(SQUEEZE, 2 * int(self.current.totals[0]["absent"]), 0.0, 1.0, 0.0, ruin=False)

    def construct(self, count: int) -> None:
        construct(self.net, self._bench, self._empty, self.best, self.desk, count)

    def descend(self, count: int) -> None:
        descend(self.net, self._bench, self.best, self.desk, count)

    def routes(self, rings: Rings) -> Routes:
        kinds = self.net.vehicles["kind"].tolist()
        return [(kinds[vehicle], visits) for vehicle, visits in self.by_vehicle(rings).items()]

    def by_vehicle(self, rings: Rings) -> dict[int, list[int]]:
        count, after = len(self.net.visits), rings.after.tolist()
        routes: dict[int, list[int]] = {}
        for vehicle in np.flatnonzero(rings.size).tolist():
            node, routes[vehicle] = after[count + vehicle], []
            while node < count:
                routes[vehicle].append(node)
                node = after[node]
        return routes

    def _assign(self, vehicles: list[int], routes: list[list[int]]) -> None:
        stops = np.cumsum([len(visits) for visits in routes], dtype=np.int32)
        visits = np.array([visit for visits in routes for visit in visits], np.int32)
        assign(self.net, self.current, np.array(vehicles, np.int32), stops, visits)

    def _run(
        self, rule: int, steps: int, heat: float, cooling: float, price: float, ruin: bool = True
    ) -> int:
        regime = Regime(
            rule, heat, cooling, price, MEAN_REMOVED * ruin, TAIL_SHARE, VEHICLE_SHARE * self.net.mixed
        )
        self.steps += steps
        return run_steps(
            self.net, self._bench, self.current, self.best, self.desk, regime, self.steps - steps, steps
        )
