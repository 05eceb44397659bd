"""Serve more visits, or the same with fewer vehicles, whatever the distance."""

from functools import partial

import numpy as np

from ..engine.arrays import Routes
from ..engine.repair.refiner import Refiner
from .annealing import median_edge_cost, seconds_per_step
from .budget import Budget
from .context import SearchContext
from .solution import Solution, fewest_vehicles, serves_all

MOST_SHARE = 0.55  # of the time that is left
# How long one attempt may go without getting closer, as a share of that time, by visits still absent.
PATIENCE = (0.35, 0.35, 0.15, 0.06, 0.03)
SHORT_PATIENCE = (
    0.15  # patience is this much shorter unless vehicles count, for annealing pursues the rest too
)
MOST_STEPS = 40  # times the visits squared, which ends hopeless attempts on small problems
SLICE_SECONDS = 0.02
PHASE_STEPS, PLACING_TEMPERATURE, PLACING_PENALTY = 10, 0.9, 6.0  # per visit; in trips; in trips


def minimise_fleet(context: SearchContext, refiners: list[Refiner]) -> list[Solution]:
    """All lanes try the same target. Returns the plans reached on the way, fewest vehicles last."""
    data, budget = context.data, context.budget
    plans_by_fleet_size, total = [context.best], budget.left
    stage = budget.stage(MOST_SHARE * total)
    while stage.left and plans_by_fleet_size[-1].routes:
        complete = serves_all(data, plans_by_fleet_size[-1])
        if complete and len(plans_by_fleet_size[-1].routes) <= fewest_vehicles(data):
            break
        patience_factor = 1 if data.vehicle_rank and complete else SHORT_PATIENCE
        patience_factor *= min(
            1, (100 / data.visit_count) ** 0.3
        )  # distance needs more of a large problem's time
        if complete and not (data.vehicle_rank or data.types["fixed_cost"].any()):
            break
        for refiner in refiners:
            start_route_removal(refiner, plans_by_fleet_size[-1].routes, context.rng)
        reached = _attempt(context, refiners, stage, total * patience_factor)
        if not reached:
            break
        plans_by_fleet_size.append(reached)
    budget.consume(stage.spent)
    return plans_by_fleet_size if serves_all(data, plans_by_fleet_size[-1]) else [context.best]


def start_route_removal(refiner: Refiner, routes: Routes, rng: np.random.Generator) -> None:
    """Load `routes`; if they serve everyone, retire one of the lighter or dearer ones."""
    refiner.load(routes, spare=0)
    refiner.workspace.absences[:] = 0
    if refiner.current.totals[0]["missed"]:
        refiner.load(routes, spare=len(refiner.data.vehicles))
        return
    chosen_settings = np.flatnonzero(refiner.current.size)
    visits_per_fixed_cost = refiner.current.size[chosen_settings] / (
        refiner.data.vehicles["fixed_cost"][chosen_settings].astype(float) + 1e-30
    )
    refiner.remove_route(
        int(chosen_settings[np.argmin(visits_per_fixed_cost * rng.uniform(1, 1.5, len(chosen_settings)))])
    )


def place_absent_visits(refiner: Refiner, budget: Budget, seconds: float, edge: float) -> bool:
    """Whether every visit has found a place. Spells of annealing keep the routes short, which makes room."""
    seconds_per_unit, unserved_penalty = (
        seconds_per_step(len(refiner.data.visits)),
        PLACING_PENALTY * refiner.penalty_unit(edge),
    )
    phase = PHASE_STEPS * len(refiner.data.visits)
    for chunk in budget.chunks(seconds, seconds_per_unit, 0.002):
        if refiner.steps_since_load // phase % 2:
            refiner.anneal(
                chunk.count, PLACING_TEMPERATURE * edge, PLACING_TEMPERATURE * edge, unserved_penalty
            )
        else:
            refiner.accept_by_absences(chunk.count)
        if not refiner.best.totals[0]["missed"]:
            return True
    return False


def _attempt(context: SearchContext, refiners: list[Refiner], stage: Budget, scale: float) -> Solution | None:
    visits = context.data.visit_count
    longest = MOST_STEPS * visits**2 * seconds_per_step(visits)
    edge = median_edge_cost(context.data, context.best.routes)
    closest, since, seconds = np.inf, stage.spent, 0.001
    while stage.left:
        done = context.thread_pool.map(
            partial(place_absent_visits, budget=stage, seconds=seconds, edge=edge), refiners
        )
        stage.consume(seconds)
        seconds = min(2 * seconds, SLICE_SECONDS, stage.left)
        leader = min(refiners, key=lambda refiner: refiner.best.totals[0][["missed", "cost"]].item())
        missed, absent = leader.best.totals[0][["missed", "absent"]].item()
        if missed < closest:
            closest, since = missed, stage.spent
            solution = context.submit(leader.routes(leader.best))
            if any(done):
                return solution
        context.report()
        if stage.spent - since > min(longest, scale * PATIENCE[min(absent, len(PATIENCE) - 1)]):
            break
    return None
