"""The stages of `auto` for a problem with links."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ...engine.arrays import Routes
from ...engine.encoding import Encoding
from ...engine.repair.node_arrays import build_repair_data
from ...model.problem import Problem
from ..auto.search import auto, nominal_seconds, prepare, shape_for
from ..context import RunResult, SearchContext
from ..incumbent import Incumbent, Solution
from .agreed_times import AgreedTimes
from .annealing import LinkAnnealer


class LinkSearch:
    """`unlinked` is the context of the same problem without its links. It has any plan to start from."""

    def __init__(
        self,
        problem: Problem,
        objective: str,
        encoding: Encoding,
        unlinked: SearchContext,
        on_report: Callable[[], None],
    ) -> None:
        self.unlinked = unlinked
        self.budget = unlinked.budget
        self.params = unlinked.params.links
        self.runs: list[RunResult] = []
        self.incumbent = Incumbent(encoding.data, on_report)
        self.times = AgreedTimes(problem, objective, encoding, self.params, unlinked.rng)
        self._annealer: LinkAnnealer | None = None

    @property
    def best(self) -> Solution:
        return self.incumbent.best

    @property
    def playouts(self) -> int:
        return self.unlinked.playouts

    @property
    def repair_playouts(self) -> int:
        return self.unlinked.repair_playouts + (self._annealer.playouts if self._annealer else 0)

    def recorded_settings(self) -> dict[str, Any]:
        return self.unlinked.recorded_settings()

    def run(self) -> None:
        context, budget = self.unlinked, self.budget
        data, params = context.data, context.params
        backend = context.runner.backend
        shape = shape_for(context.settings, backend, budget, params)
        if budget.deterministic:
            budget.total = nominal_seconds(context.settings, data.visit_count, params)
        self._search_without_links()
        repair_data = build_repair_data(data, params.repair)
        annealer = LinkAnnealer(
            self.incumbent, repair_data, backend, shape, budget, context.rng, params, self.times
        )
        self._annealer = annealer
        prepare(annealer, context.best)
        turns = max(self.params.min_turns, self.params.turns_per_visit * data.visit_count)
        self._anneal_again_and_again(annealer, turns * annealer.turn_seconds)

    def _search_without_links(self) -> None:
        """That plan shows where and when each linked visit fits. The user's plan does so as well."""
        context = self.unlinked
        share = 0.0 if context.best.routes else self.params.unlinked_share
        stage = self.budget.stage(share * self.budget.left)
        start = context.best
        self.unlinked = context = replace(context, budget=stage)
        context.runner.budget = stage
        auto(context, share)
        self.budget.consume(stage.spent)
        if start.routes:
            context.incumbent.best = start

    def _anneal_again_and_again(self, annealer: LinkAnnealer, seconds: float) -> None:
        """Each annealing but the first starts from the best plan without some of its linked visits."""
        budget = self.budget
        temperatures = annealer.params.long_temperatures
        routes = self.best.routes
        without_gain = 0
        while budget.left and not (self.unlinked.may_end_early and without_gain >= self.params.patience):
            before, playouts = self.best, annealer.playouts
            annealer.anneal([routes], temperatures, budget.left if budget.left < 2 * seconds else seconds)
            if annealer.playouts == playouts:  # No work was done, so none would ever be.
                budget.consume(seconds)
            without_gain = 0 if self.best.score < before.score else without_gain + 1
            routes = self._without_some_links(annealer)

    def _without_some_links(self, annealer: LinkAnnealer) -> Routes:
        rng, times = annealer.rng, self.times
        groups = list(times.links_of)
        chosen = rng.choice(len(groups), min(len(groups), rng.geometric(0.5)), replace=False)
        times.inherits_priorities = bool(rng.integers(2))
        return times.without(
            annealer.data, self.best.routes, [visit for index in chosen for visit in groups[index]]
        )
