"""Playouts by the oracle in `cpu_reference`. This back end is slow, and exists to check the others."""

import cpu_reference
from cpu_reference import repair, repair_rules

from ..arrays import END, ProblemArrays, RuleFlags, unstack
from ..jit.decorators import cached
from ..nrpa.job import NrpaJob
from ..nrpa.noise import gumbel_table
from ..repair.job import RepairJob
from ..repair.linked_plan import NOWHERE
from ..repair.rng import blink_table, threshold_table
from ..repair.successors import routes_by_vehicle
from .base import Backend

cached(cpu_reference.playout)
cached(cpu_reference.adapt)
cached(repair_rules.judge)


class ReferenceBackend(Backend):
    name = "reference"

    def run_playouts(self, job: NrpaJob) -> None:
        searches = job.searches
        (scores, winners) = job.results
        for search in range(len(job)):
            data = without_flags(unstack(job.data, searches.problem_indices[search]))
            policy = job.policy(search)
            key = int(searches.keys[search])
            first = int(searches.played[search])
            batch = [
                cpu_reference.playout(data, policy, gumbel_table(), key, number)
                for number in range(first, first + job.batch)
            ]
            scores[search] = [score for score, _ in batch]
            _, moves = min(batch, key=lambda result: result[0])
            winners[search, : len(moves) + 1] = [*moves, END]

    def run_repair(self, searches: RepairJob) -> None:
        for index in range(len(searches)):
            search = _repair_search(searches, index)
            search.run(searches.acceptance, searches.rounds, searches.batch)
            searches.absences[index, : len(search.absences)] = search.absences
            for which, plan in enumerate((search.current, search.best)):
                for vehicle, stops in plan.routes.items():
                    depot = search.subproblem.depot(vehicle)
                    searches.plans[index, which, [depot, *stops]] = [*stops, depot]
                totals = (search.cost(plan), search.missed(plan), search.weight(plan.absent), plan.used)
                searches.totals[index, which] = (*totals, len(plan.absent))


class _ReferenceArrays(ProblemArrays):
    is_passed_by_field = True  # The reference inlines few of its calls: see `jit.lowering`.


def without_flags(data: ProblemArrays) -> ProblemArrays:
    """The reference finds the rules in the arrays. Without the flags, numba compiles it only once."""
    return _ReferenceArrays(*data._replace(uses=RuleFlags()))


def _repair_search(searches: RepairJob, index: int) -> repair.RepairSearch:
    number = searches.subproblem_of[index]
    visits, vehicles = searches.counts[number].tolist()
    nodes = searches.nodes[number, : visits + vehicles].tolist()
    params = searches.params
    problem = without_flags(searches.problem)
    subproblem = repair_rules.Subproblem(problem, searches.data, nodes, visits, params.neighbours)
    succ = searches.starts[number].tolist()
    routes = routes_by_vehicle(searches.starts[number], visits, vehicles)
    in_service = [vehicle for vehicle in range(vehicles) if succ[visits + vehicle] != NOWHERE]
    absent = [visit for visit in range(visits) if succ[visit] == NOWHERE and subproblem.priorities[visit]]
    plan = repair.Plan({vehicle: routes.get(vehicle, []) for vehicle in in_service}, absent)
    tables = repair.Tables(threshold_table(), blink_table(params.blink_rate))
    absences = searches.absences[index, :visits].tolist()
    return repair.RepairSearch(subproblem, params, tables, int(searches.keys[index]), plan, absences)
