"""An OpenStreetMap extract, prepared once by OSRM's programs and then routed in this process."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections import deque
from contextlib import suppress
from functools import lru_cache
from importlib import metadata, util
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import RoadsError
from ...extras import how_to_install
from ...model.geometry import Matrix
from ..files import write_atomically
from .router import ROAD_PROFILES, Progress, RoadTable, Router, refusal, roads_folder

SUFFIXES = (".osm.pbf", ".pbf", ".osm.bz2", ".osm")
GRAPH = "region.osrm"
ROWS_AT_ONCE = 500  # of a table, which bounds the memory for OSRM's answer
# Each program, with the share of the time that it takes and the lines that it usually prints.
_STAGES = (("osrm-extract", 0.6, 220), ("osrm-contract", 0.4, 280))
_DLL_NOT_FOUND = 0xC0000135  # the status of a program that Windows cannot start


def _package() -> Path:
    if sys.version_info < (3, 12):
        version = ".".join(map(str, sys.version_info[:2]))
        raise RoadsError(
            f"roads from an extract need Python 3.12 or later, as osrm-bindings does, and this is {version}; "
            "the URL of an OSRM server works with any"
        )
    spec = util.find_spec("osrm")
    folder = Path(spec.origin).parent if spec and spec.origin else None
    if folder is None or not (folder / "bin").is_dir():
        raise RoadsError(f"roads from an extract need the `roads` extra: {how_to_install('roads')}")
    return folder


def _program_environment() -> dict[str, str]:
    """Windows finds the libraries of OSRM's programs only by way of PATH."""
    libraries = _package().parent / "osrm_bindings.libs"
    return os.environ | {"PATH": os.pathsep.join([str(libraries), *os.get_exec_path()])}


def _content_digest(path: Path, folder: Path) -> str:
    """An extract may take gigabytes, so its digest is kept for as long as the file looks unchanged."""
    status = path.stat()
    looks = f"{os.path.realpath(path)} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
    memo = folder / f"{hashlib.sha256(os.fsencode(looks)).hexdigest()[:32]}.digest"
    with suppress(OSError, ValueError):
        return bytes.fromhex(memo.read_text()).hex()
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()[:32]
    write_atomically(memo, digest.encode())
    return digest


class Extract(Router):
    def __init__(self, path: Path, mode: str = "car") -> None:
        self.name = str(path)
        self.mode = mode
        self._path = path
        if not path.name.lower().endswith(SUFFIXES):
            raise RoadsError(
                f"{path}: expected an extract like REGION.osm.pbf, or a URL like http://HOST:5000"
            )
        _package()
        folder = roads_folder()
        if folder is None:
            raise RoadsError("there is no folder to prepare the roads in; set GPU_NRPA_CACHE to one")
        try:
            self.identity = f"{_content_digest(path, folder)}-{metadata.version('osrm-bindings')}"
        except OSError as error:
            raise RoadsError(f"{path}: cannot read it: {error.strerror}") from None
        if mode != "car":
            self.identity += f"-{mode}"
        self._prepared = folder / self.identity

    def _for_mode(self, mode: str) -> Router:
        return Extract(self._path, mode)

    def prepare(self, progress: Progress) -> None:
        """The folder appears whole, by a rename. A second run waits for the first, and uses its work."""
        from filelock import FileLock

        if self._is_prepared():
            return
        progress(0, "waiting for another run that prepares these roads")
        with FileLock(f"{self._prepared}.lock"):
            if self._is_prepared():
                return
            for leftover in [self._prepared, *self._prepared.parent.glob(f"{self.identity}.draft*")]:
                shutil.rmtree(leftover, ignore_errors=True)
            draft = Path(tempfile.mkdtemp(prefix=f"{self.identity}.draft", dir=self._prepared.parent))
            try:
                self._build(draft, progress)
                sizes = {file.name: file.stat().st_size for file in draft.iterdir()}
                write_atomically(draft / "sizes.json", json.dumps(sizes).encode())
                draft.rename(self._prepared)
            except OSError as error:
                raise RoadsError(f"{self.name}: cannot prepare it: {error}") from None
            finally:
                shutil.rmtree(draft, ignore_errors=True)

    def _is_prepared(self) -> bool:
        with suppress(OSError, ValueError):
            sizes = json.loads((self._prepared / "sizes.json").read_text())
            return all((self._prepared / name).stat().st_size == size for name, size in sizes.items())
        return False

    def _build(self, draft: Path, progress: Progress) -> None:
        package = _package()
        profile = package / "share" / "profiles" / f"{self.mode}.lua"
        arguments: tuple[list[str | Path], ...] = (
            ["-p", profile, "-o", draft / GRAPH, self._path.absolute()],
            [draft / GRAPH],
        )
        environment = _program_environment()
        done = 0.0
        for (program, share, usual_lines), words in zip(_STAGES, arguments):
            last_lines = deque[str](maxlen=30)
            command = [package / "bin" / program, *words]
            with subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace", env=environment
            ) as run:
                try:
                    for count, line in enumerate(run.stdout or ()):
                        last_lines.append(line.strip())
                        progress(
                            done + share * min(1, count / usual_lines), f"preparing {self._path.name}, once"
                        )
                except BaseException:
                    run.kill()
                    raise
            if run.returncode == _DLL_NOT_FOUND:
                raise RoadsError(
                    f"{program} cannot start, for a library of osrm-bindings is missing; "
                    "install that package again, or give the URL of an OSRM server"
                )
            if run.returncode:
                said = (
                    next((line for line in last_lines if "error" in line.lower()), "")
                    or f"status {run.returncode}"
                )
                cause = "is it a whole OpenStreetMap extract, with roads, and is there memory enough?"
                raise RoadsError(f"{self.name}: {program} failed; {cause} ({said[-150:]})")
            done += share

    def _ask(self, service: str, points: Matrix, **options: Any) -> Any:
        import osrm

        places = [(lon, lat) for lat, lon in points.tolist()]
        parameters = getattr(osrm, f"{service}Parameters")(
            coordinates=places, generate_hints=False, **options
        )
        try:
            return getattr(_engine(self._prepared / GRAPH), service)(parameters)
        except RuntimeError as error:
            code, _, message = str(error).partition(" - ")
            raise refusal(self.name, code, message) from None

    def _table(self, points: Matrix, progress: Progress) -> RoadTable:
        self.prepare(progress)
        blocks = []
        for first in range(0, len(points), ROWS_AT_ONCE):
            progress(first / len(points), "finding the roads between the places")
            rows = list(range(first, min(first + ROWS_AT_ONCE, len(points))))
            answer = self._ask("Table", points, sources=rows, annotations=["duration", "distance"])
            moved = np.array([source["distance"] for source in answer["sources"]])
            blocks.append(
                (_numbers(answer["durations"], len(rows)), _numbers(answer["distances"], len(rows)), moved)
            )
        return RoadTable(*map(np.concatenate, zip(*blocks)))

    def _shape(self, points: Matrix) -> Matrix:
        self.prepare(lambda done, text: None)
        answer = self._ask("Route", points, overview="full", geometries="geojson", continue_straight=False)
        line = answer["routes"][0]["geometry"]["coordinates"]
        return _numbers(line, len(line), least=-np.inf)[:, ::-1].round(5)


@lru_cache(maxsize=len(ROAD_PROFILES))
def _engine(graph: Path) -> Any:
    import osrm

    return osrm.OSRM(storage_config=str(graph), algorithm="CH", use_shared_memory=False)


def _numbers(rows: Any, count: int, least: float = 0) -> Matrix:
    """By way of its text, which is many times quicker than asking the bindings for each entry."""
    text = str(rows).translate({ord("["): None, ord("]"): None}).replace("None", "inf").replace("null", "inf")
    return np.maximum(np.fromstring(text, sep=",").reshape(count, -1), least)
