import csv
import json
import os
import shutil
import signal
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

from gpu_nrpa import read, solve
from gpu_nrpa.batch.local import share_machine
from gpu_nrpa.generator import generate
from gpu_nrpa.io import write_problem
from gpu_nrpa.settings import Settings

from ..cli.test_commands import wait_for
from ..problems import CASES
from ..systems import needs_posix

WORK = ("--iterations", 25)


@pytest.fixture
def days(tmp_path, day_plan):
    paths = [tmp_path / f"day{seed}.json" for seed in range(6)]
    for seed, path in enumerate(paths):
        write_problem(generate(30, 4, seed), path)
    return paths


def order_in(path):
    return [
        (route["vehicle"], [stop["visit"] for stop in route["stops"]])
        for route in json.loads(path.read_text(encoding="utf-8"))["routes"]
    ]


def statuses(folder):
    return [
        row["status"]
        for row in csv.DictReader(Path(folder, "summary.csv").read_text("utf-8-sig").splitlines())
    ]


def assert_all_as_solved_here(days, folder):
    assert statuses(folder) == ["solved"] * len(days)
    for path in days:
        assert order_in(folder / path.name) == solve(read(path), iterations=WORK[1]).order


def test_a_bad_file_costs_only_itself_and_a_rerun_skips_what_is_unchanged(command, days):
    write_problem(generate(8, 2), "tables")
    Path("bad.json").write_text('{"visits": [')
    words = ("batch", days[0], "bad.json", days[1], "absent", "tables", "--out", "out", "--iterations", 2)
    result = command(*words)
    assert (result.exit_code, statuses("out")) == (1, ["solved", "failed", "solved", "failed", "solved"])
    assert "failed: bad.json: line 1" in result.stderr
    shutil.copy(days[2], days[1])
    shutil.copy(days[2], "bad.json")
    Path("out/tables.json").write_text("{")
    command(*words)
    assert statuses("out") == ["skipped", "solved", "solved", "failed", "solved"]
    assert command("batch", days[0], "--out", "out", "--iterations", 3).exit_code == 0
    assert statuses("out") == ["solved"]


def test_runs_keep_the_best_seed(command, days):
    command("batch", days[0], "--out", "out", "--algorithm", "nrpa", "--iterations", 3, "--runs", 4)
    plans = [solve(read(days[0]), algorithm="nrpa", iterations=3, seed=seed) for seed in range(4)]
    assert order_in(Path("out/day0.json")) == min(plans, key=lambda plan: plan.summary.rank("cost")).order


def test_inputs_that_share_a_stem_never_overwrite_each_other(command, day_plan):
    for folder, case in zip("abc", ("rare-skill", "same-address", "return-early")):
        Path(folder).mkdir()
        shutil.copy(CASES / f"{case}.json", f"{folder}/day.json")
    command("batch", "c/day.json", "--out", "out", "--iterations", 2)
    command("batch", "a/day.json", "b/day.json", "--out", "out", "--iterations", 2)
    assert sorted(
        json.loads(path.read_text(encoding="utf-8"))["summary"]["cost"] for path in Path("out").glob("*.json")
    ) == [
        4,
        118,
        190,
    ]
    command("batch", "a/day.json", "--out", "a", "--iterations", 2)
    assert Path("a/day.json").read_bytes() == (CASES / "rare-skill.json").read_bytes()


@pytest.mark.parametrize(
    ("threads", "tasks", "gpus", "expected"),
    [
        (None, 99, 0, [(1, 0)] * 8),
        (None, 2, 0, [(4, 0)] * 2),
        (3, 99, 0, [(3, 0)] * 2),
        (None, 99, 2, [(4, 0), (4, 1)]),
    ],
)
def test_workers_share_the_cores_and_the_gpus(threads, tasks, gpus, expected):
    shares = share_machine(Settings(threads=threads), tasks, None, cores=8, gpus=gpus)
    assert [(share["threads"], share["device"]) for share in shares] == expected


@needs_posix
def test_a_killed_local_worker_costs_a_retry(spawn, days, tmp_path):
    batch = spawn("batch", *days, "--out", "out", "--workers", 2, *WORK)
    wait_for(lambda: any(tmp_path.glob("out/*.json")))
    workers = subprocess.check_output(["pgrep", "-P", str(batch.pid), "-f", "spawn_main"]).split()
    os.kill(int(workers[0]), signal.SIGKILL)
    assert batch.wait(300) == 0
    assert_all_as_solved_here(days, tmp_path / "out")


@pytest.fixture
def cluster(spawn, tmp_path):
    """A scheduler and the two workers w0 and w1, each a process on 127.0.0.1."""
    distributed = pytest.importorskip("distributed", reason="Dask comes with the cluster extra")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    listening = ("--port", 0, "--scheduler-file", "scheduler.json")
    scheduler = spawn(*local, *listening, module="distributed.cli.dask_scheduler", **quiet)
    with distributed.Client(scheduler_file=tmp_path / "scheduler.json", timeout=120) as client:
        address = client.scheduler.address
        (tmp_path / "elsewhere").mkdir()  # the inputs' relative paths mean nothing there
        options = {"module": "distributed.cli.dask_worker", "cwd": tmp_path / "elsewhere", **quiet}
        workers = [
            spawn(address, *local, "--nthreads", 1, "--no-nanny", "--name", f"w{n}", **options)
            for n in range(2)
        ]
        client.wait_for_workers(2, timeout=120)
        yield SimpleNamespace(client=client, address=address, scheduler=scheduler, workers=workers)


def test_a_dask_worker_killed_mid_run_costs_a_retry(spawn, days, cluster, tmp_path):
    workers = cluster.client.scheduler_info()["workers"]
    victim = next(where for where, about in workers.items() if about["name"] == "w0")
    names = [path.name for path in days]
    batch = spawn("batch", *names, "--out", "out", "--scheduler", cluster.address, *WORK)
    wait_for(lambda: any(tmp_path.glob("out/*.json")) and cluster.client.processing()[victim])
    cluster.workers[0].kill()
    assert batch.wait(300) == 0, batch.stderr.read()
    assert_all_as_solved_here(days, tmp_path / "out")


def test_a_lost_scheduler_is_one_line_and_keeps_the_finished_plans(spawn, days, cluster, tmp_path):
    cluster.client.close()
    batch = spawn("batch", *days, "--out", "out", "--scheduler", cluster.address, "--time-limit", 2)
    wait_for(lambda: any(tmp_path.glob("out/*.json")))
    cluster.scheduler.kill()
    said = [line for line in batch.communicate(timeout=300)[1].splitlines() if not line.startswith("solved")]
    assert (batch.returncode, len(said)) == (2, 1), said
    assert said[0].startswith("error: lost the Dask scheduler")
    assert set(statuses(tmp_path / "out")) == {"solved", "not run"}
    assert statuses(tmp_path / "out").count("solved") == len(list(tmp_path.glob("out/*.json")))


def test_an_unreachable_scheduler_exits_2(command, days, monkeypatch):
    pytest.importorskip("distributed", reason="Dask comes with the cluster extra")
    monkeypatch.setattr("gpu_nrpa.batch.cluster.CONNECT_SECONDS", 0.2)
    result = command("batch", days[0], "--out", "out", "--scheduler", "tcp://127.0.0.1:1")
    assert (result.exit_code, "cannot reach a Dask scheduler" in result.stderr) == (2, True)
