"""Playouts at their best: a biased search of the whole problem, then of groups of neighbouring routes."""

import time
from dataclasses import replace

import numpy as np

from ..nest import Shape, memory_for_searches, search_bytes, start_nest
from ..tensors import Routes, Tensors, set_fleet
from .campaign import Campaign, round_tariff
from .groups import Group, cut_out, partition, put_back
from .nested import complete, fill
from .priors import biased_prior
from .routes import routes_of, scored

BATCH, OPENING_SHARE = 16, 0.25
GROUP_SIZES = (12, 30)
GROUP_SHAPE = Shape(level=2, iterations=16, batch=4)
LESSONS, LESSON_ALPHA = 3, 1.0  # adapts toward the incumbent before a group's search
PATIENCE = 60  # rounds without a gain, after which a tiny problem counts as solved
TIGHT = 0.5


def gnrpa(campaign: Campaign) -> None:
    settings, budget = campaign.settings, campaign.budget
    if budget.counted:
        level, iterations = 2 if settings.level is None else settings.level, settings.iterations or 50
        budget.seconds = 2 * iterations
        shape = replace(whole_shape(campaign), level=level, iterations=iterations)
        complete(campaign, biased_prior(campaign.tensors), shape, iterations)
        for _ in range(iterations if level else 0):
            if not budget.cut_short:
                regroup(campaign, campaign.best.routes, campaign.random)
                budget.charge(1)
        return
    share = OPENING_SHARE * min(1, 100 / campaign.tensors.visit_count)
    opening(campaign, min(share * budget.left, 0.01 * campaign.tensors.visit_count if campaign.may_end_early else 1e9))
    stale = 0
    while budget.left and not (campaign.may_end_early and stale > PATIENCE * campaign.tensors.visit_count / 10):
        before = campaign.best.score
        regroup(campaign, campaign.best.routes, campaign.random)
        stale = 0 if campaign.best.score < before else stale + 1


def whole_shape(campaign: Campaign) -> Shape:
    settings, tensors = campaign.settings, campaign.tensors
    shape = Shape(settings.level or 3, 100, BATCH if tensors.width < 512 else BATCH // 2, alpha=settings.alpha)
    size = search_bytes(tensors, shape)
    searches, batch = campaign.backend.launch_shape(tensors, size) or (campaign.lanes, shape.batch)
    searches = max(1, min(searches, memory_for_searches() // 4 // size))
    return replace(shape, searches=settings.searches or searches, batch=settings.batch or batch)


def opening(campaign: Campaign, seconds: float) -> None:
    fill(campaign, biased_prior(campaign.tensors), whole_shape(campaign), seconds)


def regroup(campaign: Campaign, routes: Routes, random: np.random.Generator) -> tuple[Routes, Routes, float]:
    """Re-solve groups of these routes, all in one nest, and offer the result.

    Returns the plan, no worse than before; every route that the searches ended on; and the tariff.
    """
    tensors, settings = campaign.tensors, campaign.settings
    # The recorded shape of the opening says how wide the machine is, so a replay cuts the same groups.
    width, batch = campaign.used["searches"], campaign.used["batch"]
    size = int(random.integers(*GROUP_SIZES))
    groups: list[Group] = []
    while len(groups) < min(max(width, 4), 32):
        cuts = partition(tensors, routes, size, spare=1 - tensors.vehicle_rank * _serves_all(tensors, routes), random=random)
        if not cuts:
            return routes, [], 1e-3
        groups += cuts
    groups = groups[: max(width, 32)]
    parts = cut_out(tensors, groups)
    incumbents = [group.inward(routes) for group in groups]
    scores = [scored(part, incumbent).score for part, incumbent in zip(parts, incumbents)]
    lessons = [_tighten(part, incumbent, random) for part, incumbent in zip(parts, incumbents)]
    shape = replace(GROUP_SHAPE, searches=max(1, width // len(groups)), alpha=settings.alpha)
    shape = replace(shape, batch=batch if batch > BATCH else min(batch, shape.batch))
    priors = [biased_prior(part, random.choice(STRENGTHS)) for part in parts]
    nest = start_nest(parts, priors, shape, [int(random.integers(2**63))])
    nest.teach(lessons, LESSON_ALPHA, LESSONS)
    tariff = round_tariff(nest)
    step = max(1, int(0.05 / tariff))
    for done in range(0, shape.rounds, step):
        campaign.advance(nest, min(step, shape.rounds - done))
        if not campaign.budget.left:
            break

    found: Routes = []
    gains = []
    for index, (group, part, old) in enumerate(zip(groups, parts, scores)):
        new, moves = nest.best(index)
        own = group.outward(routes_of(part, moves))
        found += own
        if new <= old:
            gains.append((new[0] - old[0], new[1] - old[1], index, own))
    offers = [(groups[index], own) for *_, index, own in sorted(gains)]
    return campaign.offer(put_back(tensors, routes, offers)).routes, found, tariff * shape.rounds


STRENGTHS = (1.0,)


def _serves_all(tensors: Tensors, routes: Routes) -> bool:
    return sum(len(visits) for _, visits in routes) == np.count_nonzero(tensors.latest.max(axis=0) >= 0)


def _tighten(part: Tensors, routes: Routes, random: np.random.Generator) -> Routes:
    """Where vehicles count, sometimes take one away: missed visits then show how near it is to enough."""
    if not part.vehicle_rank or len(routes) < 2 or random.random() > TIGHT:
        return routes
    shortest = min(routes, key=lambda route: len(route[1]))
    fleet = part.kinds["vehicles"].copy()
    fleet[shortest[0]] -= 1
    set_fleet(part, fleet)
    return [route for route in routes if route is not shortest]
