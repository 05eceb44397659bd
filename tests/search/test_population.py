"""The population, its crossover, and the vehicles that its plans may use."""

import numpy as np
import pytest

from gpu_nrpa.engine.arrays import Score
from gpu_nrpa.search.auto.crossover import srex_crossover
from gpu_nrpa.search.auto.population import Population
from gpu_nrpa.search.incumbent import Solution, scored, served, useful_vehicles, vehicles_by_type
from gpu_nrpa.search.params import SpareParams

from ..engine.repair.test_refiner import refiner_for
from .test_auto import deliveries, vans


def plan(cost, *routes):
    return Solution(Score(0, 0, cost), [(0, list(visits)) for visits in routes])


BEST = plan(10, range(10))
WORST = plan(30, [0, 2, 4, 6, 8], [1, 3, 5, 7, 9])
NEAR_BEST = [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]
FAR = [3, 0, 6, 9, 2, 5, 8, 1, 4, 7]


@pytest.mark.parametrize(
    ("new", "costs"),
    [
        (plan(5, NEAR_BEST), [5, 30]),
        (plan(20, NEAR_BEST), [10, 30]),
        (plan(20, FAR), [10, 20]),
        (plan(40, FAR), [10, 30]),
    ],
    ids=["near and better", "near and worse", "far and better than the worst", "far and the worst"],
)
def test_a_plan_replaces_its_near_twin_or_else_the_worst(new, costs):
    population = Population([BEST, WORST])
    population.add(new, min_diversity=0.4)
    assert [each.score.cost for each in population.plans] == costs


def test_an_offspring_has_whole_routes_of_one_parent_and_the_order_of_the_other():
    encoding, refiner = refiner_for(deliveries(60, vans(4, load=10) + vans(2, "lorry", 15)))
    refiner.insert_unserved()
    first = refiner.best_routes()
    refiner.anneal(3000, 20.0, 1.0, 1000.0)
    second = refiner.best_routes()
    assert not [route for route in first if route in second]
    for seed in range(10):
        child = srex_crossover(encoding.data, first, second, np.random.default_rng(seed))
        given = [route for route in child if route in second]
        remains = [[visit for visit in visits if visit not in served(given)] for _, visits in first]
        assert 0 < len(given) < len(child) <= len(first)
        assert all(visits in remains for _, visits in child[len(given) :])
        assert len(served(child)) == len(set(served(child))) > 40
        assert (vehicles_by_type(encoding.data, child) <= encoding.data.types["vehicles"]).all()


def test_each_type_keeps_vehicles_enough_to_carry_every_load_alone():
    encoding, refiner = refiner_for(deliveries(60, vans(500, load=30) + vans(500, "bike", 2, fixed_cost=999)))
    refiner.insert_unserved()
    solution = scored(encoding.data, refiner.best_routes())
    of_vans, of_bikes = useful_vehicles(encoding.data, solution, SpareParams())
    assert len(solution.routes) < of_vans < 30 < of_bikes < 100
