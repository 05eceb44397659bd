"""nrpa, nrpaD and nrpaDQ."""

import math
from dataclasses import replace

from ...engine.nrpa.job import NrpaParams, memory_for_searches, search_bytes
from ...engine.threads import shares
from ..context import SearchContext
from .priors import distance_prior, zero_prior

# These are the settings of Cazenave et al. (2020).
PAPER_LEVEL = 3
PAPER_ITERATIONS = 100


def run_nrpa(context: SearchContext) -> None:
    """The independent runs go side by side, as many at a time as memory allows."""
    settings, data, runner = context.settings, context.data, context.runner
    prior = zero_prior(data) if settings.algorithm == "nrpa" else distance_prior(data, context.params.prior)
    shape = NrpaParams(
        level=PAPER_LEVEL if settings.level is None else settings.level,
        iterations=settings.iterations or PAPER_ITERATIONS,
        batch=settings.batch or 1,
        searches=settings.runs * (settings.searches or 1),
        alpha=settings.alpha,
        per_vehicle=True,
        quantile=settings.algorithm == "nrpaDQ",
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
