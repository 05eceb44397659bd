"""Generations, in each of which every refiner anneals new plans made from the population."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...engine.arrays import Routes
from ...engine.repair.refiner import Refiner
from ...engine.threads import ThreadPool
from ..budget import NEGLIGIBLE
from ..incumbent import Solution, fewest_vehicles, serves_all, spare_vehicles
from ..seeds import new_seed
from .annealing import Annealer, CoolingSchedule, median_edge_cost
from .crossover import complete, exchange_vehicle, srex_crossover
from .params import PopulationParams, SpareParams
from .population import Population
from .route_pool import RoutePool
from .route_removal import FleetMinimiser


class _Generation(NamedTuple):
    parents: list[Solution]
    seconds: float
    min_diversity: float
    recombines: bool  # whether the first refiner starts with set partitioning


@dataclass
class Evolution:
    annealer: Annealer
    fleet_minimiser: FleetMinimiser
    route_pool: RoutePool
    refiners: list[Refiner]
    thread_pool: ThreadPool
    params: PopulationParams
    spare_params: SpareParams
    plans_by_fleet_size: list[Solution]  # to start from, fewest vehicles last

    def __post_init__(self) -> None:
        self.incumbent = self.annealer.incumbent
        self.budget = self.annealer.budget
        self.data = self.incumbent.data
        self.edge_cost = median_edge_cost(self.data, self.plans_by_fleet_size[0].routes)
        visits = self.data.visit_count
        self.sweep_seconds = max(visits, self.params.min_sweep_visits) * self.budget.prices.step(visits)
        self.offspring_seconds = self.params.offspring_sweeps * self.sweep_seconds

    def run(self, rng: np.random.Generator, may_end_early: bool) -> None:
        budget, params = self.budget, self.params
        population = Population(self._initial_plans(self._own_rngs(rng)))
        for plan in population.plans:
            self.route_pool.add(plan.routes)
        rngs = self._own_rngs(rng)
        patience = params.patience + self.data.visit_count**2 / params.visit_pairs_per_patience
        without_gain = 0
        while budget.left > NEGLIGIBLE and not (may_end_early and without_gain > patience):
            before = self.incumbent.best.score
            min_diversity = params.min_diversity * (1 - budget.progress)
            population.add(self.incumbent.best, min_diversity)
            seconds = min(budget.left, params.offspring * params.offspring_sweeps * self.sweep_seconds)
            recombines = self.route_pool.is_due(budget) or seconds >= budget.left
            generation = _Generation(population.plans, seconds, min_diversity, recombines)
            tasks = [(generation, index, own_rng) for index, own_rng in enumerate(rngs)]
            for offspring in self.thread_pool.map(lambda task: self._run_generation(*task), tasks):
                for plan in offspring:
                    population.add(plan, min_diversity)
                    self.route_pool.add(plan.routes)
            budget.consume(seconds)
            without_gain = 0 if self.incumbent.best.score < before else without_gain + 1

    def _own_rngs(self, rng: np.random.Generator) -> list[np.random.Generator]:
        return [np.random.default_rng(new_seed(rng)) for _ in self.refiners]

    def _initial_plans(self, rngs: list[np.random.Generator]) -> list[Solution]:
        """Independent annealings. With little time, each refiner makes just one, which takes most of it."""
        budget, params = self.budget, self.params
        count = len(self.refiners)
        usual = params.initial_sweeps * self.sweep_seconds
        waves = min(int(params.initial_share * budget.left / usual), math.ceil(params.max_size / count))
        if waves * count >= params.min_size:
            seconds = min(params.initial_share * budget.left / waves, params.max_initial_stretch * usual)
        else:
            waves = 1
            seconds = params.short_initial_share * budget.left
        spare = spare_vehicles(self.data, self.incumbent.best, self.spare_params)
        removal_seconds = params.route_removal_time_factor * min(seconds, usual)

        def plans_of(index: int) -> list[Solution]:
            refiner = self.refiners[index]
            stage = budget.stage(waves * seconds)
            plans: list[Solution] = []
            while not plans or stage.left > seconds / 2:
                turn = index + len(plans) * count
                routes = self._initial_routes(turn, refiner, rngs[index], removal_seconds)
                # Some fleets gain 1 or 2% by keeping the descent's vehicles, and some lose as much.
                swaps_vehicles = turn % 2 == 0
                schedule = CoolingSchedule(self.edge_cost, *params.initial_temperatures, swaps_vehicles)
                plans.append(
                    self.annealer.improve(refiner, routes, spare, min(seconds, budget.left), schedule)
                )
                stage.consume(seconds)
            return plans

        results = self.thread_pool.map(plans_of, range(count))
        budget.consume(waves * seconds)
        return [plan for plans in results for plan in plans]

    def _initial_routes(
        self, turn: int, refiner: Refiner, rng: np.random.Generator, seconds: float
    ) -> Routes:
        starts = self.plans_by_fleet_size[::-1]
        if not self.data.minimises_vehicles:
            return starts[turn % min(len(starts), self.params.fleet_sizes)].routes
        # Annealing cannot get from one plan with the fewest vehicles to another, so remove a route again.
        if turn and len(starts) > 1 and self._remove_a_route(refiner, starts[1].routes, rng, seconds):
            return refiner.best_routes()
        return starts[0].routes

    def _remove_a_route(
        self, refiner: Refiner, routes: Routes, rng: np.random.Generator, seconds: float
    ) -> bool:
        self.fleet_minimiser.start_route_removal(refiner, routes, rng)
        return self.fleet_minimiser.place_absent_visits(refiner, seconds, self.edge_cost)

    def _run_generation(
        self, generation: _Generation, index: int, rng: np.random.Generator
    ) -> list[Solution]:
        """One refiner's share. It sees its own new plans at once, and the others' in the next generation."""
        refiner = self.refiners[index]
        population = Population(generation.parents)
        stage = self.budget.stage(generation.seconds)
        schedule = CoolingSchedule(self.edge_cost, *self.params.offspring_temperatures)
        usual = self.offspring_seconds
        offspring = []
        if generation.recombines and index == 0:
            if routes := self.route_pool.recombine(min(generation.parents), stage):
                offspring.append(self.incumbent.submit(routes))
                population.add(offspring[-1], generation.min_diversity)
            stage.consume(usual)
        while not offspring or stage.left > self.params.leftover_share * usual:
            is_last = stage.left < (1 + self.params.leftover_share) * usual
            seconds = stage.left if is_last else usual
            if exchanged := self._exchange_if_drawn(population.plans, rng):
                seconds = min(stage.left, self.params.exchange_time_factor * usual)
                offspring.append(self._improve_exchanged(refiner, exchanged, seconds))
            else:
                routes, spare = self._make_offspring(refiner, population.plans, rng, seconds)
                offspring.append(self.annealer.improve(refiner, routes, spare, seconds, schedule))
            population.add(offspring[-1], generation.min_diversity)
            stage.consume(seconds)
        return offspring

    def _exchange_if_drawn(self, plans: list[Solution], rng: np.random.Generator) -> Routes | None:
        """Annealing seldom changes which vehicles stay at home, so some offspring begin with that change."""
        if rng.random() >= self.params.exchange_share:
            return None
        parent = plans[rng.integers(len(plans))]
        return exchange_vehicle(self.data, parent.routes, rng, self.params.exchange_draws)

    def _improve_exchanged(self, refiner: Refiner, routes: Routes, seconds: float) -> Solution:
        """The other routes must change to suit the new vehicle, so this anneals as a first plan does."""
        complete(refiner, routes, 0, len(routes))
        if refiner.best.missed and serves_all(self.data, self.incumbent.best):
            self.fleet_minimiser.place_absent_visits(
                refiner, seconds * self.params.placing_share, self.edge_cost
            )
        schedule = CoolingSchedule(self.edge_cost, *self.params.exchange_temperatures)
        return self.annealer.improve(refiner, refiner.best_routes(), 0, seconds, schedule)

    def _make_offspring(
        self,
        refiner: Refiner,
        plans: list[Solution],
        rng: np.random.Generator,
        seconds: float,
    ) -> tuple[Routes, int]:
        """A plan to anneal, which may miss visits, and the spare vehicles that it may use."""
        data = self.data
        best = min(plans)
        placing_seconds = seconds * self.params.placing_share
        parent_a, parent_b = (plans[index] for index in rng.choice(len(plans), 2, replace=len(plans) < 2))
        may_lose_a_route = serves_all(data, parent_a) and len(parent_a.routes) > fewest_vehicles(data)
        if may_lose_a_route and not data.minimises_vehicles:
            is_chosen = rng.random() < self.params.route_removal_share
            if is_chosen and self._remove_a_route(refiner, parent_a.routes, rng, placing_seconds):
                return refiner.best_routes(), 0

        routes = srex_crossover(data, parent_a.routes, parent_b.routes, rng)
        spare = spare_vehicles(data, best, self.spare_params)
        complete(refiner, routes, spare, len(best.routes))
        if refiner.best.missed and serves_all(data, best):
            self.fleet_minimiser.place_absent_visits(refiner, placing_seconds, self.edge_cost)
        return refiner.best_routes(), spare
