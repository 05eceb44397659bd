"""The default solver: a first plan by NRPA, then repair playouts under annealing and a population."""

from dataclasses import replace

from ...engine.arrays import ProblemArrays, Routes
from ...engine.backends.base import Shape
from ...engine.repair.node_arrays import with_smaller_fleet
from ...engine.repair.refiner import Refiner, create_refiners
from ...engine.repair.shared_memory import MAX_BATCH
from ..budget import Budget
from ..context import NOT_RECORDED, SearchContext
from ..incumbent import Incumbent, Solution, serves_all, spare_vehicles, useful_vehicles
from ..nrpa.gnrpa import initial_search
from ..seeds import new_seed
from .annealing import Annealer, CoolingSchedule, median_edge_cost
from .epoch import EpochRunner
from .evolution import Evolution
from .params import Temperatures
from .route_pool import RoutePool
from .route_removal import FleetMinimiser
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
    refiners = create_refiners(data, params.repair, seeds, budget.pacer())
    epochs = EpochRunner(data, refiners[0].data, context.runner.backend, shape, budget, context.rng, params)
    # Playouts from an empty plan have a small part, and the host's own shape.
    context.runner.backend = context.runner.backend.host
    context.settings = replace(context.settings, batch=None, searches=None)

    has_start = bool(incumbent.best.routes)
    if has_start:
        _insert_unserved(incumbent, refiners[0], budget)
    if budget.left or not has_start:
        longest = params.auto.initial_search_seconds_per_visit * data.visit_count
        initial_search(context, min(params.auto.initial_search_share * budget.left, longest))
    _insert_unserved(incumbent, refiners[0], budget)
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


def _insert_unserved(incumbent: Incumbent, refiner: Refiner, budget: Budget) -> None:
    """Insert what fits of the visits that the best plan misses, for a moment even with no time left."""
    refiner.pacer = budget.pacer()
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
    is_large = data.visit_count > _most_for_a_population(data, epochs, is_wide)
    if is_large and not data.types["fixed_cost"].any():
        repair = params.repair._replace(tail_swap_percent=params.auto.large_tail_swap_percent)
        epochs.params = replace(params, repair=repair)

    # A quick descent first, so that temperatures and penalties are scaled by a sensible plan.
    longest = params.auto.descent_sweeps * data.visit_count * budget.prices.step(data.visit_count)
    seconds = min(params.auto.descent_share * budget.left, longest)
    routes = incumbent.best.routes
    spare = spare_vehicles(data, incumbent.best, params.spare)
    descent = _schedule(incumbent, params.auto.descent_temperatures)
    if is_large:
        SubproblemAnnealer(epochs, incumbent, is_wide).run([routes], spare, seconds, descent)
    else:
        thread_pool.map(lambda refiner: annealer.improve(refiner, routes, spare, seconds, descent), refiners)
        budget.consume(seconds)

    plans_by_fleet_size = fleet_minimiser.run(refiners, thread_pool, context.rng)
    in_subproblems = SubproblemAnnealer(epochs, incumbent, is_wide)
    misses_visits = not serves_all(data, incumbent.best)
    if is_wide:
        WideSearch(in_subproblems, refiners[0]).run(plans_by_fleet_size, context.may_end_early)
    elif misses_visits and data.visit_count > params.auto.short_staffed_visits:
        _anneal_short_staffed(context, in_subproblems)
    elif is_large:
        _anneal_large(context, in_subproblems, plans_by_fleet_size[-1].routes)
    else:
        _leave_out_idle_vehicles(context, refiners, plans_by_fleet_size[0])
        is_medium = data.visit_count > params.auto.medium_visits
        evolution = Evolution(
            annealer=annealer,
            fleet_minimiser=fleet_minimiser,
            route_pool=RoutePool(data, params.route_pool),
            refiners=refiners,
            thread_pool=thread_pool,
            params=params.medium_population if is_medium else params.population,
            spare_params=params.spare,
            plans_by_fleet_size=plans_by_fleet_size,
        )
        evolution.run(context.rng, context.may_end_early)


def _leave_out_idle_vehicles(context: SearchContext, refiners: list[Refiner], plan: Solution) -> None:
    """A fleet with no real limit can outnumber the visits, and every insertion scans each vehicle."""
    most = useful_vehicles(context.data, plan, context.params.spare)
    data = with_smaller_fleet(refiners[0].data, most, context.params.repair)
    for refiner in refiners:
        refiner.set_data(data)


def _most_for_a_population(data: ProblemArrays, epochs: EpochRunner, is_wide: bool) -> int:
    """The visits above which one plan takes all the time."""
    params = epochs.params.auto
    if is_wide:
        return params.large_visits
    if epochs.data.has_time_costs:
        return params.large_visits_with_time_costs
    has_loads_alone = data.type_count == 1 and not _keeps_time(data)
    return params.large_visits_with_loads_alone if has_loads_alone else params.large_visits


def _keeps_time(data: ProblemArrays) -> bool:
    """Where nothing closes, the encoding makes every trip and service take no time."""
    count = data.visit_count
    return bool(data.service.any() or data.travel_to_end[:, :count].any())


def _anneal_large(context: SearchContext, in_subproblems: SubproblemAnnealer, routes: Routes) -> None:
    data, incumbent, params = context.data, context.incumbent, context.params.auto
    temperatures = params.large_temperatures
    if in_subproblems.epochs.data.has_time_costs:
        temperatures = params.large_temperatures_with_time_costs
    spare = spare_vehicles(data, incumbent.best, context.params.spare)
    in_subproblems.run([routes], spare, context.budget.left, _schedule(incumbent, temperatures))


def _anneal_short_staffed(context: SearchContext, in_subproblems: SubproblemAnnealer) -> None:
    """One long annealing in which a missed visit is cheap, so that visits take turns at being left out."""
    budget, incumbent, params = context.budget, context.incumbent, context.params.auto

    def anneal(seconds: float, temperatures: Temperatures, penalty: float) -> None:
        spare = spare_vehicles(context.data, incumbent.best, context.params.spare)
        in_subproblems.run(
            [incumbent.best.routes], spare, seconds, _schedule(incumbent, temperatures), penalty
        )

    temperatures = params.short_staffed_temperatures
    if in_subproblems.epochs.data.has_time_costs:
        temperatures = params.large_temperatures_with_time_costs
    anneal((1 - params.polish_share) * budget.left, temperatures, params.short_staffed_penalty)
    anneal(budget.left, params.polish_temperatures, params.polish_penalty)


def _schedule(incumbent: Incumbent, temperatures: Temperatures) -> CoolingSchedule:
    return CoolingSchedule(median_edge_cost(incumbent.data, incumbent.best.routes), *temperatures)
