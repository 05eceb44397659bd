"""Which rules a problem has. Its regions share them, so that one compiled program serves them all."""

from typing import NamedTuple

from ...model.delays import has_delays
from ...model.problem import Problem
from ..arrays import RuleFlags, Sizes
from .breaks import needs_list
from .extended import rule_flags
from .loads import LoadRules, load_rules
from .numbering import Numbering
from .setups import locations_that_save_setups


class Rules(NamedTuple):
    uses: RuleFlags
    window_count: int
    loads: LoadRules
    shared_locations: frozenset[int]  # At these, a visit's setup depends on the stop before it.
    break_count: int  # This is the most that a vehicle has.
    break_window_count: int
    has_releases: bool
    has_delays: bool

    def sizes(self, profiles: int) -> Sizes:
        sizes = Sizes(self.loads.dimension_count, self.window_count, profiles if self.uses.mixed_fleet else 0)
        if not self.uses.walk_rules:
            return sizes
        return sizes._replace(
            break_entry=1 + self.break_count,
            break_window=self.break_window_count,
            stock=len(self.loads.walked),
        )


def rules_in(problem: Problem, objective: str, numbering: Numbering) -> Rules:
    visits = numbering.visits
    types = [vehicles[0] for vehicles in numbering.fleet]
    shared_locations = locations_that_save_setups(problem)
    loads = load_rules(problem, types)
    needs_walk = bool(shared_locations or loads.walked or problem.shipments or any(map(needs_list, types)))
    has_releases = any(visit.release is not None for visit in visits)
    is_delayed = has_delays(visits)
    uses = rule_flags(problem, objective, needs_walk or has_releases or is_delayed or problem.has_reloads)
    return Rules(
        uses,
        window_count=max(len(visit.all_windows) for visit in visits) if uses.window_lists else 0,
        loads=loads,
        shared_locations=shared_locations,
        break_count=max(len(vehicle.all_breaks) for vehicle in types),
        break_window_count=max(
            (len(each.starts) for vehicle in types for each in vehicle.all_breaks), default=1
        ),
        has_releases=has_releases,
        has_delays=is_delayed,
    )
