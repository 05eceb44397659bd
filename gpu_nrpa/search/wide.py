"""`auto` at a device's shape: plans annealed in subproblems, then many offspring in each launch."""

import math
from dataclasses import dataclass

import numpy as np

from ..engine.arrays import Routes
from ..engine.repair.params import ABSENCE_ACCEPTANCE, Acceptance
from ..engine.repair.refiner import Refiner
from ..engine.repair.searches import BEST, CURRENT
from .annealing import CoolingSchedule, median_edge_cost
from .solution import Solution, fewest_vehicles, scored, serves_all, spare_vehicles
from .subproblem_annealing import LEAST_EPOCH, SubproblemAnnealer
from .wide_evolution import WideEvolution


@dataclass
class WideSearch:
    annealer: SubproblemAnnealer
    refiner: Refiner  # of the whole problem

    def __post_init__(self) -> None:
        self.incumbent = self.annealer.incumbent
        self.data = self.incumbent.data
        self.budget = self.annealer.epochs.budget
        self.params = self.annealer.epochs.params

    def run(self, starts: list[Solution], may_end_early: bool) -> None:
        """`starts` has a plan for each size of fleet, the smallest last."""
        params, budget = self.params.wide, self.budget
        edge_cost = median_edge_cost(self.data, starts[0].routes)
        while self.data.vehicle_rank and (smaller := self._without_a_route(starts[-1], edge_cost)):
            starts = [*starts, smaller]

        spare = spare_vehicles(self.data, self.incumbent.best, self.params.spare)
        subproblems = math.ceil(self.data.visit_count / self.annealer.size)
        count = min(params.max_plans, self.annealer.epochs.shape.searches // subproblems)
        usual = params.initial_rounds_per_visit * self.data.visit_count * budget.prices.wide_round_seconds
        # A long annealing is what finds room for unserved visits.
        is_short_of_time = budget.left < usual and not serves_all(self.data, self.incumbent.best)
        if count < params.min_plans or is_short_of_time:
            schedule = CoolingSchedule(edge_cost, *params.single_temperatures)
            self.annealer.run([starts[-1].routes], spare, budget.left, schedule)
            return

        fleet_sizes = 1 if self.data.vehicle_rank else min(len(starts), self.params.population.fleet_sizes)
        plans = [starts[-1 - turn % fleet_sizes].routes for turn in range(count)]
        seconds = min(params.initial_share * budget.left, usual)
        schedule = CoolingSchedule(edge_cost, *params.initial_temperatures)
        first_plans = self.annealer.run(plans, spare, seconds, schedule)
        WideEvolution(self.annealer, self.refiner, first_plans, edge_cost).run(may_end_early)

    def _without_a_route(self, plan: Solution, edge_cost: float) -> Solution | None:
        """Route removal, as in `fleet`, with the whole width on the subproblems around the absent visits."""
        annealer, data, budget = self.annealer, self.data, self.budget
        if not serves_all(data, plan) or len(plan.routes) <= fewest_vehicles(data):
            return None
        routes: Routes = sorted(plan.routes, key=lambda route: len(route[1]))[1:]
        absences = np.zeros(data.visit_count, np.int32)
        temperature = self.params.fleet.temperature
        schedule = CoolingSchedule(edge_cost, temperature, temperature)
        ends = budget.spent + self.params.wide.route_removal_share * budget.left
        by_absences = True
        while ends - budget.spent > LEAST_EPOCH and not budget.cut_short:
            cut = annealer.cut(routes, 0, around_unserved=by_absences)
            if not cut.subproblems:
                break
            epoch = annealer.epochs.prepare([cut])
            epoch.set_absences(absences)
            rounds = annealer.rounds_for(epoch, annealer.usual_rounds, ends - budget.spent)
            acceptance = (
                Acceptance(ABSENCE_ACCEPTANCE) if by_absences else annealer.acceptance(rounds, schedule, 0)
            )
            annealer.run_epoch(epoch, rounds, acceptance)
            epoch.get_absences(absences)
            (best,) = epoch.plans(BEST)
            if serves_all(data, scored(data, best)):
                return self.incumbent.submit(best)
            (routes,) = epoch.plans(CURRENT)
            by_absences = not by_absences
            self.incumbent.report()
        return None
