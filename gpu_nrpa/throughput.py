"""One sample of playouts or repair playouts per second, with transfers and waiting included."""

import gc
import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from .engine.arrays import ProblemArrays
from .engine.backends.base import Backend
from .engine.nrpa.job import NrpaParams, create_searches, search_bytes
from .engine.repair.refiner import create_refiner
from .search.auto.annealing import Annealer
from .search.budget import Budget
from .search.incumbent import Incumbent
from .search.nrpa.priors import biased_prior
from .search.params import SearchParams

HOST_BATCH = 256  # The CPU's headline figure is at this batch.
HOST_POLICY_BYTES = 2**24  # for one thread's searches
CUDA_BATCHES = (256, 1024, 4096, 16384)
HOST_CANDIDATES = 10**8  # scanned per thread in one call, so that waking the threads is a small part of it
REPAIR_TEMPERATURE = 0.3  # edges: about the middle of an annealing
MIN_REPAIR_SECONDS = 0.025  # A shorter annealing is mostly the cutting of subproblems.
PRICING_TURNS = 4  # The price of a round is first measured with cold caches, and settles over a few turns.

Figures = dict[str, Any]


def playout_figures(backend: Backend, data: ProblemArrays, batch: int, seconds: float) -> Figures:
    """Batches of as many searches as keep the back end busy, under gnrpa's bias."""
    searches = _searches(backend, data, batch)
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


def _searches(backend: Backend, data: ProblemArrays, batch: int) -> int:
    size = search_bytes(data, NrpaParams(1, 1))
    if shape := backend.launch_shape(data, size):
        return shape.searches
    if backend.name == "reference":
        return 1
    per_thread = min(HOST_CANDIDATES // (batch * data.width**2), HOST_POLICY_BYTES // size)
    return backend.thread_pool.count * max(1, per_thread)


class RepairMeter:
    """Annealing in subproblems, at the shape that `auto` has on this back end. The host's cutting counts."""

    def __init__(self, backend: Backend, data: ProblemArrays) -> None:
        params = SearchParams()
        self.shape = backend.repair_shape(backend.thread_pool.count)
        refiner = create_refiner(data, params.repair, [0])
        refiner.insert_unserved()
        incumbent = Incumbent(data)
        self.routes = incumbent.submit(refiner.best_routes()).routes
        self.budget = Budget(math.inf, False, params.prices)
        rng = np.random.default_rng(0)
        self.annealer = Annealer(incumbent, refiner.data, backend, self.shape, self.budget, rng, params)
        self.annealer.params = replace(self.annealer.params, min_epochs=1)  # as long as in a long solve
        self._is_warm = False

    def figures(self, seconds: float) -> Figures:
        seconds = max(seconds, MIN_REPAIR_SECONDS)
        if not self._is_warm:
            self._anneal(0)  # One round allocates memory, and warms the caches.
            for _ in range(PRICING_TURNS):
                self._anneal(max(seconds / 2 / PRICING_TURNS, MIN_REPAIR_SECONDS))
            gc.collect()  # After numba has loaded, one collection can take as long as the whole measurement.
            self._is_warm = True
        self.annealer.playouts = 0
        began = self.budget.spent
        self._anneal(seconds)
        elapsed = max(self.budget.spent - began, 1e-9)
        return {"playouts_per_second": round(self.annealer.playouts / elapsed, 1), **self.shape._asdict()}

    def _anneal(self, seconds: float) -> None:
        self.annealer.anneal([self.routes], (REPAIR_TEMPERATURE, REPAIR_TEMPERATURE), seconds)
