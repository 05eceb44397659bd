"""NRPA's recursion, unrolled so that many searches can stop after any batch and carry on later."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import LANES, ProblemArrays
from ..jit.decorators import jit_entry, jit_inline, jit_internal
from ..jit.simd import copy, load, store
from ..jit.views import select
from .adapt import adapt
from .cutoff import find_bounds
from .decisions import clear_decisions
from .playout import is_better, run_interleaved
from .policy import FIXED_ONE, Policy
from .quantile import is_among_worst, remember
from .scratch import INTERLEAVE, Scratch

AWAY_ALPHA = -FIXED_ONE // 2  # The paper's quantile rule adapts away from a bad result by this step.

# These are the actions of `run`.
PLAY = 1
UPDATE = 2
ADAPT = 4


class Searches(NamedTuple):
    """Independent nested searches, along the first axis. Level 1 is at index 0."""

    weights: NDArray[np.int16]  # [search, level, row, column] Playouts read level 1.
    row_versions: NDArray[np.int64]  # [search, level, row] Rows with equal versions need no copy.
    best_moves: NDArray[np.int16]  # [search, level, step] An extra level holds the best sequence of all.
    best_scores: NDArray  # [search, level] of SCORE
    iteration: NDArray[np.int64]  # [search, level]
    played: NDArray[np.int64]  # [search] playouts so far
    adapts: NDArray[np.int64]  # [search]
    keys: NDArray[np.int64]  # [search]
    problem_indices: NDArray[np.int32]  # [search] the index of its problem in the stack
    bias: NDArray[np.int32]  # [search, 3]
    sample: NDArray  # [search, n] of SCORE. The quantile rule reads this, and is off if n is 0.
    fleet_rows: int
    type_stride: int
    vehicle_stride: int
    iterations: int  # Each level runs this many. The top level goes on for as long as the search is run.
    alpha: int
    worst_percent: int  # The quantile rule finds this share of the results bad.


class Results(NamedTuple):
    """One batch of every search."""

    scores: NDArray  # [search, playout] of SCORE
    winners: NDArray[np.int16]  # [search, step] the moves of the first best playout


@jit_entry
def first_best(scores: NDArray) -> int:
    """The index of the first of the lowest items of SCORE."""
    best = 0
    for index in range(len(scores)):
        if is_better(scores[index], scores[best]):
            best = index
    return best


@jit_inline
def _policy(searches: Searches, search: int, level: int) -> Policy:
    weights = searches.weights[search, level]
    bias = searches.bias[search]
    return Policy(weights, searches.fleet_rows, searches.type_stride, searches.vehicle_stride, bias)


@jit_inline
def _copy_policy_down(weights: NDArray, row_versions: NDArray, level: int) -> None:
    """Start every level below `level` on a copy of its policy."""
    for below in range(level):
        for row in range(row_versions.shape[1]):
            if row_versions[below, row] != row_versions[level, row]:
                row_versions[below, row] = row_versions[level, row]
                for column in range(0, weights.shape[2], LANES):
                    store(weights, (below, row, column), load(weights, (level, row, column)))


@jit_internal
def _propagate_best(searches: Searches, search: int, scores: NDArray, moves: NDArray) -> tuple[int, bool]:
    """Pass a batch's winner up through the levels that it completes.

    Returns the level that goes on, and whether the quantile rule finds its new result bad.
    """
    best_moves = searches.best_moves[search]
    best_scores = searches.best_scores[search]
    iteration = searches.iteration[search]
    sample = searches.sample[search]
    score = scores[0]
    for index in range(len(scores)):
        if is_better(scores[index], score):
            score = scores[index]
        if len(sample):
            seen = searches.played[search] + index
            remember(sample, seen, searches.keys[search], scores[index])
    searches.played[search] += len(scores)
    if is_better(score, best_scores[-1]):
        best_scores[-1] = score
        copy(moves, best_moves[-1])

    level = 0
    while True:
        kept = iteration[level] == 0 or not is_better(best_scores[level], score)
        if kept:
            best_scores[level] = score
            copy(moves, best_moves[level])
        iteration[level] += 1
        if iteration[level] < searches.iterations or level == len(iteration) - 1:
            if kept or not len(sample):
                return level, False
            return level, is_among_worst(sample, searches.played[search], score, searches.worst_percent)
        iteration[level] = 0
        score = best_scores[level]
        moves = best_moves[level]
        level += 1


@jit_entry
def run(
    stacked: ProblemArrays,
    searches: Searches,
    results: Results,
    noise: NDArray,
    scratch: Scratch,
    chosen: tuple[int, int],
    rounds: int,
    action: int,
) -> None:
    """For each search in the range `chosen`, `rounds` times: PLAY a batch, UPDATE from one, or both.

    ADAPT adapts the top level toward `results.winners`. One entry point serves all three,
    because each would compile its own copy of playout and adapt.
    """
    for search in range(chosen[0], chosen[1]):
        data = select(stacked, searches.problem_indices[search])
        scores = results.scores[search]
        winner = results.winners[search]
        key = searches.keys[search]
        best_moves = searches.best_moves[search]
        versions = searches.row_versions[search]
        clear_decisions(scratch)
        for _ in range(rounds):
            if action & PLAY:
                policy = _policy(searches, search, 0)
                find_bounds(data, policy, scratch, len(scores))
                best = 0
                for first in range(0, len(scores), INTERLEAVE):
                    new = scores[first : first + INTERLEAVE]
                    run_interleaved(data, policy, noise, key, searches.played[search] + first, scratch, new)
                    for slot in range(len(new)):
                        if first + slot == 0 or is_better(new[slot], scores[best]):
                            best = first + slot
                            copy(scratch.moves[slot], winner)
            if action & (UPDATE | ADAPT):
                level = searches.weights.shape[1] - 1
                is_bad = False
                target = winner
                if action & UPDATE:
                    level, is_bad = _propagate_best(searches, search, scores, winner)
                    target = best_moves[level]
                policy = _policy(searches, search, level)
                searches.adapts[search] += 1
                version = searches.adapts[search]
                if is_bad:
                    result = best_moves[level - 1] if level else winner
                    adapt(data, policy, result, AWAY_ALPHA, scratch, versions[level], version)
                adapt(data, policy, target, searches.alpha, scratch, versions[level], version)
                _copy_policy_down(searches.weights[search], versions, level)
