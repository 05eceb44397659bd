import subprocess
import sys

import numpy as np
import pytest

from gpu_nrpa import Problem, Vehicle, Visit
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.search.auto import highs
from gpu_nrpa.search.auto.params import RoutePoolParams
from gpu_nrpa.search.auto.route_pool import RoutePool
from gpu_nrpa.search.budget import Budget
from gpu_nrpa.search.incumbent import scored
from gpu_nrpa.search.params import WorkPrices

from ..problems import ROOT

GOOD_EAST, BAD_EAST = [[0, 1], [2, 3]], [[0, 2], [1, 3]]
GOOD_WEST, BAD_WEST = [[4, 5], [6, 7]], [[4, 6], [5, 7]]


def join_halves(budget):
    """The pool, and what it makes of two plans that each have one good half."""
    points = [(0, 0), (10, 0), (10, 1), (11, 5), (11, 6), (-10, 0), (-10, 1), (-11, 5), (-11, 6)]
    visits = [Visit(str(n), n, demand={"load": 1}) for n in range(1, 9)]
    fleet = [Vehicle(name, 0, capacity={"load": 2}) for name in "ABCD"]
    data = encode(Problem(visits, fleet, locations=points), "cost").data
    pool = RoutePool(data, RoutePoolParams())
    pool.add([(0, route) for route in GOOD_EAST + BAD_WEST])
    joined = pool.recombine(scored(data, [(0, route) for route in BAD_EAST + GOOD_WEST]), budget)
    return pool, sorted(route for _, route in joined)


@pytest.mark.parametrize("deterministic", [True, False])
def test_the_pool_joins_the_good_halves_of_two_plans(deterministic):
    assert join_halves(Budget(60, deterministic, WorkPrices()))[1] == GOOD_EAST + GOOD_WEST


BESIDE_A_CALLER = """
import sys, highspy
from tests.search.test_route_pool import *

def callers():
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 2)
    solver.addVar(0, 1)
    assert solver.run() == highspy.HighsStatus.kOk

def ours():
    assert join_halves(Budget(60, True, WorkPrices()))[1] == GOOD_EAST + GOOD_WEST

for name in sys.argv[1:]:
    globals()[name]()
"""


@pytest.mark.parametrize("order", [("callers", "ours"), ("ours", "callers")])
def test_the_caller_may_use_highs_with_two_threads(order, day_plan):
    subprocess.run([sys.executable, "-c", BESIDE_A_CALLER, *order], cwd=ROOT, check=True)


def test_a_rejected_option_is_an_error(monkeypatch):
    monkeypatch.setitem(highs._LEAN_OPTIONS, "no_such_option", False)
    with pytest.raises(RuntimeError, match="failed to set no_such_option"):
        join_halves(Budget(60, True, WorkPrices()))


def test_a_count_of_checks_bounds_the_work_and_repeats():
    rng = np.random.default_rng(0)
    columns = [sorted(rng.choice(40, 5, replace=False).tolist()) for _ in range(250)]
    model = highs.Model(rng.uniform(1, 2, 250), columns, np.ones(40), np.full(40, 9.0))

    def iterations(checks):
        return highs.solve_integer(model, highs.Limit(checks=checks), 1e9).iterations

    assert 0 < iterations(5) == iterations(5) < iterations(40)


def test_a_deterministic_run_pays_for_set_partitioning():
    budget = Budget(60, True, WorkPrices(relaxed_iteration_seconds=10))
    pool, _ = join_halves(budget)
    budget.consume(1)
    assert not pool.is_due(budget)
    budget.consume(10_000)
    assert pool.is_due(budget)


@pytest.mark.parametrize(("cutoff", "is_found"), [(1.9, False), (2.0, False), (2.1, True)])
def test_only_a_solution_under_the_cutoff_counts(cutoff, is_found):
    """Pairs in an odd cycle, and singles: the relaxation costs 1.5, and the optimum 2."""
    model = highs.Model(np.ones(6), [[0, 1], [1, 2], [0, 2], [0], [1], [2]], np.ones(3), np.ones(3))
    assert (highs.solve_integer(model, highs.Limit(), cutoff).values is not None) == is_found


def test_finding_the_incumbent_again_uses_up_the_pools_share_of_time():
    visits = [Visit(str(n), 1, demand={"load": 1}) for n in range(3)]
    fleet = [Vehicle(name, 0, capacity={"load": 2}) for name in "ABC"]
    data = encode(Problem(visits, fleet, locations=[(0, 0), (10, 0)]), "cost").data
    pool = RoutePool(data, RoutePoolParams())
    pool.add([(0, [1, 2]), (0, [0, 2])])
    budget = Budget(60, True, WorkPrices())
    assert pool.recombine(scored(data, [(0, [0, 1]), (0, [2])]), budget) is None
    budget.consume(0.9 * pool.seconds / pool.params.time_share)
    assert not pool.is_due(budget)
    budget.consume(0.2 * pool.seconds / pool.params.time_share)
    assert pool.is_due(budget)
