"""`auto` at a device's shape, replayed on the CPU."""

import numpy as np
import pytest

from bench import guards
from gpu_nrpa import read, solve
from gpu_nrpa.search.fleet import FleetMinimiser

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
    """The host's own fleet minimisation is turned off. Nine vehicles is that guard's ceiling."""
    monkeypatch.setattr(FleetMinimiser, "run", lambda self, *_: [self.incumbent.best])
    assert solve(guards.tight_windows(), iterations=60, **WIDE).summary.vehicles <= 9


def test_more_width_gives_better_plans_for_the_same_rounds():
    problem = guards.large()

    def mean_cost(**shape):
        return np.mean(
            [solve(problem, iterations=2, seed=seed, **WIDE | shape).summary.cost for seed in range(2)]
        )

    assert mean_cost(batch=16, searches=10) < 0.98 * mean_cost(batch=2, searches=5)
