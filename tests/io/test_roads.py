"""Real roads, from an extract and from servers on 127.0.0.1."""

import json
import os
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib import util
from types import SimpleNamespace

import numpy as np
import pytest

from gpu_nrpa import InputError, check, read
from gpu_nrpa.io.http import Pace
from gpu_nrpa.io.roads import extract, polyline
from gpu_nrpa.io.roads.network import open_router

from ..files import MESSY_INPUTS
from ..problems import public

needs_osrm = pytest.mark.skipif(not util.find_spec("osrm"), reason="osrm-bindings is not installed")
SIDE = 6  # streets each way
STEP = 0.002  # degrees between two, about 222 m


def quietly(done, text):
    pass


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GPU_NRPA_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "roads"


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(Pace, "wait", lambda pace: None)


def crossing(north, east):
    return 1 + north * STEP, 1 + east * STEP


@pytest.fixture
def grid(tmp_path):
    """Its southernmost street is one-way, eastward."""
    places = [crossing(north, east) for north in range(SIDE) for east in range(SIDE)]
    lines = [
        f'<node id="{n}" version="1" lat="{lat}" lon="{lon}"/>' for n, (lat, lon) in enumerate(places, 1)
    ]
    numbers = np.arange(1, SIDE**2 + 1).reshape(SIDE, SIDE)
    for way, nodes in enumerate([*numbers, *numbers.T], 1):
        tags = '<tag k="highway" v="residential"/>' + '<tag k="oneway" v="yes"/>' * (way == 1)
        references = "".join(f'<nd ref="{node}"/>' for node in nodes)
        lines.append(f'<way id="{way}" version="1">{references}{tags}</way>')
    (tmp_path / "grid.osm").write_text('<osm version="0.6">' + "\n".join(lines) + "</osm>")
    return tmp_path / "grid.osm"


def stops_at(path, *points):
    rows = [f"S{number},{lat},{lon},10" for number, (lat, lon) in enumerate(points)]
    path.write_text("\n".join(["id,lat,lon,duration", *rows]))
    return [path, "--depot", "{},{}".format(*crossing(0, 0.5)), "--vehicles", 1]


@needs_osrm
def test_a_plan_follows_the_one_way_street(command, grid, tmp_path):
    day = [*stops_at(tmp_path / "stops.csv", crossing(0, 3.5)), "--roads", grid]
    result = command("solve", *day, "--iterations", 1, "-o", "plan.geojson", "-o", "plan.html")
    assert "preparing grid.osm" in result.stderr
    route, stop = json.loads((tmp_path / "plan.geojson").read_text(encoding="utf-8"))["features"]
    assert stop["properties"]["distance"] == pytest.approx(3 * 0.2224, rel=0.02)
    assert route["properties"]["distance"] == pytest.approx(10 * 0.2224, rel=0.02)
    line = np.array(route["geometry"]["coordinates"])
    assert line[:, 1].max() == pytest.approx(1 + STEP)
    assert json.dumps(polyline.encode(line[:, ::-1])) in (tmp_path / "plan.html").read_text("utf-8")
    result = command("check", day[0], "plan.geojson", *day[1:])
    assert "is legal" in result.stdout and "preparing" not in result.stderr
    assert "1 solved" in command("batch", *day, "--out", "plans", "--iterations", 1).stdout


@needs_osrm
def test_a_walker_ignores_the_one_way_street(grid, tmp_path):
    places = [dict(zip(("lat", "lon"), crossing(0, east))) for east in (0.5, 3.5)]
    fleet = [{"id": name, "start": 0, "shift": [0, 600], "profile": name} for name in ("car", "bike", "foot")]
    day = {"locations": places, "vehicles": fleet, "visits": [{"id": "V", "location": 1, "duration": 5}]}
    (tmp_path / "day.json").write_text(json.dumps(day))
    problem = read(tmp_path / "day.json", roads=grid)
    car, bike, foot = (check(problem, {vehicle.id: ["V"]}).routes[0] for vehicle in problem.vehicles)
    assert (car.distance, foot.distance) == pytest.approx((10 * 0.2224, 6 * 0.2224), rel=0.02)
    assert car.driving < bike.driving < foot.driving


@needs_osrm
def test_a_place_far_from_a_road_is_named(command, grid, tmp_path):
    day = stops_at(tmp_path / "stops.csv", crossing(-4, 2))
    assert "visit S0 (0.9 km)" in read(day[0], depot=day[2], vehicles=1, roads=grid).notes[1]
    result = command("solve", *stops_at(tmp_path / "stops.csv", crossing(-40, 2)), "--roads", grid)
    assert result.exit_code == 2 and "too far from any road: visit S0 (8.8 km)" in result.stderr


@needs_osrm
def test_the_cache_survives_an_interrupt_two_runs_at_once_and_damage(grid, cache):
    def interrupt(done, text):
        if done > 0.6:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        open_router(grid).prepare(interrupt)
    assert [path for path in cache.iterdir() if path.is_dir()] == []
    (cache / f"{open_router(grid).identity}.draft-of-a-killed-run").mkdir()
    said = [[], []]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda own: open_router(grid).prepare(lambda done, text: own.append(text)), said))
    assert sum(any(text.startswith("preparing") for text in own) for own in said) == 1
    (folder,) = (path for path in cache.iterdir() if path.is_dir())

    points = np.array([crossing(0, 1), crossing(2, 2)])
    before = open_router(grid).table(points, quietly)
    extract._engine.cache_clear()
    for damaged in (*cache.glob("*.npz"), *folder.glob("*.hsgr")):
        damaged.unlink()
        damaged.write_bytes(b"PK")
    assert np.array_equal(open_router(grid).table(points, quietly).seconds, before.seconds)


@needs_osrm
def test_a_file_that_is_no_extract_is_refused(tmp_path):
    (tmp_path / "bad.osm.pbf").write_text("nonsense")
    with pytest.raises(InputError, match="osrm-extract failed"):
        open_router(tmp_path / "bad.osm.pbf").prepare(quietly)


@pytest.mark.parametrize(("status", "words"), [(1, "a whole OpenStreetMap"), (0xC0000135, "cannot start")])
def test_osrms_programs_are_shown_their_libraries(grid, tmp_path, monkeypatch, status, words):
    paths = []

    def start(command, env, **options):
        paths.extend(env["PATH"].split(os.pathsep))
        return nullcontext(SimpleNamespace(stdout=[], returncode=status))

    monkeypatch.setattr(extract, "_package", lambda: tmp_path / "site" / "osrm")
    monkeypatch.setattr(extract.metadata, "version", lambda name: "1")
    monkeypatch.setattr(subprocess, "Popen", start)
    with pytest.raises(InputError, match=words):
        open_router(grid).prepare(quietly)
    assert paths == [str(tmp_path / "site" / "osrm_bindings.libs"), *os.get_exec_path()]


def test_an_old_python_is_told_so(grid, monkeypatch):
    monkeypatch.setattr(sys, "version_info", (3, 11, 7))
    with pytest.raises(InputError, match=r"need Python 3\.12 or later.*this is 3\.11"):
        open_router(grid)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        return holder.getsockname()[1]


@pytest.fixture
def routed(grid, cache):
    """Starts OSRM's own server on the grid, and gives its port."""
    started = []

    def start(*flags):
        router = open_router(grid)
        router.prepare(quietly)
        port = free_port()
        program = extract._package() / "bin" / "osrm-routed"
        words = [program, cache / router.identity / extract.GRAPH, "-i", "127.0.0.1", "-p", str(port), *flags]
        started.append(subprocess.Popen(words, stdout=subprocess.DEVNULL, env=extract._program_environment()))
        for _ in range(200):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.05)
        return port

    yield start
    for process in started:
        process.kill()
        process.wait()


@needs_osrm
@pytest.mark.parametrize(("count", "flags"), [(250, []), (40, ["--max-table-size", "12"])])
def test_a_servers_tiles_equal_the_table_made_in_process(grid, routed, count, flags):
    points = 1 + np.random.default_rng(0).uniform(0, (SIDE - 1) * STEP, (count, 2))
    server = open_router(f"http://127.0.0.1:{routed(*flags)}")
    for tiled, whole in zip(server.table(points, quietly), open_router(grid).table(points, quietly)):
        assert tiled == pytest.approx(whole, abs=1e-4)
    assert server.shape(points[:5]) == pytest.approx(open_router(grid).shape(points[:5]), abs=2e-5)


@needs_osrm
def test_vroom_asks_the_server_that_it_is_given(command, routed):
    start, stop = (crossing(0, east)[::-1] for east in (0.5, 3.5))
    request = json.dumps(
        {
            "vehicles": [{"id": 1, "end": start}, {"id": 2, "start": start}],
            "jobs": [{"id": 1, "location": stop}],
        }
    )
    assert command("vroom", request).exit_code == 3
    result = command("vroom", request, "-g", "-a", "car:127.0.0.1", "-p", f"car:{routed()}", "-l", 0.1)
    (route,) = json.loads(result.stdout)["routes"]
    assert (route["vehicle"], route["distance"]) == (2, pytest.approx(667, abs=10))
    assert polyline.decode(route["geometry"])[[0, -1]] == pytest.approx(
        np.array([start, stop])[:, ::-1], abs=1e-4
    )


@needs_osrm
def test_monaco(command, tmp_path):
    points = np.random.default_rng(1).uniform((43.731, 7.416), (43.742, 7.424), (25, 2))
    day = [stops_at(tmp_path / "stops.csv", *points)[0], "--depot", "43.735,7.42", "--vehicles", 2]
    result = command(
        "solve", *day, "--roads", public("osm/monaco.osm.pbf"), "--iterations", 2, "-o", "plan.html"
    )
    assert "25 of 25 visits served" in result.stdout and '"shape":"' in (tmp_path / "plan.html").read_text(
        "utf-8"
    )


@pytest.fixture
def mock():
    """A server that gives these answers in turn, and then the last for ever."""
    servers = []

    def start(*answers):
        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                status, body = answers[min(len(asked), len(answers) - 1)]
                asked.append(self.path)
                if status is None:
                    return time.sleep(1)
                self.send_response(status)
                self.send_header("Location", "/elsewhere")
                self.end_headers()
                self.wfile.write(body.encode())

            def log_message(self, *_):
                pass

        asked = []
        servers.append(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=servers[-1].serve_forever, args=[0.01], daemon=True).start()
        return f"http://127.0.0.1:{servers[-1].server_port}", asked

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


PARIS = MESSY_INPUTS / "osrm-answers/paris.json"


@pytest.mark.parametrize(
    ("answer", "words", "requests"),
    [
        ((None, ""), "no answer in 0.3 s", 1),
        ((503, "busy"), "HTTP 503, in each of 3 attempts", 3),
        ((400, '{"code": "NoSegment", "message": "no\\nmatch"}'), "too far from any of its roads", 1),
        ((400, '{"code": "TooBig"}'), "--max-table-size", 2),
        ((302, "<html>\nmoved"), "HTTP 302, and not as OSRM does", 1),
        ((200, '{"code": "Ok", "durations": [[0]]}'), "no table of durations and distances", 1),
    ],
)
def test_a_server_that_fails_gives_one_line(command, mock, monkeypatch, answer, words, requests):
    monkeypatch.setenv("GPU_NRPA_ROADS_TIMEOUT", "0.3")
    url, asked = mock(answer)
    result = command("solve", PARIS, "--roads", url)
    assert (result.exit_code, result.stderr.count("\n"), len(asked)) == (2, 1, requests)
    assert words in result.stderr


def test_a_server_that_is_down_gives_one_line(command):
    result = command("solve", PARIS, "--roads", f"http://127.0.0.1:{free_port()}")
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1) and "cannot be reached" in result.stderr


def test_a_retry_and_the_cache_and_shapes_that_fail_do_not_cost_the_plan(command, mock, tmp_path):
    url, asked = mock(
        (502, ""), (200, PARIS.with_name("osrm_right.json").read_text(encoding="utf-8")), (404, "")
    )
    first = read(PARIS, roads=url)
    assert (read(PARIS, roads=url).fingerprint(), len(asked)) == (first.fingerprint(), 2)
    result = command("solve", PARIS, "--roads", url, "--iterations", 1, "-o", "plan.html")
    assert result.exit_code == 0 and "drawn as straight lines" in result.stderr


def test_googles_own_example_of_a_polyline():
    points = np.array([(38.5, -120.2), (40.7, -120.95), (43.252, -126.453)])
    assert polyline.encode(points) == "_p~iF~ps|U_ulLnnqC_mqNvxq`@"
    assert polyline.decode(polyline.encode(points)) == pytest.approx(points)
