"""The host's side of the CUDA back end: the levels above the playouts stay here, and the device plays."""

import math
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import Any

import numpy as np

from ...arrays import ProblemArrays
from ...nrpa.changed_rows import pack_rows
from ...nrpa.job import NrpaJob
from ...nrpa.levels import PLAY, UPDATE
from ...nrpa.noise import gumbel_table
from ...repair.job import RepairJob
from ...threads import ThreadPool, shares
from ..base import Backend, FellBack, Shape
from ..cpu import CpuBackend
from ..parity import first_difference, first_repair_difference, sample_of
from .device import Buffer, Device, DeviceFault, OutOfMemory
from .params import LaunchParams
from .program import Program, RepairProgram, Specialisation, build, build_repair
from .repair import RepairWorker, playing_grid
from .sources import DEVICE_ARRAYS
from .stream import Stream, StreamWorker
from .watchdog import most_playouts, most_repair_waves, playout_instructions

# The self-check's sample fills three blocks of columns, with the column that ends a route.
SAMPLE_VISITS = 95
SAMPLE_ROUNDS = 8
LARGE_SUBPROBLEM = 256  # Under the rules on a route's totals, few subproblems have more nodes than this.


class CudaBackend(Backend):
    name = "cuda"
    params = LaunchParams()
    stream_worker_type = StreamWorker
    repair_worker_type = RepairWorker

    def __init__(
        self, device: Device, thread_pool: ThreadPool, log: Callable[[str], None], may_fall_back: bool
    ) -> None:
        super().__init__(thread_pool)
        self.device = device
        self.multiprocessors = device.multiprocessors
        self.log = log
        self.may_fall_back = may_fall_back
        self.cpu = CpuBackend(thread_pool)
        self.streams = [Stream(device) for _ in range(self.params.streams)]
        self.programs: dict[Specialisation, Program] = {}
        self.repair_programs: dict[Specialisation, RepairProgram] = {}
        self._repair_worker: RepairWorker | None = None
        self._repair_lock = threading.RLock()  # The jobs of several threads take turns on the device.
        self._gumbel: Buffer | None = None
        self._uploaded: tuple[ProblemArrays, dict[str, Buffer]] | None = None
        self._stream_workers: list[StreamWorker] = []
        self._launch_cap = 2**31

    @property
    def on_device(self) -> bool:
        return self.name == "cuda"

    @property
    def host(self) -> Backend:
        return self.cpu

    def description(self) -> str:
        device = self.device
        free = self.device.free_bytes() / 2**30
        return f"{device.name}, {device.multiprocessors} multiprocessors, {free:.1f} GiB free"

    def warm_up(self, job: NrpaJob) -> None:
        self.cpu.warm_up(job)
        weights, row_versions = job.searches.weights, job.searches.row_versions
        pack_rows(
            weights, row_versions, row_versions[:, 0].copy(), weights[0, 0].copy(), np.zeros(0, np.int32)
        )

    def prepare(self, data: ProblemArrays, repairs: bool) -> None:
        """Compile for this problem, and trust no program until it agrees with the CPU on a small sample."""
        sample = sample_of(data, SAMPLE_VISITS)
        allowed = self.may_fall_back
        self.may_fall_back = False
        try:
            self.device.activate()
            differences = (
                [self._check_repair(data, sample)] if repairs else self._check_playouts(data, sample)
            )
            if difference := next(filter(None, differences), None):
                raise DeviceFault(f"it disagrees with the CPU ({difference}); run gpu-nrpa doctor")
        except DeviceFault as fault:
            self.may_fall_back = allowed
            self._give_up(fault)
        self.may_fall_back = allowed

    def _check_repair(self, data: ProblemArrays, sample: ProblemArrays) -> str | None:
        self._repair_program(data)
        return first_repair_difference(self, self.cpu, sample, batch=3, rounds=SAMPLE_ROUNDS)

    def _check_playouts(self, data: ProblemArrays, sample: ProblemArrays) -> list[str | None]:
        """A problem of over 1,024 columns needs a second program for its subproblems.

        Check each on the sample.
        """
        whole = Specialisation.of(data)
        narrow = whole._replace(words=1)
        programs = {needed: build(self.device, needed) for needed in dict.fromkeys([whole, narrow])}
        differences = []
        for program in programs.values():
            self.programs = {narrow: program}
            differences.append(first_difference(self, self.cpu, sample, batch=5, rounds=2))
        self.programs = programs
        return differences

    def has_time_for_repair(self, data: ProblemArrays) -> bool:
        return most_repair_waves(data, min(data.width, LARGE_SUBPROBLEM), self.params) > 0

    def repair_shape(self, threads: int) -> Shape:
        if not self.on_device:
            return self.cpu.repair_shape(threads)
        return Shape(self.device.multiprocessors, self.params.repair_batch)

    def seconds_per_round(self, data: ProblemArrays, playouts: int) -> float:
        """Estimate from the model of a playout's cost. A warp runs no faster alone than among others."""
        params = self.params
        waves = max(1.0, playouts / (self.device.multiprocessors * params.saturating_warps))
        one_warp = params.instructions_per_second / params.saturating_warps
        return params.round_trip_seconds + waves * playout_instructions(data) / one_warp

    def run_repair(self, searches: RepairJob) -> None:
        with self._repair_lock:
            self._repair(searches)

    def undisturbed(self) -> AbstractContextManager[Any]:
        return self._repair_lock if self.on_device else self.cpu.undisturbed()

    def _repair(self, searches: RepairJob) -> None:
        fitting = self.device.shared_bytes // playing_grid(searches).shared_bytes
        wave = self.device.multiprocessors * min(fitting, self.params.saturating_warps)
        waves = most_repair_waves(searches.problem, searches.nodes.shape[1], self.params)
        most_searches = waves * wave // searches.batch  # in one launch
        if not (self.on_device and most_searches):
            return self.cpu.run_repair(searches)
        for first in range(0, len(searches), most_searches):
            if searches.pacer.must_end():
                return searches.skip(slice(first, None))
            try:
                self._play_rounds(searches.only(slice(first, first + most_searches)))
            except DeviceFault as fault:
                self._give_up(fault)
                return self.cpu.run_repair(searches.only(slice(first, None)))

    def _play_rounds(self, searches: RepairJob) -> None:
        """Queued rounds cannot be called back, so they are queued a slice at a time."""
        worker = self._attach_repair(searches)
        worker.start(searches)
        played = 0
        for rounds in searches.pacer.slices(searches.rounds):
            worker.play(len(rounds))
            try:
                searches.meanwhile()
            finally:
                worker.collect(searches)
            played = rounds.stop
        searches.unplayed[:] = searches.rounds - played

    def _attach_repair(self, searches: RepairJob) -> RepairWorker:
        self.device.activate()
        worker = self._repair_worker
        if worker is None or worker.data is not searches.data or worker.params != searches.params:
            worker = self._repair_worker = None  # Free the old worker's memory first.
            program = self._repair_program(searches.problem)
            worker = self._repair_worker = self.repair_worker_type(self.streams[0], program, searches)
        return worker

    def _repair_program(self, data: ProblemArrays) -> RepairProgram:
        needed = Specialisation.for_repair(data)
        for known, program in self.repair_programs.items():
            # Rules on totals change the layout of shared memory, so that parameter must be equal.
            if known.covers(needed) and known.route_rules == needed.route_rules:
                return program
        self.repair_programs[needed] = build_repair(self.device, needed)
        return self.repair_programs[needed]

    def launch_shape(self, data: ProblemArrays, search_bytes: int) -> Shape | None:
        if not self.on_device:
            return None
        try:
            self.device.activate()
            free = self.device.free_bytes()
        except DeviceFault as fault:
            self._give_up(fault)
            return None
        params = self.params
        warps = self.device.multiprocessors * params.warps_per_multiprocessor
        playouts = min(warps, self._playouts_per_launch(data))
        largest_batch = max(playouts // params.min_searches, 1)
        batch = min(params.batch, 2 ** (largest_batch.bit_length() - 1))
        playout_bytes = 2 * (data.longest_sequence + data.type_count)
        most_searches = int(free * params.memory_share) // (search_bytes + batch * playout_bytes)
        return Shape(max(1, min(params.streams * (playouts // batch), most_searches)), batch)

    def run_playouts(self, job: NrpaJob) -> None:
        if self.on_device and self._most_per_search(job):
            try:
                stream_workers = self._attach(job)
                for worker in stream_workers:
                    worker.submit()
                for worker in stream_workers:
                    worker.collect()
                return
            except DeviceFault as fault:
                self._give_up(fault)
        self.cpu.run_playouts(job)

    def advance(self, job: NrpaJob, rounds: int) -> None:
        if not (self.on_device and self._most_per_search(job)):
            return self.cpu.advance(job, rounds)
        goal = job.searches.played + rounds * job.batch
        try:
            stream_workers = self._attach(job) if rounds else []
            for worker in stream_workers:
                worker.submit()
            for left in reversed(range(rounds)):
                is_last = not left or job.pacer.must_end()
                for worker in stream_workers:
                    worker.collect()
                    self._update(job, worker.chosen)
                    if not is_last:
                        worker.submit()
                if is_last:
                    break
        except DeviceFault as fault:
            self._give_up(fault)
            # The host has all the state, so the searches end as they would have on the device.
            owed = ((goal - job.searches.played) // job.batch).tolist()
            self.thread_pool.map(lambda s: job.run(PLAY | UPDATE, range(s, s + 1), owed[s]), range(len(job)))

    def _update(self, job: NrpaJob, chosen: range) -> None:
        pieces = shares(
            len(chosen), min(self.thread_pool.count, len(chosen) // self.params.searches_per_thread)
        )
        self.thread_pool.map(job.update, [chosen[piece.start : piece.stop] for piece in pieces])

    def repair_workers(self, shape: Shape) -> list[Shape]:
        """Each job fills the device. One thread prepares its next job while another thread's job runs."""
        if not self.on_device:
            return self.cpu.repair_workers(shape)
        return [shape] * min(self.params.streams, self.thread_pool.count)

    def _give_up(self, fault: DeviceFault) -> None:
        # No stream may still be writing to the buffers that are about to be freed.
        for stream in self.streams:
            with suppress(DeviceFault):
                stream.wait()
        self._stream_workers = []
        self._repair_worker = None
        self._uploaded = None
        if not self.may_fall_back:
            raise DeviceFault(f"the GPU failed: {fault}") from fault
        self.log(f"running on the CPU from here on: the GPU failed: {fault}")
        self.name = "cpu"
        if self.restarts_after_fault:
            raise FellBack

    def _most_per_search(self, job: NrpaJob) -> int:
        """The most playouts of each search that one launch may have. If that is 0, the CPU plays them."""
        most = self.device.multiprocessors * most_playouts(job.data, self.params)
        return most // math.ceil(len(job) / self.params.streams)

    def _playouts_per_launch(self, data: ProblemArrays) -> int:
        params = self.params
        per_launch = self.device.multiprocessors * params.instructions_per_second * params.launch_seconds
        return max(1, int(per_launch / playout_instructions(data)))

    def _attach(self, job: NrpaJob) -> list[StreamWorker]:
        """The stream workers of these searches. A batch played in several launches has the same result."""
        self.device.activate()
        if self._stream_workers and self._stream_workers[0].job is job:
            return self._stream_workers
        self._stream_workers = []
        program = self._program(job.data)
        shared = self._shared(job.data)
        pieces = shares(len(job), self.params.streams)
        per_search = max(1, self._playouts_per_launch(job.data) // len(pieces[-1]))
        size = min(job.batch, self._launch_cap, per_search, self._most_per_search(job))
        while not self._stream_workers:
            try:
                self._stream_workers = [
                    self.stream_worker_type(stream, program, shared, job, piece, size)
                    for stream, piece in zip(self.streams, pieces)
                ]
            except OutOfMemory:
                if size == 1:
                    raise
                size = self._launch_cap = size // 2
                self.log(f"the GPU is short of memory: trying {size} playouts of each search at a time")
        return self._stream_workers

    def _program(self, data: ProblemArrays) -> Program:
        """Any program with at least the needed rules will do, so a subproblem can use its problem's."""
        needed = Specialisation.of(data)
        for known, program in self.programs.items():
            if known.covers(needed):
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
            self._uploaded = data, {name: stream.upload_now(getattr(data, name)) for name in DEVICE_ARRAYS}
        return self._uploaded[1] | {"gumbel": self._gumbel}


def _same_problem(a: ProblemArrays, b: ProblemArrays) -> bool:
    return all(
        getattr(a, name).__array_interface__ == getattr(b, name).__array_interface__ for name in DEVICE_ARRAYS
    )
