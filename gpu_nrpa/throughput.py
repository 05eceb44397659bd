"""Playouts and repair playouts per second, with transfers and waiting included."""

import gc
import math
import threading
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from .engine.arrays import ProblemArrays
from .engine.backends import open_backend
from .engine.backends.base import Backend
from .engine.encoding import encode
from .engine.nrpa.job import NrpaParams, create_searches, search_bytes
from .engine.repair.refiner import create_refiner
from .engine.threads import ThreadPool
from .errors import InputError
from .model.problem import Problem
from .search.auto.annealing import Annealer
from .search.budget import Budget
from .search.incumbent import Incumbent
from .search.nrpa.priors import biased_prior
from .search.params import SearchParams
from .settings import Settings, core_count
from .warmup import warm_up

HOST_BATCH = 256
HOST_POLICY_BYTES = 2**24  # for one thread's searches
REFERENCE_COLUMNS = 512  # above this, the reference is too slow to measure unasked
CUDA_BATCHES = (256, 1024, 4096, 16384)
HOST_CANDIDATES = 10**8  # scanned per thread in one call, so that waking the threads is a small part of it
REPAIR_TEMPERATURE = 0.3  # edges: about the middle of an annealing


def measure(
    problem: Problem, only: str | None, settings: Settings, seconds: float, log: Callable[[str], None]
) -> dict[str, Any]:
    if not problem.visits or not problem.vehicles:
        raise InputError("there is nothing to play: the problem needs a visit and a vehicle")
    data = encode(problem, problem.objective).data
    backends: dict[str, Any] = {}
    with closing(ThreadPool(settings.threads or core_count())) as thread_pool:
        usual = ["auto", "cpu"] if data.width > REFERENCE_COLUMNS else ["auto", "cpu", "reference"]
        for name in [only] if only else usual:
            backend = open_backend(name, thread_pool, settings.device, log)
            warm_up(backend, "auto", data.uses, log, threading.Event())
            for repairs in (False, True):
                backend.prepare(data, repairs)
            if backend.name not in backends:
                backends[backend.name] = _figures(backend, data, settings.batch, seconds)
                if backend.name != "reference":
                    backends[backend.name]["repair"] = repair_figures(backend, data, seconds)
    return {"instance": problem.name, "visits": len(problem.visits), "backends": backends}


def _figures(backend: Backend, data: ProblemArrays, batch: int | None, seconds: float) -> dict[str, Any]:
    size = search_bytes(data, NrpaParams(1, 1))
    if shape := backend.launch_shape(data, size):
        sweep = [
            playouts_per_second(backend, data, shape[0], each, seconds)
            for each in ([batch] if batch else CUDA_BATCHES)
        ]
        return max(sweep, key=lambda row: row["playouts_per_second"]) | {"sweep": sweep}
    batch = batch or HOST_BATCH
    threads = searches = 1
    if backend.name == "cpu":
        threads = backend.thread_pool.count
        per_thread = min(HOST_CANDIDATES // (batch * data.width**2), HOST_POLICY_BYTES // size)
        searches = threads * max(1, per_thread)
    return playouts_per_second(backend, data, searches, batch, seconds) | {"threads": threads}


def playouts_per_second(
    backend: Backend, data: ProblemArrays, searches: int, batch: int, seconds: float
) -> dict[str, Any]:
    job = create_searches([data], [biased_prior(data)], NrpaParams(1, 1, batch, searches), [0])
    if backend.name != "reference":
        backend.run_playouts(job)  # allocates, and warms the caches
    began = time.perf_counter()
    playouts = 0
    while not playouts or time.perf_counter() - began < seconds:
        job.searches.played[:] += batch
        backend.run_playouts(job)
        playouts += searches * batch
    elapsed = time.perf_counter() - began
    return {"playouts_per_second": round(playouts / elapsed, 1), "searches": searches, "batch": batch}


def repair_figures(backend: Backend, data: ProblemArrays, seconds: float) -> dict[str, Any]:
    """Annealing in subproblems, at the shape that `auto` has on this back end. The host's cutting counts."""
    params = SearchParams()
    shape = backend.repair_shape(backend.thread_pool.count)
    refiner = create_refiner(data, params.repair, [0])
    refiner.insert_unserved()
    incumbent = Incumbent(data)
    routes = incumbent.submit(refiner.best_routes()).routes
    budget = Budget(math.inf, False, params.prices)
    annealer = Annealer(incumbent, refiner.data, backend, shape, budget, np.random.default_rng(0), params)
    annealer.params = replace(annealer.params, min_epochs=1)  # Epochs are as long as in a long solve.
    temperatures = (REPAIR_TEMPERATURE, REPAIR_TEMPERATURE)
    annealer.anneal([routes], temperatures, 0)  # One round allocates memory, and warms the caches.
    annealer.anneal([routes], temperatures, seconds / 2)  # This measures the price of a round.
    gc.collect()  # After numba has loaded, one collection can take as long as the whole measurement.
    annealer.playouts = 0
    began = budget.spent
    annealer.anneal([routes], temperatures, seconds)
    elapsed = max(budget.spent - began, 1e-9)
    return {"playouts_per_second": round(annealer.playouts / elapsed, 1), **shape._asdict()}
