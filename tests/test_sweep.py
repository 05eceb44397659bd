import json
import platform
from itertools import count

import numba
import pytest

from gpu_nrpa import InputError, benchmark, throughput

from .problems import CASES

CASE = CASES / "rare-skill.json"


def test_figures_are_medians_of_samples_that_take_turns(day, monkeypatch):
    rates = (float(number**2) for number in count(1))

    def sample(backend, data, batch, seconds):
        assert seconds == pytest.approx(0.01)
        return {"playouts_per_second": next(rates), "searches": 1, "batch": batch}

    monkeypatch.setattr(throughput, "playout_figures", sample)
    figures = benchmark(day, backend="cpu", batch=[4096, 256], threads=[2, 1], seconds=0.03, repeats=3)
    figures = figures["backends"]["cpu"]
    assert [(row["threads"], row["batch"]) for row in figures["sweep"]] == [
        (1, 256),
        (1, 4096),
        (2, 256),
        (2, 4096),
    ]
    assert (figures["threads"], figures["batch"], figures["samples"]) == (2, 256, [9, 49, 121])
    assert (figures["playouts_per_second"], figures["spread"]) == (49, round(112 / 49, 4))
    assert [(row["threads"], row["searches"]) for row in figures["repair"]["sweep"]] == [(1, 1), (2, 2)]


def test_the_usual_sweep_and_the_machine_are_in_the_json(command, monkeypatch):
    monkeypatch.setattr("gpu_nrpa.sweep.core_count", lambda: 3)
    monkeypatch.setattr(throughput, "HOST_POLICY_BYTES", 1)
    report = json.loads(command("bench", CASE, "--backend", "cpu", "--seconds", 0.01, "--json").stdout)
    rows = report["backends"]["cpu"]["sweep"]
    shapes = [(threads, batch) for threads in (1, 2, 3) for batch in (1, 16, 256, 4096)]
    assert [(row["threads"], row["batch"]) for row in rows] == shapes
    assert all(len(row["samples"]) == 5 and min(row["samples"]) > 0 for row in rows)
    assert {"python": platform.python_version(), "numba": numba.__version__}.items() <= report[
        "versions"
    ].items()
    assert report["machine"].keys() == {"processor", "cores", "simd", "platform"}


def test_lists_are_given_with_commas_or_repeated(command):
    options = ["--backend", "cpu", "--threads", 1, "--seconds", 0.01, "--repeats", 1]
    printed = command("bench", CASE, *options, "--batch", "300,500", "--batch", 700).stdout
    assert [f"(batch {batch}, 1 thread(s))" in printed for batch in (300, 500, 700)] == [True] * 3
    assert "whole numbers with commas" in command("bench", CASE, "--batch", "3;5").stderr


@pytest.mark.parametrize(
    "given",
    [
        {"batch": [4, 0]},
        {"threads": "2"},
        {"threads": [None]},
        {"seconds": 0},
        {"repeats": 0},
        {"backend": "gpu"},
    ],
)
def test_a_bad_argument_is_named(day, given):
    with pytest.raises(InputError, match=f"^{next(iter(given))}: "):
        benchmark(day, **given)
