"""A model of a card: the production CUDA back end, with its kernels run on the CPU against a modelled clock.

Nothing here is a measurement of a GPU. The clock stands still while the CPU does a kernel's work, and
that work is then charged at its instruction counts. docs/cuda.md gives the method and its limits.
"""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_nrpa.engine.arrays import END, LANES, ProblemArrays, padded
from gpu_nrpa.engine.backends.cuda.backend import CudaBackend
from gpu_nrpa.engine.backends.cuda.device import Grid
from gpu_nrpa.engine.backends.cuda.params import LaunchParams
from gpu_nrpa.engine.backends.cuda.program import Specialisation
from gpu_nrpa.engine.backends.cuda.repair import RepairWorker, playing_grid
from gpu_nrpa.engine.backends.cuda.sources import PLAYOUT_FILES
from gpu_nrpa.engine.backends.cuda.stream import StreamWorker
from gpu_nrpa.engine.nrpa.job import NrpaJob
from gpu_nrpa.engine.nrpa.levels import PLAY, Results
from gpu_nrpa.engine.pacing import Pacer
from gpu_nrpa.engine.repair.job import RepairJob
from gpu_nrpa.engine.repair.linked_plan import NOWHERE
from gpu_nrpa.engine.repair.shared_memory import ALLOCATION_UNIT
from gpu_nrpa.engine.threads import ThreadPool, shares

from .kernel_costs import instructions
from .repair_costs import RepairCosts

# What the host pays for a call into CuPy, and what the device then takes. These are cautious guesses.
CALL_SECONDS = 15e-6
LAUNCH_SECONDS = 10e-6
GRAPH_LAUNCH_SECONDS = 3e-6  # between two kernels of a graph
GRAPH_SECONDS = 300e-6  # to make a graph, besides the calls that it records
WAKE_SECONDS = 100e-6  # from a blocking event
BYTES_PER_SECOND = 6e9

REGISTERS = 65_536  # of a multiprocessor


class Card(NamedTuple):
    architecture: int
    multiprocessors: int
    shared_bytes: int  # of a multiprocessor, and at most of a block
    blocks: int  # resident on a multiprocessor
    reserved_bytes: int  # of shared memory, for each block
    memory: int


CARDS = {
    "t4": Card(75, 40, 64 * 1024, 16, 0, 15 * 2**30),
    "rtx4090": Card(89, 128, 100 * 1024, 24, 1024, 23 * 2**30),
}


class Clock:
    """The host's real time, less what simulating takes, plus what it would have waited.

    All threads share it. Only the thread that has the device may skip or pause.
    """

    def __init__(self) -> None:
        self._offset = 0.0
        self._paused_at: float | None = None
        self._lock = threading.Lock()
        self._last_job = threading.local()

    def now(self) -> float:
        with self._lock:
            real = time.perf_counter() if self._paused_at is None else self._paused_at
            return real + self._offset

    def skip(self, seconds: float) -> None:
        with self._lock:
            self._offset += max(0.0, seconds)

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._lock:
            began = self._paused_at = time.perf_counter()
        try:
            yield
        finally:
            with self._lock:
                self._offset -= time.perf_counter() - began
                self._paused_at = None

    @contextmanager
    def job(self) -> Iterator[None]:
        """Start a job no earlier than its thread could have prepared it.

        A thread goes on working while another has paused the clock, and that work must not be free.
        """
        last = self._last_job
        if hasattr(last, "ended_at"):
            ready_at = last.ended_at + time.thread_time() - last.thread_time
            self.skip(ready_at - self.now())
        yield
        last.ended_at = self.now()
        last.thread_time = time.thread_time()


@dataclass
class _Stream:
    done_at: float = 0.0


class ModelledDevice:
    """It holds no data, and only keeps time. Kernels and copies take turns."""

    def __init__(self, name: str, clock: Clock, rate: float, simulating: ThreadPool) -> None:
        self.name = f"modelled {name}"
        self.card = CARDS[name]
        self.multiprocessors = self.card.multiprocessors
        self.shared_bytes = self.card.shared_bytes
        self.clock = clock
        self.instructions_per_second = rate * LaunchParams.instructions_per_second
        self.simulating = simulating
        self.busy_seconds = 0.0
        self.longest_launch = 0.0
        # Each launch is charged this too, so that no work starts before it is queued.
        self.seconds_per_kernel = 0.0
        self._free_at = 0.0
        self._recorded: int | None = None  # the launches in the graph that is being recorded

    def occupy(self, stream: _Stream, seconds: float, longest_launch: float = 0.0) -> None:
        seconds = float(seconds)
        self.longest_launch = max(self.longest_launch, float(longest_launch))
        stream.done_at = self._free_at = max(self._free_at, self.clock.now()) + seconds
        self.busy_seconds += seconds

    def seconds_for(self, instructions: Any, warps: int, shared_bytes: int = 0, registers: int = 64) -> Any:
        """Of a launch of blocks of one warp, each charged with these `instructions`.

        A few warps on a multiprocessor run no faster each than many.
        """
        card = self.card
        block_bytes = padded(shared_bytes + card.reserved_bytes, ALLOCATION_UNIT)
        by_registers = REGISTERS // (padded(registers, 8) * LANES)
        resident = min(card.blocks, by_registers, card.shared_bytes // max(block_bytes, 1))
        own = math.ceil(warps / self.multiprocessors)
        issue_slots = max(own, math.ceil(own / resident) * LaunchParams.saturating_warps)
        return instructions * issue_slots / self.instructions_per_second

    def activate(self) -> None:
        pass

    def free_bytes(self) -> int:
        return self.card.memory

    def allocate(self, size: int) -> tuple[int, Any]:
        self.clock.skip(CALL_SECONDS)
        return 0, None

    def pinned(self, size: int) -> NDArray[np.uint8]:
        self.clock.skip(CALL_SECONDS)
        return np.zeros(size, np.uint8)

    def stream(self) -> Any:
        return _Stream()

    def upload(self, address: int, source: NDArray, stream: Any) -> None:
        self.clock.skip(CALL_SECONDS)
        self.occupy(stream, source.nbytes / BYTES_PER_SECOND)

    def download(self, target: NDArray, address: int, stream: Any) -> None:
        self.upload(address, target, stream)

    def wait(self, stream: Any) -> None:
        self.clock.skip(max(CALL_SECONDS, stream.done_at + WAKE_SECONDS - self.clock.now()))

    def compile(self, source: str, options: tuple[str, ...], names: Sequence[str]) -> list[Any]:
        return list(names)

    def launch(self, kernel: Any, grid: Grid, arguments: tuple[np.generic, ...], stream: Any) -> None:
        self.clock.skip(CALL_SECONDS)
        if self._recorded is None:
            self.occupy(stream, LAUNCH_SECONDS + self.seconds_per_kernel)
        else:
            self._recorded += 1

    def record(self, launch: Callable[[], None], stream: Any) -> int:
        self._recorded = 0
        launch()
        launches, self._recorded = self._recorded, None
        self.clock.skip(GRAPH_SECONDS)
        return launches

    def replay(self, graph: int, stream: Any) -> None:
        self.clock.skip(CALL_SECONDS)
        self.occupy(
            stream, LAUNCH_SECONDS + (graph - 1) * GRAPH_LAUNCH_SECONDS + graph * self.seconds_per_kernel
        )


class _RepairWorker(RepairWorker):
    """The production worker queues its copies and launches. This adds the time that the kernels run for."""

    def start(self, searches: RepairJob) -> None:
        super().start(searches)
        device: Any = self.stream.device
        with device.clock.paused():
            self._searches = searches
            self._costs = costs = RepairCosts(searches, device.card.architecture)
            unpaced = replace(searches, pacer=Pacer())  # A launch cannot be interrupted.
            self._refiners = device.simulating.map(
                lambda search: costs.priced(unpaced.refiner(search)), range(len(searches))
            )
            seconds = device.seconds_for(costs.gathering(), searches.nodes.size)
            seconds += device.seconds_for(costs.loading(), len(searches), playing_grid(searches).shared_bytes)
        device.occupy(self.stream.handle, seconds, seconds)

    def play(self, rounds: int) -> None:
        device: Any = self.stream.device
        with device.clock.paused():
            playing, merging = self._simulate(device, rounds)
        device.longest_launch = max(device.longest_launch, float(playing.max()))
        device.seconds_per_kernel = float(playing.mean() + merging) / 2
        super().play(rounds)
        device.seconds_per_kernel = 0.0

    def collect(self, searches: RepairJob) -> None:
        device: Any = self.stream.device
        super().collect(searches)
        with device.clock.paused():
            searches.plans[:] = NOWHERE  # The download has brought nothing.
            for search, refiner in enumerate(self._refiners):
                searches.store(search, refiner)

    def _simulate(self, device: ModelledDevice, rounds: int) -> tuple[NDArray, float]:
        """The seconds of each round's playouts, and of a merge. A round waits for its slowest playout."""
        searches, costs = self._searches, self._costs
        first = self._refiners[0].rounds
        acceptance = searches.acceptance.after(first)
        device.simulating.map(lambda refiner: refiner.run(acceptance, rounds, searches.batch), self._refiners)
        records = [each.work_record for each in self._refiners if each.work_record]
        slowest = np.max([record.slowest[first : first + rounds] for record in records], axis=0)
        grid = playing_grid(searches)
        playing = device.seconds_for(
            slowest + costs.playout(), grid.blocks, grid.shared_bytes, costs.registers
        )
        return playing, device.seconds_for(costs.merging(), len(searches))


class _StreamWorker(StreamWorker):
    def submit(self) -> None:
        super().submit()
        device: Any = self.stream.device
        with device.clock.paused():
            seconds = self._simulate(device)
        device.occupy(self.stream.handle, seconds, seconds / len(self._launches))

    def _simulate(self, device: ModelledDevice) -> float:
        """No block is skipped, and every playout is as long as its batch's winner."""
        whole = self.job
        results = Results(np.zeros_like(whole.results.scores), np.zeros_like(whole.results.winners))
        own = NrpaJob(whole.data, whole.searches, results, whole.scratches)
        pieces = [
            self.chosen[piece.start : piece.stop]
            for piece in shares(len(self.chosen), device.simulating.count)
        ]
        device.simulating.map(lambda piece: own.run(PLAY, piece), pieces)
        self.host["scores"][:] = results.scores[self.own]
        self.host["winners"][:] = results.winners[self.own]

        build = (Specialisation.of(whole.data), device.card.architecture, PLAYOUT_FILES)
        counts = instructions(*build, "run_playouts")
        steps = (self.host["winners"] == END).argmax(axis=1)
        per_playout = steps * (counts["step"] + counts["block"] * whole.data.width // LANES)
        warps = len(self.chosen) * whole.batch
        spread = per_playout.mean() * math.ceil(warps / device.multiprocessors)
        return max(spread, per_playout.max() * LaunchParams.saturating_warps) / device.instructions_per_second


class ModelledBackend(CudaBackend):
    stream_worker_type = _StreamWorker
    repair_worker_type = _RepairWorker

    def prepare(self, data: ProblemArrays, repairs: bool) -> None:
        """As on a card, the self-check is outside the time limit. So it is outside the device's share too."""
        super().prepare(data, repairs)
        device: Any = self.device
        device.busy_seconds = 0.0

    def _repair(self, searches: RepairJob) -> None:
        """The calling thread holds the device's lock."""
        device: Any = self.device
        with device.clock.job():
            super()._repair(searches)
