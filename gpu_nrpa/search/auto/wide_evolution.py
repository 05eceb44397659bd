"""A population at a device's shape. Each search of a launch anneals one offspring, where it is new.

While the device runs one generation, the host takes in the one before and makes the one after.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain, pairwise

from ...engine.arrays import Routes
from ...engine.repair.job import BEST
from ...engine.repair.refiner import Refiner
from ..incumbent import Solution, fewest_vehicles, serves_all, spare_vehicles
from ..subproblems import subproblem_of
from .annealing import CoolingSchedule
from .crossover import complete, srex_crossover
from .epoch import Cut, Epoch
from .population import Population
from .route_pool import RoutePool
from .subproblem_annealing import LEAST_EPOCH, SubproblemAnnealer


@dataclass
class WideEvolution:
    annealer: SubproblemAnnealer
    refiner: Refiner  # of the whole problem, to complete offspring
    first_plans: list[Solution]
    edge_cost: float

    def __post_init__(self) -> None:
        self.incumbent = self.annealer.incumbent
        self.data = self.incumbent.data
        self.budget = self.annealer.epochs.budget
        self.rng = self.annealer.epochs.rng
        self.params = self.annealer.epochs.params
        self.population = Population(self.first_plans)
        self.route_pool = RoutePool(self.data, self.params.route_pool)
        self._unpooled = list(self.first_plans)  # the route pool belongs to its own job
        self._finished: Epoch | None = None
        self._following: Epoch | None = None

    def run(self, may_end_early: bool) -> None:
        params, budget = self.params.wide, self.budget
        schedule = CoolingSchedule(self.edge_cost, *params.offspring_temperatures)
        patience = self.params.population.patience + self.data.visit_count / params.visits_per_patience
        without_gain = 0
        self._turn_over()
        while (
            self._following and budget.left > LEAST_EPOCH and not (may_end_early and without_gain > patience)
        ):
            before = self.incumbent.best.score
            epoch = self._following
            rounds = self.annealer.rounds_for(epoch, params.offspring_rounds, budget.left)
            acceptance = self.annealer.acceptance(rounds, schedule, self._spare())
            seconds = rounds * self.annealer.seconds_per_round
            self._following = None
            is_last = budget.left < (1 + params.least_generation_share) * seconds
            jobs = [self._take_in if is_last else self._turn_over, self._partitioning(seconds)]
            self.annealer.run_epoch(epoch, rounds, acceptance, jobs)
            self._finished = epoch
            without_gain = 0 if self.incumbent.best.score < before else without_gain + 1
        self._take_in()

    def _spare(self) -> int:
        return spare_vehicles(self.data, self.incumbent.best, self.params.spare)

    def _partitioning(self, seconds: float) -> Callable[[], None]:
        """A job that pools the new routes and, when it is due, recombines them within `seconds`."""
        plans = self._unpooled
        self._unpooled = []
        best = self.incumbent.best

        def job() -> None:
            for plan in plans:
                self.route_pool.add(plan.routes)
            is_due = self.route_pool.is_due(self.budget)
            if is_due and (routes := self.route_pool.recombine(best, self.budget.stage(seconds))):
                self.incumbent.submit(routes)

        return job

    def _take_in(self) -> None:
        min_diversity = self.params.population.min_diversity * (1 - self.budget.progress)
        self.population.add(self.incumbent.best, min_diversity)
        for routes in self._finished.plans(BEST) if self._finished else ():
            plan = self.incumbent.submit(routes)
            if plan < max(self.population.plans):
                self.population.add(plan, min_diversity)
                self._unpooled.append(plan)
        self._finished = None

    def _turn_over(self) -> None:
        self._take_in()
        count = min(self.params.wide.max_offspring, self.annealer.epochs.shape.searches)
        cuts = [cut for cut in (self._make_offspring() for _ in range(count)) if cut.subproblems]
        self._following = self.annealer.epochs.prepare(cuts) if cuts else None

    def _make_offspring(self) -> Cut:
        data, plans = self.data, self.population.plans
        first, second = sorted(self.rng.choice(len(plans), 2, replace=False).tolist(), key=plans.__getitem__)
        parent = plans[first]
        spare = self._spare()
        may_lose_a_route = serves_all(data, parent) and len(parent.routes) > fewest_vehicles(data)
        if may_lose_a_route and self.rng.random() < self.params.population.route_removal_share:
            jitter = self.params.fleet.choice_jitter
            routes = sorted(parent.routes, key=lambda route: len(route[1]) * self.rng.uniform(1, jitter))[1:]
            spare = 0
            complete(self.refiner, routes, spare, len(routes))
        else:
            in_subproblem = self.annealer.size * len(parent.routes) / data.visit_count
            most_given = max(1, round(self.params.wide.given_share * in_subproblem))
            routes = srex_crossover(data, parent.routes, plans[second].routes, self.rng, most_given)
            complete(self.refiner, routes, spare, len(min(plans).routes))
        routes = self.refiner.best_routes()
        if not routes:
            return Cut(routes, [])
        absent = self.refiner.best.absent[: self.refiner.best.totals[0]["absent"]]
        unserved = self.rng.permutation(absent)[
            : self.annealer.size // self.params.partition.visits_per_unserved
        ].tolist()
        ranked = self._most_changed_first(routes, parent.routes)
        spare = min(spare, self.params.annealing.spare_vehicles)
        return Cut(routes, [subproblem_of(data, routes, ranked, unserved, self.annealer.size, spare)])

    def _most_changed_first(self, routes: Routes, parent: Routes) -> list[int]:
        """Places in `routes`: by their edges that `parent` lacks, then by their distance from the first."""
        old = set(chain.from_iterable(pairwise([-1, *visits, -1]) for _, visits in parent))
        new = [len(set(pairwise([-1, *visits, -1])) - old) for _, visits in routes]
        visits = routes[new.index(max(new))][1] if any(new) else routes[self.rng.integers(len(routes))][1]
        away = self.data.distance[visits[self.rng.integers(len(visits))]].tolist()
        nearest = [min(map(away.__getitem__, visits)) for _, visits in routes]
        return sorted(range(len(routes)), key=lambda place: (-new[place], nearest[place]))
