"""The model of a card, in `bench`."""

import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from click.testing import CliRunner

from bench.gpu_model import main
from bench.modelled_device import Clock, ModelledDevice
from gpu_nrpa import check, read
from gpu_nrpa.engine.backends.cuda.device import Grid
from gpu_nrpa.io.plan_json_sol import plan_from_json

from .problems import EXAMPLE


def test_a_multiprocessor_is_charged_for_its_slowest_warp_in_each_wave():
    device = ModelledDevice("t4", Clock(), rate=1, simulating=None)
    assert device.seconds_for([1000] * 39 + [3000], 16, 1) == pytest.approx(16 * 3000e-9)
    assert device.seconds_for([1000] * 41, 16, 1) == pytest.approx(2 * 16 * 1000e-9)
    assert device.seconds_for([1000] * 80, 8, 2) == pytest.approx(16 * 1000e-9)
    assert device.seconds_for([1000], 1, 1) == pytest.approx(16 * 1000e-9)
    assert [device.resident_blocks(Grid(1, 256, size), 96) for size in (60_000, 30_000, 1000)] == [1, 2, 2]


def test_a_paused_clock_stands_still_for_every_thread_but_their_work_is_not_free():
    clock = Clock()

    def submit():
        with clock.job():
            return clock.now()

    def prepare():
        began = time.thread_time()
        while time.thread_time() < began + 0.05:
            pass
        return clock.now()

    with ThreadPoolExecutor(1) as other:
        first = other.submit(submit).result()
        with clock.paused():
            paused_at = clock.now()
            assert other.submit(prepare).result() == paused_at
        assert other.submit(submit).result() >= first + 0.05


@pytest.mark.parametrize("algorithm", ["auto", "gnrpa"])
def test_it_gives_a_legal_plan_and_says_that_it_is_modelled(algorithm):
    pytest.importorskip("cupy", reason="CuPy is not installed; it comes with the dev extra")
    words = [str(EXAMPLE), "--card", "t4", "--seconds", "0.1", "--algorithm", algorithm]
    plan = json.loads(CliRunner().invoke(main, [*words, "--json"], catch_exceptions=False).stdout)
    assert check(read(EXAMPLE), plan_from_json(plan)).legal
    assert (plan["search"]["backend"], "modelled" in plan["notes"][-1]) == ("modelled t4", True)
    lines = CliRunner().invoke(main, words, catch_exceptions=False).stdout.splitlines()
    assert len(lines) > 2
    assert all(line.startswith("modelled t4: ") for line in lines)
