"""The penalty on an unserved visit, steered so that a plan keeps coming back to serving all that it can."""

from collections.abc import Sequence

from ...engine.arrays import ProblemArrays
from ...engine.repair.successors import Successors, missed_in
from ..incumbent import Solution
from .params import AnnealingParams

MAX_EDGES = 1e6  # No saving in cost comes near this, and the penalty soon falls from it again.


class UnservedPenalty:
    def __init__(self, data: ProblemArrays, params: AnnealingParams) -> None:
        self.data = data
        self.params = params
        self.edges = params.unserved_penalty

    def steer(self, plans: Sequence[Successors], bests: Sequence[Solution]) -> None:
        """Raise it if most of the plans serve less than their `bests` do, and otherwise lower it."""
        is_worse = [missed_in(self.data, plan) > best.missed for plan, best in zip(plans, bests)]
        error = 2 * sum(is_worse) / len(is_worse) - 1
        edges = self.edges * self.params.penalty_step**error
        self.edges = min(max(edges, self.params.unserved_penalty), MAX_EDGES)
