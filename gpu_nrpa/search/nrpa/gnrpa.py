"""NRPA with a bias on its moves: a search of the whole problem, then of subproblems of its routes."""

from dataclasses import replace

import numpy as np

from ...engine.arrays import Routes
from ...engine.nrpa.job import NrpaParams, memory_for_searches, search_bytes
from ..context import SearchContext
from ..incumbent import fewest_vehicles, served, wants_vehicles
from .paper import PAPER_LEVEL
from .priors import biased_prior
from .subproblem_playouts import SubproblemSolver

LEAST_ROUND = 1e-6  # of the budget; what is left below this is rounding
MAX_ABSENCES = 10_000  # A visit's count stops here, so that the sum of the counts fits a score.


def gnrpa(context: SearchContext) -> None:
    settings, budget, incumbent = context.settings, context.budget, context.incumbent
    params = context.params.gnrpa
    visits = context.data.visit_count
    if budget.deterministic:
        level = params.deterministic_level if settings.level is None else settings.level
        iterations = settings.iterations or params.deterministic_iterations
        budget.total = iterations * (2 if level else 1)  # then one round of subproblems per iteration
        shape = replace(whole_shape(context), level=level, iterations=iterations)
        context.runner.run_to_end(biased_prior(context.data, context.params.prior), shape, iterations)
    else:
        seconds = params.initial_search_share * min(1, params.initial_search_visits / visits) * budget.left
        if context.may_end_early:
            seconds = min(seconds, params.default_seconds_per_visit * visits)
        initial_search(context, seconds)

    solver = _subproblem_solver(context)
    eliminator = _RouteEliminator(solver, context.rng)
    rounds = last_gain = 0
    while budget.left > LEAST_ROUND:
        if context.may_end_early and rounds - last_gain > params.patience * visits:
            break
        before = incumbent.best.score
        rounds += 1
        may_eliminate = budget.progress <= params.elimination_share and rounds % params.improve_every
        if not (may_eliminate and eliminator.step()):
            solver.solve(incumbent.best.routes, context.rng)
        budget.consume(1)
        if incumbent.best.score < before:
            last_gain = rounds


def whole_shape(context: SearchContext) -> NrpaParams:
    """As wide as the user asks, or else as the machine is. The iterations are left to the caller."""
    settings, data = context.settings, context.data
    params = context.params.gnrpa
    shape = NrpaParams(
        settings.level or PAPER_LEVEL, iterations=1, alpha=settings.alpha, move_code=settings.move_code
    )
    size = search_bytes(data, shape)
    host_batch = params.host_batch if data.width < params.half_batch_columns else params.host_batch // 2
    searches, batch = context.runner.backend.launch_shape(data, size) or (context.parallelism, host_batch)
    searches = max(1, min(searches, int(memory_for_searches() * params.memory_share) // size))
    return replace(shape, searches=settings.searches or searches, batch=settings.batch or batch)


def initial_search(context: SearchContext, seconds: float) -> None:
    prior = biased_prior(context.data, context.params.prior)
    context.runner.run_for(prior, whole_shape(context), seconds, context.settings.level)


def _subproblem_solver(context: SearchContext) -> SubproblemSolver:
    params = context.params
    return SubproblemSolver(context.runner, params.subproblem, params.partition, params.prior)


class _RouteEliminator:
    """Where vehicles count, drops a route and looks for room for its visits.

    Missing a visit costs more each time it is left out, so the hard ones get a place first.
    """

    def __init__(self, solver: SubproblemSolver, rng: np.random.Generator) -> None:
        self.solver = solver
        self.rng = rng
        self.incumbent = solver.runner.incumbent
        self.routes: Routes = []
        self.absences = np.ones(self.incumbent.data.width, np.int32)

    def step(self) -> bool:
        """Returns False if there is no vehicle to be saved."""
        data = self.incumbent.data
        best = self.incumbent.best
        if wants_vehicles(data, best) or len(best.routes) <= fewest_vehicles(data):
            return False
        if not 0 < len(self.routes) < len(best.routes):
            self.routes = sorted(best.routes, key=lambda route: len(route[1]))[1:]
            self.absences[:] = 1
        self.routes = self.solver.solve(self.routes, self.rng, self.absences)
        is_absent = np.ones(data.width, bool)
        is_absent[served(self.routes)] = False
        self.absences[is_absent & (self.absences < MAX_ABSENCES)] += 1
        return True
