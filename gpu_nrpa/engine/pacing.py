"""Compiled code cannot be interrupted, so long work is done in slices, with a look at the clock between."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

Clock = Callable[[], float]  # A clock gives seconds from any origin, perhaps in coarse ticks.

SLICE_SECONDS = 0.1  # This is longer than a search's usual chunks, so that those stay whole.
SLICE_GROWTH = 2  # A slice grows at most this much, because a unit gets slower as routes grow.
BRIEF_SECONDS = 0.005  # A shorter slice grows to this at once, because each call has a cost.


@dataclass
class Pacer:
    """Learns how much of one kind of work fits a slice. Where work is sliced must not change its result.

    Threads may share a pacer. `dataclasses.replace` makes a pacer with the same end, which learns afresh.
    """

    clock: Clock = time.perf_counter
    must_end: Callable[[], bool] = lambda: False
    first_units: int = 2**62  # By default, work is not sliced.

    def __post_init__(self) -> None:
        self.units = self.first_units  # This many units of work fit a slice.

    def slices(self, count: int, units_each: int = 1) -> Iterator[range]:
        """Yield `range(count)` in pieces, until the work must end. The first item is always yielded."""
        done = 0
        while done < count:
            size = min(max(1, self.units // units_each), count - done)
            if self.must_end():
                if done:
                    return
                size = 1
            began = self.clock()
            yield range(done, done + size)
            done += size
            self._learn(size * units_each, self.clock() - began)

    def _learn(self, units: int, seconds: float) -> None:
        fitting = int(units * SLICE_SECONDS / max(seconds, SLICE_SECONDS / SLICE_GROWTH))
        if seconds > 0:  # A coarse clock may not have ticked.
            fitting = max(fitting, int(units * BRIEF_SECONDS / seconds))
        if seconds > SLICE_SECONDS:
            self.units = max(fitting, 1)
        elif not self.must_end():  # A slice that was cut short says nothing about the pace.
            self.units = max(fitting, self.units)
