"""The host's side of the CUDA back end: nesting and adapt stay here, and the device plays."""

import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ...arrays import LANES, ProblemArrays, padded, subproblem_arrays
from ...nrpa.levels import PLAY, UPDATE
from ...nrpa.noise import gumbel_table
from ...nrpa.packing import pack_rows
from ...nrpa.searches import SearchBatch
from ...threads import ThreadPool, shares
from ..base import Backend
from ..cpu import CpuBackend
from ..parity import first_difference
from .device import Buffer, Device, DeviceFault, OutOfMemory
from .program import Program, Specialisation, build
from .stream import Stream, StreamWorker

DEVICE_TENSORS = ProblemArrays._fields[: ProblemArrays._fields.index("coarse_travel")]
STREAMS = 2  # the host adapts one stream's searches while the device plays the other's
BATCH = 1024  # see docs/cuda.md
WARPS_PER_MULTIPROCESSOR = 32 * 16  # sixteen full waves, so that a launch's tail is a small part of it
LAUNCH_SECONDS = 0.1  # a GPU that drives a display kills launches after about 2 s
# A cautious guess, not a measurement: a quarter of what a multiprocessor can issue at 1 GHz.
INSTRUCTIONS_PER_SECOND = 1e9


class CudaBackend(Backend):
    name = "cuda"

    def __init__(
        self, device: Device, thread_pool: ThreadPool, log: Callable[[str], None], may_fall_back: bool
    ) -> None:
        super().__init__(thread_pool)
        self.device, self.log, self.may_fall_back = device, log, may_fall_back
        self.cpu = CpuBackend(thread_pool)
        self.streams = [Stream(device) for _ in range(STREAMS)]
        self.programs: dict[Specialisation, Program] = {}
        self._gumbel: Buffer | None = None
        self._uploaded: tuple[ProblemArrays, dict[str, Buffer]] | None = None
        self._stream_workers: list[StreamWorker] = []
        self._launch_cap = 2**31

    @property
    def on_device(self) -> bool:
        return self.name == "cuda"

    def description(self) -> str:
        device, free = self.device, self.device.free_bytes() / 2**30
        return f"{device.name}, {device.multiprocessors} multiprocessors, {free:.1f} GiB free"

    def warm_up(self, search_batch: SearchBatch) -> None:
        self.cpu.warm_up(search_batch)
        weights, row_versions = search_batch.searches.weights, search_batch.searches.row_versions
        pack_rows(
            weights, row_versions, row_versions[:, 0].copy(), weights[0, 0].copy(), np.zeros(0, np.int32)
        )

    def prepare(self, data: ProblemArrays) -> float:
        """Compile for this problem and for its groups, and trust neither until it agrees with the CPU."""
        began, samples = time.monotonic(), [data]
        if data.width > 1024:
            fleet = dict.fromkeys(range(min(data.type_count, 4)), 1)
            samples.append(
                subproblem_arrays(data, np.arange(min(30, data.visit_count)), fleet, padded(31), len(fleet))
            )
        allowed, self.may_fall_back = self.may_fall_back, False
        try:
            for sample in samples:
                if difference := first_difference(self, self.cpu, sample, batch=5, rounds=2):
                    raise DeviceFault(f"it disagrees with the CPU ({difference}); run gpu-nrpa doctor")
        except DeviceFault as fault:
            self.may_fall_back = allowed
            self._give_up(fault)
        self.may_fall_back = allowed
        return time.monotonic() - began

    def launch_shape(self, data: ProblemArrays, search_bytes: int) -> tuple[int, int] | None:
        if not self.on_device:
            return None
        try:
            self.device.activate()
            free = self.device.free_bytes()
        except DeviceFault as fault:
            self._give_up(fault)
            return None
        playouts = min(
            self.device.multiprocessors * WARPS_PER_MULTIPROCESSOR, self._playouts_per_launch(data)
        )
        batch = min(BATCH, 1 << max(playouts // 4, 1).bit_length() - 1)
        per_search = search_bytes + batch * 2 * (data.longest_sequence + data.type_count)
        return max(1, min(STREAMS * (playouts // batch), free // 2 // per_search)), batch

    def run_playouts(self, search_batch: SearchBatch) -> None:
        if self.on_device:
            try:
                for worker in (stream_workers := self._attach(search_batch)):
                    worker.submit()
                for worker in stream_workers:
                    worker.collect()
                return
            except DeviceFault as fault:
                self._give_up(fault)
        self.cpu.run_playouts(search_batch)

    def advance(self, search_batch: SearchBatch, rounds: int) -> None:
        if not self.on_device:
            return self.cpu.advance(search_batch, rounds)
        goal = search_batch.searches.played + rounds * search_batch.batch
        try:
            for worker in (stream_workers := self._attach(search_batch)) * (rounds > 0):
                worker.submit()
            for left in reversed(range(rounds)):
                for worker in stream_workers:
                    worker.collect()
                    self._update(search_batch, worker.chosen)
                    if left:
                        worker.submit()
        except DeviceFault as fault:
            self._give_up(fault)
            # The host has all the state, so the searches end as they would have on the device.
            owed = ((goal - search_batch.searches.played) // search_batch.batch).tolist()
            self.thread_pool.map(
                lambda s: search_batch.run(PLAY | UPDATE, range(s, s + 1), owed[s]), range(len(search_batch))
            )

    def _update(self, search_batch: SearchBatch, chosen: range) -> None:
        pieces = shares(len(chosen), min(self.thread_pool.count, len(chosen) // 16))
        self.thread_pool.map(search_batch.update, [chosen[piece.start : piece.stop] for piece in pieces])

    def _give_up(self, fault: DeviceFault) -> None:
        for stream in self.streams:  # nothing may still be writing to the buffers that are about to go
            with suppress(DeviceFault):
                stream.wait()
        self._stream_workers, self._uploaded = [], None
        if not self.may_fall_back:
            raise DeviceFault(f"the GPU failed: {fault}") from fault
        self.log(f"running on the CPU from here on: the GPU failed: {fault}")
        self.name = "cpu"

    def _playouts_per_launch(self, data: ProblemArrays) -> int:
        instructions = 1.25 * data.width * (200 + 60 * data.width // LANES)  # see docs/cuda.md
        return max(
            1, int(self.device.multiprocessors * INSTRUCTIONS_PER_SECOND * LAUNCH_SECONDS / instructions)
        )

    def _attach(self, search_batch: SearchBatch) -> list[StreamWorker]:
        """The stream workers of these searches. A batch played in several launches has the same result."""
        self.device.activate()
        if self._stream_workers and self._stream_workers[0].search_batch is search_batch:
            return self._stream_workers
        self._stream_workers = []
        program, shared = self._program(search_batch.data), self._shared(search_batch.data)
        halves = shares(len(search_batch), STREAMS)
        playouts_per_launch = min(
            search_batch.batch,
            self._launch_cap,
            max(1, self._playouts_per_launch(search_batch.data) // len(halves[-1])),
        )
        while not self._stream_workers:
            try:
                self._stream_workers = [
                    StreamWorker(stream, program, shared, search_batch, half, playouts_per_launch)
                    for stream, half in zip(self.streams, halves)
                ]
            except OutOfMemory:
                if playouts_per_launch == 1:
                    raise
                playouts_per_launch = self._launch_cap = playouts_per_launch // 2
                self.log(
                    f"the GPU is short of memory: trying {playouts_per_launch} playouts of each search at a time"
                )
        return self._stream_workers

    def _program(self, data: ProblemArrays) -> Program:
        """Any program that has at least the rules needed will do: a group reuses its problem's."""
        needed = Specialisation.of(data)
        for known, program in self.programs.items():
            if known[:2] == needed[:2] and known.breaks >= needed.breaks and known.mixed >= needed.mixed:
                return program
        self.programs[needed] = build(self.device, needed)
        return self.programs[needed]

    def _shared(self, data: ProblemArrays) -> dict[str, Buffer]:
        stream = self.streams[0]
        self._gumbel = self._gumbel or stream.upload_now(gumbel_table())
        if self._uploaded is None or not _same_problem(self._uploaded[0], data):
            self._uploaded = None
            if data.travel.size >= 2**31:
                raise OutOfMemory("the problems are too large for the kernel's 32-bit indices")
            self._uploaded = data, {name: stream.upload_now(getattr(data, name)) for name in DEVICE_TENSORS}
        return self._uploaded[1] | {"gumbel": self._gumbel}


def _same_problem(a: ProblemArrays, b: ProblemArrays) -> bool:
    return all(
        getattr(a, name).__array_interface__ == getattr(b, name).__array_interface__
        for name in DEVICE_TENSORS
    )
