"""Problems that Python makes, changes and saves."""

import warnings

import numpy as np
import pytest

from gpu_nrpa import InputError, Vehicle, Visit, generate, read, write_problem

from ..problems import random_problem


@pytest.mark.parametrize("seed", range(6))
def test_json_holds_any_problem_exactly(seed, tmp_path):
    problem = random_problem(seed, 15, extended=seed > 1).replace(objective="distance")
    write_problem(problem, tmp_path / "day.json")
    found = read(tmp_path / "day.json")
    assert (found.fingerprint(), found.objective) == (problem.fingerprint(), "distance")


@pytest.mark.parametrize("name", ["day.xlsx", "day"])
def test_tables_say_what_they_lose_and_are_otherwise_silent(name, tmp_path):
    day = generate(12, 3, rules="all")
    with warnings.catch_warnings(action="error"):
        write_problem(
            day.replace(visits=[day.visits[0].replace(status="done"), *day.visits[1:]]), tmp_path / name
        )
    losses = {
        "the objective `vehicles`": {"objective": "vehicles"},
        "the windows_bound `start`": {"windows_bound": "start"},
        "the skills of V1": {"visits": [day.visits[0].replace(skills=["a, b"]), *day.visits[1:]]},
        "cannot be read again": {"vehicles": [each.replace(shift=(0, None)) for each in day.vehicles]},
        "the distances": {"distances": day.distances + np.diag([np.inf] * len(day.distances))},
    }
    for loss, changes in losses.items():
        with pytest.warns(RuntimeWarning, match=loss):
            write_problem(day.replace(**changes), tmp_path / name)


def test_a_record_is_copied_with_changes_and_checked():
    visit = Visit("A", 1, 10, skills=["gas"])
    assert visit.replace(window=("08:00", "09:00")) == Visit("A", 1, 10, (480, 540), skills=["gas"])
    assert Vehicle("T", 0).replace(start=3) == Vehicle("T", 3)
    assert Vehicle("T", 0, 1).replace(start=3) == Vehicle("T", 3, 1)
    assert Vehicle("T", 0).replace(end=2) == Vehicle("T", 0, 2)
    with pytest.raises(InputError, match="visit A: duration"):
        visit.replace(duration=-1)
    with pytest.raises(InputError, match="did you mean 'skills'"):
        visit.replace(skill=[])


@pytest.mark.parametrize(
    "given", [{"visits": -1}, {"visits": 2.5}, {"vehicles": 0}, {"seed": None}, {"rules": "al"}]
)
def test_a_bad_argument_of_generate_is_named(given):
    with pytest.raises(InputError, match=f"generate: {next(iter(given))}: "):
        generate(**given)
