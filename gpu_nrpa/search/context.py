"""What an algorithm is given. It hands each of its stages only the parts that the stage needs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..engine.arrays import ProblemArrays
from ..engine.backends.base import Backend
from ..settings import Settings
from .budget import Budget
from .incumbent import Incumbent, Solution
from .nrpa.nested import NrpaRunner
from .params import SearchParams

NOT_RECORDED = object()


class RunResult(NamedTuple):
    best: Solution
    playouts: int
    repair_playouts: int = 0


class Search(Protocol):
    """What a solve needs to know of a search that is under way."""

    budget: Budget
    runs: list[RunResult]

    @property
    def best(self) -> Solution: ...

    @property
    def playouts(self) -> int: ...

    @property
    def repair_playouts(self) -> int: ...

    def recorded_settings(self) -> dict[str, Any]: ...


def parallelism(backend: Backend, budget: Budget, params: SearchParams) -> int:
    """How many searches to run side by side."""
    return params.deterministic_parallelism if budget.deterministic else backend.thread_pool.count


@dataclass
class SearchContext:
    settings: Settings
    params: SearchParams
    budget: Budget
    rng: np.random.Generator
    incumbent: Incumbent  # it starts as the user's plan, made legal
    runner: NrpaRunner
    chosen_settings: dict[str, Any] = field(default_factory=dict)  # see `recorded_settings`
    count_repair_playouts: Callable[[], int] = lambda: 0
    runs: list[RunResult] = field(default_factory=list)  # Only runs that go side by side are listed here.

    @property
    def data(self) -> ProblemArrays:
        return self.incumbent.data

    @property
    def best(self) -> Solution:
        return self.incumbent.best

    @property
    def playouts(self) -> int:
        return self.runner.playouts

    @property
    def repair_playouts(self) -> int:
        return self.count_repair_playouts()

    def recorded_settings(self) -> dict[str, Any]:
        """The shape of the search of the whole problem, unless the algorithm says otherwise."""
        shape = self.runner.shape
        names = ("level", "iterations", "batch", "searches", "move_code") if shape else ()
        settings = {name: getattr(shape, name) for name in names} | self.chosen_settings
        return {name: value for name, value in settings.items() if value is not NOT_RECORDED}

    @property
    def parallelism(self) -> int:
        return parallelism(self.runner.backend, self.budget, self.params)

    @property
    def may_end_early(self) -> bool:
        """Without a limit from the user, there is no point in using time that brings nothing."""
        return self.settings.time_limit is None and not self.budget.deterministic
