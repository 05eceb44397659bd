"""The vectorised playout, adapt and levels, against the reference and against arithmetic done on paper."""

import math
import os
import platform
import subprocess
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import cpu_reference
from cpu_reference.arithmetic import exp_fixed
from gpu_nrpa import InputError, Problem, Vehicle, Visit, check
from gpu_nrpa.engine.arrays import END
from gpu_nrpa.engine.backends import cpu as cpu_module
from gpu_nrpa.engine.backends.parity import first_difference, winning_moves
from gpu_nrpa.engine.backends.reference import without_flags
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.engine.nrpa.job import NrpaParams, Prior, create_searches, moves_of
from gpu_nrpa.engine.nrpa.noise import gumbel_table
from gpu_nrpa.engine.nrpa.policy import FIXED_ONE
from gpu_nrpa.engine.nrpa.scratch import INTERLEAVE, TOGETHER
from gpu_nrpa.engine.partition import PartitionParams
from gpu_nrpa.model import limits
from gpu_nrpa.model.plan import OBJECTIVES
from gpu_nrpa.search.incumbent import routes_of, scored
from gpu_nrpa.search.nrpa.priors import biased_prior, distance_prior, zero_prior
from gpu_nrpa.search.subproblems import extract, partition
from gpu_nrpa.settings import MOVE_CODES

from ...problems import ROOT, random_problem

SIZES = (1, 2, 31, 32, 33, 65, 170)


def star(visits):
    """One vehicle that has time for any one visit."""
    jobs = [Visit(f"V{index}", 0, 10) for index in range(visits)]
    return encode(Problem(jobs, [Vehicle("T", 0, shift=(0, 10))], [[0]], [[0]]), "cost").data


@pytest.mark.parametrize("visits", SIZES)
@pytest.mark.parametrize("seed", range(4))
def test_cpu_plays_the_reference_moves(cpu, reference, visits, seed):
    data = encode(random_problem(seed, visits, stocks=seed * 2), ("cost", "vehicles")[seed % 2]).data
    assert first_difference(cpu, reference, data, batch=11, rounds=3, move_code=MOVE_CODES[seed % 3]) is None


@pytest.mark.parametrize("visits", SIZES)
@pytest.mark.parametrize("seed", range(6))
def test_cpu_plays_the_reference_moves_under_every_rule(cpu, reference, visits, seed):
    data = encode(random_problem(seed, visits, extended=True), OBJECTIVES[seed % 4]).data
    assert first_difference(cpu, reference, data, batch=9, rounds=3, move_code=MOVE_CODES[seed // 2]) is None


@pytest.mark.parametrize("visits", [20, 100, 170])
@pytest.mark.parametrize("batch", [TOGETHER - 1, TOGETHER, INTERLEAVE, INTERLEAVE + TOGETHER])
def test_playouts_that_move_together_play_the_reference_moves(cpu, reference, visits, batch):
    """With many vehicle types and tight stocks, few of the playouts make the usual move at any one step."""
    data = encode(random_problem(batch, visits, vehicles=40, stocks=3), "cost").data
    assert data.type_count > INTERLEAVE
    assert first_difference(cpu, reference, data, batch=batch, rounds=3) is None


@pytest.mark.parametrize("extended", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_scans_that_stop_early_play_the_reference_moves(cpu, reference, seed, extended):
    problem, random = random_problem(seed, 260, vehicles=30, stocks=seed % 2), np.random.default_rng(seed)
    opens = random.uniform(*problem.vehicles[0].shift, len(problem.visits))
    visits = [replace(v, window=(at, at + v.duration + 10)) for v, at in zip(problem.visits, opens)]
    fleet = [replace(vehicle, max_duration=200 if extended else None) for vehicle in problem.vehicles]
    data = encode(Problem(visits, fleet, problem.distances, problem.durations), "cost").data
    prior, shape = biased_prior(data), NrpaParams(1, 4, batch=16, alpha=1 + 4 * seed)
    ours, theirs = (create_searches([data], [prior], shape, [seed]) for _ in range(2))
    for _ in range(shape.rounds):
        cpu.advance(ours, 1)
        reference.advance(theirs, 1)
        assert np.array_equal(ours.results.scores, theirs.results.scores)
        assert winning_moves(ours) == winning_moves(theirs)
    assert ours.scratches[0].min_wait_penalty.any(), "the cutoff was not in use"


def test_a_scan_goes_on_while_a_heavy_weight_can_make_up_for_a_long_wait(cpu, reference):
    visits = [Visit(f"{at}-{n}", n % 2, 0, (at, at + 300)) for at in (0, 800) for n in range(96)]
    roads = [[0, 100], [100, 0]]
    data = encode(Problem(visits, [Vehicle("T", 0, shift=(0, 1300))], roads, roads), "cost").data
    prior = zero_prior(data)._replace(bias=(2**14, 0, 0))  # a coarse tick of waiting costs 1 / FIXED_ONE
    prior.weights[:192, -1] = -20 * FIXED_ONE  # do not end the route
    prior.weights[:192, 96:192] = data.coarse_ready[0, 96] - 2 * data.coarse_travel[:192, :192].max()
    ours, theirs = (create_searches([data], [prior], NrpaParams(1, 1, batch=64), [0]) for _ in range(2))
    cpu.run_playouts(ours)
    reference.run_playouts(theirs)
    assert np.array_equal(ours.results.scores, theirs.results.scores)
    assert ours.scratches[0].min_wait_penalty.any(), "the cutoff was not in use"


def test_coarse_times_change_nothing_when_they_are_very_coarse(cpu, reference):
    problem = random_problem(0, 40)
    marathon = Vehicle("long", 0, shift=(0, 3e6), skills=["a", "b"])
    visits = [*problem.visits, Visit("late", 1, window=(2.9e6, 3e6))]
    data = encode(
        Problem(visits, [*problem.vehicles, marathon], problem.distances, problem.durations), "cost"
    ).data
    assert first_difference(cpu, reference, data, batch=20, rounds=3) is None


@pytest.mark.parametrize("visits", SIZES)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("extended", [False, True])
def test_a_playout_is_legal_and_scored_as_the_checker_scores_it(cpu, visits, seed, extended):
    problem = random_problem(seed, visits, extended=extended)
    encoding = encode(problem, "cost")
    job = create_searches([encoding.data], [zero_prior(encoding.data)], NrpaParams(1, 1, searches=12), [seed])
    cpu.run_playouts(job)
    for moves, ((missed, vehicles, cost),) in zip(job.results.winners, job.results.scores.tolist()):
        routes = routes_of(encoding.data, moves)
        verdict = check(problem, encoding.order(routes))
        assert verdict.legal
        priorities = {
            visit.level: int(priority) for visit, priority in zip(encoding.visits, encoding.data.priority)
        }
        counts = enumerate(verdict.summary.missed_by_priority, 1)
        assert missed == sum(count * priorities.get(level, 0) for level, count in counts)
        assert cost == pytest.approx(verdict.summary.cost)
        assert scored(encoding.data, routes).score == (missed, vehicles, cost)


@pytest.mark.parametrize("visits", SIZES)
@pytest.mark.parametrize(
    ("alpha", "move_code"), [(1, "edge"), (1, "type"), (-0.5, "vehicle"), (20, "edge"), (-20, "edge")]
)
@pytest.mark.parametrize("extended", [False, True])
def test_adapt_equals_the_reference(cpu, visits, alpha, move_code, extended):
    data = encode(random_problem(5, visits, extended=extended), "cost").data
    job = create_searches([data], [biased_prior(data)], NrpaParams(1, 1, move_code=move_code), [0])
    expected = job.policy(0)._replace(weights=job.policy(0).weights.copy())
    for _ in range(5):
        job.searches.played[:] += 1
        cpu.run_playouts(job)
        routes = routes_of(data, job.results.winners[0])
        cpu_reference.adapt(
            without_flags(data), expected, np.array(moves_of(routes)), round(alpha * FIXED_ONE)
        )
        job.adapt_toward([routes], alpha)
        assert np.array_equal(job.policy(0).weights, expected.weights)


@pytest.mark.parametrize(
    ("level", "batch", "worst_percent", "move_code"),
    [(1, 1, 0, "vehicle"), (2, 3, 80, "edge"), (3, 1, 80, "vehicle"), (2, 1, 20, "type")],
)
def test_the_unrolled_levels_are_the_papers_recursion(cpu, level, batch, worst_percent, move_code):
    data = encode(random_problem(1, 33), "cost").data
    shape = NrpaParams(level, 7, batch, move_code=move_code, worst_percent=worst_percent)
    job = create_searches([data], [distance_prior(data)], shape, [4])
    key, seen, penalised = int(job.searches.keys[0]), [], []

    def level_zero(policy):
        results = [
            cpu_reference.playout(without_flags(data), policy, gumbel_table(), key, len(seen) + n)
            for n in range(batch)
        ]
        seen.extend(score for score, _ in results)
        return min(results, key=lambda result: result[0])

    def is_bad(score):
        better = sum(other < score for other in seen)
        penalised.append(worst_percent > 0 and 100 * better >= (100 - worst_percent) * len(seen))
        return penalised[-1]

    score, moves = cpu_reference.nrpa(
        without_flags(data), job.policy(0), level, 7, FIXED_ONE, level_zero, is_bad
    )
    cpu.advance(job, shape.rounds)
    assert tuple(job.searches.best_scores[0, level - 1]) == job.best()[0] == score
    assert job.searches.best_moves[0, level - 1, : len(moves) + 1].tolist() == [*moves, END]
    assert list(map(tuple, job.results.scores[0])) == seen[-batch:]
    assert any(penalised) == (worst_percent > 0)


def test_a_batch_split_over_threads_is_the_same_batch(cpu, reference, monkeypatch):
    monkeypatch.setattr(cpu_module, "WORTH_A_THREAD", 1)
    data = encode(random_problem(2, 20), "cost").data
    ours, theirs = (
        create_searches([data], [zero_prior(data)], NrpaParams(2, 4, batch=19), [1]) for _ in range(2)
    )
    cpu.advance(ours, 16)
    reference.advance(theirs, 16)
    assert np.array_equal(ours.results.scores, theirs.results.scores)
    assert winning_moves(ours) == winning_moves(theirs)


@pytest.mark.parametrize("extended", [False, True])
def test_stacked_subproblems_play_as_they_do_in_the_reference(cpu, reference, extended):
    ours, theirs = stacked_batches(extended)
    cpu.advance(ours, 5)
    reference.advance(theirs, 5)
    assert np.array_equal(ours.results.scores, theirs.results.scores)


def stacked_batches(extended=False):
    data = encode(random_problem(3, 65, extended=extended), "cost").data
    _, moves = cpu_reference.playout(
        without_flags(data),
        create_searches([data], [zero_prior(data)], NrpaParams(1, 1), [0]).policy(0),
        gumbel_table(),
        0,
        0,
    )
    problem_indices = extract(
        data, partition(data, routes_of(data, moves), 15, 1, np.random.default_rng(0), PartitionParams())
    )
    assert len(problem_indices) > 1
    return [
        create_searches(
            problem_indices, list(map(biased_prior, problem_indices)), NrpaParams(2, 3, 3, searches=2), [0]
        )
        for _ in range(2)
    ]


def test_draws_follow_the_softmax(cpu):
    data, draws = star(40), 400_000
    logits = np.round(np.linspace(0, -7, 40) * FIXED_ONE)[np.random.default_rng(0).permutation(40)]
    weights = zero_prior(data).weights
    weights[:, :40] = logits
    data.distance[-1, :40] = np.arange(40)  # so that the cost tells which visit was drawn
    data.types["unit_distance_cost"] = 1
    job = create_searches([data], [Prior(weights)], NrpaParams(1, 1, draws), [0])
    cpu.run_playouts(job)
    counts = Counter(job.results.scores[0]["cost"].tolist())
    expected = draws * np.exp(logits / FIXED_ONE) / np.exp(logits / FIXED_ONE).sum()
    chi_square = sum((counts[visit] - mean) ** 2 / mean for visit, mean in enumerate(expected))
    # 72 is the 0.1% point for 39 degrees; drawing from a table of 2^20 adds its own share of variance.
    assert chi_square < 72 * (1 + draws / 2**20)
    assert len(counts) == 40


def test_the_fixed_point_exponential():
    assert max(abs(exp_fixed(gap) - 32768 * math.exp(-gap / FIXED_ONE)) for gap in range(12 * FIXED_ONE)) < 12


def test_adapt_on_paper():
    """Weights (ln 2, 0, 0) give probabilities (1/2, 1/4, 1/4). Playing the second adds (-1/2, 3/4, -1/4)."""
    data = star(3)
    weights = zero_prior(data).weights
    weights[-1, 0] = round(math.log(2) * FIXED_ONE)
    job = create_searches([data], [Prior(weights)], NrpaParams(1, 1), [0])
    job.adapt_toward([[(0, [1])]], alpha=1)
    after = job.policy(0).weights / FIXED_ONE
    assert after[-1, :3] == pytest.approx([math.log(2) - 0.5, 0.75, -0.25], abs=1 / FIXED_ONE)
    assert np.count_nonzero(after) == 3


def test_adapt_takes_probabilities_from_before_the_call():
    """Identical vehicles share a start row.

    Serving A, B of (A, B, C) adds (2/3, -1/3, -1/3), then (0, 1/2, -1/2).
    """
    fleet = [Vehicle(name, 0, shift=(0, 10)) for name in "TU"]
    data = encode(Problem([Visit(name, 0, 10) for name in "ABC"], fleet, [[0]], [[0]]), "cost").data
    weights = zero_prior(data).weights
    job = create_searches([data], [Prior(weights)], NrpaParams(1, 1), [0])
    job.adapt_toward([[(0, [0]), (0, [1])]], alpha=1)
    assert job.policy(0).weights[-1, :3] / FIXED_ONE == pytest.approx(
        [2 / 3, 1 / 6, -5 / 6], abs=1 / FIXED_ONE
    )


@pytest.mark.parametrize(("cost", "is_bad"), [(1.5, False), (2.0, False), (2.5, True), (50.0, True)])
def test_the_quantile_rule_on_paper(cost, is_bad):
    """After costs 1 to 9, a tenth is in the worst 80% if two of the ten are strictly better."""
    data = star(2)
    job = create_searches([data], [zero_prior(data)], NrpaParams(1, 100, alpha=0, worst_percent=80), [0])
    for value in (*range(1, 10), cost):
        job.searches.weights[:] = 0
        job.results.scores[0, 0] = (0, 0, value)
        job.results.winners[0, :4] = moves_of([(0, [1])])
        job.update()
    # Away by 1/2 from a move of probability 1/2.
    assert (job.policy(0).weights[-1, :2] / FIXED_ONE).tolist() == ([0.25, -0.25] if is_bad else [0, 0])


def test_the_quantile_sample_is_bounded_sorted_and_fair():
    data = star(2)
    job = create_searches([data], [zero_prior(data)], NrpaParams(1, 100, batch=50_000, worst_percent=80), [0])
    job.results.scores[0]["cost"] = np.linspace(1, 0, 50_000)
    job.update()
    sample = job.searches.sample[0]["cost"]
    assert len(sample) == 1024
    assert (np.diff(sample) >= 0).all()
    assert sample[204] == pytest.approx(0.2, abs=0.04)


def test_a_policy_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "memory_bytes", lambda: 2**18)
    data = encode(random_problem(0, 65), "cost").data
    with pytest.raises(InputError, match="policy is too large for memory"):
        create_searches([data], [zero_prior(data)], NrpaParams(3, 10, move_code="vehicle"), [0])


FINGERPRINT = """
import gpu_nrpa, gpu_nrpa.machine
from tests.problems import random_problem
long = gpu_nrpa.solve(random_problem(0, 170), iterations=4, backend="cpu")
short = gpu_nrpa.solve(random_problem(0, 100), algorithm="gnrpa", iterations=4, backend="cpu")
print(long.order, short.order)
print(gpu_nrpa.machine.simd_level())
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the targets are x86's")
@pytest.mark.parametrize(
    ("name", "features", "level"), [("generic", "", "SSE2"), ("x86-64", "+avx,+avx2", "AVX2")]
)
def test_other_processors_give_the_same_routes(name, features, level, capsys):
    if level == "AVX2" and "avx2" not in subprocess.getoutput("cat /proc/cpuinfo"):
        pytest.skip("this processor has no AVX2")
    exec(FINGERPRINT)
    environment = os.environ | {"NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": features}
    output = subprocess.check_output(
        [sys.executable, "-c", FINGERPRINT], env=environment, cwd=ROOT, text=True
    )
    assert output.splitlines() == [capsys.readouterr().out.splitlines()[0], level]
