"""The search of one problem: its compile, its share of the time limit, its runs and its checkpoint."""

import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .checked_plan import checked_plan
from .engine.arrays import Routes
from .engine.backends.base import Backend, FellBack
from .engine.encoding import Encoding, encode
from .engine.pacing import Clock
from .engine.rules.evaluate import legal_routes
from .engine.threads import ThreadPool
from .errors import BackendError
from .io import checkpoint as checkpoints
from .model.checker import check, name_vehicles
from .model.delays import has_delays
from .model.notes import LackOfTime, counted
from .model.plan import Order, Plan, PlanLike, order_of
from .model.problem import Problem, check_objective, refuse_links
from .progress import Progress, ProgressRecorder
from .search.algorithms import ALGORITHMS, is_deterministic
from .search.backend_choice import choose_backend
from .search.budget import GRACE_SECONDS, Budget
from .search.context import Search, SearchContext
from .search.incumbent import Incumbent
from .search.links.search import LinkSearch
from .search.nrpa.nested import NrpaRunner
from .search.params import SearchParams
from .search.regions.large_problem import LargeProblem, needs_regions
from .search.regions.search import RegionSearch
from .settings import PAPER_ALGORITHMS, Settings, core_count
from .warmup import CompileStopped, Needs, warm_up


@dataclass(frozen=True)
class TimingParams:
    """How a time limit, or its absence, becomes time for the search. Times are in seconds."""

    default_per_visit: float = 0.05  # With no limit, the search's time grows with the visits.
    min_default: float = 1.0
    max_default: float = 60.0
    large_default_per_visit: float = 2e-3  # Where this gives more than that maximum, it holds instead.
    free_start: float = 0.8  # The limit's tolerance absorbs this much of the start-up.
    wrap_up_per_visit: float = 2e-4  # Checking and explaining the plan take this long.
    slow_output_per_visit: float = 4e-4  # Writing a report or a workbook takes this long.
    least_playouts_per_visit: int = 10  # With fewer repair playouts, the user is warned.
    crowded_playouts_per_visit: int = 200  # With fewer, the user is warned if a visit is crowded out.

    def default_seconds(self, visits: int) -> float:
        usual = min(max(visits * self.default_per_visit, self.min_default), self.max_default)
        return max(usual, visits * self.large_default_per_visit)


@dataclass
class TimedSearch:
    """It plans every visit of its problem from the start of the day."""

    problem: Problem
    settings: Settings
    initial: PlanLike | None = None
    checkpoint: Path | None = None
    progress: Callable[[Progress], None] | None = None
    stop: threading.Event = field(default_factory=threading.Event)
    log: Callable[[str], None] = logging.getLogger("gpu_nrpa").info
    began: float | None = None  # when the time limit started to run, on `clock`; by default, now
    slow_outputs: int = 0  # reports and workbooks, which have to be written within the time limit
    params: SearchParams = field(default_factory=SearchParams)
    timing: TimingParams = field(default_factory=TimingParams)
    clock: Clock = time.perf_counter  # the only one that a solve reads
    # In a re-plan, this adds the past to a plan so far.
    whole_day: Callable[[Plan], Plan] = lambda plan: plan
    share: float = 1.0  # It has this share of the solve's time. Its time limit is cut to that already.
    earlier_best: Order = field(default_factory=list)  # It is one more plan to start from.
    # Every search of one solve adds the seconds that it spent compiling, which no time limit counts.
    compile_times: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.began is None:
            self.began = self.clock()

    def plan(self) -> Plan:
        problem, settings = self.problem, self.settings
        self.objective = settings.objective or problem.objective
        check_objective(self.objective, problem.vehicles)
        if settings.algorithm != "auto":
            refuse_links(problem, f"the algorithm `{settings.algorithm}`")
        self.before = [] if self.initial is None else name_vehicles(problem, order_of(self.initial))
        saved = checkpoints.load(self.checkpoint, problem) if self.checkpoint else checkpoints.Checkpoint("")
        if saved.objective != self.objective:
            saved = replace(saved, objective=self.objective, history=[])
        if saved.starts:
            self.log(f"resuming from {self.checkpoint}, saved after {saved.seconds:.0f} s of search")
        self.starts = [order for order in (self.before, saved.routes, self.earlier_best) if order]
        threads = settings.threads or core_count()
        record: dict[str, Any] = {
            "algorithm": settings.algorithm,
            "backend": "cpu",
            "seed": settings.seed,
            "playouts": 0,
            "repair_playouts": 0,
            "seconds": 0.0,
            "objective": self.objective,
            "threads": threads,
            "time_limit": settings.time_limit,
            "alpha": settings.alpha,
            "runs": settings.runs,
        }
        recorder = None
        encoding = self._encode() if problem.visits and problem.vehicles else None
        with closing(ThreadPool(threads)) as thread_pool:
            data = encoding.data if encoding else None
            backend = choose_backend(settings, data, thread_pool, self.params, self.log)
            if encoding:
                recorder = self._search(encoding, backend, saved, record)
        record |= {"backend": backend.name, "interrupted": self.stop.is_set()}
        order = recorder.order() if recorder else self._best_of([])
        plan = checked_plan(problem, order, record, with_diagnosis=not self.stop.is_set())
        if not recorder:
            return plan
        notes = (*plan.notes, *map(LackOfTime, self._lack_of_time(plan, saved)))
        return replace(plan, runs=tuple(recorder.runs), history=tuple(recorder.history), notes=notes)

    def _encode(self) -> Encoding | LargeProblem:
        has_regions = self.settings.algorithm == "auto" and not self.problem.links
        if has_regions and needs_regions(self.problem, self.params.regions):
            return LargeProblem(self.problem, self.objective)
        return encode(self.problem, self.objective)

    def _lack_of_time(self, plan: Plan, saved: checkpoints.Checkpoint) -> list[str]:
        """A warning, if the clock has left `auto` with little more than the plan that it began with."""
        is_timed = self.settings.algorithm == "auto" and not is_deterministic(self.settings)
        is_cut_off = plan.search["interrupted"] or "fault" in plan.search
        if not is_timed or is_cut_off or not plan.routes:
            return []
        timing = self.timing
        visits = len(self.problem.visits)
        playouts = plan.search["repair_playouts"] - saved.repair_playouts
        effort = f"{counted(playouts, 'repair playout')} for {counted(visits, 'visit')}"
        is_crowded = any(visit.reason == "crowded_out" for visit in plan.unserved)
        if playouts < timing.least_playouts_per_visit * visits:
            warning = f"the search had almost no time ({effort}), so give it more"
        elif playouts < timing.crowded_playouts_per_visit * visits and is_crowded:
            warning = f"the search was short ({effort}), so more time may serve more visits"
        else:
            return []
        limit = self.settings.time_limit
        if limit is None:
            return [warning]
        if limit < self.share * timing.default_seconds(visits):
            warning += f"; with no time limit it would take {timing.default_seconds(visits):.0f} s"
        assert self.began is not None
        taken = self.clock() - self.began - self.compile_times[-1]
        if taken > limit + timing.free_start:
            warning += f". The limit could not be kept: the plan took {taken:.1f} s before any writing"
        return [warning]

    def _search(
        self,
        encoding: Encoding | LargeProblem,
        backend: Backend,
        saved: checkpoints.Checkpoint,
        record: dict[str, Any],
    ) -> ProgressRecorder | None:
        """Returns None if it is stopped before it can begin."""
        settings = self.settings
        try:
            self.compile_times.append(self._compile(backend, encoding))
        except CompileStopped:
            return None

        def plan_so_far(order: Order, progress: Progress) -> Plan:
            effort = {name: getattr(progress, name) for name in ("playouts", "repair_playouts", "seconds")}
            search = record | effort | {"backend": backend.name}
            return self.whole_day(checked_plan(self.problem, order, search))

        deterministic = is_deterministic(settings)
        deadline = self.clock() + self._seconds(self.compile_times[-1])
        if deterministic and settings.time_limit is None:
            deadline = math.inf
        runs = 1 if settings.algorithm in PAPER_ALGORITHMS else settings.runs  # those run side by side
        recorder = ProgressRecorder(
            encoding,
            saved,
            self.checkpoint,
            # Regions keep a legal start unless they beat it, and checking a large plan takes seconds.
            (lambda order: order) if isinstance(encoding, LargeProblem) else self._best_of,
            plan_so_far,
            self.before,
            self.progress,
            self.log,
            runs,
            self.clock,
        )
        backend.restarts_after_fault = not deterministic
        for run in range(runs):
            ends = self.clock() + max(0.0, deadline - self.clock()) / (runs - run)
            if run and (self.stop.is_set() or self.clock() >= deadline):
                break
            rng = np.random.default_rng([settings.seed % 2**64, run, saved.starts])
            routes: Routes = []
            while True:
                total = 1.0 if deterministic else max(0.0, ends - self.clock())
                budget = Budget(total, deterministic, self.params.prices, deadline, self.stop, self.clock)
                search, go = self._new_search(encoding, backend, budget, rng, recorder, routes)
                has_ended = self._run_algorithm(go, recorder, record)
                recorder.close_search(search)
                if has_ended:
                    break
                routes = search.best.routes
            recorder.close_run(search)
            record |= search.recorded_settings()
            if "fault" in record:
                break
        recorder.save()
        record |= recorder.totals()
        return recorder

    def _compile(self, backend: Backend, encoding: Encoding | LargeProblem) -> float:
        """Returns the seconds that the time limit does not count. Loading compiled code does count."""
        algorithm = self.settings.algorithm
        began = self.clock()
        data = encoding.data
        # A device's batches are checked against the CPU's, and the CPU finishes them after a fault.
        batches = backend.on_device or (self.settings.batch or 1) > 1
        needs = Needs(playouts=isinstance(encoding, Encoding), batches=batches)
        if not warm_up(backend, algorithm, data.uses, self.log, self.stop, needs):
            began = self.clock()
        backend.prepare(data, repairs=algorithm == "auto")
        return self.clock() - began

    def _run_algorithm(
        self, go: Callable[[], None], recorder: ProgressRecorder, record: dict[str, Any]
    ) -> bool:
        """Returns False if the device has failed, and the CPU should go on at its own shape."""
        try:
            go()
        except FellBack:
            return False
        except BackendError as fault:
            if not (recorder.best and recorder.best.routes):
                raise
            record["fault"] = str(fault)
        return True

    def _new_search(
        self,
        encoding: Encoding | LargeProblem,
        backend: Backend,
        budget: Budget,
        rng: np.random.Generator,
        recorder: ProgressRecorder,
        routes: Routes,
    ) -> tuple[Search, Callable[[], None]]:
        """A search from the best of the starting plans and `routes`, and the function that runs it."""
        if isinstance(encoding, LargeProblem):
            starts = [encoding.order(routes)] if routes else self.starts
            regions = RegionSearch(
                encoding,
                self.settings,
                self.params,
                backend,
                budget,
                rng,
                starts,
                lambda: recorder.observe(regions),
            )
            return regions, regions.run
        incumbent = Incumbent(encoding.data, lambda: recorder.observe(search))
        runner = NrpaRunner(backend, incumbent, budget, rng, self.params.nesting)
        context = SearchContext(self.settings, self.params, budget, rng, incumbent, runner)
        search: Search = context
        if self.problem.links:
            search = LinkSearch(self.problem, self.objective, encoding, context, incumbent.report)
        if routes:
            incumbent.submit(routes)
        for order in self.starts:
            incumbent.submit(legal_routes(encoding.data, encoding.routes(order)))
        runner.initial_routes = incumbent.best.routes
        algorithm = (
            search.run
            if isinstance(search, LinkSearch)
            else partial(ALGORITHMS[self.settings.algorithm], context)
        )
        return search, lambda: algorithm() if encoding.data.servable.any() else None

    def _seconds(self, compiling: float) -> float:
        """What the time limit leaves for the search."""
        timing = self.timing
        limit = self.settings.time_limit
        visits = len(self.problem.visits)
        if limit is None:
            return self.share * timing.default_seconds(visits) * self.settings.runs
        wrap_up = visits * (timing.wrap_up_per_visit + self.slow_outputs * timing.slow_output_per_visit)
        assert self.began is not None
        overhead = self.clock() - self.began - compiling + wrap_up
        # A slow start still leaves the time for a sensible plan.
        return max(limit - max(0.0, overhead - self.share * timing.free_start), min(limit, GRACE_SECONDS))

    def _best_of(self, found: Order) -> Order:
        """A legal start stays unless it is beaten. Ticks could miss one that is legal by a hair."""
        if not self.starts or has_delays(self.problem.visits):
            return found
        ranked = []
        for order in (*self.starts, found):
            verdict = check(self.problem, order)
            if verdict.legal or order is found:
                ranked.append((verdict.summary.rank(self.objective, self.problem.balance_rate), order))
        return min(ranked, key=lambda pair: pair[0])[1]
