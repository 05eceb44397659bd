"""The plan that `auto` starts from: the user's, or NRPA's if that is better, with what fits inserted."""

from dataclasses import replace

import numpy as np

from ...engine.arrays import NEVER, ProblemArrays
from ...engine.backends.base import Shape, batch_worth
from ...engine.repair.refiner import Refiner
from ..context import SearchContext
from ..incumbent import serves_all
from ..nrpa.gnrpa import initial_search, whole_shape
from ..nrpa.priors import zero_prior


def find_first_plan(context: SearchContext, refiner: Refiner, shape: Shape) -> None:
    """NRPA's search is too short to pay for a launch, so it runs on the host, at the host's shape.

    Meanwhile a card is idle, so the wider the `shape` of the search to come, the shorter this one is.
    """
    data, params, budget = context.data, context.params.auto, context.budget
    context.runner.backend = context.runner.backend.host
    context = replace(context, settings=replace(context.settings, batch=None, searches=None))
    has_start = bool(context.incumbent.best.routes)
    if has_start:
        _insert_unserved(context, refiner)
    if budget.left or not has_start:
        longest = params.opening_sweeps * data.visit_count * budget.prices.step(data.visit_count)
        initial_search(context, min(params.opening_share * budget.left, longest) / batch_worth(shape.batch))
    _insert_unserved(context, refiner)

    # Where most roads are missing, a visit seldom fits between two others, so insertion cannot serve it.
    # Playouts build whole routes instead, and find the roads soonest with no bias toward short ones.
    if budget.left and not serves_all(data, context.incumbent.best) and _lacks_most_roads(data):
        narrow = replace(whole_shape(context), batch=1)
        context.runner.run_for(zero_prior(data), narrow, params.few_roads_share * budget.left, level=None)
        _insert_unserved(context, refiner)


def _lacks_most_roads(data: ProblemArrays) -> bool:
    between_visits = data.travel[: data.visit_count, : data.visit_count]
    return 2 * int(np.count_nonzero(between_visits >= NEVER)) > between_visits.size


def _insert_unserved(context: SearchContext, refiner: Refiner) -> None:
    """Insert what fits of the visits that the best plan misses, for a moment even with no time left."""
    refiner.pacer = context.budget.pacer()
    refiner.load(context.incumbent.best.routes)
    refiner.insert_unserved()
    context.incumbent.submit(refiner.best_routes())
