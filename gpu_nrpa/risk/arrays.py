"""What every back end reads and writes in a simulation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

FACTOR_BITS = 12
FACTORS = 2**FACTOR_BITS  # Each spread has a table of this many equally likely factors.
BINS = 256
NO_CLOCK = 0  # This clock stays at -inf, so nothing waits for it.
MIX_1 = 0x7FEB352D
MIX_2 = 0x846CA68B


class Events(NamedTuple):
    """A day as a list of events, each of which moves one clock on. Every route has a clock.

    An event drives, waits, and then serves. It starts at the latest of three times: its own clock plus the
    trip, the other clock plus the gap, and its opening. Its own clock is then set to the end of its service.
    """

    own: NDArray[np.int32]
    other: NDArray[np.int32]
    trip: NDArray[np.float64]
    gap: NDArray[np.float64]
    opens: NDArray[np.float64]
    service: NDArray[np.float64]
    table: NDArray[np.int32]  # The factors of its service begin here. Those of all trips begin at 0.
    last_start: NDArray[np.float64]  # It is on time if it starts by this time and ends by the next.
    last_end: NDArray[np.float64]
    key: NDArray[np.int32]  # With the day's number, this gives its two random numbers.
    bin_origin: NDArray[np.float64]  # Bin 0 counts the starts up to this time.
    bins_per_minute: NDArray[np.float64]
    factors: NDArray[np.float64]
    first_clocks: NDArray[np.float64]


class Counts(NamedTuple):
    """Of days, for each event."""

    on_time: NDArray[np.int32]
    starts: NDArray[np.int32]  # [event, bin]

    @classmethod
    def zeros(cls, events: Events) -> "Counts":
        return cls(np.zeros(len(events.own), np.int32), np.zeros((len(events.own), BINS), np.int32))

    def add(self, other: "Counts") -> None:
        for total, more in zip(self, other):
            total += more

    def equals(self, other: "Counts") -> bool:
        return all(map(np.array_equal, self, other))
