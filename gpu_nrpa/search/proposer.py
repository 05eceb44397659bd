"""The playouts' part in the default solver: learn from refined plans, and propose new ones."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self

import numpy as np

from ..engine.arrays import Routes
from ..engine.nrpa.searches import Nest, Shape, start_nest
from .context import Campaign, round_tariff
from .priors import biased_prior
from .solution import Solution, routes_of
from .subproblem_playouts import regroup

LESSON_ALPHA, LESSONS, ROUNDS = 2.0, 2, 4
MOST_FOUND = 400  # routes kept for the pool between two collections


class Mentor:
    """On the CPU, playouts get their `share` of the time between rounds of refinement.

    With a device and a time limit, they have a thread of their own and never stop.
    """

    def __init__(self, campaign: Campaign, share: float, free_factor: int) -> None:
        self.campaign, self.share, self.free_factor = campaign, share, free_factor
        self.elite: list[Solution] = []
        self._random = np.random.default_rng(campaign.seed())
        self._nest: Nest | None = None
        self._proposal: Routes = []
        self._found: Routes = []
        self._spent, self._closing = 0.0, threading.Event()
        self._alongside: Future[None] | None = None

    def __enter__(self) -> Self:
        if self.share and self.campaign.backend.on_device and not self.campaign.budget.counted:
            self._thread = ThreadPoolExecutor(1, "gpu-nrpa-device")
            self._alongside = self._thread.submit(self._keep_playing)
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        if self._alongside:
            self._thread.shutdown()
            self._alongside.result()

    def consult(self, elite: list[Solution]) -> tuple[Routes, Routes]:
        """A plan drawn from the policy (or none), and routes for the pool."""
        self.elite = list(elite)
        if self._is_due():
            stage = self.campaign.budget.stage(0)
            stage.charge(self._learn_and_propose())
            self._account(stage.spent)
            if self.free_factor > 1:
                with self.campaign.budget.uncharged():
                    for _ in range(self.free_factor - 1):
                        self._learn_and_propose()
        advice = self._proposal, self._found
        self._proposal, self._found = [], []
        return advice

    def regroup(self, routes: Routes) -> Routes:
        """These routes, with some groups re-solved by playouts if it is their turn."""
        if not self._is_due():
            return routes
        stage = self.campaign.budget.stage(0)
        routes, _, tariff = regroup(self.campaign, routes, self._random)
        stage.charge(tariff)
        self._account(stage.spent)
        return routes

    def _is_due(self) -> bool:
        if self._alongside:
            if self._alongside.done():
                self._alongside.result()  # a device fault ends the search here
            return False
        budget = self.campaign.budget
        return budget.left > 0 and self._spent < self.share * budget.spent

    def _account(self, seconds: float) -> None:
        self._spent += seconds
        self.campaign.budget.charge(seconds)

    def _keep_playing(self) -> None:
        while self.campaign.budget.left and not self._closing.is_set():
            if self.elite:
                self._learn_and_propose()
            else:
                regroup(self.campaign, self.campaign.best.routes, self._random)

    def _learn_and_propose(self) -> float:
        """Returns its tariff."""
        campaign, random = self.campaign, self._random
        teacher = self.elite[random.integers(len(self.elite))]
        _, found, tariff = regroup(campaign, teacher.routes, random)
        self._found = [*self._found, *found][-MOST_FOUND:]
        if self._nest is None:
            shape = Shape(
                1, ROUNDS, campaign.used["batch"], campaign.used["searches"], campaign.settings.alpha
            )
            self._nest = start_nest(
                [campaign.tensors], [biased_prior(campaign.tensors)], shape, [int(random.integers(2**63))]
            )
        nest = self._nest
        for plan in (teacher, campaign.best):
            nest.teach([plan.routes], LESSON_ALPHA, LESSONS)
        nest.searches.iteration[:], nest.searches.best_scores[:] = (
            0,
            np.inf,
        )  # keep the policy, forget its plans
        campaign.advance(nest, ROUNDS)
        self._proposal = campaign.offer(routes_of(campaign.tensors, nest.best()[1])).routes
        return tariff + (ROUNDS + LESSONS) * round_tariff(nest)
