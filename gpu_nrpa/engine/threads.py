"""A team of threads for compiled code, which runs without the GIL.

A batch of playouts can take as little as 200 µs. `concurrent.futures` would add a fifth to that.
"""

import threading
import weakref
from collections.abc import Callable, Iterable
from itertools import pairwise
from queue import SimpleQueue
from typing import Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class _Call(Generic[Item, Result]):
    """One call of `map`. Any number of threads take its items, until none is left."""

    def __init__(self, work: Callable[[Item], Result], items: list[Item]) -> None:
        self.work = work
        self.waiting = list(enumerate(items))[::-1]
        self.results: dict[int, Result] = {}
        self.errors: list[BaseException] = []

    def drain(self) -> None:
        while self.waiting:
            try:
                index, item = self.waiting.pop()
            except IndexError:  # Another thread took the last one.
                return
            self.results[index] = self.work(item)

    def help(self, lock: threading.Lock) -> None:
        """The caller waits for `lock`. If it has the lock already, the call is over."""
        if not lock.acquire(blocking=False):
            return
        try:
            self.drain()
        except BaseException as error:
            self.errors.append(error)
        finally:
            lock.release()


class ThreadPool:
    def __init__(self, count: int) -> None:
        self.count = count
        self._requests: SimpleQueue = SimpleQueue()  # Each is a call and a lock, or None to end a thread.
        self._threads: list[threading.Thread] = []
        self._starting = threading.Lock()
        self._end_threads = weakref.finalize(self, self._requests.put, None)

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Return the results in the items' order. The calling thread works too."""
        items = list(items)
        helpers = min(self.count, len(items)) - 1
        if helpers <= 0:
            return [work(item) for item in items]
        if not self._threads:
            self._start_threads()
        call = _Call(work, items)
        locks = [threading.Lock() for _ in range(helpers)]
        try:
            for lock in locks:
                # While every thread is busy, requests pile up, and they must not keep their jobs' memory.
                self._requests.put((weakref.ref(call), lock))
            call.drain()
        finally:
            call.waiting.clear()
            # This never waits for a helper that has not started, which may be queued behind this very call.
            for lock in locks:
                lock.acquire()
        if call.errors:
            raise call.errors[0]
        return [call.results[index] for index in range(len(items))]

    def close(self) -> None:
        self._end_threads()
        for thread in self._threads:
            thread.join()

    def _start_threads(self) -> None:
        with self._starting:
            while len(self._threads) < self.count - 1:
                thread = threading.Thread(target=_serve, args=[self._requests], name="gpu-nrpa", daemon=True)
                thread.start()
                self._threads.append(thread)


def _serve(requests: SimpleQueue) -> None:
    while request := requests.get():
        reference, lock = request
        if call := reference():
            call.help(lock)
        del call  # An idle thread must not keep a job's memory.
    requests.put(None)  # This ends the next thread.


def shares(count: int, pieces: int) -> list[range]:
    """Split `range(count)` into at most `pieces` nearly equal pieces."""
    pieces = max(1, min(pieces, count))
    return [
        range(low, high) for low, high in pairwise(count * piece // pieces for piece in range(pieces + 1))
    ]
