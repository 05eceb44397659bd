"""Where days are simulated. Every back end gives the same counts."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..engine.backends import open_backend
from ..engine.backends.base import Backend
from ..engine.backends.cuda.backend import CudaBackend
from ..engine.backends.cuda.device import DeviceFault
from ..engine.jit.decorators import cached
from ..engine.threads import ThreadPool, shares
from ..settings import Settings
from .arrays import Counts, Events
from .cpu import simulate_on_cpu
from .device import DeviceSimulation

GPU_EVENTS = 500_000_000  # One core does fewer in the second or so that opening a GPU takes.
THREAD_EVENTS = 500_000  # Fewer are not worth another thread.
SLICE_EVENTS = 100_000_000  # Compiled code comes back after this many, to see Ctrl-C.
CHECKED_DAYS = 40  # A device must agree with the CPU on this many before it is trusted.


class Simulator:
    """It runs where its `backend` does."""

    def __init__(self, backend: Backend, log: Callable[[str], None]) -> None:
        self.backend = backend
        self.log = log
        self._on_gpu = backend if isinstance(backend, CudaBackend) and backend.on_device else None
        self._device: DeviceSimulation | None = None

    @classmethod
    def open(
        cls, settings: Settings, pool: ThreadPool, log: Callable[[str], None], events: int
    ) -> "Simulator":
        """The back end `auto` goes by the number of `events` on all the days."""
        name = "cpu" if settings.backend == "auto" and events < GPU_EVENTS else settings.backend
        return cls(open_backend(name, pool, settings.device, log), log)

    def counts(self, events: Events, days: int) -> Counts:
        counts = Counts.zeros(events)
        if not len(events.own):
            return counts
        if self._on_gpu:
            try:
                return self._on_device(self._on_gpu, events, days)
            except DeviceFault as fault:
                if not self._on_gpu.may_fall_back:
                    raise
                self.log(f"simulating on the CPU: {fault}")
                self._on_gpu = None
        step = max(1, SLICE_EVENTS // len(events.own))
        for first in range(0, days, step):
            self._on_host(events, counts, first, min(step, days - first))
        return counts

    def _on_host(self, events: Events, counts: Counts, first_day: int, days: int) -> None:
        if self.backend.name == "reference":
            from cpu_reference.simulation import simulate

            cached(simulate)(events, counts, first_day, days)
            return

        def of_share(share: range) -> Counts:
            own = Counts.zeros(events)
            simulate_on_cpu(events, own, first_day + share.start, len(share))
            return own

        pool = self.backend.thread_pool
        threads = min(pool.count, math.ceil(days * len(events.own) / THREAD_EVENTS))
        for own in pool.map(of_share, shares(days, threads)):
            counts.add(own)

    def _on_device(self, gpu: CudaBackend, events: Events, days: int) -> Counts:
        if self._device is None:
            untried = DeviceSimulation(gpu.device)
            own, expected = Counts.zeros(events), Counts.zeros(events)
            untried.run(events, own, 0, CHECKED_DAYS)
            simulate_on_cpu(events, expected, 0, CHECKED_DAYS)
            if not own.equals(expected):
                raise DeviceFault("its simulated days disagree with the CPU's; run gpu-nrpa doctor")
            self._device = untried
        counts = Counts.zeros(events)
        self._device.run(events, counts, 0, days)
        return counts


def start_quantiles(events: Events, counts: Counts, ranks: Sequence[float]) -> Iterator[list[float]]:
    """For each of the `ranks`, from 0 to 1, those of all events. The starts lie evenly in a bin."""
    totals = counts.starts.cumsum(axis=1, dtype=np.int32)
    rows = np.arange(len(totals))
    for share in ranks:
        wanted = share * totals[:, -1]
        bins = (totals < np.ceil(wanted).astype(np.int32)[:, np.newaxis]).sum(axis=1)
        beyond = (totals[rows, bins] - wanted) / counts.starts[rows, bins]
        widths = np.where(bins > 0, bins - beyond, 0.0)
        yield (events.bin_origin + widths / events.bins_per_minute).tolist()
