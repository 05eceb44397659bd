"""Small problems, and what a stage of `auto` needs to run alone."""

import numpy as np

from gpu_nrpa import Problem, Vehicle, Visit
from gpu_nrpa.engine.backends.base import Shape
from gpu_nrpa.engine.backends.cpu import CpuBackend
from gpu_nrpa.engine.threads import ThreadPool
from gpu_nrpa.search.auto.annealing import Annealer
from gpu_nrpa.search.budget import Budget
from gpu_nrpa.search.incumbent import Incumbent
from gpu_nrpa.search.params import SearchParams, WorkPrices

from ..engine.repair.test_refiner import refiner_for


def deliveries(count, fleet, **rules):
    points = np.random.default_rng(0).uniform(0, 50, (count + 1, 2))
    visits = [Visit(str(n), n, 5, demand={"load": 1}, **rules) for n in range(1, count + 1)]
    return Problem(visits, fleet, locations=points)


def vans(count, name="van", load=20, **rules):
    return [Vehicle(f"{name}-{n}", 0, capacity={"load": load}, **rules) for n in range(count)]


def appointments(places, each):
    """All are at one time and fill their window, so every place needs a vehicle of its own."""
    visits = [
        Visit(f"{place}-{n}", place, 5, (100, 100 + 5 * each))
        for place in range(1, places + 1)
        for n in range(each)
    ]
    return Problem(visits, vans(places, fixed_cost=100), locations=[(n, 0) for n in range(places + 1)])


def routes_of_size(size, visits, vehicle_type=0):
    return [(vehicle_type, list(range(visits)[first : first + size])) for first in range(0, visits, size)]


def annealer_for(problem, routes=None, searches=1, budget=None, backend=None, seed=0):
    """It starts from `routes`, or else from a greedy plan. By default, it has 1 s of nominal work."""
    encoding, refiner = refiner_for(problem)
    if routes is None:
        refiner.insert_unserved()
        routes = refiner.best_routes()
    incumbent = Incumbent(encoding.data)
    incumbent.submit(routes)
    return Annealer(
        incumbent,
        refiner.data,
        backend or CpuBackend(ThreadPool(1)),
        Shape(searches, 1),
        budget or Budget(1, True, WorkPrices()),
        np.random.default_rng(seed),
        SearchParams(),
    )
