"""nrpa, nrpaD and nrpaDQ."""

import math
from dataclasses import replace

import numpy as np

from ...engine.nrpa.job import NrpaJob, NrpaParams, memory_for_searches, search_bytes
from ...engine.threads import shares
from ..context import RunResult, SearchContext
from ..incumbent import rank, routes_of, scored
from .priors import distance_prior, zero_prior

# These are the settings of Cazenave et al. (2020).
PAPER_LEVEL = 3
PAPER_ITERATIONS = 100


def run_nrpa(context: SearchContext) -> None:
    """The independent runs go side by side, as many at a time as memory allows."""
    settings, data, runner = context.settings, context.data, context.runner
    params = context.params
    prior = (
        zero_prior(data) if settings.algorithm == "nrpa" else distance_prior(data, params.paper, params.prior)
    )
    shape = NrpaParams(
        level=PAPER_LEVEL if settings.level is None else settings.level,
        iterations=settings.iterations or PAPER_ITERATIONS,
        batch=settings.batch or 1,
        searches=settings.runs * (settings.searches or 1),
        alpha=settings.alpha,
        move_code=settings.move_code,
        worst_percent=params.paper.worst_percent if settings.algorithm == "nrpaDQ" else 0,
    )
    runner.on_job_end = _RunCollector(context).collect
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
    """Deals the searches to the runs in turn, and keeps each run's best in `context.runs`."""

    def __init__(self, context: SearchContext) -> None:
        self.context = context
        self.dealt = 0

    def collect(self, job: NrpaJob) -> None:
        data, runs = self.context.data, self.context.runs
        searches = job.searches
        for search in np.flatnonzero(searches.played):
            best = scored(data, routes_of(data, searches.best_moves[search, -1]))
            playouts = int(searches.played[search])
            run = self.dealt % self.context.settings.runs
            self.dealt += 1
            if run == len(runs):
                runs.append(RunResult(best, playouts))
            else:
                runs[run] = RunResult(min(runs[run].best, best, key=rank), runs[run].playouts + playouts)
