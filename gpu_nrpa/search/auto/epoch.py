"""One epoch: plans are cut into subproblems, searches repair each, and the best results go back."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...engine.repair.job import BEST, CURRENT, RepairJob
from ...engine.repair.successors import Successors
from .cut import Cut


@dataclass
class Epoch:
    """The `job` has the subproblems of all the `cuts`, in order."""

    cuts: Sequence[Cut]
    job: RepairJob

    def __post_init__(self) -> None:
        # For each subproblem, these are its cut's absences and its own visits.
        self._subproblems = [
            (cut.absences, nodes[: nodes.searchsorted(len(cut.absences))])
            for cut in self.cuts
            for nodes in cut.subproblems
        ]
        self._chosen: dict[int, list[int]] = {}
        for search, subproblem in enumerate(self.job.subproblem_of.tolist()):
            absences, visits = self._subproblems[subproblem]
            self.job.absences[search, : len(visits)] = absences[visits]

    def keep_absences(self) -> None:
        """Take them from the searches that the plans go on from."""
        for (absences, visits), search in zip(self._subproblems, self._chosen_searches(CURRENT)):
            absences[visits] = self.job.absences[search, : len(visits)]

    def plans(self, which: int) -> list[Successors]:
        """For each cut, the CURRENT plan to go on from, or the BEST plan that the epoch saw."""
        return self._whole_plans([(search, which) for search in self._chosen_searches(which)])

    def loses_a_visit(self) -> bool:
        """Whether some subproblem's current plan serves less than its best."""
        missed = self.job.totals["missed"]
        currents = missed[self._chosen_searches(CURRENT), CURRENT]
        return bool((currents > missed[self._chosen_searches(BEST), BEST]).any())

    def plans_that_lose_no_visit(self) -> list[Successors]:
        """The CURRENT plans, but with the BEST of each subproblem whose current plan serves less."""
        missed = self.job.totals["missed"]
        pairs = zip(self._chosen_searches(CURRENT), self._chosen_searches(BEST))
        return self._whole_plans(
            [
                (current, CURRENT) if missed[current, CURRENT] <= missed[best, BEST] else (best, BEST)
                for current, best in pairs
            ]
        )

    def _whole_plans(self, chosen: list[tuple[int, int]]) -> list[Successors]:
        """`chosen` has, for each subproblem, a search and which of its plans to take."""
        results = iter(chosen)
        plans = [cut.plan.copy() for cut in self.cuts]
        for cut, plan in zip(self.cuts, plans):
            for _ in cut.subproblems:
                self.job.write_plan(*next(results), plan)
        return plans

    def _chosen_searches(self, which: int) -> list[int]:
        """For each subproblem, the search whose plan is taken. The job must have been run."""
        if which not in self._chosen:
            self._chosen[which] = self._best_searches(which)
        return self._chosen[which]

    def _best_searches(self, which: int) -> list[int]:
        job = self.job
        totals = job.totals[:, which]
        if which == BEST:
            keys = [totals["cost"], totals["missed"]]
        else:
            # Searches count absences of their own, so only the rest of their values can be compared.
            penalties = job.acceptance.unserved_penalty * totals["weighted_unserved"].astype(np.int64)
            keys = [totals["cost"] + penalties]
        ranked = np.lexsort([*keys, job.subproblem_of])
        firsts = np.searchsorted(job.subproblem_of[ranked], np.arange(len(self._subproblems)))
        return ranked[firsts].tolist()
