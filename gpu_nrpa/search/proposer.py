"""The playouts' part in the default solver: learn from refined plans, and propose new ones."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Self

import numpy as np

from ..engine.arrays import Routes
from ..engine.nrpa.searches import SearchBatch, create_searches
from .params import ProposerParams
from .priors import biased_prior
from .runner import new_seed
from .solution import Solution, routes_of
from .subproblem_playouts import SubproblemSolver


class PlayoutProposer:
    """On the CPU, playouts get their share of the time between rounds of refinement.

    With a device and a time limit, they have a thread of their own and never stop.
    """

    def __init__(self, solver: SubproblemSolver, params: ProposerParams, seed: list[int]) -> None:
        self.solver = solver
        self.params = params
        self.runner = solver.runner
        self.incumbent = solver.runner.incumbent
        self.budget = solver.runner.budget
        self._rng = np.random.default_rng(seed)
        self._good_plans: list[Solution] = []
        self._search_batch: SearchBatch | None = None
        self._proposal: Routes = []
        self._new_routes: Routes = []
        self._spent = 0.0
        self._closing = threading.Event()
        self._device_future: Future[None] | None = None

    def __enter__(self) -> Self:
        if self.params.time_share and self.runner.backend.on_device and not self.budget.deterministic:
            self._thread = ThreadPoolExecutor(1, "gpu-nrpa-device")
            self._device_future = self._thread.submit(self._keep_playing)
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        if self._device_future:
            self._thread.shutdown()
            self._device_future.result()

    def propose(self, good_plans: list[Solution]) -> tuple[Routes, Routes]:
        """A plan drawn from the policy (or none), and routes for the route pool."""
        self._good_plans = list(good_plans)
        if self._is_due():
            stage = self.budget.stage(0)
            stage.consume(self._learn_and_propose())
            self._account(stage.spent)
            if self.params.free_factor > 1:
                with self.budget.paused():
                    for _ in range(self.params.free_factor - 1):
                        self._learn_and_propose()
        proposal = self._proposal
        self._proposal = []
        new_routes = self._new_routes
        self._new_routes = []
        return proposal, new_routes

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
        if self._device_future:
            if self._device_future.done():
                self._device_future.result()  # a device fault ends the search here
            return False
        return self.budget.left > 0 and self._spent < self.params.time_share * self.budget.spent

    def _account(self, seconds: float) -> None:
        self._spent += seconds
        self.budget.consume(seconds)

    def _keep_playing(self) -> None:
        while self.budget.left and not self._closing.is_set():
            if self._good_plans:
                self._learn_and_propose()
            else:
                self.solver.solve(self.incumbent.best.routes, self._rng)

    def _learn_and_propose(self) -> float:
        """Returns the seconds that this usually takes."""
        params = self.params
        data = self.incumbent.data
        good_plans = self._good_plans
        target = good_plans[self._rng.integers(len(good_plans))]
        result = self.solver.solve(target.routes, self._rng)
        self._new_routes = [*self._new_routes, *result.new_routes][-params.max_routes :]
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
        self._proposal = self.incumbent.submit(routes_of(data, moves)).routes
        return result.seconds + (params.rounds + params.adapts) * self.runner.seconds_per_round(search_batch)
