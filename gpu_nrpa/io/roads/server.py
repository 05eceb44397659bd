"""An OSRM server. Only the address that the user gave is ever asked: no redirect is followed."""

import http.client
import os
import re
import time
from typing import Any
from urllib.parse import urlsplit

import numpy as np

from ...errors import InputError, RoadsError, quoted
from ...model import limits
from ...model.geometry import Matrix
from ..json import text as json_text
from . import polyline
from .pacing import Pace, seconds_to_wait
from .router import PARAMS, PLACES_PER_REQUEST, Progress, RoadTable, Router, refusal
from .saved import read_answer

_SERVICE_PATH = re.compile(r"/(?:table|route)/v1/([^/]+).*")
_TRANSIENT = (429, 500, 502, 503, 504)
_TOO_LONG = (413, 414, 431)


class _TooBig(RoadsError):
    """The server's limit on places is lower."""


class Server(Router):
    def __init__(self, url: str, profile: str = "driving") -> None:
        try:
            self._url = parts = urlsplit(url)
            is_valid = parts.hostname and parts.port != 0 and re.fullmatch("[!-~]+", url)
            self._timeout = float(os.environ.get("GPU_NRPA_ROADS_TIMEOUT") or PARAMS.timeout_seconds)
        except ValueError:
            is_valid = None
        if not is_valid or parts.username or parts.scheme not in ("http", "https"):
            raise InputError("roads: expected an address like http://HOST:5000, with no user name in it")
        if not 0 < self._timeout < 1e6:
            raise InputError("GPU_NRPA_ROADS_TIMEOUT: expected some seconds")
        service = _SERVICE_PATH.search(parts.path)
        self._root = parts.path[: service.start() if service else None].rstrip("/")
        self._profile = service[1] if service else profile
        self.name = f"the OSRM server {parts.scheme}://{parts.netloc}{self._root}"  # a query may hold a key
        self.identity = f"{self.name} {self._profile} {parts.query}"
        self._pace = Pace()

    def _for_mode(self, mode: str) -> Router:
        other = Server(self._url._replace(path=self._root).geturl(), mode)
        other.mode = mode
        other._pace = self._pace
        return other

    def _table(self, points: Matrix, progress: Progress) -> RoadTable:
        side = min(PLACES_PER_REQUEST, len(points))
        while True:
            try:
                return self._tiles(points, side, progress)
            except _TooBig:
                side //= 2
                if side < 2:
                    raise

    def _tiles(self, points: Matrix, side: int, progress: Progress) -> RoadTable:
        count = len(points)
        table = RoadTable(np.empty((count, count)), np.empty((count, count)), np.zeros(count))
        blocks = [slice(first, first + side) for first in range(0, count, side)]
        tiles = [(rows, columns) for rows in blocks for columns in blocks]
        for done, (rows, columns) in enumerate(tiles):
            progress(done / len(tiles), f"asking for roads: {done} of {len(tiles)} tiles")
            seconds, metres, moved = self._tile(points[rows], points[columns])
            table.seconds[rows, columns] = seconds
            table.metres[rows, columns] = metres
            table.moved_metres[rows] = np.fmax(table.moved_metres[rows], moved)
        return table

    def _tile(self, sources: Matrix, destinations: Matrix) -> tuple[np.ndarray, ...]:
        """Each is cached, so that a table which is cut short goes on from where it was."""
        is_square = len(sources) > 1 and np.array_equal(sources, destinations)
        points = sources if is_square else np.vstack([sources, destinations])
        query = "annotations=duration,distance"
        if not is_square:
            query += "&sources=" + ";".join(map(str, range(len(sources))))
            query += "&destinations=" + ";".join(map(str, range(len(sources), len(points))))

        def ask() -> RoadTable:
            response = self._ask("table", points, query)
            try:
                answer = read_answer(response)
                minutes, km = answer.matrices["durations"], answer.matrices["distances"]
                if answer.sources is None or km.shape != (len(sources), len(destinations)):
                    raise InputError("its size is wrong")
            except (InputError, KeyError) as error:
                raise RoadsError(
                    f"{self.name}: its answer is no table of durations and distances ({error})"
                ) from None
            return RoadTable((minutes * 60).round(3), (km * 1000).round(3), answer.sources[:, 2] * 1000)

        return self.cached(query, points, ask)

    def _shape(self, points: Matrix) -> Matrix:
        response = self._ask("route", points, "overview=full&continue_straight=false")
        try:
            return polyline.decode(response["routes"][0]["geometry"])
        except (LookupError, TypeError, ValueError):
            raise RoadsError(f"{self.name}: its answer has no route") from None

    def _ask(self, service: str, points: Matrix, query: str) -> dict[str, Any]:
        places = ";".join(f"{lon:.6f},{lat:.6f}" for lat, lon in points.tolist())
        query = "&".join(filter(None, [query, "generate_hints=false", self._url.query]))
        status, content = self._get_with_retries(
            f"{self._root}/{service}/v1/{self._profile}/{places}?{query}"
        )
        try:
            response = json_text.record(json_text.parse(content), ("code",), None)
        except (InputError, UnicodeDecodeError):
            if status in _TOO_LONG:
                raise _TooBig(f"{self.name}: it refuses the request as too long (HTTP {status})") from None
            text = quoted(content[:80].decode(errors="replace"))
            raise RoadsError(f"{self.name}: it answers HTTP {status}, and not as OSRM does: {text}") from None
        if response["code"] != "Ok":
            error = refusal(self.name, response["code"], response.get("message", ""))
            raise _TooBig(str(error)) if response["code"] == "TooBig" else error
        return response

    def _get_with_retries(self, path: str) -> tuple[int, bytes]:
        for attempt in range(PARAMS.attempts):
            self._pace.postpone(attempt and PARAMS.first_pause_seconds * 2 ** (attempt - 1))
            self._pace.wait()
            try:
                status, content, asked_wait = self._get(path)
            except TimeoutError:
                advice = "set GPU_NRPA_ROADS_TIMEOUT to wait longer"
                raise RoadsError(f"{self.name}: no answer in {self._timeout:g} s; {advice}") from None
            except (OSError, UnicodeError, http.client.HTTPException) as error:
                failure = f"it cannot be reached ({getattr(error, 'strerror', None) or type(error).__name__})"
                continue
            self._pace.note_answer(status)
            if status not in _TRANSIENT:
                return status, content
            failure = f"it answers HTTP {status}"
            if asked_wait > PARAMS.longest_wait_seconds:
                raise RoadsError(
                    f"{self.name}: {failure}, and asks for a wait of {asked_wait:,.0f} s; "
                    "after that, the same command goes on from the answers so far"
                )
            self._pace.postpone(asked_wait)
        raise RoadsError(f"{self.name}: {failure}, in each of {PARAMS.attempts} attempts")

    def _get(self, path: str) -> tuple[int, bytes, float]:
        """The status, the content, and the seconds that the server asks us to wait."""
        deadline = time.monotonic() + self._timeout
        kind = http.client.HTTPSConnection if self._url.scheme == "https" else http.client.HTTPConnection
        connection = kind(self._url.netloc, timeout=self._timeout)
        try:
            connection.request("GET", path, headers={"User-Agent": "gpu-nrpa"})
            response = connection.getresponse()
            content = bytearray()
            while piece := response.read1():
                content += piece
                if time.monotonic() > deadline:
                    raise TimeoutError
                if len(content) > limits.PART_BYTES:
                    raise RoadsError(f"{self.name}: its answer is far too long")
            if response.length:
                raise http.client.IncompleteRead(b"")
            return response.status, bytes(content), seconds_to_wait(response.getheader("Retry-After", ""))
        finally:
            connection.close()
