"""What every algorithm works with: the problem, the machine, the budget and the best plan so far."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..engine.arrays import Routes, Tensors
from ..engine.backends.base import Backend
from ..engine.nrpa.searches import Nest, Prior, Shape, start_nest
from ..engine.threads import Workers
from ..settings import Settings
from .budget import Budget
from .solution import Solution, routes_of, scored

COUNTED_LANES = 4  # side-by-side searches when the result must not depend on the thread count


@dataclass
class Campaign:
    tensors: Tensors
    settings: Settings
    backend: Backend
    budget: Budget
    random: np.random.Generator
    on_progress: Callable[["Campaign"], None] = lambda campaign: None
    start: Routes = field(default_factory=list)  # the user's plan, made legal
    playouts: int = 0
    used: dict[str, Any] = field(default_factory=dict)  # the settings that the algorithm chose

    def __post_init__(self) -> None:
        self.best = scored(self.tensors, [])
        self._lock = threading.RLock()

    @property
    def workers(self) -> Workers:
        return self.backend.workers

    @property
    def lanes(self) -> int:
        return COUNTED_LANES if self.budget.counted else self.workers.count

    @property
    def may_end_early(self) -> bool:
        """Without a limit from the user, there is no point in using time that brings nothing."""
        return self.settings.time_limit is None and not self.budget.counted

    def seed(self) -> list[int]:
        return [int(self.random.integers(2**63))]

    def offer(self, routes: Routes) -> Solution:
        """Score legal routes, and keep them if they are the best yet. Any thread may call this."""
        solution = scored(self.tensors, routes)
        with self._lock:
            if solution < self.best:  # routes break ties, so the order of offers does not matter
                self.best = solution
        self.report()
        return solution

    def report(self) -> None:
        with self._lock:
            self.on_progress(self)

    def open_nest(self, prior: Prior, shape: Shape) -> Nest:
        """Searches of the whole problem, leaning toward the user's plan if there is one."""
        nest = start_nest([self.tensors], [prior], shape, self.seed())
        if self.start:
            nest.teach([self.start], alpha=1.0, times=3)
        return nest

    def advance(self, nest: Nest, rounds: int) -> None:
        self.backend.advance(nest, rounds)
        self.playouts += rounds * len(nest) * nest.batch

    def harvest(self, nest: Nest) -> None:
        """Offer the best plan of a nest that searches the whole problem."""
        score, moves = nest.best()
        if score < self.best.score:
            self.offer(routes_of(self.tensors, moves))
        else:
            self.report()


def round_tariff(nest: Nest) -> float:
    """The usual seconds for one round of a nest on two cores. An adapt costs about two playouts."""
    width = nest.tensors.width
    return len(nest) * (nest.batch + 2) * width * (50 + width / 4) * 1e-9 / 2
