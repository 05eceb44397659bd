from dataclasses import replace

import pytest

from bench.week import DATES, generated_week, save_workbook
from gpu_nrpa import read, solve


@pytest.fixture(scope="session")
def week(tmp_path_factory):
    """It has leave, part-timers, both kinds of link, and a visit that nobody can serve."""
    problem = read(
        save_workbook(generated_week(90, 6, 0), tmp_path_factory.mktemp("week") / "week.xlsx"), dates=DATES
    )
    anytime = {"windows": None, "window": (None, None), "skills": ()}
    changes = {
        "J1": {"skills": ["diving"]},
        "J4": anytime,
        "J8": anytime | {"with_": "J4"},
        "J12": anytime | {"after": "J8", "gap": (60, None)},
        "J16": {"after": "J1"},
    }
    return problem.replace(visits=[replace(visit, **changes.get(visit.id, {})) for visit in problem.visits])


@pytest.fixture(scope="session")
def week_plan(week):
    return solve(week, iterations=5, backend="cpu")
