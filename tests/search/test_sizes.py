import numpy as np
import pytest

from gpu_nrpa.engine.backends.base import Shape
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.engine.partition import PartitionParams
from gpu_nrpa.search.auto.params import AnnealingParams
from gpu_nrpa.search.auto.sizes import (
    batched_subproblems_per_plan,
    seconds_per_epoch,
    size_to_ask_for,
    subproblems_per_plan,
    usual_size,
)
from gpu_nrpa.search.subproblems import partition

from .stages import deliveries, vans


@pytest.mark.parametrize(("routes", "size"), [(100, 200), (40, 300), (5, 400), (0, 400)])
def test_long_routes_make_subproblems_up_to_twice_as_large(routes, size):
    assert usual_size(1000, routes, AnnealingParams(subproblem_visits=200, subproblem_routes=12)) == size


@pytest.mark.parametrize(
    ("visits", "plans", "searches", "count"),
    [
        (50, 1, 80, 1),
        (1000, 1, 1, 5),
        (1000, 1, 2, 6),
        (1000, 1, 4, 8),
        (1000, 1, 80, 10),
        (1000, 4, 4, 5),
        (1000, 12, 80, 6),
    ],
)
def test_subproblems_fill_the_searches_until_they_are_half_their_size(visits, plans, searches, count):
    assert subproblems_per_plan(visits, 200, plans, Shape(searches, 1)) == count


@pytest.mark.parametrize("route_count", [30, 60])
@pytest.mark.parametrize("count", [1, 2, 3, 4, 6])
def test_partition_makes_as_many_as_were_asked_for(count, route_count):
    data = encode(deliveries(600, vans(route_count, load=600)), "cost").data
    rng = np.random.default_rng(0)
    ends = np.linspace(0, 600, route_count + 1)[1:-1].astype(int) + rng.integers(-3, 4, route_count - 1)
    routes = [(0, visits.tolist()) for visits in np.split(np.arange(600), ends)]
    size = size_to_ask_for(600, route_count, count)
    assert {len(partition(data, routes, size, 0, rng, PartitionParams())) for _ in range(20)} == {count}


@pytest.mark.parametrize(
    ("visits", "routes", "count"),
    [
        (150, 15, 1),
        (300, 30, 2),
        (1000, 100, 6),
        (300, 12, 1),
        (1000, 40, 4),
        (1000, 20, 3),
        (900, 1, 1),
        (9, 0, 1),
    ],
)
def test_a_batchs_subproblems_fit_a_cards_memory_unless_they_would_have_few_routes(visits, routes, count):
    data = encode(deliveries(visits, vans(100)), "cost").data
    assert batched_subproblems_per_plan(data, routes, AnnealingParams()) == count


def test_a_batchs_epochs_grow_with_the_hosts_work_and_not_with_the_time():
    def epoch(seconds, subproblems, batch):
        return seconds_per_epoch(seconds, subproblems, Shape(40, batch), AnnealingParams())

    assert epoch(1, 2, 16) == epoch(100, 2, 16) < epoch(1, 20, 16)
    assert epoch(1, 2, 1) < epoch(100, 2, 1)
