import pytest

from gpu_nrpa.search.auto.route_removal import may_lose_a_route, remove_a_route, remove_routes
from gpu_nrpa.search.incumbent import served

from .stages import annealer_for, appointments, deliveries, routes_of_size, vans


def test_routes_go_until_the_loads_allow_no_fewer():
    annealer = annealer_for(deliveries(60, vans(10, fixed_cost=500)), routes_of_size(10, 60))
    plans = remove_routes(annealer, patience=0.5)
    counts = [len(plan.routes) for plan in plans]
    assert counts == sorted(set(counts), reverse=True)
    assert counts[-1] == len(annealer.incumbent.best.routes) == 3
    assert all(sorted(served(plan.routes)) == list(range(60)) for plan in plans)
    assert not may_lose_a_route(annealer.data, plans[-1])
    assert annealer.budget.spent < 0.25


@pytest.mark.parametrize(("absent", "least", "most"), [(1, 0.5, 0.6), (4, 0.2, 0.3)])
def test_an_attempt_ends_the_sooner_the_more_visits_have_no_place(absent, least, most):
    annealer = annealer_for(appointments(3, absent), routes_of_size(absent, 3 * absent))
    attempt = remove_a_route(annealer, annealer.incumbent.best, patience=0.5)
    assert (attempt.absent, len(attempt.plan.routes)) == (absent, 2)
    assert least < annealer.budget.spent < most


def test_a_failed_attempt_is_the_last_and_leaves_the_best_plan_whole():
    annealer = annealer_for(appointments(3, 1), routes_of_size(1, 3))
    assert remove_routes(annealer, patience=0.05) == []
    assert (annealer.incumbent.best.missed, len(annealer.incumbent.best.routes)) == (0, 3)
    assert annealer.budget.spent < 0.1


@pytest.mark.parametrize("seed", range(3))
def test_an_attempt_may_change_which_vehicles_are_used(seed):
    """Two vans cannot carry it all, but a van and the idle lorry can."""
    fleet = vans(3, load=10, fixed_cost=100) + vans(1, "lorry", 20, fixed_cost=120)
    annealer = annealer_for(deliveries(30, fleet), routes_of_size(10, 30), seed=seed)
    attempt = remove_a_route(annealer, annealer.incumbent.best, patience=0.5)
    assert not attempt.absent
    assert sorted(vehicle_type for vehicle_type, _ in attempt.plan.routes) == [0, 1]
