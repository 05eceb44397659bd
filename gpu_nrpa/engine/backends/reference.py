"""Playouts by the oracle in `cpu_reference`. Slow; for checking the others."""

import cpu_reference

from ..arrays import END, unstack
from ..jit.decorators import cached
from ..nrpa.noise import gumbel_table
from ..nrpa.searches import SearchBatch
from .base import Backend

cached(cpu_reference.playout)
cached(cpu_reference.adapt)


class ReferenceBackend(Backend):
    name = "reference"

    def run_playouts(self, search_batch: SearchBatch) -> None:
        searches = search_batch.searches
        (scores, winners) = search_batch.results
        for search in range(len(search_batch)):
            data = unstack(search_batch.data, searches.problem_indices[search])
            policy = search_batch.policy(search)
            key = int(searches.keys[search])
            first = int(searches.played[search])
            batch = [
                cpu_reference.playout(data, policy, gumbel_table(), key, number)
                for number in range(first, first + search_batch.batch)
            ]
            scores[search] = [score for score, _ in batch]
            _, moves = min(batch, key=lambda result: result[0])
            winners[search, : len(moves) + 1] = [*moves, END]
