"""How long a search may go on: by the wall clock, or by a count of work that repeats exactly."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

CHUNK_SECONDS = 0.02  # compiled code comes back this often, to see the clock and Ctrl-C


class Chunk(NamedTuple):
    count: int  # type: ignore[assignment]
    begun: float  # the share of the stage that is over before this chunk
    done: float  # and after it


class Budget:
    """`seconds` of searching. If `deterministic`, they are nominal: work is charged at a fixed tariff.

    `deadline` (on time.monotonic) and `stop` cut either kind short.
    """

    def __init__(
        self,
        seconds: float,
        deterministic: bool,
        deadline: float = math.inf,
        stop: threading.Event | None = None,
    ) -> None:
        self.seconds, self.deterministic, self.deadline = seconds, deterministic, deadline
        self.stop = stop or threading.Event()
        self._began, self._consumed = time.monotonic(), 0.0

    @property
    def spent(self) -> float:
        return self._consumed if self.deterministic else time.monotonic() - self._began

    @property
    def left(self) -> float:
        return 0.0 if self.cut_short else max(0.0, self.seconds - self.spent)

    @property
    def progress(self) -> float:
        return min(1.0, self.spent / self.seconds) if self.seconds else 1.0

    @property
    def cut_short(self) -> bool:
        return self.stop.is_set() or time.monotonic() >= self.deadline

    def consume(self, seconds: float) -> None:
        """Account for a stage. Only the thread that leads the search calls this."""
        self._consumed += seconds

    def stage(self, seconds: float) -> "Budget":
        """A budget of the same kind that starts now, for one thread or one step."""
        return Budget(seconds, self.deterministic, self.deadline, self.stop)

    @contextmanager
    def paused(self) -> Iterator[None]:
        began, consumed, deadline = time.monotonic(), self._consumed, self.deadline
        seconds, self.seconds, self.deadline = self.seconds, math.inf, math.inf
        yield
        lost = time.monotonic() - began
        self._began, self._consumed, self.deadline = self._began + lost, consumed, deadline + lost
        self.seconds = seconds

    def chunks(
        self, seconds: float, seconds_per_unit: float, chunk_seconds: float = CHUNK_SECONDS
    ) -> Iterator[Chunk]:
        """Counts of work that fill a stage of `seconds`; `seconds_per_unit` is the usual time of one unit.

        There is always a first chunk. Any thread may call this.
        """
        began, units, spent = time.monotonic(), 0, 0.0
        seconds = max(seconds, 1e-9)
        while True:
            count = max(1, math.ceil(min(chunk_seconds, seconds - spent) / seconds_per_unit))
            count = count if self.deterministic else min(count, 4 * units + max(1, count // 4))
            yield Chunk(count, spent / seconds, min(1.0, (spent + count * seconds_per_unit) / seconds))
            units += count
            spent = units * seconds_per_unit if self.deterministic else time.monotonic() - began
            if spent >= seconds or self.cut_short:
                return
            seconds_per_unit = seconds_per_unit if self.deterministic else max(spent / units, 1e-9)
