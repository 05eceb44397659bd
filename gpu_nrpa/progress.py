"""Follows a search: keeps its convergence curve, reports progress and saves checkpoints."""

from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .engine.encoding.numbering import Numbering
from .engine.pacing import Clock
from .errors import InputError
from .io import checkpoint
from .model.effort import Improvement, Run
from .model.plan import Order, Plan
from .search.context import RunResult, Search
from .search.incumbent import Solution, is_unserved, rank

CHECKPOINT_SECONDS = 2.0
PROGRESS_SECONDS = 0.1
HISTORY_POINTS = 100
BARE_HISTORY_FIELDS = 5  # Released programs unpack each row of `search["history"]` into this many.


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
        repair_playouts: Played so far.
    """

    # The plan is no field, so that a progress stays a few numbers to `asdict`, `vars` and `pickle`.
    __slots__ = ("__dict__", "__weakref__", "_make_plan")

    seconds: float
    done: float
    playouts: int
    missed_high: int
    missed_low: int
    vehicles: int
    value: float
    repair_playouts: int = 0

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    @property
    def plan(self) -> Plan | None:
        """The best plan so far. It is made when first asked for. A copy of a progress has none."""
        make_plan = getattr(self, "_make_plan", None)
        return make_plan() if make_plan else None


def as_part_of_whole(progress: Progress, first: float, last: float) -> Progress:
    """For a search that takes the time between these shares of the whole."""
    whole = replace(progress, done=first + (last - first) * progress.done)
    object.__setattr__(whole, "_make_plan", getattr(progress, "_make_plan", None))
    return whole


class Effort(NamedTuple):
    playouts: int = 0
    repair_playouts: int = 0

    def plus(self, search: Search) -> "Effort":
        return Effort(self.playouts + search.playouts, self.repair_playouts + search.repair_playouts)


@dataclass
class ProgressRecorder:
    numbering: Numbering
    saved: checkpoint.Checkpoint
    path: Path | None
    best_of: Callable[[Order], Order]  # picks the better of a plan and the starting plans
    plan_of: Callable[[Order, Progress], Plan]
    before: Order
    progress: Callable[[Progress], None] | None
    log: Callable[[str], None]
    run_count: int  # of those that take turns
    clock: Clock

    def __post_init__(self) -> None:
        self.best: Solution | None = None
        self.history = [Improvement(*row) for row in self.saved.history]
        self.runs: list[Run] = []
        self._closed_runs = 0
        self._effort = self._effort_before_run = Effort()  # These leave out the search under way.
        self._began = self.clock()
        self._next_save = self._next_progress = 0.0

    @property
    def seconds(self) -> float:
        return self.clock() - self._began

    def order(self) -> Order:
        return self.best_of(self.numbering.order(self.best.routes if self.best else [], self.before))

    def totals(self) -> dict[str, Any]:
        """For the plan's `search`. The effort includes that of the checkpoint."""
        return {
            **self._with_saved(self._effort)._asdict(),
            "seconds": round(self.saved.seconds + self.seconds, 3),
            "resumed": self.saved.starts > 0,
            "history": [list(astuple(point)[:BARE_HISTORY_FIELDS]) for point in self.history],
        }

    def observe(self, search: Search) -> None:
        seconds = self.seconds
        effort = self._effort.plus(search)
        best = search.best
        if self.best is None or rank(best) < rank(self.best):
            self.best = best
            if self.best.routes:
                since_first_start = round(self.saved.seconds + seconds, 3)
                self.history.append(
                    Improvement(since_first_start, *self._figures(self.best), *self._with_saved(effort))
                )
                if len(self.history) > 2 * HISTORY_POINTS:
                    del self.history[1:-1:2]
        if self.progress and seconds >= self._next_progress:
            self._next_progress = seconds + PROGRESS_SECONDS
            done = (self._closed_runs + search.budget.progress) / self.run_count
            self.progress(self._progress_of(self.best, seconds, done, effort))
        if self.best.routes and seconds >= self._next_save:
            self._next_save = seconds + CHECKPOINT_SECONDS
            self.save(effort)

    def close_search(self, search: Search) -> None:
        """A run has one search, and a second if its device fails."""
        self.observe(search)
        self._effort = self._effort.plus(search)

    def close_run(self, search: Search) -> None:
        spent = [now - before for now, before in zip(self._effort, self._effort_before_run)]
        for run in search.runs or [RunResult(search.best, *spent)]:
            order = self.numbering.order(run.best.routes, self.before)
            self.runs.append(Run(*self._figures(run.best), run.playouts, run.repair_playouts, order))
        self._effort_before_run = self._effort
        self._closed_runs += 1

    def save(self, effort: Effort | None = None) -> None:
        if self.path is None:
            return
        totals = self._with_saved(effort or self._effort)
        state = replace(
            self.saved,
            routes=self.order(),
            playouts=totals.playouts,
            repair_playouts=totals.repair_playouts,
            seconds=self.saved.seconds + self.seconds,
            starts=self.saved.starts + 1,
            history=[list(astuple(point)) for point in self.history],
        )
        try:
            checkpoint.save(self.path, state)
        except InputError as error:  # a full disk must not cost the plan in memory too
            self.log(f"{error}; the search goes on")

    def _with_saved(self, effort: Effort) -> Effort:
        return Effort(
            self.saved.playouts + effort.playouts, self.saved.repair_playouts + effort.repair_playouts
        )

    def _progress_of(self, best: Solution, seconds: float, done: float, effort: Effort) -> Progress:
        progress = Progress(seconds, done, effort.playouts, *self._figures(best), effort.repair_playouts)
        figures = replace(progress)  # The function must not hold the progress that holds it.

        @cache
        def make_plan() -> Plan:
            return self.plan_of(self.best_of(self.numbering.order(best.routes, self.before)), figures)

        object.__setattr__(progress, "_make_plan", make_plan)
        return progress

    def _figures(self, best: Solution) -> tuple[int, int, int, float]:
        unserved = np.flatnonzero(is_unserved(len(self.numbering.visits), best.routes))
        levels = [self.numbering.visits[column].level for column in unserved]
        missed_low = sum(level > 1 for level in levels)  # Level 0 is a re-plan's anchor, which is no visit.
        return levels.count(1), missed_low, len(best.routes), round(best.score.cost, 6)
