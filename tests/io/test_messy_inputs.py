"""Inputs that are easy to misread, each with its right result."""

import math
import re

import numpy as np
import pytest

from gpu_nrpa import InputError, Problem, Vehicle, Visit, read, solve
from gpu_nrpa.model.notes import Notice

from ..files import MESSY_INPUTS

INF = math.inf
AFTERNOON_FIRST = [(840, 960), (600, 720), (780, 900)]


def planned(name, **options):
    return solve(read(MESSY_INPUTS / name, **options), iterations=3)


def with_matrix(name):
    problem, _, matrix = name.partition("+")
    return read(
        MESSY_INPUTS / problem, matrix=(matrix and (MESSY_INPUTS / problem).with_name(matrix)) or None
    )


@pytest.mark.parametrize(
    ("name", "field", "values"),
    [
        ("shared-pm/win_1-5pm", "window", [(480, 600), (780, 1020), (840, 960)]),
        ("ignored-columns/hdr_startend", "window", AFTERNOON_FIRST),
        ("ignored-columns/hdr_openclose", "window", AFTERNOON_FIRST),
        ("ignored-columns/hdr_ready", "window", AFTERNOON_FIRST),
        ("ignored-columns/de4", "window", [(840, 960)]),
        ("ignored-columns/de4", "skills", [{"Gas"}]),
        ("ignored-columns/fr2", "window", [(840, 960)]),
        ("ignored-columns/fr2", "skills", [{"gaz"}]),
        ("ignored-columns/hdr_weight", "demand", [{"weight": 400}, {"weight": 500}, {"weight": 600}]),
        ("window-columns-ignored/day", "window", [(840, 900), (540, 600)]),
        ("merged-cells/merged.xlsx", "window", [(780, 1020)] * 3),
        ("workbook-cells/d1900.xlsx", "window", [(1500, 1560)]),
        ("workbook-cells/d1904.xlsx", "window", [(1500, 1560)]),
        ("other-days/hidden.xlsx", "id", ["J0", "J2"]),
        ("other-days/hdr_status", "id", ["J1"]),
        ("overdue-date/overdue", "window", [(-960, 1020), (480, 720), (780, 1020)]),
        ("military-time/mil_all2", "window", [(540, 600), (780, 900)]),
        ("skill-case/skill_case", "skills", [{"gas"}, {"hvac"}, {"gas", "electric"}]),
        ("skill-case/skill_none", "skills", [set()] * 3),
        ("skill-case/hdr_vehicle_desc", "vehicle", ["Ann", "Bob", None]),
        ("ordinary-names/us0.xlsx", "id", ["1001", "1002", "1003"]),
        ("ordinary-names/us1.xlsx", "duration", [45, 30, 60]),
        ("ordinary-names/us3.xlsx", "level", [1, 2, 3]),
        ("ordinary-names/uk", "window", [(-INF, 720), (720, INF)]),
        ("ordinary-names/uk", "vehicle", ["Ann", None]),
        ("ordinary-names/de", "id", ["4711"]),
        ("ordinary-names/fr", "duration", [90]),
        ("ordinary-values/pri_123", "level", [1, 2, 3]),
        ("ordinary-values/pri_hml", "level", [1, 2, 3]),
        ("ordinary-values/pri_yes", "level", [1, 3, 3]),
        ("ordinary-values/dur_hr", "duration", [60, 90, 120]),
        ("ordinary-values/dur_hm", "duration", [90, 45, 60]),
        ("ordinary-values/dur_hdr_h", "duration", [60, 120, 360]),
        ("ordinary-values/win_8-12", "window", [(480, 720), (720, 960), (780, 1020)]),
        ("ordinary-values/win_mil", "window", [(480, 720), (780, 1020), (540, 660)]),
        ("ordinary-values/win_AM", "window", [(-INF, 720), (720, INF), (-INF, INF)]),
        ("ordinary-values/de3", "window", [(480, 720)]),
        ("ordinary-values/fr3", "window", [(840, 960)]),
        ("ordinary-values/totals", "id", ["J1", "J2", "J3"]),
        ("night-shift/night", "window", [(1350, 1425), (1380, 1500), (1560, 1680)]),
        ("night-shift/night2", "window", [(1350, 1425), (1380, 1500), (1560, 1680)]),
    ],
)
def test_the_visits(name, field, values):
    assert [getattr(visit, field) for visit in read(MESSY_INPUTS / name).visits] == values


@pytest.mark.parametrize(
    ("name", "field", "values"),
    [
        ("ignored-columns/de4", "break_", [(720, 750)]),
        ("ignored-columns/de4", "skills", [{"Strom"}]),
        ("ignored-columns/fr2", "break_", [(720, 780)]),
        ("ignored-columns/hdr_weight", "capacity", [{"weight": 1000}] * 2),
        ("workbook-cells/d1904.xlsx", "shift", [(1200, 1680)] * 2),
        ("military-time/mil_all2", "shift", [(480, 1020)]),
        ("ordinary-names/us0.xlsx", "break_", [(720, 750)] * 2),
        ("ordinary-names/uk", "shift", [(480, 990)]),
        ("ordinary-names/de", "shift", [(450, 960)]),
        ("ordinary-values/de3", "shift", [(450, 960)]),
        ("ordinary-values/veh_off", "id", ["Ann"]),
        ("ordinary-values/break30", "break_", [{"duration": 30, "window": (660, 840)}] * 2),
        ("ordinary-values/permile", "cost_per_km", pytest.approx([0.67 / 1.609344, 2 / 1.609344])),
        ("night-shift/night", "shift", [(1320, 1800)]),
        ("night-shift/midnight", "shift", [(960, 1440)]),
    ],
)
def test_the_vehicles(name, field, values):
    assert [getattr(vehicle, field) for vehicle in read(MESSY_INPUTS / name).vehicles] == values


@pytest.mark.parametrize(
    ("name", "vehicles", "figure", "value"),
    [
        ("vehicle-columns-ignored/day", 2, "cost", 118),
        ("capacity-without-demand/day", 2, "distance", 18),
        ("miles/miles.xlsx", 1, "distance", 144.84),
        ("stale-template-matrix/stale_same.xlsx", 1, "distance", 25),
        ("stock-remark/day", 1, "distance", 12),
        ("triangular-matrix/day", 1, "distance", 45 * 50 / 60),
        ("overdue-date/overdue", 2, "missed_high", 0),
        ("ors-km/day+roads.json", 1, "distance", 26.6),
        ("ors-km/day+roads-with-durations.json", 1, "distance", 26.6),
        ("ors-snapped/day+roads.json", 1, "distance", 26.6),
        ("osrm-answers/paris_km.json+osrm_durations.json", 1, "distance", 28),
        ("vrplib-exact2d/small.vrp", 1, "distance", 4.83),
        ("vrplib-exact2d/function.vrp", 1, "distance", 5),
        ("vrplib-exact2d/lower_col.vrp", 1, "distance", 6),
        ("vrplib-exact2d/limit.vrp", 1, "distance", 4),
    ],
)
def test_the_plan(name, vehicles, figure, value):
    plan = solve(with_matrix(name), iterations=3)
    assert (plan.unserved, plan.summary.vehicles) == ((), vehicles)
    assert getattr(plan.summary, figure) == pytest.approx(value, rel=0.02 if "stale" in name else 1e-3)


@pytest.mark.parametrize(
    ("name", "words", "is_warning"),
    [
        ("other-days/hidden.xlsx", "row 3: left out: hidden", True),
        ("other-days/hdr_status", "row 3: left out: the status is 'Cancelled'", False),
        ("duration-hours/dur_dech", "look like hours", True),
        ("duration-hours/dur_inth", "look like hours", True),
        ("duration-hours/pandas.xlsx", "look like days", True),
        ("seconds-as-minutes/day.json", "are times in seconds", True),
        ("xy-degrees/xy_lonlat", "look like degrees", True),
        ("bad-geocode/zero", "row 3 (J2) is at 0, 0, 8,666 km from the other places: 0, 0 usually", True),
        (
            "bad-geocode/swap_one",
            "row 3 (J2) is at -73.9, 40.72, 15,083 km from the other places: are its",
            True,
        ),
        ("bad-geocode/swap_depot", "vehicles.csv, row 2 (Ann)", True),
        ("stale-template-matrix/stale_same.xlsx", "contradict the coordinates", True),
        ("stock-remark/day", "'stock_level' is not used", True),
        ("triangular-matrix/day", "the same both ways", False),
        ("osrm-answers/paris.json+osrm_fallback.json", "no road for 2 trips", True),
        ("ors-snapped/day+roads.json", "visit P (0.7 km)", True),
        ("ordinary-names/us0.xlsx", "'Technician' pins 2 visits", False),
        ("ordinary-values/pri_yes", "a blank is low", False),
        ("ordinary-values/win_AM", "'AM' is read as until 12:00", False),
        ("ordinary-values/veh_off", "left out: the shift is 'OFF'", False),
        ("ordinary-values/totals", "row 5: left out: totals", False),
        ("ordinary-values/break30", "the break has no time", False),
        ("military-time/mil_all2", "800 is 08:00", False),
    ],
)
def test_the_note(name, words, is_warning):
    (note,) = [note for note in with_matrix(name).notes if words in note]
    assert isinstance(note, Notice) != is_warning


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("workbook-cells/error_cell.xlsx", "sheet 'visits', row 2: skills: cell G2: .*#N/A"),
        ("workbook-cells/xlsxwriter_formula.xlsx", r"2 errors:\n.*D2: its formula has no value.*\n.*E2"),
        ("other-days/datecol", "2026-03-02, 2026-03-03, 2026-03-04.*--date"),
        ("osrm-off-map/day+roads.json", r"visit Far \(289.1 km\)"),
        ("osrm-answers/paris.json+osrm_swapped.json", r"visit V1 \(6,\d\d\d.\d km\).*swapped"),
        ("osrm-answers/paris_far.json+osrm_outside.json", r"visit V3 \(44.1 km\)"),
        ("single-csv/single.csv", "--depot LAT,LON and --vehicles N"),
        ("ordinary-names/sheet1.xlsx", "--depot LAT,LON and --vehicles N"),
    ],
)
def test_the_refusal(name, message):
    with pytest.raises(InputError, match=message):
        with_matrix(name)


def test_graphhoppers_times_and_osrms_negative_metres():
    assert solve(with_matrix("graphhopper-times/day+roads.json")).routes[0].arrival == 9 * 60 + 50
    assert with_matrix("osrm-answers/paris.json+osrm_negative.json").distances[1, 2] == 0


def test_a_date_chooses_one_day():
    assert [visit.id for visit in read(MESSY_INPUTS / "other-days/datecol", date="2026-03-03").visits] == [
        "J2"
    ]
    with pytest.raises(InputError, match="no visit is on 2026-03-09"):
        read(MESSY_INPUTS / "other-days/datecol", date="2026-03-09")


def test_one_table_of_stops(command):
    flags = ["--depot", "40.75,-73.99", "--vehicles", 2, "--shift", "9:00-5:00", "--iterations", 1]
    result = command("solve", MESSY_INPUTS / "single-csv/single.csv", *flags)
    assert "3 of 3 visits served" in result.stdout and "09:00-" in result.stdout
    assert "note: single.csv has 3 visits; used: id, lat, lon, duration (min)" in result.stderr


def test_columns_settle_what_the_warnings_ask():
    assert planned(
        "xy-degrees/xy_lonlat",
        columns={"X": "lon", "Y": "lat", "start_x": "start_lon", "start_y": "start_lat"},
    ).summary.distance == pytest.approx(73, abs=1)
    problem = read(MESSY_INPUTS / "duration-hours/dur_dech", columns={"duration": "duration (hours)"})
    assert [visit.duration for visit in problem.visits] == [90, 45, 120]
    quiet = read(MESSY_INPUTS / "stock-remark/day", columns={"stock_level": "remark"})
    assert all(isinstance(note, Notice) for note in problem.notes + quiet.notes)


def test_a_stray_place_has_a_readable_reason():
    (missed,) = planned("bad-geocode/zero").unserved
    assert "takes 173.2 hours" in missed.detail


def test_an_appointment_names_its_flag_and_an_early_vehicle_leaves_late():
    plan = planned("appointment-time/win_exact")
    assert "--windows-bound start" in plan.unserved[0].detail and "--windows-bound start" in plan.notes[-1]
    assert not planned("appointment-time/win_exact", windows_bound="start").unserved
    assert all(13.3 * 60 < route.departure < 14 * 60 for route in planned("early-departure/pm.xlsx").routes)


def test_the_api_and_json_with_an_objective_are_checked_too(tmp_path):
    points = [(-73.99, 40.75), (-73.6, 40.9)]
    assert "look like degrees" in Problem([Visit("A", 1, 30)], [Vehicle("T", 0)], locations=points).notes[-1]
    problem = Problem(
        [Visit("A", 1, 30)], [Vehicle("T", 0)], np.ones((2, 2)), locations=np.fliplr(points), geographic=True
    )
    assert "contradict the coordinates" in problem.notes[-1]
    text = (
        (MESSY_INPUTS / "seconds-as-minutes/day.json")
        .read_text(encoding="utf-8")
        .replace("{", '{"objective": "distance", ', 1)
    )
    (tmp_path / "day.json").write_text(text)
    assert "in seconds" in read(tmp_path / "day.json").notes[-1]


def test_a_batch_prints_the_warnings_each_time(command):
    for status in ("solved", "skipped"):
        result = command(
            "batch", MESSY_INPUTS / "duration-hours/dur_dech", "--out", "plans", "--iterations", 1
        )
        assert status in result.stdout and re.search("warning: .*no visit lasts", result.stderr)
        assert "note: visits.csv has 3 visits" in result.stderr


@pytest.mark.parametrize("rules", ["paper", "all"])
@pytest.mark.parametrize("flags", [[], ["--matrices"]])
def test_our_template_draws_no_warning(command, rules, flags):
    command("generate", "--visits", 12, "--vehicles", 4, "--rules", rules, *flags, "-o", "day.xlsx")
    problem = read("day.xlsx")
    assert [note for note in problem.notes if not isinstance(note, Notice)] == []
    assert bool(problem.given_matrices) == bool(flags)
