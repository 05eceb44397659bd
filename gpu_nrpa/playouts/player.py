"""Single batches and single adapts, as jobs for a back end. The arguments are already checked."""

import threading
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..engine.arrays import SCORE, ProblemArrays
from ..engine.backends.base import Backend
from ..engine.nrpa.job import NrpaJob, NrpaParams, create_searches
from ..engine.nrpa.levels import ADAPT, PLAY, Results, first_best
from ..engine.nrpa.policy import FIXED_ONE
from ..engine.pacing import Pacer
from ..search.nrpa.priors import zero_prior
from .weight_table import Fixed

FIRST_SLICE = 256  # playouts; a large batch is played in slices, so that Ctrl-C is heard


class Played(NamedTuple):
    scores: NDArray  # [playout] of SCORE
    best: int
    winner: Fixed  # These are the best playout's moves.


class Player:
    """A playout is a function of the weights and of its number alone."""

    def __init__(self, data: ProblemArrays, move_code: str) -> None:
        self._blank = create_searches([data], [zero_prior(data)], NrpaParams(1, 1, move_code=move_code), [0])
        self._pacer = Pacer(first_units=FIRST_SLICE)
        self._lock = threading.Lock()
        # A device keeps its buffers and the weights for as long as it is given the same job.
        self._last: tuple[NrpaJob, Fixed] | None = None

    def play(self, backend: Backend, fixed: Fixed, first: int, count: int) -> Played:
        """Play the playouts numbered from `first`."""
        with self._lock:
            job = self._job_for(fixed, count)
            job.searches.played[0] = first
            job.results = self._new_results(count)  # The last results belong to the last batch.
            self._last = None  # After an interruption, what the device holds is unknown.
            backend.run_playouts(job)
            self._last = job, fixed
            scores, winners = job.results
            return Played(scores[0], first_best(scores[0]), winners[0])

    def play_again(self, fixed: Fixed, number: int) -> Fixed:
        """One playout's moves, from the CPU."""
        job = self._new_job(fixed, 1)
        job.searches.played[0] = number
        job.run(PLAY)
        return job.results.winners[0]

    def adapt(self, fixed: Fixed, moves: Fixed, alpha: float) -> None:
        """Change `fixed` in place."""
        job = self._new_job(fixed, 1)
        job.searches = job.searches._replace(alpha=round(alpha * FIXED_ONE))
        job.results.winners[0] = moves
        job.run(ADAPT)

    def _job_for(self, fixed: Fixed, count: int) -> NrpaJob:
        if self._last is None or self._last[0].batch != count:
            return self._new_job(fixed, count)
        job, last_fixed = self._last
        if fixed is not last_fixed:
            job.searches = job.searches._replace(weights=fixed[np.newaxis, np.newaxis])
            job.searches.row_versions[:] += 1
        return job

    def _new_job(self, fixed: Fixed, count: int) -> NrpaJob:
        blank = self._blank
        searches = blank.searches._replace(
            weights=fixed[np.newaxis, np.newaxis],
            row_versions=np.zeros(blank.searches.row_versions.shape, np.int64),
            played=np.zeros(1, np.int64),
        )
        return NrpaJob(blank.data, searches, self._new_results(count), blank.scratches, self._pacer)

    def _new_results(self, count: int) -> Results:
        return Results(np.empty((1, count), SCORE), self._blank.results.winners.copy())
