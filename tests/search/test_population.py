"""How many plans there are, and which of them stay."""

import pytest

from gpu_nrpa.engine.arrays import Score
from gpu_nrpa.engine.backends.base import Shape
from gpu_nrpa.search.auto.params import PopulationParams
from gpu_nrpa.search.auto.population import Population, first_plan_seconds, population_size
from gpu_nrpa.search.incumbent import Solution

from .stages import annealer_for, deliveries, vans


@pytest.mark.parametrize(
    ("affordable", "searches", "size"),
    [(0, 1, 1), (2.9, 8, 1), (3, 1, 3), (7.9, 1, 7), (1e9, 1, 12), (5, 4, 8), (5, 80, 5), (1e9, 80, 12)],
)
def test_the_size_follows_the_time_and_leaves_no_search_idle_in_a_later_turn(affordable, searches, size):
    assert (
        population_size(affordable, 10, Shape(searches, 1), PopulationParams(min_size=3, max_size=12)) == size
    )


def test_a_first_plan_takes_longer_with_more_visits_and_fewer_searches():
    def seconds(visits, searches):
        return first_plan_seconds(annealer_for(deliveries(visits, vans(10)), searches=searches))

    assert seconds(60, 1) == pytest.approx(4 * seconds(60, 4))
    assert seconds(120, 1) >= 4 * seconds(60, 1)


def plan(cost, *routes):
    return Solution(Score(0, 0, cost), [(0, list(visits)) for visits in routes])


def costs_of(population):
    return sorted(each.score.cost for each in population.plans)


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
    assert costs_of(population) == costs


def test_the_closest_pair_competes_even_if_the_new_plan_is_not_in_it():
    population = Population([BEST, plan(11, NEAR_BEST), WORST])
    population.add(plan(40, FAR), min_diversity=0.6)
    assert costs_of(population) == [10, 30, 40]


def test_a_plan_near_two_others_replaces_the_nearer_and_then_the_other():
    """The first two plans differ from the new one in 4 edges and in 8."""
    population = Population([plan(11, NEAR_BEST), plan(12, [0, 1, 3, 2, 4, 5, 6, 7, 8, 9]), WORST])
    population.add(plan(5, [0, 1, 2, 3, 4, 5, 6, 7, 8], [9]), min_diversity=0.6)
    assert costs_of(population) == [5, 12, 30]
    population.add(plan(40, FAR), min_diversity=0.6)
    assert costs_of(population) == [5, 30, 40]


def test_with_no_diversity_asked_for_only_a_copy_is_too_close():
    population = Population([BEST, WORST])
    population.add(BEST, min_diversity=0)
    assert costs_of(population) == [10, 30]
    population.add(plan(20, NEAR_BEST), min_diversity=0)
    assert costs_of(population) == [10, 20]


def test_the_same_route_on_another_type_of_vehicle_is_not_a_copy():
    population = Population([BEST, WORST])
    population.add(Solution(Score(0, 0, 20), [(1, list(range(10)))]), min_diversity=0)
    assert costs_of(population) == [10, 20]


def test_with_batches_a_plan_of_few_routes_turns_to_a_population_sooner():
    def size(routes, batch):
        return population_size(1, routes, Shape(40, batch), PopulationParams(routes_for_a_batch=32))

    assert (size(32, 16), size(8, 16), size(8, 1)) == (1, 4, 1)
