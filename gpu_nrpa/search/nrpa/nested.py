"""Runs nested searches on a back end: to their end, or for a given time."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ...engine.arrays import Routes
from ...engine.backends.base import Backend
from ...engine.nrpa.job import (
    NrpaJob,
    NrpaParams,
    Prior,
    create_searches,
    memory_for_searches,
    search_bytes,
)
from ..budget import Budget
from ..incumbent import Incumbent, routes_of
from ..params import NestingParams
from ..seeds import new_seed


@dataclass
class NrpaRunner:
    backend: Backend
    incumbent: Incumbent
    budget: Budget
    rng: np.random.Generator
    params: NestingParams
    initial_routes: Routes = field(default_factory=list)  # the user's plan, which searches lean toward
    playouts: int = 0  # so far
    shape: NrpaParams | None = None  # of the last search of the whole problem
    on_job_end: Callable[[NrpaJob], None] = lambda job: None  # It is given each such search, once it ends.

    def __post_init__(self) -> None:
        self.pacer = self.budget.pacer()

    def advance(self, job: NrpaJob, rounds: int) -> None:
        before = int(job.searches.played.sum())
        self.backend.advance(job, rounds)
        self.playouts += int(job.searches.played.sum()) - before

    def seconds_per_round(self, job: NrpaJob) -> float:
        return self.budget.prices.round(len(job), job.batch, job.data.width)

    def warm_start(self, job: NrpaJob, plans: list[Routes]) -> None:
        """Lean each problem's policy toward its plan. The step is the default, whatever the search's."""
        job.adapt_toward(plans, NrpaParams.alpha, self.params.warm_start_adapts)

    def run_to_end(self, prior: Prior, shape: NrpaParams, work: float) -> None:
        """Run searches of this shape to their end, and consume `work` of the budget on the way."""
        self.shape = shape
        job = self._start(prior, shape)
        done = 0
        rounds = 1
        while done < shape.rounds and not (done and self.budget.cut_short):
            began = self.budget.clock()
            rounds = min(rounds, shape.rounds - done)
            self.advance(job, rounds)
            self.budget.consume(work * rounds / shape.rounds)
            self._submit_best(job)
            done += rounds
            if self.budget.clock() - began < self.params.chunk_seconds:
                rounds *= 2
        self.on_job_end(job)

    def run_for(self, prior: Prior, shape: NrpaParams, seconds: float, level: int | None) -> None:
        """Search for `seconds`, with iterations, and levels unless given, that end the top level on time."""
        budget = self.budget
        began = budget.clock()
        trial = replace(shape, level=1) if budget.deterministic or level is None else shape
        trial_seconds = min(self.params.timing_share * seconds, self.params.max_timing_seconds)
        seconds_per_round = self._time_a_round(prior, trial, trial_seconds)
        if not budget.deterministic:
            seconds -= budget.clock() - began
        self.shape = self._fitted(shape, max(1.0, seconds / seconds_per_round), level)
        if seconds > 0 and not budget.cut_short:
            job = self._start(prior, self.shape)
            for chunk in budget.chunks(seconds, seconds_per_round, self.params.chunk_seconds):
                self.advance(job, chunk.units)
                self._submit_best(job)
            self.on_job_end(job)
        budget.consume(max(seconds, 0))

    def _time_a_round(self, prior: Prior, shape: NrpaParams, seconds: float) -> float:
        """A short search, which also gives a first plan."""
        job = self._start(prior, shape)
        usual = self.seconds_per_round(job)
        began = self.budget.clock()
        rounds = 0
        for chunk in self.budget.chunks(seconds, usual):
            self.advance(job, chunk.units)
            rounds += chunk.units
        self._submit_best(job)
        elapsed = self.budget.clock() - began
        self.on_job_end(job)
        return elapsed / rounds if elapsed > 0 and not self.budget.deterministic else usual

    def _fitted(self, shape: NrpaParams, rounds: float, level: int | None) -> NrpaParams:
        def iterations_at(level: int) -> float:
            return rounds ** (1 / max(level, 1))

        if level is None:
            level = 1
            while iterations_at(level) > self.params.max_iterations:
                level += 1
        shape = replace(shape, level=level, iterations=max(1, round(iterations_at(level))))
        memory_per_search = memory_for_searches() / shape.searches
        while shape.level > 1 and search_bytes(self.incumbent.data, shape) > memory_per_search:
            shape = replace(shape, level=shape.level - 1)
        return shape

    def _start(self, prior: Prior, shape: NrpaParams) -> NrpaJob:
        job = create_searches([self.incumbent.data], [prior], shape, new_seed(self.rng), self.pacer)
        if self.initial_routes:
            self.warm_start(job, [self.initial_routes])
        return job

    def _submit_best(self, job: NrpaJob) -> None:
        score, moves = job.best()
        if score < self.incumbent.best.score:
            self.incumbent.submit(routes_of(self.incumbent.data, moves))
        else:
            self.incumbent.report()
