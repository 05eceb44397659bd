"""Compare two back ends, move for move."""

import numpy as np

from ..arrays import END, ProblemArrays
from ..nrpa.policy import FIXED_ONE
from ..nrpa.searches import NrpaParams, Prior, SearchBatch, create_searches
from .base import Backend


def first_difference(
    backend: Backend, oracle: Backend, data: ProblemArrays, batch: int, rounds: int, per_vehicle: bool = False
) -> str | None:
    """Run three short searches on both, from uneven weights and with every bias on."""
    origins = np.arange(len(data.travel))[:, np.newaxis]
    columns = np.arange(data.width)
    weights = (7 * origins + 131 * columns) % (3 * FIXED_ONE)
    prior = Prior(weights.astype(np.int16), (9000, 4000, 9000))
    shape = NrpaParams(level=1, iterations=rounds, batch=batch, searches=3, per_vehicle=per_vehicle)
    ours, theirs = (create_searches([data], [prior], shape, [batch, rounds]) for _ in range(2))
    for round_number in range(rounds):
        backend.run_playouts(ours)
        oracle.run_playouts(theirs)
        if not np.array_equal(ours.results.scores, theirs.results.scores):
            return f"scores differ in round {round_number + 1}"
        if winning_moves(ours) != winning_moves(theirs):
            return f"moves differ in round {round_number + 1}"
        ours.update()
        theirs.update()
    return None


def winning_moves(search_batch: SearchBatch) -> list[list[int]]:
    return [moves[: [*moves, END].index(END)] for moves in search_batch.results.winners.tolist()]
