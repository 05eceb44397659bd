"""A file for each person, and calendars."""

import datetime as dt
import io
import re
import zipfile
from dataclasses import replace

import icalendar
import pytest

from gpu_nrpa import InputError, Vehicle, Visit, read_plan, solve, write, write_problem

from .problems import on_a_line, stops_of

KINDS = ("html", "csv", "xlsx", "json", "geojson", "ics")
NAMES = [
    "../up",
    "..",
    "/etc/x",
    "C:\\x",
    "a/b",
    "A_B",
    "a_b",
    "CON",
    ".hidden",
    "é" * 200,
    "{person}",
    "-",
    "a\u202eb",
]


def text_of(path):
    if path.suffix != ".xlsx":
        return path.read_text(encoding="utf-8").replace("\n ", "")
    book = zipfile.ZipFile(io.BytesIO(path.read_bytes()))
    xml = " ".join(
        book.read(name).decode() for name in book.namelist() if "sheet" in name or "String" in name
    )
    return re.sub("<[^>]*>", " ", xml)


def events_in(path):
    return icalendar.Calendar.from_ical(path.read_bytes()).walk("VEVENT")


@pytest.mark.parametrize("kind", KINDS)
def test_a_persons_file_has_their_customers_and_no_others(week, week_plan, tmp_path, kind):
    write(week, week_plan, tmp_path / "plans" / f"{{person}}.{kind}")
    people = {vehicle.id.split()[0] for vehicle in week.vehicles}
    assert {path.stem for path in (tmp_path / "plans").iterdir()} == people
    assert week_plan.unserved and week.links
    for person in people:
        own = {stop.visit for route in week_plan.routes if route.person == person for stop in route.stops}
        text = text_of(tmp_path / "plans" / f"{person}.{kind}")
        assert set(re.findall(r"\bJ\d+\b", text)) == own
        assert {f"J{number}" for number in re.findall(r"(\d+) Canal Street", text)} == own
        latitudes = {round(float(number), 5) for number in re.findall(r"\b5[12]\.\d{4,}", text)}
        assert {visit.id for visit in week.visits if week.locations[visit.location][0] in latitudes} <= own


def test_no_name_leaves_the_folder_or_shares_a_file(tmp_path):
    visits = [Visit(f"V{number}", 1, vehicle=name) for number, name in enumerate(NAMES)]
    problem = on_a_line(visits, [Vehicle(name, 0, shift=(480, 1020)) for name in NAMES])
    plan = solve(problem, iterations=1, backend="cpu")
    for pattern, depth in (("{person}.json", 1), ("{person}/day.json", 2)):
        folder = tmp_path / str(depth) / "plans"
        write(problem, plan, f"{folder}/{pattern}")
        files = [path.relative_to(folder) for path in folder.parent.rglob("*") if path.is_file()]
        assert len({str(path).casefold() for path in files}) == len(NAMES)
        assert all(len(path.parts) == depth and path.name.count(".") == 1 for path in files)
        assert sorted(read_plan(folder / path, problem)[0][0] for path in files) == sorted(NAMES)


def test_a_persons_file_overwrites_no_input(command, tmp_path):
    write_problem(on_a_line([Visit("A", 1)], [Vehicle("day", 0, shift=(480, 1020))]), tmp_path / "day.json")
    before = (tmp_path / "day.json").read_bytes()
    for output, message in (
        ("{person}.json", "overwrite"),
        ("{person}.sol", "one person's"),
        ("a.ics", "dates"),
    ):
        result = command("solve", "day.json", "-o", output)
        assert result.exit_code == 2 and message in result.stderr
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_a_calendar_has_each_visit_at_its_time_and_place(week, week_plan, tmp_path):
    write(week, week_plan, tmp_path / "plan.ics")
    events = {str(event["summary"]): event for event in events_in(tmp_path / "plan.ics")}
    assert len(events) == len({event["uid"] for event in events.values()}) == len(stops_of(week_plan))
    for visit, (vehicle, stop) in stops_of(week_plan).items():
        event = events[f"{vehicle.split()[0]}: {visit}"]
        for key, minutes in (("dtstart", stop.start), ("dtend", stop.end)):
            assert event.decoded(key) == dt.datetime(2027, 3, 1) + dt.timedelta(minutes=round(minutes))
        assert event["location"] == stop.extra["Address"] and stop.extra["Phone"] in event["description"]
    with pytest.raises(InputError, match="a calendar cannot be read as a plan"):
        read_plan(tmp_path / "plan.ics", week)


def test_text_stays_text_in_a_calendar(tmp_path):
    text = "a;b,c\\n \\N\r\nEND:VEVENT\rBEGIN:VALARM\u2028x\x07" + "é" * 90
    visit = Visit("x;ATTENDEE:mailto:a", 1, 30, extra={"Address": text})
    problem = on_a_line([visit], [Vehicle("Ann", 0, shift=(480, 1020))], start_date="2027-03-01")
    write(problem, solve(problem, iterations=1, backend="cpu"), tmp_path / "{person}.ics")
    (event,) = events_in(tmp_path / "Ann.ics")
    assert event["summary"] == visit.id and "attendee" not in event and not event.subcomponents
    assert event["location"].replace("\u200b", "") == "a;b,c\\n \\N\nEND:VEVENT\nBEGIN:VALARM\nx " + "é" * 90


def test_a_person_with_no_route_loses_their_old_visits(week, week_plan, tmp_path):
    write(week, week_plan, tmp_path / "{person}.ics")
    assert events_in(tmp_path / "T1.ics")
    write(week, replace(week_plan, routes=()), tmp_path / "{person}.ics")
    assert not events_in(tmp_path / "T1.ics")
