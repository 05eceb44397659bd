"""The playouts' part in the default solver: learn from refined plans, and propose new ones."""

from dataclasses import replace

import numpy as np

from ..engine.arrays import Routes
from ..engine.nrpa.searches import SearchBatch, create_searches
from .params import ProposerParams
from .priors import biased_prior
from .runner import new_seed
from .solution import Solution, routes_of
from .subproblem_playouts import SubproblemSolver


class PlayoutProposer:
    """Playouts from an empty plan get their share of the time between rounds of refinement."""

    def __init__(self, solver: SubproblemSolver, params: ProposerParams, seed: list[int]) -> None:
        self.solver = solver
        self.params = params
        self.runner = solver.runner
        self.incumbent = solver.runner.incumbent
        self.budget = solver.runner.budget
        self._rng = np.random.default_rng(seed)
        self._search_batch: SearchBatch | None = None
        self._spent = 0.0

    def propose(self, good_plans: list[Solution]) -> tuple[Routes, Routes]:
        """A plan drawn from the policy, and routes for the route pool; or none, if it is not their turn."""
        if not self._is_due():
            return [], []
        stage = self.budget.stage(0)
        target = good_plans[self._rng.integers(len(good_plans))]
        result = self.solver.solve(target.routes, self._rng)
        proposal, seconds = self._learn_and_propose(target)
        stage.consume(result.seconds + seconds)
        self._account(stage.spent)
        return proposal, result.new_routes[-self.params.max_routes :]

    def solve_subproblems(self, routes: Routes) -> Routes:
        """These routes, with some subproblems solved again by playouts if it is their turn."""
        if not self._is_due():
            return routes
        stage = self.budget.stage(0)
        result = self.solver.solve(routes, self._rng)
        stage.consume(result.seconds)
        self._account(stage.spent)
        return result.routes

    def _is_due(self) -> bool:
        return self.budget.left > 0 and self._spent < self.params.time_share * self.budget.spent

    def _account(self, seconds: float) -> None:
        self._spent += seconds
        self.budget.consume(seconds)

    def _learn_and_propose(self, target: Solution) -> tuple[Routes, float]:
        """Also returns the seconds that this usually takes."""
        params = self.params
        data = self.incumbent.data
        if self._search_batch is None:
            shape = replace(self.solver.whole_shape, level=1, iterations=params.rounds)
            prior = biased_prior(data, self.solver.prior_params)
            self._search_batch = create_searches([data], [prior], shape, new_seed(self._rng))
        search_batch = self._search_batch
        for plan in (target, self.incumbent.best):
            search_batch.adapt_toward([plan.routes], params.alpha, params.adapts)
        search_batch.forget_plans()
        self.runner.advance(search_batch, params.rounds)
        _, moves = search_batch.best()
        proposal = self.incumbent.submit(routes_of(data, moves)).routes
        return proposal, (params.rounds + params.adapts) * self.runner.seconds_per_round(search_batch)
