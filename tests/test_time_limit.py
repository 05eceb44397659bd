"""Runs end on time: on a coarse clock, at any price of a playout and at any width. Time is simulated."""

import pytest

from gpu_nrpa import Problem, Vehicle, Visit, solve
from gpu_nrpa.engine import pacing
from gpu_nrpa.generator import generate
from gpu_nrpa.search.budget import Budget
from gpu_nrpa.search.params import WorkPrices
from gpu_nrpa.settings import ALGORITHM_NAMES, Settings
from gpu_nrpa.solver import Solver
from gpu_nrpa.timed_search import TimingParams

from .simulated_clock import WINDOWS_TICK, SimulatedClock

LATE = 0.5  # seconds after the limit or the signal
HARD_CASES = {
    "dear playouts": (300, {}),
    "many searches": (10, {"searches": 2**14}),
    "a large batch": (10, {"batch": 2**20}),
}


def run(problem, clock, **settings):
    settings = Settings(backend="cpu", threads=1, **settings)
    return Solver(problem, settings, stop=clock.stop, clock=clock).run()


@pytest.mark.parametrize("algorithm", ALGORITHM_NAMES)
def test_a_coarse_clock_keeps_the_limit_and_uses_the_time(algorithm, monkeypatch):
    """On a fast machine, the first chunks end before the clock ticks."""
    clock = SimulatedClock(monkeypatch, most_seconds=0.35, tick=WINDOWS_TICK, slowdown=0.1)
    assert run(generate(60, 9), clock, algorithm=algorithm, time_limit=0.25).routes
    assert clock.seconds > 0.2


@pytest.mark.parametrize("shape", [{}, {"searches": 4, "batch": 2}])
def test_so_it_does_where_epochs_are_shorter_than_a_tick(shape, monkeypatch):
    clock = SimulatedClock(monkeypatch, most_seconds=0.6, tick=WINDOWS_TICK)
    assert run(generate(100, 6), clock, time_limit=0.5, **shape).routes
    assert clock.seconds > 0.45


def test_chunks_keep_their_price_until_the_clock_ticks():
    seconds = 0.0
    budget = Budget(1, False, WorkPrices(), clock=lambda: seconds // WINDOWS_TICK * WINDOWS_TICK)
    for chunk in budget.chunks(0.001, 1e-5):
        assert chunk.units <= 100
        seconds += chunk.units * 1e-5
    assert seconds < WINDOWS_TICK + 0.002


@pytest.mark.parametrize("algorithm", ALGORITHM_NAMES)
@pytest.mark.parametrize("case", HARD_CASES)
@pytest.mark.parametrize("work", [{}, {"level": 2, "iterations": 1000}], ids=["timed", "bounded by work"])
@pytest.mark.parametrize("by_signal", [False, True], ids=["limit", "signal"])
def test_the_limit_and_the_signal_hold(algorithm, case, work, by_signal, day, monkeypatch):
    slowdown, shape = HARD_CASES[case]
    stop_at, limit = (2, 1000) if by_signal else (1000, 2)
    clock = SimulatedClock(monkeypatch, 2 + LATE, WINDOWS_TICK, slowdown, stop_at)
    iterations = {"iterations": 10**6} if work and algorithm == "greedy-lns" else {}
    plan = run(day, clock, algorithm=algorithm, time_limit=limit, **shape | work | iterations)
    assert plan.routes
    assert plan.search["interrupted"] == by_signal
    assert clock.seconds >= 2


@pytest.mark.parametrize("algorithm", ["auto", "greedy-lns"])
def test_the_first_plan_is_cut_short_too(algorithm, monkeypatch):
    """Inserting the unserved visits would take 10 s, and so would one construction."""
    clock = SimulatedClock(monkeypatch, most_seconds=1.5, slowdown=2000)
    assert run(generate(400, 12), clock, algorithm=algorithm, time_limit=0.1).routes


@pytest.mark.parametrize("seed", range(4))
def test_a_construction_that_was_cut_short_is_completed(seed, monkeypatch):
    problem = Problem([Visit(str(n), 0) for n in range(400)], [Vehicle("T", 0)], [[0]], [[0]])
    clock = SimulatedClock(monkeypatch, most_seconds=1.5, slowdown=100)
    assert not run(problem, clock, algorithm="greedy-lns", time_limit=0.1, seed=seed).unserved


def test_playouts_that_were_left_out_are_not_counted(day, monkeypatch):
    clock = SimulatedClock(monkeypatch, 1 + LATE)
    assert 0 < run(day, clock, algorithm="nrpa", time_limit=1, batch=2**20).search["playouts"] < 15_000


@pytest.mark.parametrize("algorithm", ["auto", "gnrpa"])
@pytest.mark.parametrize("tick", [None, WINDOWS_TICK])
def test_with_no_limit_a_search_that_gains_nothing_ends_early(algorithm, tick, monkeypatch):
    clock = SimulatedClock(monkeypatch, most_seconds=10, tick=tick)
    settings = Settings(algorithm, backend="cpu", threads=1)
    plan = Solver(generate(6, 2), settings, timing=TimingParams(min_default=60), clock=clock).run()
    assert plan.routes


@pytest.mark.parametrize("algorithm", ALGORITHM_NAMES)
@pytest.mark.parametrize("shape", [{}, {"searches": 5, "batch": 3}])
def test_where_work_is_sliced_does_not_change_the_routes(algorithm, shape, monkeypatch):
    problem = generate(90, 11, rules="all")
    settings = {"algorithm": algorithm, "backend": "cpu", "level": 2, "iterations": 3, **shape}
    plans = []
    for units in (1, 10**9):
        monkeypatch.setattr(
            pacing.Pacer, "_learn", lambda self, *_, units=units: setattr(self, "units", units)
        )
        plans.append(solve(problem, **settings))
    assert plans[0].order == plans[1].order
    assert plans[0].search["playouts"] == plans[1].search["playouts"]


def test_the_playouts_of_a_checkpoint_do_not_hide_that_a_run_had_no_time(tmp_path, monkeypatch):
    problem = generate(60, 9)
    solve(problem, backend="cpu", iterations=5, checkpoint=tmp_path / "saved")
    clock = SimulatedClock(monkeypatch, most_seconds=1)
    settings = Settings(backend="cpu", threads=1, time_limit=1e-4)
    plan = Solver(problem, settings, checkpoint=tmp_path / "saved", clock=clock).run()
    assert plan.search["repair_playouts"] > 10 * 60
    assert "almost no time" in plan.notes[-1]
    assert "with no time limit it would take 3 s" in plan.notes[-1]


@pytest.mark.parametrize(
    ("vehicles", "limit", "is_warned"), [(3, 0.015, True), (3, 0.3, False), (12, 0.015, False)]
)
def test_a_short_search_that_leaves_visits_out_says_that_time_may_help(
    vehicles, limit, is_warned, monkeypatch
):
    plan = run(generate(60, vehicles), SimulatedClock(monkeypatch, most_seconds=1), time_limit=limit)
    assert any("more time may serve more visits" in note for note in plan.notes) == is_warned
