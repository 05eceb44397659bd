"""Problem and settings in, checked plan out."""

import logging
import math
import os
import threading
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .engine.backends import open_backend
from .engine.backends.base import Backend
from .engine.encoding import encode
from .engine.threads import ThreadPool
from .errors import BackendError
from .io import checkpoint as checkpoints
from .model.changes import changes_between
from .model.checker import check, name_vehicles
from .model.plan import Order, Plan, PlanLike, order_of
from .model.problem import Problem
from .model.reasons import explain
from .progress import Progress, ProgressRecorder
from .search.algorithms import ALGORITHMS, default_seconds, is_deterministic
from .search.budget import Budget
from .search.context import SearchContext
from .search.solution import legal_routes
from .settings import PAPER_ALGORITHMS, Settings, core_count
from .warmup import warm_up

FREE_START_SECONDS = 0.8  # start-up that the time limit's tolerance absorbs
LEAST_SEARCH_SECONDS = 0.3  # a slow start does not shorten a search below this
WRAP_UP_SECONDS_PER_VISIT = 2e-4


def solve(
    problem: Problem,
    *,
    algorithm: str = "auto",
    backend: str = "auto",
    objective: str | None = None,
    time_limit: float | None = None,
    level: int | None = None,
    iterations: int | None = None,
    batch: int | None = None,
    searches: int | None = None,
    alpha: float = 1.0,
    runs: int = 1,
    seed: int = 0,
    threads: int | None = None,
    device: int = 0,
    initial: PlanLike | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Plan:
    """The best plan found. The arguments are the command line's options.

    `progress` is called about ten times a second, from any thread. Setting `stop` ends the search
    early, with the best plan so far.
    """
    given = locals()
    settings = Settings(**{name: given[name] for name in Settings.__dataclass_fields__})
    path = None if checkpoint is None else Path(checkpoint)
    return Solver(problem, settings, initial, path, progress, stop or threading.Event()).run()


@dataclass
class Solver:
    problem: Problem
    settings: Settings
    initial: PlanLike | None = None
    checkpoint: Path | None = None
    progress: Callable[[Progress], None] | None = None
    stop: threading.Event = field(default_factory=threading.Event)
    log: Callable[[str], None] = logging.getLogger("gpu_nrpa").info
    began: float = field(default_factory=time.monotonic)  # when the time limit started to run
    writing_seconds: float = 0.0  # of the time limit, kept for slow outputs
    search: Callable[[SearchContext], None] | None = None  # in place of the named algorithm, for experiments

    def run(self) -> Plan:
        problem, settings = self.problem, self.settings
        self.objective = settings.objective or problem.objective
        self.before = [] if self.initial is None else name_vehicles(problem, order_of(self.initial))
        saved = checkpoints.load(self.checkpoint, problem) if self.checkpoint else checkpoints.Checkpoint("")
        if saved.objective != self.objective:
            saved = replace(saved, objective=self.objective, history=[])
        if saved.starts:
            self.log(f"resuming from {self.checkpoint}, saved after {saved.seconds:.0f} s of search")
        self.starts = [order for order in (self.before, saved.routes) if order]
        threads = settings.threads or core_count()
        record: dict[str, Any] = {"algorithm": settings.algorithm, "backend": "cpu", "seed": settings.seed}
        record |= {"playouts": 0, "seconds": 0.0, "objective": self.objective, "threads": threads}
        record |= {"time_limit": settings.time_limit, "alpha": settings.alpha, "runs": settings.runs}

        order: Order = []
        with closing(ThreadPool(threads)) as thread_pool:
            backend = open_backend(settings.backend, thread_pool, settings.device, self.log)
            if problem.visits and problem.vehicles:
                order = self._search(backend, saved, record)
        record |= {"backend": backend.name, "interrupted": self.stop.is_set()}
        return self._plan(order, record)

    def _search(self, backend: Backend, saved: checkpoints.Checkpoint, record: dict[str, Any]) -> Order:
        settings = self.settings
        encoding = encode(self.problem, self.objective)
        data = encoding.data
        compiling = warm_up(backend, settings.algorithm, self.log, self.stop) + backend.prepare(data)
        seconds, deterministic = self._seconds(compiling), is_deterministic(settings)
        deadline = math.inf if deterministic and settings.time_limit is None else time.monotonic() + seconds
        runs = 1 if settings.algorithm in PAPER_ALGORITHMS else settings.runs  # those run side by side
        recorder = ProgressRecorder(
            encoding, saved, self.checkpoint, self._best_of, self.before, self.progress, self.log, runs
        )
        for run in range(runs):
            share = 1.0 if deterministic else max(0.0, deadline - time.monotonic()) / (runs - run)
            budget = Budget(share, deterministic, deadline, self.stop)
            if run and budget.cut_short:
                break
            random = np.random.default_rng([settings.seed % 2**64, run, saved.starts])
            context = SearchContext(data, settings, backend, budget, random, recorder.observe)
            for order in self.starts:
                context.submit(legal_routes(data, encoding.routes(order)))
            context.start = context.best.routes
            try:
                if data.latest.max() >= 0:
                    (self.search or ALGORITHMS[settings.algorithm])(context)
            except BackendError as fault:
                if not (recorder.best and recorder.best.routes):
                    raise
                record["fault"] = str(fault)
            recorder.close_run(context)
            record |= context.chosen_settings
            if "fault" in record:
                break
        recorder.save()
        record |= {
            "playouts": saved.playouts + recorder.playouts,
            "seconds": round(saved.seconds + recorder.seconds, 3),
        }
        record |= {"resumed": saved.starts > 0, "history": recorder.history}
        return recorder.order()

    def _seconds(self, compiling: float) -> float:
        """What the time limit leaves for the search."""
        limit, visits = self.settings.time_limit, len(self.problem.visits)
        if limit is None:
            return default_seconds(visits) * self.settings.runs
        wrap_up = visits * WRAP_UP_SECONDS_PER_VISIT + self.writing_seconds
        overhead = time.monotonic() - self.began - compiling + wrap_up
        return max(limit - max(0.0, overhead - FREE_START_SECONDS), min(limit, LEAST_SEARCH_SECONDS))

    def _best_of(self, found: Order) -> Order:
        """A legal start stays unless it is beaten. Ticks could miss one that is legal by a hair."""
        if not self.starts:
            return found
        verdicts = [(order, check(self.problem, order)) for order in (*self.starts, found)]
        ranked = [
            (v.summary.rank(self.objective), order) for order, v in verdicts if v.legal or order is found
        ]
        return min(ranked, key=lambda pair: pair[0])[1]

    def _plan(self, order: Order, record: dict[str, Any]) -> Plan:
        problem = self.problem
        verdict = check(problem, order)
        if not verdict.legal:
            raise AssertionError(
                f"the search made an illegal plan, which is a bug: {verdict.violations[0].message}"
            )
        routes = tuple(sorted(verdict.routes, key=lambda route: problem.vehicle_index[route.vehicle]))
        plan = Plan(verdict.summary, routes, explain(problem, routes), record, tuple(problem.notes))
        if self.initial is None:
            return plan
        return replace(plan, changes=changes_between(problem, self.before, plan.order))
