"""One annealing of a large problem on all threads. Subproblems also fit the cache, so steps are cheaper."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..engine.arrays import Routes
from ..engine.repair.params import RepairParams
from ..engine.repair.refiner import create_refiners
from ..engine.threads import ThreadPool
from .annealing import Annealer, CoolingSchedule
from .params import PartitionParams
from .runner import new_seed
from .subproblems import Subproblem, extract, merge, partition

LEAST_EPOCH = 1e-6  # seconds, so that rounding cannot leave a remainder that is never spent


@dataclass
class SubproblemAnnealer:
    annealer: Annealer
    thread_pool: ThreadPool
    parallelism: int
    rng: np.random.Generator
    partition_params: PartitionParams
    repair_params: RepairParams

    def run(
        self,
        routes: Routes,
        spare: int,
        seconds: float,
        schedule: CoolingSchedule,
        between_epochs: Callable[[Routes], Routes] = lambda routes: routes,
    ) -> None:
        incumbent, budget, params = self.annealer.incumbent, self.annealer.budget, self.annealer.params
        data = incumbent.data
        size = max(params.subproblem_visits // 2, data.visit_count // self.parallelism)
        size = min(size, params.subproblem_visits)
        spare = min(spare, params.spare_vehicles)
        began = budget.spent
        while (spent := budget.spent - began) < seconds and not budget.cut_short:
            subproblems = partition(data, routes, size, spare, self.rng, self.partition_params)
            waves = math.ceil(len(subproblems) / self.parallelism)
            usual = waves * params.epoch_sweeps * size * budget.prices.step(size)
            longest = max(seconds / params.min_epochs, params.min_subproblem_seconds * waves)
            epoch = min(usual, longest, seconds - spent)
            epoch_schedule = schedule.between(spent / seconds, (spent + epoch) / seconds)
            tasks = [
                (each, new_seed(self.rng), routes, epoch / waves, epoch_schedule) for each in subproblems
            ]
            results = self.thread_pool.map(lambda task: self._anneal(*task), tasks)
            incumbent.submit(merge(data, routes, [(each, best) for each, best, _ in results]))
            routes = merge(data, routes, [(each, last) for each, _, last in results])
            budget.consume(max(epoch, LEAST_EPOCH))
            routes = between_epochs(routes)

    def _anneal(
        self,
        subproblem: Subproblem,
        seed: list[int],
        routes: Routes,
        seconds: float,
        schedule: CoolingSchedule,
    ) -> tuple[Subproblem, Routes, Routes]:
        """The subproblem, its best routes, and those to go on from."""
        best = last = subproblem.to_local(routes)
        if self.annealer.budget.left:
            (data,) = extract(self.annealer.incumbent.data, [subproblem])
            (refiner,) = create_refiners(data, self.repair_params, [seed])
            refiner.load(best, data.vehicle_count)
            self.annealer.anneal(refiner, seconds, schedule)
            best = refiner.best_routes()
            serves_less = refiner.current.missed > refiner.best.missed
            last = best if serves_less else refiner.routes(refiner.current)
        return subproblem, subproblem.to_global(best), subproblem.to_global(last)
