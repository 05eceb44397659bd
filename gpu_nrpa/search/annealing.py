"""Stages of ruin and recreate, paced by the budget: annealing, and squeezing into fewer vehicles."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from ..engine.arrays import ProblemArrays, Routes
from ..engine.repair.params import RepairParams
from ..engine.repair.refiner import Refiner, create_refiners
from .budget import Budget
from .context import SearchContext
from .solution import SPARE, Solution, route_costs, spare_vehicles
from .subproblems import Subproblem, extract, merge, partition

WORSE_SHARE = 0.3  # the price of a missed visit is steered so that this share of steps serves less
MIN_PENALTY, FIRST_PENALTY = 1.0, 8.0  # in trips
REPORT_SECONDS = 0.5
PART_VISITS, EPOCH_STEPS = 200, 30  # a part is annealed for this many steps per visit, then cut anew


def seconds_per_step(visits: int) -> float:
    """The usual seconds for one step."""
    return (3 + visits / 30) * 1e-6


def median_edge_cost(data: ProblemArrays, routes: Routes) -> float:
    """What a trip of this plan costs on average: the unit of heat and of prices."""
    per_edge = [
        (cost - data.types["fixed_cost"][vehicle_type]) / (len(visits) + 1)
        for (vehicle_type, visits), cost in zip(routes, route_costs(data, routes))
    ]
    positive = sorted(cost for cost in per_edge if cost > 0)
    return float(positive[len(positive) // 2]) if positive else 1e-9


@dataclass(frozen=True)
class CoolingSchedule:
    """Heat falls geometrically from `first` to `last`, in trips."""

    edge: float
    first: float
    last: float

    def temperature(self, progress: float) -> float:
        return self.edge * self.first * (self.last / self.first) ** progress

    def between(self, begun: float, done: float) -> "CoolingSchedule":
        return CoolingSchedule(
            self.edge, self.temperature(begun) / self.edge, self.temperature(done) / self.edge
        )


def anneal(
    refiner: Refiner,
    budget: Budget,
    seconds: float,
    schedule: CoolingSchedule,
    watch: Callable[[], None] = lambda: None,
) -> None:
    """Anneal from the refiner's current plan. `watch` is called after each chunk."""
    data = refiner.data
    unit = refiner.penalty_unit(schedule.edge)
    unserved_penalty = FIRST_PENALTY * unit
    # Serving a visit must be worth a vehicle, as long as one is to be had.
    floor = MIN_PENALTY * unit
    if refiner.has_idle_vehicle() and refiner.current.totals[0]["missed"]:
        floor += 2 * float(data.vehicles["fixed_cost"].max() + 2 * data.distance.max())
    for chunk in budget.chunks(
        seconds, seconds_per_step(len(data.visits)), min(0.01, max(seconds / 200, 0.002))
    ):
        worse_share = refiner.anneal(
            chunk.count,
            schedule.temperature(chunk.begun),
            schedule.temperature(chunk.done),
            max(unserved_penalty, floor),
        )
        unserved_penalty = max(
            unserved_penalty * math.exp(0.4 * (worse_share - WORSE_SHARE)), MIN_PENALTY * unit
        )
        if unserved_penalty > 100 * FIRST_PENALTY * unit:  # no price brings it back
            refiner.current.memory[:], unserved_penalty = refiner.best.memory, 4 * FIRST_PENALTY * unit
        watch()


def refine(
    context: SearchContext,
    refiner: Refiner,
    routes: Routes,
    spare: int,
    seconds: float,
    schedule: CoolingSchedule,
) -> Solution:
    """Anneal a plan of the whole problem, and offer the best on the way."""
    refiner.load(routes, spare)
    due = time.monotonic() + REPORT_SECONDS

    def watch() -> None:
        nonlocal due
        if time.monotonic() > due:
            due += REPORT_SECONDS
            context.submit(refiner.routes(refiner.best))

    anneal(
        refiner, context.budget, seconds, schedule, context.report if context.budget.deterministic else watch
    )
    return context.submit(refiner.routes(refiner.best))


def anneal_in_subproblems(
    context: SearchContext,
    routes: Routes,
    seconds: float,
    schedule: CoolingSchedule,
    between_epochs: Callable[[Routes], Routes] = lambda routes: routes,
) -> None:
    """One trajectory on all threads. Small parts also fit the cache, so each step is far cheaper."""
    data, budget = context.data, context.budget
    size = min(PART_VISITS, max(PART_VISITS // 2, data.visit_count // context.parallelism))
    began, spare = budget.spent, min(SPARE, spare_vehicles(data, context.best))
    while (spent := budget.spent - began) < seconds and not budget.cut_short:
        subproblems = partition(data, routes, size, spare, context.rng)
        waves = math.ceil(len(subproblems) / context.parallelism)
        epoch = min(
            waves * EPOCH_STEPS * size * seconds_per_step(size),
            max(seconds / 8, 0.01 * waves),
            seconds - spent,
        )
        epoch_schedule = schedule.between(spent / seconds, (spent + epoch) / seconds)
        tasks = [
            (subproblem, context.seed(), routes, epoch / waves, epoch_schedule) for subproblem in subproblems
        ]
        ends = context.thread_pool.map(lambda task: _anneal_subproblem(context, *task), tasks)
        context.submit(
            merge(data, routes, [(subproblem, best) for subproblem, (best, _) in zip(subproblems, ends)])
        )
        routes = merge(data, routes, [(subproblem, last) for subproblem, (_, last) in zip(subproblems, ends)])
        budget.consume(max(epoch, 1e-6))
        routes = between_epochs(routes)


def _anneal_subproblem(
    context: SearchContext,
    subproblem: Subproblem,
    seed: list[int],
    routes: Routes,
    seconds: float,
    schedule: CoolingSchedule,
) -> tuple[Routes, Routes]:
    """The part's best routes, and those to go on from."""
    if not context.budget.left:
        return (subproblem.to_global(subproblem.to_local(routes)),) * 2
    refiner = create_refiners(extract(context.data, [subproblem])[0], RepairParams(), [seed])[0]
    refiner.load(subproblem.to_local(routes), len(refiner.data.vehicles))
    anneal(refiner, context.budget, seconds, schedule)
    worse_share = refiner.current.totals[0]["missed"] > refiner.best.totals[0]["missed"]
    best, last = (
        refiner.routes(refiner.best),
        refiner.routes(refiner.best if worse_share else refiner.current),
    )
    return subproblem.to_global(best), subproblem.to_global(last)
