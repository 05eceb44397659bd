"""Stages of ruin and recreate, paced by the budget: annealing, and squeezing into fewer vehicles."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from ..engine.arrays import Routes, Tensors
from ..engine.repair.data import build_network
from ..engine.repair.refiner import Refiner
from .budget import Budget
from .context import Campaign
from .solution import SPARE, Solution, route_cost, spare_vehicles
from .subproblems import Group, cut_out, partition, put_back

BEHIND_SHARE = 0.3  # the price of a missed visit is steered so that this share of steps serves less
LEAST_PRICE, FIRST_PRICE = 1.0, 8.0  # in trips
REPORT_SECONDS = 0.5
PART_VISITS, EPOCH_STEPS = 200, 30  # a part is annealed for this many steps per visit, then cut anew


def step_tariff(visits: int) -> float:
    """The usual seconds for one step."""
    return (3 + visits / 30) * 1e-6


def trip_cost(t: Tensors, routes: Routes) -> float:
    """What a trip of this plan costs on average: the unit of heat and of prices."""
    per_trip = [
        (route_cost(t, kind, visits) - t.kinds["fixed_cost"][kind]) / (len(visits) + 1)
        for kind, visits in routes
    ]
    positive = sorted(cost for cost in per_trip if cost > 0)
    return float(positive[len(positive) // 2]) if positive else 1e-9


@dataclass(frozen=True)
class Cooling:
    """Heat falls geometrically from `first` to `last`, in trips."""

    trip: float
    first: float
    last: float

    def heat(self, progress: float) -> float:
        return self.trip * self.first * (self.last / self.first) ** progress

    def between(self, begun: float, done: float) -> "Cooling":
        return Cooling(self.trip, self.heat(begun) / self.trip, self.heat(done) / self.trip)


def anneal(
    refiner: Refiner,
    budget: Budget,
    seconds: float,
    cooling: Cooling,
    watch: Callable[[], None] = lambda: None,
) -> None:
    """Anneal from the refiner's current plan. `watch` is called after each chunk."""
    net = refiner.net
    unit = refiner.price_unit(cooling.trip)
    price = FIRST_PRICE * unit
    idle = (refiner.current.size[: len(net.vehicles)] == 0) & refiner.in_service()
    # Serving a visit must be worth a vehicle, as long as one is to be had.
    floor = LEAST_PRICE * unit
    if idle.any() and refiner.current.totals[0]["missed"]:
        floor += 2 * float(net.vehicles["fixed_cost"].max() + 2 * net.distance.max())
    for chunk in budget.chunks(seconds, step_tariff(len(net.visits)), min(0.01, max(seconds / 200, 0.002))):
        behind = refiner.anneal(
            chunk.count, cooling.heat(chunk.begun), cooling.heat(chunk.done), max(price, floor)
        )
        price = max(price * math.exp(0.4 * (behind - BEHIND_SHARE)), LEAST_PRICE * unit)
        if price > 100 * FIRST_PRICE * unit:  # no price brings it back
            refiner.current.memory[:], price = refiner.best.memory, 4 * FIRST_PRICE * unit
        watch()


def refine(
    campaign: Campaign, refiner: Refiner, routes: Routes, spare: int, seconds: float, cooling: Cooling
) -> Solution:
    """Anneal a plan of the whole problem, and offer the best on the way."""
    refiner.load(routes, spare)
    due = time.monotonic() + REPORT_SECONDS

    def watch() -> None:
        nonlocal due
        if time.monotonic() > due:
            due += REPORT_SECONDS
            campaign.offer(refiner.routes(refiner.best))

    anneal(refiner, campaign.budget, seconds, cooling, campaign.report if campaign.budget.counted else watch)
    return campaign.offer(refiner.routes(refiner.best))


def anneal_in_parts(
    campaign: Campaign,
    routes: Routes,
    seconds: float,
    cooling: Cooling,
    between_epochs: Callable[[Routes], Routes] = lambda routes: routes,
) -> None:
    """One trajectory on all threads. Small parts also fit the cache, so each step is far cheaper."""
    t, budget = campaign.tensors, campaign.budget
    size = min(PART_VISITS, max(PART_VISITS // 2, t.visit_count // campaign.lanes))
    began, spare = budget.spent, min(SPARE, spare_vehicles(t, campaign.best))
    while (spent := budget.spent - began) < seconds and not budget.cut_short:
        groups = partition(t, routes, size, spare, campaign.random)
        waves = math.ceil(len(groups) / campaign.lanes)
        epoch = min(
            waves * EPOCH_STEPS * size * step_tariff(size), max(seconds / 8, 0.01 * waves), seconds - spent
        )
        stage = cooling.between(spent / seconds, (spent + epoch) / seconds)
        tasks = [(group, campaign.seed(), routes, epoch / waves, stage) for group in groups]
        ends = campaign.workers.map(lambda task: _anneal_part(campaign, *task), tasks)
        campaign.offer(put_back(t, routes, [(group, best) for group, (best, _) in zip(groups, ends)]))
        routes = put_back(t, routes, [(group, last) for group, (_, last) in zip(groups, ends)])
        budget.charge(max(epoch, 1e-6))
        routes = between_epochs(routes)


def _anneal_part(
    campaign: Campaign, group: Group, seed: list[int], routes: Routes, seconds: float, cooling: Cooling
) -> tuple[Routes, Routes]:
    """The part's best routes, and those to go on from."""
    if not campaign.budget.left:
        return (group.outward(group.inward(routes)),) * 2
    refiner = Refiner(build_network(cut_out(campaign.tensors, [group])[0]), seed)
    refiner.load(group.inward(routes), len(refiner.net.vehicles))
    anneal(refiner, campaign.budget, seconds, cooling)
    behind = refiner.current.totals[0]["missed"] > refiner.best.totals[0]["missed"]
    best, last = refiner.routes(refiner.best), refiner.routes(refiner.best if behind else refiner.current)
    return group.outward(best), group.outward(last)
