"""Preferred and excluded vehicles."""

import pytest

from gpu_nrpa import InputError, Problem, Vehicle, Visit, check, read, solve, write

ROADS = [[0, 10], [10, 0]]
FLEET = [Vehicle("near", 1, shift=(0, 600)), Vehicle("far", 0, shift=(0, 600))]


def problem_of(**rules):
    return Problem([Visit("V", 1, 30, **rules)], FLEET, ROADS, ROADS)


@pytest.mark.parametrize(
    ("price", "vehicle", "cost", "apart"), [(19.5, "near", 19.5, 19.5), (20.5, "far", 20, 0)]
)
def test_a_preference_is_kept_if_it_is_worth_the_drive(price, vehicle, cost, apart):
    plan = solve(problem_of(preferred_vehicles=["far"], preference_cost=price), iterations=1)
    assert plan.order == [(vehicle, ["V"])]
    assert (plan.summary.cost, plan.summary.preference_cost) == (cost, apart)
    assert plan.to_dict()["routes"][0].get("preference_cost", 0) == apart


def test_only_the_objective_cost_heeds_a_preference():
    problem = problem_of(preferred_vehicles=["far"], preference_cost=99)
    assert solve(problem, objective="distance", iterations=1).order == [("near", ["V"])]


def test_a_preference_with_no_cost_is_pointed_out():
    assert any(
        "V has preferred_vehicles but no" in note for note in problem_of(preferred_vehicles=["far"]).notes
    )


def test_the_report_shows_a_preference_that_is_not_kept(tmp_path):
    problem = problem_of(preferred_vehicles=["far"], preference_cost=5)
    write(problem, solve(problem, iterations=1), tmp_path / "plan.html")
    assert "prefers far" in (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_an_excluded_vehicle_does_not_serve():
    problem = problem_of(excluded_vehicles=["near"])
    assert solve(problem, iterations=1).order == [("far", ["V"])]
    (violation,) = check(problem, {"near": ["V"]}).violations
    assert (violation.rule, violation.message) == ("excluded", "V excludes near, which serves it")

    (unserved,) = solve(problem_of(excluded_vehicles=["near", "far"]), iterations=1).unserved
    assert (unserved.reason, unserved.detail) == (
        "excluded",
        "it excludes every vehicle that is qualified for it",
    )


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"excluded_vehicles": ["T9"]}, "excluded_vehicles: there is no vehicle 'T9'"),
        ({"preferred_vehicles": ["T9"]}, "preferred_vehicles: there is no vehicle 'T9'"),
        ({"excluded_vehicles": ["far"], "vehicle": "far"}, "excluded_vehicles: it is pinned to 'far'"),
        ({"excluded_vehicles": ["far"], "preferred_vehicles": ["far"]}, "'far' is preferred too"),
    ],
)
def test_a_contradiction_is_refused(rules, message):
    with pytest.raises(InputError, match=f"V.*{message}"):
        problem_of(**rules)


def test_a_table_lists_vehicles_by_any_of_their_names(tmp_path):
    (tmp_path / "vehicles.csv").write_text(
        "id,start_x,start_y,shift,available\n"
        '"Lee, Ann",0,0,08:00-17:00,yes\nB/2,0,0,08:00-17:00,yes\nC,0,0,08:00-17:00,no\n'
    )
    (tmp_path / "visits.csv").write_text(
        "id,x,y,duration,preferred_vehicles,preference_cost,excluded_vehicles\n"
        'V,3,4,30,"lee, ann",20,"b/2, C"\n'
    )
    (visit,) = read(tmp_path).visits
    assert (visit.preferred_vehicles, visit.preference_cost) == ({"Lee, Ann"}, 20)
    assert visit.excluded_vehicles == {"B/2"}
