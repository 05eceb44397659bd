"""`auto` at a device's shape, replayed on the CPU."""

import numpy as np
import pytest

from bench import guards
from gpu_nrpa import read, solve
from gpu_nrpa.search.auto.route_removal import FleetMinimiser
from gpu_nrpa.search.params import AutoParams, SearchParams
from gpu_nrpa.settings import Settings
from gpu_nrpa.solver import Solver

from ..problems import CASES, EXPECTED, MORE_CASES, MORE_EXPECTED

WIDE = {"backend": "cpu", "batch": 4, "searches": 8}
PATHS = [
    *(CASES / f"{name}.json" for name in EXPECTED),
    *(MORE_CASES / f"{name}.json" for name in MORE_EXPECTED),
]


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_each_case_reaches_its_optimum(path):
    problem = read(path)
    expected = (MORE_EXPECTED if path.parent == MORE_CASES else EXPECTED)[path.stem]
    plan = solve(problem, iterations=30, **WIDE)
    assert getattr(plan.summary, problem.objective) == pytest.approx(expected[problem.objective], abs=1e-6)


def test_it_removes_routes_by_itself(monkeypatch):
    """The descent and the host's fleet minimisation are turned off. Nine vehicles is that guard's ceiling."""
    given = []

    def as_it_is(self, *_):
        given.append(self.incumbent.best)
        return [self.incumbent.best]

    monkeypatch.setattr(FleetMinimiser, "run", as_it_is)
    params = SearchParams(auto=AutoParams(descent_share=0, initial_search_share=0))
    plan = Solver(guards.tight_windows(), Settings(iterations=60, **WIDE), params=params).run()
    assert plan.summary.vehicles <= 9 < len(given[0].routes)


def test_more_width_gives_better_plans_for_the_same_rounds():
    problem = guards.large()

    def mean_cost(**shape):
        return np.mean(
            [solve(problem, iterations=2, seed=seed, **WIDE | shape).summary.cost for seed in range(2)]
        )

    assert mean_cost(batch=16, searches=10) < 0.98 * mean_cost(batch=2, searches=5)
