"""Serve the same visits with fewer routes. Annealing alone seldom empties a route."""

import math
from typing import NamedTuple

import numpy as np

from ...engine.arrays import ProblemArrays, Routes
from ..incumbent import Solution, fewest_vehicles, served, serves_all
from .annealing import Annealer


class Attempt(NamedTuple):
    plan: Solution  # the one that came nearest
    absent: int  # how many visits have no place in it


def may_lose_a_route(data: ProblemArrays, plan: Solution) -> bool:
    """A plan that misses visits while vehicles stay idle is not short of vehicles."""
    has_enough = serves_all(data, plan) or len(plan.routes) < data.vehicle_count
    return has_enough and len(plan.routes) > fewest_vehicles(data)


def remove_routes(annealer: Annealer, patience: float) -> list[Solution]:
    """From the best plan, one route after another while that works. Returns each plan that it reached."""
    budget = annealer.budget
    time_share = annealer.search_params.auto.route_removal.time_share
    plans = [annealer.incumbent.best]
    while may_lose_a_route(annealer.data, plans[-1]) and budget.left and budget.progress < time_share:
        attempt = remove_a_route(annealer, plans[-1], patience)
        if attempt.absent:
            break
        plans.append(attempt.plan)
    return plans[1:]


def remove_a_route(annealer: Annealer, plan: Solution, patience: float) -> Attempt:
    """Drop a route, and anneal around its visits until they all have a place.

    It gives up after `patience` seconds without a gain, or sooner while several visits are absent.
    """
    budget = annealer.budget
    params = annealer.search_params.auto.route_removal
    routes = _without_a_route(annealer.data, plan.routes, annealer.rng, params.choice_jitter)
    visits = _served_count(annealer.data, plan)
    temperatures = (params.temperature, params.temperature)
    attempt = Attempt(plan, visits + 1)
    last_gain = budget.spent
    for (best,) in annealer.epochs(
        [routes], temperatures, budget.left, keeps_fleet=True, around_unserved=True
    ):
        absent = max(1, visits - _served_count(annealer.data, best)) if best.missed > plan.missed else 0
        if absent < attempt.absent:
            attempt = Attempt(best, absent)
            last_gain = budget.spent
        elif budget.spent - last_gain > patience / math.sqrt(attempt.absent):
            break
        if not absent:
            break
    return attempt


def _served_count(data: ProblemArrays, plan: Solution) -> int:
    return int(np.count_nonzero(data.priority[served(plan.routes)]))


def _without_a_route(data: ProblemArrays, routes: Routes, rng: np.random.Generator, jitter: float) -> Routes:
    """The route that goes has few visits for its vehicle's fixed cost."""
    sizes = np.array([len(visits) for _, visits in routes]) * rng.uniform(1, jitter, len(routes))
    fixed_costs = data.types["fixed_cost"][[vehicle_type for vehicle_type, _ in routes]]
    removed = int((fixed_costs / sizes).argmax() if fixed_costs.any() else sizes.argmin())
    return [*routes[:removed], *routes[removed + 1 :]]
