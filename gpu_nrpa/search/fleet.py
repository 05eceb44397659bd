"""Serve more visits, or the same with fewer vehicles, whatever the distance."""

from functools import partial

import numpy as np

from ..engine.arrays import Routes
from ..engine.repair.refiner import Refiner
from .annealing import step_tariff, trip_cost
from .budget import Budget
from .context import Campaign
from .solution import Solution, fewest_vehicles, serves_all

MOST_SHARE = 0.55  # of the time that is left
# How long one attempt may go without getting closer, as a share of that time, by visits still absent.
PATIENCE = (0.35, 0.35, 0.15, 0.06, 0.03)
SMALL_STAKES = 0.15  # patience is this much shorter unless vehicles count, for annealing pursues the rest too
MOST_STEPS = 40  # times the visits squared, which ends hopeless attempts on small problems
SLICE_SECONDS = 0.02
SPELL_STEPS, SQUEEZE_HEAT, SQUEEZE_PRICE = 10, 0.9, 6.0  # per visit; in trips; in trips


def shrink_fleet(campaign: Campaign, crew: list[Refiner]) -> list[Solution]:
    """All lanes try the same target. Returns the plans reached on the way, fewest vehicles last."""
    tensors, budget = campaign.tensors, campaign.budget
    ladder, total = [campaign.best], budget.left
    stage = budget.stage(MOST_SHARE * total)
    while stage.left and ladder[-1].routes:
        complete = serves_all(tensors, ladder[-1])
        if complete and len(ladder[-1].routes) <= fewest_vehicles(tensors):
            break
        stakes = 1 if tensors.vehicle_rank and complete else SMALL_STAKES
        stakes *= min(1, (100 / tensors.visit_count) ** 0.3)  # distance needs more of a large problem's time
        if complete and not (tensors.vehicle_rank or tensors.kinds["fixed_cost"].any()):
            break
        for refiner in crew:
            begin_squeeze(refiner, ladder[-1].routes, campaign.random)
        reached = _attempt(campaign, crew, stage, total * stakes)
        if not reached:
            break
        ladder.append(reached)
    budget.charge(stage.spent)
    return ladder if serves_all(tensors, ladder[-1]) else [campaign.best]


def begin_squeeze(refiner: Refiner, routes: Routes, random: np.random.Generator) -> None:
    """Load `routes`; if they serve everyone, retire one of the lighter or dearer ones."""
    refiner.load(routes, spare=0)
    refiner.desk.absences[:] = 0
    if refiner.current.totals[0]["missed"]:
        refiner.load(routes, spare=len(refiner.net.vehicles))
        return
    used = np.flatnonzero(refiner.current.size)
    burden = refiner.current.size[used] / (refiner.net.vehicles["fixed_cost"][used].astype(float) + 1e-30)
    refiner.retire(int(used[np.argmin(burden * random.uniform(1, 1.5, len(used)))]))


def squeeze(refiner: Refiner, budget: Budget, seconds: float, trip: float) -> bool:
    """Whether every visit has found a place. Spells of annealing keep the routes short, which makes room."""
    tariff, price = step_tariff(len(refiner.net.visits)), SQUEEZE_PRICE * refiner.price_unit(trip)
    spell = SPELL_STEPS * len(refiner.net.visits)
    for chunk in budget.chunks(seconds, tariff, 0.002):
        if (refiner.steps - refiner.loaded_at) // spell % 2:
            refiner.anneal(chunk.count, SQUEEZE_HEAT * trip, SQUEEZE_HEAT * trip, price)
        else:
            refiner.squeeze(chunk.count)
        if not refiner.best.totals[0]["missed"]:
            return True
    return False


def _attempt(campaign: Campaign, crew: list[Refiner], stage: Budget, scale: float) -> Solution | None:
    visits = campaign.tensors.visit_count
    longest = MOST_STEPS * visits**2 * step_tariff(visits)
    trip = trip_cost(campaign.tensors, campaign.best.routes)
    closest, since, seconds = np.inf, stage.spent, 0.001
    while stage.left:
        done = campaign.workers.map(partial(squeeze, budget=stage, seconds=seconds, trip=trip), crew)
        stage.charge(seconds)
        seconds = min(2 * seconds, SLICE_SECONDS, stage.left)
        leader = min(crew, key=lambda refiner: refiner.best.totals[0][["missed", "cost"]].item())
        missed, absent = leader.best.totals[0][["missed", "absent"]].item()
        if missed < closest:
            closest, since = missed, stage.spent
            solution = campaign.offer(leader.routes(leader.best))
            if any(done):
                return solution
        campaign.report()
        if stage.spent - since > min(longest, scale * PATIENCE[min(absent, len(PATIENCE) - 1)]):
            break
    return None
