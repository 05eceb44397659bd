"""Tiny problems that mix the rules on goods and vehicles with the older ones, against the brute force."""

import pytest

from gpu_nrpa import solve
from gpu_nrpa.model.plan import OBJECTIVES

from ..brute_force import figures_of, optimum
from ..test_solver import QUICK
from .problems import RULES, problem_with


def assert_optimal(problem, objective):
    best = optimum(problem, objective)
    for algorithm in ("auto", "gnrpa"):
        plan = solve(problem, algorithm=algorithm, objective=objective, backend="cpu", **QUICK[algorithm])
        assert figures_of(plan.summary, objective) == pytest.approx(best, abs=1e-6), algorithm


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("rule", RULES)
def test_one_rule(rule, seed):
    assert_optimal(problem_with([rule], seed, 4, vehicles=1 + seed % 2, extended=seed >= 2), "cost")


@pytest.mark.parametrize("seed", range(24))
def test_all_rules_at_once(seed):
    problem = problem_with(RULES, seed, 4, vehicles=1 + seed % 3, extended=seed % 3 > 0)
    assert_optimal(problem, OBJECTIVES[seed % 4] if seed < 8 else "cost")
