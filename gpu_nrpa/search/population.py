"""A few good and different plans, and rounds in which every lane refines new ones made from them."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..engine.arrays import Routes, Tensors
from ..engine.repair.refiner import Refiner
from .annealing import Cooling, refine, step_tariff, trip_cost
from .context import Campaign
from .fleet import begin_squeeze, squeeze
from .proposer import Mentor
from .route_pool import Pool
from .solution import Solution, fewest_vehicles, legal_routes, served, serves_all, spare_vehicles

FOUNDING_SHARE, FOUNDER_STEPS, MOST_FOUNDERS = 0.3, 130, 12  # steps are per visit
FOUNDER_HEAT, CHILD_HEAT = (1.5, 0.05), (0.5, 0.03)  # in trips
CHILD_STEPS, CHILDREN = 40, 6  # of one lane in one round
SQUEEZE_SHARE, RESQUEEZE = 0.5, 1.5  # of a child's and of a founder's time, to place absent visits
RETIRE_SHARE = 0.15  # of the children, where vehicles do not count by themselves
KINSHIP = 0.1  # at first, plans with fewer than this share of different trips compete for one place
SOLVER_SHARE, SOLVER_SECONDS = 0.15, 1.0  # of one lane for set partitioning; and at most at a time


class Elite:
    def __init__(self, plans: list[Solution]) -> None:
        self.plans = list(plans)
        self._trips = list(map(_trips, plans))

    def admit(self, plan: Solution, kinship: float) -> None:
        """It may take the place of its nearest kin or, if it has none, of the worst."""
        trips = _trips(plan)
        apart = [len(trips - other) for other in self._trips]
        rival = int(np.argmin(apart))
        if apart[rival] > kinship * len(trips):
            rival = self.plans.index(max(self.plans))
        if plan < self.plans[rival]:
            self.plans[rival], self._trips[rival] = plan, trips


def _trips(plan: Solution) -> set[tuple[int, int]]:
    return {trip for kind, visits in plan.routes for trip in zip([-1 - kind, *visits], visits)}


def cross(t: Tensors, mother: Routes, father: Routes, random: np.random.Generator) -> Routes:
    """The father's routes around a random visit, in place of the mother's that they overlap most."""
    away = t.distance[random.integers(t.visit_count)]
    count = int(random.integers(1, len(father) // 2 + 2))
    given = sorted(father, key=lambda route: away[route[1]].mean())[:count]
    taken = set(served(given))
    fleet = Counter(dict(enumerate(t.kinds["vehicles"].tolist())))
    fleet.subtract(kind for kind, _ in given)
    kept: Routes = []
    for kind, visits in sorted(mother, key=lambda route: len(taken.intersection(route[1])) / len(route[1])):
        # A route whose vehicle the father took moves to any other that is free.
        kind = (
            kind
            if fleet[kind]
            else min(fleet, key=lambda other: (fleet[other] == 0, any(k == other for k, _ in mother)))
        )
        if len(given) + len(kept) < len(mother) and fleet[kind]:
            fleet[kind] -= 1
            kept.append((kind, [visit for visit in visits if visit not in taken]))
    return given + legal_routes(t, kept)


@dataclass
class _Round:
    campaign: Campaign
    elite: list[Solution]
    seconds: float
    child_seconds: float
    cooling: Cooling
    kinship: float

    def breed(
        self, refiner: Refiner, random: np.random.Generator, proposal: Routes, pool: Pool | None
    ) -> list[Solution]:
        """One lane's round. It sees its own new plans at once, and the other lanes' in the next round."""
        campaign, elite, stage = self.campaign, Elite(self.elite), self.campaign.budget.stage(self.seconds)
        born = []
        if pool:
            limit = None if stage.counted else min(SOLVER_SECONDS, stage.left)
            if routes := pool.recombine(min(self.elite), limit):
                born.append(campaign.offer(routes))
                elite.admit(born[-1], self.kinship)
            stage.charge(self.child_seconds)
        while not born or stage.left > self.child_seconds / 4:
            seconds = stage.left if stage.left < 1.25 * self.child_seconds else self.child_seconds
            routes, spare = self._conceive(refiner, elite.plans, proposal, random, seconds)
            born.append(refine(campaign, refiner, routes, spare, seconds, self.cooling))
            elite.admit(born[-1], self.kinship)
            stage.charge(seconds)
            proposal = []
        return born

    def _conceive(
        self,
        refiner: Refiner,
        plans: list[Solution],
        proposal: Routes,
        random: np.random.Generator,
        seconds: float,
    ) -> tuple[Routes, int]:
        """A plan to refine, which may miss visits, and the spare vehicles that it may use."""
        t, best = self.campaign.tensors, min(plans)
        mother, father = (plans[index] for index in random.choice(len(plans), 2, replace=len(plans) < 2))
        spare = spare_vehicles(t, best)
        may_retire = not t.vehicle_rank and serves_all(t, mother) and len(mother.routes) > fewest_vehicles(t)
        if not proposal and may_retire and random.random() < RETIRE_SHARE:
            begin_squeeze(refiner, mother.routes, random)
            if squeeze(refiner, self.campaign.budget, seconds * SQUEEZE_SHARE, self.cooling.trip):
                return refiner.routes(refiner.best), 0
        routes = proposal or cross(t, mother.routes, father.routes, random)
        if not spare:
            routes = sorted(routes, key=lambda route: -len(route[1]))[: len(best.routes)]
        refiner.load(routes, spare or max(0, len(best.routes) - len(routes)))
        refiner.fill_in()
        if refiner.best.totals[0]["missed"] and serves_all(t, best):
            squeeze(refiner, self.campaign.budget, seconds * SQUEEZE_SHARE, self.cooling.trip)
        return refiner.routes(refiner.best), spare


def evolve(campaign: Campaign, crew: list[Refiner], ladder: list[Solution], mentor: Mentor) -> None:
    t, budget, visits = campaign.tensors, campaign.budget, campaign.tensors.visit_count
    trip, sweep = trip_cost(t, ladder[0].routes), max(visits, 20) * step_tariff(visits)
    elite, pool = (
        Elite(_found(campaign, crew, ladder, Cooling(trip, *FOUNDER_HEAT), FOUNDER_STEPS * sweep)),
        Pool(t),
    )
    for plan in elite.plans:
        pool.add(plan.routes)
    dice = [np.random.default_rng(campaign.seed()) for _ in crew]
    stale = 0
    while budget.left > 1e-9 and not (campaign.may_end_early and stale > 2 + visits**2 / 100):
        before, kinship = campaign.best.score, KINSHIP * (1 - budget.progress)
        proposal, found = mentor.consult(elite.plans)
        pool.add(found)
        elite.admit(campaign.best, kinship)
        seconds = min(budget.left, CHILDREN * CHILD_STEPS * sweep)
        work = _Round(
            campaign, elite.plans, seconds, CHILD_STEPS * sweep, Cooling(trip, *CHILD_HEAT), kinship
        )
        solver = (
            pool
            if budget.counted or pool.seconds < SOLVER_SHARE * budget.spent or seconds >= budget.left
            else None
        )
        lanes = [
            (crew[n], dice[n], proposal if n == len(crew) - 1 else [], None if n else solver)
            for n in range(len(crew))
        ]
        for born in campaign.workers.map(lambda lane, work=work: work.breed(*lane), lanes):  # type: ignore[misc]
            for plan in born:
                elite.admit(plan, kinship)
                pool.add(plan.routes)
        budget.charge(seconds)
        stale = 0 if campaign.best.score < before else stale + 1


def _found(
    campaign: Campaign, crew: list[Refiner], ladder: list[Solution], cooling: Cooling, usual: float
) -> list[Solution]:
    """Independent annealings. If there is little time, each lane makes just one, and it takes most of it."""
    t, budget = campaign.tensors, campaign.budget
    waves = min(int(FOUNDING_SHARE * budget.left / usual), -(-MOST_FOUNDERS // len(crew)))
    seconds = (
        min(FOUNDING_SHARE * budget.left / waves, 2 * usual) if waves * len(crew) >= 3 else 0.8 * budget.left
    )
    waves = waves if waves * len(crew) >= 3 else 1
    rungs = ladder[-1:] if t.vehicle_rank else ladder[:-4:-1]
    spare = spare_vehicles(t, campaign.best)

    def found(lane: int) -> list[Solution]:
        refiner, stage, plans = crew[lane], budget.stage(waves * seconds), list[Solution]()
        while not plans or stage.left > seconds / 2:
            turn = lane + len(plans) * len(crew)
            routes = rungs[turn % len(rungs)].routes
            if t.vehicle_rank and len(ladder) > 1 and turn:
                # Plans with the fewest vehicles lie in pockets that annealing cannot leave: find another.
                begin_squeeze(refiner, ladder[-2].routes, dice[lane])
                if squeeze(refiner, budget, RESQUEEZE * min(seconds, usual), cooling.trip):
                    routes = refiner.routes(refiner.best)
            plans.append(refine(campaign, refiner, routes, spare, min(seconds, budget.left), cooling))
            stage.charge(seconds)
        return plans

    dice = [np.random.default_rng(campaign.seed()) for _ in crew]
    founders = campaign.workers.map(found, range(len(crew)))
    budget.charge(waves * seconds)
    return [plan for plans in founders for plan in plans]
