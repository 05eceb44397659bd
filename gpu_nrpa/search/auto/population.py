"""A few good and different plans."""

import numpy as np

from ..incumbent import Solution


class Population:
    def __init__(self, plans: list[Solution]) -> None:
        self.plans = list(plans)
        self._edges = list(map(_edges, plans))

    def add(self, plan: Solution, min_diversity: float) -> None:
        """If it is better, it replaces the nearest plan within `min_diversity`, or else the worst.

        Two plans are as far apart as the share of their edges that differ: the broken-pairs distance.
        """
        edges = _edges(plan)
        broken_pairs = [len(edges - other) for other in self._edges]
        replaced = int(np.argmin(broken_pairs))
        if broken_pairs[replaced] > min_diversity * len(edges):
            replaced = self.plans.index(max(self.plans))
        if plan < self.plans[replaced]:
            self.plans[replaced] = plan
            self._edges[replaced] = edges


def _edges(plan: Solution) -> set[tuple[int, int]]:
    """A route's start is a negative number, by its vehicle type."""
    return {
        edge for vehicle_type, visits in plan.routes for edge in zip([-1 - vehicle_type, *visits], visits)
    }
