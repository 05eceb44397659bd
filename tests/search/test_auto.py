"""Which method `auto` chooses for a problem, and the moves that only it makes."""

from dataclasses import replace

import numpy as np
import pytest

import gpu_nrpa
from gpu_nrpa import Problem, Vehicle, Visit
from gpu_nrpa.generator import generate
from gpu_nrpa.search.auto import search as auto
from gpu_nrpa.search.auto.annealing import Annealer, CoolingSchedule
from gpu_nrpa.search.auto.crossover import exchange_vehicle
from gpu_nrpa.search.budget import Budget
from gpu_nrpa.search.incumbent import Incumbent, vehicles_by_type
from gpu_nrpa.search.params import AnnealingParams, WorkPrices

from ..engine.repair.test_refiner import refiner_for


def deliveries(count, fleet, **rules):
    points = np.random.default_rng(0).uniform(0, 50, (count + 1, 2))
    visits = [Visit(str(n), n, 5, demand={"load": 1}, **rules) for n in range(1, count + 1)]
    return Problem(visits, fleet, locations=points)


def vans(count, name="van", load=20, **rules):
    return [Vehicle(f"{name}-{n}", 0, capacity={"load": load}, **rules) for n in range(count)]


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        (generate(100, 6), "short-staffed"),
        (generate(40, 2), "population"),
        (deliveries(160, vans(12)), "one plan"),
        (deliveries(160, vans(12, shift=(0, 900))), "population"),
        (deliveries(160, vans(6) + vans(6, "lorry", 40)), "population"),
        (deliveries(410, vans(30, shift=(0, 900))), "one plan"),
    ],
)
def test_the_features_of_a_problem_choose_a_method_that_improves_the_plan(problem, method, monkeypatch):
    improved = []

    def watch(owner, name, label, incumbent_of):
        run = getattr(owner, name)

        def watched(first, *others):
            before = incumbent_of(first).best.score
            run(first, *others)
            improved.append((label, incumbent_of(first).best.score < before))

        monkeypatch.setattr(owner, name, watched)

    watch(auto, "_anneal_short_staffed", "short-staffed", lambda context: context.incumbent)
    watch(auto, "_anneal_large", "one plan", lambda context: context.incumbent)
    watch(auto.Evolution, "run", "population", lambda evolution: evolution.annealer.incumbent)
    gpu_nrpa.solve(problem, iterations=2, backend="cpu")
    assert improved == [(method, True)]


def test_an_exchange_moves_one_route_to_an_idle_vehicle():
    fleet = vans(2) + vans(1, "lorry", 40, fixed_cost=9) + vans(1, "bike", 5)
    encoding, refiner = refiner_for(deliveries(30, fleet))
    refiner.insert_unserved()
    data, routes = encoding.data, refiner.best_routes()
    for seed in range(10):
        exchanged = exchange_vehicle(data, routes, np.random.default_rng(seed), draws=3)
        assert [visits for _, visits in exchanged] == [visits for _, visits in routes]
        assert sum(old != new for old, new in zip(routes, exchanged)) == 1
        assert (vehicles_by_type(data, exchanged) <= data.types["vehicles"]).all()


def test_a_fleet_of_one_type_has_no_exchange():
    encoding, refiner = refiner_for(deliveries(30, vans(4)))
    refiner.insert_unserved()
    assert exchange_vehicle(encoding.data, refiner.best_routes(), np.random.default_rng(0), draws=3) is None


@pytest.mark.parametrize("rule", [{"shift": (0, 200)}, {"max_duration": 200}, {"max_driving": 120}])
def test_one_limit_on_time_is_kept_where_nothing_else_closes(rule):
    unlimited = deliveries(30, vans(8, load=30))
    limited = deliveries(30, [replace(van, **rule) for van in unlimited.vehicles])
    assert gpu_nrpa.solve(unlimited, iterations=2, backend="cpu").summary.vehicles == 1
    plan = gpu_nrpa.solve(limited, iterations=2, backend="cpu")
    assert plan.summary.vehicles > 1
    assert gpu_nrpa.check(limited, plan).legal


@pytest.mark.parametrize(("temperature", "swaps"), [(1.0, False), (0.1, True)])
def test_only_a_cool_annealing_swaps_vehicles(temperature, swaps):
    # The fixed cost keeps a ruin of one visit from starting a second route.
    problem = deliveries(5, vans(1, fixed_cost=1000) + vans(1, "cheap", fixed_cost=900))
    encoding, refiner = refiner_for(problem, mean_removed=1, longest_string=1, vehicle_swap_percent=50)
    annealer = Annealer(Incumbent(encoding.data), Budget(1, True, WorkPrices()), AnnealingParams())
    schedule = CoolingSchedule(1e-3, temperature, temperature)
    plan = annealer.improve(refiner, [(0, [0, 1, 2, 3, 4])], 1, 0.01, schedule)
    assert [vehicle_type for vehicle_type, _ in plan.routes] == [int(swaps)]
