"""An OSRM server."""

import re
from typing import Any

import numpy as np

from ...errors import InputError, RoadsError, quoted
from ...model.geometry import Matrix
from ..http import Client, NoAnswer
from ..json import text as json_text
from . import polyline
from .router import PLACES_PER_REQUEST, Progress, RoadTable, Router, refusal
from .saved import read_answer

_SERVICE_PATH = re.compile(r"/(?:table|route)/v1/([^/]+).*")
_TOO_LONG = (413, 414, 431)


class _TooBig(RoadsError):
    """The server's limit on places is lower."""


class Server(Router):
    def __init__(self, url: str, profile: str = "driving") -> None:
        self._client = Client(url, "roads", "http://HOST:5000")
        self._url = parts = self._client.url
        service = _SERVICE_PATH.search(parts.path)
        self._root = parts.path[: service.start() if service else None].rstrip("/")
        self._profile = service[1] if service else profile
        self.name = f"the OSRM server {parts.scheme}://{parts.netloc}{self._root}"  # a query may hold a key
        self.identity = f"{self.name} {self._profile} {parts.query}"

    def _for_mode(self, mode: str) -> Router:
        other = Server(self._url._replace(path=self._root).geturl(), mode)
        other.mode = mode
        other._client.pace = self._client.pace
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
        try:
            status, content = self._client.get(f"{self._root}/{service}/v1/{self._profile}/{places}?{query}")
        except NoAnswer as error:
            raise RoadsError(f"{self.name}: {error}") from None
        try:
            response = json_text.record(json_text.parse(content), ("code",), None)
        except (InputError, UnicodeDecodeError):
            if status in _TOO_LONG:
                raise _TooBig(f"{self.name}: it refuses the request as too long (HTTP {status})") from None
            text = quoted(content[:80].decode(errors="replace"))
            raise RoadsError(f"{self.name}: it answers HTTP {status}, and not as OSRM does: {text}") from None
        if response["code"] != "Ok":
            refused = refusal(self.name, response["code"], response.get("message", ""))
            raise _TooBig(str(refused)) if response["code"] == "TooBig" else refused
        return response
