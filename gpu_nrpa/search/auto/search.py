"""The default search. It is the same on every machine: a back end gives only its shape."""

from ...engine.backends.base import Backend, Shape
from ...engine.repair.refiner import create_refiner
from ...settings import Settings
from ..budget import Budget
from ..context import NOT_RECORDED, SearchContext, parallelism
from ..incumbent import Solution
from ..params import SearchParams
from ..seeds import new_seed
from .annealing import Annealer
from .edge_cost import median_edge_cost
from .evolution import Evolution
from .first_plan import find_first_plan
from .params import PopulationParams
from .population import first_plan_seconds, population_size
from .route_removal import remove_routes


def search(annealer: Annealer, may_end_early: bool) -> None:
    """Improve the incumbent's plan until the budget is spent."""
    budget, incumbent = annealer.budget, annealer.incumbent
    params = annealer.search_params.auto
    population = params.population
    plan_seconds, patience = prepare(annealer, incumbent.best)
    longest = _longest(plan_seconds, population)

    # Anneal as many plans as there is time for. One plan takes all the time.
    seconds = min(population.first_plans_share * budget.left, longest)
    count = population_size(seconds / plan_seconds, len(incumbent.best.routes), annealer.shape, population)
    starts = [incumbent.best.routes] * count
    if count == 1:
        annealer.anneal(starts, params.annealing.long_temperatures, budget.left)
        return
    plans = annealer.anneal(starts, params.annealing.long_temperatures, seconds)

    # Breed from them.
    Evolution(annealer, plans, patience, may_end_early).run()


def prepare(annealer: Annealer, start: Solution) -> tuple[float, float]:
    """The first stages. Returns the seconds that one long annealing needs, and route removal's patience."""
    params = annealer.search_params.auto

    # A short descent gives a sensible scale for temperatures, and measures the price of a round.
    _descend(annealer, [start])
    annealer.edge_cost = median_edge_cost(annealer.data, annealer.incumbent.best.routes)
    plan_seconds = first_plan_seconds(annealer)

    # Where vehicles cost, settle how many to use. The smallest fleet can drive more than it saves.
    removal = params.route_removal
    patience = min(removal.patience * annealer.budget.left, _longest(plan_seconds, params.population))
    if annealer.repair_data.vehicles["fixed_cost"].any():
        _descend(annealer, remove_routes(annealer, patience)[-removal.compared_fleets :])
    return plan_seconds, patience


def _longest(plan_seconds: float, params: PopulationParams) -> float:
    return params.first_plans_stretch * params.max_size * plan_seconds


def auto(context: SearchContext, share: float = 1.0) -> None:
    """A search that is bounded by its iterations does this `share` of their work."""
    data, budget, params = context.data, context.budget, context.params
    iterations = context.settings.iterations
    backend = context.runner.backend
    shape = shape_for(context.settings, backend, budget, params)
    # Its stages have levels of their own, so the plan records none.
    context.chosen_settings |= {"level": NOT_RECORDED, "iterations": iterations, **shape._asdict()}
    if budget.deterministic:
        budget.total = share * nominal_seconds(context.settings, data.visit_count, params)

    refiner = create_refiner(data, params.repair, new_seed(context.rng))
    context.count_repair_playouts = lambda: refiner.rounds
    find_first_plan(context, refiner, shape)
    annealer = Annealer(context.incumbent, refiner.data, backend, shape, budget, context.rng, params)
    context.count_repair_playouts = lambda: refiner.rounds + annealer.playouts
    if budget.left:
        search(annealer, context.may_end_early)


def nominal_seconds(settings: Settings, visits: int, params: SearchParams) -> float:
    """The work of a search that is bounded by its iterations."""
    priced_visits = max(visits, params.auto.min_priced_visits)
    return (settings.iterations or 1) * params.auto.seconds_per_iteration * priced_visits


def shape_for(settings: Settings, backend: Backend, budget: Budget, params: SearchParams) -> Shape:
    """As the user asks, or else as the machine is."""
    usual = backend.repair_shape(parallelism(backend, budget, params))
    return Shape(settings.searches or usual.searches, settings.batch or usual.batch)


def _descend(annealer: Annealer, plans: list[Solution]) -> None:
    """A short, cool annealing."""
    params = annealer.search_params.auto
    longest = params.opening_sweeps * annealer.data.visit_count * annealer.seconds_per_round
    seconds = min(params.opening_share * annealer.budget.left, longest) * len(plans)
    if plans:
        annealer.anneal([plan.routes for plan in plans], params.annealing.short_temperatures, seconds)
