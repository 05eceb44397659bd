"""Vehicles that travel by other matrices, or at another speed."""

import json

import pytest

from gpu_nrpa import InputError, Problem, Vehicle, Visit, check, read, solve

KM = [[0, 10], [10, 0]]
MINUTES = [[0, 20], [20, 0]]
BIKE = {"durations": [[0, 30], [45, 0]], "distances": [[0, 6], [7, 0]]}
VAN = Vehicle("van", 0, shift=(0, 600))
CYCLIST = Vehicle("cyclist", 0, shift=(0, 600), profile="bike")


def problem_of(vehicles, window=(0, 600), profiles=None):
    return Problem([Visit("V", 1, 5, window)], vehicles, KM, MINUTES, profiles=profiles or {"bike": BIKE})


def test_a_vehicle_travels_by_its_profile():
    plan = solve(problem_of([VAN, CYCLIST]), iterations=1)
    assert [(route.vehicle, route.distance, route.duration) for route in plan.routes] == [("cyclist", 13, 80)]
    assert solve(problem_of([VAN, CYCLIST], (0, 34)), iterations=1).order == [("van", ["V"])]
    (unserved,) = solve(problem_of([CYCLIST], (0, 34)), iterations=1).unserved
    assert unserved.detail == "cyclist could not finish before 00:35; the window closes at 00:34"


@pytest.mark.parametrize(("factor", "minutes"), [(0.8, 37.5), (1.5, 20), (3, 10)])
def test_a_speed_factor_divides_the_travel_times_exactly(factor, minutes):
    plan = solve(problem_of([CYCLIST.replace(speed_factor=factor)], (0, minutes + 5)), iterations=1)
    assert (plan.routes[0].stops[0].start, plan.summary.distance) == (minutes, 13)


def test_a_profile_with_no_distances_has_the_problems_own():
    problem = problem_of([CYCLIST], profiles={"bike": {"durations": BIKE["durations"]}})
    assert check(problem, {"cyclist": ["V"]}).summary.distance == 20
    assert "in the profile bike, distances are the problem's own" in problem.notes


def test_a_problem_needs_no_travel_of_its_own_if_every_vehicle_has_a_profile():
    problem = Problem([Visit("V", 1)], [CYCLIST], profiles={"bike": BIKE})
    assert solve(problem, iterations=1).summary.distance == 13
    with pytest.raises(InputError, match="travel is unknown"):
        Problem([Visit("V", 1)], [CYCLIST, VAN], profiles={"bike": BIKE})


@pytest.mark.parametrize(
    ("profiles", "message"),
    [
        (
            {"bikes": BIKE},
            r"vehicles\[0\] \(cyclist\): profile: there is no profile 'bike'; did you mean 'bikes'",
        ),
        ({"bike": {"durations": [[0]]}}, "profiles: bike: sizes differ"),
        ({"bike": {"duration": MINUTES}}, "profiles: bike: unknown key 'duration'"),
        ({"bike": {"durations": [[0, -1], [1, 0]]}}, r"profiles: bike: durations\[0\]\[1\]: -1 is negative"),
        ({"bike": MINUTES}, "profiles: bike: expected the keys"),
        (dict.fromkeys("abcdefghi", BIKE), "9 profiles is over the limit of 8"),
    ],
)
def test_a_wrong_profile_is_refused(tmp_path, profiles, message):
    with pytest.raises(InputError, match=message):
        problem_of([CYCLIST], profiles=profiles)
    vehicles = [{"id": "cyclist", "start": 0, "shift": [0, 600], "profile": "bike"}]
    document = {"visits": [], "vehicles": vehicles, "durations": MINUTES, "profiles": profiles}
    (tmp_path / "day.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=message):
        read(tmp_path / "day.json")


def test_a_speed_factor_of_zero_is_refused():
    with pytest.raises(InputError, match=r"vehicle van: speed_factor: expected 0.01 to 100"):
        VAN.replace(speed_factor=0)


def tables_with(tmp_path, profile):
    (tmp_path / "vehicles.csv").write_text(
        f"id,start,shift,profile,speed_factor\nT,D,08:00-17:00,{profile},0.5\n"
    )
    (tmp_path / "visits.csv").write_text("id,duration\nV,30\n")
    (tmp_path / "durations.csv").write_text(",D,V\nD,0,20\nV,20,0\n")
    return tmp_path


def test_a_profile_has_tables_of_its_own(tmp_path):
    (tables_with(tmp_path, "bike") / "durations_Bike.csv").write_text(",D,V\nD,0,30\nV,45,0\n")
    assert check(read(tmp_path), {"T": ["V"]}).routes[0].driving == 150
    assert check(read(tmp_path, travel_factor=2), {"T": ["V"]}).routes[0].driving == 300
    with pytest.raises(InputError, match=r"row 2.*there is no profile 'moped'"):
        read(tables_with(tmp_path, "moped"))


def test_a_column_of_that_name_may_still_be_a_remark(tmp_path):
    problem = read(tables_with(tmp_path, "Senior"))
    assert problem.vehicles[0].extra == {"profile": "Senior"}
    assert any("'profile' is not used" in note for note in problem.notes)
