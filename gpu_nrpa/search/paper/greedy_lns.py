"""The driver of the paper's comparison solver."""

from ...engine.repair.data import build_network
from ...engine.repair.refiner import Refiner
from ..annealing import step_tariff
from ..context import Campaign

PAPER_ITERATIONS = 3000


def greedy_lns(campaign: Campaign) -> None:
    """Constructions, then as many local-search moves. Under a time limit, constructions get four fifths."""
    budget, visits = campaign.budget, campaign.tensors.visit_count
    refiner = Refiner(build_network(campaign.tensors), campaign.seed(), blinking=False)
    refiner.load(campaign.start, spare=campaign.tensors.vehicle_count)
    iterations = campaign.settings.iterations or PAPER_ITERATIONS
    if budget.counted:
        budget.seconds, campaign.used["iterations"] = 2 * iterations, iterations
    for stage, tariff in ((refiner.construct, visits**2 * 3e-8), (refiner.descend, step_tariff(visits))):
        share = 0.8 if stage == refiner.construct else 1.0
        per_chunk = max(1, int(0.02 / tariff))
        chunks = (
            budget.chunks(iterations, 1, per_chunk)
            if budget.counted
            else budget.chunks(share * budget.left, tariff)
        )
        for chunk in chunks:
            stage(chunk.count)
            budget.charge(chunk.count)
            campaign.offer(refiner.routes(refiner.best))
