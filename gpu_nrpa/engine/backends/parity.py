"""Compare two back ends, move for move."""

import numpy as np

from ..arrays import END, Tensors
from ..nrpa.noise import ONE
from ..nrpa.searches import Nest, Prior, Shape, start_nest
from .base import Backend


def first_difference(
    backend: Backend, oracle: Backend, tensors: Tensors, batch: int, rounds: int, per_vehicle: bool = False
) -> str | None:
    """Run three short searches on both, from uneven weights and with every bias on."""
    weights = (np.arange(tensors.travel.shape[0])[:, None] * 7 + np.arange(tensors.width) * 131) % (3 * ONE)
    prior = Prior(weights.astype(np.int16), (9000, 4000, 9000))
    shape = Shape(level=1, iterations=rounds, batch=batch, searches=3, per_vehicle=per_vehicle)
    ours, theirs = (start_nest([tensors], [prior], shape, [batch, rounds]) for _ in range(2))
    for round_number in range(rounds):
        backend.play(ours)
        oracle.play(theirs)
        if not np.array_equal(ours.results.scores, theirs.results.scores):
            return f"scores differ in round {round_number + 1}"
        if winning_moves(ours) != winning_moves(theirs):
            return f"moves differ in round {round_number + 1}"
        ours.absorb()
        theirs.absorb()
    return None


def winning_moves(nest: Nest) -> list[list[int]]:
    return [moves[: [*moves, END].index(END)] for moves in nest.results.winners.tolist()]
