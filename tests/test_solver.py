"""Whole searches, through the Python API."""

import math
import threading
from dataclasses import replace

import numpy as np
import pytest

import gpu_nrpa
from gpu_nrpa import InputError, Problem, Vehicle, Visit, check, read, solve
from gpu_nrpa.explain.reasons import explain
from gpu_nrpa.generator import generate
from gpu_nrpa.search.auto.params import AutoParams
from gpu_nrpa.search.params import SearchParams
from gpu_nrpa.settings import ALGORITHM_NAMES, Settings
from gpu_nrpa.solver import Solver

from .brute_force import figures_of, optimum
from .problems import CASES, EXPECTED, random_problem, shuffled_and_shifted

# Amounts of work that take under 0.3 s on a tiny problem.
QUICK = {
    "auto": {"iterations": 15},
    "gnrpa": {"iterations": 25},
    "nrpa": {"level": 2, "iterations": 40, "runs": 4},
    "nrpaDQ": {"level": 2, "iterations": 40, "runs": 4},
}


@pytest.mark.parametrize("algorithm", QUICK)
@pytest.mark.parametrize("name", EXPECTED)
def test_each_case_reaches_its_optimum(name, algorithm):
    summary = solve(
        read(CASES / f"{name}.json"), algorithm=algorithm, backend="cpu", **QUICK[algorithm]
    ).summary
    expected = EXPECTED[name]
    assert (summary.missed_high, summary.missed_low) == (expected["missed_high"], expected["missed_low"])
    assert summary.cost == pytest.approx(expected["cost"], abs=1e-6)


@pytest.mark.parametrize("algorithm", ["auto", "gnrpa"])
@pytest.mark.parametrize("seed", range(36))
def test_tiny_problems_reach_the_brute_force_optimum(seed, algorithm):
    problem = random_problem(seed, 3 + seed % 4, vehicles=1 + seed // 4 % 3)
    objective = ("cost", "vehicles", "distance")[seed % 3]
    best = optimum(problem, objective)
    for variant in (problem, shuffled_and_shifted(problem, seed, 65_000_000)):
        plan = solve(variant, algorithm=algorithm, objective=objective, backend="cpu", **QUICK[algorithm])
        assert figures_of(plan.summary, objective) == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("algorithm", ALGORITHM_NAMES)
def test_a_run_bounded_by_work_does_not_depend_on_threads_or_back_end(algorithm):
    problem = generate(90, 11, seed=0)  # too large for two seeds to meet at the optimum
    settings = {"algorithm": algorithm, "level": 2, "iterations": 4, "runs": 2, "seed": -5}
    first = solve(problem, backend="cpu", threads=1, **settings)
    assert first.order == solve(problem, backend="cpu", threads=3, **settings).order
    assert first.order != solve(problem, backend="cpu", **settings | {"seed": 6}).order

    # The reference repairs in plain Python, so an iteration of `auto` is made shorter for this comparison.
    params = SearchParams(auto=AutoParams(seconds_per_iteration=1e-6))
    on_cpu, on_reference = (
        Solver(problem, Settings(backend=backend, **settings), params=params).run()
        for backend in ("cpu", "reference")
    )
    assert on_cpu.order == on_reference.order


def test_a_large_problem_solved_in_subproblems_is_reproducible_too():
    problem = generate(520, 60, seed=1)
    assert solve(problem, iterations=6, threads=1).order == solve(problem, iterations=6, threads=3).order


def test_the_papers_algorithms_play_n_to_the_level_batches():
    search = solve(random_problem(0, 9), algorithm="nrpaD", level=3, iterations=4, batch=5, runs=2).search
    assert (search["playouts"], search["level"], search["batch"]) == (4**3 * 5 * 2, 3, 5)
    assert solve(random_problem(0, 9), algorithm="nrpa", level=0, batch=7).search["playouts"] == 7


@pytest.mark.parametrize("algorithm", ALGORITHM_NAMES)
def test_a_time_limit_gives_a_plan_and_stop_ends_the_search(algorithm, day):
    assert solve(day, algorithm=algorithm, time_limit=0.2).routes
    stop = threading.Event()
    plan = solve(day, algorithm=algorithm, time_limit=3000, stop=stop, progress=lambda _: stop.set())
    assert plan.search["interrupted"]
    assert plan.routes


@pytest.mark.parametrize("algorithm", ALGORITHM_NAMES)
def test_nothing_to_do_is_an_ordinary_result(algorithm):
    van, job = Vehicle("T", 0), Visit("V", 0, skills=["rare"])
    for visits, vehicles, missed in (([], [van], 0), ([job], [], 1), ([job], [van], 1), ([], [], 0)):
        plan = solve(Problem(visits, vehicles, [[0]], [[0]]), algorithm=algorithm)
        assert (plan.routes, plan.summary.missed_high, len(plan.unserved), plan.summary.cost) == (
            (),
            missed,
            missed,
            0,
        )


@pytest.mark.parametrize("algorithm", ["auto", "gnrpa", "nrpaD", "greedy-lns"])
@pytest.mark.parametrize("huge", [2**31 - 1, 2**63 - 1, 1e300])
@pytest.mark.parametrize("shift", [(0, 100), (0, 2**31 - 1), (0, math.inf)])
def test_huge_entries_do_not_overflow_or_blur_the_rest(algorithm, huge, shift):
    matrix = np.array([[0, 1.25, 1.5, huge], [1.25, 0, 0.5, 1], [1.25, 0.5, 0, 1.01], [1, huge, 1.02, 0]])
    visits = [Visit(str(place), place, 1, window=(0, 8)) for place in (1, 2, 3)]
    plan = solve(
        Problem(visits, [Vehicle("T", 0, shift=shift)], matrix, matrix),
        algorithm=algorithm,
        level=2,
        iterations=20,
    )
    assert plan.order == [("T", ["1", "2", "3"])]
    assert plan.summary.distance == pytest.approx(3.76)


def test_whole_seconds_and_typed_decimals_are_exact():
    visits = [Visit(str(n), 1, duration=1 / 60, demand={"kg": 0.1}) for n in range(3)]
    van = Vehicle("T", 0, shift=("08:00:00", "08:00:17"), capacity={"kg": 0.3})
    roads = [[0, 7 / 60], [7 / 60, 0]]
    assert solve(Problem(visits, [van], roads, roads), iterations=2).summary.missed_high == 0
    for short in (replace(van, shift=("08:00:00", "08:00:16")), replace(van, capacity={"kg": 0.29999})):
        assert solve(Problem(visits, [short], roads, roads), iterations=2).summary.missed_high == 1


def test_instants_on_either_side_of_the_break_are_told_apart():
    van = Vehicle("T", 0, shift=(0, 200), break_=(60, 120))
    visits = [Visit("after", 1, window=(120, 120)), Visit("before", 2, window=(60, 60))]
    distances = [[0, 1, 50], [50, 0, 1], [1, 50, 0]]  # tempts toward after, then before
    assert solve(Problem(visits, [van], distances, np.zeros((3, 3))), iterations=5).order == [
        ("T", ["before", "after"])
    ]


def test_five_reasons():
    plan = solve(read(CASES / "five-reasons.json"), iterations=3)
    found = {missed.visit: (missed.reason, missed.detail) for missed in plan.unserved}
    assert found == {
        "V1": ("skill", "no vehicle has live"),
        "V2": ("capacity", "it needs 3 meters, and no qualified vehicle carries more than 2"),
        "V3": ("window", "T1 could not finish before 09:00; the window closes at 07:00"),
        "V4": (
            "break",
            "with its break 12:00-13:00, T1 could not finish before 13:30; the window closes at 13:15",
        ),
        "V6": ("crowded_out", "T1 could serve it, but is busy with V5 during its window (09:00-10:00)"),
    }


def test_a_crowded_out_visit_is_explained_by_the_route_that_passes_closest():
    visits = [
        Visit("west", 1, 60, vehicle="W"),
        Visit("east", 2, 60, vehicle="E"),
        Visit("V", 3, 60, priority="low"),
    ]
    fleet = [Vehicle(name, 0, shift=(0, 100)) for name in "WE"]
    plan = solve(Problem(visits, fleet, locations=[(0, 0), (-5, 0), (5, 0), (6, 0)]), iterations=2)
    assert plan.unserved[0].detail.startswith("E could serve it, but is busy with east")


def test_no_road_is_the_reason_only_if_no_detour_leads_there():
    roads = [[0, 5, None, None], [5, 0, 5, None], [5, 5, 0, None], [5, 5, 5, 0]]
    visits = [Visit("near", 1, 10), Visit("beyond", 2, 10), Visit("island", 3), Visit("rival", 1, 20)]
    plan = solve(
        Problem(
            [visits[0], replace(visits[1], priority="low"), *visits[2:]],
            [Vehicle("T", 0, shift=(0, 40))],
            roads,
            roads,
        ),
        iterations=5,
    )
    assert {missed.visit: missed.reason for missed in plan.unserved} == {
        "beyond": "crowded_out",
        "island": "no_road",
    }


@pytest.mark.parametrize("seed", range(12))
def test_a_visit_that_fits_alone_is_only_ever_crowded_out(seed):
    problem = random_problem(seed, 25, vehicles=3)
    unserved = solve(problem, iterations=2).unserved
    assert unserved
    for missed in unserved:
        fits_alone = any(check(problem, {vehicle.id: [missed.visit]}).legal for vehicle in problem.vehicles)
        assert (missed.reason == "crowded_out") == (fits_alone or "by way of" in missed.detail)


@pytest.mark.parametrize("algorithm", ALGORITHM_NAMES)
def test_a_legal_start_is_never_made_worse(algorithm):
    problem = generate(60, 7)
    good = solve(problem, iterations=20)
    again = solve(problem, algorithm=algorithm, iterations=1, initial=good)
    assert again.summary.rank("cost") <= good.summary.rank("cost")
    assert (again.changes == ()) == (again.order == good.order)


def test_a_start_that_is_legal_only_within_the_tolerance_is_kept():
    problem = Problem(
        [Visit("V", 1)], [Vehicle("T", 0, shift=(0, 10))], [[0, 1], [1, 0]], [[0, 5], [5 + 9e-7, 0]]
    )
    assert solve(problem, iterations=1, initial={"T": ["V"]}).order == [("T", ["V"])]


def test_replanning_repairs_the_plan_and_reports_what_moved():
    monday = generate(40, 8, seed=2)
    before = solve(monday, iterations=10)
    sick, cancelled = before.routes[0], before.routes[1].stops[0].visit
    visits = [replace(v, vehicle=None) for v in monday.visits if v.id != cancelled] + [Visit("new", 5, 10)]
    changed = Problem(
        visits, [v for v in monday.vehicles if v.id != sick.vehicle], monday.distances, monday.durations
    )
    after = solve(changed, initial=before, time_limit=0)
    changes = {change.visit: change for change in after.changes}
    assert (changes.pop(cancelled).change, changes.pop("new").change) == ("cancelled", "added")
    assert {changes[stop.visit].change for stop in sick.stops} <= {"moved", "dropped"}
    # With no time to improve it, only the absent technician's visits move.
    assert {change.before for change in changes.values() if change.change != "retimed"} <= {
        sick.vehicle,
        None,
    }
    assert any(change.change == "moved" for change in changes.values())


def test_identical_vehicles_keep_their_routes_when_replanning():
    roads = np.array([[0, 9, 9, 9], [9, 0, 99, 1], [9, 99, 0, 99], [9, 1, 99, 0]])
    problem = Problem(
        [Visit(f"V{n}", n) for n in (1, 2, 3)], [Vehicle(name, 0) for name in "ABC"], roads, roads
    )
    plan = solve(problem, initial={"C": ["V1"], "B": ["V2"]}, iterations=3)
    assert [(change.visit, change.change, change.after) for change in plan.changes] == [("V3", "added", "C")]


@pytest.mark.parametrize(
    "setting",
    [
        {"algorithm": "nrpad"},
        {"level": 9},
        {"batch": 0},
        {"time_limit": math.nan},
        {"alpha": -1},
        {"runs": 1.5},
    ],
)
def test_a_bad_setting_is_named(setting, day):
    with pytest.raises(InputError, match=next(iter(setting)).replace("_", "-")):
        solve(day, **setting)


def test_the_public_names_all_load():
    assert all(callable(getattr(gpu_nrpa, name)) for name in gpu_nrpa.__all__)


def test_a_reason_counts_each_stop_in_the_windows_once():
    """B spans both windows, and A and G only touch them."""
    spans = {"A": (0, 10), "B": (10, 30), "C": (30, 35), "D": (35, 40), "E": (40, 45), "G": (45, 50)}
    visits = [
        Visit(name, 0, duration=end - start, window=(start, end)) for name, (start, end) in spans.items()
    ]
    visits.append(Visit("X", 0, duration=1, windows=[(10, 15), (25, 45)]))
    problem = Problem(visits, [Vehicle("T", 0)], [[0]])
    (unserved,) = explain(problem, check(problem, [("T", list(spans))]).routes)
    assert "is busy with B, C, D and 1 more during" in unserved.detail
