"""A model of a card: the production CUDA back end, with its kernels run on the CPU against a modelled clock.

Nothing here is a measurement of a GPU. The clock stands still while the CPU does a kernel's work, and
that work is then charged at its instruction counts. docs/cuda.md gives the method and its limits.
"""

import math
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_nrpa.engine.arrays import END, LANES, ProblemArrays
from gpu_nrpa.engine.backends.cuda.backend import CudaBackend
from gpu_nrpa.engine.backends.cuda.device import Grid
from gpu_nrpa.engine.backends.cuda.params import LaunchParams
from gpu_nrpa.engine.backends.cuda.program import Specialisation
from gpu_nrpa.engine.backends.cuda.repair import RepairWorker, grid_of
from gpu_nrpa.engine.backends.cuda.sources import PLAYOUT_FILES, REPAIR_FILES
from gpu_nrpa.engine.backends.cuda.stream import StreamWorker
from gpu_nrpa.engine.nrpa.job import NrpaJob
from gpu_nrpa.engine.nrpa.levels import PLAY, Results
from gpu_nrpa.engine.pacing import Pacer
from gpu_nrpa.engine.repair.cost_counters import INSERTION, UNITS
from gpu_nrpa.engine.repair.job import RepairJob
from gpu_nrpa.engine.repair.refiner import Refiner
from gpu_nrpa.engine.threads import ThreadPool, shares

from .kernel_costs import compile_for, instructions

# What the host pays for a call into CuPy, and what the device then takes. These are cautious guesses.
CALL_SECONDS = 15e-6
LAUNCH_SECONDS = 10e-6
WAKE_SECONDS = 100e-6  # from a blocking event
BYTES_PER_SECOND = 6e9

REGISTERS = 65_536  # of a multiprocessor
COPY_BYTES = 16 * LANES  # in one turn of a warp's copy
PASSES_PER_DURATION = 3  # over a route, to find its least duration
PASSES_OVER_ABSENT = 3  # A round sums the absent visits' penalties twice, and counts their absences.
TURNS_PER_NEIGHBOUR_BLOCK = 9  # of the gather's loops: one, and a binary search


class Card(NamedTuple):
    architecture: int
    multiprocessors: int
    shared_bytes: int  # of a multiprocessor, and at most of a block
    threads: int  # resident on a multiprocessor
    memory: int


CARDS = {
    "t4": Card(75, 40, 64 * 1024, 1024, 15 * 2**30),
    "rtx4090": Card(89, 128, 99 * 1024, 1536, 23 * 2**30),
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
        self._free_at = 0.0

    def occupy(self, stream: _Stream, seconds: float) -> None:
        seconds = float(seconds)
        stream.done_at = self._free_at = max(self._free_at, self.clock.now()) + seconds
        self.busy_seconds += seconds
        self.longest_launch = max(self.longest_launch, seconds)

    def seconds_for(self, slowest_warps: Sequence[float], warps: int, resident_blocks: int) -> float:
        """Of blocks of `warps`, given the instructions of each one's slowest.

        Every warp on a multiprocessor is charged as the slowest there, and a few run no faster than many.
        """
        busiest = 0.0
        for multiprocessor in range(self.multiprocessors):
            own = slowest_warps[multiprocessor :: self.multiprocessors]
            waves = [own[first : first + resident_blocks] for first in range(0, len(own), resident_blocks)]
            issued = sum(max(wave) * max(len(wave) * warps, LaunchParams.saturating_warps) for wave in waves)
            busiest = max(busiest, issued)
        return busiest / self.instructions_per_second

    def resident_blocks(self, grid: Grid, registers: int) -> int:
        by_memory = self.card.shared_bytes // max(grid.shared_bytes, 1)
        return max(
            1, min(by_memory, self.card.threads // grid.threads, REGISTERS // (registers * grid.threads))
        )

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
        self.occupy(stream, LAUNCH_SECONDS)


class _RepairWorker(RepairWorker):
    def submit(self, searches: RepairJob) -> None:
        super().submit(searches)
        device: Any = self.stream.device
        with device.clock.paused():
            seconds = self._simulate(device, searches)
        device.occupy(self.stream.handle, seconds)

    def collect(self, searches: RepairJob) -> None:
        self.stream.wait()

    def _simulate(self, device: ModelledDevice, searches: RepairJob) -> float:
        build = (Specialisation.for_repair(searches.problem), device.card.architecture, REPAIR_FILES)
        counts = instructions(*build)
        grid = grid_of(searches)
        if not searches.first_round:
            # A launch cannot be interrupted.
            unpaced = replace(searches, pacer=Pacer())
            self._refiners = device.simulating.map(unpaced.refiner, range(len(searches)))
        slowest = device.simulating.map(
            lambda search: _run(searches, search, self._refiners[search], counts), range(len(searches))
        )
        resident = device.resident_blocks(grid, compile_for(*build)[0]["run_repair"]["registers"])
        turns = searches.nodes.shape[1] + TURNS_PER_NEIGHBOUR_BLOCK * searches.data.neighbours.shape[1]
        gather = [counts["gather"] * turns / LANES] * (0 if searches.first_round else searches.nodes.size)
        return device.seconds_for(slowest, searches.batch, resident) + device.seconds_for(gather, 1, LANES)


def _run(searches: RepairJob, search: int, refiner: Refiner, counts: dict[str, int]) -> float:
    """Run one launch of a search, and return the instructions on its critical path."""
    visits, vehicles = searches.counts[searches.subproblem_of[search]].tolist()
    blocks = math.ceil((visits + vehicles) / LANES)
    prices = refiner.workspace.work_prices
    prices[:] = [counts[unit] for unit in UNITS]
    prices[INSERTION] += counts["vehicles"] * math.ceil(vehicles / LANES) + counts["block"] * blocks
    legs = visits / max(1, refiner.current.totals[0]["routes"]) + 2
    walk = round(counts.get("leg", 0) * legs * PASSES_PER_DURATION)  # as if every block needed one
    prices[INSERTION] += walk * (blocks + 1)
    prices[UNITS.index("removal")] += walk
    refiner.priced_work = 0
    before = refiner.rounds
    absent = int(refiner.current.totals[0]["absent"])
    refiner.run(searches.acceptance.after(searches.first_round), searches.rounds, searches.batch)
    searches.store(search, refiner)
    absent = max(absent, int(refiner.current.totals[0]["absent"]))

    plan_bytes = grid_of(searches).shared_bytes / (searches.batch + 1)
    copies = (
        2 * math.ceil(plan_bytes / COPY_BYTES) + blocks
    )  # to each warp, from the winner, and of a best plan
    loading = visits * (counts["build"] + counts["backward"]) + vehicles * (prices[UNITS.index("removal")])
    loading += (blocks + vehicles) * counts["launch"]
    per_round = counts["round"] + copies * counts["copy"]
    per_round += PASSES_OVER_ABSENT * math.ceil(absent / LANES) * counts["absent"]
    playing = (refiner.rounds - before) * per_round + refiner.priced_work
    return playing if searches.first_round else loading + playing


class _StreamWorker(StreamWorker):
    def submit(self) -> None:
        super().submit()
        device: Any = self.stream.device
        with device.clock.paused():
            seconds = self._simulate(device)
        device.occupy(self.stream.handle, seconds)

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

        counts = instructions(Specialisation.of(whole.data), device.card.architecture, PLAYOUT_FILES)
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
