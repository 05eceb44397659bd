"""Playouts on the host, with SIMD and threads."""

import numpy as np

from ..nrpa.levels import PLAY, UPDATE, Results
from ..nrpa.searches import SearchBatch, first_best
from ..repair.searches import RepairSearches
from ..threads import shares
from .base import Backend, HostWork

# Candidates scanned by a thread, below which waking it costs more than it saves.
WORTH_A_THREAD = 500_000
PIECES_PER_THREAD = 4  # of the searches, to even out the threads' work


class CpuBackend(Backend):
    name = "cpu"

    def run_playouts(self, search_batch: SearchBatch) -> None:
        if (pieces := self._batch_pieces(search_batch)) > 1:
            self._run_in_pieces(search_batch, pieces)
        else:
            self._run(search_batch, PLAY, 1)

    def run_repair(self, searches: RepairSearches, meanwhile: HostWork | None = None) -> None:
        self.thread_pool.map(searches.run_on_host, range(len(searches)))

    def advance(self, search_batch: SearchBatch, rounds: int) -> None:
        if self._batch_pieces(search_batch) > 1:
            super().advance(search_batch, rounds)
        else:  # each thread takes whole searches, adapts included, and never waits for another
            self._run(search_batch, PLAY | UPDATE, rounds)

    def _run(self, search_batch: SearchBatch, action: int, rounds: int) -> None:
        threads = self.thread_pool.count
        divides_evenly = len(search_batch) % threads == 0
        pieces = shares(len(search_batch), threads if divides_evenly else PIECES_PER_THREAD * threads)
        self.thread_pool.map(lambda chosen: search_batch.run(action, chosen, rounds), pieces)

    def _batch_pieces(self, search_batch: SearchBatch) -> int:
        """Into how many pieces to split each batch, when there are too few searches to go round."""
        work = len(search_batch) * search_batch.batch * search_batch.data.width**2
        pieces = min(self.thread_pool.count, search_batch.batch, work // WORTH_A_THREAD)
        return pieces if pieces > len(search_batch) else 1

    def _run_in_pieces(self, search_batch: SearchBatch, pieces: int) -> None:
        scores, winners = search_batch.results

        def run_playouts(piece: range) -> np.ndarray:
            results = Results(np.empty((len(search_batch), len(piece)), scores.dtype), np.empty_like(winners))
            searches = search_batch.searches._replace(played=search_batch.searches.played + piece.start)
            SearchBatch(search_batch.data, searches, results, search_batch.scratches).run(PLAY)
            scores[:, piece.start : piece.stop] = results.scores
            return results.winners

        split = shares(search_batch.batch, pieces)
        candidates = self.thread_pool.map(run_playouts, split)
        for search in range(len(scores)):
            best = first_best(scores[search])
            piece_winners = next(moves for piece, moves in zip(split, candidates) if best < piece.stop)
            winners[search] = piece_winners[search]
