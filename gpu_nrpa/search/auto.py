"""The default solver: NRPA whose results are refined by ruin and recreate before it learns from them."""

from dataclasses import dataclass

from ..engine.repair.data import build_network
from ..engine.repair.refiner import Refiner
from .annealing import Cooling, anneal_in_parts, refine, step_tariff, trip_cost
from .context import Campaign
from .fleet import shrink_fleet
from .gnrpa import opening
from .population import evolve
from .proposer import Mentor
from .solution import spare_vehicles

SECONDS_PER_ITERATION = 1e-4  # nominal, per visit, when --iterations bounds the work
OPENING_SHARE, SETTLING_SHARE = 0.02, 0.02
LARGE = 400  # visits, above which one plan is annealed in parts
FIRST_HEAT, LAST_HEAT = 2.5, 0.04  # in trips


@dataclass(frozen=True)
class Recipe:
    """For the ablation in bench/. `free_playouts` multiplies the playouts at no charge to the clock."""

    playout_share: float = 0.04
    free_playouts: int = 1


def auto(campaign: Campaign, recipe: Recipe = Recipe()) -> None:
    tensors, budget, visits = campaign.tensors, campaign.budget, campaign.tensors.visit_count
    if budget.counted:
        budget.seconds = (campaign.settings.iterations or 1) * SECONDS_PER_ITERATION * max(visits, 50)
    network = build_network(tensors)
    crew = [Refiner(network, campaign.seed()) for _ in range(campaign.lanes)]
    if campaign.start:
        _complete(campaign, crew[0])
    if recipe.playout_share and (budget.left or not campaign.start):
        seconds = min(OPENING_SHARE * budget.left, 0.005 * visits)
        if recipe.free_playouts > 1:
            with budget.uncharged():
                opening(campaign, seconds * (recipe.free_playouts - 1))
        opening(campaign, seconds)
    _complete(campaign, crew[0])
    campaign.used = {name: campaign.used[name] for name in ("batch", "searches") if name in campaign.used}
    campaign.used |= {"iterations": campaign.settings.iterations}
    if not budget.left:
        return

    with Mentor(campaign, recipe.playout_share, recipe.free_playouts) as mentor:
        _settle(campaign, crew, min(SETTLING_SHARE * budget.left, 30 * visits * step_tariff(visits)))
        founders = shrink_fleet(campaign, crew)
        if visits <= LARGE:
            evolve(campaign, crew, founders, mentor)
        else:
            cooling = Cooling(trip_cost(tensors, campaign.best.routes), FIRST_HEAT, LAST_HEAT)
            anneal_in_parts(campaign, founders[-1].routes, budget.left, cooling, mentor.regroup)


def _complete(campaign: Campaign, refiner: Refiner) -> None:
    """Insert what fits of the visits that the best plan misses."""
    refiner.load(campaign.best.routes, spare=campaign.tensors.vehicle_count)
    refiner.fill_in()
    campaign.offer(refiner.routes(refiner.best))


def _settle(campaign: Campaign, crew: list[Refiner], seconds: float) -> None:
    """A quick descent, so that heat and prices are scaled by a sensible plan."""
    start = campaign.best
    cooling = Cooling(trip_cost(campaign.tensors, start.routes), 0.2, 0.02)
    if campaign.tensors.visit_count > LARGE:
        anneal_in_parts(campaign, start.routes, seconds, cooling)
        return
    spare = spare_vehicles(campaign.tensors, start)
    campaign.workers.map(
        lambda refiner: refine(campaign, refiner, start.routes, spare, seconds, cooling), crew
    )
    campaign.budget.charge(seconds)
