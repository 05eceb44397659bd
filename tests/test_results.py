"""What a solve tells a researcher: its runs, its history and its plans on the way."""

import json
import pickle
from dataclasses import asdict, astuple

import pytest

from gpu_nrpa import Improvement, check, generate, solve, write_problem
from gpu_nrpa.io import checkpoint
from gpu_nrpa.settings import MOVE_CODES

WORK = {
    "auto": {"iterations": 1},
    "gnrpa": {"level": 1, "iterations": 2},
    "nrpa": {"level": 2, "iterations": 5, "searches": 2, "batch": 2},
    "nrpaDQ": {"level": 2, "iterations": 5},
    "greedy-lns": {"iterations": 2},
}


@pytest.fixture(scope="module")
def problem():
    return generate(70, 6, seed=1)


def figures(summary):
    return summary.missed_high, summary.missed_low, summary.vehicles, pytest.approx(summary.cost)


@pytest.mark.parametrize("algorithm", WORK)
def test_each_run_has_its_own_result_and_the_best_is_the_plan(problem, algorithm):
    plan = solve(problem, algorithm=algorithm, runs=4, backend="cpu", **WORK[algorithm])
    verdicts = [check(problem, run.order) for run in plan.runs]
    assert len({run.value for run in plan.runs}) == plan.search["runs"] == 4
    for run, verdict in zip(plan.runs, verdicts):
        assert verdict.legal
        assert astuple(run)[:4] == figures(verdict.summary)
    assert min(verdict.summary.rank("cost") for verdict in verdicts) == plan.summary.rank("cost")
    for count in ("playouts", "repair_playouts"):
        assert sum(getattr(run, count) for run in plan.runs) == plan.search[count]
    if algorithm == "nrpa":
        assert {run.playouts for run in plan.runs} == {5**2 * 2 * 2}


def test_timed_runs_side_by_side_account_for_every_playout(problem):
    plan = solve(problem, algorithm="nrpaD", runs=3, threads=4, time_limit=0.1, backend="cpu")
    assert len(plan.runs) == 3
    assert sum(run.playouts for run in plan.runs) == plan.search["playouts"]
    assert min(check(problem, run.order).summary.rank("cost") for run in plan.runs) == plan.summary.rank(
        "cost"
    )


def test_the_history_counts_playouts_and_goes_on_from_a_checkpoint(problem, tmp_path):
    state = tmp_path / "state"
    first = solve(problem, iterations=1, backend="cpu", checkpoint=state)
    plan = solve(problem, iterations=8, backend="cpu", checkpoint=state)
    history = plan.history
    assert history[: len(first.history)] == first.history != history
    assert astuple(history[-1])[1:5] == figures(plan.summary)
    for count in ("seconds", "playouts", "repair_playouts"):
        counts = [getattr(point, count) for point in history]
        assert counts == sorted(counts)
        assert counts[0] < counts[-1] <= plan.search[count]
    assert history[-1].repair_playouts > first.search["repair_playouts"]
    assert plan.search["history"] == [list(astuple(point)[:5]) for point in history]


def test_a_checkpoint_without_counts_keeps_its_history(day, day_plan, tmp_path):
    row = [0.5, 9, 9, 2, 999.0]
    old = checkpoint.Checkpoint(day.fingerprint(), day_plan.order, starts=1, objective="cost", history=[row])
    checkpoint.save(tmp_path / "state", old)
    plan = solve(day, iterations=1, checkpoint=tmp_path / "state")
    assert plan.history[0] == Improvement(*row, playouts=None, repair_playouts=None)
    assert plan.history[-1].playouts is not None


def test_progress_has_the_plan_of_its_moment(problem, monkeypatch):
    monkeypatch.setattr("gpu_nrpa.progress.PROGRESS_SECONDS", 0)
    seen = []
    plan = solve(problem, iterations=3, backend="cpu", progress=seen.append)
    for progress in seen:
        assert check(problem, progress.plan).legal
        assert astuple(progress)[3:7] == figures(progress.plan.summary)
    assert seen[0].plan.summary != seen[-1].plan.summary == plan.summary
    assert seen[-1].plan.routes == plan.routes
    assert 0 < seen[-2].repair_playouts <= seen[-1].repair_playouts == plan.search["repair_playouts"]


def test_a_progress_is_still_plain_numbers(day):
    seen = []
    solve(day, iterations=1, progress=seen.append)
    assert json.dumps(vars(seen[0])) == json.dumps(asdict(seen[0]))
    assert pickle.loads(pickle.dumps(seen[0])) == seen[0]


@pytest.mark.parametrize("keep_times", [None, 30])
def test_in_a_replan_the_plan_so_far_is_the_whole_day(day, day_plan, keep_times):
    def past(plan):
        return [(stop.visit, stop.start) for route in plan.routes for stop in route.stops if stop.start < 600]

    seen = []
    plan = solve(
        day, initial=day_plan, now="10:00", keep_times=keep_times, iterations=2, progress=seen.append
    )
    assert past(seen[-1].plan) == past(day_plan) != []
    assert check(day, seen[-1].plan).legal
    assert {visit for _, visits in plan.runs[0].order for visit in visits} < day.visit_index.keys()
    assert plan.history


@pytest.mark.parametrize("algorithm", ["nrpa", "gnrpa"])
def test_the_move_code_reaches_the_search(problem, algorithm):
    van = problem.vehicles[0].replace(count=3)
    problem = problem.replace(visits=problem.visits[8:50], vehicles=[van, problem.vehicles[1]])
    plans = [
        solve(problem, algorithm=algorithm, move_code=code, level=2, iterations=4) for code in MOVE_CODES
    ]
    assert tuple(plan.search["move_code"] for plan in plans) == MOVE_CODES
    assert len({str(plan.order) for plan in plans}) == 3


def test_the_commands_list_runs_and_history_by_name(command, problem, tmp_path):
    write_problem(problem, "day.json")
    options = ["--algorithm", "nrpaD", "--level", 1, "--iterations", 9, "--move-code", "type"]
    plan = json.loads(command("solve", "day.json", *options, "--runs", 3, "--json").stdout)
    assert plan["search"]["move_code"] == "type"
    assert [run["playouts"] for run in plan["runs"]] == [9, 9, 9]
    assert plan["history"][-1]["value"] == pytest.approx(plan["summary"]["cost"])
    assert "3 of 3 runs were made" in command("solve", "day.json", *options, "--runs", 3).stdout
    assert "places" not in plan
    assert "order" not in plan["runs"][0]

    command("batch", "day.json", "--out", "out", *options, "--runs", 2, "--workers", 1)
    singles = [command("solve", "day.json", *options, "--seed", seed, "--json") for seed in (0, 1)]
    stored = json.loads(next((tmp_path / "out").glob("*.json")).read_text())
    assert stored["runs"] == [json.loads(single.stdout)["runs"][0] for single in singles]
