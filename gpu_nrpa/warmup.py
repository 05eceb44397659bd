"""Load or compile the machine code before the clock starts."""

import gc
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np
from numba.core import event

from .engine.arrays import ProblemArrays, RuleFlags
from .engine.backends.base import Backend
from .engine.encoding import arrays_for
from .engine.encoding.numbering import number
from .engine.encoding.rules import rules_in
from .engine.jit.code_cache import save_failures
from .engine.nrpa.job import NrpaParams, create_searches
from .engine.paper.greedy_lns import GreedyLns
from .engine.partition import PartitionParams
from .engine.repair.node_arrays import build_repair_data, subproblem_data
from .engine.repair.params import Acceptance, RepairParams
from .engine.repair.refiner import create_refiner
from .engine.repair.successors import to_routes, to_successors
from .engine.rules.evaluate import legal_routes
from .model.notes import Notice
from .model.problem import Problem
from .model.records import Vehicle, Visit
from .search.nrpa.priors import zero_prior
from .search.subproblems import partition
from .settings import core_count

ANNOUNCEMENT = (
    "compiling {}for this processor; this takes under a minute, once, and is not charged to the search"
)


class CompileStopped(BaseException):
    """`stop` was set while compiling. It is no `Exception`, for numba would report that as a typing error."""


class _FirstCompile(event.Listener):
    def __init__(self, begin: Callable[[], None], stop: threading.Event) -> None:
        self.begin = begin
        self.stop = stop
        self.seen = False

    def on_start(self, _: Any) -> None:
        if self.stop.is_set():
            raise CompileStopped
        if not self.seen:
            self.seen = True
            self.begin()

    def on_end(self, _: Any) -> None:
        pass


def tiny_arrays(uses: RuleFlags) -> ProblemArrays:
    """A problem of one visit. Its flags alone decide which code is compiled."""
    problem = Problem([Visit("1", 0)], [Vehicle("1", 0)], [[0]], [[0]])
    numbering = number(problem)
    rules = rules_in(problem, "cost", numbering)._replace(
        uses=uses, window_count=int(bool(uses.window_lists))
    )
    return arrays_for(problem, "cost", rules, numbering)


class Needs(NamedTuple):
    """What a solve needs besides its algorithm and its rules, so that nothing else is compiled."""

    playouts: bool = True  # These start from an empty plan.
    batches: bool = False  # These are of repair playouts, on the CPU.


USUAL_NEEDS = Needs()


@contextmanager
def _without_collections() -> Iterator[None]:
    """A compile makes millions of objects, and looking among them for garbage takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def warm_up(
    backend: Backend,
    algorithm: str,
    uses: RuleFlags,
    log: Callable[[str], None],
    stop: threading.Event,
    needs: Needs = USUAL_NEEDS,
) -> float:
    """Returns the seconds spent, if there was anything to compile. May raise `CompileStopped`."""
    began = time.perf_counter()
    data = tiny_arrays(uses)
    helpers: list[subprocess.Popen[bytes]] = []

    def begin() -> None:
        log(Notice(ANNOUNCEMENT.format("this combination of rules " if any(uses) else "")))
        if algorithm == "auto" and not playouts_ready and core_count() > 1 and sys.executable:
            with suppress(OSError):  # it only fills the cache, on a second core
                command = [sys.executable, "-P", "-m", __name__, str(int(needs.batches)), *uses.names()]
                helpers.append(
                    subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
                )

    listener = _FirstCompile(begin, stop)
    playouts_ready = not needs.playouts
    try:
        with event.install_listener("numba:compile", listener), _without_collections():
            if needs.playouts and algorithm != "greedy-lns":
                job = create_searches([data], [zero_prior(data)], NrpaParams(1, 1), [0])
                backend.warm_up(job)
                job.best()
            playouts_ready = True
            legal_routes(data, [])
            if algorithm in ("auto", "gnrpa"):
                partition(data, [], 1, 0, np.random.default_rng(0), PartitionParams())
            if algorithm == "auto":
                _warm_subproblems(data)
            while any(helper.poll() is None for helper in helpers) and not stop.wait(0.05):
                pass
            if algorithm == "auto":
                _warm_repair(data, needs.batches)
            if algorithm == "greedy-lns":
                _warm_greedy_lns(data)
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()
    if save_failures:
        log(f"warning: the compiled code cannot be kept, so the next run compiles again: {save_failures[0]}")
        save_failures.clear()
    return time.perf_counter() - began if listener.seen else 0.0


def _warm_subproblems(data: ProblemArrays) -> None:
    whole = build_repair_data(data, RepairParams())
    if whole.uses.route_rules:  # A limit on distance brings a matrix of another type.
        whole = whole._replace(exact_distance=whole.distance[np.newaxis].astype(np.int64))
    subproblem_data(whole, np.arange(0), np.arange(1), RepairParams())
    to_routes(data, to_successors(data, []))


def _warm_repair(data: ProblemArrays, batches: bool) -> None:
    refiner = create_refiner(data, RepairParams(), [0])
    refiner.load([])
    for batch in (1, 2) if batches else (1,):
        refiner.run(Acceptance(), 1, batch)


def _warm_greedy_lns(data: ProblemArrays) -> None:
    refiner = create_refiner(data, RepairParams(), [0])
    refiner.load([])
    solver = GreedyLns(refiner)
    solver.construct(1)
    solver.descend(1)


if __name__ == "__main__":
    gc.disable()
    flags = RuleFlags.of(**dict.fromkeys(sys.argv[2:], True))
    _warm_repair(tiny_arrays(flags), batches=sys.argv[1] == "1")
    os._exit(0)  # The solve is waiting, and freeing the compiler's objects would take a second.
