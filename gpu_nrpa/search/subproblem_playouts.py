"""Playouts that scale: groups of neighbouring routes, re-solved side by side in one nest."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..engine.arrays import Routes
from ..engine.nrpa.searches import Shape, start_nest
from ..engine.threads import shares
from .context import Campaign, round_tariff
from .priors import biased_prior
from .solution import routes_of, scored, spare_vehicles
from .subproblems import Group, cut_out, partition, put_back

GROUP_SIZES = (12, 30)  # visits, drawn between these
GROUP_SHAPE = Shape(level=2, iterations=16, batch=4)
MOST_GROUPS = 32  # each costs the host a millisecond; a wider machine gets more searches per group
HOST_BATCH = 16  # a larger batch was asked for, or is a device's, and applies to groups too
LESSONS, LESSON_ALPHA = 3, 1.0  # adapts toward the incumbent before a group's search


class Regrouped(NamedTuple):
    routes: Routes  # no worse than before
    found: Routes  # every route that a search ended on
    tariff: float  # the usual seconds that this takes


def regroup(
    campaign: Campaign, routes: Routes, random: np.random.Generator, urgency: NDArray | None = None
) -> Regrouped:
    """Re-solve groups of these routes and offer the result.

    With `urgency`, the groups lie around the unserved visits and get no spare vehicles, and
    missing a visit costs its urgency instead of its priority.
    """
    tensors = campaign.tensors
    # The opening's recorded shape says how wide the machine is, so that a replay cuts the same groups.
    width, batch = campaign.used["searches"], campaign.used["batch"]
    size = int(random.integers(*GROUP_SIZES))
    spare = min(1, spare_vehicles(tensors, scored(tensors, routes))) if urgency is None else 0
    groups: list[Group] = []
    while len(groups) < min(width, MOST_GROUPS):
        cuts = partition(tensors, routes, size, spare, random, around_unserved=urgency is not None)
        if not cuts:
            return Regrouped(routes, [], 1e-3)
        groups += cuts
    groups = groups[: max(width, MOST_GROUPS)]
    parts = cut_out(tensors, groups)
    priors = list(map(biased_prior, parts))
    if urgency is not None:
        for group, part in zip(groups, parts):
            part.priority[: len(group.visits)] = urgency[group.visits]
    incumbents = [group.inward(routes) for group in groups]
    shape = replace(
        GROUP_SHAPE,
        searches=max(1, width // len(groups)),
        batch=batch if batch > HOST_BATCH else min(batch, GROUP_SHAPE.batch),
        alpha=campaign.settings.alpha,
    )
    nest = start_nest(parts, priors, shape, [int(random.integers(2**63))])
    nest.teach(incumbents, LESSON_ALPHA, LESSONS)
    tariff = round_tariff(nest)
    for chunk in shares(shape.rounds, int(shape.rounds * tariff / 0.05)):
        campaign.advance(nest, len(chunk))
        if not campaign.budget.left:
            break

    found: Routes = []
    gains = []
    for index, (group, part, incumbent) in enumerate(zip(groups, parts, incumbents)):
        old, (new, moves) = scored(part, incumbent).score, nest.best(index)
        found += (own := group.outward(routes_of(part, moves)))
        if new <= old or (urgency is not None and new[0] <= old[0]):
            gains.append((new[0] - old[0], new[1] - old[1], index, own))
    routes = put_back(tensors, routes, [(groups[index], own) for *_, index, own in sorted(gains)])
    campaign.offer(routes)
    return Regrouped(routes, found, tariff * shape.rounds + 1e-3 * len(groups))
