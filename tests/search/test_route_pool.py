import pytest

from gpu_nrpa import Problem, Vehicle, Visit
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.search.budget import Budget
from gpu_nrpa.search.params import RoutePoolParams, WorkPrices
from gpu_nrpa.search.route_pool import RoutePool
from gpu_nrpa.search.solution import scored


@pytest.mark.parametrize("deterministic", [True, False])
def test_the_pool_joins_the_good_halves_of_two_plans(deterministic):
    points = [(0, 0), (10, 0), (10, 1), (11, 5), (11, 6), (-10, 0), (-10, 1), (-11, 5), (-11, 6)]
    visits = [Visit(str(n), n, demand={"load": 1}) for n in range(1, 9)]
    data = encode(
        Problem(visits, [Vehicle(n, 0, capacity={"load": 2}) for n in "ABCD"], locations=points), "cost"
    ).data
    east, west = ([[0, 1], [2, 3]], [[0, 2], [1, 3]]), ([[4, 5], [6, 7]], [[4, 6], [5, 7]])
    pool = RoutePool(data, RoutePoolParams())
    pool.add([(0, route) for route in east[0] + west[1]])
    joined = pool.recombine(
        scored(data, [(0, route) for route in east[1] + west[0]]), Budget(60, deterministic, WorkPrices())
    )
    assert sorted(route for _, route in joined) == east[0] + west[0]
