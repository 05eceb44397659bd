"""nrpa, nrpaD and nrpaDQ."""

import math
from collections import Counter
from dataclasses import replace
from itertools import cycle

import numpy as np
from numpy.typing import NDArray

from ...engine.arrays import ProblemArrays, Score
from ...engine.nrpa.job import NrpaJob, NrpaParams, memory_for_searches, search_bytes
from ...engine.threads import shares
from ..context import RunResult, SearchContext
from ..incumbent import Solution, routes_of
from .priors import distance_prior, zero_prior

# These are the settings of Cazenave et al. (2020).
PAPER_LEVEL = 3
PAPER_ITERATIONS = 100


def run_nrpa(context: SearchContext) -> None:
    """The independent runs go side by side, as many at a time as memory allows."""
    collector = _RunCollector(context.settings.runs)
    context.runner.on_job_end = collector.collect
    try:
        _search(context)
    finally:  # If a device fails, the runs that have ended still count.
        context.runs = collector.results(context.data)


def _search(context: SearchContext) -> None:
    settings, data, runner = context.settings, context.data, context.runner
    params = context.params
    if settings.algorithm == "nrpa":
        prior = zero_prior(data)
    else:
        prior = distance_prior(data, params.paper, params.prior)
    shape = NrpaParams(
        level=PAPER_LEVEL if settings.level is None else settings.level,
        iterations=settings.iterations or PAPER_ITERATIONS,
        batch=settings.batch or 1,
        searches=settings.runs * (settings.searches or 1),
        alpha=settings.alpha,
        move_code=settings.move_code,
        worst_percent=params.paper.worst_percent if settings.algorithm == "nrpaDQ" else 0,
    )
    most_searches = max(1, memory_for_searches() // search_bytes(data, shape))
    if context.budget.deterministic:
        context.budget.total = shape.searches
        context.chosen_settings["searches"] = settings.searches or 1
        for wave in shares(shape.searches, math.ceil(shape.searches / most_searches)):
            runner.run_to_end(prior, replace(shape, searches=len(wave)), len(wave))
            if context.budget.cut_short:
                break
        return
    if not settings.searches:
        shape = replace(shape, searches=max(shape.searches, min(context.parallelism, most_searches)))
    runner.run_for(prior, shape, context.budget.left, settings.level)


class _RunCollector:
    """Deals the searches to the runs in turn. Reading a sequence is slow, so only each run's best is read."""

    def __init__(self, runs: int) -> None:
        self.next_runs = cycle(range(runs))
        self.bests: dict[int, tuple[Score, NDArray[np.int16]]] = {}
        self.playouts: Counter[int] = Counter()

    def collect(self, job: NrpaJob) -> None:
        searches = job.searches
        for search, run in zip(np.flatnonzero(searches.played), self.next_runs):
            self.playouts[run] += int(searches.played[search])
            score = Score(*searches.best_scores[search, -1].item())
            if run not in self.bests or score < self.bests[run][0]:
                self.bests[run] = score, searches.best_moves[search, -1].copy()

    def results(self, data: ProblemArrays) -> list[RunResult]:
        return [
            RunResult(Solution(score, routes_of(data, moves)), self.playouts[run])
            for run, (score, moves) in self.bests.items()
        ]
