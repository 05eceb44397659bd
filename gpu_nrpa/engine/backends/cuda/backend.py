"""The host's side of the CUDA back end: nesting and adapt stay here, and the device plays."""

import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ...arrays import LANES, Tensors, cut, padded
from ...nrpa.levels import ABSORB, PLAY
from ...nrpa.noise import gumbel_table
from ...nrpa.packing import pack_rows
from ...nrpa.searches import Nest
from ...threads import Workers, shares
from ..base import Backend
from ..cpu import CpuBackend
from ..parity import first_difference
from .device import Buffer, Device, DeviceFault, OutOfMemory
from .program import Program, Specialisation, build
from .stream import Link, Pipeline

DEVICE_TENSORS = Tensors._fields[: Tensors._fields.index("rough_travel")]
STREAMS = 2  # the host adapts one stream's searches while the device plays the other's
BATCH = 1024  # see docs/cuda.md
WARPS_PER_MULTIPROCESSOR = 32 * 16  # sixteen full waves, so that a launch's tail is a small part of it
LAUNCH_SECONDS = 0.1  # a GPU that drives a display kills launches after about 2 s
# A cautious guess, not a measurement: a quarter of what a multiprocessor can issue at 1 GHz.
INSTRUCTIONS_PER_SECOND = 1e9


class CudaBackend(Backend):
    name = "cuda"

    def __init__(
        self, device: Device, workers: Workers, say: Callable[[str], None], may_fall_back: bool
    ) -> None:
        super().__init__(workers)
        self.device, self.say, self.may_fall_back = device, say, may_fall_back
        self.cpu = CpuBackend(workers)
        self.links = [Link(device) for _ in range(STREAMS)]
        self.programs: dict[Specialisation, Program] = {}
        self._gumbel: Buffer | None = None
        self._uploaded: tuple[Tensors, dict[str, Buffer]] | None = None
        self._pipelines: list[Pipeline] = []
        self._span_cap = 2**31

    @property
    def on_device(self) -> bool:
        return self.name == "cuda"

    def description(self) -> str:
        device, free = self.device, self.device.free_bytes() / 2**30
        return f"{device.name}, {device.multiprocessors} multiprocessors, {free:.1f} GiB free"

    def warm_up(self, nest: Nest) -> None:
        self.cpu.warm_up(nest)
        weights, stamps = nest.searches.weights, nest.searches.stamps
        pack_rows(weights, stamps, stamps[:, 0].copy(), weights[0, 0].copy(), np.zeros(0, np.int32))

    def prepare(self, tensors: Tensors) -> float:
        """Compile for this problem and for its groups, and trust neither until it agrees with the CPU."""
        began, samples = time.monotonic(), [tensors]
        if tensors.width > 1024:
            fleet = dict.fromkeys(range(min(tensors.kind_count, 4)), 1)
            samples.append(
                cut(tensors, np.arange(min(30, tensors.visit_count)), fleet, padded(31), len(fleet))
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

    def launch_shape(self, tensors: Tensors, search_bytes: int) -> tuple[int, int] | None:
        if not self.on_device:
            return None
        try:
            self.device.activate()
            free = self.device.free_bytes()
        except DeviceFault as fault:
            self._give_up(fault)
            return None
        playouts = min(
            self.device.multiprocessors * WARPS_PER_MULTIPROCESSOR, self._playouts_per_launch(tensors)
        )
        batch = min(BATCH, 1 << max(playouts // 4, 1).bit_length() - 1)
        per_search = search_bytes + batch * 2 * (tensors.longest_sequence + tensors.kind_count)
        return max(1, min(STREAMS * (playouts // batch), free // 2 // per_search)), batch

    def play(self, nest: Nest) -> None:
        if self.on_device:
            try:
                for pipeline in (pipelines := self._attach(nest)):
                    pipeline.submit()
                for pipeline in pipelines:
                    pipeline.collect()
                return
            except DeviceFault as fault:
                self._give_up(fault)
        self.cpu.play(nest)

    def advance(self, nest: Nest, rounds: int) -> None:
        if not self.on_device:
            return self.cpu.advance(nest, rounds)
        goal = nest.searches.played + rounds * nest.batch
        try:
            for pipeline in (pipelines := self._attach(nest)) * (rounds > 0):
                pipeline.submit()
            for left in reversed(range(rounds)):
                for pipeline in pipelines:
                    pipeline.collect()
                    self._absorb(nest, pipeline.chosen)
                    if left:
                        pipeline.submit()
        except DeviceFault as fault:
            self._give_up(fault)
            # The host has all the state, so the searches end as they would have on the device.
            owed = ((goal - nest.searches.played) // nest.batch).tolist()
            self.workers.map(lambda s: nest.run(PLAY | ABSORB, range(s, s + 1), owed[s]), range(len(nest)))

    def _absorb(self, nest: Nest, chosen: range) -> None:
        pieces = shares(len(chosen), min(self.workers.count, len(chosen) // 16))
        self.workers.map(nest.absorb, [chosen[piece.start : piece.stop] for piece in pieces])

    def _give_up(self, fault: DeviceFault) -> None:
        for link in self.links:  # nothing may still be writing to the buffers that are about to go
            with suppress(DeviceFault):
                link.wait()
        self._pipelines, self._uploaded = [], None
        if not self.may_fall_back:
            raise DeviceFault(f"the GPU failed: {fault}") from fault
        self.say(f"running on the CPU from here on: the GPU failed: {fault}")
        self.name = "cpu"

    def _playouts_per_launch(self, tensors: Tensors) -> int:
        instructions = 1.25 * tensors.width * (200 + 60 * tensors.width // LANES)  # see docs/cuda.md
        return max(
            1, int(self.device.multiprocessors * INSTRUCTIONS_PER_SECOND * LAUNCH_SECONDS / instructions)
        )

    def _attach(self, nest: Nest) -> list[Pipeline]:
        """The pipelines of `nest`. Playing a batch in several launches does not change its result."""
        self.device.activate()
        if self._pipelines and self._pipelines[0].nest is nest:
            return self._pipelines
        self._pipelines = []
        program, shared = self._program(nest.tensors), self._shared(nest.tensors)
        halves = shares(len(nest), STREAMS)
        span = min(
            nest.batch, self._span_cap, max(1, self._playouts_per_launch(nest.tensors) // len(halves[-1]))
        )
        while not self._pipelines:
            try:
                self._pipelines = [
                    Pipeline(link, program, shared, nest, half, span)
                    for link, half in zip(self.links, halves)
                ]
            except OutOfMemory:
                if span == 1:
                    raise
                span = self._span_cap = span // 2
                self.say(f"the GPU is short of memory: trying {span} playouts of each search at a time")
        return self._pipelines

    def _program(self, tensors: Tensors) -> Program:
        """Any program that has at least the rules needed will do: a group reuses its problem's."""
        needed = Specialisation.of(tensors)
        for known, program in self.programs.items():
            if known[:2] == needed[:2] and known.breaks >= needed.breaks and known.mixed >= needed.mixed:
                return program
        self.programs[needed] = build(self.device, needed)
        return self.programs[needed]

    def _shared(self, tensors: Tensors) -> dict[str, Buffer]:
        link = self.links[0]
        self._gumbel = self._gumbel or link.resident(gumbel_table())
        if self._uploaded is None or not _same_problem(self._uploaded[0], tensors):
            self._uploaded = None
            if tensors.travel.size >= 2**31:
                raise OutOfMemory("the problems are too large for the kernel's 32-bit indices")
            self._uploaded = tensors, {name: link.resident(getattr(tensors, name)) for name in DEVICE_TENSORS}
        return self._uploaded[1] | {"gumbel": self._gumbel}


def _same_problem(a: Tensors, b: Tensors) -> bool:
    return all(
        getattr(a, name).__array_interface__ == getattr(b, name).__array_interface__
        for name in DEVICE_TENSORS
    )
