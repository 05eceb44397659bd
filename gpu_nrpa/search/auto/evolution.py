"""A population's generations. The host's threads breed from it side by side, and none waits for another."""

import math
import threading
from dataclasses import dataclass

from ...engine.repair.job import BEST, CURRENT
from ...engine.repair.successors import to_routes
from ..incumbent import Solution
from .annealing import Annealer
from .crossover import make_child
from .cut import Cut
from .penalty import UnservedPenalty
from .population import Population, first_plan_seconds
from .route_pool import RoutePool
from .route_removal import may_lose_a_route, remove_a_route


@dataclass
class Evolution:
    annealer: Annealer
    first_plans: list[Solution]
    removal_patience: float  # seconds
    may_end_early: bool

    def __post_init__(self) -> None:
        self.data = self.annealer.data
        self.incumbent = self.annealer.incumbent
        self.budget = self.annealer.budget
        self.params = self.annealer.search_params.auto
        self.population = Population(self.first_plans)
        self.route_pool = RoutePool(self.data, self.params.route_pool)
        for plan in self.first_plans:
            self.route_pool.add(plan.routes)
        self._removal_seconds = 0.0
        self._children_since_gain = 0
        self._lock = threading.Lock()

    def run(self) -> None:
        annealer = self.annealer
        shapes = annealer.backend.repair_workers(annealer.shape)
        if self.budget.deterministic:  # The result must not depend on which thread is the faster.
            shapes = [annealer.shape]
        workers = [annealer.for_another_thread(shape) for shape in shapes]

        def work(worker: Annealer) -> None:
            penalty = UnservedPenalty(self.data, self.params.annealing)
            try:
                while self._goes_on():
                    if worker is workers[-1] and self._removal_is_due():
                        with worker.backend.undisturbed():
                            self._remove_a_route(worker)
                    elif worker is workers[0] and self.route_pool.is_due(self.budget):
                        self._partition_the_pool()
                    self._breed(worker, penalty)
            except BaseException:
                self.budget.is_abandoned = True
                raise

        try:
            annealer.backend.thread_pool.map(work, workers)
        finally:
            annealer.playouts += sum(worker.playouts for worker in workers)

    def _goes_on(self) -> bool:
        params = self.params.population
        patience = params.max_size + params.patience * self.data.visit_count**2
        has_stalled = self.may_end_early and self._children_since_gain > patience
        return self.budget.left > 0 and not has_stalled

    def _breed(self, worker: Annealer, penalty: UnservedPenalty) -> None:
        """Make a child for each search, and anneal each where it differs from its first parent."""
        params = self.params.population
        # Children of one generation cannot learn from each other, so a wide machine shares out a few.
        cuts = [self._child(worker) for _ in range(min(worker.shape.searches, 2 * params.max_size))]
        rounds = math.ceil(params.child_playouts * len(cuts) / worker.shape.worth)
        before = self.incumbent.best
        epoch = worker.run_epoch(cuts, rounds, self.params.annealing.short_temperatures, penalty)
        penalty.steer(epoch.plans(CURRENT), [before] * len(cuts))
        for plan in epoch.plans(BEST):
            self._add(self.incumbent.submit(to_routes(self.data, plan)))
        self._children_since_gain += len(cuts)
        if self.incumbent.best.score < before.score:
            self._children_since_gain = 0

    def _child(self, worker: Annealer) -> Cut:
        plans = self.population.plans
        first, second = (plans[index].routes for index in worker.rng.choice(len(plans), 2, replace=False))
        idle = self.params.annealing.idle_vehicles
        partition = worker.search_params.partition
        return make_child(self.data, first, second, worker.subproblem_size, idle, worker.rng, partition)

    def _add(self, plan: Solution) -> None:
        min_diversity = self.params.population.min_diversity * (1 - self.budget.progress)
        with self._lock:
            self.population.add(plan, min_diversity)
        self.route_pool.add(plan.routes)

    def _partition_the_pool(self) -> None:
        if routes := self.route_pool.recombine(self.incumbent.best, self.budget):
            self._add(self.incumbent.submit(routes))

    def _removal_is_due(self) -> bool:
        has_time = self._removal_seconds < self.params.route_removal.time_share * self.budget.spent
        return has_time and may_lose_a_route(self.data, self.incumbent.best)

    def _remove_a_route(self, worker: Annealer) -> None:
        """A route fewer often saves distance too. If the attempt succeeds, it makes one more first plan."""
        best = self.incumbent.best
        plans = [best, *self.population.plans]
        alike = [plan for plan in plans if (plan.missed, len(plan.routes)) == (best.missed, len(best.routes))]
        began = self.budget.spent
        attempt = remove_a_route(worker, alike[worker.rng.integers(len(alike))], self.removal_patience)
        if not attempt.absent:
            seconds = min(first_plan_seconds(worker), self.budget.left)
            temperatures = self.params.annealing.long_temperatures
            self._add(*worker.anneal([attempt.plan.routes], temperatures, seconds, keeps_fleet=True))
        # An attempt that ends far from success counts for more, so that hopeless ones are rare.
        self._removal_seconds += (self.budget.spent - began) * max(1, attempt.absent)
