"""The default solver: a first plan by NRPA, then repair playouts under annealing and a population."""

from dataclasses import replace

from ..engine.backends.base import Shape
from ..engine.repair.footprint import MAX_BATCH
from ..engine.repair.refiner import Refiner, create_refiners
from .annealing import Annealer, CoolingSchedule, median_edge_cost
from .context import NOT_RECORDED, SearchContext
from .epoch import EpochRunner
from .evolution import Evolution
from .fleet import FleetMinimiser
from .gnrpa import initial_search, subproblem_solver
from .params import Temperatures
from .proposer import PlayoutProposer
from .route_pool import RoutePool
from .runner import new_seed
from .solution import Incumbent, spare_vehicles
from .subproblem_annealing import SubproblemAnnealer
from .wide import WideSearch


def auto(context: SearchContext) -> None:
    data, budget, incumbent = context.data, context.budget, context.incumbent
    params = context.params
    iterations = context.settings.iterations
    shape = _repair_shape(context)
    # Its stages have levels of their own, so the plan records none.
    context.chosen_settings |= {"level": NOT_RECORDED, "iterations": iterations, **shape._asdict()}
    if budget.deterministic:
        priced_visits = max(data.visit_count, params.auto.min_priced_visits)
        budget.total = (iterations or 1) * params.auto.seconds_per_iteration * priced_visits
    seeds = [new_seed(context.rng) for _ in range(context.parallelism)]
    refiners = create_refiners(data, params.repair, seeds)
    epochs = EpochRunner(data, refiners[0].data, context.runner.backend, shape, budget, context.rng, params)
    # Playouts from an empty plan have a small part, and the host's own shape.
    context.runner.backend = context.runner.backend.host
    context.settings = replace(context.settings, batch=None, searches=None)

    has_start = bool(incumbent.best.routes)
    if has_start:
        _insert_unserved(incumbent, refiners[0])
    if params.proposer.time_share and (budget.left or not has_start):
        longest = params.auto.initial_search_seconds_per_visit * data.visit_count
        initial_search(context, min(params.auto.initial_search_share * budget.left, longest))
    _insert_unserved(incumbent, refiners[0])
    try:
        if budget.left:
            _improve(context, refiners, epochs)
    finally:
        context.repair_playouts = epochs.playouts + sum(refiner.rounds for refiner in refiners)


def _repair_shape(context: SearchContext) -> Shape:
    """As the user asks, or else as the machine is. The CPU has a search for each thread, and a batch of 1."""
    settings = context.settings
    usual = context.runner.backend.repair_shape() or Shape(context.parallelism, 1)
    shape = Shape(settings.searches or usual.searches, min(settings.batch or usual.batch, MAX_BATCH))
    return shape if _is_wide(context, shape) else Shape(context.parallelism, 1)


def _is_wide(context: SearchContext, shape: Shape) -> bool:
    return shape.batch > 1 or shape.searches > context.parallelism


def _insert_unserved(incumbent: Incumbent, refiner: Refiner) -> None:
    """Insert what fits of the visits that the best plan misses."""
    refiner.load(incumbent.best.routes, spare=incumbent.data.vehicle_count)
    refiner.insert_unserved()
    incumbent.submit(refiner.best_routes())


def _improve(context: SearchContext, refiners: list[Refiner], epochs: EpochRunner) -> None:
    data, budget, incumbent = context.data, context.budget, context.incumbent
    params = context.params
    thread_pool = epochs.backend.thread_pool
    annealer = Annealer(incumbent, budget, params.annealing)
    fleet_minimiser = FleetMinimiser(incumbent, budget, params.fleet)
    is_wide = _is_wide(context, epochs.shape)
    large_visits = params.auto.large_visits
    large_temperatures = params.auto.large_temperatures
    if epochs.data.has_time_costs and not is_wide:
        large_visits = params.auto.large_visits_with_time_costs
        large_temperatures = params.auto.large_temperatures_with_time_costs
    is_large = data.visit_count > large_visits

    def schedule(temperatures: Temperatures) -> CoolingSchedule:
        return CoolingSchedule(median_edge_cost(data, incumbent.best.routes), *temperatures)

    # A quick descent first, so that temperatures and penalties are scaled by a sensible plan.
    longest = params.auto.descent_sweeps * data.visit_count * budget.prices.step(data.visit_count)
    seconds = min(params.auto.descent_share * budget.left, longest)
    routes = incumbent.best.routes
    spare = spare_vehicles(data, incumbent.best, params.spare)
    descent = schedule(params.auto.descent_temperatures)
    if is_large:
        SubproblemAnnealer(epochs, incumbent, is_wide).run([routes], spare, seconds, descent)
    else:
        thread_pool.map(lambda refiner: annealer.improve(refiner, routes, spare, seconds, descent), refiners)
        budget.consume(seconds)

    plans_by_fleet_size = fleet_minimiser.run(refiners, thread_pool, context.rng)
    in_subproblems = SubproblemAnnealer(epochs, incumbent, is_wide)
    if is_wide:
        WideSearch(in_subproblems, refiners[0]).run(plans_by_fleet_size, context.may_end_early)
        return
    proposer = PlayoutProposer(subproblem_solver(context), params.proposer, new_seed(context.rng))
    if is_large:
        routes = plans_by_fleet_size[-1].routes
        spare = spare_vehicles(data, incumbent.best, params.spare)
        cooling = schedule(large_temperatures)
        in_subproblems.run([routes], spare, budget.left, cooling, proposer.solve_subproblems)
        return
    evolution = Evolution(
        annealer=annealer,
        fleet_minimiser=fleet_minimiser,
        proposer=proposer,
        route_pool=RoutePool(data, params.route_pool),
        refiners=refiners,
        thread_pool=thread_pool,
        params=params.population,
        spare_params=params.spare,
        plans_by_fleet_size=plans_by_fleet_size,
    )
    evolution.run(context.rng, context.may_end_early)
