"""Statuses and actual times outrank the old plan, and what a re-plan has recorded is not guessed again."""

import json
import pickle
import random
from dataclasses import replace

import pytest

from gpu_nrpa import InputError, Visit, check, from_frames, read, read_plan, solve, to_frames, write
from gpu_nrpa.generator import generate
from gpu_nrpa.io import write_problem

from ..files import edit, rows_of
from ..step_checks import assert_steps_join_up
from .line_day import ANN, BOB, VISITS, day, morning, replan, times

AS_PLANNED = {"A": "08:10-09:00", "B": "09:10-10:00", "C": "10:10-11:00"}


@pytest.mark.parametrize(
    ("now", "reports", "expected", "words"),
    [
        ("09:30", {}, {}, "2 visits begun"),
        ("10:30", {"C": {"duration": 30}}, {"C": "10:10-10:40"}, "so it is taken to end at 10:40, not 11:00"),
        (
            "08:30",
            {"A": {"status": "done"}},
            {"A": "08:10-08:30", "B": "08:40-09:30", "C": "09:40-10:30"},
            "",
        ),
        (
            "09:30",
            {"A": {"status": "started"}},
            {"A": "08:10-09:30", "B": "09:40-10:30", "C": "10:40-11:30"},
            "A is still under way, though it was to end at 09:00",
        ),
        (
            "09:30",
            {"A": {"status": "started", "actual_end": "10:00"}},
            {"A": "08:10-10:00", "B": "10:10-11:00", "C": "11:10-12:00"},
            "",
        ),
        (
            "09:30",
            {"A": {"actual_start": "08:25"}},
            {"A": "08:25-09:15", "B": "09:25-10:15", "C": "10:25-11:15"},
            "",
        ),
        ("09:30", {"A": {"actual_end": "08:40"}}, {"A": "08:10-08:40"}, ""),
        (
            "09:00",
            {"B": {"status": "started", "actual_start": "08:50"}},
            {"A": "08:10-08:40", "B": "08:50-09:40", "C": "09:50-10:40"},
            "A is taken to have been done by 08:40, because B has begun",
        ),
        (
            "08:40",
            {"B": {"actual_start": "08:20"}, "A": {"window": (None, "11:00")}},
            {"B": "08:20-09:10", "C": "09:20-10:10", "A": "09:20-10:10"},
            "A was to start at 08:10, but B is reported instead, so it is planned again",
        ),
        (
            "10:30",
            {"A": {"actual_start": "09:20"}, "B": {"actual_start": "08:20"}},
            {"B": "08:20-09:10", "A": "09:20-10:10", "C": "10:30-11:20"},
            "",
        ),
        (
            "10:05",
            {"C": {"status": "done"}},
            {"B": "09:10-09:55", "C": "10:05-10:05"},
            "C is done earlier than planned",
        ),
        (
            "10:05",
            {"A": {"duration": 80}},
            {},
            "A took 50 minutes, and now lasts 80; to change that, give its actual_end",
        ),
    ],
)
def test_what_is_reported_counts(now, reports, expected, words):
    problem = day(**reports)
    plan = replan(problem, now)
    if "planned again" in words:  # The order of the other two is free.
        assert (times(plan)["B"], min(times(plan)["A"], times(plan)["C"])) == (expected["B"], expected["A"])
    else:
        assert times(plan) == AS_PLANNED | expected
    assert any(words in note for note in plan.notes)
    assert times(check(problem, plan)) == times(plan)


def test_what_was_recorded_stays_when_its_report_is_gone_or_its_duration_changes():
    second = replan(day(A={"actual_start": "08:15", "actual_end": "08:45"}), "09:30")
    third = replan(day(A={"duration": 200}), "09:40", second)
    assert times(third) == times(second) == AS_PLANNED | {"A": "08:15-08:45"}
    assert times(replan(day(A={"actual_end": "08:55"}), "09:40", second))["A"] == "08:15-08:55"


def test_a_report_with_a_pin_moves_the_visit_into_that_past():
    problem = day(vehicles=[ANN, BOB], B={"status": "done", "vehicle": "Bob", "actual_start": "08:30"})
    plan = replan(problem, "09:25")
    assert plan.order == [("Ann", ["A", "C"]), ("Bob", ["B"])]
    assert (plan.routes[1].departure, times(plan)["B"]) == (490, "08:30-09:20")
    assert [change.visit for change in plan.changes] == ["C"]


def test_a_cancelled_visit_that_is_booked_again_keeps_its_first_call_and_uses_its_stock_once():
    van = replace(ANN, capacity={"kg": 1})
    second = replan(day(vehicles=[van], B={"status": "cancelled", "demand": {"kg": 1}}), "09:20")
    third = replan(day(vehicles=[van], B={"demand": {"kg": 1}, "window": ("13:00", None)}), "09:25", second)
    steps = [(step.visit, step.status) for step in third.routes[0].steps if step.visit]
    assert steps == [("A", "done"), ("B", "cancelled"), ("C", None), ("B", None)]


def test_the_actual_times_of_a_cancelled_call_do_not_count_once_it_is_booked_again():
    times_of_call = {"actual_start": "09:10", "actual_end": "09:15"}
    plan = replan(day(B={"status": "cancelled", **times_of_call}), "09:20")
    rebooked = day(B={"window": ("14:00", None), **times_of_call})
    for now in ("10:30", "11:00"):
        plan = replan(rebooked, now, plan)
        assert (
            times(plan)
            == times(check(rebooked, plan))
            == {"A": "08:10-09:00", "C": "09:30-10:20", "B": "14:00-14:50"}
        )


def test_a_late_report_goes_in_among_the_recorded_steps_and_cuts_short_only_the_one_before():
    second = replan(day([*VISITS, Visit("U", 4, 5, ("15:00", None))]), "10:30")
    third = replan(day([*VISITS, Visit("U", 1, 5, status="done", actual_start="08:55")]), "10:35", second)
    assert times(third) == AS_PLANNED | {"A": "08:10-08:55", "U": "08:55-09:00"}


def test_a_visit_that_is_taken_over_leaves_time_for_the_trip_to_it():
    problem = day([*VISITS, Visit("U", 4, 5, vehicle="Ann", status="done", actual_start="09:05")])
    assert times(replan(problem, "09:12"))["A"] == "08:10-08:35"


def test_a_visit_that_is_under_way_with_nobody_is_not_planned_a_second_time():
    (missed,) = replan(day([*VISITS, Visit("U", 4, 5, status="started")]), "09:30").unserved
    assert (missed.visit, missed.reason, "pin it" in missed.detail) == ("U", "reported", True)


def test_visits_that_end_early_keep_their_order():
    plan = replan(day(A={"actual_end": "08:55"}, B={"actual_end": "09:15", "duration": 90}), "09:20")
    assert times(plan) == {"A": "08:10-08:55", "B": "09:10-09:15", "C": "09:30-10:20"}


def test_an_early_start_is_no_departure_before_the_shift():
    plan = replan(day(A={"actual_start": "08:09"}), "08:30")
    assert times(plan)["A"] == "08:09-08:59"
    assert plan.routes[0].departure == 480 and not [note for note in plan.notes if "before its shift" in note]


def test_a_deleted_row_keeps_the_stock_that_it_took():
    van = replace(ANN, capacity={"kg": 3})
    second = replan(day(vehicles=[van], A={"demand": {"kg": 2}}), "09:30")
    later = day([*VISITS[1:], Visit("U", 4, 10, demand={"kg": 2})], [van])
    (missed,) = replan(later, "09:40", second).unserved
    assert (missed.visit, missed.reason) == ("U", "capacity")


@pytest.mark.parametrize("extension", [".json", ".csv", ".xlsx", ".html", ".geojson"])
@pytest.mark.filterwarnings("ignore:the GeoJSON has the problem's plain x and y")
def test_a_route_whose_only_visit_was_cancelled_at_the_door_is_kept(tmp_path, extension):
    problem = day(VISITS[:1], A={"status": "cancelled"})
    plan = replan(problem, "08:20", solve(day(VISITS[:1]), iterations=1))
    assert (plan.order, plan.summary.distance, plan.unserved) == ([("Ann", [])], 20, ())
    write(problem, plan, tmp_path / f"plan{extension}")
    later = day([*problem.visits, Visit("U", 2, 10)])
    assert times(replan(later, "08:25", read_plan(tmp_path / f"plan{extension}", later))) == {
        "U": "08:35-08:45"
    }


def test_the_break_is_taken_from_the_gaps_that_actual_times_leave():
    van = replace(ANN, break_={"duration": 30, "window": ("09:00", "10:30")})
    old = morning(day(vehicles=[van], B={"window": ("09:10", "10:00")}))
    assert old.routes[0].break_ == (600, 630)
    early = replan(day(vehicles=[van], B={"actual_start": "09:45"}), "10:00", old)
    assert (early.routes[0].break_, times(early)["C"]) == ((540, 570), "10:45-11:35")
    short = replan(day(vehicles=[van], C={"actual_start": "10:20"}), "10:25", old)
    assert short.routes[0].break_ == (600, 610)
    assert any("C runs into the break of Ann, which is now 10:00-10:10" in note for note in short.notes)


def test_an_earlier_now_does_not_undo_the_record_and_no_now_draws_a_warning():
    second = replan(day(), "09:30")
    third = replan(day(), "08:00", second)
    assert third.search["now"] == 570 and any("recorded the day until 09:30" in note for note in third.notes)
    assert "give --now to keep it" in solve(day(), initial=second, iterations=1).notes[-1]


def test_without_now_closed_visits_are_left_out_and_not_missed():
    problem = day(A={"status": "done"}, B={"status": "cancelled"}, C={"status": "started"})
    plan = solve(problem, initial=morning(), iterations=1)
    assert (plan.order, plan.unserved, plan.summary.missed_high) == ([("Ann", ["C"])], (), 0)
    assert [(change.visit, change.change) for change in plan.changes] == [
        ("C", "retimed"),
        ("B", "cancelled"),
    ]
    assert plan.notes[-2:] == (
        "left out, as done or cancelled: A, B",
        "planned as if not begun, for that needs --initial and --now: C",
    )
    assert [each.rule for each in check(problem, morning()).violations] == ["cancelled"]


@pytest.mark.parametrize(
    ("report", "words"),
    [
        ({"status": "canceled"}, "visit A: status: unknown 'canceled'; did you mean 'cancelled'"),
        ({"actual_start": "9:00", "actual_end": "8:30"}, "actual_end: 08:30 is before the actual_start"),
        ({"actual_start": "soon"}, "visit A: actual_start: 'soon' is not a time"),
        ({"status": "done", "actual_end": "20:30"}, "A: actual_end: 20:30 is after now, which is 09:00"),
        ({"actual_start": "11:00"}, "A: actual_start: 11:00 is after now, which is 09:00"),
    ],
)
def test_a_wrong_report_is_named(report, words):
    with pytest.raises(InputError, match=words):
        replan(day(A=report), "09:00")


@pytest.mark.parametrize("name", ["day.json", "day.xlsx", "tables"])
def test_reports_are_written_and_read_in_each_form_of_problem(tmp_path, name):
    problem = day(
        A={"status": "done", "actual_end": "08:45"}, B={"status": "started", "actual_start": "08:58"}
    )
    write_problem(problem, tmp_path / name)
    plan = replan(read(tmp_path / name), "09:00")
    assert times(plan) == times(replan(problem, "09:00"))
    assert times(plan) == {"A": "08:10-08:45", "B": "08:58-09:48", "C": "09:58-10:48"}


JOBS = """Job,x,y,Minutes,Status,Actual start,Actual finish,Phone
A,10,0,50,Completed,12:15,1:00,555-1
B,20,0,50,In progress,1:20,00:00,555-2
C,30,0,50,Booked,,,555-3
D,,,50,Cancelled,,,555-4
"""


@pytest.mark.parametrize("source", ["file", "frame"])
def test_python_reads_the_closed_rows_that_a_replan_needs(tmp_path, source):
    (tmp_path / "jobs.csv").write_text(JOBS)
    options = {"depot": (0, 0), "speed": 60, "shift": "12:00-17:00"}
    if source == "frame":
        problem = from_frames(pytest.importorskip("pandas").read_csv(tmp_path / "jobs.csv"), 1, **options)
    else:
        problem = read(tmp_path / "jobs.csv", vehicles=1, **options)
    (tmp_path / "jobs.csv").unlink()
    assert [visit.id for visit in problem.visits] == ["B", "C"]
    assert pickle.loads(pickle.dumps(problem)).visits == problem.visits

    first = day(vehicles=[replace(ANN, id="1", shift=("12:00", "17:00"))])
    old = solve(first, initial={"1": ["A", "B", "C"]}, time_limit=0)
    plan = replan(problem, "13:30", old)
    assert times(plan) == {"A": "12:15-13:00", "B": "13:20-14:10", "C": "14:20-15:10"}
    assert not [note for note in plan.notes if "no longer has" in note]
    write(problem, plan, tmp_path / "plan.csv")
    header, *rows = rows_of(tmp_path / "plan.csv")
    assert [(row[header.index("progress")], row[header.index("Phone")]) for row in rows] == [
        ("done", "555-1"),
        ("started", "555-2"),
        ("", "555-3"),
    ]
    assert check(problem, read_plan(tmp_path / "plan.csv", problem)).summary == plan.summary
    if source == "frame":
        assert "steps" not in to_frames(problem, plan).stops.columns

    changed = problem.replace(
        visits=[*problem.visits, replace(problem.visits[1], id="U")], durations=1.5 * problem.durations
    )
    assert sorted(times(replan(changed, "13:30", old)).values()) == [
        "12:15-13:00",
        "13:20-14:10",
        "14:25-15:15",
        "15:15-16:05",
    ]


def test_a_time_edited_in_the_plan_outranks_its_record_and_a_damaged_record_is_named(tmp_path):
    problem = day()
    write(problem, replan(problem, "09:30"), tmp_path / "plan.csv")
    edit(tmp_path / "plan.csv", "09:10,09:10,10:00", "09:10,09:25,10:15")
    assert times(replan(problem, "09:40", read_plan(tmp_path / "plan.csv", problem)))["C"] == "10:25-11:15"
    edit(tmp_path / "plan.csv", '""first"":0', '""first"":')
    verdict = check(problem, read_plan(tmp_path / "plan.csv", problem))
    assert (
        verdict.legal and "row 2: steps: the cell is not as it was written, so it is ignored" in verdict.notes
    )

    document = replan(problem, "09:30").to_dict()
    document["routes"][0]["steps"][1]["end"] = "late"
    (tmp_path / "plan.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=r"routes\[0\]: steps\[1\]: end: expected a number"):
        read_plan(tmp_path / "plan.json", problem)


def test_a_plan_that_pandas_has_saved_again_keeps_its_vehicles_and_its_past(tmp_path):
    pandas = pytest.importorskip("pandas")
    problem = day([*VISITS, Visit("U", 1, skills=["rare"])], [replace(ANN, id="1")])
    plan = replan(problem, "09:30", solve(problem, iterations=1))
    write(problem, plan, tmp_path / "plan.csv")
    pandas.read_csv(tmp_path / "plan.csv").to_csv(tmp_path / "plan.csv", index=False)
    assert rows_of(tmp_path / "plan.csv")[1][0] == "1.0"
    assert check(problem, read_plan(tmp_path / "plan.csv", problem)).routes[0].steps == plan.routes[0].steps


@pytest.mark.parametrize("name", ["plan.sol", "plan.csv"])
def test_a_plan_keeps_its_visits_when_rows_are_closed_or_zeros_are_lost(tmp_path, name):
    def problem(status):
        rows = f"id,x,y,duration,status\n001,10,0,50,{status}\n002,20,0,50,open\n003,30,0,50,open"
        (tmp_path / "jobs.csv").write_text(rows)
        return read(tmp_path / "jobs.csv", depot=(0, 0), vehicles=1, speed=60)

    write(
        problem("open"),
        solve(problem("open"), initial={"1": ["001", "002", "003"]}, time_limit=0),
        tmp_path / name,
    )
    if name == "plan.csv":
        edit(tmp_path / name, ",00", ",")
    plan = replan(problem("done"), "09:30", read_plan(tmp_path / name, problem("done")))
    assert (list(times(plan).values()), plan.changes) == (list(AS_PLANNED.values()), ())
    assert any("'1' as 001" in note for note in plan.notes) == (name == "plan.csv")
    assert check(problem("done"), read_plan(tmp_path / name, problem("done"))).legal
    (tmp_path / "old.sol").write_text("Route #1: 1 2")
    assert "it is misread" in read_plan(tmp_path / "old.sol", problem("done")).notes[0]


@pytest.mark.parametrize("typed", ["1005", "8.50", "9"])
def test_a_bare_number_is_no_actual_time_and_changes_no_other_cell(tmp_path, typed):
    rows = "id,x,y,duration,slot,actual end\nA,1,0,5,10-2,{}\nB,2,0,5,10-2,0"
    (tmp_path / "jobs.csv").write_text(rows.format(typed))
    with pytest.raises(
        InputError, match=r"jobs.csv, row 2: actual end: [\d.]+ could be read in several ways[^\n]*$"
    ):
        read(tmp_path / "jobs.csv", depot=(0, 0), vehicles=1)
    (tmp_path / "jobs.csv").write_text(rows.format("10:05"))
    visits = read(tmp_path / "jobs.csv", depot=(0, 0), vehicles=1).visits
    assert [(visit.window, visit.actual_end) for visit in visits] == [((600, 840), 605), ((600, 840), None)]


def test_the_plan_of_another_day_draws_a_warning_and_a_file_name_is_refused():
    assert any("plan of another day" in note for note in replan(day([Visit("X", 1)]), "09:00").notes)
    with pytest.raises(InputError, match="read a file with read_plan"):
        replan(day(), "09:00", "plan.xlsx")


@pytest.mark.parametrize("seed", range(12))
def test_any_mix_of_reports_gives_a_plan_that_check_accepts_unchanged(seed):
    chance = random.Random(seed)
    problem = generate(20, 3, seed=seed, rules="all" if seed % 2 else "paper")
    plan = solve(problem, iterations=1)
    for now in (600, 700, 850):
        visits = []
        for visit in problem.visits:
            start = chance.uniform(480, now)
            reports = [{"status": chance.choice(["done", "started", "cancelled"])}]
            reports += [
                {"actual_start": start, "actual_end": None},
                {"actual_start": None, "actual_end": start},
            ]
            visits.append(replace(visit, **chance.choice(reports)) if chance.random() < 0.15 else visit)
        problem = problem.replace(visits=visits)
        plan = solve(problem, initial=plan, now=now, iterations=1)
        verdict = check(problem, plan)
        assert (verdict.violations, times(verdict)) == ((), times(plan))
        reported = {visit.id for visit in visits if visit.status or visit.actual_start or visit.actual_end}
        ahead = {step.visit for route in plan.routes for step in route.steps if not step.status}
        assert reported.isdisjoint(ahead)
        for route in plan.routes:
            assert all(step.start >= now for step in route.steps if step.visit and not step.status)
            if not any("overlap" in note for note in plan.notes):
                assert_steps_join_up(route, since=now)
    assert reported
