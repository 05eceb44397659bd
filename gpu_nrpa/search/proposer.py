"""The playouts' part in the default solver: learn from refined plans, and propose new ones."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self

import numpy as np

from ..engine.arrays import Routes
from ..engine.nrpa.searches import NrpaParams, SearchBatch, create_searches
from .context import SearchContext, seconds_per_round
from .priors import biased_prior
from .solution import Solution, routes_of
from .subproblem_playouts import solve_subproblems

WARM_START_ALPHA, WARM_START_ADAPTS, ROUNDS = 2.0, 2, 4
MOST_FOUND = 400  # routes kept for the pool between two collections


class PlayoutProposer:
    """On the CPU, playouts get their `share` of the time between rounds of refinement.

    With a device and a time limit, they have a thread of their own and never stop.
    """

    def __init__(self, context: SearchContext, share: float, free_factor: int) -> None:
        self.context, self.share, self.free_factor = context, share, free_factor
        self.population: list[Solution] = []
        self._random = np.random.default_rng(context.seed())
        self._nest: SearchBatch | None = None
        self._proposal: Routes = []
        self._new_routes: Routes = []
        self._spent, self._closing = 0.0, threading.Event()
        self._device_future: Future[None] | None = None

    def __enter__(self) -> Self:
        if self.share and self.context.backend.on_device and not self.context.budget.deterministic:
            self._thread = ThreadPoolExecutor(1, "gpu-nrpa-device")
            self._device_future = self._thread.submit(self._keep_playing)
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        if self._device_future:
            self._thread.shutdown()
            self._device_future.result()

    def propose(self, population: list[Solution]) -> tuple[Routes, Routes]:
        """A plan drawn from the policy (or none), and routes for the pool."""
        self.population = list(population)
        if self._is_due():
            stage = self.context.budget.stage(0)
            stage.consume(self._learn_and_propose())
            self._account(stage.spent)
            if self.free_factor > 1:
                with self.context.budget.paused():
                    for _ in range(self.free_factor - 1):
                        self._learn_and_propose()
        proposed = self._proposal, self._new_routes
        self._proposal, self._new_routes = [], []
        return proposed

    def solve_subproblems(self, routes: Routes) -> Routes:
        """These routes, with some groups re-solved by playouts if it is their turn."""
        if not self._is_due():
            return routes
        stage = self.context.budget.stage(0)
        routes, _, seconds_per_unit = solve_subproblems(self.context, routes, self._random)
        stage.consume(seconds_per_unit)
        self._account(stage.spent)
        return routes

    def _is_due(self) -> bool:
        if self._device_future:
            if self._device_future.done():
                self._device_future.result()  # a device fault ends the search here
            return False
        budget = self.context.budget
        return budget.left > 0 and self._spent < self.share * budget.spent

    def _account(self, seconds: float) -> None:
        self._spent += seconds
        self.context.budget.consume(seconds)

    def _keep_playing(self) -> None:
        while self.context.budget.left and not self._closing.is_set():
            if self.population:
                self._learn_and_propose()
            else:
                solve_subproblems(self.context, self.context.best.routes, self._random)

    def _learn_and_propose(self) -> float:
        """Returns its tariff."""
        context, rng = self.context, self._random
        target = self.population[rng.integers(len(self.population))]
        _, new_routes, seconds_per_unit = solve_subproblems(context, target.routes, rng)
        self._new_routes = [*self._new_routes, *new_routes][-MOST_FOUND:]
        if self._nest is None:
            shape = NrpaParams(
                1,
                ROUNDS,
                context.chosen_settings["batch"],
                context.chosen_settings["searches"],
                context.settings.alpha,
            )
            self._nest = create_searches(
                [context.data], [biased_prior(context.data)], shape, [int(rng.integers(2**63))]
            )
        search_batch = self._nest
        for plan in (target, context.best):
            search_batch.adapt_toward([plan.routes], WARM_START_ALPHA, WARM_START_ADAPTS)
        search_batch.searches.iteration[:], search_batch.searches.best_scores[:] = (
            0,
            np.inf,
        )  # keep the policy, forget its plans
        context.advance(search_batch, ROUNDS)
        self._proposal = context.submit(routes_of(context.data, search_batch.best()[1])).routes
        return seconds_per_unit + (ROUNDS + WARM_START_ADAPTS) * seconds_per_round(search_batch)
