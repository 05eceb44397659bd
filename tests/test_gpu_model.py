"""The model of a card, in `bench`."""

import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from click.testing import CliRunner

from bench.gpu_model import main
from bench.modelled_device import GRAPH_LAUNCH_SECONDS, LAUNCH_SECONDS, Clock, ModelledBackend, ModelledDevice
from gpu_nrpa import check, read
from gpu_nrpa.engine.backends.parity import repair_searches
from gpu_nrpa.engine.encoding import encode
from gpu_nrpa.engine.threads import ThreadPool
from gpu_nrpa.io.plan_json_sol import plan_from_json

from .problems import EXAMPLE


def test_a_multiprocessor_is_charged_for_each_wave_as_if_it_were_full():
    device = ModelledDevice("t4", Clock(), rate=1, simulating=None)
    wave = 16 * 1000e-9
    assert [device.seconds_for(1000, warps) for warps in (1, 640, 641)] == pytest.approx(
        [wave, wave, 2 * wave]
    )
    assert device.seconds_for(1000, 640, shared_bytes=8192) == pytest.approx(2 * wave)
    assert device.seconds_for(1000, 640, registers=200) == pytest.approx(2 * wave)
    assert ModelledDevice("t4", Clock(), 2.5, None).seconds_for(1000, 640) == pytest.approx(wave / 2.5)


def test_a_round_is_charged_for_its_playouts_its_merge_and_two_launches():
    pytest.importorskip("cupy", reason="CuPy is not installed; it comes with the dev extra")
    data = encode(read(EXAMPLE), "cost").data

    def seconds_per_round(rate):
        busy = []
        for rounds in (40, 120):
            device = ModelledDevice("t4", Clock(), rate, ThreadPool(1))
            ModelledBackend(device, ThreadPool(1), print, False).run_repair(repair_searches(data, 8, rounds))
            busy.append(device.busy_seconds)
        return (busy[1] - busy[0]) / 80

    launches = seconds_per_round(rate=1e9)
    assert 2 * GRAPH_LAUNCH_SECONDS < launches < 2 * LAUNCH_SECONDS
    assert seconds_per_round(1) - launches == pytest.approx(2.5 * (seconds_per_round(2.5) - launches))
    assert seconds_per_round(1) > 5 * launches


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
