"""The files of one command: reading its problem and its plan, and writing its outputs."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext, suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from .. import io
from ..errors import InputError, error_context
from ..io.decoding import read_bytes
from ..io.files import check_writable, is_same_file, write_atomically
from ..io.geojson import check_has_coordinates
from ..io.ics import check_has_dates
from ..io.person_files import is_for_each_person, make_folder_for, paths_by_person
from ..io.tables.sheets.sheet import table_files
from ..model.plan import Order, Plan, PlanLike
from ..model.problem import Problem
from ..model.saved_plan import times_of
from ..replan.day import with_past_rows
from ..replan.now import Now, to_now
from ..replan.same_days import on_the_same_days
from . import console


def read_problem(file: Path, reading: dict[str, Any]) -> Problem:
    return read_with_plan(file, reading, None, None)[0]


def read_with_plan(
    file: Path, reading: dict[str, Any], plan_file: Path | None, now: Now | None, keeps_past: bool = False
) -> tuple[Problem, Order | None]:
    """The problem has the closed rows of the plan's past. With `keeps_past`, a plan may give `now` itself."""
    with console.progress_bar() if reading["roads"] or reading["geocoder"] else nullcontext() as show:
        read = partial(io.read, file, **reading, progress=console.also_once(show) if show else None)
        if plan_file is None:
            return read(), None
        try:
            problem = read()
        except InputError:
            if not (done := _begun_visits(read, plan_file, now, keeps_past)):
                raise
            problem = read(done=done)
        plan = io.read_plan(plan_file, problem)
        if now is not None or keeps_past:
            moved, now = _on_the_clock_of(problem, plan, now)
            problem = with_past_rows(problem, moved, now)
        return problem, plan


def _on_the_clock_of(problem: Problem, plan: Order, now: Now | None) -> tuple[PlanLike, Now | None]:
    """With no `now`, the plan's own counts."""
    moved = on_the_same_days(problem, plan, now is not None or times_of(plan).now is not None)
    return moved, times_of(moved).now if now is None else now


class _AnyId(frozenset[str]):
    def __contains__(self, name: object) -> bool:
        return True


def _begun_visits(
    read: Callable[..., Problem], plan_file: Path, now: Now | None, keeps_past: bool
) -> set[str]:
    """Those of the plan's past. A link may name one of them though its row is gone."""
    if now is None and not keeps_past:
        return set()
    try:
        problem = read(done=_AnyId())
    except InputError:
        return set()
    plan, now = _on_the_clock_of(problem, io.read_plan(plan_file, problem), now)
    minutes = -math.inf if now is None else to_now(problem, now, [])
    return {visit for visit, start in times_of(plan).starts.items() if start < minutes}


def check_outputs(
    outputs: Sequence[Path],
    file: Path,
    reading: dict[str, Any],
    checkpoint: Path | None = None,
    initial: Path | None = None,
) -> None:
    inputs = _input_files(file, reading)
    for path in outputs:
        io.check_output(path)
        # The very same name twice only writes the same content twice.
        _refuse_overwriting(path, [*inputs, *(other for other in outputs if other.name != path.name)])
    if checkpoint:
        _refuse_overwriting(checkpoint, [*inputs, *outputs, *filter(None, [initial])])


def _input_files(file: Path, reading: dict[str, Any]) -> list[Path]:
    return [*_problem_files(file), *filter(None, [reading["matrix"], reading["mapping"]])]


def _problem_files(file: Path) -> list[Path]:
    return [file, *filter(_is_input_table, table_files(file) if file.is_dir() else ())]


def check_mapping_output(output: Path, file: Path) -> None:
    check_writable(output)
    _refuse_overwriting(output, _problem_files(file))


def back_up(path: Path, new_content: bytes) -> Path | None:
    """Copy a file that is about to be replaced, for it may hold the user's corrections."""
    if not path.is_file():
        return None
    with error_context(path):
        content = read_bytes(path)
    if content == new_content:
        return None
    names = (path.with_name(f"{path.name}.bak{number or ''}") for number in count())
    backup = next(name for name in names if not os.path.lexists(name))
    write_atomically(backup, content)
    return backup


def _refuse_overwriting(path: Path, others: Iterable[Path]) -> None:
    for other in others:
        if is_same_file(path, other):
            raise InputError(f"{path}: writing it would overwrite another of this command's files, {other}")


def check_outputs_of(
    problem: Problem,
    outputs: Sequence[Path],
    file: Path,
    reading: dict[str, Any],
    checkpoint: Path | None = None,
    initial: Path | None = None,
) -> None:
    """What can only be checked once the problem is read: each format's needs, and each person's file."""
    needs = {".geojson": check_has_coordinates, ".ics": check_has_dates}
    for path in [path for path in outputs if path.suffix.lower() in needs]:
        with error_context(path):
            needs[path.suffix.lower()](problem)
    patterns = [path for path in outputs if is_for_each_person(path)]
    others = [path for path in (*outputs, checkpoint, initial) if path and path not in patterns]
    taken = [*_input_files(file, reading), *others] if patterns else []
    for path in [path for pattern in patterns for path in paths_by_person(pattern, problem).values()]:
        _refuse_overwriting(path, taken)
        make_folder_for(path)
        check_writable(path)


def _is_input_table(path: Path) -> bool:
    """Any table of the folder may be read, but for a plan that we wrote there."""
    with suppress(OSError), path.open("rb") as file:
        return b"vehicle,stop,visit," not in file.read(64)
    return True


def is_slow(output: Path) -> bool:
    return output.suffix.lower() in (".html", ".xlsx", ".geojson", ".ics") or is_for_each_person(output)


def write_all(problem: Problem, plan: Plan, outputs: Iterable[Path]) -> list[str]:
    """One file that cannot be written must not cost the others. Returns the failures."""
    failures = []
    # The slow formats go last, in case a kill follows the signal.
    for path in sorted(outputs, key=is_slow):
        try:
            with console.telling_warnings():
                io.write(problem, plan, path)
            console.log(f"wrote {path}")
        except InputError as error:
            failures.append(str(error))
    return failures
