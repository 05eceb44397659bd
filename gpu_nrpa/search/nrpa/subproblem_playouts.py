"""Playouts that scale: subproblems of neighbouring routes, solved again side by side."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...engine.arrays import ProblemArrays, Routes
from ...engine.nrpa.job import NrpaJob, NrpaParams, create_searches
from ...engine.partition import PartitionParams
from ...engine.threads import shares
from ..incumbent import routes_of, scored, wants_vehicles
from ..params import PriorParams, SubproblemParams
from ..seeds import new_seed
from ..subproblems import Subproblem, extract, partition, put_back
from .nested import NrpaRunner
from .priors import biased_prior


@dataclass
class SubproblemSolver:
    runner: NrpaRunner  # which has searched the whole problem
    params: SubproblemParams
    partition_params: PartitionParams
    prior_params: PriorParams

    @property
    def whole_shape(self) -> NrpaParams:
        """It says how wide the machine is. The plan records it, so a replay cuts the same subproblems."""
        assert self.runner.shape is not None
        return self.runner.shape

    def solve(self, routes: Routes, rng: np.random.Generator, absences: NDArray | None = None) -> Routes:
        """Solve subproblems of these routes again, and submit the result, which is no worse.

        With `absences`, the subproblems lie around the unserved visits and get no spare vehicles, and
        missing a visit costs its count of absences instead of its priority.
        """
        runner = self.runner
        data = runner.incumbent.data
        subproblems = self._cut(data, routes, rng, around_unserved=absences is not None)
        if not subproblems:
            return routes
        problems = extract(data, subproblems)
        priors = [biased_prior(problem, self.prior_params) for problem in problems]
        if absences is not None:
            for subproblem, problem in zip(subproblems, problems):
                priorities = problem.priority[: len(subproblem.visits)]
                priorities[:] = np.where(priorities, absences[subproblem.visits], 0)
        starts = [subproblem.to_local(routes) for subproblem in subproblems]
        shape = self._shape()
        shape = replace(shape, searches=max(1, shape.searches // len(subproblems)))
        job = create_searches(problems, priors, shape, new_seed(rng), runner.pacer)
        runner.warm_start(job, starts)
        self._run(job, shape.rounds)

        gains = []
        for index, (subproblem, problem) in enumerate(zip(subproblems, problems)):
            old = scored(problem, starts[index]).score
            new, moves = job.best(index)
            found = subproblem.to_global(routes_of(problem, moves))
            if new <= old or (absences is not None and new[:2] <= old[:2]):
                change = (new.missed - old.missed, new.vehicles - old.vehicles, new.cost - old.cost)
                gains.append((change, index, found))
        routes = put_back(data, routes, [(subproblems[index], found) for _, index, found in sorted(gains)])
        runner.incumbent.submit(routes)
        return routes

    def _cut(
        self, data: ProblemArrays, routes: Routes, rng: np.random.Generator, around_unserved: bool
    ) -> list[Subproblem]:
        """Enough subproblems for the machine's width. They may overlap."""
        size = int(rng.integers(*self.params.visits))
        spare = int(not around_unserved and wants_vehicles(data, scored(data, routes)))
        wanted = min(self._shape().searches, self.params.max_count)
        subproblems: list[Subproblem] = []
        while len(subproblems) < wanted:
            more = partition(data, routes, size, spare, rng, self.partition_params, around_unserved)
            if not more:
                return []
            subproblems += more
        return subproblems[: max(self._shape().searches, self.params.max_count)]

    def _shape(self) -> NrpaParams:
        """The searches of all the subproblems together. A wider machine gets fewer and larger batches."""
        whole, params = self.whole_shape, self.params
        base = params.shape
        batch = max(base.batch, int(params.batch_share * whole.batch))
        iterations = round(base.iterations * (base.batch / batch) ** params.iterations_exponent)
        return replace(
            base,
            iterations=max(1, iterations),
            batch=min(batch, whole.batch),
            searches=max(1, min(whole.searches, params.max_round_playouts // batch)),
            alpha=whole.alpha,
            move_code=whole.move_code,
        )

    def _run(self, job: NrpaJob, rounds: int) -> None:
        seconds = self.runner.seconds_per_round(job) * rounds
        for chunk in shares(rounds, int(seconds / self.runner.params.chunk_seconds)):
            self.runner.advance(job, len(chunk))
            if not self.runner.budget.left:
                break
