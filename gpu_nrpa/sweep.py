"""Throughput over batches and threads, with medians and spread."""

import logging
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real
from statistics import median
from typing import Any, NamedTuple

from . import machine, throughput
from .engine.arrays import ProblemArrays
from .engine.backends import open_backend
from .engine.backends.base import Backend
from .engine.backends.cpu import CpuBackend
from .engine.encoding import encode
from .engine.threads import ThreadPool
from .errors import InputError, checked_number
from .model.problem import Problem, require_playable, require_problem
from .risk.samples import days_per_second, sample_events
from .risk.simulator import Simulator
from .settings import Settings, core_count
from .throughput import Figures
from .warmup import Needs, warm_up

HOST_BATCHES = (1, 16, throughput.HOST_BATCH, 4096)
MOST_CANDIDATES = 10**10  # A larger batch than the usual is left out if it scans more. It would take seconds.
REFERENCE_COLUMNS = 512  # Above this, the reference is too slow to measure unasked.


def benchmark(
    problem: Problem,
    *,
    backend: str | None = None,
    batch: int | Iterable[int] | None = None,
    threads: int | Iterable[int] | None = None,
    seconds: float = 1.0,
    repeats: int = 5,
    device: int = 0,
) -> dict[str, Any]:
    """Measure playouts, repair playouts and simulated days per second, as `gpu-nrpa bench` does.

    Args:
        problem: What to play.
        backend: `cuda`, `cpu`, `reference` or `auto`. By default, every one that works here.
        batch: One size or several. By default, a few from 1 to 4,096 on the CPU, and to 16,384 on a GPU.
        threads: One count or several, for the CPU. By default, 1, 2, 4 and so on up to every core.
        seconds: For each figure. Its samples share them.
        repeats: How many samples a figure is the median of.
        device: The number of the CUDA device.

    Returns:
        What `gpu-nrpa bench --json` prints.

    Raises:
        InputError: If an argument is wrong.
        BackendError: If the back end that was asked for cannot run.
    """
    require_problem(problem)
    sweep = Sweep.of(backend, batch, threads, seconds, repeats, device)
    return sweep.run(problem, logging.getLogger("gpu_nrpa").info)


class _Cell(NamedTuple):
    """One figure of a sweep."""

    labels: Figures
    sample: Callable[[float], Figures]  # It measures for about this many seconds.


@dataclass(frozen=True)
class Sweep:
    backend: str | None
    batches: list[int]  # With none, each back end has its usual ones.
    threads: list[int]
    seconds: float
    repeats: int
    device: int

    @classmethod
    def of(cls, backend: Any, batch: Any, threads: Any, seconds: Any, repeats: Any, device: Any) -> "Sweep":
        """From the user's arguments, which are checked here."""
        settings = Settings(backend="auto" if backend is None else backend, device=device)
        cores = core_count()
        usual_threads = sorted({cores, *(2**power for power in range(cores.bit_length()))})
        return cls(
            backend,
            _several("batch", batch),
            _several("threads", threads) or usual_threads,
            checked_number("seconds", seconds, Real, 0.01, 3600),
            checked_number("repeats", repeats, Integral, 1, 1000),
            settings.device,
        )

    def run(self, problem: Problem, log: Callable[[str], None]) -> dict[str, Any]:
        require_playable(problem)
        data = encode(problem, problem.objective).data
        usual = ["auto", "cpu"] if data.width > REFERENCE_COLUMNS else ["auto", "cpu", "reference"]
        backends: dict[str, Figures] = {}
        with ExitStack() as stack:
            pools = [stack.enter_context(closing(ThreadPool(count))) for count in self.threads]
            for name in [self.backend] if self.backend else usual:
                backend = open_backend(name, pools[-1], self.device, log)
                warm_up(backend, "auto", data.uses, log, threading.Event(), Needs(batches=True))
                for repairs in (False, True):
                    backend.prepare(data, repairs)
                if backend.name in backends:
                    continue
                name = backend.name
                variants = [CpuBackend(pool) for pool in pools] if name == "cpu" else [backend]
                backends[name] = self._figures(variants, data)
                backends[name]["simulation"] = self._simulation(Simulator(variants[-1], log), problem)
        return {
            "instance": problem.name,
            "visits": len(problem.visits),
            "machine": machine.hardware(),
            "versions": machine.versions(),
            "seconds": self.seconds,
            "repeats": self.repeats,
            "backends": backends,
        }

    def _figures(self, variants: Sequence[Backend], data: ProblemArrays) -> Figures:
        """The variants are one back end on more and more threads. The last gives the headline figures."""
        backend = variants[-1]
        batches = self.batches or _usual_batches(backend, data)
        rows = self._measured(
            _Cell(_threads_of(each), partial(throughput.playout_figures, each, data, batch))
            for each in variants
            for batch in batches
        )
        widest = rows[-len(batches) :]
        if backend.on_device or throughput.HOST_BATCH not in batches:
            figures = max(widest, key=lambda row: row["playouts_per_second"]) | {"sweep": rows}
        else:
            figures = widest[batches.index(throughput.HOST_BATCH)] | {"sweep": rows}
        if backend.on_device:
            figures["device"] = backend.description()
        if backend.name != "reference":
            rows = self._measured(
                _Cell(_threads_of(each), throughput.RepairMeter(each, data).figures) for each in variants
            )
            figures["repair"] = rows[-1] | {"sweep": rows}
        return figures

    def _simulation(self, simulator: Simulator, problem: Problem) -> Figures:
        events = sample_events(problem)
        samples = [
            days_per_second(simulator, events, self.seconds / self.repeats) for _ in range(self.repeats)
        ]
        rates = [sample["days_per_second"] for sample in samples]
        return samples[0] | _threads_of(simulator.backend) | _median_of("days_per_second", rates)

    def _measured(self, given: Iterable[_Cell]) -> list[Figures]:
        """The cells take turns, so that a spell of noise costs each of them only one sample."""
        cells = list(given)
        turns = [[cell.sample(self.seconds / self.repeats) for cell in cells] for _ in range(self.repeats)]
        rows = []
        for cell, samples in zip(cells, zip(*turns)):
            rates = [sample["playouts_per_second"] for sample in samples]
            rows.append(samples[0] | cell.labels | _median_of("playouts_per_second", rates))
        return rows


def _median_of(name: str, rates: list[float]) -> Figures:
    middle = round(median(rates), 1)
    spread = round((max(rates) - min(rates)) / middle, 4) if middle else 0.0
    return {name: middle, "spread": spread, "samples": rates}


def _several(name: str, given: Any) -> list[int]:
    if given is None:
        return []
    values = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if None in (values := list(values)):
        raise InputError(f"{name}: expected whole numbers, found None")
    return sorted({getattr(Settings(**{name: value}), name) for value in values})


def _usual_batches(backend: Backend, data: ProblemArrays) -> list[int]:
    if backend.on_device:
        return list(throughput.CUDA_BATCHES)
    if backend.name == "reference":
        return [throughput.HOST_BATCH]
    largest = max(throughput.HOST_BATCH, MOST_CANDIDATES // data.width**2)
    return [batch for batch in HOST_BATCHES if batch <= largest]


def _threads_of(backend: Backend) -> Figures:
    return {"threads": 1 if backend.name == "reference" else backend.thread_pool.count}
