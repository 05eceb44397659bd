"""Playouts per second: whole, biased playouts with their scores, transfers and waiting included."""

import threading
import time
from collections.abc import Callable
from contextlib import closing
from typing import Any

from .engine.arrays import Tensors
from .engine.backends import open_backend
from .engine.backends.base import Backend
from .engine.encoding import encode
from .engine.nrpa.searches import Shape, search_bytes, start_nest
from .engine.threads import Workers
from .errors import InputError
from .model.problem import Problem
from .search.priors import biased_prior
from .settings import Settings, core_count
from .warmup import warm_up

HOST_BATCH = 256
CUDA_BATCHES = (256, 1024, 4096, 16384)
HOST_CANDIDATES = 10**8  # scanned per thread in one call, so that waking the threads is a small part of it


def measure(
    problem: Problem, only: str | None, settings: Settings, seconds: float, say: Callable[[str], None]
) -> dict[str, Any]:
    if not problem.visits or not problem.vehicles:
        raise InputError("there is nothing to play: the problem needs a visit and a vehicle")
    tensors = encode(problem, problem.objective).tensors
    backends: dict[str, Any] = {}
    with closing(Workers(settings.threads or core_count())) as workers:
        for name in [only] if only else ["auto", "cpu", "reference"][: 3 - (tensors.width > 512)]:
            backend = open_backend(name, workers, settings.device, say)
            warm_up(backend, "gnrpa", say, threading.Event())
            backend.prepare(tensors)
            if backend.name not in backends:
                backends[backend.name] = _figures(backend, tensors, settings.batch, seconds)
    return {"instance": problem.name, "visits": len(problem.visits), "backends": backends}


def _figures(backend: Backend, tensors: Tensors, batch: int | None, seconds: float) -> dict[str, Any]:
    size = search_bytes(tensors, Shape(1, 1))
    if shape := backend.launch_shape(tensors, size):
        sweep = [
            rate(backend, tensors, shape[0], each, seconds) for each in ([batch] if batch else CUDA_BATCHES)
        ]
        return max(sweep, key=lambda row: row["playouts_per_second"]) | {"sweep": sweep}
    threads = backend.workers.count if backend.name == "cpu" else 1
    batch = batch or HOST_BATCH
    each = (
        max(1, min(HOST_CANDIDATES // (batch * tensors.width**2), 2**24 // size))
        if backend.name == "cpu"
        else 1
    )
    return rate(backend, tensors, threads * each, batch, seconds) | {"threads": threads}


def rate(backend: Backend, tensors: Tensors, searches: int, batch: int, seconds: float) -> dict[str, Any]:
    nest = start_nest([tensors], [biased_prior(tensors)], Shape(1, 1, batch, searches), [0])
    if backend.name != "reference":
        backend.play(nest)  # allocates, and warms the caches
    began, playouts = time.perf_counter(), 0
    while not playouts or time.perf_counter() - began < seconds:
        nest.searches.played[:] += batch
        backend.play(nest)
        playouts += searches * batch
    elapsed = time.perf_counter() - began
    return {"playouts_per_second": round(playouts / elapsed, 1), "searches": searches, "batch": batch}
