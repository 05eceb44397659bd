"""The searches of a repair job, on the host."""

from gpu_nrpa.engine.backends.parity import repair_searches
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.engine.pacing import Pacer
from gpu_nrpa.engine.repair import refiner

from ...problems import random_problem
from ...simulated_clock import SimulatedClock


def test_once_the_pace_is_learnt_a_short_search_is_one_compiled_call(monkeypatch):
    job = repair_searches(encode(random_problem(0, 30), "cost").data, batch=1, rounds=1000)
    job.pacer = Pacer(SimulatedClock(monkeypatch, most_seconds=1), first_units=1)
    calls = []
    run_rounds = refiner.run_rounds

    def counted(*arguments):
        calls.append(arguments[-1].size)
        return run_rounds(*arguments)

    monkeypatch.setattr(refiner, "run_rounds", counted)
    job.run_on_host(0)
    assert calls[0] == 1
    calls.clear()
    job.run_on_host(1)
    assert calls == [1000]
