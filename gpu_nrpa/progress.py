"""Follows a search: keeps its convergence curve, reports progress and saves checkpoints."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .engine.encoding import Encoding
from .engine.pacing import Clock
from .errors import InputError
from .io import checkpoint
from .model.plan import Order
from .search.context import SearchContext
from .search.incumbent import Solution, is_unserved, rank

CHECKPOINT_SECONDS = 2.0
PROGRESS_SECONDS = 0.1
HISTORY_POINTS = 100


@dataclass(frozen=True)
class Progress:
    """How far a search is, and the figures of its best plan so far.

    Attributes:
        seconds: Of search.
        done: The share of the budget that is spent, from 0 to 1.
        playouts: Played so far.
        missed_high: Unserved visits of priority 1.
        missed_low: The other unserved visits.
        vehicles: Those with a route.
        value: The objective's last figure: the cost, the distance or the balanced work.
    """

    seconds: float
    done: float
    playouts: int
    missed_high: int
    missed_low: int
    vehicles: int
    value: float


@dataclass
class ProgressRecorder:
    encoding: Encoding
    saved: checkpoint.Checkpoint
    path: Path | None
    best_of: Callable[[Order], Order]  # picks the better of a plan and the starting plans
    before: Order
    progress: Callable[[Progress], None] | None
    log: Callable[[str], None]
    runs: int
    clock: Clock

    def __post_init__(self) -> None:
        self.best: Solution | None = None
        self.history = list(self.saved.history)
        self.playouts = self.run = 0
        self._began = self.clock()
        self._next_save = self._next_progress = 0.0

    @property
    def seconds(self) -> float:
        return self.clock() - self._began

    def order(self) -> Order:
        return self.best_of(self.encoding.order(self.best.routes if self.best else [], self.before))

    def observe(self, context: SearchContext) -> None:
        seconds = self.seconds
        if self.best is None or rank(context.incumbent.best) < rank(self.best):
            self.best = context.incumbent.best
            if self.best.routes:
                self.history.append([round(self.saved.seconds + seconds, 3), *self._figures()])
                if len(self.history) > 2 * HISTORY_POINTS:
                    del self.history[1:-1:2]
        if self.progress and seconds >= self._next_progress:
            self._next_progress = seconds + PROGRESS_SECONDS
            done = (self.run + context.budget.progress) / self.runs
            self.progress(Progress(seconds, done, self.playouts + context.runner.playouts, *self._figures()))
        if self.best.routes and seconds >= self._next_save:
            self._next_save = seconds + CHECKPOINT_SECONDS
            self.save(context.runner.playouts)

    def close_run(self, context: SearchContext) -> None:
        self.observe(context)
        self.playouts += context.runner.playouts
        self.run += 1

    def save(self, playouts_under_way: int = 0) -> None:
        if self.path is None:
            return
        state = replace(
            self.saved,
            routes=self.order(),
            playouts=self.saved.playouts + self.playouts + playouts_under_way,
            seconds=self.saved.seconds + self.seconds,
            starts=self.saved.starts + 1,
            history=self.history,
        )
        try:
            checkpoint.save(self.path, state)
        except InputError as error:  # a full disk must not cost the plan in memory too
            self.log(f"{error}; the search goes on")

    def _figures(self) -> tuple[int, int, int, float]:
        assert self.best is not None
        unserved = np.flatnonzero(is_unserved(self.encoding.data, self.best.routes))
        levels = [self.encoding.visits[column].level for column in unserved]
        missed_low = sum(level > 1 for level in levels)  # Level 0 is a re-plan's anchor, which is no visit.
        return levels.count(1), missed_low, len(self.best.routes), round(self.best.score.cost, 6)
