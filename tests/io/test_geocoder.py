"""Addresses, against a stand-in that answers as Nominatim's /search is documented to."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import pairwise
from urllib.parse import parse_qs, urlsplit

import pytest

from gpu_nrpa import InputError, read
from gpu_nrpa.io import geocoder, http

from .tables.helpers import warnings, write_tables
from .test_road_limits import Clock

FLEET = "Driver,Home address,Shift\nAnn,1 Quay Road,08:00-17:00"


def place(lat, lon, name, rank=30, **address):
    return {
        "place_id": 1,
        "licence": "Data © OpenStreetMap contributors, ODbL 1.0.",
        "lat": str(lat),
        "lon": str(lon),
        "category": "place",
        "place_rank": rank,
        "importance": 0.1,
        "display_name": name,
        "address": address,
    }


PLACES = {
    "1 Quay Road": [place(52.0, 5.0, "1, Quay Road", house_number="1")],
    "2 Mill Lane, Éton, 1234 AB": [
        place(52.1, 5.1, "2, Mill Lane", house_number="2"),
        place(52.1001, 5.1, "Shop"),
    ],
    "3 Long Road": [place(52.2, 5.2, "Long Road", 26)],
    "4 Lost Way, Éton": [place(52.2, 5.2, "Éton", 16)],
    "5 High Street": [place(52.2, 5.2, "5, High Street, Éton"), place(52.5, 5.2, "5, High Street, Upton")],
    "6 Mill Lane": [place(52.2, 5.2, "60, Mill Lane", house_number="60")],
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        query = {key: values[0] for key, values in parse_qs(url.query).items()}
        self.server.asked.append((self.server.clock.time(), query["q"]))
        is_right = url.path == "/search" and query["format"] == "jsonv2"
        is_named = self.headers["User-Agent"].startswith("gpu-nrpa/")
        status, body = self.server.faults.pop(0) if self.server.faults else (200, PLACES.get(query["q"], []))
        self.send_response(status if is_right and is_named else 403)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("GPU_NRPA_CACHE", str(tmp_path / "cache"))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.clock = Clock()
        server.asked = []
        server.faults = []
        for module in (http, geocoder):
            monkeypatch.setattr(module, "time", server.clock)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def addresses(server):
    return [address for _, address in server.asked]


def day_at(tmp_path, *streets):
    rows = [f'J{number},"{street}",30' for number, street in enumerate(streets)]
    return write_tables(tmp_path / "day", jobs="\n".join(["Job,Address,Duration", *rows]), fleet=FLEET)


def test_only_the_addresses_that_are_needed_are_sent_each_once_and_a_second_apart(server, tmp_path):
    jobs = """Job,Customer,Street,City,Postcode,Billing address,Lat,Lon,Duration,Status
A,Bakery,2 Mill Lane,Éton,1234 AB,9 Bank Row,,,30,
B,School,2 Mill Lane,Éton,1234 AB,,,,30,
C,Garage,7 Known Road,,,,52.3,5.3,30,
D,Library,8 Closed Road,,,,,,30,Cancelled"""
    day = write_tables(tmp_path / "day", jobs=jobs, fleet=FLEET)
    problem = read(day, geocoder=server.url)
    assert addresses(server) == ["1 Quay Road", "2 Mill Lane, Éton, 1234 AB"]
    assert [later - earlier >= 1 for (earlier, _), (later, _) in pairwise(server.asked)] == [True]
    assert problem.locations.tolist() == [[52, 5], [52.1, 5.1], [52.1, 5.1], [52.3, 5.3]]
    assert (warnings(problem), problem.visits[0].extra["Street"]) == ([], "2 Mill Lane")
    assert any("OpenStreetMap contributors" in note for note in problem.notes)
    assert read(day, geocoder=f"{server.url}/search").fingerprint() == problem.fingerprint()
    assert len(server.asked) == 2


def test_the_next_command_keeps_the_gap_too(server, tmp_path):
    for street in ("3 Long Road", "6 Mill Lane"):
        read(day_at(tmp_path, street), geocoder=server.url)
    assert [later - earlier >= 1 for (earlier, _), (later, _) in pairwise(server.asked)] == [True, True]


def test_without_a_url_nothing_is_sent_and_the_error_names_the_flag(server, tmp_path):
    with pytest.raises(InputError, match="--geocoder URL"):
        read(day_at(tmp_path, "3 Long Road"))
    assert server.asked == []


def test_nothing_is_sent_for_tables_with_errors_or_by_the_command_columns(server, tmp_path, command):
    day = write_tables(tmp_path / "day", jobs="Job,Address,Duration\nA,3 Long Road,-5", fleet=FLEET)
    assert command("solve", day, "--geocoder", server.url).exit_code == 2
    assert '"Address" = "address"' in command("columns", day, "--geocoder", server.url).stdout
    assert server.asked == []


@pytest.mark.parametrize(
    ("street", "doubt"),
    [
        ("3 Long Road", "only its street"),
        ("4 Lost Way, Éton", "only its area"),
        ("5 High Street", "'5, High Street, Upton' matches too, 33 km away"),
        ("6 Mill Lane", "another house number"),
    ],
)
def test_a_doubtful_match_is_named_each_time(server, tmp_path, street, doubt):
    for _ in range(2):
        (warning,) = warnings(read(day_at(tmp_path, street), geocoder=server.url))
        assert warning.startswith(f"jobs.csv, row 2 (J0): {street!r}") and doubt in warning


def test_all_that_are_not_found_are_named_and_asked_for_again_after_a_day(server, tmp_path):
    day = day_at(tmp_path, "9 No Road", "3 Long Road", "10 No Road")
    for hours, asked in ((0, 4), (1, 4), (25, 6)):
        server.clock.sleep(3600 * hours)
        with pytest.raises(InputError, match=r"row 2 \(J0\).*'9 No Road'.*\n.*row 4 \(J2\).*'10 No Road'"):
            read(day, geocoder=server.url)
        assert len(server.asked) == asked


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ([(403, "blocked")], "HTTP 403; it refuses us"),
        ([(429, "")] * 3, "HTTP 429, in each of 3 attempts"),
        ([(200, {"error": "no"})], "does not answer as Nominatim does"),
        ([(200, [place("nan", 5, "")])], "does not answer as Nominatim does"),
    ],
)
def test_a_failure_is_named_and_loses_no_earlier_answer(server, tmp_path, faults, message):
    read(day_at(tmp_path, "3 Long Road"), geocoder=server.url)
    server.faults = list(faults)
    day = day_at(tmp_path, "3 Long Road", "6 Mill Lane")
    with pytest.raises(InputError, match=message):
        read(day, geocoder=server.url)
    read(day, geocoder=server.url)
    assert addresses(server)[2:] == ["6 Mill Lane"] * (len(faults) + 1)


def test_a_depot_may_be_an_address_and_a_damaged_cache_only_costs_time(server, tmp_path):
    (tmp_path / "cache" / "addresses").mkdir(parents=True)
    (tmp_path / "cache" / "addresses" / "answers.sqlite").write_text("damaged" * 100)
    stops = day_at(tmp_path, "3 Long Road") / "jobs.csv"
    assert read(stops, geocoder=server.url, depot="1 Quay Road", vehicles=2).locations.tolist() == [
        [52, 5],
        [52.2, 5.2],
    ]


def test_readers_side_by_side_take_turns_and_share_their_answers(server, tmp_path, monkeypatch):
    for module in (http, geocoder):
        monkeypatch.setattr(module, "time", time)
    monkeypatch.setenv(geocoder.GAP_VARIABLE, "0.01")
    day = day_at(tmp_path, "3 Long Road", "6 Mill Lane")
    readers = [threading.Thread(target=read, args=[day], kwargs={"geocoder": server.url}) for _ in range(4)]
    for reader in readers:
        reader.start()
    for reader in readers:
        reader.join()
    assert addresses(server) == ["1 Quay Road", "3 Long Road", "6 Mill Lane"]


@pytest.mark.parametrize("url", ["nominatim", "ftp://127.0.0.1", "http://ann:key@127.0.0.1"])
def test_a_bad_url_is_refused(tmp_path, url):
    with pytest.raises(InputError, match="geocoder: expected an address like"):
        read(day_at(tmp_path, "3 Long Road"), geocoder=url)
