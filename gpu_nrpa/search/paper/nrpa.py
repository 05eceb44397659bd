"""Nested searches over the whole problem: the paper's three variants, and the opening of the others."""

import time
from dataclasses import replace

from ...engine.nrpa.searches import Prior, Shape, memory_for_searches, search_bytes
from ...engine.threads import shares
from ..context import Campaign, round_tariff
from ..priors import distance_prior, zero_prior

PAPER_LEVEL, PAPER_ITERATIONS = 3, 100
FEWEST_ITERATIONS, MOST_ITERATIONS = 20, 150  # per level, when they are fitted to a time limit


def paper(campaign: Campaign) -> None:
    """nrpa, nrpaD and nrpaDQ. The independent runs go side by side."""
    settings, tensors = campaign.settings, campaign.tensors
    prior = zero_prior(tensors) if settings.algorithm == "nrpa" else distance_prior(tensors)
    shape = Shape(
        level=PAPER_LEVEL if settings.level is None else settings.level,
        iterations=settings.iterations or PAPER_ITERATIONS,
        batch=settings.batch or 1,
        searches=settings.runs * (settings.searches or 1),
        alpha=settings.alpha,
        per_vehicle=True,
        quantile=settings.algorithm == "nrpaDQ",
    )
    room = max(1, memory_for_searches() // search_bytes(tensors, shape))
    if campaign.budget.counted:
        campaign.budget.seconds = shape.searches
        for wave in shares(shape.searches, -(-shape.searches // room)):
            complete(campaign, prior, replace(shape, searches=len(wave)), len(wave))
        campaign.used["searches"] = settings.searches or 1
    else:
        searches = shape.searches if settings.searches else max(shape.searches, min(campaign.lanes, room))
        fill(campaign, prior, replace(shape, searches=searches), campaign.budget.left)


def complete(campaign: Campaign, prior: Prior, shape: Shape, charge: float) -> None:
    """Run searches of this shape to their end, and charge the budget `charge` on the way."""
    _note(campaign, shape)
    nest = campaign.open_nest(prior, shape)
    done, rounds = 0, 1
    while done < shape.rounds and not (done and campaign.budget.cut_short):
        began, rounds = time.monotonic(), min(rounds, shape.rounds - done)
        campaign.advance(nest, rounds)
        campaign.budget.charge(charge * rounds / shape.rounds)
        campaign.harvest(nest)
        done += rounds
        rounds = 2 * rounds if time.monotonic() - began < 0.05 else rounds


def fill(campaign: Campaign, prior: Prior, shape: Shape, seconds: float) -> None:
    """Search for `seconds`, with levels sized so that the top one makes about its share of iterations."""
    budget, began = campaign.budget, time.monotonic()
    if budget.counted or campaign.settings.level is None:
        shape = replace(shape, level=1)
    nest = campaign.open_nest(prior, shape)
    tariff, timed, rounds = round_tariff(nest), time.monotonic(), 0
    for chunk in budget.chunks(min(0.03 * seconds, 0.2), tariff):
        campaign.advance(nest, chunk.count)
        rounds += chunk.count
    campaign.harvest(nest)
    if not budget.counted:
        tariff = (time.monotonic() - timed) / rounds
        seconds -= time.monotonic() - began
    del nest

    shape = _fitted(shape, max(1.0, seconds / tariff), campaign.settings.level)
    while shape.level > 1 and shape.searches * search_bytes(campaign.tensors, shape) > memory_for_searches():
        shape = replace(shape, level=shape.level - 1)
    _note(campaign, shape)
    if seconds > 0 and not budget.cut_short:
        nest = campaign.open_nest(prior, shape)
        for chunk in budget.chunks(seconds, tariff, 0.05):
            campaign.advance(nest, chunk.count)
            campaign.harvest(nest)
    budget.charge(max(seconds, 0))


def _fitted(shape: Shape, rounds: float, level: int | None) -> Shape:
    if level is None:
        level = 1
        while (
            rounds ** (1 / level) > MOST_ITERATIONS and rounds ** (1 / (level + 1)) >= FEWEST_ITERATIONS / 2
        ):
            level += 1
    return replace(shape, level=level, iterations=max(1, round(rounds ** (1 / max(level, 1)))))


def _note(campaign: Campaign, shape: Shape) -> None:
    campaign.used |= {name: getattr(shape, name) for name in ("level", "iterations", "batch", "searches")}
