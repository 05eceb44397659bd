"""A saved mapping reads as its guess did, can be corrected, and says what is new to it."""

import json
import re
from contextlib import suppress

import pandas as pd
import pytest

from gpu_nrpa import InputError, from_frames, read

from ...files import edit
from ...problems import ROOT
from .helpers import advice_in, contents, read_both_ways, save_guess, warnings, write_tables

JOBS = """Job,Lat,Lon,Est.,Slot,Priority,Status,Weight (kg),Customer
A,52.36,4.88,0.5,8-12,Urgent,Booked,10,Bakery
B,52.38,4.87,1.5,13-16,Normal,Wacht,20,School
"""
FLEET = "Driver,Lat,Lon,Shift,Payload (kg)\nAnn,52.37,4.90,08:00-17:00,100\n"


def all_tables():
    files = [path for path in sorted((ROOT / "tests").rglob("*")) if path.suffix in (".csv", ".xlsx")]
    folders = {path.parent for path in files if path.suffix == ".csv"}
    return [*files, *sorted(folders)]


def test_every_table_of_the_tests_reads_by_its_saved_guess_as_by_the_guess(tmp_path):
    read_count = 0
    for path in all_tables():
        for options in (
            {},
            {"depot": "48,2"},
            {"depot": "48,2", "vehicles": 9},
            {"depot": "48,2", "shift": "8-17"},
        ):
            with suppress(InputError):
                read_both_ways(path, tmp_path, **options)
                read_count += 1
                break
    assert read_count > 200


@pytest.fixture
def office(tmp_path):
    """A day's tables, and their mapping with its doubts settled."""
    day = write_tables(tmp_path / "day", jobs=JOBS, fleet=FLEET)
    mapping = save_guess(day, tmp_path / "office.toml")
    edit(mapping, '"Est." = "remark?"', '"Est." = "duration (hours)"')
    edit(mapping, '"Wacht" = "open?"', '"Wacht" = "open"')
    return day, mapping


def line_of(mapping, text):
    lines = mapping.read_text(encoding="utf-8").splitlines()
    return next(number for number, line in enumerate(lines, 1) if text in line)


def test_a_doubt_is_told_until_it_is_settled(office, tmp_path):
    day, mapping = office
    unsettled = save_guess(day, tmp_path / "guess.toml")
    told = "\n".join(warnings(read(day, mapping=unsettled)))
    assert [f"guess.toml, line {line_of(unsettled, text)} " in told for text in ('"Est."', '"Wacht"')] == [
        True
    ] * 2
    problem = read(day, mapping=mapping)
    assert ([visit.duration for visit in problem.visits], warnings(problem)) == ([30, 90], [])


def test_what_the_mapping_says_outranks_every_guess(office):
    day, mapping = office
    edit(mapping, '"Slot" = "window"', '"Slot" = "remark"')
    edit(mapping, '"Booked" = "open"', '"Booked" = "cancelled"')
    edit(mapping, '"Normal" = "medium"', '"Normal" = 5')
    (visit,) = read(day, mapping=mapping).visits
    assert (visit.id, visit.level, visit.extra["Slot"], visit.window[0] < 0) == ("B", 5, "13-16", True)


def test_a_new_column_is_named_and_not_guessed(office):
    day, mapping = office
    write_tables(day, jobs=JOBS.replace("Customer", "Skills"))
    problem = read(day, mapping=mapping)
    (warning,) = warnings(problem)
    assert "'Skills' is not used: it is new to the mapping" in warning
    assert not problem.visits[0].skills
    assert read(day, mapping=mapping, columns={"Skills": "skills"}).visits[0].skills == {"Bakery"}


@pytest.mark.parametrize(("old", "new"), [("Booked", "Void"), ("Urgent", "High"), ("Urgent", "")])
def test_a_new_word_is_refused_with_advice_that_works(office, old, new):
    day, mapping = office
    write_tables(day, jobs=JOBS.replace(old, new))
    with pytest.raises(InputError, match=f"row 2: .*{new or 'blank'}.* is new to the mapping") as raised:
        read(day, mapping=mapping)
    assert len(read(day, mapping=mapping, columns=advice_in(str(raised.value))[0]).visits) == 2


def test_a_column_that_is_gone_is_refused_with_its_line(office):
    day, mapping = office
    write_tables(day, jobs=JOBS.replace("Slot", "When"))
    with pytest.raises(InputError, match=f"line {line_of(mapping, 'Slot')}: .*no column 'Slot'.*now 'When'"):
        read(day, mapping=mapping)
    assert read(day, mapping=mapping, columns={"When": "window"}).visits[0].window == (480, 720)


def test_a_later_file_may_have_another_name_order_and_case(office, tmp_path):
    day, mapping = office
    rows = [",".join(reversed(line.split(","))) for line in JOBS.replace("Slot", "SLOT").splitlines()]
    later = write_tables(tmp_path / "later", export_0412="\n".join(rows), fleet_2027=FLEET, notes="a,b\n1,2")
    problem = read(later, mapping=mapping)
    assert problem.fingerprint() == read(day, mapping=mapping).fingerprint()
    assert [each.partition(";")[0] for each in warnings(problem)] == ["not read: notes.csv"]


def test_the_formats_of_the_first_day_hold_on_a_day_that_leaves_them_open(tmp_path):
    header = "id,x,y,duration,date,from,to,Weight\n"
    fleet = "id,x,y,shift,Max weight\nT,0,0,08:00-17:00,5000"
    day = write_tables(tmp_path / "day", visits=header + "A,1,1,30,01/13/2027,8.30,9.45,2.5", vehicles=fleet)
    mapping = save_guess(day, tmp_path / "office.toml")
    write_tables(day, visits=header + 'A,1,1,30,02/03/2027,9.50,10.50,"1,500"')
    problem = read(day, mapping=mapping)
    assert (problem.visits[0].window, problem.visits[0].demand) == ((590, 650), {"weight": 1500})
    assert "2027-02-03" in problem.account[-1]


def test_bare_times_are_refused_if_the_mapping_does_not_say_how_to_read_them(tmp_path):
    fleet = "id,x,y,shift\nT,0,0,08:00-17:00"
    day = write_tables(
        tmp_path / "day", visits="id,x,y,duration,window\nA,1,1,30,09:00-10:00", vehicles=fleet
    )
    mapping = save_guess(day, tmp_path / "office.toml")
    edit(day / "visits.csv", "09:00-10:00", "9-10")
    with pytest.raises(InputError, match="set bare_times"):
        read(day, mapping=mapping)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Slot" = "window"', '"Slot" = "windoww"', "did you mean 'window"),
        ('"Slot" = "window"', '"Slot" = window', "not valid TOML"),
        ('"Slot" = "window"', '"Slot" = “window”', "straight quotes"),
        ('"Slot" = "window"', '"Slot" = ["window"]', "expected a text"),
        ('"Slot" = "window"', '"Slot" = "lat"', "'Lat' is already the lat"),
        ('"Slot" = "window"', '"Slot" = "shift"', "visits have no column 'shift'"),
        ('"Slot" = "window"', '"Slot" = "unit:Wait"', "no column 'Wait'"),
        ('"Slot" = "window"', '"Slot" = "?"', "replace the ?"),
        ('"duration (hours)"', '"duration (kg)"', "unknown unit 'kg'"),
        ('"Booked" = "open"', '"Booked" = "opne"', "expected one of open"),
        ('"Urgent" = "high"', '"Urgent" = 7', "expected one of 1"),
        ('"Wacht" = "open"', '"booked" = "done"', "listed twice"),
        ('role = "visits"', 'role = "visit"', "unknown role"),
        ('role = "visits"', 'rol = "visits"', "did you mean 'role'"),
        ('bare_times = "hours"', 'bare_times = "hour"', "expected one of"),
        ('[sheets."jobs".words."Status"]', '[sheets."jobs".words."State"]', "did you mean 'Status'"),
        ("format = 1", "format = 2", "reads format 1"),
    ],
)
def test_a_bad_mapping_is_refused_with_its_line(office, old, new, message):
    day, mapping = office
    line = line_of(mapping, old)
    edit(mapping, old, new)
    with pytest.raises(InputError, match=rf"office\.toml, line {line}\b.*{re.escape(message)}"):
        read(day, mapping=mapping)


def test_any_header_and_any_word_can_be_saved_and_advised_on(tmp_path):
    header = '''"Ann's ""est"" = \\\n(x)"'''
    jobs = f"id,x,y,{header},Status,Notes,Notes,Size (l)\nA,1,1,30,it's: #odd,a,b,2"
    day = write_tables(tmp_path / "day", visits=jobs, vehicles="id,x,y,shift,Size (l)\nT,0,0,08:00-17:00,9")
    columns = {}
    for warning in warnings(read_both_ways(day, tmp_path)):
        columns |= advice_in(warning)[-1 if "odd" in warning else 0]
    problem = read_both_ways(day, tmp_path, columns=columns)
    assert (problem.visits[0].duration, warnings(problem)) == (30, [])
    assert [problem.visits[0].extra[label] for label in ("Notes", "Notes #2")] == ["a", "b"]


def test_a_flag_can_name_its_table(tmp_path):
    fleet = "id,x,y,shift,Code\nT,0,0,08:00-17:00,gas"
    day = write_tables(tmp_path / "day", visits="id,x,y,duration,Code\nA,1,1,30,gas", vehicles=fleet)
    problem = read(day, columns={"vehicles.Code": "skills", "visits.Code": "remark"})
    assert (problem.visits[0].skills, problem.vehicles[0].skills) == (set(), {"gas"})


def test_frames_are_read_by_the_mapping_of_their_files(office):
    day, mapping = office
    frames = [pd.read_csv(day / f"{name}.csv") for name in ("jobs", "fleet")]
    assert contents(from_frames(*frames, mapping=mapping))[:4] == contents(read(day, mapping=mapping))[:4]


def test_the_command_brings_a_mapping_up_to_date_and_keeps_the_old_one(office, command, tmp_path):
    day, mapping = office
    before = mapping.read_text(encoding="utf-8")
    write_tables(day, jobs=JOBS.replace("Booked", "Void"))
    assert command("columns", day, "--mapping", mapping, "-o", mapping).exit_code == 0
    assert (tmp_path / "office.toml.bak").read_text(encoding="utf-8") == before
    problem = read(day, mapping=mapping)
    assert ([(visit.id, visit.duration) for visit in problem.visits], warnings(problem)) == ([("B", 90)], [])
    assert command("columns", day, "--mapping", mapping).stdout.count('"Void" = "cancelled"') == 1


def test_no_command_overwrites_a_table_or_reads_a_mapping_into_another_format(office, command):
    day, mapping = office
    assert "would overwrite" in command("columns", day, "-o", day / "jobs.csv").stderr
    json_day = ROOT / "tests" / "samples" / "day.json"
    assert "only tables have a mapping" in command("columns", json_day).stderr
    assert "--mapping is for tables" in command("solve", json_day, "--mapping", mapping).stderr


def test_a_batch_solves_again_when_the_mapping_changes(office, command):
    day, mapping = office

    def status():
        result = command("batch", day, "--mapping", mapping, "--out", "plans", "--iterations", 1, "--json")
        return json.loads(result.stdout)["items"][0]["status"]

    assert [status(), status()] == ["solved", "skipped"]
    edit(mapping, "duration (hours)", "duration (min)")
    assert status() == "solved"


def test_what_the_first_day_leaves_blank_or_unused_is_not_passed_over_later(tmp_path):
    header = "id,x,y,duration,Weight,Type,Cancelled at\n"
    fleet = "id,x,y,shift,Payload\nT,0,0,08:00-17:00,900"
    day = write_tables(tmp_path / "day", visits=header + "A,1,1,30,5,Delivery,", vehicles=fleet)
    mapping = save_guess(day, tmp_path / "office.toml")
    assert warnings(read(day, mapping=mapping)) == []
    write_tables(day, visits=header + "A,1,1,30,5,Pickup,\nB,1,1,30,5,Delivery,2027-01-04")
    problem = read(day, mapping=mapping)
    assert problem.visits[0].pickup == {"weight": 5}
    assert ["'Cancelled at' is not used" in each for each in warnings(problem)] == [True]
