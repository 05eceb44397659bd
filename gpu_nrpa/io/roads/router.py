"""What an extract and a server have in common: OSRM's two services, and a cache of its answers."""

import hashlib
import io
import os
import time
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...cache import cache_folder
from ...errors import InputError, RoadsError
from ...model.geometry import Matrix
from ..files import write_atomically

Progress = Callable[[float, str], None]  # the share that is done, and what is going on

PLACES_PER_REQUEST = 100  # This is OSRM's default limit for a table. Its limit for a route is higher.
# These are the vehicles' profiles that OSRM has, with its own name for each.
ROAD_PROFILES = {"car": "car", "bicycle": "bicycle", "bike": "bicycle", "foot": "foot"}


@dataclass(frozen=True)
class RoadParams:
    cache_days: float = 7  # Older answers are asked for again.


PARAMS = RoadParams()


class RoadTable(NamedTuple):
    seconds: Matrix  # inf where there is no road
    metres: Matrix
    moved_metres: NDArray  # from each place to its road


def roads_folder() -> Path | None:
    return cache_folder("roads", os.environ.get("GPU_NRPA_CACHE"))


class Router(ABC):
    """Points are rows of latitude and longitude."""

    name: str  # for messages
    identity: str  # equal for routers that give the same answers
    mode = "car"  # This is OSRM's name for its profile.

    @abstractmethod
    def _for_mode(self, mode: str) -> "Router": ...

    def for_profile(self, profile: str | None) -> "Router":
        """It is this router for any profile that OSRM does not have."""
        mode = ROAD_PROFILES.get(profile or "", self.mode)
        return self if mode == self.mode else self._for_mode(mode)

    @abstractmethod
    def _table(self, points: Matrix, progress: Progress) -> RoadTable: ...

    @abstractmethod
    def _shape(self, points: Matrix) -> Matrix: ...

    def table(self, points: Matrix, progress: Progress) -> RoadTable:
        distinct, row_of = np.unique(points.round(6), axis=0, return_inverse=True)
        if len(distinct) == 1:  # OSRM wants two
            distinct = np.repeat(distinct, 2, axis=0)
        seconds, metres, moved = self.cached("table", distinct, lambda: self._table(distinct, progress))
        rows = np.ix_(row_of.ravel(), row_of.ravel())
        return RoadTable(seconds[rows], metres[rows], moved[row_of.ravel()])

    def shape(self, points: Matrix) -> Matrix:
        """The points of the roads through these, in order."""
        step = PLACES_PER_REQUEST - 1
        pieces = [points[first : first + step + 1].round(6) for first in range(0, len(points) - 1, step)]
        return np.vstack([self._cached_shape(piece) for piece in pieces])

    def _cached_shape(self, points: Matrix) -> Matrix:
        return self.cached("shape", points, lambda: (self._shape(points),))[0]

    def cached(
        self, service: str, points: Matrix, ask: Callable[[], tuple[NDArray, ...]]
    ) -> tuple[NDArray, ...]:
        """A cache that cannot be read or written only costs time."""
        folder = roads_folder()
        if folder is None:
            return ask()
        digest = hashlib.sha256(f"{self.identity} {service}".encode() + points.tobytes()).hexdigest()
        path = folder / f"{digest[:32]}.npz"
        with suppress(OSError, ValueError, EOFError, zipfile.BadZipFile):
            if not _is_old(path):
                with np.load(path) as saved:
                    return tuple(saved.values())
        arrays = ask()
        content = io.BytesIO()
        np.savez(content, *arrays)
        with suppress(OSError, InputError):
            write_atomically(path, content.getvalue())
            for old in filter(_is_old, folder.glob("*.npz")) if service == "table" else ():
                old.unlink()
        return arrays


def _is_old(path: Path) -> bool:
    return time.time() - path.stat().st_mtime > PARAMS.cache_days * 86_400


def refusal(name: str, code: object, message: object) -> RoadsError:
    """One of OSRM's error codes, in plain words."""
    causes = {
        "NoSegment": "a place is too far from any of its roads",
        "NoTable": "it finds no road between the places",
        "NoRoute": "it finds no road between two stops",
        "TooBig": "it takes too few places at a time; raise its --max-table-size",
        "InvalidUrl": "it does not understand the address; give only the server's, like http://HOST:5000",
        "InvalidService": "it does not offer this service",
        "InvalidValue": "it takes some coordinate for invalid",
        "NotImplemented": "it cannot give distances; it needs OSRM 5.18 or later",
    }
    said = " ".join(f"{code}: {message}".split())[:150]
    return RoadsError(f"{name}: {causes.get(str(code), 'it refused the request')} ({said})")
