"""A search's saved state: plain JSON with a version and a checksum."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from .. import __version__
from ..errors import InputError, error_context
from ..model.checker import check
from ..model.fingerprint import fingerprint_with_matrices
from ..model.limits import LIMITS
from ..model.plan import Order
from ..model.problem import Problem
from .decoding import read_bytes
from .files import check_writable, write_atomically
from .vroom.problem import REQUEST_NOTICE

CHECKPOINT_FORMAT = 1
_KIND = "gpu-nrpa checkpoint"
_ADVICE = "it is left as it is; delete it or name another file to start afresh"


@dataclass(frozen=True)
class Checkpoint:
    problem: str  # its fingerprint
    routes: Order = ()
    playouts: int = 0
    seconds: float = 0.0
    starts: int = 0  # how many searches have contributed
    objective: str = ""
    history: list[list[Any]] = field(default_factory=list)  # the fields of each `Improvement`
    repair_playouts: int = 0


def _digest(state: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(state, sort_keys=True).encode()).hexdigest()


def save(path: Path, state: Checkpoint) -> None:
    content = asdict(state)
    document = {"kind": _KIND, "format": CHECKPOINT_FORMAT, "version": __version__}
    document |= {"sha256": _digest(content), "state": content}
    write_atomically(path, json.dumps(document).encode())


def _is_of_the_same_replan(state: Checkpoint, problem: Problem) -> bool:
    """Before version 0.2.0, the rest of a day was another problem, so its fingerprint cannot match.

    The ids must, but for the first of each route, which stood for the past. The search repairs the routes.
    """
    return problem.assignments is not None and all(
        vehicle in problem.vehicle_index and problem.visit_index.keys() >= set(visits[1:])
        for vehicle, visits in state.routes
    )


def _is_of_the_same_request(state: Checkpoint, problem: Problem) -> bool:
    """Before version 0.2.0, a request's setups and breaks were read less exactly, so it may not match."""
    return REQUEST_NOTICE in problem.notes and bool(state.routes) and check(problem, state.routes).legal


def _has_the_older_fingerprint(state: Checkpoint, problem: Problem) -> bool:
    had_matrices = problem.travel.size <= LIMITS["locations in a matrix"]
    return had_matrices and state.problem == fingerprint_with_matrices(problem)


def load(path: Path, problem: Problem) -> Checkpoint:
    """The saved state, or a fresh one if there is no such file yet."""
    check_writable(path)
    if not path.exists():
        return Checkpoint(problem.fingerprint())
    with error_context(path):
        content = read_bytes(path)
        try:
            document = json.loads(content)
            version = document["format"] if document["kind"] == _KIND else None
            if isinstance(version, int) and version > CHECKPOINT_FORMAT:
                raise InputError(f"the checkpoint has format {version}, which needs a newer gpu-nrpa")
            intact = version == CHECKPOINT_FORMAT and document["sha256"] == _digest(document["state"])
            state = Checkpoint(**document["state"]) if intact else None
        except InputError:
            raise
        except (ValueError, TypeError, KeyError, RecursionError):
            state = None
        if state is None:
            raise InputError(f"the checkpoint is damaged, or is not a checkpoint; {_ADVICE}")
        is_older = "version" not in document
        if is_older and (_is_of_the_same_replan(state, problem) or _is_of_the_same_request(state, problem)):
            return replace(state, problem=problem.fingerprint())
        fingerprint = problem.fingerprint()
        is_ours = state.problem == fingerprint or _has_the_older_fingerprint(state, problem)
        if not is_ours or not check(problem, state.routes).legal:
            raise InputError(f"the checkpoint belongs to another problem; {_ADVICE}")
    return replace(state, problem=fingerprint)
