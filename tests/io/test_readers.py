"""Every reader: clean files, files as they are really saved, and bad files."""

import codecs
import datetime as dt
import json
import unicodedata

import numpy as np
import openpyxl
import pytest

from gpu_nrpa import InputError, Problem, Vehicle, Visit, read, solve
from gpu_nrpa.generator import generate
from gpu_nrpa.io import write_problem
from gpu_nrpa.model import limits

from ..files import (
    DAY,
    MATRICES,
    SAMPLES,
    TABLES,
    TEXT_FILES,
    content_of,
    edit,
    french,
    rows_of,
    save_rows,
    workbook,
)


def test_json_tables_workbook_and_osrm_all_give_one_day(tmp_path):
    expected = content_of(SAMPLES, "day.json")
    assert expected[0][0] == Visit(
        "007",
        1,
        30,
        (510, 810),
        "high",
        {"métrage", "réseau"},
        {"câble": 2.5},
        "Équipe 1",
        DAY.visits[0].extra,
    )
    assert expected[2][1] == [25.2, 0, np.inf]
    assert content_of(SAMPLES, TABLES[0]) == expected
    assert [content_of(SAMPLES, name) for name in MATRICES] == [expected] * 4
    assert content_of(tmp_path, workbook(tmp_path / "day.xlsx").name) == expected


def test_solomon_keeps_decimals_and_adds_the_service_to_the_close():
    problem = read(SAMPLES / "solomon.txt")
    assert (problem.name, problem.objective, [v.id for v in problem.vehicles]) == (
        "TINY",
        "vehicles",
        ["1", "2"],
    )
    assert problem.visits[0] == Visit("1", 1, 2.5, (10, 22.5), demand={"load": 6})
    assert problem.distances[0].tolist() == [0, 5, 2.5]


@pytest.mark.parametrize(
    ("rounding", "km"), [("none", 38.25**0.5), ("round", 6), ("trunc", 6), ("dimacs", 6.1)]
)
def test_rounding(rounding, km):
    assert read(SAMPLES / "solomon.txt", rounding=rounding).distances[1, 2] == pytest.approx(km)


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("LOWER_ROW", "5\n2 7"),
        ("UPPER_ROW", "5 2 7"),
        ("LOWER_DIAG_ROW", "0 5 0 2 7 0"),
        ("UPPER_DIAG_ROW", "0 5 2 0 7 0"),
    ],
)
def test_vrplib_half_matrices(samples, layout, weights):
    edit(
        samples / "vrplib.vrp",
        "FULL_MATRIX\nEDGE_WEIGHT_SECTION\n0 5 2.5\n6 0 7\n3 8 0",
        f"{layout}\nEDGE_WEIGHT_SECTION\n{weights}",
    )
    assert read(samples / "vrplib.vrp").distances.tolist() == [[0, 5, 2], [5, 0, 7], [2, 7, 0]]


def test_vrplib_rules_that_we_lack_are_refused_by_name(tmp_path):
    (tmp_path / "trips.vrp").write_text("DIMENSION: 1\nVEHICLES_MAX_RELOADS: 2\nPRIZE_SECTION\n1 0\n")
    with pytest.raises(InputError, match=r"VEHICLES_MAX_RELOADS.*PRIZE_SECTION"):
        read(tmp_path / "trips.vrp")


SAVED_AS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "empty rows": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("form", SAVED_AS)
@pytest.mark.parametrize("name", TEXT_FILES)
def test_a_file_as_it_is_saved_reads_as_the_clean_one(samples, name, form):
    (samples / name).write_bytes(SAVED_AS[form]((SAMPLES / name).read_text(encoding="utf-8")))
    assert content_of(samples, name) == content_of(SAMPLES, name)


@pytest.mark.parametrize("name", ["day.json", "tables/visits.csv"])
def test_a_stray_byte_in_utf8_is_an_error_and_not_a_reason_to_garble_every_accent(samples, name):
    (samples / name).write_bytes(b"\n\xe9" + (SAMPLES / name).read_bytes())
    with pytest.raises(InputError, match="line 2: not UTF-8 like the rest"):
        content_of(samples, name)


def test_an_extra_with_no_value_is_left_out():
    assert Visit("A", 0, extra={"phone": None, "floor": 3}).extra == {"floor": "3"}


def test_the_case_of_a_stocks_column_does_not_matter(samples):
    edit(samples / "tables/vehicles.csv", "capacity:câble", "CAPACITY:CÂBLE")
    problem = read(samples / "tables")
    assert problem.visits[0].demand.keys() == problem.vehicles[0].capacity.keys() == {"CÂBLE"}


TYPED_AS = {
    "semicolons and decimal commas": lambda rows, named: (french(rows), ";"),
    "tabs": lambda rows, named: (rows, "\t"),
    "title": lambda rows, named: ([["Monday, north; draft"], [], *rows], ","),
    "padded title": lambda rows, named: ([["Monday", *[""] * (len(rows[0]) - 1)], *rows], ";"),
    "rows of commas": lambda rows, named: ([rows[0], [""] * len(rows[0]), *rows[1:], [""] * 3], ","),
    "spaces": lambda rows, named: ([[f" {cell} " for cell in row] for row in rows], ","),
    "header case": lambda rows, named: (
        [
            [
                h.replace("_", " ").title() if named and ":" not in h and h != "address" else h
                for h in rows[0]
            ],
            *rows[1:],
        ],
        ",",
    ),
    "combining accents": lambda rows, named: (
        [[unicodedata.normalize("NFD", cell) for cell in row] for row in rows],
        ",",
    ),
    "no-break spaces": lambda rows, named: ([[c.replace(" ", "\u00a0") for c in row] for row in rows], ","),
    "blank last columns": lambda rows, named: ([[*row, "", ""] for row in rows], ","),
}


@pytest.mark.parametrize("form", TYPED_AS)
@pytest.mark.parametrize("name", [*TABLES, "plan.csv"])
def test_a_table_as_it_is_typed_reads_as_the_clean_one(samples, name, form):
    save_rows(samples / name, *TYPED_AS[form](rows_of(SAMPLES / name), name not in TABLES[2:]))
    assert content_of(samples, name) == content_of(SAMPLES, name)


@pytest.mark.parametrize("form", list(TYPED_AS)[2:])
def test_a_workbook_as_it_is_typed_reads_as_the_clean_one(tmp_path, form):
    path = workbook(tmp_path / "day.xlsx", lambda name, rows: TYPED_AS[form](rows, name in TABLES[:2])[0])
    assert content_of(tmp_path, path.name) == content_of(SAMPLES, "day.json")


@pytest.mark.parametrize(
    "times",
    [
        ("8:30", "1:30 PM"),
        ("08h30", "13h30"),
        ("8:30 a.m.", "13:30:00"),
        (510, 810),
        ("8.30", "13.30"),
        (8.5, 13.5),
        ("0830", 1330),
        (8.5 / 24, 13.5 / 24),
        ("8:30 Uhr", "1:30"),
        ("８:３０", "1.30pm"),
        (dt.time(8, 30), dt.timedelta(hours=13.5)),
        (dt.datetime(2026, 3, 2, 8, 30), dt.datetime(2026, 3, 2, 13, 29, 59, 999000)),
        ("2026-03-02 08:30", "2026-03-02T13:30:00"),
        ("02/03/2026 08:30", "02/03/2026 13:30"),
    ],
)
def test_times_as_people_type_them(tmp_path, times):
    swap = dict(zip(("08:30", "13:30"), times))
    path = workbook(
        tmp_path / "day.xlsx", lambda name, rows: [[swap.get(cell, cell) for cell in row] for row in rows]
    )
    assert read(path).visits == DAY.visits


def test_a_range_in_one_cell_a_bare_stock_column_and_a_later_day(samples):
    save_rows(
        samples / TABLES[0],
        [
            ["id", "window", "duration", "Seals", "phone"],
            ["007", "2026-03-03 1:00 - 2026-03-03 2:00", "1h30", 2, 12],
            ["V2", "8h-12h", "45 min", "", ""],
        ],
    )
    save_rows(
        samples / TABLES[1],
        [
            ["id", "depot", "shift", "Seals", "phone"],
            ["T", "dépôt", "2026-03-02 22:00 - 2026-03-03 06:00", 5, 13],
        ],
    )
    problem = read(samples / "tables")
    assert [(v.window, v.duration, v.demand) for v in problem.visits] == [
        ((1500, 1560), 90, {"Seals": 2}),
        ((480, 720), 45, {}),
    ]
    assert (problem.vehicles[0].shift, problem.vehicles[0].extra) == ((1320, 1800), {"phone": "13"})


def test_a_number_shown_with_zeros_keeps_them_and_an_uncalculated_formula_is_refused(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path / "day.xlsx"))
    book["Visits"]["A2"], book["Visits"]["A2"].number_format = 7, "000"
    book.save(tmp_path / "day.xlsx")
    assert read(tmp_path / "day.xlsx").visits[0].id == "007"
    book["Visits"]["J2"] = "=1+1"
    book.save(tmp_path / "day.xlsx")
    with pytest.raises(InputError, match="J2: its formula has no value"):
        read(tmp_path / "day.xlsx")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("day.json", "[46.8, 70.4, 0]", "[46.8, 0]", r"distances\[2\]: the matrix is ragged"),
        ("day.json", "45.5", "NaN", r"durations\[0\]\[2\]: .*NaN"),
        ("day.json", "45.5", '"45"', r"durations\[0\]\[2\]: expected a number"),
        ("day.json", "45.5", "-1", r"durations\[0\]\[2\]: -1 is negative"),
        ("day.json", '"duration": 45', '"duration": -4', r"visits\[1\] \(V2\): duration: -4 is negative"),
        ("day.json", '"duration": 45', '"duration": NaN', r"duration: expected a number, found NaN"),
        ("day.json", '"duration": 45', '"duration": 4, "duration": 5', "'duration' is given twice"),
        ("day.json", '["08:30", "13:30"]', '["13:30", "08:30"]', r"visits\[0\] \(007\): window: reversed"),
        ("day.json", '"08:30"', '"08:75"', "window: '08:75' is not a time"),
        ("day.json", '"V2"', '"007"', r"visits\[1\]: duplicate id '007'"),
        ("day.json", '"break"', '"brake"', r"vehicles\[0\].*unknown key 'brake'; did you mean 'break'"),
        ("day.json", '"location": 2', '"location": 3', "there is no location 3"),
        ("day.json", '"vehicle": "Équipe 1"', '"vehicle": "T9"', "there is no vehicle 'T9'"),
        ("day.json", '"low"}\n ]\n}', '"lo', "line 12.*truncated"),
        ("day.json", '"lat": 47.39', '"lat": 147.39', r"locations\[0\]"),
        ("solomon.txt", "50          1", "50", "line 12: expected 7 numbers"),
        ("solomon.txt", "10          20", "10           9", "line 11: the window is reversed"),
        ("solomon.txt", "    2        1.5", "    1        1.5", "line 12: expected customer 2"),
        ("vrplib.vrp", "DEMAND_", "PRIZE_", "not supported: PRIZE_SECTION"),
        ("vrplib.vrp", "VEHICLES", "RELOADS", "not supported: RELOADS"),
        ("vrplib.vrp", "3 8 0", "3 nan 0", "line 12: EDGE_WEIGHT_SECTION: 'nan' is not a number"),
        ("vrplib.vrp", "3 0 50\n", "", "TIME_WINDOW_SECTION has 2 of 3 nodes"),
        ("osrm.json", '"Ok"', '"NoTable"', "osrm.json: OSRM answered 'NoTable'"),
        ("osrm.json", "[0.69, 47.39]", "[47.39, 0.69]", "none of the 3 sources is near location 0"),
        ("plan.json", '"format": 1', '"format": 2', "format: 2"),
        ("plan.sol", "2 1", "2 x", "line 1: expected a route"),
        (TABLES[0], "priority", "priorty", "visits.csv: unknown column 'priorty'; did you mean 'priority'"),
        (TABLES[0], "demand:", "demnd:", "did you mean 'demand:câble'"),
        (TABLES[0], "demand:câble", "demand:cable", "did you mean 'câble'"),
        (TABLES[0], "duration", "duraton", "did you mean 'duration'"),
        (TABLES[0], "V2,", "007,", "visits.csv, row 3: duplicate id '007', also in row 2"),
        (TABLES[0], "08:30", "8:75", "row 2: window_start: '8:75' is not a time"),
        (TABLES[0], "08:30,13:30", "01/02/2026 08:30,02/02/2026 13:30", "day first or month first"),
        (TABLES[0], '"métrage, réseau"', "métrage, réseau", "row 2: .* has no header"),
        (TABLES[0], 'Amboise"', "Amboise", "quote is opened and never closed"),
        (TABLES[1], "08:00", "", "vehicles.csv, row 2: shift"),
        (TABLES[2], "V2,0,46.8,70.4", "V2,0,46.8", "distances.csv: row 4: the matrix is ragged"),
        (TABLES[3], "V2,44", "V3,44", "durations.csv: there is no row for 'V2'"),
        (TABLES[3], "66", "NaN", "row 4: column '007': 'NaN' is not a number"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(samples, name, old, new, message):
    edit(samples / name, old, new)
    with pytest.raises(InputError, match=message):
        content_of(samples, name)


def test_an_ambiguous_number_is_not_guessed(samples):
    save_rows(
        samples / TABLES[1],
        [["id", "start", "shift", "fixed_cost"], ["Équipe 1", "dépôt", "8:00-17:00", "1.200"]],
        ";",
    )
    with pytest.raises(InputError, match=r"'1\.200' is ambiguous"):
        read(samples / "tables")


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ('["08:00", "17:00"], "break": ["12:00", "13:00"]', "[8, 17]", "shifts in hours"),
        (
            "[[0, 28, 45.5], [30, 0, null], [44, 66, 0]]",
            "[[0, 1680, 2730], [1800, 0, null], [2640, 3960, 0]]",
            "in seconds",
        ),
        (
            "[[0, 24.5, 47.1], [25.2, 0, null], [46.8, 70.4, 0]]",
            "[[0, 24500, 47100], [25200, 0, null], [46800, 70400, 0]]",
            "in metres",
        ),
        (
            ' "durations": [[0, 28, 45.5], [30, 0, null], [44, 66, 0]],',
            "",
            "estimated from the distances at 50 km/h",
        ),
    ],
)
def test_a_likely_unit_mistake_or_an_estimate_is_announced(samples, old, new, warning):
    assert DAY.notes == []
    edit(samples / "day.json", old, new)
    (note,) = read(samples / "day.json").notes
    assert warning in note


def test_coordinates_alone_work(samples):
    for name in TABLES[2:]:
        (samples / name).unlink()
    problem = read(samples / "tables", speed=30)
    assert problem.notes == ["travel is estimated from the coordinates: straight lines at 30 km/h"]
    assert (problem.distances[0, 1], problem.durations[0, 1]) == pytest.approx((21.94, 43.88), abs=0.02)


def test_one_day_as_json_workbook_and_french_csv_gives_the_same_routes(tmp_path):
    day = generate(30, 5, seed=4)
    for name in ("day.json", "day.xlsx", "day"):
        write_problem(day, tmp_path / name)
    for table in (tmp_path / "day").iterdir():
        save_rows(table, french(rows_of(table)), ";", "cp1252")
    problems = [read(tmp_path / name) for name in ("day.json", "day.xlsx", "day")]
    assert {problem.fingerprint() for problem in problems} == {day.fingerprint()}
    assert all(np.array_equal(problem.locations, day.locations) and not problem.notes for problem in problems)
    assert len({json.dumps(solve(problem, iterations=3, seed=1).order) for problem in problems}) == 1


def test_numpy_matrices_are_checked_too():
    with pytest.raises(InputError, match=r"durations\[1\]\[0\]: NaN"):
        Problem([], [Vehicle("T", 0)], np.zeros((2, 2), np.int32), np.array([[0, 1], [np.nan, 0]]))
    with pytest.raises(InputError, match="sizes differ"):
        Problem([], [], np.zeros((2, 2)), np.zeros((3, 3)))


def test_the_limits_are_above_real_use():
    assert limits.LIMITS["visits"] >= 5000
    assert 2 * 5000**2 * len("123.4,") < limits.FILE_BYTES


TOUR = "TYPE : TSP\nDIMENSION : 4\nEDGE_WEIGHT_TYPE : {}\n{}NODE_COORD_SECTION\n"
TOUR += "1 0 0\n2 3 3\n3 0 3\n4 3.2 0\nEOF\n"


@pytest.mark.parametrize(("weights", "length"), [("EUC_2D", 12), ("CEIL_2D", 14)])
def test_a_tsp_has_one_vehicle(tmp_path, weights, length):
    (tmp_path / "tour.tsp").write_text(TOUR.format(weights, ""))
    problem = read(tmp_path / "tour.tsp")
    assert (len(problem.visits), len(problem.vehicles)) == (3, 1)
    assert solve(problem, backend="cpu", iterations=1).summary.distance == length


@pytest.mark.parametrize(
    ("weights", "more", "message"),
    [("EUC_2D", "VEHICLES : 2\n", "a TSP has 1, but this file has 2"), ("GEO", "", "EDGE_WEIGHT_TYPE GEO")],
)
def test_a_tsp_that_would_be_misread_is_refused(tmp_path, weights, more, message):
    (tmp_path / "tour.tsp").write_text(TOUR.format(weights, more))
    with pytest.raises(InputError, match=message):
        read(tmp_path / "tour.tsp")


def test_a_problems_name_may_have_joiners_and_no_break_spaces(tmp_path):
    name = "\U0001f469\u200d\U0001f527 Depot\u00a01"
    write_problem(generate(2, 1).replace(name=name), tmp_path / "day.json")
    assert read(tmp_path / "day.json").name == name
