"""What a round makes of its batch. Other tests hold every back end equal to the reference."""

import pytest

from cpu_reference.repair import Plan, RepairSearch
from gpu_nrpa.engine.backends.parity import first_repair_difference, repair_searches
from gpu_nrpa.engine.backends.reference import _repair_search
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.engine.repair.job import CURRENT
from gpu_nrpa.engine.repair.params import Acceptance
from gpu_nrpa.generator import generate

from ...search.stages import deliveries, vans

START = Plan({0: [0, 1], 1: [2, 3], 2: [4, 5], 3: [6, 7]}, absent=[8])


class Given(RepairSearch):
    """Its playouts are given, each as the routes that it changes and what each of those then costs."""

    def __init__(self, *changes):
        self.current = self.best = START
        self.absences = [0] * 9
        self.changes = changes
        self.costs = {stops: cost for change in changes for stops, cost in change.values()}

    def playout(self, acceptance, number, index):
        routes = START.routes | {vehicle: list(stops) for vehicle, (stops, _) in self.changes[index].items()}
        return Plan(
            routes, [visit for visit in range(9) if not any(visit in each for each in routes.values())]
        )

    def cost(self, plan):
        return sum(1000 * self.costs.get(tuple(stops), 10) for stops in plan.routes.values())

    def missed(self, plan):
        return len(plan.absent)

    def weight(self, visits):
        return len(visits)


def after_a_round(*changes):
    search = Given(*changes)
    search.run(Acceptance(unserved_penalty=50_000), 1, len(changes))
    return search


def test_playouts_on_other_routes_are_all_applied_and_the_best_plan_takes_only_the_gains():
    search = after_a_round({0: ((0,), 1), 1: ((1, 2, 3), 11)}, {2: ((5, 4), 12)}, {3: ((7, 6), 9)})
    assert search.current.routes == {0: [0], 1: [1, 2, 3], 2: [5, 4], 3: [7, 6]}
    assert search.best.routes == {0: [0], 1: [1, 2, 3], 2: [4, 5], 3: [7, 6]}


def test_of_two_on_one_route_the_cheaper_wins_and_the_loser_blocks_nobody():
    search = after_a_round(
        {2: ((4,), 8), 3: ((5, 6, 7), 11)},
        {1: ((2,), 5), 2: ((3, 4, 5), 11)},
        {0: ((0,), 1), 1: ((1, 2, 3), 11)},
    )
    assert search.current.routes == {0: [0], 1: [1, 2, 3], 2: [4], 3: [5, 6, 7]}


def test_a_move_between_routes_goes_before_a_cheaper_reordering():
    search = after_a_round({0: ((1, 0), 1)}, {0: ((0,), 8), 1: ((1, 2, 3), 11)})
    assert search.current.routes[0] == [0]


def test_an_absent_visit_is_served_only_once():
    search = after_a_round({0: ((0, 1, 8), 13)}, {3: ((6, 7, 8), 12)})
    assert (search.current.routes[0], search.current.routes[3], search.current.absent) == (
        [0, 1],
        [6, 7, 8],
        [],
    )


def test_a_batch_of_one_is_plain_annealing():
    job = repair_searches(encode(generate(30, 4), "cost").data, batch=1, rounds=40)
    merged, plain = (_repair_search(job, 0) for _ in range(2))
    merged.run(job.acceptance, job.rounds, 1)
    for number in range(job.rounds):
        plan = plain.playout(job.acceptance, number, 0)
        if plan and not plain._trades_visits_for_a_vehicle(plan):
            plain.current = Plan(plan.routes, sorted(plan.absent))
        for visit in plain.current.absent:
            plain.absences[visit] += 1
    assert merged.current == plain.current != _repair_search(job, 0).current


@pytest.mark.parametrize(("rules", "batch"), [("paper", 24), ("paper", 25), ("all", 24)])
def test_the_cpu_merges_a_wide_batch_as_the_reference_does(cpu, reference, rules, batch):
    data = encode(generate(70, 9, rules=rules), "cost").data
    assert first_repair_difference(cpu, reference, data, batch, rounds=3) is None


def test_ranking_by_margin_keeps_a_wide_batch_warm(cpu):
    def mean_cost(ranks_by_margin):
        job = repair_searches(encode(deliveries(60, vans(2, load=35)), "cost").data, batch=100, rounds=60)
        job.acceptance = job.acceptance._replace(cooling=0, ranks_by_margin=ranks_by_margin)
        cpu.run_repair(job)
        return job.totals["cost"][::2, CURRENT].mean()

    assert mean_cost(1) > 1.02 * mean_cost(0)


def test_one_round_changes_more_routes_than_a_playout_could(cpu):
    """On this day a ruin takes visits from at most five routes."""
    job = repair_searches(encode(generate(400, 70, seed=1), "distance").data, batch=200, rounds=1)
    before = _repair_search(job, 0).current
    cpu.run_repair(job)
    job.starts[0] = job.plans[0, CURRENT]
    assert len(before.changed_routes(_repair_search(job, 0).current)) > 15
