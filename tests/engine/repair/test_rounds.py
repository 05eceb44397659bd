"""Repair playouts and their rounds on the CPU, against the reference."""

from dataclasses import replace

import numpy as np
import pytest

from gpu_nrpa import Problem, check
from gpu_nrpa.engine.backends.parity import first_repair_difference, repair_searches
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.engine.repair.job import BEST, CURRENT
from gpu_nrpa.engine.repair.successors import to_routes, to_successors
from gpu_nrpa.generator import generate
from gpu_nrpa.model.plan import OBJECTIVES

from ...problems import LONG_ROUTES, long_routes, random_problem


@pytest.mark.parametrize("extended", [False, True])
@pytest.mark.parametrize(("seed", "visits"), list(enumerate((1, 2, 7, 16, 25, 31, 33, 70))))
def test_the_cpu_plays_the_references_rounds(cpu, reference, seed, visits, extended):
    objective = OBJECTIVES[seed % (4 if extended else 3)]
    data = encode(random_problem(seed, visits, extended=extended), objective).data
    assert first_repair_difference(cpu, reference, data, batch=1 + seed % 3, rounds=20) is None


@pytest.mark.parametrize("rules", ["paper", "all"])
def test_so_it_does_on_a_day(cpu, reference, rules):
    data = encode(generate(45, 5, rules=rules), "cost").data
    assert first_repair_difference(cpu, reference, data, batch=4, rounds=15) is None


@pytest.mark.parametrize("rules", LONG_ROUTES)
def test_so_it_does_on_long_routes_with_shortcuts(cpu, reference, rules):
    data = encode(long_routes(0, **rules), "cost").data
    assert first_repair_difference(cpu, reference, data, batch=1, rounds=12) is None


@pytest.mark.parametrize("rates", [(1,), (0, 1), (0.001, 0.4, 2)])
@pytest.mark.parametrize("fixed_cost", [0, 1e5])
def test_so_it_does_where_the_scan_clips_its_bounds_and_vehicles_share_bits(
    cpu, reference, rates, fixed_cost
):
    problem = random_problem(len(rates), 70, vehicles=40)
    far = np.random.default_rng(0).choice(
        [1, 1500, 3000, 1e5], problem.distances.shape, p=[0.7, 0.1, 0.1, 0.1]
    )
    fleet = [
        replace(vehicle, cost_per_km=rates[index % len(rates)], fixed_cost=index % 2 * fixed_cost)
        for index, vehicle in enumerate(problem.vehicles)
    ]
    data = encode(Problem(problem.visits, fleet, problem.distances * far, problem.durations), "cost").data
    assert first_repair_difference(cpu, reference, data, batch=2, rounds=40) is None


def test_the_searches_move_and_their_totals_are_the_checkers(cpu):
    problem = generate(45, 5, rules="all")
    encoding = encode(problem, "cost")
    searches = repair_searches(encoding.data, batch=4, rounds=30)
    cpu.run_repair(searches)
    assert len({plan.tobytes() for plan in (searches.starts[0], *searches.plans[::2, CURRENT])}) == 3
    best = to_successors(encoding.data, [])
    searches.write_plan(0, BEST, best)
    verdict = check(problem, encoding.order(to_routes(encoding.data, best)))
    assert verdict.legal
    assert searches.totals["cost"][0, BEST] / searches.data.cost_scale == pytest.approx(
        verdict.summary.cost, rel=1e-5
    )


def test_a_larger_batch_descends_faster(cpu):
    data = encode(generate(60, 9), "distance").data
    costs = []
    for batch in (1, 16):
        searches = repair_searches(data, batch, rounds=40)
        cpu.run_repair(searches)
        costs.append(np.mean(searches.totals["cost"][::2, BEST]))
    assert costs[1] < costs[0]
