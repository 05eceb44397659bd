"""How long a search may go on: by the wall clock, or by a count of work that repeats exactly."""

import math
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..engine.pacing import Clock, Pacer
from .params import WorkPrices

CHUNK_SECONDS = 0.02  # compiled code comes back this often, to see the clock and Ctrl-C
CHUNK_GROWTH = 4  # a timed stage starts with small chunks, in case the usual price is far out
GRACE_SECONDS = 0.3  # that work may take even with no time left, so that there is a sensible plan
NEGLIGIBLE = 1e-9  # of a budget


class Chunk(NamedTuple):
    units: int
    begun: float  # the share of the stage that is over before this chunk
    done: float  # and after it


@dataclass
class Budget:
    """`total` seconds of searching. `deadline` (on `clock`) and `stop` cut it short.

    If `deterministic`, nothing is spent but what is `consume`d. The algorithm then sets `total`, in
    seconds at `prices` or in any other unit of work.
    """

    total: float
    deterministic: bool
    prices: WorkPrices
    deadline: float = math.inf
    stop: threading.Event = field(default_factory=threading.Event)
    clock: Clock = time.perf_counter
    is_abandoned: bool = False  # A thread that fails sets this, so that the others end too.

    def __post_init__(self) -> None:
        self._began = self.clock()
        self._consumed = 0.0

    @property
    def spent(self) -> float:
        return self._consumed if self.deterministic else self.clock() - self._began

    @property
    def left(self) -> float:
        return 0.0 if self.cut_short else max(0.0, self.total - self.spent)

    @property
    def progress(self) -> float:
        return min(1.0, self.spent / self.total) if self.total else 1.0

    @property
    def cut_short(self) -> bool:
        return self.is_abandoned or self.stop.is_set() or self.clock() >= self.deadline

    def consume(self, work: float) -> None:
        """Account for a stage. Only the thread that owns this budget calls this."""
        self._consumed += work

    def stage(self, total: float) -> "Budget":
        """A budget of the same sort that starts now, for one thread or one stage."""
        return replace(self, total=total)

    def pacer(self) -> Pacer:
        """For compiled work that starts now. It ends a chunk that is far dearer than its price."""
        grace_ends = self.clock() + GRACE_SECONDS
        return Pacer(self.clock, lambda: self.cut_short and self.clock() >= grace_ends, first_units=1)

    def chunks(
        self, seconds: float, seconds_per_unit: float, chunk_seconds: float = CHUNK_SECONDS
    ) -> Iterator[Chunk]:
        """Counts of work that fill a stage of `seconds`, given the usual time of one unit.

        There is always a first chunk. Any thread may call this.
        """
        began = self.clock()
        seconds = max(seconds, NEGLIGIBLE)
        units_done = 0
        spent = 0.0
        while True:
            units = max(1, math.ceil(min(chunk_seconds, seconds - spent) / seconds_per_unit))
            if not self.deterministic:
                units = min(units, CHUNK_GROWTH * units_done + max(1, units // CHUNK_GROWTH))
            yield Chunk(units, spent / seconds, min(1.0, (spent + units * seconds_per_unit) / seconds))
            units_done += units
            if self.deterministic:
                spent = units_done * seconds_per_unit
            else:
                spent = self.clock() - began
                if spent > 0:  # a coarse clock may not have ticked yet
                    seconds_per_unit = spent / units_done
            if spent >= seconds or self.cut_short:
                return
