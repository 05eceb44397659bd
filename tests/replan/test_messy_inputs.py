"""Days that once went wrong, each with its right result."""

import json
import shutil

import pytest

from gpu_nrpa.model.times import clock

from ..files import MESSY_INPUTS, rows_of

ONE_TABLE = ["--depot", "48.85,2.35", "--vehicles", 2]


class Day:
    """One folder, in which commands run."""

    def __init__(self, command):
        self.command = command

    def solve(self, *words):
        result = self.command("solve", *words, "--iterations", 2, "--json")
        assert result.exit_code == 0, result.output
        self.said = result.stderr
        self.plan = json.loads(result.stdout)
        return self

    def replan(self, now, *words):
        self.solve("morning", "-o", "plan.csv")
        return self.solve("later", "--initial", "plan.csv", "--now", now, *words)

    @property
    def times(self):
        stops = [stop for route in self.plan["routes"] for stop in route["stops"]]
        return {stop["visit"]: f"{clock(stop['start'], False)}-{clock(stop['end'], False)}" for stop in stops}

    @property
    def lunch(self):
        return "-".join(clock(time, False) for time in self.plan["routes"][0]["break"])


@pytest.fixture
def day(command, tmp_path):
    def open_folder(name):
        shutil.copytree(MESSY_INPUTS / "replanning" / name, tmp_path, dirs_exist_ok=True)
        return Day(command)

    return open_folder


@pytest.mark.parametrize("move_cost", [[], ["--move-cost", 0.01]])
def test_a_new_job_is_served(day, move_cost):
    day = day("new-job-not-served").solve("morning.csv", *ONE_TABLE, "-o", "plan.csv")
    day.solve("later.csv", *ONE_TABLE, "--initial", "plan.csv", "--now", "09:00", *move_cost)
    assert sorted(day.times) == ["A", "B", "C", "D"]


@pytest.mark.parametrize("move_cost", [[], ["--move-cost", 0]])
def test_a_new_job_is_served_beside_floating_breaks(day, move_cost):
    day = day("new-job-not-served-with-breaks")
    assert "U2" in day.solve("day", "--initial", "plan.csv", "--now", "11:20", *move_cost).times
    assert day.plan["unserved"] == []


def test_a_visit_that_is_cancelled_at_the_door_ends_and_is_not_served(day, command):
    day = day("cancelled-at-the-door").replan("10:15", "-o", "new.csv")
    assert day.times == {"A": "08:02-10:02", "C": "13:00-14:00"}
    assert [(change["visit"], change["change"]) for change in day.plan["changes"]] == [("B", "cancelled")]
    assert (
        "B is cancelled, and does not count as served; Ann is taken to have been there 10:05-10:15"
        in day.said
    )
    assert day.plan["summary"]["distance"] == pytest.approx(11.446, abs=0.001)  # It goes by way of B.
    assert "2 of 2 visits served" in command("check", "later", "new.csv").stdout


def test_an_overrun_that_is_reported_late_holds_the_technician(day):
    day = day("overrun-reported-late").replan("10:30")
    assert day.times == {"A": "08:02-11:02", "C": "13:00-14:00"}
    assert [(each["visit"], each["reason"]) for each in day.plan["unserved"]] == [("B", "window")]


def test_a_floating_break_follows_the_overrun_that_took_its_window(day, command):
    day = day("floating-break-lost").replan("12:00", "-o", "new.csv")
    assert (day.times["B"], day.lunch, day.times["C"]) == ("11:50-13:40", "13:40-14:25", "14:31-16:31")
    assert "B runs into the break of Ann, which is now 13:40-14:25" in day.said
    assert command("check", "later", "new.csv", "--now", "12:00").exit_code == 0


def test_a_break_under_way_counts(day):
    day = day("break-under-way-forgotten").solve("later", "--initial", "plan.csv", "--now", "12:00")
    assert (day.lunch, day.times["C"]) == ("11:40-12:25", "12:40-13:10")


@pytest.mark.parametrize("name", ["new.csv", "new.xlsx", "new.json", "new.html", "new.geojson"])
def test_a_replan_passes_check_in_every_format(day, command, name):
    day("own-plan-fails-check").solve("day", "--initial", "plan.xlsx", "--now", "12:25", "-o", name)
    result = command("check", "day", name, "--now", "12:25")
    assert (result.exit_code, "26 of 26 visits served" in result.stdout) == (0, True)


@pytest.mark.parametrize("second", ["second.json", "second.csv"])
def test_the_past_keeps_its_shortened_break(day, second):
    day = day("taken-break-forgotten")
    assert day.replan("11:00", "-o", second).lunch == "12:22-12:45"
    assert day.solve("later", "--initial", second, "--now", "13:30").lunch == "12:22-12:45"


@pytest.mark.parametrize(
    ("now", "minutes", "words"),
    [
        ("2:30", 870, "note: now: 2:30 is read as 14:30"),
        ("02:30", 150, "warning: now: 02:30 is before every shift"),
    ],
)
def test_now_may_be_in_the_afternoon(day, now, minutes, words):
    day = day("now-in-the-afternoon").solve("day", "-o", "plan.csv")
    day.solve("day", "--initial", "plan.csv", "--now", now)
    assert (day.plan["search"]["now"], words in day.said) == (minutes, True)


def test_the_case_of_a_name_in_a_plan_makes_no_difference(day, command):
    day("edited-name-in-lower-case")
    result = command("check", "day", "plan.csv")
    assert (result.exit_code, "matched to the problem's: 'ann' as Ann" in result.stderr) == (0, True)


@pytest.mark.parametrize(
    "now", ["09:30", "1793611800", "29893530", "2026-11-02 09:30", "2026-11-02T10:30+01:00"]
)
@pytest.mark.parametrize("old", ["plan.json", "plan.csv", "plan.xlsx"])
def test_now_is_read_on_a_clock_of_unix_times(day, command, tmp_path, now, old):
    day = day("now-timestamps")
    begun = dict(list(day.solve("morning.json", "-o", old).times.items())[:2])
    day.solve("later.json", "--initial", old, "--now", now, "-o", "new.csv")
    assert begun.items() <= day.times.items()
    assert (day.plan["search"]["now"], "5" in day.times) == (29893530, True)
    assert [each["detail"] for each in day.plan["unserved"]] == [
        "its window closed at 2026-11-02 08:30, and it is now 2026-11-02 09:30"
    ]
    assert rows_of(tmp_path / "new.csv")[1][4] == "2026-11-02 08:10"
    assert "2026-11-02 08:00-11:40" in command("solve", "morning.json", "--iterations", 1).stdout


def test_a_technician_who_only_waits_is_free(day):
    day = day("idle-technician-locked").replan("11:00")
    assert day.times == {"A": "08:04-09:04", "U": "11:03-12:03", "B": "15:00-16:00"}


def test_changes_have_the_old_and_the_new_time(day, command):
    (change,) = day("changes-hide-new-times").replan("09:00").plan["changes"]
    starts = [clock(change[key], False) for key in ("start_before", "start_after")]
    assert (change["visit"], change["change"], starts) == ("B", "retimed", ["09:32", "12:32"])
    printed = command("solve", "later", "--initial", "plan.csv", "--now", "09:00", "--iterations", 1).stdout
    assert "B  retimed  Ann 09:32 -> Ann 12:32" in printed


def test_a_window_that_has_closed_is_the_reason(day):
    (missed,) = day("late-window-reason").replan("16:00").plan["unserved"]
    assert (missed["reason"], missed["detail"]) == (
        "window",
        "its window closed at 13:00, and it is now 16:00",
    )
