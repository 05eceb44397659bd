import pytest

from gpu_nrpa.search.incumbent import served

from .stages import annealer_for, deliveries, routes_of_size, vans

COOL = (0.3, 0.02)


@pytest.mark.parametrize("visits", [40, 450], ids=["whole", "in subproblems"])
def test_each_plan_improves_and_the_incumbent_gets_the_best(visits):
    starts = [routes_of_size(size, visits) for size in (10, 15, 20)]
    annealer = annealer_for(deliveries(visits, vans(50)), starts[-1], searches=2)
    before = annealer.incumbent.best.score.cost
    plans = annealer.anneal(starts, COOL, 0.2)
    assert [sorted(served(plan.routes)) for plan in plans] == [list(range(visits))] * 3
    assert all(plan.score.cost < 0.6 * before for plan in plans)
    assert annealer.incumbent.best == min(plans)
    assert annealer.budget.spent == pytest.approx(0.2, rel=0.2)


@pytest.mark.parametrize(("keeps_fleet", "routes", "visits"), [(True, 1, 20), (False, 2, 30)])
def test_a_kept_fleet_gains_no_route_even_for_unserved_visits(keeps_fleet, routes, visits):
    start = routes_of_size(20, 20)
    annealer = annealer_for(deliveries(30, vans(4, fixed_cost=1000)), start)
    (plan,) = annealer.anneal([start], COOL, 0.02, keeps_fleet)
    assert (len(plan.routes), len(served(plan.routes))) == (routes, visits)


def test_a_route_moves_to_a_cheaper_idle_vehicle():
    start = routes_of_size(20, 20)
    fleet = vans(1, fixed_cost=1000) + vans(1, "cheap", fixed_cost=900)
    (plan,) = annealer_for(deliveries(20, fleet), start).anneal([start], COOL, 0.02, keeps_fleet=True)
    assert [vehicle_type for vehicle_type, _ in plan.routes] == [1]


def test_a_stop_ends_it_after_the_epoch_in_hand():
    annealer = annealer_for(deliveries(30, vans(4)))
    epochs = annealer.epochs([annealer.incumbent.best.routes], COOL, 1, keeps_fleet=False)
    next(epochs)
    next(epochs)
    annealer.budget.stop.set()
    played = annealer.playouts
    (last,) = epochs
    assert (annealer.playouts, last) == (played, [annealer.incumbent.best])
