import numpy as np
import pytest

from gpu_nrpa import check
from gpu_nrpa.engine.repair.linked_plan import NOWHERE
from gpu_nrpa.engine.repair.successors import to_routes
from gpu_nrpa.search.auto.crossover import make_child, srex_crossover
from gpu_nrpa.search.incumbent import served, vehicles_by_type

from ..engine.repair.test_refiner import anneal, refiner_for
from ..problems import random_problem
from .stages import deliveries, vans


def parents(problem):
    encoding, refiner = refiner_for(problem)
    refiner.insert_unserved()
    first = refiner.best_routes()
    anneal(refiner, 3000, 5.0, 1000.0)
    return encoding, first, refiner.best_routes()


def child_of(data, first, second, size, rng):
    """Its routes, those of its subproblem's vehicles, and its subproblem's visits."""
    plan, (nodes,), _ = make_child(data, first, second, size, 2, rng)
    assert np.all(np.diff(nodes) > 0)
    inside = np.where(np.isin(np.arange(len(plan)), nodes), plan, NOWHERE)
    return to_routes(data, plan), to_routes(data, inside), nodes[nodes < data.visit_count].tolist()


def test_a_child_has_whole_routes_of_one_parent_and_the_order_of_the_other():
    encoding, first, second = parents(deliveries(60, vans(4, load=10) + vans(2, "lorry", 15)))
    assert not [route for route in first if route in second]
    for seed in range(10):
        child = srex_crossover(encoding.data, first, second, np.random.default_rng(seed), most_given=3)
        given = [route for route in child if route in second]
        remains = [[visit for visit in visits if visit not in served(given)] for _, visits in first]
        assert 0 < len(given) < len(child) <= len(first)
        assert len(given) <= 3
        assert all(visits in remains for _, visits in child[len(given) :])
        assert len(served(child)) == len(set(served(child))) > 40
        assert (vehicles_by_type(encoding.data, child) <= encoding.data.types["vehicles"]).all()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("extended", [False, True])
def test_a_child_is_legal_and_its_subproblem_is_a_part_of_it(seed, extended):
    problem = random_problem(seed, 60, extended=extended)
    encoding, first, second = parents(problem)
    rng = np.random.default_rng(seed)
    for _ in range(20):
        child, inside, visits = child_of(encoding.data, first, second, 30, rng)
        assert check(problem, encoding.order(child)).legal
        assert len(served(child)) == len(set(served(child)))
        assert visits == sorted(set(visits))
        assert set(visits) & set(served(child)) == set(served(inside))


def test_the_subproblem_holds_the_changed_routes_and_the_dropped_visits():
    encoding, first, second = parents(deliveries(300, vans(40, load=10)))
    rng = np.random.default_rng(0)
    for _ in range(20):
        child, inside, visits = child_of(encoding.data, first, second, 150, rng)
        changed = {tuple(stops) for vehicle_type, stops in child if (vehicle_type, stops) not in first}
        members = {tuple(stops) for _, stops in inside}
        assert changed
        assert changed <= members or members <= changed
        assert set(served(first)) - set(served(child)) <= set(visits)
        assert 140 < len(visits) <= 150


def test_parents_with_no_routes_have_a_child_with_visits_and_vehicles_to_work_on():
    encoding, _ = refiner_for(deliveries(5, vans(3)))
    plan, (nodes,), _ = make_child(encoding.data, [], [], 200, 2, np.random.default_rng(0))
    assert (to_routes(encoding.data, plan), nodes[:5].tolist(), len(set(nodes[5:]))) == (
        [],
        [0, 1, 2, 3, 4],
        2,
    )
