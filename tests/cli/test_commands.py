"""The commands, their exit statuses, and what survives a signal."""

import json
import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from gpu_nrpa import check, read, read_plan
from gpu_nrpa.engine.jit import decorators
from gpu_nrpa.model import limits

from ..problems import CASES, EXAMPLE, ROOT
from ..systems import needs_linux, needs_posix

CASE = CASES / "five-reasons.json"


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_solve_then_check(command):
    solved = command("solve", CASE, "--iterations", 2, "--json", "-o", "plan.json", "-o", "plan.sol")
    assert (solved.exit_code, json.loads(solved.stdout)) == (
        0,
        json.loads(Path("plan.json").read_text(encoding="utf-8")),
    )
    checked = command("check", CASE, "plan.sol", "--json")
    assert (checked.exit_code, json.loads(checked.stdout)["summary"]) == (
        0,
        json.loads(solved.stdout)["summary"],
    )
    Path("plan.sol").write_text("Route #1: 1 5\n")
    checked = command("check", CASE, "plan.sol")
    assert (checked.exit_code, "skill: V1 needs the skill live" in checked.stdout) == (1, True)
    repaired = command("solve", CASE, "--initial", "plan.sol", "-o", "plan.sol", "--iterations", 2)
    assert "1 dropped" in repaired.stdout


def test_bench_reports_each_back_end(command):
    backends = json.loads(command("bench", CASE, "--seconds", 0.01, "--threads", 1, "--json").stdout)[
        "backends"
    ]
    assert all(
        backends[name]["playouts_per_second"] > 0 and backends[name]["batch"] >= 256
        for name in ("cpu", "reference")
    )


def test_the_bundled_example_is_what_generate_makes(command):
    command("generate", "--visits", 60, "--vehicles", 7, "--seed", 1, "-o", "day.json")
    assert read("day.json").fingerprint() == read(EXAMPLE).fingerprint()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", "absent.json"], "absent.json: cannot read it: No such file"),
        (["solve", ROOT / "README.md"], "the format is not recognised"),
        (["solve", CASE, "--time-limit", 1000, "-o", "no/plan.json"], "the folder no does not exist"),
        (["solve", CASE, "--time-limit", 1000, "-o", "plan.pdf"], "the extension must be one of"),
        (["solve", CASE, "--time-limit", 1000, "--checkpoint", "no/state"], "the folder no does not exist"),
        (["solve", "day.json", "-o", "./day.json"], "would overwrite"),
        (["solve", CASE, "--time-limit", -1], "time-limit: expected a number from 0"),
        (["check", CASE, CASE], "this is a problem, not a plan"),
        (["generate", "--visits", 10**7, "-o", "day.json"], "over the limit of 100,000"),
    ],
)
def test_bad_input_exits_2_with_a_message(command, words, message):
    result = command(*words)
    assert (result.exit_code, result.stdout, message in result.stderr) == (2, "", True), result.stderr


def test_help_loads_nothing_heavy():
    code = "import sys, gpu_nrpa.cli; print({'numpy', 'numba', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@needs_posix
def test_a_terminal_shows_live_progress(spawn):
    screen, terminal = os.openpty()
    process = spawn(
        "solve", EXAMPLE, "--time-limit", 100, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    )
    os.close(terminal)
    shown = b""
    while b"vehicles | cost" not in shown:
        shown += os.read(screen, 4096)
    assert process.poll() is None


def test_the_compile_cache_finds_a_place_to_write_or_does_without(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert decorators._cache_folder.__wrapped__(tmp_path).startswith(str(tmp_path / "gpu-nrpa-"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "file"))
    assert decorators._cache_folder.__wrapped__(tmp_path) is None


@pytest.mark.parametrize(("number", "algorithm"), [(signal.SIGINT, "auto"), (signal.SIGTERM, "nrpaD")])
@needs_posix
def test_a_signal_writes_the_best_plan(spawn, tmp_path, number, algorithm):
    process = spawn(
        "solve",
        EXAMPLE,
        "--algorithm",
        algorithm,
        "--time-limit",
        1000,
        "--checkpoint",
        "state",
        "-o",
        "plan.json",
    )
    wait_for((tmp_path / "state").exists)
    process.send_signal(number)
    assert process.wait(60) == 130
    verdict = check(read(EXAMPLE), read_plan(tmp_path / "plan.json", read(EXAMPLE)))
    assert verdict.legal
    assert verdict.routes


def test_a_killed_run_always_resumes_no_worse(spawn, command, tmp_path):
    problem, state, chance = read(EXAMPLE), tmp_path / "state", random.Random(0)

    def saved():
        return (
            json.loads(state.read_text(encoding="utf-8"))["state"]
            if state.exists()
            else {"starts": 0, "routes": []}
        )

    def rank():
        return check(problem, saved()["routes"]).summary.rank("cost")

    for starts in range(1, 5):
        before = rank()
        process = spawn("solve", EXAMPLE, "--time-limit", 1000, "--checkpoint", state)
        wait_for(lambda starts=starts: saved()["starts"] == starts)
        time.sleep(chance.uniform(0, 2.5))
        process.kill()
        assert ("resuming from" in process.communicate()[1]) == (starts > 1)
        assert rank() <= before
    before = rank()
    plan = json.loads(
        command(
            "solve", EXAMPLE, "--algorithm", "nrpa", "--iterations", 1, "--checkpoint", state, "--json"
        ).stdout
    )
    assert (plan["summary"]["missed_high"], plan["summary"]["missed_low"], plan["summary"]["cost"]) <= before
    assert plan["search"]["resumed"]


@pytest.mark.parametrize(
    ("problem", "change", "message"),
    [
        (CASES / "rare-skill.json", lambda text: text, "belongs to another problem"),
        (CASE, lambda text: text[:-9], "damaged"),
        (CASE, lambda text: text.replace("V5", "V6"), "damaged"),
        (CASE, lambda text: "", "damaged"),
        (CASE, lambda text: "[]", "not a checkpoint"),
        (CASE, lambda text: text.replace('"format": 1', '"format": 2'), "needs a newer"),
    ],
)
def test_a_wrong_checkpoint_is_refused_and_left_alone(command, problem, change, message):
    command("solve", CASE, "--iterations", 1, "--checkpoint", "state")
    Path("state").write_text(text := change(Path("state").read_text(encoding="utf-8")))
    result = command("solve", problem, "--iterations", 1, "--checkpoint", "state")
    assert (result.exit_code, message in result.stderr, Path("state").read_text(encoding="utf-8")) == (
        2,
        True,
        text,
    )


def test_a_checkpoint_of_format_1_still_opens(command):
    Path("state").write_bytes((ROOT / "tests" / "samples" / "checkpoint-1.json").read_bytes())
    assert "resuming from" in command("solve", CASE, "--iterations", 1, "--checkpoint", "state").stderr


def day_of(visits=1, vehicles=1, stocks=1, locations=1):
    demand = {f"s{n}": 1 for n in range(stocks)}
    return json.dumps(
        {
            "locations": [{"x": n, "y": 0} for n in range(locations)],
            "vehicles": [{"id": str(n), "start": 0, "shift": [0, 9]} for n in range(vehicles)],
            "visits": [{"id": str(n), "location": 0, "duration": 1, "demand": demand} for n in range(visits)],
        }
    )


TOO_MUCH = {
    "100,001 visits": lambda: day_of(visits=100_001, locations=100_001),
    "25,001 vehicles": lambda: day_of(vehicles=25_001),
    "257 stocks": lambda: day_of(stocks=257),
    "150,001 locations": lambda: day_of(locations=150_001),
    "12,001 locations in a matrix": lambda: '{"distances": [' + "[0]," * 12_000 + "[0]]}",
    "nested deeper": lambda: '{"visits": ' + "[" * 100_000,
    "objects and lists": lambda: '{"visits": [' + "{}," * 40_000_000 + "{}]}",
    "outside the matrices": lambda: '{"visits": [' + " " * limits.RECORD_BYTES + "]}",
    "999,999,998 visits": lambda: "TYPE : CVRP\nDIMENSION : 999999999\n",
    "1,000,000,000 vehicles": lambda: "NUMBER CAPACITY\n1000000000 1\n0 0 0 0 0 9 0\n",
    "the file takes": lambda: "{",
}


@pytest.mark.parametrize("cause", TOO_MUCH)
@needs_linux
def test_input_past_a_limit_is_refused_within_a_gibibyte(spawn, tmp_path, cause):
    resource = pytest.importorskip("resource")
    (tmp_path / "big").write_text(TOO_MUCH[cause]())
    if cause == "the file takes":
        os.truncate(tmp_path / "big", limits.FILE_BYTES + 1)
    process = spawn("solve", "big", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30)))
    message = process.communicate()[1]
    assert (process.returncode, cause in message, "limit" in message) == (2, True, True), message
