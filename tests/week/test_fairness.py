"""Plans between the cheapest and the most balanced."""

from dataclasses import replace

import pytest

from gpu_nrpa import InputError, Vehicle, Visit, check, generate, solve, write_problem

from .problems import on_a_line

QUICK = {"iterations": 5, "backend": "cpu"}


@pytest.fixture(scope="module")
def street():
    """The cheapest plan gives one vehicle all that it can do, and the other the nearest visit."""
    visits = [Visit(f"V{number}", 1 + number // 5, 34) for number in range(15)]
    return on_a_line(visits, [Vehicle(name, 0, shift=(480, 1020)) for name in ("Ann", "Bob")])


def counts(plan):
    return sorted(len(route.stops) for route in plan.routes)


def test_fairness_evens_the_work_out_and_says_what_it_cost(street):
    cheapest, fair = (solve(street, fairness=fairness, **QUICK) for fairness in (0, 0.9))
    assert "fairness" not in cheapest.search
    assert counts(fair) == [7, 8] != counts(cheapest)
    record = fair.search["fairness"]
    assert (record["cheapest"], record["extra"]) == (cheapest.summary.cost, 20)
    assert (record["visits"], record["visits_in_cheapest"]) == ([7, 8], counts(cheapest))


def test_more_fairness_is_more_balanced_and_dearer():
    day = generate(40, 8, seed=1)
    day.vehicles = [replace(vehicle, fixed_cost=0) for vehicle in day.vehicles]
    summaries = [solve(day, fairness=fairness, **QUICK).summary for fairness in (0, 0.5, 1)]
    assert summaries[0].balanced > summaries[1].balanced > summaries[2].balanced
    assert summaries[0].cost < summaries[1].cost < summaries[2].cost
    assert {summary.missed_by_priority for summary in summaries} == {(0,) * 5}


def test_a_replan_is_fair_too(street):
    old = {"Ann": [f"V{number}" for number in range(14, 0, -1)], "Bob": ["V0"]}
    plan = solve(street, initial=old, now=500, move_cost=0, fairness=0.9, **QUICK)
    assert counts(plan)[0] >= 6 and check(street, plan).legal


def test_progress_runs_once_from_start_to_end(street):
    seen = []
    solve(street, fairness=0.5, time_limit=0.6, backend="cpu", progress=seen.append)
    shares = [progress.done for progress in seen]
    assert shares == sorted(shares) and seen[-1].plan.routes


def test_the_summary_and_the_report_give_the_price(street, command, tmp_path):
    write_problem(street, tmp_path / "day.json")
    result = command("solve", "day.json", "--fairness", 0.9, "--iterations", 5, "-o", "plan.html")
    price = "airness 0.9 costs 20.00 (25.0%) more than the cheapest plan found; each person has 7 to 8 visits"
    assert price in result.stdout and price in (tmp_path / "plan.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "options",
    [{"fairness": -0.1}, {"fairness": 2}, {"fairness": "a"}, {"fairness": 0.5, "objective": "balanced"}],
)
def test_a_bad_fairness_is_refused(street, options):
    with pytest.raises(InputError, match="fairness: "):
        solve(street, **options)
