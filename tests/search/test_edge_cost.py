import pytest

from gpu_nrpa import Problem, Visit
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.search.auto.edge_cost import median_edge_cost

from .stages import vans


def edge_cost(kilometres, duration=0, opens=0, **costs):
    """Each route drives out for its kilometres, at one a minute, serves two visits there, and returns."""
    places = [0, *kilometres]
    roads = [[abs(a - b) for b in places] for a in places]
    visits = [
        Visit(f"{place}-{n}", place, duration, window)
        for place in range(1, len(places))
        for n, window in enumerate([(0, 200), (opens, 1400)])
    ]
    encoding = encode(Problem(visits, vans(3, shift=(0, 1440), **costs), roads, roads), "cost")
    order = [(f"van-{place - 1}", [f"{place}-0", f"{place}-1"]) for place in range(1, len(places))]
    return median_edge_cost(encoding.data, encoding.routes(order))


def test_it_is_the_median_routes_so_one_remote_visit_does_not_count():
    assert edge_cost([3, 6, 150], cost_per_km=2) == pytest.approx(8)


def test_fixed_costs_do_not_count():
    assert edge_cost([6], fixed_cost=500) == pytest.approx(4)


@pytest.mark.parametrize("rate", ["cost_per_hour", "cost_per_driving_hour"])
@pytest.mark.parametrize("day", [{}, {"duration": 90}, {"opens": 900}], ids=["driving", "service", "waiting"])
def test_paid_driving_counts_but_service_and_waiting_do_not(rate, day):
    assert edge_cost([6], cost_per_service_hour=45, **day, **{rate: 120}) == pytest.approx(4 + 8)


def test_where_driving_is_free_the_whole_cost_sets_the_scale():
    assert edge_cost([6], cost_per_km=0, fixed_cost=30) == pytest.approx(10)


def test_it_is_positive_with_no_costs_or_no_routes():
    data = encode(Problem([Visit("V", 0)], vans(1), [[0]], [[0]]), "cost").data
    assert median_edge_cost(data, []) > 0
    assert median_edge_cost(data, [(0, [0])]) > 0
