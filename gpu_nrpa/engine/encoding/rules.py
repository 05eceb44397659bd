"""Which rules a problem has. Its regions share them, so that one compiled program serves them all."""

from typing import NamedTuple

from ...model.problem import Problem
from ..arrays import RuleFlags, Sizes
from .extended import rule_flags
from .loads import LoadRules, load_rules
from .numbering import Numbering
from .setups import locations_that_save_setups


class Rules(NamedTuple):
    uses: RuleFlags
    window_count: int
    loads: LoadRules
    shared_locations: frozenset[int]  # At these, a visit's setup depends on the stop before it.

    def sizes(self, profiles: int) -> Sizes:
        sizes = Sizes(self.loads.dimension_count, self.window_count, profiles if self.uses.mixed_fleet else 0)
        if not self.uses.walk_rules:
            return sizes
        return sizes._replace(
            break_entry=1 + bool(self.uses.floating_break), break_window=1, stock=len(self.loads.walked)
        )


def rules_in(problem: Problem, objective: str, numbering: Numbering) -> Rules:
    visits = numbering.visits
    types = [vehicles[0] for vehicles in numbering.fleet]
    shared_locations = locations_that_save_setups(problem)
    loads = load_rules(problem, types)
    uses = rule_flags(
        problem, objective, needs_walk=bool(shared_locations or loads.walked or problem.shipments)
    )
    return Rules(
        uses,
        window_count=max(len(visit.all_windows) for visit in visits) if uses.window_lists else 0,
        loads=loads,
        shared_locations=shared_locations,
    )
