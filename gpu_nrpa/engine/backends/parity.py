"""Compare two back ends, move for move."""

import numpy as np

from ..arrays import END, ProblemArrays, padded, subproblem_arrays, with_partners
from ..nrpa.job import NrpaJob, NrpaParams, Prior, create_searches
from ..nrpa.policy import FIXED_ONE
from ..reloads import with_reloads_of
from ..repair.acceptance import annealing
from ..repair.job import RepairJob, Start, create_repair_job
from ..repair.linked_plan import NOWHERE
from ..repair.params import RepairParams
from ..repair.refiner import create_refiner
from .base import Backend

SAMPLE_TYPES = 12
SAMPLE_VEHICLES = 12  # The sample's types share this many vehicles.
SAMPLE_RELOADS = 3  # It has this many columns of each pool.


def sample_of(data: ProblemArrays, visits: int) -> ProblemArrays:
    """A subproblem with the same rules, whose size does not grow with the problem's."""
    count = min(visits, data.visit_count)
    columns = with_partners(data, np.arange(count) * data.visit_count // count)
    # The types with the rarest rules come first.
    types = np.lexsort((data.types["break_start"], -data.types["has_route_rules"]))[:SAMPLE_TYPES].tolist()
    fleet = {each: min(int(data.types["vehicles"][each]), SAMPLE_VEHICLES // len(types)) for each in types}
    columns = with_reloads_of(data, columns, fleet, SAMPLE_RELOADS)
    return subproblem_arrays(data, columns, fleet, padded(len(columns) + 1), len(fleet))


def first_difference(
    backend: Backend, oracle: Backend, data: ProblemArrays, batch: int, rounds: int, move_code: str = "edge"
) -> str | None:
    """Run three short searches on both back ends, from uneven weights and with every bias on."""
    origins = np.arange(len(data.travel))[:, np.newaxis]
    columns = np.arange(data.width)
    weights = (7 * origins + 131 * columns) % (3 * FIXED_ONE)
    prior = Prior(weights.astype(np.int16), (9000, 4000, 9000))
    shape = NrpaParams(level=1, iterations=rounds, batch=batch, searches=3, move_code=move_code)
    ours, theirs = (create_searches([data], [prior], shape, [batch, rounds]) for _ in range(2))
    for round_number in range(rounds):
        backend.run_playouts(ours)
        oracle.run_playouts(theirs)
        if not np.array_equal(ours.results.scores, theirs.results.scores):
            return f"scores differ in round {round_number + 1}"
        if winning_moves(ours) != winning_moves(theirs):
            return f"moves differ in round {round_number + 1}"
        ours.update()
        theirs.update()
    return None


def winning_moves(job: NrpaJob) -> list[list[int]]:
    return [moves[: [*moves, END].index(END)] for moves in job.results.winners.tolist()]


def repair_searches(problem: ProblemArrays, batch: int, rounds: int) -> RepairJob:
    """Short searches of the whole problem, and of every other route with the unserved visits."""
    params = RepairParams(blink_rate=0.1, tail_swap_percent=25, vehicle_swap_percent=15, retries=3)
    params = params._replace(long_route=3, longest_spared=4)  # A sample's routes are short.
    refiner = create_refiner(problem, params, [batch, rounds])
    data = refiner.data
    refiner.insert_unserved()
    routes = refiner.by_vehicle(refiner.current)
    plan = refiner.successors(refiner.current).astype(np.int32)
    starts = [Start(np.arange(len(plan)), plan)]
    others = [visit for vehicle in routes if vehicle % 2 for visit in routes[vehicle]]
    visits = np.setdiff1d(np.arange(len(data.visits)), others)
    if len(visits):
        # The subproblem's first route is emptied, which leaves visits to place. Some idle vehicles are in
        # reserve.
        depots = np.arange(len(data.visits), len(plan), 2)
        plan = plan.copy()
        plan[routes.get(0, [])] = NOWHERE
        plan[depots[0]] = depots[0]
        plan[depots[plan[depots] == depots][::2]] = NOWHERE
        nodes = np.concatenate([visits, depots])
        starts.append(Start(nodes, plan[nodes]))

    fixed_costs = data.vehicles["fixed_cost"][list(routes)].sum()
    edge_cost = (refiner.current.totals[0]["cost"] - fixed_costs + 1) / len(data.visits) / data.cost_scale
    searches = create_repair_job(problem, data, params, starts, searches=3, batch=1, seed=[rounds])
    searches.batch = batch  # The searches are not pooled, so two of them share a subproblem.
    searches.rounds = rounds
    acceptance = annealing(data, rounds, 2 * edge_cost, edge_cost / 4, 3 * edge_cost, edge_cost / 4)
    searches.acceptance = acceptance._replace(ranks_by_margin=batch % 2)  # Both ways are compared.
    return searches


def first_repair_difference(
    backend: Backend, oracle: Backend, problem: ProblemArrays, batch: int, rounds: int
) -> str | None:
    """Run short repair searches on both back ends."""
    ours, theirs = (repair_searches(problem, batch, rounds) for _ in range(2))
    backend.run_repair(ours)
    oracle.run_repair(theirs)
    for name in ("plans", "totals", "absences"):
        if not np.array_equal(getattr(ours, name), getattr(theirs, name)):
            return f"the {name} of repair searches differ"
    return None
