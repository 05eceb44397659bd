"""The search's own rule for a day that runs late."""

from dataclasses import replace

import pytest

from gpu_nrpa import Vehicle, Visit, check, generate, simulate, solve
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.engine.rules.evaluate import legal_routes
from gpu_nrpa.model.delays import DelayedVisit
from gpu_nrpa.replan.departures import with_departures
from gpu_nrpa.risk.delayed_problem import DelayedProblem
from gpu_nrpa.risk.params import OnTimeParams
from gpu_nrpa.risk.spreads import Spreads
from gpu_nrpa.search.params import SearchParams
from gpu_nrpa.settings import Settings
from gpu_nrpa.solver import Solver

from ..week.problems import on_a_line

ANN = Vehicle("Ann", 0, shift=(0, 1000))


def at_the_depot(name, duration, window=(0, 1000), **others):
    return DelayedVisit(name, 0, duration, window, service_share=0.5, **others)


# Each gives the visits and the vehicle for some limit, and the least limit at which they are legal.
CASES = {
    "delays of 30 and 40 add up to 50": (
        lambda limit: ([at_the_depot("A", 60), at_the_depot("B", 80, (0, limit))], ANN),
        140 + 50,
    ),
    "a wait of 40 takes 30 off a delay of 60": (
        lambda limit: ([at_the_depot("A", 120), at_the_depot("B", 80, (160, limit))], ANN),
        240 + 50,
    ),
    "a break is no wait": (
        lambda limit: (
            [at_the_depot("A", 60), at_the_depot("B", 80, (0, limit))],
            replace(ANN, break_=(60, 90)),
        ),
        170 + 50,
    ),
    "a correction adds by its square": (
        lambda limit: ([at_the_depot("A", 80, (0, limit), extra_delay=30)], ANN),
        80 + 50,
    ),
    "a narrowed window need not hold the delay": (
        lambda limit: ([at_the_depot("A", 80, (0, 80), real_closes=(limit,))], ANN),
        80 + 40,
    ),
    "the shift must hold it": (
        lambda limit: ([at_the_depot("A", 60), at_the_depot("B", 80)], replace(ANN, shift=(0, limit))),
        140 + 50,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_route_needs_just_its_delay_to_spare(name):
    def is_legal(limit):
        visits, vehicle = make(limit)
        encoding = encode(on_a_line(visits, [vehicle]), "cost")
        routes = encoding.routes([("Ann", [visit.id for visit in visits])])
        return legal_routes(encoding.data, routes) == routes

    make, least = CASES[name]
    assert is_legal(least + 0.01) and not is_legal(least - 0.01)


def delayed(problem, chance):
    return DelayedProblem(problem, (), chance, Spreads.of(None, None), False, OnTimeParams()).as_problem()


def worst(problem, order):
    early = with_departures(problem, {vehicle.id: vehicle.shift[0] for vehicle in problem.vehicles})
    plan = replace(solve(problem, iterations=1, backend="cpu"), routes=check(early, order).routes)
    return simulate(problem, plan, days=40_000).summary.worst_on_time


@pytest.mark.parametrize(
    ("chance", "least", "most"),
    [(0.6, 0.58, 0.7), (0.75, 0.73, 0.8), (0.9, 0.88, 0.925), (0.98, 0.975, 0.99)],
)
def test_with_no_correction_the_riskiest_stop_is_near_the_chance(chance, least, most):
    problem = generate(60, 12, seed=4)
    plan = solve(delayed(problem, chance), iterations=5, backend="cpu")
    assert not plan.unserved
    assert least < worst(problem, plan.order) < most


@pytest.mark.parametrize("options", [{}, {"now": 0}, {"keep_times": 600}, {"regions": True}])
def test_a_cheaper_start_is_not_kept_if_it_cannot_absorb_its_delays(options):
    problem = generate(40, 10, seed=4)
    plain = solve(problem, iterations=5, backend="cpu")
    params = SearchParams()
    if options.pop("regions", False):
        params = replace(params, regions=replace(params.regions, largest_whole=10))
    settings = Settings(iterations=5, backend="cpu")
    plan = Solver(delayed(problem, 0.9), settings, plain, params=params, **options).run()
    assert worst(problem, plain.order) < 0.7 and worst(problem, plan.order) > 0.85


@pytest.mark.parametrize("options", [{}, {"now": 0}, {"keep_times": 600}])
def test_nor_is_one_that_the_checker_accepts(options):
    fleet = [Vehicle(name, 0, shift=(480, 1020), fixed_cost=100) for name in ("Ann", "Bob")]
    problem = on_a_line([Visit("A", 1, 250), Visit("B", 1, 250)], fleet)
    together = solve(problem, iterations=2, backend="cpu")
    with_delays = delayed(problem, 0.9)
    assert together.summary.vehicles == 1 and check(with_delays, together.order).legal
    assert solve(with_delays, initial=together, iterations=2, backend="cpu", **options).summary.vehicles == 2
