"""Playouts that scale: groups of neighbouring routes, re-solved side by side in one nest."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..engine.arrays import Routes
from ..engine.nrpa.searches import NrpaParams, create_searches
from ..engine.threads import shares
from .context import SearchContext, seconds_per_round
from .priors import biased_prior
from .solution import routes_of, scored, spare_vehicles
from .subproblems import Subproblem, extract, merge, partition

GROUP_SIZES = (12, 30)  # visits, drawn between these
GROUP_SHAPE = NrpaParams(level=2, iterations=16, batch=4)
MOST_GROUPS = 32  # each costs the host a millisecond; a wider machine gets more searches per group
HOST_BATCH = 16  # a larger batch was asked for, or is a device's, and applies to groups too
WARM_START_ADAPTS, WARM_START_ALPHA = 3, 1.0  # adapts toward the incumbent before a group's search


class SubproblemResult(NamedTuple):
    routes: Routes  # no worse than before
    new_routes: Routes  # every route that a search ended on
    seconds_per_unit: float  # the usual seconds that this takes


def solve_subproblems(
    context: SearchContext, routes: Routes, rng: np.random.Generator, absence_count: NDArray | None = None
) -> SubproblemResult:
    """Re-solve groups of these routes and offer the result.

    With `absence_count`, the groups lie around the unserved visits and get no spare vehicles, and
    missing a visit costs its urgency instead of its priority.
    """
    data = context.data
    # The opening's recorded shape says how wide the machine is, so that a replay cuts the same groups.
    width, batch = context.chosen_settings["searches"], context.chosen_settings["batch"]
    size = int(rng.integers(*GROUP_SIZES))
    spare = min(1, spare_vehicles(data, scored(data, routes))) if absence_count is None else 0
    subproblems: list[Subproblem] = []
    while len(subproblems) < min(width, MOST_GROUPS):
        cuts = partition(data, routes, size, spare, rng, around_unserved=absence_count is not None)
        if not cuts:
            return SubproblemResult(routes, [], 1e-3)
        subproblems += cuts
    subproblems = subproblems[: max(width, MOST_GROUPS)]
    local_arrays = extract(data, subproblems)
    priors = list(map(biased_prior, local_arrays))
    if absence_count is not None:
        for subproblem, local_data in zip(subproblems, local_arrays):
            local_data.priority[: len(subproblem.visits)] = absence_count[subproblem.visits]
    incumbents = [subproblem.to_local(routes) for subproblem in subproblems]
    shape = replace(
        GROUP_SHAPE,
        searches=max(1, width // len(subproblems)),
        batch=batch if batch > HOST_BATCH else min(batch, GROUP_SHAPE.batch),
        alpha=context.settings.alpha,
    )
    search_batch = create_searches(local_arrays, priors, shape, [int(rng.integers(2**63))])
    search_batch.adapt_toward(incumbents, WARM_START_ALPHA, WARM_START_ADAPTS)
    seconds_per_unit = seconds_per_round(search_batch)
    for chunk in shares(shape.rounds, int(shape.rounds * seconds_per_unit / 0.05)):
        context.advance(search_batch, len(chunk))
        if not context.budget.left:
            break

    new_routes: Routes = []
    gains = []
    for index, (subproblem, local_data, incumbent) in enumerate(zip(subproblems, local_arrays, incumbents)):
        old, (new, moves) = scored(local_data, incumbent).score, search_batch.best(index)
        new_routes += (own := subproblem.to_global(routes_of(local_data, moves)))
        if new <= old or (absence_count is not None and new[0] <= old[0]):
            gains.append((new[0] - old[0], new[1] - old[1], index, own))
    routes = merge(data, routes, [(subproblems[index], own) for *_, index, own in sorted(gains)])
    context.submit(routes)
    return SubproblemResult(routes, new_routes, seconds_per_unit * shape.rounds + 1e-3 * len(subproblems))
