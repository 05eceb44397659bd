"""What a worker is given and what it gives back."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from ..errors import BackendError, InputError
from ..model.notes import labelled
from ..settings import Settings

if TYPE_CHECKING:
    from ..model.problem import Problem

ATTEMPTS = 3  # of a task whose worker dies
SIDE_FILES = (
    "matrix",
    "mapping",
)  # The files of these options travel with a task, and count by their content.


@dataclass(frozen=True)
class Task:
    """One run of one problem. It carries the files' content, so a worker needs no shared disk."""

    name: str
    files: dict[str, bytes]  # by path, relative to a scratch folder
    reading: dict[str, Any]
    settings: Settings
    spare_folder: str  # takes the scratch folder if the temporary one is full


@dataclass(frozen=True)
class Outcome:
    """A run that a device fault cut short has both a plan and an error."""

    plan: str | None = None  # the plan file's text
    error: str | None = None
    notes: tuple[str, ...] = ()  # as they are printed


class Runner(Protocol):
    def run(self, tasks: Iterator[tuple[Any, Task]]) -> Iterator[tuple[Any, Outcome]]:
        """Outcomes as they arrive, each with the key that its task came with."""


def run_task(task: Task) -> Outcome:
    from ..io.plan_json_sol import plan_json
    from ..solver import Solver, fault_message

    try:
        plan = Solver(_read(task), task.settings).run()
        fault = fault_message(plan)
        return Outcome(
            plan_json(plan.to_dict()), fault and f"{task.name}: {fault}", tuple(map(labelled, plan.notes))
        )
    except (InputError, BackendError) as error:
        cause = str(error)
    except Exception as error:  # whatever went wrong, it must cost this item alone
        cause = f"{type(error).__name__}: {error}"
    return Outcome(error=f"{task.name}: {cause}")


def _read(task: Task) -> "Problem":
    try:
        return _read_copy(task, None)
    except OSError as error:
        with suppress(OSError):
            return _read_copy(task, task.spare_folder)
        raise InputError(f"cannot copy it to the temporary folder: {error.strerror or error}") from None


def _read_copy(task: Task, parent: str | None) -> "Problem":
    """The readers take paths, so the files are put in a scratch folder, which no message should name."""
    from .. import io

    with tempfile.TemporaryDirectory(prefix="gpu-nrpa-", dir=parent, ignore_cleanup_errors=True) as scratch:
        for name, content in task.files.items():
            Path(scratch, name).parent.mkdir(parents=True, exist_ok=True)
            Path(scratch, name).write_bytes(content)
        path = next(Path(scratch).glob("problem/*"))
        side_files: dict[str, Any] = {
            option: next(Path(scratch).glob(f"{option}/*"), None) for option in SIDE_FILES
        }
        try:
            return io.read(path, **task.reading | side_files)
        except InputError as error:
            cause = str(error).removeprefix(f"{path}: ")
            for option in SIDE_FILES:
                cause = cause.removeprefix(os.path.join(scratch, option, ""))
            raise InputError(cause) from None
