"""A group of nested searches in progress: the unit of work that a back end takes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...model import limits
from ..arrays import END, END_DEPOT, FIRST_TYPE, ProblemArrays, Routes, Score, aligned, stack
from .levels import ADAPT, UPDATE, Results, Searches, run
from .moves import Policy, Scratch, scratch_for
from .noise import FIXED_ONE, gumbel_table
from .quantile import SAMPLE_SIZE


class Prior(NamedTuple):
    """What a search believes before its first playout."""

    weights: NDArray[np.int16]  # [origin, column]
    bias: tuple[int, int, int] = (0, 0, 0)


@dataclass(frozen=True)
class NrpaParams:
    level: int
    iterations: int
    batch: int = 1
    searches: int = 1  # per problem
    alpha: float = 1.0
    per_vehicle: bool = False
    quantile: bool = False

    @property
    def rounds(self) -> int:
        """Batches in one whole search."""
        return self.iterations**self.level


@dataclass(eq=False)
class SearchBatch:
    data: ProblemArrays  # stacked
    searches: Searches
    results: Results
    scratches: list[Scratch] = field(default_factory=list)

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

    def update(self, chosen: range | None = None) -> None:
        """Learn from the batch in `results`."""
        self.run(UPDATE, chosen)

    def adapt_toward(self, plans: Sequence[Routes], alpha: float, times: int = 1) -> None:
        """Adapt the top level of each search toward its problem's plan."""
        for problem_index, routes in enumerate(plans):
            moves = moves_of(routes)
            self.results.winners[self.searches.problem_indices == problem_index, : len(moves)] = moves
        with_alpha = self.searches._replace(alpha=round(alpha * FIXED_ONE))
        SearchBatch(self.data, with_alpha, self.results, self.scratches).run(ADAPT, rounds=times)

    def policy(self, search: int) -> Policy:
        """The policy that playouts read."""
        s = self.searches
        return Policy(s.weights[search, 0], s.fleet_rows, s.vehicle_stride, s.bias[search])

    def best(self, problem_index: int = 0) -> tuple[Score, NDArray[np.int16]]:
        """The best score and moves that any search has found for a problem."""
        scores = self.searches.best_scores[:, -1]
        chosen = np.flatnonzero(self.searches.problem_indices == problem_index)
        search = chosen[np.lexsort(scores[chosen].T[::-1])[0]]
        return (scores[search, 0].item(), scores[search, 1].item()), self.searches.best_moves[search, -1]


def moves_of(routes: Routes) -> list[int]:
    return [
        move
        for vehicle_type, visits in routes
        if visits
        for move in (FIRST_TYPE - vehicle_type, *visits, END_DEPOT)
    ] + [END]


def _rows(data: ProblemArrays, per_vehicle: bool) -> tuple[int, int, int]:
    """A policy's fleet rows, rows per layer, and layers."""
    fleet_rows = data.vehicle_count if data.type_count > 1 else 0
    return fleet_rows, data.width + data.type_count, data.vehicle_count if per_vehicle else 1


def search_bytes(data: ProblemArrays, shape: NrpaParams) -> int:
    """The host memory that one search takes."""
    fleet_rows, origins, layers = _rows(data, shape.per_vehicle)
    return max(shape.level, 1) * (fleet_rows + origins * layers) * (2 * data.width + 8) + 16 * shape.batch


def memory_for_searches() -> int:
    return limits.memory_bytes() // 2


def create_searches(
    problem_indices: Sequence[ProblemArrays], priors: Sequence[Prior], shape: NrpaParams, seed: Sequence[int]
) -> SearchBatch:
    """`shape.searches` fresh searches on each of `problem_indices`, which must be of one shape."""
    data = stack(problem_indices)
    count, levels, steps = len(problem_indices) * shape.searches, max(shape.level, 1), data.longest_sequence
    needed = count * search_bytes(data, shape)
    if needed > memory_for_searches():
        raise InputError(
            f"the policy is too large for memory: {count} × {levels} copies need {needed / 2**30:,.1f} GiB "
            f"and {memory_for_searches() / 2**30:,.1f} GiB are allowed; lower --level, --batch or "
            "--searches, or use --algorithm auto, which keeps one policy for all vehicles"
        )
    fleet_rows, origins, layers = _rows(data, shape.per_vehicle)
    weights = aligned((count, levels, fleet_rows + origins * layers, data.width), np.int16)
    for problem_index, prior in enumerate(priors):
        own = weights[problem_index * shape.searches : (problem_index + 1) * shape.searches]
        for first in range(fleet_rows, weights.shape[2], origins):
            own[:, :, first : first + origins] = prior.weights
    keys = np.random.SeedSequence([word % 2**64 for word in seed]).generate_state(count, np.uint64)
    searches = Searches(
        weights=weights,
        row_versions=np.zeros(weights.shape[:3], np.int64),
        best_moves=np.full((count, levels + 1, steps), END, np.int16),
        best_scores=np.full((count, levels + 1, 2), np.inf),
        iteration=np.zeros((count, levels), np.int64),
        played=np.zeros(count, np.int64),
        adapts=np.zeros(count, np.int64),
        keys=keys.view(np.int64),
        problem_indices=np.repeat(np.arange(len(problem_indices), dtype=np.int32), shape.searches),
        bias=np.repeat(np.array([prior.bias for prior in priors], np.int32), shape.searches, axis=0),
        sample=np.zeros((count, SAMPLE_SIZE if shape.quantile else 0, 2)),
        fleet_rows=fleet_rows,
        vehicle_stride=origins if shape.per_vehicle else 0,
        iterations=shape.iterations,
        alpha=round(shape.alpha * FIXED_ONE),
    )
    return SearchBatch(
        data, searches, Results(np.zeros((count, shape.batch, 2)), np.full((count, steps), END, np.int16))
    )
