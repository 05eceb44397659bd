"""Many repair searches, each on a subproblem: the unit of work that a back end takes.

A subproblem is a list of the whole problem's nodes, and a plan is each node's successor in that list.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import ProblemArrays, padded
from ..pacing import Pacer
from .linked_plan import NOWHERE, TOTALS
from .merge import MAX_BATCH
from .node_arrays import RepairData, subproblem_data
from .params import Acceptance, RepairParams
from .refiner import Refiner, search_keys
from .shared_memory import fitting_playouts
from .successors import Successors

NODE_MULTIPLE = 4  # A row of edges is then whole sectors of a device's memory.
SKIPPED = np.array((2**62, 2**62, 0, 0, 0), TOTALS)  # These totals lose to those of any search that has run.


class Start(NamedTuple):
    """A subproblem and its plan."""

    nodes: NDArray[np.intp]  # These are the whole problem's, in ascending order.
    # Each node's successor is one of them. An empty route leads to its own depot. A vehicle that leads
    # NOWHERE is in reserve: it starts no route, but a vehicle swap may give it one.
    successors: NDArray[np.int32]


@dataclass(eq=False)
class RepairJob:
    problem: ProblemArrays
    data: RepairData
    params: RepairParams
    batch: int

    nodes: NDArray[np.int32]  # [subproblem, node] its visits, then its depots
    counts: NDArray[np.int32]  # [subproblem, 2] the number of its visits and of its vehicles
    starts: NDArray[np.int16]  # [subproblem, node]
    subproblem_of: NDArray[np.int32]  # [search]
    keys: NDArray[np.int64]  # [search]

    # A back end fills these in.
    plans: NDArray[np.int16]  # [search, CURRENT or BEST, node]
    totals: NDArray  # [search, CURRENT or BEST] of TOTALS
    absences: NDArray[np.int32]  # [search, node] A search adds to the counts that it finds here.
    unplayed: NDArray[np.int64]  # [search] rounds that were left out because the work had to end

    # The caller sets these before it runs the job.
    rounds: int = 0
    acceptance: Acceptance = field(default=Acceptance())
    # The searches share the pacer. Once it has learnt their pace, a short search is one compiled call.
    pacer: Pacer = field(default_factory=Pacer)
    # A back end that leaves the host idle calls this once it has work queued.
    meanwhile: Callable[[], None] = field(default=lambda: None)

    def __len__(self) -> int:
        return len(self.keys)

    def write_plan(self, search: int, which: int, whole: Successors) -> None:
        """Put a search's CURRENT or BEST plan in its place in the `whole` plan."""
        subproblem = self.subproblem_of[search]
        nodes = self.nodes[subproblem, : sum(self.counts[subproblem].tolist())]
        plan = self.plans[search, which, : len(nodes)]
        following = nodes[plan]
        following[(plan == NOWHERE) | (following == nodes)] = NOWHERE
        whole[nodes] = following

    def refiner(self, search: int) -> Refiner:
        """Set up one search on the CPU, with its starting plan loaded."""
        subproblem = self.subproblem_of[search]
        visits, vehicles = self.counts[subproblem]
        nodes = self.nodes[subproblem]
        fleet = nodes[visits : visits + vehicles] - len(self.data.visits)
        data = subproblem_data(self.data, nodes[:visits], fleet, self.params)
        refiner = Refiner(data, self.params, int(self.keys[search]), self.pacer)
        refiner.load_successors(self.starts[subproblem])
        refiner.workspace.absences[:] = self.absences[search, :visits]
        return refiner

    def store(self, search: int, refiner: Refiner) -> None:
        for which, solution in enumerate((refiner.current, refiner.best)):
            successors = refiner.successors(solution)
            self.plans[search, which, : len(successors)] = successors
            self.totals[search, which] = solution.totals[0]
        self.absences[search, : len(refiner.data.visits)] = refiner.workspace.absences

    def only(self, chosen: slice) -> "RepairJob":
        """A job of only the chosen searches. Its results are views of this job's results."""
        by_search = ("subproblem_of", "keys", "plans", "totals", "absences", "unplayed")
        return replace(self, **{name: getattr(self, name)[chosen] for name in by_search})

    def skip(self, chosen: int | slice) -> None:
        """Leave the chosen searches at their starting plans."""
        self.plans[chosen] = self.starts[self.subproblem_of[chosen], np.newaxis]
        self.totals[chosen] = SKIPPED
        self.unplayed[chosen] = self.rounds

    def run_on_host(self, search: int) -> None:
        if self.pacer.must_end():
            self.skip(search)
            return
        refiner = self.refiner(search)
        refiner.run(self.acceptance, self.rounds, self.batch)
        self.store(search, refiner)
        if self.pacer.must_end():
            self.unplayed[search] = self.rounds - refiner.rounds


CURRENT, BEST = range(2)


def create_repair_job(
    problem: ProblemArrays,
    data: RepairData,
    params: RepairParams,
    starts: Sequence[Start],
    searches: int,
    batch: int,
    seed: Sequence[int],
) -> RepairJob:
    """Share out the `searches` and their batches among the subproblems.

    Searches with a batch of 1 are dealt out in turn. Those with more pool their playouts, so that each
    subproblem has one search, and one batch to merge.
    """
    visit_counts = [int(start.nodes.searchsorted(len(data.visits))) for start in starts]
    sizes = [len(start.nodes) for start in starts]
    counts = np.array([(visits, size - visits) for visits, size in zip(visit_counts, sizes)], np.int32)
    width = padded(max(sizes), NODE_MULTIPLE)
    nodes = np.zeros((len(starts), width), np.int32)
    successors = np.full((len(starts), width), NOWHERE, np.int16)
    places = np.full(len(data.travel) + 1, NOWHERE, np.int16)  # The last is that of NOWHERE.
    for index, start in enumerate(starts):
        size = len(start.nodes)
        places[start.nodes] = np.arange(size)
        nodes[index, :size] = start.nodes
        successors[index, :size] = places[start.successors]
    if batch > 1:
        playouts = fitting_playouts(problem, width, int(counts[:, 1].max()), searches * batch)
        batch = min(max(playouts // len(starts), 1), MAX_BATCH)
        searches = len(starts)
    searches = max(searches, len(starts))
    return RepairJob(
        problem=problem,
        data=data,
        params=params,
        batch=batch,
        nodes=nodes,
        counts=counts,
        starts=successors,
        subproblem_of=np.arange(searches, dtype=np.int32) % len(starts),
        keys=search_keys(seed, searches),
        plans=np.full((searches, 2, width), NOWHERE, np.int16),
        totals=np.zeros((searches, 2), TOTALS),
        absences=np.zeros((searches, width), np.int32),
        unplayed=np.zeros(searches, np.int64),
    )
