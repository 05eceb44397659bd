"""Tasks on a Dask cluster."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..errors import BackendError
from ..settings import core_count
from .task import ATTEMPTS, Outcome, Task, run_task

CONNECT_SECONDS = 10


def _run_on_worker(task: Task, slots_on_host: dict[str, int]) -> Outcome:
    """`slots_on_host` says how many tasks can run at once on each worker's host."""
    from distributed import get_worker

    slots = slots_on_host.get(get_worker().address, core_count())
    threads = task.settings.threads or max(1, core_count() // slots)
    return run_task(replace(task, settings=replace(task.settings, threads=threads)))


class ClusterRunner:
    def __init__(self, address: str, log: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            raise BackendError(
                "--scheduler needs Dask: in the project's folder, run pip install '.[cluster]'"
            ) from None
        try:
            self.client = distributed.Client(address, timeout=CONNECT_SECONDS)
        except (OSError, ValueError, RuntimeError) as error:
            raise BackendError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self.distributed = distributed
        self.address = address
        if not self.client.nthreads():
            log(f"the scheduler at {address} has no workers yet; waiting for one")

    def run(self, tasks: Iterator[tuple[Any, Task]]) -> Iterator[tuple[Any, Outcome]]:
        in_flight: dict[Any, tuple[Any, Task, int]] = {}
        retries: list[tuple[Any, Task, int]] = []
        with self.client:
            while True:
                slots_on_host, slots = self._slots()
                while len(in_flight) < 2 * max(slots, 1):
                    if not retries and (following := next(tasks, None)):
                        retries.append((*following, 1))
                    if not retries:
                        break
                    entry = retries.pop()
                    in_flight[self.client.submit(_run_on_worker, entry[1], slots_on_host, pure=False)] = entry
                if not in_flight:
                    return
                with suppress(TimeoutError):  # workers may join meanwhile
                    self.distributed.wait(list(in_flight), timeout=2, return_when="FIRST_COMPLETED")
                for future in [future for future in in_flight if future.done()]:
                    key, task, attempt = in_flight.pop(future)
                    try:
                        outcome = future.result()
                    except Exception as error:  # Dask itself has already moved the tasks of dead workers
                        if attempt < ATTEMPTS and not isinstance(error, self.distributed.KilledWorker):
                            retries.append((key, task, attempt + 1))
                            continue
                        outcome = Outcome(error=f"{task.name}: {type(error).__name__}: {error}")
                    yield key, outcome

    def _slots(self) -> tuple[dict[str, int], int]:
        """Task slots on each worker's host, and in all."""
        try:
            threads = self.client.nthreads()
        except Exception as error:  # a lost connection surfaces as any of several types
            raise BackendError(f"lost the Dask scheduler at {self.address}: {error}") from None
        host = {worker: worker.rsplit(":", 1)[0] for worker in threads}
        by_worker = {
            worker: sum(n for other, n in threads.items() if host[other] == host[worker])
            for worker in threads
        }
        return by_worker, sum(threads.values())
