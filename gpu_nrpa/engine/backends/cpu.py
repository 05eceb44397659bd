"""Playouts on the host, with SIMD and threads."""

import numpy as np

from ..nrpa.levels import ABSORB, PLAY, Results
from ..nrpa.searches import Nest
from ..threads import shares
from .base import Backend

# Candidates scanned by a thread, below which waking it costs more than it saves.
WORTH_A_THREAD = 500_000


class CpuBackend(Backend):
    name = "cpu"

    def play(self, nest: Nest) -> None:
        if (pieces := self._batch_pieces(nest)) > 1:
            self._play_in_pieces(nest, pieces)
        else:
            self._run(nest, PLAY, 1)

    def advance(self, nest: Nest, rounds: int) -> None:
        if self._batch_pieces(nest) > 1:
            super().advance(nest, rounds)
        else:  # each thread takes whole searches, adapts included, and never waits for another
            self._run(nest, PLAY | ABSORB, rounds)

    def _run(self, nest: Nest, action: int, rounds: int) -> None:
        threads = self.workers.count
        pieces = shares(len(nest), threads if threads == 1 or len(nest) % threads == 0 else 4 * threads)
        self.workers.map(lambda chosen: nest.run(action, chosen, rounds), pieces)

    def _batch_pieces(self, nest: Nest) -> int:
        """Into how many pieces to split each batch, when there are too few searches to go round."""
        work = len(nest) * nest.batch * nest.tensors.width**2
        pieces = min(self.workers.count, nest.batch, work // WORTH_A_THREAD)
        return pieces if pieces > len(nest) else 1

    def _play_in_pieces(self, nest: Nest, pieces: int) -> None:
        scores, winners = nest.results

        def play(piece: range) -> np.ndarray:
            results = Results(np.empty((len(nest), len(piece), 2)), np.empty_like(winners))
            searches = nest.searches._replace(played=nest.searches.played + piece.start)
            Nest(nest.tensors, searches, results, nest.scratches).run(PLAY)
            scores[:, piece.start : piece.stop] = results.scores
            return results.winners

        split = shares(nest.batch, pieces)
        candidates = self.workers.map(play, split)
        for search, (ranks, costs) in enumerate(scores.transpose(0, 2, 1)):
            best = np.where(ranks == ranks.min(), costs, np.inf).argmin()
            winners[search] = next(moves for piece, moves in zip(split, candidates) if best < piece.stop)[
                search
            ]
