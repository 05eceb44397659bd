"""Serve more visits, or the same with fewer vehicles, whatever the distance."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...engine.arrays import Routes
from ...engine.repair.refiner import Refiner, penalty_unit
from ...engine.threads import ThreadPool
from ..budget import Budget
from ..incumbent import Incumbent, Solution, fewest_vehicles, serves_all
from .annealing import median_edge_cost
from .params import FleetParams


@dataclass
class FleetMinimiser:
    incumbent: Incumbent
    budget: Budget
    params: FleetParams

    def run(
        self, refiners: list[Refiner], thread_pool: ThreadPool, rng: np.random.Generator
    ) -> list[Solution]:
        """All refiners try the same target. Returns the plans reached on the way, fewest vehicles last."""
        data = self.incumbent.data
        params = self.params
        total = self.budget.left
        stage = self.budget.stage(params.max_share * total)
        vehicles_cost = data.minimises_vehicles or data.types["fixed_cost"].any()
        size_factor = min(1, (params.full_patience_visits / data.visit_count) ** params.patience_exponent)
        plans = [self.incumbent.best]
        while stage.left and plans[-1].routes:
            is_complete = serves_all(data, plans[-1])
            if is_complete and (len(plans[-1].routes) <= fewest_vehicles(data) or not vehicles_cost):
                break
            patience_factor = 1 if data.minimises_vehicles and is_complete else params.short_patience
            for refiner in refiners:
                self.start_route_removal(refiner, plans[-1].routes, rng)
            patience = total * patience_factor * size_factor
            trial = math.inf if is_complete else total * params.short_staffed_share
            reached = self._attempt(refiners, thread_pool, stage, patience, trial)
            if not reached:
                break
            plans.append(reached)
        self.budget.consume(stage.spent)
        return plans if serves_all(data, plans[-1]) else [self.incumbent.best]

    def start_route_removal(self, refiner: Refiner, routes: Routes, rng: np.random.Generator) -> None:
        """Load `routes`. If they serve everyone, remove one of the shorter or dearer ones."""
        refiner.load(routes, spare=0)
        refiner.workspace.absences[:] = 0
        if refiner.current.missed:
            refiner.load(routes, spare=len(refiner.data.vehicles))
            return
        in_use = np.flatnonzero(refiner.current.size)
        fixed_costs = refiner.data.vehicles["fixed_cost"][in_use].astype(float)
        visits_per_fixed_cost = refiner.current.size[in_use] / (fixed_costs + 1e-30)
        visits_per_fixed_cost *= rng.uniform(1, self.params.choice_jitter, len(in_use))
        refiner.remove_route(int(in_use[visits_per_fixed_cost.argmin()]))

    def place_absent_visits(self, refiner: Refiner, seconds: float, edge_cost: float) -> bool:
        """Whether every visit has found a place. Phases of annealing keep routes short, which makes room."""
        params = self.params
        visits = len(refiner.data.visits)
        temperature = params.temperature * edge_cost
        penalty = params.unserved_penalty * penalty_unit(refiner.data, edge_cost)
        for chunk in self.budget.chunks(seconds, self.budget.prices.step(visits), params.chunk_seconds):
            phase = refiner.rounds_since_load // (params.phase_sweeps * visits)
            if phase % 2:
                refiner.anneal(chunk.units, temperature, temperature, penalty)
            else:
                refiner.accept_by_absences(chunk.units)
            if not refiner.best.missed:
                return True
        return False

    def _attempt(
        self,
        refiners: list[Refiner],
        thread_pool: ThreadPool,
        stage: Budget,
        patience_seconds: float,
        trial_seconds: float,
    ) -> Solution | None:
        """It ends when it stops getting closer, or if many visits are still absent after `trial_seconds`."""
        params = self.params
        visits = self.incumbent.data.visit_count
        longest = params.max_patience_sweeps * visits**2 * stage.prices.step(visits)
        edge_cost = median_edge_cost(self.incumbent.data, self.incumbent.best.routes)
        least_missed = math.inf
        last_gain = stage.spent
        seconds = params.first_slice_seconds
        while stage.left:
            placed = thread_pool.map(
                partial(self.place_absent_visits, seconds=seconds, edge_cost=edge_cost), refiners
            )
            stage.consume(seconds)
            seconds = min(2 * seconds, params.max_slice_seconds, stage.left)
            leader = min(refiners, key=lambda refiner: (refiner.best.missed, refiner.best.totals[0]["cost"]))
            if leader.best.missed < least_missed:
                least_missed = leader.best.missed
                last_gain = stage.spent
                solution = self.incumbent.submit(leader.best_routes())
                if any(placed):
                    return solution
            self.incumbent.report()
            absent = min(leader.best.totals[0]["absent"], len(params.patience) - 1)
            if stage.spent - last_gain > min(longest, patience_seconds * params.patience[absent]):
                break
            if absent > params.many_absent and stage.spent > trial_seconds:
                break
        return None
