"""What every algorithm works with: the problem, the machine, the budget and the best plan so far."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..engine.arrays import ProblemArrays, Routes
from ..engine.backends.base import Backend
from ..engine.nrpa.searches import NrpaParams, Prior, SearchBatch, create_searches
from ..engine.threads import ThreadPool
from ..settings import Settings
from .budget import Budget
from .solution import Solution, routes_of, scored

DETERMINISTIC_PARALLELISM = 4  # side-by-side searches when the result must not depend on the thread count


@dataclass
class SearchContext:
    data: ProblemArrays
    settings: Settings
    backend: Backend
    budget: Budget
    rng: np.random.Generator
    on_progress: Callable[["SearchContext"], None] = lambda context: None
    start: Routes = field(default_factory=list)  # the user's plan, made legal
    playouts: int = 0
    chosen_settings: dict[str, Any] = field(default_factory=dict)  # the settings that the algorithm chose

    def __post_init__(self) -> None:
        self.best = scored(self.data, [])
        self._lock = threading.RLock()

    @property
    def thread_pool(self) -> ThreadPool:
        return self.backend.thread_pool

    @property
    def parallelism(self) -> int:
        return DETERMINISTIC_PARALLELISM if self.budget.deterministic else self.thread_pool.count

    @property
    def may_end_early(self) -> bool:
        """Without a limit from the user, there is no point in using time that brings nothing."""
        return self.settings.time_limit is None and not self.budget.deterministic

    def seed(self) -> list[int]:
        return [int(self.rng.integers(2**63))]

    def submit(self, routes: Routes) -> Solution:
        """Score legal routes, and keep them if they are the best yet. Any thread may call this."""
        solution = scored(self.data, routes)
        with self._lock:
            if solution < self.best:  # routes break ties, so the order of offers does not matter
                self.best = solution
        self.report()
        return solution

    def report(self) -> None:
        with self._lock:
            self.on_progress(self)

    def start_searches(self, prior: Prior, shape: NrpaParams) -> SearchBatch:
        """Searches of the whole problem, leaning toward the user's plan if there is one."""
        search_batch = create_searches([self.data], [prior], shape, self.seed())
        if self.start:
            search_batch.adapt_toward([self.start], alpha=1.0, times=3)
        return search_batch

    def advance(self, search_batch: SearchBatch, rounds: int) -> None:
        self.backend.advance(search_batch, rounds)
        self.playouts += rounds * len(search_batch) * search_batch.batch

    def submit_best(self, search_batch: SearchBatch) -> None:
        """Offer the best plan of a nest that searches the whole problem."""
        score, moves = search_batch.best()
        if score < self.best.score:
            self.submit(routes_of(self.data, moves))
        else:
            self.report()


def seconds_per_round(search_batch: SearchBatch) -> float:
    """The usual seconds for one round of a nest on two cores. An adapt costs about two playouts."""
    width = search_batch.data.width
    return len(search_batch) * (search_batch.batch + 2) * width * (50 + width / 4) * 1e-9 / 2
