"""Which rules a problem has. Its regions share them, so that one compiled program serves them all."""

from typing import NamedTuple

from ...model.problem import Problem
from ..arrays import RuleFlags, Sizes
from .extended import rule_flags
from .numbering import Numbering
from .setups import locations_that_save_setups


class Rules(NamedTuple):
    uses: RuleFlags
    window_count: int
    stocks: list[str]  # These are the stocks that can run out.
    limits_visits: bool
    shared_locations: frozenset[int]  # At these, a visit's setup depends on the stop before it.

    def sizes(self, dimensions: int, profiles: int) -> Sizes:
        sizes = Sizes(dimensions, self.window_count, profiles if self.uses.mixed_fleet else 0)
        if not self.uses.walk_rules:
            return sizes
        return sizes._replace(break_entry=1 + bool(self.uses.floating_break), break_window=1)


def rules_in(problem: Problem, objective: str, numbering: Numbering) -> Rules:
    visits = numbering.visits
    types = [vehicles[0] for vehicles in numbering.fleet]
    shared_locations = locations_that_save_setups(problem)
    uses = rule_flags(problem, objective, needs_walk=bool(shared_locations))

    def can_run_out(stock: str) -> bool:
        least = min(vehicle.capacity.get(stock, 0.0) for vehicle in types)
        return least < sum(visit.demand.get(stock, 0.0) for visit in visits)

    return Rules(
        uses,
        window_count=max(len(visit.all_windows) for visit in visits) if uses.window_lists else 0,
        stocks=list(filter(can_run_out, problem.stocks)),
        limits_visits=any(v.max_visits is not None and v.max_visits < len(visits) for v in types),
        shared_locations=shared_locations,
    )
