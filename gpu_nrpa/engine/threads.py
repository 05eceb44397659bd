"""A team of threads for compiled code, which runs without the GIL."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import pairwise
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class ThreadPool:
    def __init__(self, count: int) -> None:
        self.count = count
        self._pool = ThreadPoolExecutor(max(count - 1, 1), "gpu-nrpa")

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Return the results in the items' order. The calling thread works too."""
        queue = list(enumerate(items))[::-1]
        results: dict[int, Result] = {}

        def drain() -> None:
            while True:
                try:
                    index, item = queue.pop()
                except IndexError:
                    return
                results[index] = work(item)

        helpers = [self._pool.submit(drain) for _ in range(min(self.count, len(queue)) - 1)]
        try:
            drain()
        finally:
            queue.clear()
            # A helper that has not started has nothing to do, and may be queued behind this very call.
            helpers = [helper for helper in helpers if not helper.cancel()]
            wait(helpers)
        for helper in helpers:
            helper.result()
        return [results[index] for index in range(len(results))]

    def close(self) -> None:
        self._pool.shutdown()


def shares(count: int, pieces: int) -> list[range]:
    """Split `range(count)` into at most `pieces` nearly equal pieces."""
    pieces = max(1, min(pieces, count))
    return [
        range(low, high) for low, high in pairwise(count * piece // pieces for piece in range(pieces + 1))
    ]
