import threading

import pytest

from gpu_nrpa.engine.backends.cpu import CpuBackend
from gpu_nrpa.engine.threads import ThreadPool
from gpu_nrpa.search.auto.evolution import Evolution
from gpu_nrpa.search.auto.params import PopulationParams
from gpu_nrpa.search.budget import Budget
from gpu_nrpa.search.params import WorkPrices

from .stages import annealer_for, appointments, deliveries, routes_of_size, vans

JOB_SECONDS = 0.03  # This is longer than an epoch, so that epochs do not grow.
FEW_JOBS = 20  # A thread may begin some more while the other one's failure is on its way.


def evolution_for(annealer, may_end_early=False):
    return Evolution(annealer, [annealer.incumbent.best] * 3, annealer.budget.total / 2, may_end_early)


def test_it_improves_the_population_until_the_budget_is_spent():
    annealer = annealer_for(deliveries(60, vans(3)), budget=Budget(0.3, True, WorkPrices()))
    first = annealer.incumbent.best
    evolution = evolution_for(annealer)
    evolution.run()
    assert len(evolution.population.plans) == 3
    assert annealer.incumbent.best == min(evolution.population.plans) < first
    assert 0.3 <= annealer.budget.spent < 0.35
    assert annealer.playouts > 10 * PopulationParams.child_playouts


def test_it_may_end_early_once_children_bring_no_gain():
    annealer = annealer_for(deliveries(5, vans(1)))
    evolution_for(annealer, may_end_early=True).run()
    assert 0 < annealer.budget.progress < 0.5


class Fault(Exception):
    pass


class TwoThreads(CpuBackend):
    """Once each thread has a job, `event` may act on either. Its clock counts the jobs."""

    def __init__(self, event):
        super().__init__(ThreadPool(2))
        self.event = event
        self.jobs = []
        self.both_at_work = threading.Barrier(2, timeout=60)

    def clock(self):
        return JOB_SECONDS * len(self.jobs)

    def run_repair(self, searches):
        is_first = threading.current_thread() not in self.jobs
        self.jobs.append(threading.current_thread())
        if is_first:
            self.both_at_work.wait()
            self.event(searches)
        super().run_repair(searches)


def on_two_threads(problem, routes, event):
    backend = TwoThreads(event)
    budget = Budget(400 * JOB_SECONDS, False, WorkPrices(), clock=backend.clock)
    backend.jobs.append(None)  # Route removal is due only once some time has passed.
    return evolution_for(annealer_for(problem, routes, 2, budget, backend)), backend


@pytest.mark.parametrize("in_the_caller", [True, False])
def test_when_one_thread_fails_the_other_stops_breeding(in_the_caller):
    caller = threading.current_thread()

    def fail(job):
        if (threading.current_thread() is caller) == in_the_caller:
            raise Fault

    evolution, backend = on_two_threads(deliveries(40, vans(2)), routes_of_size(20, 40), fail)
    with pytest.raises(Fault):
        evolution.run()
    assert len(backend.jobs) < FEW_JOBS


def test_when_one_thread_fails_the_other_gives_up_its_route_removal():
    def fail_to_breed(job):
        if job.rounds == PopulationParams.child_playouts:
            raise Fault

    evolution, backend = on_two_threads(appointments(3, 1), routes_of_size(1, 3), fail_to_breed)
    with pytest.raises(Fault):
        evolution.run()
    assert len(backend.jobs) < FEW_JOBS


def test_a_stop_ends_both_breeding_and_route_removal():
    evolution, backend = on_two_threads(
        appointments(3, 1), routes_of_size(1, 3), lambda job: evolution.budget.stop.set()
    )
    evolution.run()
    assert len(backend.jobs) < FEW_JOBS
