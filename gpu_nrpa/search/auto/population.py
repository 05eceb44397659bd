"""A few good and different plans."""

import numpy as np

from ...engine.backends.base import Shape
from ..incumbent import Solution, serves_all
from .annealing import Annealer
from .params import PopulationParams


def first_plan_seconds(annealer: Annealer) -> float:
    """What one long annealing needs, with all the annealer's searches at work."""
    params = annealer.search_params.auto.population
    visits = annealer.data.visit_count
    # A child changes one subproblem, so the more of those a plan has, the later a population pays.
    subproblems = max(1, round(visits / annealer.subproblem_size))
    rounds = params.sweeps_per_visit * visits**2 * subproblems
    if not serves_all(annealer.data, annealer.incumbent.best):
        rounds *= params.short_staffed_factor
    return max(rounds, params.child_playouts) * annealer.seconds_per_round / annealer.shape.worth


def population_size(affordable: float, routes: int, shape: Shape, params: PopulationParams) -> int:
    """Given how many first plans there is time for."""
    if shape.batch > 1:
        # Few playouts can be merged into few routes, so one plan would waste most of the batch.
        affordable *= max(1, params.routes_for_a_batch / max(1, routes))
    if affordable < params.min_size:
        return 1
    size = int(min(affordable, params.max_size))
    # More plans than searches take turns, and no search should be idle in the last turn.
    return size if shape.waves(size) == 1 else shape.playouts * shape.waves(size)


class Population:
    """Two plans are as far apart as the number of their edges that differ: the broken-pairs distance."""

    def __init__(self, plans: list[Solution]) -> None:
        self.plans = list(plans)
        self._edges = [_edges(plan) for plan in plans]
        self._distances = np.array([self._distances_from(edges) for edges in self._edges], float)
        self._first_distance = self._distances.sum() / max(1, len(plans) * (len(plans) - 1))
        np.fill_diagonal(self._distances, np.inf)

    def add(self, plan: Solution, min_diversity: float) -> None:
        """Add a plan and drop one: the worse of the closest two if they are too close, or else the worst.

        `min_diversity` is a share of the mean distance between the first plans.
        """
        plans = [*self.plans, plan]
        edges = [*self._edges, _edges(plan)]
        distances = np.full((len(plans), len(plans)), np.inf)
        distances[:-1, :-1] = self._distances
        distances[-1, :-1] = distances[:-1, -1] = self._distances_from(edges[-1])
        rivals = list(range(len(plans)))
        if distances.min() <= min_diversity * self._first_distance:
            rivals = list(divmod(int(distances.argmin()), len(plans)))
        dropped = max(rivals, key=plans.__getitem__)
        kept = [index for index in range(len(plans)) if index != dropped]
        self._edges = [edges[index] for index in kept]
        self._distances = distances[kept][:, kept]
        self.plans = [plans[index] for index in kept]

    def _distances_from(self, edges: set[tuple[int, int]]) -> list[int]:
        return [len(edges ^ other) for other in self._edges]


def _edges(plan: Solution) -> set[tuple[int, int]]:
    """A route's start is a negative number, by its vehicle type."""
    return {
        edge for vehicle_type, visits in plan.routes for edge in zip([-1 - vehicle_type, *visits], visits)
    }
