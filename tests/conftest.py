import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from click.testing import CliRunner

from gpu_nrpa import Problem, Visit, solve
from gpu_nrpa.cli import cli
from gpu_nrpa.engine.backends.cpu import CpuBackend
from gpu_nrpa.engine.backends.reference import ReferenceBackend
from gpu_nrpa.engine.threads import ThreadPool
from gpu_nrpa.generator import generate

from .browser import browser, opened  # noqa: F401
from .files import SAMPLES
from .problems import IDS


@pytest.fixture(scope="session")
def cpu():
    return CpuBackend(ThreadPool(2))


@pytest.fixture(scope="session")
def reference():
    return ReferenceBackend(ThreadPool(1))


@pytest.fixture(scope="session")
def day():
    """A small day with every rule, and too few technicians."""
    return generate(24, 2, seed=3)


@pytest.fixture(scope="session")
def day_plan(day):
    return solve(day, iterations=5, backend="cpu")


@pytest.fixture
def samples(tmp_path):
    return shutil.copytree(SAMPLES, tmp_path / "samples")


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(cli, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def spawn(tmp_path, day_plan):
    """Starts the command line in its own process. `day_plan` has filled the compile cache."""
    started = []

    def start(*words, module="gpu_nrpa", **options):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": tmp_path}
        started.append(
            subprocess.Popen([sys.executable, "-m", module, *map(str, words)], **streams | options)
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture(scope="session")
def awkward(day):
    extra = {"address": "=HYPERLINK(1)", "<b>phone</b>": "+33 1", "status": "new\nline"}
    visits = [replace(v, id=name, extra=extra, vehicle=None) for v, name in zip(day.visits, IDS)]
    vehicles = [replace(v, id=name, extra={"address": "<i>x"}) for v, name in zip(day.vehicles, IDS)]
    problem = Problem(
        [*visits, Visit("=2+2", 0, skills=["<u>"])],
        vehicles,
        day.distances,
        day.durations,
        name=IDS[0],
        locations=day.locations,
        geographic=day.geographic,
    )
    return problem, solve(problem, iterations=2, initial={IDS[0]: ["<gone>"]})
