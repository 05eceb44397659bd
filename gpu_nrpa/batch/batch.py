"""Many problems, each solved once per run: what there is to do, and what to keep of the results."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from .. import __version__
from ..errors import InputError, error_context
from ..io.decoding import read_bytes
from ..io.files import check_writable, file_key, write_result
from ..io.plan_json_sol import plan_json
from ..io.roads.network import open_router
from ..io.tables.sheets.sheet import table_files
from ..io.tables.sheets.writer import to_csv
from ..model import limits
from ..model.plan import Summary, figures_of
from ..settings import Settings
from .task import SIDE_FILES, Outcome, Runner, Task

SUMMARY_FILE = "summary.csv"
_FIRST_OPTIONS = ("matrix", "rounding", "speed")
_FIGURES = ("missed_high", "missed_low", "vehicles", "distance", "cost")
_LATER_FIGURES = [name for name in figures_of(Summary(0, 0, 0, 0, 0)) if name not in _FIGURES]


@dataclass
class Item:
    source: Path
    output: Path
    status: str = "not run"  # or solved, skipped, failed
    error: str = ""
    digest: str = ""
    plan: dict[str, Any] = field(default_factory=dict)  # its summary and search
    best: tuple[Any, ...] = ()
    runs_done: int = 0
    runs: dict[int, Any] = field(default_factory=dict)  # each run's result, by its number
    notes: tuple[str, ...] = ()  # as they are printed


class Batch:
    def __init__(
        self, sources: Sequence[Path], folder: Path, settings: Settings, reading: dict[str, Any]
    ) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot make the folder: {error.strerror}") from None
        check_writable(folder / SUMMARY_FILE)
        self.folder = folder
        self.settings = settings
        # A later option counts only if it is set, so that the digests of earlier plans hold.
        self.reading = {
            name: value for name, value in reading.items() if value is not None or name in _FIRST_OPTIONS
        }
        # The roads count by their content, and not by where they are.
        roads = self.reading.get("roads")
        self.deciding = self.reading | ({"roads": open_router(roads).identity} if roads else {})
        self.side_files = {}
        inputs = set(map(file_key, sources))
        for option in SIDE_FILES:
            self.deciding.pop(option, None)
            if path := self.reading.pop(option, None):
                inputs.add(file_key(path))
                with error_context(path):
                    self.side_files[f"{option}/{path.name}"] = read_bytes(path)
        summary = folder / SUMMARY_FILE
        if file_key(summary) in inputs and not _is_summary(summary):
            raise InputError(f"{summary}: writing it would overwrite one of the inputs; choose another --out")
        distinct = list({_source_key(source): source for source in sources}.values())
        outputs = _outputs(distinct, folder, inputs)
        self.items = [Item(source, output) for source, output in zip(distinct, outputs)]

    def run(self, runner: Runner, on_change: Callable[[Item], None]) -> None:
        try:
            for (item, run), outcome in runner.run(self._tasks(on_change)):
                self._receive(item, run, outcome)
                on_change(item)
        finally:
            self._write_summary()

    def _tasks(self, on_change: Callable[[Item], None]) -> Iterator[tuple[tuple[Item, int], Task]]:
        """Files are read only as workers come free."""
        settings, runs = self.settings, self.settings.runs
        spare_folder = os.path.abspath(self.folder)
        for item in self.items:
            try:
                with error_context(item.source):
                    files = _contents(item.source) | self.side_files
                item.digest = _digest(files, self.deciding, settings)
                stored = _stored(item.output)
                origin = stored.get("batch", {})
                is_done = origin.get("digest") == item.digest and origin.get("runs_done") == runs
                if not is_done:
                    check_writable(item.output)
            except InputError as error:
                item.status = "failed"
                item.error = str(error)
                item.runs_done = runs
                on_change(item)
                continue
            if is_done:
                item.status = "skipped"
                item.runs_done = runs
                item.plan = {key: stored[key] for key in ("summary", "search")}
                item.notes = tuple(map(str, origin.get("notes") or ()))
                on_change(item)
                continue
            for run in range(runs):
                if item.status != "failed" or item.plan:
                    own = replace(settings, runs=1, seed=settings.seed + run)
                    yield (item, run), Task(str(item.source), files, self.reading, own, spare_folder)

    def _receive(self, item: Item, run: int, outcome: Outcome) -> None:
        try:
            if outcome.plan is None:
                raise InputError(outcome.error)
            plan = json.loads(outcome.plan)
            if "runs" in plan:
                item.runs[run] = plan["runs"][0]
            # The run's number breaks ties, so the order of arrival does not matter.
            rank = (*Summary(**plan["summary"]).rank(plan["search"]["objective"]), run)
            if item.best and item.best < rank:
                plan = _stored(item.output) or plan
            item.best = min(item.best or rank, rank)
            if outcome.error is None:  # a run that was cut short has to be done again
                item.runs_done += 1
            origin: dict[str, Any] = {
                "source": _identity(item.source),
                "digest": item.digest,
                "runs_done": item.runs_done,
            }
            origin["notes"] = item.notes = outcome.notes
            if item.runs:
                plan["runs"] = [item.runs[number] for number in sorted(item.runs)]
            write_result(item.output, plan_json(plan | {"batch": origin}).encode())
            item.plan = {key: plan[key] for key in ("summary", "search")}
            if outcome.error is not None:
                raise InputError(outcome.error)
            if item.runs_done == self.settings.runs:
                item.status = "solved"
        except InputError as error:
            item.status = "failed"
            item.error = str(error)

    def _write_summary(self) -> None:
        header = [
            "file",
            "plan",
            "status",
            *_FIGURES,
            "runs",
            "seed",
            "seconds",
            "error",
            *_LATER_FIGURES,
            "notes",
        ]
        rows: list[list[Any]] = [header]
        for item in self.items:
            source = str(item.source).encode(errors="replace").decode()
            cells: dict[str, Any] = {"file": source, "status": item.status, "runs": 0, "error": item.error}
            if item.plan:
                figures = figures_of(Summary(**item.plan["summary"]))
                cells |= {name: round(value, 6) for name, value in figures.items()}
                cells |= {name: item.plan["search"].get(name, "") for name in ("seed", "seconds")}
                cells |= {"plan": item.output.name, "runs": item.runs_done, "notes": "\n".join(item.notes)}
            rows.append([cells.get(name, "") for name in header])
        write_result(self.folder / SUMMARY_FILE, to_csv(rows))


def _is_summary(path: Path) -> bool:
    """A pattern such as `*.csv` may take in the summary of an earlier batch."""
    with suppress(OSError), path.open("rb") as file:
        return b"file,plan,status," in file.read(64)
    return False


def _source_key(source: Path) -> object:
    """Names that a disk takes for the same are one item, but each hard link has a plan of its own."""
    return file_key(source), os.path.realpath(source).casefold()


def _identity(source: Path) -> str:
    return hashlib.sha256(os.fsencode(os.path.realpath(source))).hexdigest()[:8]


def _outputs(sources: Sequence[Path], folder: Path, inputs: Collection[object]) -> list[Path]:
    """`<stem>.json`, unless that is or was another input's: then the stem gains a digest of the path."""
    stems = [
        Path(os.path.abspath(source)).name if os.path.isdir(source) else source.stem for source in sources
    ]
    uses = Counter(stem.casefold() for stem in stems)
    outputs = []
    for source, stem in zip(sources, stems):
        plain = folder / f"{stem}.json"
        distinct = folder / f"{stem}-{_identity(source)}.json"
        owner = _stored(plain).get("batch", {}).get("source")
        foreign = owner not in (None, _identity(source)) or file_key(plain) in inputs
        shared = uses[stem.casefold()] > 1 and owner != _identity(source)
        outputs.append(distinct if foreign or shared or os.path.exists(distinct) else plain)
    return outputs


def _stored(path: Path) -> dict[str, Any]:
    """The plan in this file, or {}."""
    with suppress(InputError, ValueError, KeyError, TypeError, RecursionError):
        plan = json.loads(read_bytes(path, limits.RECORD_BYTES))
        Summary(**plan["summary"])
        if isinstance(plan["search"], dict) and isinstance(plan.get("batch", {}), dict):
            return plan
    return {}


def _contents(source: Path) -> dict[str, bytes]:
    name = Path(os.path.abspath(source)).name
    if not os.path.isdir(source):
        return {f"problem/{name}": read_bytes(source)}
    tables = {f"problem/{name}/{path.name}": read_bytes(path) for path in table_files(source)}
    return tables or {f"problem/{name}/-": b""}  # an empty folder has to reach the reader too


def _digest(files: dict[str, bytes], reading: dict[str, Any], settings: Settings) -> str:
    """Of what decides the result. Where it runs does not."""
    deciding = asdict(replace(settings, backend="auto", threads=None, device=0))
    # A batch that was begun before this setting existed must still resume.
    if settings.move_code == Settings.move_code:
        del deciding["move_code"]
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    return hashlib.sha256(
        json.dumps([__version__, hashes, reading, deciding], sort_keys=True).encode()
    ).hexdigest()
