"""The driver of the paper's comparison solver."""

from ...engine.repair.params import RepairParams
from ...engine.repair.refiner import create_refiners
from ..annealing import seconds_per_step
from ..context import SearchContext

PAPER_ITERATIONS = 3000


def greedy_lns(context: SearchContext) -> None:
    """Constructions, then as many local-search moves. Under a time limit, constructions get four fifths."""
    budget, visits = context.budget, context.data.visit_count
    refiner = create_refiners(context.data, RepairParams(blink_rate=0.0), [context.seed()])[0]
    refiner.load(context.start, spare=context.data.vehicle_count)
    iterations = context.settings.iterations or PAPER_ITERATIONS
    if budget.deterministic:
        budget.seconds, context.chosen_settings["iterations"] = 2 * iterations, iterations
    for stage, seconds_per_unit in (
        (refiner.construct, visits**2 * 3e-8),
        (refiner.descend, seconds_per_step(visits)),
    ):
        share = 0.8 if stage == refiner.construct else 1.0
        per_chunk = max(1, int(0.02 / seconds_per_unit))
        chunks = (
            budget.chunks(iterations, 1, per_chunk)
            if budget.deterministic
            else budget.chunks(share * budget.left, seconds_per_unit)
        )
        for chunk in chunks:
            stage(chunk.count)
            budget.consume(chunk.count)
            context.submit(refiner.routes(refiner.best))
