"""Playouts at their best: a biased search of the whole problem, then of groups of its routes."""

from dataclasses import replace

import numpy as np

from ..engine.arrays import Routes
from ..engine.nrpa.searches import NrpaParams, memory_for_searches, search_bytes
from .context import SearchContext
from .paper.nrpa import run_for, run_to_end
from .priors import biased_prior
from .solution import fewest_vehicles, served, spare_vehicles
from .subproblem_playouts import HOST_BATCH, solve_subproblems

INITIAL_SEARCH_SHARE = 0.25  # of the time, at 100 visits; a larger problem gains more from its groups
ELIMINATE_UNTIL, POLISH_EVERY = 0.8, 100
DETERMINISTIC_LEVEL, DETERMINISTIC_ITERATIONS = 2, 50
PATIENCE = 6  # rounds per visit without a gain, after which a search with no limit ends


def gnrpa(context: SearchContext) -> None:
    settings, budget, visits = context.settings, context.budget, context.data.visit_count
    if budget.deterministic:
        level = DETERMINISTIC_LEVEL if settings.level is None else settings.level
        shape = replace(
            whole_shape(context), level=level, iterations=settings.iterations or DETERMINISTIC_ITERATIONS
        )
        budget.seconds = shape.iterations * (2 if level else 1)  # then one round of groups per iteration
        run_to_end(context, biased_prior(context.data), shape, shape.iterations)
    else:
        seconds = INITIAL_SEARCH_SHARE * min(1, 100 / visits) * budget.left
        initial_search(context, min(seconds, 0.01 * visits) if context.may_end_early else seconds)

    eliminator = _RouteEliminator(context)
    rounds = last_gain = 0
    while budget.left > 1e-6 and not (context.may_end_early and rounds - last_gain > PATIENCE * visits):
        before, rounds = context.best.score, rounds + 1
        if budget.progress > ELIMINATE_UNTIL or rounds % POLISH_EVERY == 0 or not eliminator.step():
            solve_subproblems(context, context.best.routes, context.rng)
        budget.consume(1)
        last_gain = rounds if context.best.score < before else last_gain


def whole_shape(context: SearchContext) -> NrpaParams:
    settings, data = context.settings, context.data
    shape = NrpaParams(settings.level or 3, 100, alpha=settings.alpha)
    size = search_bytes(data, shape)
    on_host = (context.parallelism, HOST_BATCH if data.width < 512 else HOST_BATCH // 2)
    searches, batch = context.backend.launch_shape(data, size) or on_host
    searches = max(1, min(searches, memory_for_searches() // 4 // size))
    return replace(shape, searches=settings.searches or searches, batch=settings.batch or batch)


def initial_search(context: SearchContext, seconds: float) -> None:
    run_for(context, biased_prior(context.data), whole_shape(context), seconds)


class _RouteEliminator:
    """Where vehicles count, drops a route and looks for room for its visits.

    A visit grows more urgent each time it is left out, so the hard ones get a place first.
    """

    def __init__(self, context: SearchContext) -> None:
        self.context = context
        self.routes: Routes = []
        self.absence_count = np.ones(context.data.width, np.int32)

    def step(self) -> bool:
        """Returns False if there is no vehicle to be saved."""
        context, data, best = self.context, self.context.data, self.context.best
        if not data.vehicle_rank or spare_vehicles(data, best) or len(best.routes) <= fewest_vehicles(data):
            return False
        if not 0 < len(self.routes) < len(best.routes):
            self.routes = sorted(best.routes, key=lambda route: len(route[1]))[1:]
            self.absence_count[:] = 1
        self.routes = solve_subproblems(context, self.routes, context.rng, self.absence_count).routes
        absent = np.ones(data.width, bool)
        absent[served(self.routes)] = False
        self.absence_count[absent & (self.absence_count < 10_000)] += 1
        return True
