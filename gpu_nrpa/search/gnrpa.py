"""Playouts at their best: a biased search of the whole problem, then of groups of its routes."""

from dataclasses import replace

import numpy as np

from ..engine.arrays import Routes
from ..engine.nrpa.searches import Shape, memory_for_searches, search_bytes
from .context import Campaign
from .paper.nrpa import complete, fill
from .priors import biased_prior
from .solution import fewest_vehicles, served, spare_vehicles
from .subproblem_playouts import HOST_BATCH, regroup

OPENING_SHARE = 0.25  # of the time, at 100 visits; a larger problem gains more from its groups
SQUEEZE_UNTIL, POLISH_EVERY = 0.8, 100
COUNTED_LEVEL, COUNTED_ITERATIONS = 2, 50
PATIENCE = 6  # rounds per visit without a gain, after which a search with no limit ends


def gnrpa(campaign: Campaign) -> None:
    settings, budget, visits = campaign.settings, campaign.budget, campaign.tensors.visit_count
    if budget.counted:
        level = COUNTED_LEVEL if settings.level is None else settings.level
        shape = replace(
            whole_shape(campaign), level=level, iterations=settings.iterations or COUNTED_ITERATIONS
        )
        budget.seconds = shape.iterations * (2 if level else 1)  # then one round of groups per iteration
        complete(campaign, biased_prior(campaign.tensors), shape, shape.iterations)
    else:
        seconds = OPENING_SHARE * min(1, 100 / visits) * budget.left
        opening(campaign, min(seconds, 0.01 * visits) if campaign.may_end_early else seconds)

    squeezer = _Squeezer(campaign)
    rounds = last_gain = 0
    while budget.left > 1e-6 and not (campaign.may_end_early and rounds - last_gain > PATIENCE * visits):
        before, rounds = campaign.best.score, rounds + 1
        if budget.progress > SQUEEZE_UNTIL or rounds % POLISH_EVERY == 0 or not squeezer.step():
            regroup(campaign, campaign.best.routes, campaign.random)
        budget.charge(1)
        last_gain = rounds if campaign.best.score < before else last_gain


def whole_shape(campaign: Campaign) -> Shape:
    settings, tensors = campaign.settings, campaign.tensors
    shape = Shape(settings.level or 3, 100, alpha=settings.alpha)
    size = search_bytes(tensors, shape)
    on_host = (campaign.lanes, HOST_BATCH if tensors.width < 512 else HOST_BATCH // 2)
    searches, batch = campaign.backend.launch_shape(tensors, size) or on_host
    searches = max(1, min(searches, memory_for_searches() // 4 // size))
    return replace(shape, searches=settings.searches or searches, batch=settings.batch or batch)


def opening(campaign: Campaign, seconds: float) -> None:
    fill(campaign, biased_prior(campaign.tensors), whole_shape(campaign), seconds)


class _Squeezer:
    """Where vehicles count, drops a route and looks for room for its visits.

    A visit grows more urgent each time it is left out, so the hard ones get a place first.
    """

    def __init__(self, campaign: Campaign) -> None:
        self.campaign = campaign
        self.routes: Routes = []
        self.urgency = np.ones(campaign.tensors.width, np.int32)

    def step(self) -> bool:
        """Returns False if there is no vehicle to be saved."""
        campaign, tensors, best = self.campaign, self.campaign.tensors, self.campaign.best
        if (
            not tensors.vehicle_rank
            or spare_vehicles(tensors, best)
            or len(best.routes) <= fewest_vehicles(tensors)
        ):
            return False
        if not 0 < len(self.routes) < len(best.routes):
            self.routes = sorted(best.routes, key=lambda route: len(route[1]))[1:]
            self.urgency[:] = 1
        self.routes = regroup(campaign, self.routes, campaign.random, self.urgency).routes
        absent = np.ones(tensors.width, bool)
        absent[served(self.routes)] = False
        self.urgency[absent & (self.urgency < 10_000)] += 1
        return True
