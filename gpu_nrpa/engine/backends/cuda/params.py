"""The tunable numbers of launches. docs/cuda.md explains them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LaunchParams:
    streams: int = 2  # the host adapts one stream's searches while the device plays another's
    batch: int = 1024  # playouts on one frozen policy, unless a launch has no room for them
    min_searches: int = 4  # in a launch; the batch shrinks to leave room for them
    warps_per_multiprocessor: int = 32 * 16  # sixteen full waves, so that a launch's tail is a small part
    launch_seconds: float = 0.1  # a GPU that drives a display kills launches after about 2 s
    memory_share: float = 0.5  # of the device's free memory
    searches_per_thread: int = 16  # fewer adapts than this do not pay for waking a host thread

    # Repair playouts.
    repair_batch: int = 16  # warps in a block
    repair_warps_per_multiprocessor: int = 16  # as many as its shared memory has plans for

    # The self-check.
    sample_visits: int = 95
    sample_rounds: int = 8

    # The model of a playout's cost.
    steps_per_column: float = 1.25
    instructions_per_step: int = 200
    instructions_per_block: int = 60
    # A cautious guess, not a measurement: a quarter of what a multiprocessor can issue at 1 GHz.
    instructions_per_second: float = 1e9
    saturating_warps: int = 16  # that it takes to reach that rate
    round_trip_seconds: float = 2e-4  # the copies and launches of one round
