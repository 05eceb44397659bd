"""Nested searches in progress: the unit of work that a back end takes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model import limits
from ..arrays import (
    END,
    END_DEPOT,
    FIRST_TYPE,
    SCORE,
    WORST_SCORE,
    ProblemArrays,
    Routes,
    Score,
    aligned,
    stack,
)
from ..pacing import Pacer
from .levels import ADAPT, UPDATE, Results, Searches, first_best, run
from .noise import gumbel_table
from .policy import FIXED_ONE, Policy
from .quantile import SAMPLE_SIZE
from .scratch import Scratch, scratch_for


class Prior(NamedTuple):
    """The weights and the bias that a search starts with."""

    weights: NDArray[np.int16]  # [origin, column]
    bias: tuple[int, int, int] = (0, 0, 0)


@dataclass(frozen=True)
class NrpaParams:
    """The shape of nested searches."""

    level: int  # This is the depth of nesting. Level 0 is a single batch.
    iterations: int  # Each level runs this many iterations.
    batch: int = 1  # This many playouts run on one frozen policy.
    searches: int = 1  # Each problem gets this many independent searches.
    alpha: float = 1.0  # Adapt changes a weight by up to this much.
    move_code: str = "edge"  # Each `type` or each `vehicle` has its own weights, or all share an `edge`'s.
    worst_percent: int = 0  # The quantile rule adapts away from this share of the results.

    @property
    def rounds(self) -> int:
        """The number of batches in one whole search."""
        return self.iterations**self.level


@dataclass(eq=False)
class NrpaJob:
    data: ProblemArrays  # The problems are stacked.
    searches: Searches
    results: Results
    scratches: list[Scratch] = field(default_factory=list)
    pacer: Pacer = field(default_factory=Pacer)  # The pacer counts one thread's playouts.

    def __len__(self) -> int:
        return len(self.searches.keys)

    @property
    def batch(self) -> int:
        return self.results.scores.shape[1]

    def run(self, action: int, chosen: range | None = None, rounds: int = 1) -> None:
        """Call the compiled loop. Threads may do so at once, on different searches."""
        chosen = range(len(self)) if chosen is None else chosen
        try:
            scratch = self.scratches.pop()
        except IndexError:
            scratch = scratch_for(self.data)
        span = (chosen.start, chosen.stop)
        run(self.data, self.searches, self.results, gumbel_table(), scratch, span, rounds, action)
        self.scratches.append(scratch)

    def part(self, playouts: range) -> "NrpaJob":
        """A job that plays only these playouts of each batch, and has winners of its own.

        A single search's scores go straight to this job's. Those of several would not be contiguous there.
        """
        scores, winners = self.results
        own = scores[:, playouts.start : playouts.stop]
        results = Results(own if len(own) == 1 else np.empty_like(own), np.empty_like(winners))
        searches = self.searches._replace(played=self.searches.played + playouts.start)
        return NrpaJob(self.data, searches, results, self.scratches, self.pacer)

    def update(self, chosen: range | None = None) -> None:
        """Learn from the batch in `results`."""
        self.run(UPDATE, chosen)

    def adapt_toward(self, plans: Sequence[Routes], alpha: float, times: int = 1) -> None:
        """Adapt the top level of each search toward its problem's plan."""
        for problem_index, routes in enumerate(plans):
            moves = moves_of(routes)
            self.results.winners[self.searches.problem_indices == problem_index, : len(moves)] = moves
        with_alpha = self.searches._replace(alpha=round(alpha * FIXED_ONE))
        adapting = NrpaJob(self.data, with_alpha, self.results, self.scratches)
        for chosen in replace(self.pacer).slices(len(self)):
            adapting.run(ADAPT, chosen, times)

    def policy(self, search: int) -> Policy:
        """The policy that playouts read."""
        searches = self.searches
        rows = (searches.fleet_rows, searches.type_stride, searches.vehicle_stride)
        return Policy(searches.weights[search, 0], *rows, searches.bias[search])

    def best(self, problem_index: int = 0) -> tuple[Score, NDArray[np.int16]]:
        """The best score and moves that any search has found for a problem."""
        scores = self.searches.best_scores[:, -1]
        chosen = np.flatnonzero(self.searches.problem_indices == problem_index)
        search = chosen[first_best(scores[chosen])]
        return Score(*scores[search].item()), self.searches.best_moves[search, -1]


def moves_of(routes: Routes) -> list[int]:
    moves = []
    for vehicle_type, visits in routes:
        if visits:
            moves += [FIRST_TYPE - vehicle_type, *visits, END_DEPOT]
    return [*moves, END]


class PolicyLayout(NamedTuple):
    """Where a move code puts the rows of a policy: see `Policy`."""

    fleet_rows: int
    layers: int
    origins: int  # A layer has this many rows.
    type_stride: int
    vehicle_stride: int

    @property
    def rows(self) -> int:
        return self.fleet_rows + self.layers * self.origins


def policy_layout(data: ProblemArrays, move_code: str) -> PolicyLayout:
    fleet_rows = data.vehicle_count if data.type_count > 1 else 0
    origins = data.width + data.type_count
    if move_code == "vehicle":
        return PolicyLayout(fleet_rows, data.vehicle_count, origins, 0, origins)
    if move_code == "type" and data.type_count > 1:
        return PolicyLayout(fleet_rows, data.type_count, origins, origins, 0)
    return PolicyLayout(fleet_rows, 1, origins, 0, 0)


def search_bytes(data: ProblemArrays, params: NrpaParams) -> int:
    """The host memory that one search takes."""
    rows = max(params.level, 1) * policy_layout(data, params.move_code).rows
    row_bytes = 2 * data.width + 8  # A row has its weights and its version.
    return rows * row_bytes + SCORE.itemsize * params.batch


def memory_for_searches() -> int:
    return limits.memory_bytes() // 2


def create_searches(
    problems: Sequence[ProblemArrays],
    priors: Sequence[Prior],
    params: NrpaParams,
    seed: Sequence[int],
    pacer: Pacer | None = None,
) -> NrpaJob:
    """Start `params.searches` searches on each of `problems`, which must all have one shape."""
    pacer = pacer or Pacer()
    data = stack(problems)
    count = len(problems) * params.searches
    levels = max(params.level, 1)
    steps = data.longest_sequence
    needed = count * search_bytes(data, params)
    if needed > memory_for_searches():
        raise InputError(
            f"the policy is too large for memory: {count} × {levels} copies need {needed / 2**30:,.1f} GiB "
            f"and {memory_for_searches() / 2**30:,.1f} GiB are allowed; lower --level, --batch or --searches"
            + ("" if params.move_code == "edge" else ", or use --move-code edge")
        )
    layout = policy_layout(data, params.move_code)
    weights = aligned((count, levels, layout.rows, data.width), np.int16)
    for problem_index, prior in enumerate(priors):
        own = weights[problem_index * params.searches : (problem_index + 1) * params.searches]
        # Thousands of policies take seconds to fill. If the work must end, the rest stay 0.
        for chosen in replace(pacer).slices(params.searches):
            for first in range(layout.fleet_rows, layout.rows, layout.origins):
                own[chosen.start : chosen.stop, :, first : first + layout.origins] = prior.weights
    keys = np.random.SeedSequence([word % 2**64 for word in seed]).generate_state(count, np.uint64)
    searches = Searches(
        weights=weights,
        row_versions=np.zeros(weights.shape[:3], np.int64),
        best_moves=np.full((count, levels + 1, steps), END, np.int16),
        best_scores=np.full((count, levels + 1), np.array(tuple(WORST_SCORE), SCORE)),
        iteration=np.zeros((count, levels), np.int64),
        played=np.zeros(count, np.int64),
        adapts=np.zeros(count, np.int64),
        keys=keys.view(np.int64),
        problem_indices=np.repeat(np.arange(len(problems), dtype=np.int32), params.searches),
        bias=np.repeat(np.array([prior.bias for prior in priors], np.int32), params.searches, axis=0),
        sample=np.zeros((count, SAMPLE_SIZE if params.worst_percent else 0), SCORE),
        fleet_rows=layout.fleet_rows,
        type_stride=layout.type_stride,
        vehicle_stride=layout.vehicle_stride,
        iterations=params.iterations,
        alpha=round(params.alpha * FIXED_ONE),
        worst_percent=params.worst_percent,
    )
    results = Results(np.zeros((count, params.batch), SCORE), np.full((count, steps), END, np.int16))
    return NrpaJob(data, searches, results, pacer=pacer)
