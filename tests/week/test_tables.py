"""Weeks as offices keep them, each with its right result."""

import datetime as dt
import json
import math
import re

import openpyxl
import pytest

from bench.week import DATES, generated_week, save_workbook
from gpu_nrpa import InputError, check, read, solve, write, write_problem

from ..files import rows_of
from ..io.tables.helpers import read_both_ways, warnings, write_tables
from ..problems import ROOT
from .problems import stops_of

TABLES = ROOT / "tests" / "week" / "tables"
QUICK = ("--iterations", 3, "--backend", "cpu")
WEEK = "2027-03-01..2027-03-05"
JOB = "Job,Lat,Lon,Minutes\nA,52.01,5.01,60\n"
ANN = "Technician,Lat,Lon,Shift\nAnn,52,5,08:00-16:00\n"


def planned(problem):
    return solve(problem, iterations=3, backend="cpu")


def days_of(plan):
    """Who serves each visit, and on which day of the month."""
    return {stop.visit: (route.person, route.date.day) for route in plan.routes for stop in route.stops}


def rota_of(problem):
    hours = [problem.calendar.span(vehicle.shift) for vehicle in problem.vehicles]
    return [f"{v.id.split()[0]} {text[:3]} {text[-11:]}" for v, text in zip(problem.vehicles, hours)]


@pytest.mark.parametrize(
    ("name", "days"),
    [
        ("weekday/week", {"A": ("Ann", 12), "B": ("Ann", 14)}),
        ("due-date/week", {"A": ("Ann", 1), "B": ("Ann", 2), "C": ("Ann", 3)}),
        ("pins/week", {"A": ("Ann", 1), "B": ("Ann", 2), "C": ("Ann", 2)}),
        ("pins/day-off", {"A": ("Ann", 1), "B": ("Ann", 2), "C": ("Ann", 2)}),
        ("leave-dates/day", {"A": ("Bob", 1)}),
    ],
)
def test_each_visit_is_on_its_day(name, days, tmp_path):
    problem = read_both_ways(TABLES / name, tmp_path)
    assert days_of(planned(problem)) == days
    assert warnings(problem) == []


@pytest.mark.parametrize("name", ["undated-slot/week", "daily-windows/week"])
def test_a_window_with_no_date_holds_on_every_day(name):
    plan = planned(read(TABLES / name))
    assert len(plan.routes) == 3 and not plan.unserved
    assert all(stop.end % 1440 <= 720 for _, stop in stops_of(plan).values())


def test_two_columns_give_a_range_of_days():
    days = days_of(planned(read(TABLES / "date-range/week")))
    assert (sorted(days[visit][1] for visit in "AB"), days["C"][1]) == ([12, 13], 15)


def test_a_column_of_ids_is_a_link():
    (route,) = planned(read(TABLES / "unread-rule-columns/day")).routes
    assert [stop.visit for stop in route.stops] == ["C", "First fix", "Commission"]


def test_people_read_dates_and_times_of_day(command, tmp_path):
    outputs = [word for kind in ("csv", "xlsx", "html", "json") for word in ("-o", f"plan.{kind}")]
    result = command("solve", TABLES / "times/week", *QUICK, *outputs)
    assert "Routes on Fri 2027-03-05\n  Ann  08:53-10:07" in result.stdout
    header, *rows = rows_of(tmp_path / "plan.csv")
    friday = dict(zip(header, rows[2]))
    assert (friday["person"], friday["date"], friday["start"]) == ("Ann", "2027-03-05", "2027-03-05 09:00")
    cells = list(openpyxl.load_workbook(tmp_path / "plan.xlsx")["stops"].values)
    assert cells[3][header.index("start")] == dt.datetime(2027, 3, 5, 9)
    page = re.sub(
        r"<(script|style).*?</\1>|<[^>]*>", " ", (tmp_path / "plan.html").read_text(), flags=re.DOTALL
    )
    assert "09:00-10:00" in page
    assert not re.search(r"\b(2[5-9]|[3-9]\d|\d{3}):\d\d|\b6[23]\d\d\b", page + result.output)
    saved = json.loads((tmp_path / "plan.json").read_text())
    assert (saved["start_date"], saved["routes"][2]["date"]) == ("2027-03-01", "2027-03-05")
    assert saved["routes"][2]["stops"][0]["start"] == 6300


@pytest.mark.parametrize("kind", ["csv", "xlsx", "json", "html", "geojson"])
@pytest.mark.parametrize(
    ("before", "after", "options", "done", "ahead"),
    [
        ("now/week", "now/week", ["--now", "2027-01-13 10:00"], "AB", "C"),
        ("now/week", "now/week", ["--now", "Wed 10:00"], "AB", "C"),
        ("plan-one-day/week", "plan-one-day/week", ["--date", "2027-01-13", "--now", "10:00"], "B", ""),
        ("replan/monday", "replan/tuesday", ["--now", "2027-03-02 11:00"], "B", "CD"),
        ("replan/monday", "replan/tuesday", ["--now", "11:00"], "B", "CD"),
        ("replan/monday", "replan/monday", ["--now", "2027-03-02 11:00"], "AB", "CD"),
    ],
)
def test_a_replan_in_mid_week_keeps_the_past(command, kind, before, after, options, done, ahead):
    command("solve", TABLES / before, *QUICK, "-o", f"plan.{kind}")
    again = ("--initial", f"plan.{kind}", "-o", f"again.{kind}", "--json")
    plan = json.loads(command("solve", TABLES / after, *QUICK, *options, *again).stdout)
    steps = [step for route in plan["routes"] for step in route["steps"] if "visit" in step]
    assert [step["visit"] for step in steps] == list(done + ahead)
    assert "".join(step["visit"] for step in steps if "status" in step) == done
    assert plan["changes"] == []
    reading = options[:2] if options[0] == "--date" else []
    assert command("check", TABLES / after, f"again.{kind}", *reading).exit_code == 0


def test_a_bare_time_in_a_week_says_which_day_it_is(command):
    command("solve", TABLES / "now/week", *QUICK, "-o", "plan.csv")
    result = command("solve", TABLES / "now/week", *QUICK, "--initial", "plan.csv", "--now", "10:00")
    assert "warning: now: 10:00 has no date, so it is read as Mon 2027-01-11 10:00" in result.stderr


@pytest.mark.parametrize(
    ("technicians", "rota"),
    [
        ('Shift,Working days\nAnn,52,5,08:00-16:00,"Mon, Thu"', ["Mon 08:00-16:00", "Thu 08:00-16:00"]),
        ("Shift,Days\nAnn,52,5,08:00-16:00,Thu-Sat", ["Thu 08:00-16:00", "Fri 08:00-16:00"]),
        ("Mon,Tue,Wed,Thu,Fri\nAnn,52,5,8-12,off,,,13:00-17:00", ["Mon 08:00-12:00", "Fri 13:00-17:00"]),
        ("Shift,Mon,Tue,Wed\nAnn,52,5,09:00-15:00,x,,x", ["Mon 09:00-15:00", "Wed 09:00-15:00"]),
        ("Shift,Leave\nAnn,52,5,08:00-16:00,2027-03-01..2027-03-04", ["Fri 08:00-16:00"]),
        ("Shift,Leave from,Leave to\nAnn,52,5,08:00-16:00,2027-02-22,2027-03-04", ["Fri 08:00-16:00"]),
        (
            "Monday start,Monday end,Tuesday start,Tuesday end,Friday start,Friday end\n"
            "Ann,52,5,08:00,12:00,,,09:00,17:00",
            ["Mon 08:00-12:00", "Fri 09:00-17:00"],
        ),
    ],
)
def test_a_rota_gives_each_person_their_days(tmp_path, technicians, rota):
    folder = write_tables(tmp_path / "week", jobs=JOB, technicians=f"Technician,Lat,Lon,{technicians}\n")
    problem = read_both_ways(folder, tmp_path, dates=WEEK)
    assert rota_of(problem) == [f"Ann {day}" for day in rota]
    assert warnings(problem) == []


def test_a_sheet_of_leave_takes_days_away_and_tells_of_a_stranger(tmp_path):
    leave = "Name,From,To\nann,2027-03-02,2027-03-04\nZoe,2027-03-01,2027-03-01\n"
    problem = read_both_ways(
        write_tables(tmp_path / "w", jobs=JOB, vans=ANN, leave=leave), tmp_path, dates=WEEK
    )
    assert rota_of(problem) == ["Ann Mon 08:00-16:00", "Ann Fri 08:00-16:00"]
    assert ["no vehicle is 'Zoe'" in warning for warning in warnings(problem)] == [True]


def test_a_rota_with_no_dates_says_that_it_cannot_count(tmp_path):
    vans = "Technician,Lat,Lon,Shift,Working days\nAnn,52,5,08:00-16:00,Mon\n"
    (warning,) = warnings(read(write_tables(tmp_path / "week", jobs=JOB, vans=vans)))
    assert "give --date, or --dates" in warning


@pytest.mark.parametrize(
    ("columns", "dates", "message"),
    [
        ("\nA,52,5,9", "2027-03-05..2027-03-01", "dates: reversed"),
        ("\nA,52,5,9", "2027-01-01..2027-12-31", "92"),
        ("\nA,52,5,9", "next week", "dates: expected the first and the last"),
        (",Earliest date,Due date\nA,52,5,9,2027-03-04,2027-03-02", WEEK, "row 2.*before 'Earliest date'"),
        (",After job\nA,52,5,9,\nB,52,5,9,A\nC,52,5,9,Z", WEEK, "row 4.*there is no visit 'Z'"),
        (",After job\nA,52,5,9,B\nB,52,5,9,A", WEEK, "circle: . after . after ."),
        (",Crew size\nA,52,5,9,2\nB,52,5,9,2\nC,52,5,9,0", WEEK, "row 4.*from 1 to 9"),
    ],
)
def test_bad_days_and_links_name_their_place(tmp_path, columns, dates, message):
    folder = write_tables(tmp_path / "week", jobs=f"Job,Lat,Lon,Minutes{columns}\n", vans=ANN)
    with pytest.raises(InputError, match=message):
        read(folder, dates=dates)


def test_a_crew_and_a_gap_in_a_table(tmp_path):
    jobs = (
        "Job,Lat,Lon,Minutes,Crew size,After job,Gap (hours)\nPour,52.1,5,60,2,,\nPaint,52.1,5,30,,Pour,24\n"
    )
    folder = write_tables(tmp_path / "week", jobs=jobs, vans=ANN + "Bob,52.3,5,10:00-16:00\n")
    problem = read_both_ways(folder, tmp_path, dates=WEEK)
    stops = stops_of(planned(problem))
    (first, pour), (second, helper), (_, paint) = (stops[name] for name in ("Pour", "Pour (2)", "Paint"))
    assert first != second and pour.start == helper.start
    assert paint.start >= pour.end + 1440
    for name in ("again.xlsx", "again.json"):
        write_problem(problem, tmp_path / name)
        again = read(tmp_path / name)
        assert (again.start_date, again.links.all) == (problem.start_date, problem.links.all)
        assert [vehicle.shift for vehicle in again.vehicles] == [
            vehicle.shift for vehicle in problem.vehicles
        ]


def test_a_link_may_name_a_visit_of_the_past_whose_row_is_gone(command, tmp_path):
    header = "Job,Lat,Lon,Minutes,Date,After job,Gap (hours)\n"
    pour, paint = "Pour,52.1,5,60,2027-03-01,,\n", "Paint,52.1,5,30,,Pour,48\n"
    write_tables(tmp_path / "monday", jobs=header + pour + paint, vans=ANN)
    write_tables(tmp_path / "tuesday", jobs=header + paint, vans=ANN)
    command("solve", "monday", "--dates", WEEK, *QUICK, "-o", "plan.json")
    later = ("solve", "tuesday", "--dates", "2027-03-02..2027-03-03", *QUICK)
    assert "there is no visit 'Pour'" in command(*later).stderr
    plan = json.loads(command(*later, "--initial", "plan.json", "--now", "2027-03-02 08:00", "--json").stdout)
    stops = {stop["visit"]: stop for route in plan["routes"] for stop in route["stops"]}
    assert stops["Paint"]["start"] == pytest.approx(stops["Pour"]["end"] + 48 * 60)


@pytest.mark.parametrize("zones", [("", ""), ("+01:00", "+02:00")])
def test_a_change_of_daylight_saving_moves_no_appointment(tmp_path, zones):
    days = list(zip(("2027-03-26", "2027-03-29"), zones))
    jobs = "".join(f"{day},52.1,5,30,{day}T09:00{zone},{day}T09:30{zone}\n" for day, zone in days)
    vans = "".join(f"Ann,52,5,{day}T08:00{zone},{day}T16:00{zone}\n" for day, zone in days)
    jobs, vans = (
        "id,lat,lon,duration,window_start,window_end\n" + jobs,
        "id,lat,lon,shift_start,shift_end\n" + vans,
    )
    problem = read(write_tables(tmp_path / "week", visits=jobs, vehicles=vans))
    write(problem, planned(problem), tmp_path / "plan.ics")
    starts = re.findall(r"DTSTART.*:(\S+)", (tmp_path / "plan.ics").read_text())
    assert starts == ["20270326T090000", "20270329T090000"]


def test_a_workbook_is_the_week_that_was_written_by_hand(tmp_path):
    week = generated_week(80, 10, seed=0)
    problem = read(save_workbook(week, tmp_path / "week.xlsx"), dates=DATES)
    assert warnings(problem) == []
    rules = [[(v.id, v.shift, v.break_, v.skills) for v in each.vehicles] for each in (problem, week.by_hand)]
    assert rules[0] == rules[1]
    for ours, by_hand in zip(problem.visits, week.by_hand.visits, strict=True):
        within = [(max(opens, 0), min(closes, 5 * 1440)) for opens, closes in ours.all_windows]
        assert (ours.id, within) == (by_hand.id, list(by_hand.all_windows))
    plan = planned(problem)
    verdict = check(week.by_hand, plan.order)
    assert verdict.legal and not plan.unserved and math.isclose(verdict.summary.cost, plan.summary.cost)


def replanned(command, tmp_path, before, after, now):
    """The tables of a week, and then the same with some of them changed."""
    write_tables(tmp_path / "week", **before)
    command("solve", "week", "--dates", WEEK, *QUICK, "-o", "plan.json")
    write_tables(tmp_path / "week", **after)
    again = ("--initial", "plan.json", "--now", now, "-o", "again.json", "--json")
    plan = json.loads(command("solve", "week", "--dates", WEEK, *QUICK, *again).stdout)
    assert command("check", "week", "again.json", "--dates", WEEK).exit_code == 0
    return plan


@pytest.mark.parametrize(
    ("report", "days"),
    [
        ("done,", {"B": "05"}),
        ("done,2027-03-02 09:00", {"A": "02", "B": "05"}),
        ("done,2027-03-03 09:00", {"B": "05"}),
    ],
)
def test_a_visit_that_was_done_days_early_does_not_bring_its_route_forward(command, tmp_path, report, days):
    jobs = "Job,Lat,Lon,Minutes,Date,Status,Actual start\nA,52.1,5,60,{},{}\nB,52.1,5,60,Wed-Fri,,\n"
    vans = "Technician,Lat,Lon,Shift,Leave\nAnn,52,5,08:00-16:00,2027-03-03..2027-03-04\n"
    before, after = {"jobs": jobs.format("Fri", ","), "vans": vans}, {"jobs": jobs.format("", report)}
    plan = replanned(command, tmp_path, before, after, "Wed 17:00")
    assert {s["visit"]: route["date"][-2:] for route in plan["routes"] for s in route["stops"]} == days
    assert plan["routes"][-1]["departure"] == 4 * 1440 + 480 and plan["unserved"] == []


def test_customers_are_listed_when_nobody_works_on_their_day_any_more(command, tmp_path):
    jobs = "Job,Lat,Lon,Minutes,Date\nA,52.1,5,60,Fri\nB,52.1,5,60,Thu-Fri\n"
    vans = "Technician,Lat,Lon,Shift,Working days,Status\nAnn,52,5,8-16,Fri,{}\nBob,52.9,5,8-16,Mon-Thu,\n"
    before = {"jobs": jobs, "vans": vans.format("")}
    plan = replanned(command, tmp_path, before, {"vans": vans.format("Sick")}, "Tue 07:00")
    assert {each["visit"]: each["change"] for each in plan["changes"]} == {"A": "dropped", "B": "moved"}


def test_no_old_file_lingers_in_silence(command, tmp_path):
    vans = (
        "Technician,Lat,Lon,Shift,Status,Leave\nAnn,52,5,8-16,Sick,\nBob,52,5,8-16,,Mon-Fri\nCy,52,5,8-16,,\n"
    )
    write_tables(tmp_path / "week", jobs=JOB, vans=vans)
    for name in ("Ann", "Bob", "Leaver"):
        (tmp_path / f"{name}.ics").write_text("BEGIN:VEVENT")
    result = command("solve", "week", "--dates", WEEK, *QUICK, "-o", "{person}.ics")
    assert ["VEVENT" in (tmp_path / f"{name}.ics").read_text() for name in ("Ann", "Bob", "Cy")] == [0, 0, 1]
    assert "nobody in this plan has Leaver.ics" in result.stderr


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        ({"jobs": "Job,Lat,Lon,Minutes,Date\nA,52,5,9,2027-03-02 14:00\n"}, "use --column Date=booked"),
        ({"jobs": "Job,Lat,Lon,Minutes,Date\nA,52,5,9,03/04/2027\n"}, "is read as Thu 2027-03-04; if that"),
        (
            {"jobs": "Job,Lat,Lon,Minutes,Date,Due\nA,52,5,9,Fri,2027-03-02\nB,52,5,9,,\n"},
            "after its due date",
        ),
        ({"leave": "Name,Date,Days\nAnn,2027-03-02,3\n"}, "'Days' is ignored, so the leave is one day"),
        (
            {"vans": "Name,Lat,Lon,Shift,Working days,Friday\nAnn,52,5,8-16,Mon,9-12\n"},
            "none of its working days",
        ),
    ],
)
def test_what_is_ignored_or_guessed_of_a_week_is_said(tmp_path, tables, warning):
    folder = write_tables(tmp_path / "week", **{"jobs": JOB, "vans": ANN} | tables)
    assert [warning in each for each in warnings(read(folder, dates=WEEK))] == [True]


@pytest.mark.parametrize(
    ("column", "cell"),
    [("Leave", "1-4 March"), ("Working days", "Mon-Fri except Wed"), ("Leave", "Tue 2027-03-03")],
)
def test_days_that_cannot_be_read_are_refused(tmp_path, column, cell):
    vans = f"Technician,Lat,Lon,Shift,{column}\nAnn,52,5,08:00-16:00,{cell}\n"
    with pytest.raises(InputError, match=f"row 2.*{cell}"):
        read(write_tables(tmp_path / "week", jobs=JOB, vans=vans), dates=WEEK)


def test_leave_for_all_closes_a_day(tmp_path):
    leave = "Name,From,To\nAll,2027-03-01,2027-03-04\n"
    folder = write_tables(tmp_path / "week", jobs=JOB, vans=ANN + "Bob,52,5,08:00-16:00\n", leave=leave)
    problem = read(folder, dates=WEEK)
    assert rota_of(problem) == ["Ann Fri 08:00-16:00", "Bob Fri 08:00-16:00"] and warnings(problem) == []
