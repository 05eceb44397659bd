"""`auto` at a device's shape: a few plans at a time, each annealed by many searches."""

import math
from dataclasses import dataclass

from ..engine.arrays import Routes
from ..engine.repair.refiner import Refiner
from .annealing import CoolingSchedule, median_edge_cost
from .crossover import complete, srex_crossover
from .population import Population
from .route_pool import RoutePool
from .solution import Solution, spare_vehicles
from .subproblem_annealing import LEAST_EPOCH, SubproblemAnnealer


@dataclass
class WideSearch:
    annealer: SubproblemAnnealer
    refiner: Refiner  # of the whole problem, to complete offspring

    def __post_init__(self) -> None:
        self.incumbent = self.annealer.incumbent
        self.data = self.incumbent.data
        self.budget = self.annealer.epochs.budget
        self.rng = self.annealer.epochs.rng
        self.params = self.annealer.epochs.params

    def run(self, starts: list[Solution], may_end_early: bool) -> None:
        """`starts` has a plan for each size of fleet, the smallest last."""
        params, budget = self.params.wide, self.budget
        edge_cost = median_edge_cost(self.data, starts[0].routes)
        round_seconds = budget.prices.wide_round_seconds
        subproblems = math.ceil(self.data.visit_count / self.annealer.size)
        count = min(
            params.max_plans, self.annealer.epochs.shape.searches // (subproblems * params.min_searches)
        )
        usual = params.initial_rounds_per_visit * self.data.visit_count * round_seconds
        if count < params.min_plans or budget.left < usual:
            schedule = CoolingSchedule(edge_cost, *params.initial_temperatures)
            self.annealer.run([starts[-1].routes], self._spare(), budget.left, schedule)
            return

        fleet_sizes = 1 if self.data.vehicle_rank else min(len(starts), self.params.population.fleet_sizes)
        plans = [starts[-1 - turn % fleet_sizes].routes for turn in range(count)]
        seconds = min(params.initial_share * budget.left, params.max_initial_stretch * usual)
        schedule = CoolingSchedule(edge_cost, *params.initial_temperatures)
        population = Population(self.annealer.run(plans, self._spare(), seconds, schedule))
        self._evolve(population, CoolingSchedule(edge_cost, *params.offspring_temperatures), may_end_early)

    def _spare(self) -> int:
        return spare_vehicles(self.data, self.incumbent.best, self.params.spare)

    def _evolve(self, population: Population, schedule: CoolingSchedule, may_end_early: bool) -> None:
        params, budget = self.params.wide, self.budget
        route_pool = RoutePool(self.data, self.params.route_pool)
        usual = params.offspring_rounds * budget.prices.wide_round_seconds
        offspring = population.plans
        patience = self.params.population.patience + self.data.visit_count / params.visits_per_patience
        without_gain = 0
        while budget.left > LEAST_EPOCH and not (may_end_early and without_gain > patience):
            before = self.incumbent.best.score
            for plan in offspring:
                route_pool.add(plan.routes)
            plans = [self._make_offspring(population.plans) for _ in population.plans]
            if route_pool.seconds < params.partitioning_share * budget.spent:
                plans[0] = route_pool.recombine(self.incumbent.best, budget.stage(usual)) or plans[0]
            seconds = usual if budget.left > 1.5 * usual else budget.left
            offspring = self.annealer.run(plans, self._spare(), seconds, schedule)
            for plan in offspring:
                population.add(plan, self.params.population.min_diversity * (1 - budget.progress))
            without_gain = 0 if self.incumbent.best.score < before else without_gain + 1

    def _make_offspring(self, plans: list[Solution]) -> Routes:
        parent_a, parent_b = (plans[index] for index in self.rng.choice(len(plans), 2, replace=False))
        routes = srex_crossover(self.data, parent_a.routes, parent_b.routes, self.rng)
        complete(self.refiner, routes, self._spare(), len(min(plans).routes))
        return self.refiner.best_routes()
