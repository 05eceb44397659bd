"""What is installed, what hardware there is, and whether each back end gives the reference's moves."""

import threading
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

from . import machine
from .engine.arrays import RuleFlags
from .engine.backends import cuda, open_backend
from .engine.backends.base import Backend
from .engine.backends.parity import first_difference, first_repair_difference, sample_of
from .engine.encoding import encode
from .engine.threads import ThreadPool
from .errors import BackendError
from .generator import generate
from .model.problem import Problem
from .risk.samples import agree
from .risk.simulator import Simulator
from .settings import core_count
from .warmup import Needs, warm_up


class Comparison(NamedTuple):
    """Playouts are compared at each size, and repair playouts on a sample of it."""

    sizes: tuple[int, ...]
    repair_visits: int
    repair_batch: int
    repair_rounds: int


REFERENCE_COMPARISON = Comparison((1, 33, 70), 20, 2, 4)  # The reference is slow.
# The batch takes several warps to merge, and the rounds are enough to be replayed as a graph.
DEVICE_COMPARISON = Comparison((1, 33, 300, 1100), 120, 100, 50)


def diagnose(device: int | None, show: Callable[[str], None], log: Callable[[str], None]) -> bool:
    """Whether all is well. Having no GPU is well."""
    for line in machine.description():
        show(line)
    with closing(ThreadPool(core_count())) as thread_pool:
        healthy = cpu_agrees(thread_pool, show, log)
        count, _ = cuda.count_devices()
        for number in range(max(count, 1)) if device is None else [device]:
            try:
                gpu = cuda.open_cuda(thread_pool, number, log, may_fall_back=False)
            except BackendError as error:
                show(f"CUDA: not available: {error}")
                healthy &= device is None and not count
                continue
            show(f"CUDA device {number}: {gpu.description()}")
            healthy &= gpu_agrees(gpu, number, show)
    show("All is well." if healthy else "Something is wrong: see above.")
    return healthy


def cpu_agrees(thread_pool: ThreadPool, show: Callable[[str], None], log: Callable[[str], None]) -> bool:
    cpu, reference = (open_backend(name, thread_pool, 0, log) for name in ("cpu", "reference"))
    every_rule = RuleFlags.of(**dict.fromkeys(RuleFlags._fields, True))
    for uses in (RuleFlags(), every_rule):
        warm_up(reference, "auto", uses, log, threading.Event(), Needs(batches=True))
    return _compare("cpu against the reference", cpu, reference, REFERENCE_COMPARISON, show)


def gpu_agrees(gpu: Backend, number: int, show: Callable[[str], None]) -> bool:
    return _compare(f"device {number} against the cpu", gpu, gpu.host, DEVICE_COMPARISON, show)


def _compare(
    title: str, backend: Backend, oracle: Backend, comparison: Comparison, show: Callable[[str], None]
) -> bool:
    sizes, repair_visits, *repair_shape = comparison
    for visits in sizes:
        day = generate(visits, visits // 10 + 2, seed=visits)
        extended = generate(visits, visits // 10 + 2, seed=visits, rules="all")
        days = {"windows alone": _plain(day), "the paper's rules": day, "every rule": extended}
        for (rules, problem), own_code in zip(days.items(), ("vehicle", "type", "vehicle")):
            move_code = own_code if visits < 50 else "edge"  # The others take much more memory.
            data = encode(problem, "cost").data
            try:
                difference = first_difference(backend, oracle, data, 13, 3, move_code)
                sample = sample_of(data, repair_visits)
                difference = difference or first_repair_difference(backend, oracle, sample, *repair_shape)
                if not difference and not agree(Simulator(backend, show), Simulator(oracle, show), problem):
                    difference = "the simulated days differ"
            except BackendError as error:
                difference = str(error)
            if difference:
                show(f"{title}: FAILED at {visits} visits with {rules}: {difference}")
                return False
    show(f"{title}: playouts and repair playouts are identical at {', '.join(map(str, sizes))} visits")
    show(f"{title}: so are simulated days")
    return True


def _plain(day: Problem) -> Problem:
    visits = [replace(visit, skills=(), demand={}, vehicle=None) for visit in day.visits]
    vehicles = [replace(day.vehicles[0], id=vehicle.id, break_=None) for vehicle in day.vehicles]
    return Problem(visits, vehicles, day.distances, day.durations)
