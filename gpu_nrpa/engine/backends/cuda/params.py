"""The tunable numbers of launches. docs/cuda.md explains them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LaunchParams:
    streams: int = 2  # The host adapts one stream's searches while the device plays another's.
    batch: int = 1024  # A search plays this many playouts on one policy, if a launch has room for them.
    min_searches: int = 4  # The batch shrinks to leave a launch room for this many.
    warps_per_multiprocessor: int = 32 * 16  # With sixteen full waves, a launch's tail is a small part.
    launch_seconds: float = 0.1  # A launch of playouts from an empty plan aims at this length.
    max_launch_seconds: float = 0.5  # No launch may take longer, for a display's watchdog allows about 2 s.
    memory_share: float = 0.5  # Searches may take this share of the device's free memory.
    searches_per_thread: int = 16  # Fewer adapts than this do not pay for waking a host thread.
    repair_batch: int = 16  # A round has this many repair playouts for each multiprocessor, if they fit.

    # The model of a card. The rate is a cautious guess: a quarter of what a multiprocessor issues at 1 GHz.
    instructions_per_second: float = 1e9
    saturating_warps: int = 16  # A multiprocessor needs this many warps to reach that rate.
    round_trip_seconds: float = 2e-4  # The copies and launches of one round take this long.
