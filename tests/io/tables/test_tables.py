"""Tables as people type them, beyond the examples in `messy_inputs/`."""

import datetime as dt
import json
import math

import openpyxl
import pandas as pd
import pytest

from gpu_nrpa import InputError, from_frames, read, solve, to_frames

from ...files import DAY, SAMPLES, content_of
from .helpers import read_both_ways

INF = math.inf
ONE_VAN = "id,x,y,shift\nT,0,0,08:00-17:00"


@pytest.fixture
def tables(tmp_path):
    def write(visits, vehicles=ONE_VAN, **options):
        for name in ("distances", "durations"):
            if name in options:
                (tmp_path / f"{name}.csv").write_text(options.pop(name), encoding="utf-8")
        (tmp_path / "visits.csv").write_text(visits, encoding="utf-8")
        (tmp_path / "vehicles.csv").write_text(vehicles, encoding="utf-8")
        return read_both_ways(tmp_path, tmp_path, **options)

    return write


def one_visit(header, cell):
    return f'id,x,y,duration,{header}\nA,3,4,30,"{cell}"'


@pytest.mark.parametrize(
    ("cell", "windows"),
    [
        ("11-1pm", [(660, 780)]),
        ("9am-5", [(540, 1020)]),
        ("1-5", [(780, 1020)]),
        ("11:00-1:00", [(660, 780)]),
        ("8.30-12.00", [(510, 720)]),
        ("1300-1700", [(780, 1020)]),
        ("480-720", [(480, 720)]),
        ("9a – 12p", [(540, 720)]),
        ("10 to noon", [(600, 720)]),
        ("de 9h à 11h30", [(540, 690)]),
        ("zwischen 9 und 11 Uhr", [(540, 660)]),
        ("after 2", [(840, INF)]),
        ("bis 12 Uhr", [(-INF, 720)]),
        ("from 7:00", [(420, INF)]),
        ("10:00", [(600, 630)]),
        ("8-10, 14-16", [(480, 600), (840, 960)]),
        ("9:00-10:00 or 2pm-3pm", [(540, 600), (840, 900)]),
        ("2026-03-02 09:00-11:00", [(540, 660)]),
        ("Mon 2 March 2026 9:00 - 11:00", [(540, 660)]),
        ("N/A", [(-INF, INF)]),
    ],
)
def test_a_window(tables, cell, windows):
    assert list(tables(one_visit("Time slot", cell)).visits[0].all_windows) == windows


@pytest.mark.parametrize(
    ("cell", "shift"),
    [
        ("8-5", (480, 1020)),
        ("9:00-5:30", (540, 1050)),
        ("22-6", (1320, 1800)),
        ("10pm-6am", (1320, 1800)),
        ("2200-0600", (1320, 1800)),
        ("540-1020", (540, 1020)),
        ("0-1000", (0, 1000)),
    ],
)
def test_a_shift(tables, cell, shift):
    assert tables("id,x,y,duration\nA,1,1,30", f"id,x,y,shift\nT,0,0,{cell}").vehicles[0].shift == shift


@pytest.mark.parametrize(
    ("cell", "minutes"),
    [("1,5 Std.", 90), ("1h30", 90), ("1:30", 90), ("PT1H5M", 65), ("0 days 00:45:00", 45), ("90 sec", 1.5)],
)
def test_a_duration(tables, cell, minutes):
    assert tables(f'id,x,y,Dauer\nA,1,1,"{cell}"').visits[0].duration == minutes


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Lat,Lng", "40.76 N,73.98 W"),
        ("Lat,Lng", '"40°45\'36""N","73°58\'48""W"'),
        ("GPS", '"40.76, -73.98"'),
        ("Location", '"(40.76,-73.98)"'),
        ("lon/lat", "-73.98 40.76"),
        ("geometry", "POINT (-73.98 40.76)"),
    ],
)
def test_coordinates(tables, header, cells):
    problem = tables(f"id,duration,{header}\nA,30,{cells}", "id,lat,lon,shift\nT,40.7,-74,8-17")
    assert problem.locations[1].tolist() == pytest.approx([40.76, -73.98])


def test_where_two_readings_remain_both_are_named(tables):
    fleet = ONE_VAN + "\nN,0,0,22:00-06:00"
    with pytest.raises(InputError, match=r"row 2: window: .*14:00-16:00 or 26:00-28:00"):
        tables(one_visit("window", "2:00-4:00"), fleet)
    with pytest.raises(InputError, match=r"20:00 \(minutes since midnight\) or 12:00 \(hhmm\)"):
        tables(one_visit("note", ""), "id,x,y,shift\nT,0,0,1200-1800")


def test_zones_are_converted(tables):
    visits = "id,x,y,duration,from,to\nA,1,1,30,09:00+01:00,2026-03-02T11:00+01:00\n"
    visits += "B,1,1,30,08:00Z,2026-03-02T10:00Z"
    problem = tables(visits)
    assert [visit.window for visit in problem.visits] == [(540, 660)] * 2
    assert any("UTC+01:00" in note for note in problem.notes)


def test_shifts_with_dates_plan_several_days(tables):
    visits = "id,x,y,duration,date,window\nA,1,1,30,2.3.2026,9-11\nB,1,1,30,3.3.2026,\nC,1,1,30,9.3.2026,"
    fleet = "id,x,y,date,shift\nT,0,0,2.3.2026,08:00-17:00\nT,0,0,3.3.2026,08:00-12:00"
    problem = tables(visits, fleet)
    assert [(v.id, v.shift) for v in problem.vehicles] == [
        ("T 2026-03-02", (480, 1020)),
        ("T 2026-03-03", (1920, 2160)),
    ]
    assert [visit.window for visit in problem.visits] == [(540, 660), (1440, 2880)]
    problem = tables(visits, fleet, date=dt.date(2026, 3, 3))
    assert [(v.id, v.shift) for v in problem.vehicles] == [("T", (480, 720))]
    assert [visit.id for visit in problem.visits] == ["B"]


def test_urgent_comes_before_high_and_loads_are_converted(tables):
    visits = "id,x,y,duration,Prio,Poids (kg)\nA,1,1,30,High,500\nB,1,1,30,Urgent,0.2 t\nC,1,1,30,,1"
    problem = tables(visits, "id,x,y,shift,Charge utile (t)\nT,0,0,8-17,1.5")
    assert [(v.level, v.demand["weight"]) for v in problem.visits] == [(2, 500), (1, 200), (3, 1)]
    assert problem.vehicles[0].capacity == {"weight": 1500}


@pytest.mark.parametrize(
    ("cell", "look"),
    [
        ("14:00", "times"),
        ("8-12", "ranges"),
        ("2026-03-02", "dates"),
        ("12", "quantities"),
        ("3 kg", "quantities"),
        ("Cancelled", "a status"),
        ("T", "vehicles"),
        ("555-0100", None),
        ("+33 1 23 45 67 89", None),
        ("12 High Street", None),
    ],
)
def test_an_unused_column_draws_a_warning_by_its_cells(tables, cell, look):
    warnings = [note for note in tables(one_visit("Zq", cell)).notes if "'Zq' is not used" in note]
    assert [f"look like {look}" in note and "--column 'Zq=" in note for note in warnings] == [True] * bool(
        look
    )


def test_errors_come_all_at_once(tables):
    with pytest.raises(InputError) as raised:
        tables(
            "id,x,y,duration,window\nA,1,1,soon,8-12\nB,1,z,30,12:00-09:00\nC,1,1,30,x", ONE_VAN + "\nU,0,0,"
        )
    places = ["row 2: duration", "row 3: y", "row 4: window", "vehicles.csv, row 3: shift"]
    assert [place for place in places if place not in str(raised.value)] == []


def test_a_missing_column_lists_the_headers_and_a_wrong_flag_is_refused(tables):
    with pytest.raises(InputError, match=r"no column gives the shifts.*'id', 'x', 'y', 'Zq'"):
        tables(one_visit("a", ""), "id,x,y,Zq\nT,0,0,8-17")
    for columns, message in [
        ({"nope": "id"}, "no table has that header"),
        ({"x": "durration"}, "'duration'"),
    ]:
        with pytest.raises(InputError, match=message):
            tables(one_visit("a", ""), columns=columns)


def test_a_thousands_mark_in_a_matrix_is_not_a_decimal_one(tables):
    day = ("id,duration\nA,30", "id,start,shift\nT,D,8-17")
    with pytest.raises(InputError, match="'1,234' is ambiguous"):
        tables(*day, distances=',D,A\nD,0,"1,234"\nA,900,0')
    assert tables(*day, distances=";D;A\nD;0;1,234\nA;1,5;0").distances[0, 1] == 1.234
    assert tables(*day, distances="metres,D,A\nD,0,1234\nA,900,0").distances[0, 1] == 1.234


def test_a_header_in_two_rows_a_heading_and_sheets_with_any_names(tmp_path):
    book = openpyxl.Workbook()
    jobs, staff = book.active, book.create_sheet("Tabelle2")
    for row in [
        ["Job", "x", "y", "Duration", "Window"],
        [*[None] * 4, "From", "To"],
        ["North"],
        ["A", 1, 1, 30, "9:00", "11:00"],
    ]:
        jobs.append(row)
    for cells in ("A1:A2", "B1:B2", "C1:C2", "D1:D2", "E1:F1", "A3:F3"):
        jobs.merge_cells(cells)
    staff.append(["Driver", "x", "y", "Shift"])
    staff.append(["T", 0, 0, "8-17"])
    book.save(tmp_path / "day.xlsx")
    assert [(visit.id, visit.window) for visit in read(tmp_path / "day.xlsx").visits] == [("A", (540, 660))]


@pytest.mark.parametrize("verbose", [True, False])
def test_valhallas_matrices_in_miles(samples, verbose):
    def plain(matrix, factor):
        return [[None if math.isinf(value) else value * factor for value in row] for row in matrix.tolist()]

    seconds, miles = plain(DAY.durations, 60), plain(DAY.distances, 1 / 1.609344)
    cells = [[{"time": t, "distance": d} for t, d in zip(*rows)] for rows in zip(seconds, miles)]
    points = [{"lat": lat, "lon": lon} for lat, lon in DAY.locations.tolist()]
    trips = cells if verbose else {"durations": seconds, "distances": miles}
    answer = {"sources_to_targets": trips, "units": "miles", "sources": points, "targets": points}
    (samples / "osrm.json").write_text(json.dumps(answer))
    assert content_of(samples, "osrm.json") == content_of(SAMPLES, "day.json")


def test_frames_in_and_out():
    visits = pd.DataFrame(
        {
            "Job #": [1, 2],
            "x": [3.0, 900],
            "y": [4, 0],
            "Duration": pd.to_timedelta([45, 30], "min"),
            "Start Time": pd.to_datetime(["2026-03-02 09:00", None]),
            "End Time": pd.to_datetime(["2026-03-02 11:00", None]),
            "Customer": ["=1+1", None],
        }
    ).set_index("Job #")
    problem = from_frames(visits, 1, depot=(0, 0), shift=("08:00", "17:00"))
    assert [(v.id, v.duration, v.window) for v in problem.visits] == [
        ("1", 45, (540, 660)),
        ("2", 30, (-INF, INF)),
    ]
    stops, routes, unserved = to_frames(problem, solve(problem, iterations=1))
    assert stops.loc[0, ["visit", "start", "Customer"]].tolist() == ["1", pd.Timedelta(hours=9), "=1+1"]
    assert (routes["km"].tolist(), unserved["reason"].tolist()) == ([10], ["window"])


def test_frames_give_the_day_that_their_files_do():
    frames = [
        pd.read_csv(SAMPLES / f"tables/{name}.csv", dtype={"id": str}) for name in ("visits", "vehicles")
    ]
    matrices = [
        pd.read_csv(SAMPLES / f"tables/{name}.csv", index_col=0) for name in ("distances", "durations")
    ]
    assert from_frames(*frames, *matrices).fingerprint() == read(SAMPLES / "tables").fingerprint()
    with pytest.raises(InputError, match="the frame visits, row 1: duration"):
        from_frames(frames[0].assign(duration=["30", "soon"]), frames[1])


def test_totals_that_sum_the_coordinates_a_customer_called_total_and_a_remark_beside_a_matrix(tables):
    assert len(tables("id,x,y,duration\nA,1,2,30\nB,2,2,30\nTotal,3,4,60").visits) == 2
    assert len(tables("id,x,y,duration\nA,1,2,30\nTotal,3,4,60").visits) == 2
    problem = tables(
        "id,duration\nA,30", "id,start,shift\nT,D,8-17", distances=",D,A,Remarks\nD,0,5,ok\nA,6,0,ok"
    )
    assert problem.distances.tolist() == [[0, 5], [6, 0]]
