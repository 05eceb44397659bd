"""`auto` at a device's shape, replayed on the CPU."""

import numpy as np
import pytest

from bench import guards
from gpu_nrpa import read, solve
from gpu_nrpa.engine.backends.base import Shape
from gpu_nrpa.search.auto import search
from gpu_nrpa.search.auto.params import AutoParams
from gpu_nrpa.search.params import SearchParams
from gpu_nrpa.settings import Settings
from gpu_nrpa.solver import Solver

from ..problems import CASES, EXPECTED, MORE_CASES, MORE_EXPECTED
from .stages import annealer_for, deliveries, routes_of_size, vans

SHAPE = {"backend": "cpu", "batch": 4, "searches": 8}
PATHS = [
    *(CASES / f"{name}.json" for name in EXPECTED),
    *(MORE_CASES / f"{name}.json" for name in MORE_EXPECTED),
]


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_each_case_reaches_its_optimum(path):
    problem = read(path)
    expected = (MORE_EXPECTED if path.parent == MORE_CASES else EXPECTED)[path.stem]
    plan = solve(problem, iterations=30, **SHAPE)
    assert getattr(plan.summary, problem.objective) == pytest.approx(expected[problem.objective], abs=1e-6)


def test_it_removes_routes(monkeypatch):
    """The opening is turned off, so that routes are left to remove. Nine vehicles is that guard's ceiling."""
    given = []
    remove_routes = search.remove_routes

    def watched(annealer, patience):
        given.append(annealer.incumbent.best)
        return remove_routes(annealer, patience)

    monkeypatch.setattr(search, "remove_routes", watched)
    params = SearchParams(auto=AutoParams(opening_share=0))
    plan = Solver(guards.tight_windows(), Settings(iterations=60, **SHAPE), params=params).run()
    assert plan.summary.vehicles <= 9 < len(given[0].routes)


def test_more_width_gives_better_plans_for_the_same_rounds():
    problem = guards.large()

    def mean_cost(**shape):
        return np.mean(
            [solve(problem, iterations=2, seed=seed, **SHAPE | shape).summary.cost for seed in range(2)]
        )

    assert mean_cost(batch=16, searches=10) < 0.98 * mean_cost(batch=2, searches=5)


@pytest.mark.parametrize(("vans_used", "ranks_by_margin"), [(4, 1), (12, 0)])
def test_only_a_plan_of_few_routes_is_merged_by_margin(vans_used, ranks_by_margin):
    annealer = annealer_for(deliveries(120, vans(12, load=30)), routes_of_size(120 // vans_used, 120))
    annealer.shape = Shape(2, 8)
    jobs = []
    annealer.backend.run_repair = lambda job: (jobs.append(job), job.skip(slice(None)))
    annealer.anneal([annealer.incumbent.best.routes], (1, 1), 0)
    assert [job.acceptance.ranks_by_margin for job in jobs] == [ranks_by_margin]
