"""The default solver: NRPA whose results are refined by ruin and recreate before it learns from them."""

from ..engine.repair.refiner import Refiner, create_refiners
from .annealing import Annealer, CoolingSchedule, median_edge_cost
from .context import NOT_RECORDED, SearchContext
from .evolution import Evolution
from .fleet import FleetMinimiser
from .gnrpa import initial_search, subproblem_solver
from .params import Temperatures
from .proposer import PlayoutProposer
from .route_pool import RoutePool
from .runner import new_seed
from .solution import Incumbent, spare_vehicles
from .subproblem_annealing import SubproblemAnnealer


def auto(context: SearchContext) -> None:
    data, budget, incumbent = context.data, context.budget, context.incumbent
    params = context.params
    iterations = context.settings.iterations
    # Its stages have levels of their own, so the plan records none.
    context.chosen_settings |= {"level": NOT_RECORDED, "iterations": iterations}
    if budget.deterministic:
        priced_visits = max(data.visit_count, params.auto.min_priced_visits)
        budget.total = (iterations or 1) * params.auto.seconds_per_iteration * priced_visits
    seeds = [new_seed(context.rng) for _ in range(context.parallelism)]
    refiners = create_refiners(data, params.repair, seeds)
    has_start = bool(incumbent.best.routes)
    if has_start:
        _insert_unserved(incumbent, refiners[0])
    if params.proposer.time_share and (budget.left or not has_start):
        _initial_search(context)
    _insert_unserved(incumbent, refiners[0])
    if budget.left:
        with PlayoutProposer(subproblem_solver(context), params.proposer, new_seed(context.rng)) as proposer:
            _improve(context, refiners, proposer)


def _insert_unserved(incumbent: Incumbent, refiner: Refiner) -> None:
    """Insert what fits of the visits that the best plan misses."""
    refiner.load(incumbent.best.routes, spare=incumbent.data.vehicle_count)
    refiner.insert_unserved()
    incumbent.submit(refiner.best_routes())


def _initial_search(context: SearchContext) -> None:
    params = context.params.auto
    longest = params.initial_search_seconds_per_visit * context.data.visit_count
    seconds = min(params.initial_search_share * context.budget.left, longest)
    free_factor = context.params.proposer.free_factor
    if free_factor > 1:
        with context.budget.paused():
            initial_search(context, seconds * (free_factor - 1))
    initial_search(context, seconds)


def _improve(context: SearchContext, refiners: list[Refiner], proposer: PlayoutProposer) -> None:
    data, budget, incumbent = context.data, context.budget, context.incumbent
    params = context.params
    thread_pool = context.runner.backend.thread_pool
    annealer = Annealer(incumbent, budget, params.annealing)
    fleet_minimiser = FleetMinimiser(incumbent, budget, params.fleet)
    in_subproblems = SubproblemAnnealer(
        annealer, thread_pool, context.parallelism, context.rng, params.partition, params.repair
    )
    is_large = data.visit_count > params.auto.large_visits

    def schedule(temperatures: Temperatures) -> CoolingSchedule:
        return CoolingSchedule(median_edge_cost(data, incumbent.best.routes), *temperatures)

    # A quick descent first, so that temperatures and penalties are scaled by a sensible plan.
    longest = params.auto.descent_sweeps * data.visit_count * budget.prices.step(data.visit_count)
    seconds = min(params.auto.descent_share * budget.left, longest)
    routes = incumbent.best.routes
    spare = spare_vehicles(data, incumbent.best, params.spare)
    descent = schedule(params.auto.descent_temperatures)
    if is_large:
        in_subproblems.run(routes, spare, seconds, descent)
    else:
        thread_pool.map(lambda refiner: annealer.improve(refiner, routes, spare, seconds, descent), refiners)
        budget.consume(seconds)

    plans_by_fleet_size = fleet_minimiser.run(refiners, thread_pool, context.rng)
    if is_large:
        routes = plans_by_fleet_size[-1].routes
        spare = spare_vehicles(data, incumbent.best, params.spare)
        cooling = schedule(params.auto.large_temperatures)
        in_subproblems.run(routes, spare, budget.left, cooling, proposer.solve_subproblems)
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
