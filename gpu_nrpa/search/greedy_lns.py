"""The driver of the paper's comparison solver."""

from ..engine.paper.greedy_lns import GreedyLns
from ..engine.repair.refiner import create_refiner
from .budget import CHUNK_SECONDS
from .context import SearchContext
from .seeds import new_seed

PAPER_ITERATIONS = 3000  # Cazenave et al. (2020) run this many in each of the two stages.


def greedy_lns(context: SearchContext) -> None:
    """Constructions, then as many moves of local search."""
    budget, data = context.budget, context.data
    params = context.params.paper
    without_blinks = context.params.repair._replace(blink_rate=0.0)
    refiner = create_refiner(data, without_blinks, new_seed(context.rng), budget.pacer())
    refiner.load(context.incumbent.best.routes)
    solver = GreedyLns(refiner)
    iterations = context.settings.iterations or PAPER_ITERATIONS
    if budget.deterministic:
        budget.total = 2 * iterations
        context.chosen_settings["iterations"] = iterations
    stages = (
        (
            solver.construct,
            data.visit_count**2 * budget.prices.construction_seconds,
            params.construction_share,
        ),
        (solver.descend, budget.prices.step(data.visit_count), 1.0),
    )
    for run, seconds_per_unit, share in stages:
        if budget.deterministic:
            chunks = budget.chunks(iterations, 1, max(1, int(CHUNK_SECONDS / seconds_per_unit)))
        else:
            chunks = budget.chunks(share * budget.left, seconds_per_unit)
        for chunk in chunks:
            run(chunk.units)
            budget.consume(chunk.units)
            context.incumbent.submit(refiner.best_routes())
