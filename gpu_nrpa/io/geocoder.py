"""Addresses -> coordinates, at a Nominatim server.

The public server's usage policy asks for one request at a time, at most one a second, a User-Agent that names
the program, a cache, and credit. Every server is treated so.
"""

import math
import os
import re
import sqlite3
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import urlencode

import numpy as np

from ..cache import cache_folder
from ..errors import InputError, quoted
from ..model.geometry import kilometres_between
from .http import Client, NoAnswer
from .json import text as json_text

CREDIT = "© OpenStreetMap contributors"
GAP_VARIABLE = "GPU_NRPA_GEOCODER_GAP"
# These are Nominatim's least search ranks for a house and for a street.
HOUSE_RANK, STREET_RANK = 28, 26


@dataclass(frozen=True)
class GeocoderParams:
    gap_seconds: float = 1  # This lies between an answer and the next request, unless GAP_VARIABLE is set.
    matches: int = 5  # This many are asked for, to see whether an address is ambiguous.
    rival_km: float = 1  # A match that is as exact and farther away than this makes the best one doubtful.
    found_days: float = 90  # An address that was found is asked for again after this long.
    missed_days: float = 1  # So is one that was not found.
    lock_seconds: float = 300  # A process waits this long for its turn.


PARAMS = GeocoderParams()


class Match(NamedTuple):
    point: tuple[float, float] | None
    name: str = ""
    doubt: str | None = None


class _Place(NamedTuple):
    point: tuple[float, float]
    name: str
    rank: int
    house_number: str


class Geocoder:
    def __init__(self, url: str, progress: Callable[[float, str], None] | None = None) -> None:
        self._client = Client(url, "geocoder", "http://HOST:8080", _gap_seconds(url))
        parts = self._client.url
        self._path = re.sub(r"/search(\.php)?$", "", parts.path.rstrip("/")) + "/search"
        self._name = f"the geocoder {parts.scheme}://{parts.netloc}"  # The query may hold a key.
        self._progress = progress or (lambda done, text: None)

    def look_up(self, addresses: Sequence[str]) -> dict[str, Match]:
        matches = {}
        with closing(_open_cache()) as cache:
            for done, address in enumerate(addresses):
                self._progress(done / len(addresses), f"looking up addresses: {done} of {len(addresses)}")
                matches[address] = _match(address, self._places(address, cache))
        return matches

    def _places(self, address: str, cache: sqlite3.Connection) -> list[_Place]:
        query = {"q": address, "format": "jsonv2", "addressdetails": 1, "limit": PARAMS.matches}
        path = f"{self._path}?" + "&".join(filter(None, [urlencode(query), self._client.url.query]))
        key = (self._client.url.netloc, path.casefold())
        try:
            with cache:
                # The lock makes the processes of a batch take turns, and share their answers.
                cache.execute("BEGIN IMMEDIATE")
                cache.execute("DELETE FROM answers WHERE expires < ?", [time.time()])
                for (content,) in cache.execute(
                    "SELECT content FROM answers WHERE server = ? AND path = ?", key
                ):
                    return self._parse(content)
                (last,) = cache.execute("SELECT max(asked) FROM answers WHERE server = ?", key[:1]).fetchone()
                gap = self._client.pace.gap_seconds
                self._client.pace.postpone(min(gap, (last or 0) + gap - time.time()))
                content = self._ask(path)
                places = self._parse(content)
                expires = time.time() + 86_400 * (PARAMS.found_days if places else PARAMS.missed_days)
                cache.execute(
                    "INSERT INTO answers VALUES (?, ?, ?, ?, ?)", [*key, content, time.time(), expires]
                )
                return places
        except sqlite3.Error as error:
            raise InputError(f"the cache of addresses cannot be used ({error}); see GPU_NRPA_CACHE") from None

    def _ask(self, path: str) -> bytes:
        try:
            status, content = self._client.get(path)
        except NoAnswer as error:
            raise InputError(f"{self._name}: {error}") from None
        if status != 200:
            cause = "it refuses us; see its usage policy" if status == 403 else "is that Nominatim's address?"
            raise InputError(f"{self._name}: it answers HTTP {status}; {cause}")
        return content

    def _parse(self, content: bytes) -> list[_Place]:
        with suppress(InputError, ValueError, TypeError, LookupError, AttributeError, OverflowError):
            if isinstance(answer := json_text.parse(content), list):
                return list(map(_place, answer))
        text = quoted(content[:80].decode(errors="replace"))
        raise InputError(f"{self._name}: it does not answer as Nominatim does: {text}")


def _gap_seconds(url: str) -> float:
    try:
        gap = float(os.environ.get(GAP_VARIABLE) or PARAMS.gap_seconds)
    except ValueError:
        gap = math.nan
    if not 0 <= gap < 1e3:
        raise InputError(f"{GAP_VARIABLE}: expected some seconds")
    return max(gap, PARAMS.gap_seconds) if "openstreetmap.org" in str(url).lower() else gap


def _open_cache() -> sqlite3.Connection:
    """A cache that cannot be opened only costs time."""
    folder = cache_folder("addresses", os.environ.get("GPU_NRPA_CACHE"))
    create = (
        "CREATE TABLE IF NOT EXISTS answers (server, path, content, asked, expires, UNIQUE (server, path))"
    )
    if folder:
        with suppress(sqlite3.Error):
            cache = sqlite3.connect(folder / "answers.sqlite", timeout=PARAMS.lock_seconds)
            cache.execute(create)
            return cache
    cache = sqlite3.connect(":memory:")
    cache.execute(create)
    return cache


def _place(item: dict[str, Any]) -> _Place:
    lat, lon = float(item["lat"]), float(item["lon"])
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise ValueError
    house_number = str((item.get("address") or {}).get("house_number", ""))
    return _Place((lat, lon), str(item.get("display_name", "")), int(item.get("place_rank", 0)), house_number)


def _match(address: str, places: list[_Place]) -> Match:
    if not places:
        return Match(None)
    best, *others = places
    return Match(best.point, best.name, _doubt(address, best, others))


def _doubt(address: str, best: _Place, others: list[_Place]) -> str | None:
    if best.rank < HOUSE_RANK:
        return f"only its {'street' if best.rank >= STREET_RANK else 'area'} was found"
    typed, found = (set(re.findall(r"\d+", text)) for text in (address, best.house_number))
    if typed and found and typed.isdisjoint(found):
        return "that has another house number"
    for other in [other for other in others if other.rank >= HOUSE_RANK]:
        km = float(kilometres_between(np.array([other.point]), np.array(best.point))[0])
        if km > PARAMS.rival_km:
            return f"{quoted(other.name)} matches too, {km:,.0f} km away"
    return None
