"""The default solver: NRPA whose results are refined by ruin and recreate before it learns from them."""

from dataclasses import dataclass

from ..engine.repair.params import RepairParams
from ..engine.repair.refiner import Refiner, create_refiners
from .annealing import CoolingSchedule, anneal_in_subproblems, median_edge_cost, refine, seconds_per_step
from .context import SearchContext
from .fleet import minimise_fleet
from .gnrpa import initial_search
from .population import evolve
from .proposer import PlayoutProposer
from .solution import spare_vehicles

SECONDS_PER_ITERATION = 1e-4  # nominal, per visit, when --iterations bounds the work
INITIAL_SEARCH_SHARE, INITIAL_DESCENT_SHARE = 0.02, 0.02
LARGE = 400  # visits, above which one plan is annealed in parts
FIRST_TEMPERATURE, LAST_TEMPERATURE = 2.5, 0.04  # in trips


@dataclass(frozen=True)
class AutoParams:
    """For the ablation in bench/. `free_playouts` multiplies the playouts at no charge to the clock."""

    playout_share: float = 0.04
    free_playouts: int = 1


def auto(context: SearchContext, params: AutoParams = AutoParams()) -> None:
    data, budget, visits = context.data, context.budget, context.data.visit_count
    if budget.deterministic:
        budget.seconds = (context.settings.iterations or 1) * SECONDS_PER_ITERATION * max(visits, 50)
    refiners = create_refiners(data, RepairParams(), [context.seed() for _ in range(context.parallelism)])
    if context.start:
        _insert_unserved(context, refiners[0])
    if params.playout_share and (budget.left or not context.start):
        seconds = min(INITIAL_SEARCH_SHARE * budget.left, 0.005 * visits)
        if params.free_playouts > 1:
            with budget.paused():
                initial_search(context, seconds * (params.free_playouts - 1))
        initial_search(context, seconds)
    _insert_unserved(context, refiners[0])
    context.chosen_settings = {
        name: context.chosen_settings[name]
        for name in ("batch", "searches")
        if name in context.chosen_settings
    }
    context.chosen_settings |= {"iterations": context.settings.iterations}
    if not budget.left:
        return

    with PlayoutProposer(context, params.playout_share, params.free_playouts) as proposer:
        _initial_descent(
            context,
            refiners,
            min(INITIAL_DESCENT_SHARE * budget.left, 30 * visits * seconds_per_step(visits)),
        )
        plans_by_fleet_size = minimise_fleet(context, refiners)
        if visits <= LARGE:
            evolve(context, refiners, plans_by_fleet_size, proposer)
        else:
            schedule = CoolingSchedule(
                median_edge_cost(data, context.best.routes), FIRST_TEMPERATURE, LAST_TEMPERATURE
            )
            anneal_in_subproblems(
                context, plans_by_fleet_size[-1].routes, budget.left, schedule, proposer.solve_subproblems
            )


def _insert_unserved(context: SearchContext, refiner: Refiner) -> None:
    """Insert what fits of the visits that the best plan misses."""
    refiner.load(context.best.routes, spare=context.data.vehicle_count)
    refiner.insert_unserved()
    context.submit(refiner.routes(refiner.best))


def _initial_descent(context: SearchContext, refiners: list[Refiner], seconds: float) -> None:
    """A quick descent, so that heat and prices are scaled by a sensible plan."""
    start = context.best
    schedule = CoolingSchedule(median_edge_cost(context.data, start.routes), 0.2, 0.02)
    if context.data.visit_count > LARGE:
        anneal_in_subproblems(context, start.routes, seconds, schedule)
        return
    spare = spare_vehicles(context.data, start)
    context.thread_pool.map(
        lambda refiner: refine(context, refiner, start.routes, spare, seconds, schedule), refiners
    )
    context.budget.consume(seconds)
