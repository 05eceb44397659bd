"""Promised times, and the list of whom to ring."""

import random
from dataclasses import replace

import openpyxl
import pytest

from gpu_nrpa import InputError, Visit, check, read_plan, solve, write
from gpu_nrpa.generator import generate
from gpu_nrpa.io import write_problem

from .line_day import ANN, BOB, VISITS, day, morning, replan, times


def starts(plan):
    return {stop.visit: stop.start for route in plan.routes for stop in route.stops}


def listed(plan):
    return {change.visit: change.change for change in plan.changes}


def test_a_cancellation_pulls_nobody_earlier(tmp_path):
    problem = day(B={"status": "cancelled"})
    assert listed(replan(problem, "08:30")) == {"B": "cancelled", "C": "retimed"}
    plan = replan(problem, "08:30", keep_times=15)
    assert (times(plan)["C"], listed(plan)) == ("10:10-11:00", {"B": "cancelled"})
    write(problem, plan, tmp_path / "plan.csv")
    assert times(check(problem, read_plan(tmp_path / "plan.csv", problem))) == times(plan)


def test_under_paid_hours_a_start_comes_as_early_as_its_promise_allows():
    problem = day(vehicles=[replace(ANN, cost_per_hour=60)], B={"status": "cancelled"})
    assert times(replan(problem, "08:30", keep_times=10))["C"] == "10:00-10:50"


def test_small_moves_do_not_add_up_over_replans(tmp_path):
    problem = day(vehicles=[replace(ANN, cost_per_hour=60)], B={"status": "cancelled"})
    plan = morning()
    for now in ("08:20", "08:30", "08:40"):
        write(problem, replan(problem, now, plan, keep_times=10), tmp_path / "plan.csv")
        plan = read_plan(tmp_path / "plan.csv", problem)
        assert times(check(problem, plan))["C"] == "10:00-10:50"


def test_a_visit_that_is_already_being_driven_to_late_is_named():
    plan = replan(day(A={"actual_end": "09:08"}), "09:12", keep_times=5)
    assert listed(plan)["B"] == "retimed" and "could not be kept: B" in plan.notes[-1]


@pytest.mark.parametrize("now", ["08:30", None])
def test_a_promise_is_worth_another_vehicle(now):
    problem = day([*VISITS, Visit("U", 1, 50, ("09:00", "09:55"))], [ANN, BOB])
    assert dict(replan(problem, now).order).keys() == {"Ann"}
    plan = replan(problem, now, keep_times=15, move_cost=20)
    assert (plan.order, listed(plan)) == ([("Ann", ["A", "B", "C"]), ("Bob", ["U"])], {"U": "added"})
    assert not [note for note in plan.notes if "keep-times" in note]


def test_a_promise_is_broken_only_to_serve_more_and_only_as_many_as_must_be():
    problem = day([*VISITS, Visit("U", 1, 50, ("09:00", "09:55"))])
    plan = replan(problem, "08:30", keep_times=15)
    assert (plan.order, times(plan)["C"]) == ([("Ann", ["A", "U", "C", "B"])], "10:10-11:00")
    assert "keep-times: to serve more visits, 1 promise of 15 minutes could not be kept: B" in plan.notes
    assert listed(plan)["B"] in ("retimed", "reordered") and "C" not in listed(plan)


def test_a_broken_promise_is_listed_however_little_it_moves():
    plan = replan(day(A={"duration": 57}, B={"window": (None, "10:10")}), "08:30", keep_times=5)
    assert listed(plan) == {"B": "retimed", "C": "retimed"}


@pytest.mark.parametrize("minutes", [0, 10, 30])
@pytest.mark.parametrize("seed", range(6))
def test_promises_hold_on_whole_days_and_cost_no_visit(seed, minutes):
    chance = random.Random(seed)
    problem = generate(30, 6, seed=seed, rules="all" if seed % 2 else "paper")
    old = solve(problem, iterations=3)
    ahead = [visit for visit, start in starts(old).items() if start > 640]
    gone = {*chance.sample(ahead, 3), *(each.visit for each in old.unserved)}
    later = problem.replace(visits=[visit for visit in problem.visits if visit.id not in gone])
    plan = solve(later, initial=old, now=600, keep_times=minutes, iterations=2)
    assert plan.unserved == ()
    assert max(abs(start - starts(old)[visit]) for visit, start in starts(plan).items()) <= minutes + 0.04


def test_the_changes_name_whom_to_ring_in_the_workbook_and_the_report(command, tmp_path):
    problem = day(A={"duration": 80}, B={"extra": {"Phone": "=555"}})
    write_problem(problem, "day.json")
    write(problem, morning(), "old.json")
    flags = ["--initial", "old.json", "--now", "08:30", "--iterations", 1, "-o", "new.xlsx", "-o", "new.html"]
    assert command("solve", "day.json", *flags, "--keep-times", 45).exit_code == 0
    header, first, _ = openpyxl.load_workbook(tmp_path / "new.xlsx")["changes"].values
    assert header == ("visit", "change", "before", "after", "start_before", "start_after", "Phone")
    assert list(map(str, first)) == ["B", "retimed", "Ann", "Ann", "09:10:00", "09:40:00", "=555"]
    page = (tmp_path / "new.html").read_text(encoding="utf-8").partition('id="changes"')[2]
    assert "Phone: =555" in page.partition("</section>")[0] and "<td>09:10</td><td>09:40</td>" in page


def test_wrong_use_is_named():
    with pytest.raises(InputError, match="keep-times: it needs an initial plan"):
        solve(day(), keep_times=15)
    with pytest.raises(InputError, match="keep-times: -5 is negative"):
        replan(day(), "09:00", keep_times=-5)
