"""A server on 127.0.0.1 that limits the rate and the size of requests. No test waits: the clock is ours."""

import json
import threading
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

from gpu_nrpa import InputError, read
from gpu_nrpa.io import http
from gpu_nrpa.io.roads import polyline
from gpu_nrpa.io.roads.network import open_router

START = 1_800_000_000


class Clock:
    now = START

    def time(self):
        return self.now

    monotonic = time

    def sleep(self, seconds):
        self.now += seconds


def metres(sources, destinations):
    return np.linalg.norm(sources[:, None] - destinations, axis=2) * 1e5


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        points = np.array([pair.split(",") for pair in url.path.rpartition("/")[2].split(";")], float)
        status, body = self.server.answer(points, parse_qs(url.query))
        self.server.asked.append((self.server.clock.now - START, status))
        self.send_response(status)
        if status != 200 and self.server.retry_after:
            self.send_header("Retry-After", self.server.retry_after)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


class LimitedServer(HTTPServer):
    gap = 0  # seconds between two answers
    free_at = START
    busy_status = 429
    retry_after = None
    most_cells = 100 * 100
    most_points = 200
    moved_metres = 1

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.clock = Clock()
        self.asked = []  # (seconds, status)

    def answer(self, points, query):
        if self.clock.now < self.free_at:
            return self.busy_status, ""
        self.free_at = self.clock.now + self.gap
        if "overview" in query:
            return 200, {"code": "Ok", "routes": [{"geometry": polyline.encode(points[:, ::-1])}]}
        ends = {
            name: points[list(map(int, query[name][0].split(";")))] if name in query else points
            for name in ("sources", "destinations")
        }
        table = metres(*ends.values())
        if len(points) > self.most_points:
            return 414, ""
        if table.size > self.most_cells:
            return 400, {"code": "TooBig"}
        body = {"code": "Ok", "distances": table.tolist(), "durations": (table / 10).tolist()}
        for name, places in ends.items():
            body[name] = [{"location": place, "distance": self.moved_metres} for place in places.tolist()]
        return 200, body


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("GPU_NRPA_CACHE", str(tmp_path / "cache"))
    with LimitedServer() as server:
        monkeypatch.setattr(http, "time", server.clock)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def ask_for_table(server, count):
    points = np.random.default_rng(0).uniform(1, 1.1, (count, 2)).round(6)
    router = open_router(server.url)
    table = router.table(points, lambda done, text: None)
    np.testing.assert_allclose(table.metres, metres(points, points), atol=0.01)
    return router, points


def test_a_server_with_no_limit_gets_full_tiles_at_once(server):
    ask_for_table(server, 200)
    assert server.asked == [(0, 200)] * 4


@pytest.mark.parametrize(
    ("limit", "value", "refusals"), [("most_cells", 50 * 50, [400]), ("most_points", 100, [200, 414])]
)
def test_tiles_that_are_too_large_are_halved(server, limit, value, refusals):
    setattr(server, limit, value)
    ask_for_table(server, 200)
    assert [status for _, status in server.asked] == refusals + [200] * 16


@pytest.mark.parametrize("retry_after", ["1", None, "soon"])
def test_after_one_refusal_tiles_and_shapes_keep_to_a_request_a_second(server, retry_after):
    server.gap = 1
    server.retry_after = retry_after
    router, points = ask_for_table(server, 120)
    router.shape(points[:3])
    assert server.asked == [(0, 200), (0, 429), (1, 200), (2, 200), (3, 200), (4, 200)]


def test_each_refusal_doubles_the_gap(server):
    server.gap = 2
    ask_for_table(server, 120)
    assert server.asked == [(0, 200), (0, 429), (1, 429), (3, 200), (5, 200), (7, 200)]


@pytest.mark.parametrize("retry_after", ["30", formatdate(START + 30, usegmt=True)])
@pytest.mark.parametrize(("status", "gap"), [(429, 1), (503, 0)])
def test_a_wait_that_the_server_asks_for_is_kept_once(server, retry_after, status, gap):
    server.free_at = START + 30
    server.busy_status = status
    server.retry_after = retry_after
    ask_for_table(server, 120)
    assert server.asked == [(0, status), *[(30 + tile * gap, 200) for tile in range(4)]]


def test_the_pause_after_a_failure_doubles(server):
    server.free_at = START + 0.5
    server.busy_status = 502
    ask_for_table(server, 2)
    assert [seconds for seconds, _ in server.asked] == pytest.approx([0, 0.3, 0.9], abs=0.001)


def test_a_long_wait_is_named_and_left_to_the_user(server):
    server.gap = 3600
    server.retry_after = "3600"
    with pytest.raises(InputError, match="HTTP 429, and asks for a wait of 3,600 s"):
        ask_for_table(server, 120)
    server.gap = server.free_at = 0
    ask_for_table(server, 120)
    assert server.asked == [(0, 200), (0, 429), (0, 200), (0, 200), (0, 200)]


def test_a_vroom_request_may_be_as_far_from_a_road_as_vroom_allows(server, tmp_path):
    request = {"vehicles": [{"id": 1, "start": [1, 1]}], "jobs": [{"id": 1, "location": [1, 1.1]}]}
    (tmp_path / "request.json").write_text(json.dumps(request))
    server.moved_metres = 34_000
    assert "[1,1.1] (34.0 km)" in " ".join(read(tmp_path / "request.json", roads=server.url).notes)
    server.moved_metres = 36_000
    with pytest.raises(InputError, match="too far from any road"):
        read(tmp_path / "request.json", roads=f"{server.url}/not-cached")
