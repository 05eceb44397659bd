"""Where `--backend auto` takes a GPU."""

import pytest

from gpu_nrpa import BackendError, Problem, Vehicle, Visit
from gpu_nrpa.engine.backends import cuda
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.engine.threads import ThreadPool
from gpu_nrpa.generator import generate
from gpu_nrpa.search.backend_choice import choose_backend
from gpu_nrpa.search.params import SearchParams
from gpu_nrpa.settings import Settings

from ..emulator import EmulatedDevice
from ..engine.backends.devices import use

DAY = generate(120, 14)


def parcels(visits, vans, **rules):
    stops = [Visit(str(number), number % 10, 1) for number in range(visits)]
    fleet = [Vehicle(str(number), 0, shift=(0, 600), **rules) for number in range(vans)]
    return Problem(stops, fleet, locations=[(number, 0) for number in range(10)])


def choice(problem=DAY, threads=2, **settings):
    """The back end's name, and what the user was told."""
    told = []
    data = encode(problem, "cost").data
    backend = choose_backend(Settings(**settings), data, ThreadPool(threads), SearchParams(), told.append)
    return backend.name, " ".join(told)


@pytest.fixture
def t4(monkeypatch):
    device = use(monkeypatch, EmulatedDevice())
    device.multiprocessors = 40
    return device


@pytest.mark.parametrize(
    "given",
    [{}, {"time_limit": 1}, {"threads": 8}, {"algorithm": "gnrpa"}, {"problem": parcels(400, 5)}],
    ids=str,
)
def test_a_day_goes_to_the_gpu(t4, given):
    assert choice(**given) == ("cuda", "")


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"problem": generate(99, 12)}, "below 100 visits"),
        ({"problem": parcels(202, 2)}, "routes of over 100 visits"),
        ({"time_limit": 0.5}, "in under 1 s"),
        ({"batch": 1}, "a batch of 1"),
        ({"algorithm": "greedy-lns"}, "no playouts"),
    ],
)
def test_where_no_gpu_would_pay_none_is_opened(monkeypatch, given, reason):
    monkeypatch.setattr(cuda, "open_cuda", None)
    monkeypatch.setattr(cuda, "check_installed", lambda quickly: None)
    name, told = choice(**given)
    assert (name, told.startswith("running on the CPU: "), reason in told) == ("cpu", True, True)


def test_a_machine_with_no_driver_is_told_that_and_not_that_a_gpu_was_passed_over(monkeypatch):
    def check_installed(quickly):
        raise BackendError(cuda.NO_DRIVER)

    monkeypatch.setattr(cuda, "check_installed", check_installed)
    assert choice(time_limit=0.5) == ("cpu", f"running on the CPU: {cuda.NO_DRIVER}")


def test_many_threads_beat_a_small_card_but_not_a_large_one(t4):
    name, told = choice(threads=16)
    assert (name, "16 threads should do better than this GPU's 40 multiprocessors" in told) == ("cpu", True)
    t4.multiprocessors = 128
    assert choice(threads=16)[0] == "cuda"


def test_in_a_run_bounded_by_work_the_threads_decide_nothing(t4):
    assert [choice(threads=threads, iterations=5)[0] for threads in (1, 16)] == ["cuda", "cuda"]


def test_routes_whose_launches_the_card_would_refuse_stay_on_the_cpu(t4):
    name, told = choice(parcels(400, 5, cost_per_hour=30))
    assert (name, "could take too long" in told) == ("cpu", True)


def test_a_gpu_that_is_asked_for_is_taken(t4):
    assert choice(generate(10, 2), threads=16, backend="cuda", time_limit=0.1) == ("cuda", "")
