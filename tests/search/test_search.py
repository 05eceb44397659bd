"""Whole solves by `auto`: the stages that it runs, the fleet that it chooses, and odd problems."""

import math
from dataclasses import replace

import pytest

import gpu_nrpa
from bench import guards
from gpu_nrpa import Problem, Visit, check, read, solve
from gpu_nrpa.engine.repair.job import CURRENT
from gpu_nrpa.engine.repair.successors import to_routes
from gpu_nrpa.generator import generate
from gpu_nrpa.search.auto import search
from gpu_nrpa.search.auto.annealing import Annealer
from gpu_nrpa.search.auto.params import PopulationParams
from gpu_nrpa.search.incumbent import served

from ..problems import CASES
from .stages import deliveries, vans


@pytest.fixture
def evolutions(monkeypatch):
    """For each one that runs: the number of its first plans, and whether it beat them all."""
    seen = []
    run = search.Evolution.run

    def watched(self):
        before = self.incumbent.best.score
        run(self)
        seen.append((len(self.first_plans), self.incumbent.best.score < before))

    monkeypatch.setattr(search.Evolution, "run", watched)
    return seen


def test_the_number_of_plans_follows_the_work(evolutions):
    problem = generate(40, 8)
    solve(problem, iterations=2, backend="cpu")
    assert not evolutions
    solve(problem, iterations=9, backend="cpu")
    solve(problem, iterations=40, backend="cpu")
    (few, _), (many, _) = evolutions
    assert PopulationParams.min_size <= few < many == PopulationParams.max_size


def test_a_run_that_evolves_repeats_on_any_number_of_threads(evolutions):
    problem = guards.mixed_fleet()
    one, three = (solve(problem, iterations=60, seed=1, threads=threads, backend="cpu") for threads in (1, 3))
    assert (one.order, one.search["repair_playouts"]) == (three.order, three.search["repair_playouts"])
    assert [has_gained for _, has_gained in evolutions] == [True, True]


@pytest.mark.parametrize("iterations", [2, 20])
@pytest.mark.parametrize(("fixed_cost", "vehicles", "distance"), [(1, 2, 200), (1000, 1, 600)])
def test_a_smaller_fleet_wins_only_if_it_saves_more_than_it_drives(
    fixed_cost, vehicles, distance, iterations
):
    """The windows alternate between two towns, so a lone vehicle must shuttle."""
    visits = [Visit(str(n), 1 + n % 2, 0, (500 * (n + 1), 500 * (n + 1) + 10)) for n in range(6)]
    problem = Problem(visits, vans(3, fixed_cost=fixed_cost), locations=[(0, 0), (50, 0), (-50, 0)])
    plan = solve(problem, iterations=iterations, backend="cpu")
    assert not plan.unserved
    assert (plan.summary.vehicles, plan.summary.distance) == (vehicles, pytest.approx(distance))


@pytest.mark.parametrize("seed", range(3))
def test_many_small_vehicles_replace_a_few_large_ones_that_cost_more(seed):
    problem = deliveries(40, vans(2, "lorry", 20, fixed_cost=2000) + vans(8, load=5, fixed_cost=200))
    start = {f"lorry-{n}": [visit.id for visit in problem.visits[n::2]] for n in range(2)}
    plan = solve(problem, iterations=10, seed=seed, initial=start, backend="cpu")
    assert not plan.unserved
    assert sorted(route.vehicle for route in plan.routes) == [f"van-{n}" for n in range(8)]


def test_a_visit_that_is_crowded_out_does_not_cost_the_others_their_smaller_fleet():
    """Either extra visit can be served, but not both: they need one vehicle at one time."""
    day = guards.large()
    fleet = [replace(vehicle, capacity={"load": 900}) for vehicle in day.vehicles]
    rivals = [Visit(name, 0, 10, (0, 10), vehicle="T0") for name in ("first", "second")]
    problems = (day.replace(visits=[*day.visits, *rivals[:count]], vehicles=fleet) for count in (1, 2))
    one, both = (solve(each, objective="vehicles", iterations=20, backend="cpu") for each in problems)
    assert (len(one.unserved), len(both.unserved)) == (0, 1)
    assert both.summary.vehicles <= one.summary.vehicles + 1


@pytest.mark.parametrize("rule", [{"shift": (0, 200)}, {"max_duration": 200}, {"max_driving": 120}])
def test_one_limit_on_time_is_kept_where_nothing_else_closes(rule):
    unlimited = deliveries(30, vans(8, load=30))
    limited = deliveries(30, [replace(van, **rule) for van in unlimited.vehicles])
    assert solve(unlimited, iterations=2, backend="cpu").summary.vehicles == 1
    plan = solve(limited, iterations=2, backend="cpu")
    assert plan.summary.vehicles > 1
    assert check(limited, plan).legal


@pytest.mark.parametrize("seed", range(5))
def test_every_visit_is_served_where_most_roads_are_missing(seed):
    plan = solve(read(CASES / "few-roads.json"), iterations=20, seed=seed, backend="cpu")
    assert (len(plan.routes), len(plan.unserved)) == (1, 0)


def on_a_one_way_ring(fleet):
    """Neither visit has a route of its own."""
    roads = [[0, 1, math.inf], [math.inf, 0, 1], [1, math.inf, 0]]
    return Problem(deliveries(2, fleet).visits, fleet, roads, roads)


def at_the_depot(problem):
    return problem.replace(visits=[replace(visit, location=0) for visit in problem.visits])


# Each has its numbers of unserved visits and of vehicles.
ODD_PROBLEMS = {
    "one visit": (deliveries(1, vans(3, fixed_cost=5)), 0, 1),
    "no servable visit": (deliveries(3, vans(1), skills=["gas"]), 3, 0),
    "no costs": (deliveries(25, vans(5, load=5, cost_per_km=0)), 0, 5),
    "fixed costs alone": (deliveries(25, vans(5, load=10, cost_per_km=0, fixed_cost=7)), 0, 3),
    "one place": (at_the_depot(deliveries(25, vans(5, load=10, fixed_cost=1))), 0, 3),
    "a fleet of one": (deliveries(25, vans(1, load=10)), 15, 1),
    "thousands of idle vehicles": (deliveries(25, vans(3000, load=10, fixed_cost=99)), 0, 3),
    "only legal together": (on_a_one_way_ring(vans(2)), 0, 1),
    "no legal route": (on_a_one_way_ring(vans(2, load=1, fixed_cost=3)), 2, 0),
}


@pytest.mark.parametrize("name", ODD_PROBLEMS)
@pytest.mark.parametrize("shape", [{}, {"searches": 5, "batch": 3}], ids=["host", "device"])
def test_an_odd_problem_gets_its_plan(name, shape):
    problem, unserved, vehicles = ODD_PROBLEMS[name]
    plan = solve(problem, iterations=20, backend="cpu", **shape)
    assert (len(plan.unserved), plan.summary.vehicles) == (unserved, vehicles)


def test_a_complete_plan_of_several_subproblems_stays_complete_between_epochs(monkeypatch):
    """Within an epoch it does leave visits out, for the fleet is as small as route removal could make it."""
    served_at = []
    run_epoch = Annealer.run_epoch

    def watched(self, cuts, rounds, temperatures, penalty, keeps_fleet=False, **options):
        epoch = run_epoch(self, cuts, rounds, temperatures, penalty, keeps_fleet, **options)
        if not keeps_fleet:
            plans = (cuts[0].plan, epoch.plans(CURRENT)[0])
            served_at.append([len(served(to_routes(self.data, plan))) for plan in plans])
        return epoch

    monkeypatch.setattr(Annealer, "run_epoch", watched)
    problem = guards.large()
    gpu_nrpa.solve(problem, iterations=6, objective="vehicles", backend="cpu")
    starts, ends = zip(*served_at)
    assert min(ends) < min(starts) == len(problem.visits)
