"""The best that each plan of an annealing has reached."""

from collections.abc import Sequence

from ...engine.arrays import Routes
from ...engine.repair.successors import Successors, missed_in, to_routes
from ..incumbent import Incumbent, scored


class BestPlans:
    """Scoring a plan and reporting it are slow, so they wait until a device has its next job.

    Only a plan that serves more is scored at once, for the search's next steps depend on that.
    """

    def __init__(self, incumbent: Incumbent, starts: Sequence[Routes]) -> None:
        self.incumbent = incumbent
        self.data = incumbent.data
        self.plans = [scored(self.data, routes) for routes in starts]
        self._unscored: Sequence[Successors] = ()

    def offer(self, reached: Sequence[Successors]) -> None:
        """`reached` has a new plan for each of the `plans`."""
        self.score()
        self._unscored = reached
        if any(missed_in(self.data, plan) < best.missed for plan, best in zip(reached, self.plans)):
            self.score()

    def score(self) -> None:
        unscored, self._unscored = self._unscored, ()
        if unscored:
            solutions = [self.incumbent.submit(to_routes(self.data, plan)) for plan in unscored]
            self.plans = [min(pair) for pair in zip(self.plans, solutions)]
