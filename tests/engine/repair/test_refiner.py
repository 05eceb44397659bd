"""Ruin and recreate, against the checker."""

import numpy as np
import pytest

from gpu_nrpa import Problem, Vehicle, Visit, check
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.engine.repair.acceptance import annealing
from gpu_nrpa.engine.repair.linked_plan import NOWHERE
from gpu_nrpa.engine.repair.params import RepairParams
from gpu_nrpa.engine.repair.refiner import create_refiner
from gpu_nrpa.search.incumbent import served

from ...problems import random_problem


def refiner_for(problem, objective="cost", **options):
    encoding = encode(problem, objective)
    return encoding, create_refiner(encoding.data, RepairParams(**options), [0])


def anneal(refiner, rounds, temperature, unserved_penalty, absence_penalty=0.0):
    acceptance = annealing(refiner.data, rounds, temperature, temperature, unserved_penalty, absence_penalty)
    refiner.run(acceptance, rounds)


def put_in_reserve(refiner, vehicles):
    successors = refiner.successors(refiner.current)
    successors[len(refiner.data.visits) :][vehicles] = NOWHERE
    refiner.load_successors(successors)


def reserves_of(refiner):
    first_stops = refiner.successors(refiner.current)[len(refiner.data.visits) :]
    return np.flatnonzero(first_stops == NOWHERE).tolist()


@pytest.mark.parametrize("visits", [1, 7, 16, 33, 90])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("extended", [False, True])
def test_every_plan_on_the_way_is_legal_and_its_running_cost_right(seed, visits, extended):
    problem = random_problem(seed, visits, extended=extended)
    encoding, refiner = refiner_for(problem)
    for step in range(60):
        anneal(refiner, 5, 30.0, unserved_penalty=5.0 if step % 3 else 1000.0, absence_penalty=1.0)
        routes, totals = refiner.routes(refiner.current), refiner.current.totals[0]
        verdict = check(problem, encoding.order(routes))
        assert verdict.legal, verdict.violations
        assert (totals["cost"] / refiner.data.cost_scale, totals["routes"]) == pytest.approx(
            (verdict.summary.cost, len(routes)), abs=1e-2
        )
        assert (
            sorted([*served(routes), *refiner.current.absent[: totals["absent"]]])
            == np.flatnonzero(refiner.data.visits["priority"]).tolist()
        )


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("extended", [False, True])
def test_insertion_finds_exactly_the_cheapest_legal_place(seed, extended):
    """Against trying every place with the checker, after the times have been through many edits."""
    problem = random_problem(seed, 22, vehicles=4, extended=extended)
    encoding, refiner = refiner_for(problem, blink_rate=0.0)
    anneal(refiner, 50, 30.0, 1.0)
    solution = refiner.current
    fleet = [vehicle.id for vehicles in encoding.fleet for vehicle in vehicles]
    order = {
        fleet[v]: [encoding.visits[c].id for c in columns]
        for v, columns in refiner.by_vehicle(solution).items()
    }
    absent, memory = solution.absent[: solution.totals[0]["absent"]].tolist(), solution.memory.copy()
    assert absent, "the problem is too easy to test anything"
    for column in absent:
        solution.memory[:] = memory
        solution.absent[0], solution.totals["absent"] = column, 1
        refiner.insert_unserved()
        tries = [
            check(problem, order | {vehicle: [*stops[:place], encoding.visits[column].id, *stops[place:]]})
            for vehicle in fleet
            for stops in [order.get(vehicle, [])]
            for place in range(len(stops) + 1)
        ]
        cheapest = min(
            (verdict.summary.cost for verdict in tries if verdict.legal),
            default=check(problem, order).summary.cost,
        )
        assert solution.totals[0]["cost"] / refiner.data.cost_scale == pytest.approx(cheapest, abs=1e-2)


@pytest.mark.parametrize("extended", [False, True])
def test_a_plan_loads_from_its_successors_as_it_does_from_its_routes(extended):
    _, refiner = refiner_for(random_problem(0, 60, vehicles=40, extended=extended))
    anneal(refiner, 50, 30.0, 5.0)
    refiner.load(refiner.best_routes())
    expected = refiner.current.memory.copy()
    successors = refiner.successors(refiner.current)
    anneal(refiner, 50, 30.0, 5.0)
    refiner.load_successors(successors)
    assert np.array_equal(refiner.current.memory, expected)
    assert np.array_equal(refiner.best.memory, expected)

    idle = sorted(set(range(len(refiner.data.vehicles))) - set(refiner.by_vehicle(refiner.current)))
    put_in_reserve(refiner, idle)
    assert reserves_of(refiner) == idle != []


def ring_road(visits, vehicles):
    return Problem(visits, vehicles, locations=[(np.cos(n), np.sin(n)) for n in range(len(visits) + 1)])


def test_a_route_moves_to_a_cheaper_vehicle():
    visits = [Visit(str(n), n) for n in range(1, 30)]
    encoding, refiner = refiner_for(
        ring_road(visits, [Vehicle("dear", 0, fixed_cost=900), Vehicle("cheap", 0, fixed_cost=500)])
    )
    refiner.load([(0, list(range(29)))])
    anneal(refiner, 300, 1e-3, 1e4)
    assert [vehicle for vehicle, _ in encoding.order(refiner.routes(refiner.best))] == ["cheap"]


@pytest.mark.parametrize("swap", ["tail_swap_percent", "vehicle_swap_percent"])
def test_with_no_temperature_no_round_makes_the_plan_dearer(swap):
    """The vehicles have room to spare, so a swap seldom takes a visit out."""
    visits = [Visit(str(n), n, demand={"load": 1}) for n in range(1, 30)]
    fleet = [Vehicle(str(n), 0, capacity={"load": 12}, cost_per_km=1 + n) for n in range(4)]
    _, refiner = refiner_for(ring_road(visits, fleet), **{swap: 50})
    refiner.insert_unserved()
    costs = []
    for _ in range(200):
        anneal(refiner, 1, 0.0, 1e4)
        costs.append(int(refiner.current.totals[0]["cost"]))
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] < costs[0]


def test_low_priority_visits_are_ejected_for_a_high_one():
    visits = [*(Visit(str(n), n, 10, priority="low") for n in range(1, 5)), Visit("urgent", 5, 45)]
    encoding, refiner = refiner_for(ring_road(visits, [Vehicle("T", 0, shift=(0, 55))]))
    refiner.load(encoding.routes([("T", ["1", "2", "3", "4"])]))
    anneal(refiner, 100, 1e-3, 100.0)
    assert encoding.order(refiner.routes(refiner.best)) == [("T", ["urgent"])]


def test_a_vehicle_in_reserve_takes_over_a_route_and_the_other_goes_into_reserve():
    visits = [Visit(str(n), n) for n in range(1, 30)]
    fleet = [Vehicle("large", 0, fixed_cost=900), Vehicle("small", 0, fixed_cost=500)]
    _, refiner = refiner_for(ring_road(visits, fleet))
    refiner.load([(0, list(range(29)))])
    put_in_reserve(refiner, [1])
    anneal(refiner, 300, 1e-3, 1e4)
    assert [(vehicle_type, len(stops)) for vehicle_type, stops in refiner.best_routes()] == [(1, 29)]
    assert reserves_of(refiner) == [0]


def test_vehicles_in_reserve_never_add_a_route():
    """Two vehicles cannot carry every visit, so a third route would pay well."""
    visits = [Visit(str(n), n, demand={"load": 1}) for n in range(1, 30)]
    fleet = [Vehicle(str(n), 0, capacity={"load": 8}, cost_per_km=1 + n / 100) for n in range(5)]
    _, refiner = refiner_for(ring_road(visits, fleet), vehicle_swap_percent=50)
    put_in_reserve(refiner, [2, 3, 4])
    refiner.insert_unserved()
    used = set()
    for _ in range(300):
        anneal(refiner, 1, 10.0, 1e4)
        routes = refiner.by_vehicle(refiner.current)
        assert len(routes) == 2
        assert sorted([*routes, *reserves_of(refiner)]) == list(range(5))
        used.update(routes)
    assert used == set(range(5))


@pytest.mark.parametrize(("absence_penalty", "taking_turns"), [(0.0, 1), (0.5, 3)])
def test_the_absence_penalty_makes_visits_take_turns(absence_penalty, taking_turns):
    """The vehicle has room for one visit. Without the penalty, the nearest keeps that place."""
    visits = [Visit(str(n), n, demand={"load": 1}) for n in range(1, 4)]
    van = Vehicle("T", 0, capacity={"load": 1})
    _, refiner = refiner_for(ring_road(visits, [van]))
    refiner.load([(0, [0])])
    served_in_turn = []
    for _ in range(300):
        anneal(refiner, 1, 0.0, 100.0, absence_penalty)
        served_in_turn += served(refiner.routes(refiner.current))
    assert len(set(served_in_turn[150:])) == taking_turns
    assert refiner.workspace.absences.tolist() == [300 - served_in_turn.count(visit) for visit in range(3)]
    assert refiner.best_routes() == [(0, [0])]
