"""Playouts by the oracle in `cpu_reference`. Slow; for checking the others."""

import cpu_reference

from ..arrays import END, unstack
from ..jit.decorators import cached
from ..nrpa.noise import gumbel_table
from ..nrpa.searches import Nest
from .base import Backend

cached(cpu_reference.playout)
cached(cpu_reference.adapt)


class ReferenceBackend(Backend):
    name = "reference"

    def play(self, nest: Nest) -> None:
        searches, (scores, winners) = nest.searches, nest.results
        for search in range(len(nest)):
            tensors, policy = unstack(nest.tensors, searches.parts[search]), nest.policy(search)
            key, first = int(searches.keys[search]), int(searches.played[search])
            batch = [
                cpu_reference.playout(tensors, policy, gumbel_table(), key, number)
                for number in range(first, first + nest.batch)
            ]
            scores[search] = [score for score, _ in batch]
            _, moves = min(batch, key=lambda result: result[0])
            winners[search, : len(moves) + 1] = [*moves, END]
