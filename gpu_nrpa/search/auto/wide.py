"""`auto` at a device's shape: plans annealed in subproblems, then many offspring in each launch."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...engine.arrays import Routes
from ...engine.repair.job import BEST, CURRENT
from ...engine.repair.params import ABSENCE_ACCEPTANCE, Acceptance
from ...engine.repair.refiner import Refiner
from ..incumbent import Solution, fewest_vehicles, scored, serves_all, spare_vehicles
from .annealing import CoolingSchedule, median_edge_cost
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
        self._fit_ruin(starts[-1].routes)
        while self.data.minimises_vehicles and (smaller := self._without_a_route(starts[-1], edge_cost)):
            starts = [*starts, smaller]

        spare = spare_vehicles(self.data, self.incumbent.best, self.params.spare)
        is_complete = serves_all(self.data, self.incumbent.best)
        subproblems = math.ceil(self.data.visit_count / self.annealer.size)
        count = min(params.max_plans, self.annealer.epochs.shape.searches // subproblems)
        usual = params.initial_rounds_per_visit * self.data.visit_count * budget.prices.wide_round_seconds
        is_large = self.data.visit_count > self.params.auto.large_visits
        # A long annealing is what finds room for unserved visits.
        if is_large or count < params.min_plans or (budget.left < usual and not is_complete):
            schedule = CoolingSchedule(edge_cost, *params.single_temperatures)
            self.annealer.run([starts[-1].routes], spare, budget.left, schedule)
            return

        if is_complete and len(starts) == 1 and not self.data.minimises_vehicles:
            starts = self._with_fewer_routes(starts[0], spare, edge_cost, usual)
            edge_cost = median_edge_cost(self.data, starts[0].routes)
            spare = 0  # or the plans would soon all have as many routes again
        fleet_sizes = (
            1 if self.data.minimises_vehicles else min(len(starts), self.params.population.fleet_sizes)
        )
        plans = [starts[-1 - turn % fleet_sizes].routes for turn in range(count)]
        seconds = min(params.initial_share * budget.left, usual)
        schedule = CoolingSchedule(edge_cost, *params.initial_temperatures)
        first_plans = self.annealer.run(plans, spare, seconds, schedule)
        WideEvolution(self.annealer, self.refiner, first_plans, edge_cost).run(may_end_early)

    def _fit_ruin(self, routes: Routes) -> None:
        """Long routes need longer strings. A batch can afford them, for it picks among its playouts."""
        repair = self.params.repair
        fitted = round(self.params.wide.ruin_share * self.data.visit_count / max(1, len(routes)))
        size = min(max(fitted, repair.mean_removed), self.params.wide.max_mean_removed)
        repair = repair._replace(mean_removed=size, longest_string=max(size, repair.longest_string))
        self.params = self.annealer.epochs.params = replace(self.params, repair=repair)

    def _with_fewer_routes(
        self, plan: Solution, spare: int, edge_cost: float, usual: float
    ) -> list[Solution]:
        """Annealing seldom gets rid of a route, though that often saves distance too. So try with fewer."""
        params = self.params.wide
        seconds = params.descent_share * min(self.budget.left, usual)
        schedule = CoolingSchedule(edge_cost, *params.offspring_temperatures)
        plans = self.annealer.run([plan.routes], spare, seconds, schedule)
        while len(plans) < self.params.population.fleet_sizes:
            if not (smaller := self._without_a_route(plans[-1], edge_cost)):
                break
            plans.append(smaller)
        return plans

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
