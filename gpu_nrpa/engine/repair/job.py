"""Many repair searches, each on a subproblem: the unit of work that a back end takes.

A subproblem is a list of the whole problem's nodes, and a plan is each node's successor in that list.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import ProblemArrays, padded
from ..pacing import Pacer
from .linked_plan import NOWHERE, TOTALS
from .merge import MAX_BATCH
from .node_arrays import RepairData, subproblem_data
from .params import Acceptance, RepairParams
from .refiner import Refiner, list_routes, search_keys
from .shared_memory import fitting_playouts

NODE_MULTIPLE = 4  # A row of edges is then whole sectors of a device's memory.
SKIPPED = np.array((2**62, 2**62, 0, 0, 0), TOTALS)  # These totals lose to those of any search that has run.


class Start(NamedTuple):
    """A subproblem and its plan."""

    visits: NDArray[np.intp]  # These are columns of the whole problem, in ascending order.
    vehicles: NDArray[np.intp]  # The vehicles are sorted by type. Those of one type are interchangeable.
    routes: dict[int, list[int]]  # Keys are indices into `vehicles`, and stops into `visits`.
    # These idle vehicles are in reserve. They start no route, but a vehicle swap may give them one.
    reserves: Sequence[int] = ()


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

    def __len__(self) -> int:
        return len(self.keys)

    def routes(self, search: int, which: int) -> list[list[int]]:
        """Each vehicle's visits in a search's CURRENT or BEST plan, as columns of the whole problem."""
        subproblem = self.subproblem_of[search]
        stops, ends = list_routes(self.plans[search, which], *self.counts[subproblem].tolist())
        columns = self.nodes[subproblem].take(stops).tolist()
        return [columns[first:end] for first, end in pairwise([0, *ends.tolist()])]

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
    counts = np.array([(len(start.visits), len(start.vehicles)) for start in starts], np.int32)
    width = padded(int(counts.sum(axis=1).max()), NODE_MULTIPLE)
    nodes = np.zeros((len(starts), width), np.int32)
    successors = np.full((len(starts), width), NOWHERE, np.int16)
    for index, start in enumerate(starts):
        depots = np.arange(len(start.visits), len(start.visits) + len(start.vehicles))
        nodes[index, : len(start.visits)] = start.visits
        nodes[index, depots] = len(data.visits) + start.vehicles
        succ = [NOWHERE] * len(start.visits) + depots.tolist()
        for vehicle in start.reserves:
            succ[len(start.visits) + vehicle] = NOWHERE
        for vehicle, stops in start.routes.items():
            node = depot = len(start.visits) + vehicle
            for following in (*stops, depot):
                succ[node] = following
                node = following
        successors[index, : len(succ)] = succ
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
