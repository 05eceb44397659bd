"""Tasks on this machine's processes: one for each GPU, or else one for each core."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection, wait
from typing import Any

from ..errors import BackendError
from ..settings import Settings, core_count
from .task import ATTEMPTS, Outcome, Task, run_task


def share_machine(
    settings: Settings, tasks: int, workers: int | None, cores: int, gpus: int
) -> list[dict[str, int]]:
    """Each worker's threads and device. Unless the user says so, the threads do not outnumber the cores."""
    fitting = cores // (settings.threads or 1)
    usual = min(gpus, fitting) if gpus else fitting
    count = max(1, min(tasks, workers or usual))
    threads = settings.threads or max(1, cores // count)
    return [
        {"threads": threads, "device": (settings.device + n) % gpus if gpus else settings.device}
        for n in range(count)
    ]


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    parent = multiprocessing.parent_process()

    def follow_parent() -> None:
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(run_task(pipe.recv()))


class _Worker:
    """A pool would fail every task in flight when one process dies; this loses only its own."""

    def __init__(self, share: dict[str, int]) -> None:
        self.share = share
        self.process: Any = None

    def begin(self, key: Any, task: Task, attempt: int = 1) -> None:
        self.key = key
        self.task = task
        self.attempt = attempt
        if self.process is None:
            context = multiprocessing.get_context("spawn")
            self.pipe, theirs = context.Pipe()
            self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
            self.process.start()
            theirs.close()
        with suppress(OSError):  # a death shows in `finish`
            self.pipe.send(replace(task, settings=replace(task.settings, **self.share)))  # type: ignore[arg-type]

    def finish(self) -> Outcome | None:
        """None if the process died and the task has been started again."""
        try:
            return self.pipe.recv()
        except (EOFError, OSError):
            self.stop()
        if self.attempt == ATTEMPTS:
            return Outcome(error=f"{self.task.name}: its worker died {ATTEMPTS} times; is it out of memory?")
        self.begin(self.key, self.task, self.attempt + 1)
        return None

    def stop(self) -> None:
        if self.process is not None:
            self.process.kill()
            self.process.join()
            self.pipe.close()
            self.process = None


class LocalRunner:
    def __init__(self, settings: Settings, tasks: int, workers: int | None) -> None:
        gpus = 0
        if settings.backend in ("auto", "cuda"):
            from ..engine.backends import cuda

            gpus, why_none = cuda.count_devices()
            if not gpus and settings.backend == "cuda":
                raise BackendError(why_none)
        self.workers = [
            _Worker(share) for share in share_machine(settings, tasks, workers, core_count(), gpus)
        ]

    def run(self, tasks: Iterator[tuple[Any, Task]]) -> Iterator[tuple[Any, Outcome]]:
        idle = list(self.workers)
        busy = list[_Worker]()
        try:
            while True:
                while idle and (following := next(tasks, None)):
                    busy.append(idle.pop())
                    busy[-1].begin(*following)
                if not busy:
                    return
                ready = wait([worker.pipe for worker in busy])
                for worker in [worker for worker in busy if worker.pipe in ready]:
                    if outcome := worker.finish():
                        busy.remove(worker)
                        idle.append(worker)
                        yield worker.key, outcome
        finally:
            for worker in self.workers:
                worker.stop()
