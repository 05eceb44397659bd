"""A few good and different plans, and rounds in which every lane refines new ones made from them."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..engine.arrays import ProblemArrays, Routes
from ..engine.repair.refiner import Refiner
from .annealing import CoolingSchedule, median_edge_cost, refine, seconds_per_step
from .context import SearchContext
from .fleet import place_absent_visits, start_route_removal
from .proposer import PlayoutProposer
from .route_pool import RoutePool
from .solution import Solution, fewest_vehicles, legal_routes, served, serves_all, spare_vehicles

INITIAL_SHARE, INITIAL_STEPS, MAX_INITIAL_PLANS = 0.3, 130, 12  # steps are per visit
INITIAL_TEMPERATURE, OFFSPRING_TEMPERATURE = (1.5, 0.05), (0.5, 0.03)  # in trips
CHILD_STEPS, CHILDREN = 40, 6  # of one lane in one round
PLACING_SHARE, ROUTE_REMOVAL_TIME_FACTOR = (
    0.5,
    1.5,
)  # of a child's and of a founder's time, to place absent visits
ROUTE_REMOVAL_SHARE = 0.15  # of the children, where vehicles do not count by themselves
MIN_DIVERSITY = 0.1  # at first, plans with fewer than this share of different trips compete for one place
SOLVER_SHARE, SOLVER_SECONDS = 0.15, 1.0  # of one lane for set partitioning; and at most at a time


class Population:
    def __init__(self, plans: list[Solution]) -> None:
        self.plans = list(plans)
        self._edges = list(map(_edges, plans))

    def add(self, plan: Solution, min_diversity: float) -> None:
        """It may take the place of its nearest kin or, if it has none, of the worst."""
        edges = _edges(plan)
        apart = [len(edges - other) for other in self._edges]
        replaced = int(np.argmin(apart))
        if apart[replaced] > min_diversity * len(edges):
            replaced = self.plans.index(max(self.plans))
        if plan < self.plans[replaced]:
            self.plans[replaced], self._edges[replaced] = plan, edges


def _edges(plan: Solution) -> set[tuple[int, int]]:
    return {
        edge for vehicle_type, visits in plan.routes for edge in zip([-1 - vehicle_type, *visits], visits)
    }


def srex_crossover(
    data: ProblemArrays, parent_a: Routes, parent_b: Routes, rng: np.random.Generator
) -> Routes:
    """The father's routes around a random visit, in place of the mother's that they overlap most."""
    away = data.distance[rng.integers(data.visit_count)]
    count = int(rng.integers(1, len(parent_b) // 2 + 2))
    given = sorted(parent_b, key=lambda route: away[route[1]].mean())[:count]
    taken = set(served(given))
    fleet = Counter(dict(enumerate(data.types["vehicles"].tolist())))
    fleet.subtract(vehicle_type for vehicle_type, _ in given)
    kept: Routes = []
    for vehicle_type, visits in sorted(
        parent_a, key=lambda route: len(taken.intersection(route[1])) / len(route[1])
    ):
        # A route whose vehicle the father took moves to any other that is free.
        vehicle_type = (
            vehicle_type
            if fleet[vehicle_type]
            else min(fleet, key=lambda other: (fleet[other] == 0, any(k == other for k, _ in parent_a)))
        )
        if len(given) + len(kept) < len(parent_a) and fleet[vehicle_type]:
            fleet[vehicle_type] -= 1
            kept.append((vehicle_type, [visit for visit in visits if visit not in taken]))
    return given + legal_routes(data, kept)


@dataclass
class _Generation:
    context: SearchContext
    population: list[Solution]
    seconds: float
    child_seconds: float
    schedule: CoolingSchedule
    min_diversity: float

    def run(
        self, refiner: Refiner, rng: np.random.Generator, proposal: Routes, pool: RoutePool | None
    ) -> list[Solution]:
        """One lane's round. It sees its own new plans at once, and the other lanes' in the next round."""
        context, population, stage = (
            self.context,
            Population(self.population),
            self.context.budget.stage(self.seconds),
        )
        offspring = []
        if pool:
            limit = None if stage.deterministic else min(SOLVER_SECONDS, stage.left)
            if routes := pool.recombine(min(self.population), limit):
                offspring.append(context.submit(routes))
                population.add(offspring[-1], self.min_diversity)
            stage.consume(self.child_seconds)
        while not offspring or stage.left > self.child_seconds / 4:
            seconds = stage.left if stage.left < 1.25 * self.child_seconds else self.child_seconds
            routes, spare = self._make_offspring(refiner, population.plans, proposal, rng, seconds)
            offspring.append(refine(context, refiner, routes, spare, seconds, self.schedule))
            population.add(offspring[-1], self.min_diversity)
            stage.consume(seconds)
            proposal = []
        return offspring

    def _make_offspring(
        self,
        refiner: Refiner,
        plans: list[Solution],
        proposal: Routes,
        rng: np.random.Generator,
        seconds: float,
    ) -> tuple[Routes, int]:
        """A plan to refine, which may miss visits, and the spare vehicles that it may use."""
        data, best = self.context.data, min(plans)
        parent_a, parent_b = (plans[index] for index in rng.choice(len(plans), 2, replace=len(plans) < 2))
        spare = spare_vehicles(data, best)
        may_remove_route = (
            not data.vehicle_rank
            and serves_all(data, parent_a)
            and len(parent_a.routes) > fewest_vehicles(data)
        )
        if not proposal and may_remove_route and rng.random() < ROUTE_REMOVAL_SHARE:
            start_route_removal(refiner, parent_a.routes, rng)
            if place_absent_visits(refiner, self.context.budget, seconds * PLACING_SHARE, self.schedule.edge):
                return refiner.routes(refiner.best), 0
        routes = proposal or srex_crossover(data, parent_a.routes, parent_b.routes, rng)
        if not spare:
            routes = sorted(routes, key=lambda route: -len(route[1]))[: len(best.routes)]
        refiner.load(routes, spare or max(0, len(best.routes) - len(routes)))
        refiner.insert_unserved()
        if refiner.best.totals[0]["missed"] and serves_all(data, best):
            place_absent_visits(refiner, self.context.budget, seconds * PLACING_SHARE, self.schedule.edge)
        return refiner.routes(refiner.best), spare


def evolve(
    context: SearchContext,
    refiners: list[Refiner],
    plans_by_fleet_size: list[Solution],
    proposer: PlayoutProposer,
) -> None:
    data, budget, visits = context.data, context.budget, context.data.visit_count
    edge, sweep = (
        median_edge_cost(data, plans_by_fleet_size[0].routes),
        max(visits, 20) * seconds_per_step(visits),
    )
    population, pool = (
        Population(
            _initial_population(
                context,
                refiners,
                plans_by_fleet_size,
                CoolingSchedule(edge, *INITIAL_TEMPERATURE),
                INITIAL_STEPS * sweep,
            )
        ),
        RoutePool(data),
    )
    for plan in population.plans:
        pool.add(plan.routes)
    rngs = [np.random.default_rng(context.seed()) for _ in refiners]
    stale = 0
    while budget.left > 1e-9 and not (context.may_end_early and stale > 2 + visits**2 / 100):
        before, min_diversity = context.best.score, MIN_DIVERSITY * (1 - budget.progress)
        proposal, new_routes = proposer.propose(population.plans)
        pool.add(new_routes)
        population.add(context.best, min_diversity)
        seconds = min(budget.left, CHILDREN * CHILD_STEPS * sweep)
        work = _Generation(
            context,
            population.plans,
            seconds,
            CHILD_STEPS * sweep,
            CoolingSchedule(edge, *OFFSPRING_TEMPERATURE),
            min_diversity,
        )
        pool_if_due = (
            pool
            if budget.deterministic or pool.seconds < SOLVER_SHARE * budget.spent or seconds >= budget.left
            else None
        )
        parallelism = [
            (refiners[n], rngs[n], proposal if n == len(refiners) - 1 else [], None if n else pool_if_due)
            for n in range(len(refiners))
        ]
        for offspring in context.thread_pool.map(lambda index, work=work: work.run(*index), parallelism):  # type: ignore[misc]
            for plan in offspring:
                population.add(plan, min_diversity)
                pool.add(plan.routes)
        budget.consume(seconds)
        stale = 0 if context.best.score < before else stale + 1


def _initial_population(
    context: SearchContext,
    refiners: list[Refiner],
    plans_by_fleet_size: list[Solution],
    schedule: CoolingSchedule,
    usual: float,
) -> list[Solution]:
    """Independent annealings. If there is little time, each lane makes just one, and it takes most of it."""
    data, budget = context.data, context.budget
    waves = min(int(INITIAL_SHARE * budget.left / usual), -(-MAX_INITIAL_PLANS // len(refiners)))
    seconds = (
        min(INITIAL_SHARE * budget.left / waves, 2 * usual)
        if waves * len(refiners) >= 3
        else 0.8 * budget.left
    )
    waves = waves if waves * len(refiners) >= 3 else 1
    starts = plans_by_fleet_size[-1:] if data.vehicle_rank else plans_by_fleet_size[:-4:-1]
    spare = spare_vehicles(data, context.best)

    def new_routes(index: int) -> list[Solution]:
        refiner, stage, plans = refiners[index], budget.stage(waves * seconds), list[Solution]()
        while not plans or stage.left > seconds / 2:
            turn = index + len(plans) * len(refiners)
            routes = starts[turn % len(starts)].routes
            if data.vehicle_rank and len(plans_by_fleet_size) > 1 and turn:
                # Plans with the fewest vehicles lie in pockets that annealing cannot leave: find another.
                start_route_removal(refiner, plans_by_fleet_size[-2].routes, rngs[index])
                if place_absent_visits(
                    refiner, budget, ROUTE_REMOVAL_TIME_FACTOR * min(seconds, usual), schedule.edge
                ):
                    routes = refiner.routes(refiner.best)
            plans.append(refine(context, refiner, routes, spare, min(seconds, budget.left), schedule))
            stage.consume(seconds)
        return plans

    rngs = [np.random.default_rng(context.seed()) for _ in refiners]
    initial_plans = context.thread_pool.map(new_routes, range(len(refiners)))
    budget.consume(waves * seconds)
    return [plan for plans in initial_plans for plan in plans]
