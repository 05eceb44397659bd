"""Nested searches over the whole problem: the paper's three variants, and the opening of the others."""

import time
from dataclasses import replace

from ...engine.nrpa.searches import NrpaParams, Prior, memory_for_searches, search_bytes
from ...engine.threads import shares
from ..context import SearchContext, seconds_per_round
from ..priors import distance_prior, zero_prior

PAPER_LEVEL, PAPER_ITERATIONS = 3, 100
FEWEST_ITERATIONS, MOST_ITERATIONS = 20, 150  # per level, when they are fitted to a time limit


def run_nrpa(context: SearchContext) -> None:
    """nrpa, nrpaD and nrpaDQ. The independent runs go side by side."""
    settings, data = context.settings, context.data
    prior = zero_prior(data) if settings.algorithm == "nrpa" else distance_prior(data)
    shape = NrpaParams(
        level=PAPER_LEVEL if settings.level is None else settings.level,
        iterations=settings.iterations or PAPER_ITERATIONS,
        batch=settings.batch or 1,
        searches=settings.runs * (settings.searches or 1),
        alpha=settings.alpha,
        per_vehicle=True,
        quantile=settings.algorithm == "nrpaDQ",
    )
    free_capacity = max(1, memory_for_searches() // search_bytes(data, shape))
    if context.budget.deterministic:
        context.budget.seconds = shape.searches
        for wave in shares(shape.searches, -(-shape.searches // free_capacity)):
            run_to_end(context, prior, replace(shape, searches=len(wave)), len(wave))
        context.chosen_settings["searches"] = settings.searches or 1
    else:
        searches = (
            shape.searches
            if settings.searches
            else max(shape.searches, min(context.parallelism, free_capacity))
        )
        run_for(context, prior, replace(shape, searches=searches), context.budget.left)


def run_to_end(context: SearchContext, prior: Prior, shape: NrpaParams, consume: float) -> None:
    """Run searches of this shape to their end, and charge the budget `consume` on the way."""
    _note(context, shape)
    search_batch = context.start_searches(prior, shape)
    done, rounds = 0, 1
    while done < shape.rounds and not (done and context.budget.cut_short):
        began, rounds = time.monotonic(), min(rounds, shape.rounds - done)
        context.advance(search_batch, rounds)
        context.budget.consume(consume * rounds / shape.rounds)
        context.submit_best(search_batch)
        done += rounds
        rounds = 2 * rounds if time.monotonic() - began < 0.05 else rounds


def run_for(context: SearchContext, prior: Prior, shape: NrpaParams, seconds: float) -> None:
    """Search for `seconds`, with levels sized so that the top one makes about its share of iterations."""
    budget, began = context.budget, time.monotonic()
    if budget.deterministic or context.settings.level is None:
        shape = replace(shape, level=1)
    search_batch = context.start_searches(prior, shape)
    seconds_per_unit, timed, rounds = seconds_per_round(search_batch), time.monotonic(), 0
    for chunk in budget.chunks(min(0.03 * seconds, 0.2), seconds_per_unit):
        context.advance(search_batch, chunk.count)
        rounds += chunk.count
    context.submit_best(search_batch)
    if not budget.deterministic:
        seconds_per_unit = (time.monotonic() - timed) / rounds
        seconds -= time.monotonic() - began
    del search_batch

    shape = _fitted(shape, max(1.0, seconds / seconds_per_unit), context.settings.level)
    while shape.level > 1 and shape.searches * search_bytes(context.data, shape) > memory_for_searches():
        shape = replace(shape, level=shape.level - 1)
    _note(context, shape)
    if seconds > 0 and not budget.cut_short:
        search_batch = context.start_searches(prior, shape)
        for chunk in budget.chunks(seconds, seconds_per_unit, 0.05):
            context.advance(search_batch, chunk.count)
            context.submit_best(search_batch)
    budget.consume(max(seconds, 0))


def _fitted(shape: NrpaParams, rounds: float, level: int | None) -> NrpaParams:
    if level is None:
        level = 1
        while (
            rounds ** (1 / level) > MOST_ITERATIONS and rounds ** (1 / (level + 1)) >= FEWEST_ITERATIONS / 2
        ):
            level += 1
    return replace(shape, level=level, iterations=max(1, round(rounds ** (1 / max(level, 1)))))


def _note(context: SearchContext, shape: NrpaParams) -> None:
    context.chosen_settings |= {
        name: getattr(shape, name) for name in ("level", "iterations", "batch", "searches")
    }
