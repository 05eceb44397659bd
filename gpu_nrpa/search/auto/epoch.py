"""One epoch: plans are cut into subproblems, several searches repair each, and the best go back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.arrays import ProblemArrays, Routes
from ...engine.backends.base import Backend, Shape
from ...engine.repair.job import BEST, CURRENT, RepairJob, create_repair_job
from ...engine.repair.node_arrays import RepairData
from ...engine.repair.params import ANNEALING_ACCEPTANCE, Acceptance
from ..budget import Budget
from ..params import SearchParams
from ..seeds import new_seed
from ..subproblems import Subproblem, merge


class Cut(NamedTuple):
    """A plan, and the subproblems that it is cut into."""

    routes: Routes
    subproblems: list[Subproblem]


class _Result(NamedTuple):
    searches: RepairJob
    search: int

    def routes(self, subproblem: Subproblem, which: int) -> Routes:
        return subproblem.from_vehicles(self.searches.routes(self.search, which))


@dataclass
class Epoch:
    cuts: Sequence[Cut]
    searches: RepairJob
    on_host: RepairJob | None = None  # those that the host's threads ran beside a device
    seconds: float = 0.0  # that the back end took

    @property
    def subproblems(self) -> list[Subproblem]:
        return [subproblem for cut in self.cuts for subproblem in cut.subproblems]

    def set_absences(self, absences: NDArray) -> None:
        """`absences` is by column."""
        for index, subproblem in enumerate(self.subproblems):
            own = self.searches.subproblem_of == index
            self.searches.absences[own, : len(subproblem.visits)] = absences[subproblem.visits]

    def get_absences(self, absences: NDArray) -> None:
        """Those of the searches to go on from."""
        for subproblem, ((searches, search), _) in zip(self.subproblems, self._chosen):
            absences[subproblem.visits] = searches.absences[search, : len(subproblem.visits)]

    def plans(self, which: int) -> list[Routes]:
        """For each cut, the plan to go on from (CURRENT) or the BEST."""
        chosen = iter(self._chosen)
        plans = []
        for cut in self.cuts:
            results = [(each, pair[which].routes(each, which)) for each, pair in zip(cut.subproblems, chosen)]
            plans.append(merge(self.searches.problem, cut.routes, results))
        return plans

    @cached_property
    def _chosen(self) -> list[tuple[_Result, _Result]]:
        return _choose([self.searches, *filter(None, [self.on_host])], len(self.searches.nodes))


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

    def __post_init__(self) -> None:
        self._pacer = self.budget.pacer()

    def temperature_factor(self) -> float:
        """The best of a batch goes downhill faster than one playout, so it needs a higher temperature."""
        return self.shape.batch**self.params.wide.batch_temperature_exponent

    def prepare(self, cuts: Sequence[Cut]) -> Epoch:
        starts = [each.start(self.problem, cut.routes) for cut in cuts for each in cut.subproblems]
        seed = new_seed(self.rng)
        return Epoch(
            cuts,
            create_repair_job(self.problem, self.data, self.params.repair, starts, *self.shape, seed),
        )

    def run(
        self, epoch: Epoch, rounds: int, acceptance: Acceptance, jobs: Sequence[Callable[[], None]] = ()
    ) -> None:
        """The host's `jobs` run while a device does, or else afterward. They need none of its results."""
        searches = epoch.searches
        searches.rounds = rounds
        searches.acceptance = acceptance
        searches.pacer = self._pacer
        waiting = list(jobs)
        began = self.budget.clock()

        def meanwhile(is_done: Callable[[], bool]) -> None:
            epoch.on_host = self._on_host(searches, waiting, is_done)
            waiting.clear()

        self.backend.run_repair(searches, None if self.budget.deterministic else meanwhile)
        epoch.seconds = self.budget.clock() - began
        self.playouts += searches.batch * (len(searches) * rounds - int(searches.unplayed.sum()))
        for job in waiting:
            job()

    def _on_host(
        self, searches: RepairJob, jobs: Sequence[Callable[[], None]], is_done: Callable[[], bool]
    ) -> RepairJob:
        """The threads do the jobs. Then, until the device is done, each runs a search with a batch of 1."""
        thread_pool = self.backend.thread_pool
        # The last subproblems have the fewest searches on the device.
        chosen = (-1 - np.arange(thread_pool.count)) % len(searches.nodes)
        own = searches.others(chosen, [int(searches.keys[0])])
        temperature = searches.acceptance.temperature - searches.acceptance.cooling * searches.rounds
        temperature = int(temperature / self.temperature_factor())
        acceptance = searches.acceptance._replace(temperature=temperature, cooling=0)

        def search(index: int) -> int:
            if is_done():
                return 0
            refiner = own.refiner(index)
            while not is_done():
                refiner.run(acceptance, self.params.wide.rounds_between_polls)
            own.store(index, refiner)
            return refiner.rounds

        # The jobs are mostly Python, and searches beside them would keep taking the interpreter's lock.
        thread_pool.map(lambda job: job(), jobs)
        rounds = np.array(thread_pool.map(search, range(len(own))))
        self.playouts += int(rounds.sum())
        return own.only(rounds > 0)


def _choose(finished: Sequence[RepairJob], subproblems: int) -> list[tuple[_Result, _Result]]:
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
