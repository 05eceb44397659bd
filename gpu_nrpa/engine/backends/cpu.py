"""Playouts on the host, with SIMD and threads."""

from functools import partial

import numpy as np

from ..arrays import WORST_SCORE, Score
from ..nrpa.job import SearchBatch, first_best
from ..nrpa.levels import PLAY, UPDATE, Results
from ..repair.job import RepairSearches
from ..threads import shares
from .base import Backend, HostWork

# Candidates scanned by a thread, below which waking it costs more than it saves.
WORTH_A_THREAD = 500_000
PIECES_PER_THREAD = 4  # of the searches, to even out the threads' work


class CpuBackend(Backend):
    name = "cpu"

    def run_playouts(self, search_batch: SearchBatch) -> None:
        self._run(search_batch, PLAY, 1)

    def run_repair(self, searches: RepairSearches, meanwhile: HostWork | None = None) -> None:
        self.thread_pool.map(searches.run_on_host, range(len(searches)))

    def advance(self, search_batch: SearchBatch, rounds: int) -> None:
        self._run(search_batch, PLAY | UPDATE, rounds)

    def _run(self, search_batch: SearchBatch, action: int, rounds: int) -> None:
        if (threads := self._threads_per_batch(search_batch)) > 1:
            self._run_in_parts(search_batch, action, rounds, range(len(search_batch)), threads)
            return
        # Each thread takes whole searches, adapts included, and never waits for another.
        threads = self.thread_pool.count
        divides_evenly = len(search_batch) % threads == 0
        pieces = shares(len(search_batch), threads if divides_evenly else PIECES_PER_THREAD * threads)
        self.thread_pool.map(partial(self._run_searches, search_batch, action, rounds), pieces)

    def _threads_per_batch(self, search_batch: SearchBatch) -> int:
        """Among how many to split each batch, when there are too few searches to go round."""
        work = len(search_batch) * search_batch.batch * search_batch.data.width**2
        threads = min(self.thread_pool.count, search_batch.batch, work // WORTH_A_THREAD)
        return threads if threads > len(search_batch) else 1

    def _run_searches(self, search_batch: SearchBatch, action: int, rounds: int, chosen: range) -> None:
        """On one thread. A slice is some searches, or some rounds of one, or a part of one batch."""
        pacer = search_batch.pacer
        for places in pacer.slices(len(chosen), rounds * search_batch.batch):
            searches = chosen[places.start : places.stop]
            for some_rounds in pacer.slices(rounds, len(searches) * search_batch.batch):
                if search_batch.batch <= pacer.units:
                    search_batch.run(action, searches, len(some_rounds))
                else:
                    self._run_in_parts(search_batch, action, len(some_rounds), searches, 1)

    def _run_in_parts(
        self, search_batch: SearchBatch, action: int, rounds: int, chosen: range, threads: int
    ) -> None:
        for _ in range(rounds):
            unplayed = self._play_in_parts(search_batch, chosen, threads)
            if action & UPDATE:
                search_batch.update(chosen)
                search_batch.searches.played[chosen.start : chosen.stop] -= unplayed
            if search_batch.pacer.must_end():
                return

    def _play_in_parts(self, search_batch: SearchBatch, chosen: range, threads: int) -> int:
        """Play one batch of each search. Returns how many playouts of each were left out."""
        scores, winners = search_batch.results

        def play(part: range) -> Results:
            results = Results(np.empty((len(scores), len(part)), scores.dtype), np.empty_like(winners))
            searches = search_batch.searches._replace(played=search_batch.searches.played + part.start)
            SearchBatch(search_batch.data, searches, results, search_batch.scratches).run(PLAY, chosen)
            return results

        bests = dict.fromkeys(chosen, WORST_SCORE)
        played = 0
        for turns in search_batch.pacer.slices(-(-search_batch.batch // threads), len(chosen)):
            playouts = range(search_batch.batch)[turns.start * threads : turns.stop * threads]
            parts = [playouts[share.start : share.stop] for share in shares(len(playouts), threads)]
            for part, results in zip(parts, self.thread_pool.map(play, parts)):
                for search in chosen:
                    own = scores[search, part.start : part.stop] = results.scores[search]
                    if (best := Score(*own[first_best(own)].item())) < bests[search]:
                        bests[search] = best
                        winners[search] = results.winners[search]
            played = playouts.stop
        scores[chosen.start : chosen.stop, played:] = tuple(WORST_SCORE)
        return search_batch.batch - played
