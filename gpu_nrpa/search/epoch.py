"""One epoch: plans are cut into subproblems, several searches repair each, and the best go back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..engine.arrays import ProblemArrays, Routes
from ..engine.backends.base import Backend, Shape
from ..engine.repair.data import RepairData
from ..engine.repair.params import ANNEALING_ACCEPTANCE, Acceptance
from ..engine.repair.searches import BEST, CURRENT, RepairSearches, create_repair_searches
from .budget import Budget
from .params import SearchParams
from .runner import new_seed
from .subproblems import Subproblem, merge


class Cut(NamedTuple):
    """A plan, and the subproblems that it is cut into."""

    routes: Routes
    subproblems: list[Subproblem]


class Outcome(NamedTuple):
    current: Routes  # to go on from
    best: Routes


class _Result(NamedTuple):
    searches: RepairSearches
    search: int

    def routes(self, subproblem: Subproblem, which: int) -> Routes:
        return subproblem.from_vehicles(self.searches.routes(self.search, which))


@dataclass
class EpochRunner:
    problem: ProblemArrays
    data: RepairData
    backend: Backend
    shape: Shape
    budget: Budget
    rng: np.random.Generator
    params: SearchParams
    playouts: int = 0  # so far

    def temperature_factor(self) -> float:
        """The best of a batch goes downhill faster than one playout, so it needs more heat."""
        return self.shape.batch**self.params.wide.batch_temperature_exponent

    def run(
        self, cuts: Sequence[Cut], rounds: int, acceptance: Acceptance, absences: NDArray | None = None
    ) -> list[Outcome]:
        """`absences`, by column, go into the searches and come back updated."""
        subproblems = [subproblem for cut in cuts for subproblem in cut.subproblems]
        starts = [each.start(self.problem, cut.routes) for cut in cuts for each in cut.subproblems]
        searches = create_repair_searches(
            self.problem,
            self.data,
            self.params.repair,
            starts,
            searches=self.shape.searches,
            batch=self.shape.batch,
            rounds=rounds,
            acceptance=acceptance,
            seed=new_seed(self.rng),
        )
        for index, subproblem in enumerate(subproblems if absences is not None else ()):
            searches.absences[searches.subproblem_of == index, : len(subproblem.visits)] = absences[
                subproblem.visits
            ]  # type: ignore[index]
        finished = [searches]
        meanwhile = (
            None
            if self.budget.deterministic
            else lambda is_done: finished.append(self._on_host(searches, is_done))
        )
        self.backend.run_repair(searches, meanwhile)
        self.playouts += len(searches) * searches.batch * rounds

        chosen = iter(_choose(finished, len(subproblems)))
        outcomes = []
        for cut in cuts:
            current = []
            best = []
            for subproblem, (to_go_on, the_best) in zip(cut.subproblems, chosen):
                current.append((subproblem, to_go_on.routes(subproblem, CURRENT)))
                best.append((subproblem, the_best.routes(subproblem, BEST)))
                if absences is not None:
                    absences[subproblem.visits] = to_go_on.searches.absences[
                        to_go_on.search, : len(subproblem.visits)
                    ]
            outcomes.append(
                Outcome(merge(self.problem, cut.routes, current), merge(self.problem, cut.routes, best))
            )
        return outcomes

    def _on_host(self, searches: RepairSearches, is_done: Callable[[], bool]) -> RepairSearches:
        """Until the device is done, each thread runs one more search, with a batch of 1."""
        thread_pool = self.backend.thread_pool
        # The last subproblems have the fewest searches on the device.
        chosen = (-1 - np.arange(thread_pool.count)) % len(searches.nodes)
        own = searches.others(chosen, new_seed(self.rng))
        temperature = searches.acceptance.temperature - searches.acceptance.cooling * searches.rounds
        acceptance = searches.acceptance._replace(
            temperature=int(temperature / self.temperature_factor()), cooling=0
        )

        def search(index: int) -> int:
            refiner = own.refiner(index)
            while not is_done():
                refiner.run(acceptance, self.params.wide.rounds_between_polls)
            own.store(index, refiner)
            return refiner.rounds

        self.playouts += sum(thread_pool.map(search, range(len(own))))
        return own


def _choose(finished: Sequence[RepairSearches], subproblems: int) -> list[tuple[_Result, _Result]]:
    """For each subproblem, the search to go on from, and the one with the best plan."""
    results = [_Result(searches, search) for searches in finished for search in range(len(searches))]
    subproblem_of = np.concatenate([searches.subproblem_of for searches in finished])
    totals = np.concatenate([searches.totals for searches in finished])
    current = totals[:, CURRENT]
    acceptance = finished[0].acceptance
    value = current["cost"] + acceptance.unserved_penalty * current["weighted_unserved"].astype(np.int64)
    missed = current["missed"] * (acceptance.rule != ANNEALING_ACCEPTANCE)
    firsts = np.searchsorted(np.sort(subproblem_of), np.arange(subproblems))
    to_go_on = np.lexsort((value, missed, subproblem_of))[firsts]
    the_best = np.lexsort((totals["cost"][:, BEST], totals["missed"][:, BEST], subproblem_of))[firsts]
    return [(results[first], results[second]) for first, second in zip(to_go_on, the_best)]
