"""Several breaks, which are taken in order."""

import itertools

import pytest

from gpu_nrpa import InputError, Problem, Vehicle, Visit, check, read, solve, write

from ..brute_force import route_figures
from .problems import problem_with

ROADS = [[0, 30], [30, 0]]
COFFEE = {"duration": 15, "window": ("09:30", "10:30")}
LUNCH = ("12:00", "13:00")
TEA = {"duration": 15, "windows": [("14:00", "14:15"), ("15:30", "16:00")]}
VAN = Vehicle("T", 0, shift=("08:00", "17:00"), breaks=[COFFEE, LUNCH, TEA])
JOBS = [Visit(name, 1, minutes) for name, minutes in zip("ABCD", (100, 95, 160, 35))]


def test_every_break_is_taken_and_listed(tmp_path):
    problem = Problem(JOBS, [VAN], ROADS, ROADS)
    (route,) = check(problem, {"T": list("ABCD")}).routes
    assert [(each.start, each.end, each.after) for each in route.breaks] == [
        (610, 625, "A"),
        (720, 780, "B"),
        (940, 955, "C"),
    ]
    assert route.break_ == (610, 625)
    plan = solve(problem, iterations=3)
    assert not plan.unserved
    assert plan.to_dict()["routes"][0]["breaks"][1].keys() == {"start", "end", "after"}
    write(problem, plan, tmp_path / "plan.html")
    assert (tmp_path / "plan.html").read_text(encoding="utf-8").count("<title>break ") == 3


def test_a_visit_that_no_gap_between_the_breaks_can_hold():
    problem = Problem([Visit("V", 1, 200)], [VAN], ROADS, ROADS)
    assert [each.reason for each in solve(problem, iterations=1).unserved] == ["break"]
    (violation,) = check(problem, {"T": ["V"]}).violations
    assert (violation.rule, violation.message) == ("break", "T has no place for all its 3 breaks")


def test_a_break_waits_until_the_load_allows_it():
    unloaded = {"duration": 30, "window": (480, 600), "max_load": {"cash": 0}}
    van = Vehicle("T", 0, shift=(480, 700), capacity={"cash": 9}, breaks=[unloaded])
    early = Visit("V", 1, 10, (0, 999), demand={"cash": 1})
    (route,) = solve(Problem([early], [van], ROADS, ROADS), iterations=1).routes
    assert all(each.after == "V" for each in route.breaks)
    late = Problem([early.replace(window=(600, 999))], [van], ROADS, ROADS)
    assert [each.reason for each in solve(late, iterations=1).unserved] == ["break"]
    assert [violation.rule for violation in check(late, {"T": ["V"]}).violations] == ["max_load"]


@pytest.mark.parametrize("seed", range(8))
def test_the_checker_times_every_route_as_the_brute_force_does(seed):
    problem = problem_with(["pickup", "breaks", "max_load"], seed, 4, vehicles=2)
    for vehicle, size in itertools.product(problem.vehicles, (1, 2, 3)):
        for visits in itertools.permutations(problem.visits, size):
            verdict = check(problem, {vehicle.id: [visit.id for visit in visits]})
            figures = route_figures(problem, vehicle, visits)
            assert verdict.legal == (figures is not None)
            if figures and vehicle.duration_counts:
                assert verdict.routes[0].duration == pytest.approx(figures.duration)


def test_a_re_plan_keeps_the_breaks_that_are_taken_and_owes_the_others():
    problem = Problem(JOBS, [VAN], ROADS, ROADS)
    morning = solve(problem, initial={"T": list("ABCD")}, iterations=1)
    longer = problem.replace(visits=[*JOBS, Visit("new", 1, 5)], vehicles=[VAN.replace(shift=(480, 1025))])
    plan = solve(longer, initial=morning, now="13:05", iterations=2)
    assert plan.routes[0].breaks[:2] == morning.routes[0].breaks[:2]
    assert len(plan.routes[0].breaks) == 3
    assert not plan.unserved
    assert not [note for note in plan.notes if "break" in note]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (
            {"breaks": [LUNCH, COFFEE]},
            "breaks: break 2: out of order: it must start by 10:15, but the one before",
        ),
        ({"breaks": [LUNCH], "break_": LUNCH}, "give either break or breaks"),
        ({"breaks": [{"duration": 5, "window": (0, 900)}] * 4}, "4 floating breaks is over the limit of 3"),
        ({"breaks": [(at, at + 1) for at in range(33)]}, "33 breaks is over the limit of 32"),
        ({"breaks": [TEA | {"duration": 20}]}, "break 1: its 20 minutes do not fit its window 14:00-14:15"),
        ({"breaks": [TEA | {"window": LUNCH}]}, "break 1: give either window or windows"),
        ({"breaks": LUNCH}, r"break 1: expected \[from, to\]"),
    ],
)
def test_wrong_breaks_are_refused(rules, message):
    with pytest.raises(InputError, match=f"vehicle T: .*{message}"):
        Vehicle("T", 0, **rules)


def vehicle_with(tmp_path, cell):
    (tmp_path / "vehicles.csv").write_text(f'id,start_x,start_y,shift,Breaks\nT,0,0,08:00-17:00,"{cell}"\n')
    (tmp_path / "visits.csv").write_text("id,x,y,duration\nV,3,4,30\n")
    return read(tmp_path).vehicles[0]


def test_a_table_lists_the_breaks_in_one_cell(tmp_path):
    cell = "15 min in 09:30-10:30; 12:00 – 13:00; 15 in 14:00-14:15 or 15:30-16:00"
    assert vehicle_with(tmp_path, cell).breaks == VAN.breaks
    assert vehicle_with(tmp_path, "12:00-13:00").breaks == ((720, 780),)
    with pytest.raises(InputError, match=r"row 2.*out of order"):
        vehicle_with(tmp_path, "12:00-13:00; 10:00-10:15")
